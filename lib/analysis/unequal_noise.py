"""How much of each unit's noise is left in its residual, once its stratum's mean is taken out.

Suppose that unit i has a share aᵢ of its stratum's mass, and noise of variance vᵢ. Its
residual then has variance vᵢ(1 − 2aᵢ) + Σ aⱼ²vⱼ, where the sum is over the stratum. That is
vᵢ(1 − aᵢ) if variance is inversely proportional to mass, as for means weighted by their
counts. Masses from a kernel, a survey or clusters' sizes can leave a heavy unit much less.
"""

import numpy as np
from scipy.optimize import nnls

from ..inputs.checks import Floats
from ..paper.lottery import Codes
from .regression import totals

_REWEIGHTINGS = 3


def residual_variance(variance: Floats, share: Floats, stratum: Codes) -> Floats:
    return variance * (1 - 2 * share) + totals(stratum, share**2 * variance)[stratum]


def fit_variance(kinds: Floats, residuals: Floats, share: Floats, stratum: Codes) -> Floats:
    """Return the mixture of `kinds` of variance, one to a row, that best fits the residuals.

    A squared residual scatters in proportion to its expected value, so each fit is weighted by
    the one before. Only the variances' ratios are meaningful.
    """
    left = np.array([residual_variance(kind, share, stratum) for kind in kinds])
    mixture = 1 / left.mean(axis=1)
    for _ in range(_REWEIGHTINGS if len(kinds) > 1 and residuals.any() else 0):
        expected = mixture @ left
        squares = residuals**2 / expected
        mixture = nnls((left / expected).T, squares / squares.mean())[0]
    return mixture @ kinds
