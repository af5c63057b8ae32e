"""The weights of the average effect over the window, and its further sources of error."""

import numpy as np

from ..inputs.checks import Floats
from ..inputs.messages import count
from ..paper.weights import ARMS, line_weights
from .fits import ArmFit, flexible_degree
from .regression import Regression
from .study import Study


def window_fits(study: Study, stratified: bool) -> list[ArmFit]:
    """Weigh each arm so that its line is read off at the window's mean score.

    A stratified lottery balances any smooth curve between the arms, so the noise is then
    measured about a curve, and otherwise about the line.
    """
    groups = [np.flatnonzero(arm & study.randomised) for arm in study.arms]
    for name, rows in zip(ARMS, groups, strict=True):
        if rows.size < 2:
            raise ValueError(
                f"In the window the {name} arm has {count(rows.size, 'subject')}, and an "
                "average effect needs at least 2."
            )
    groups = [rows[np.argsort(study.x[rows])] for rows in groups]
    everyone = np.concatenate(groups)
    d = study.x - study.x[everyone[0]]
    d -= np.average(d[everyone], weights=study.sizes_of(everyone))
    sloped = all(rows.size >= 5 and np.ptp(d[rows]) > 0 for rows in groups)
    fits = []
    for rows in groups:
        mass = study.sizes_of(rows)
        weights = line_weights(d[rows], mass) if sloped else mass / mass.sum()
        degree = int(sloped)
        if sloped and stratified:
            degree = flexible_degree(rows, study.cluster, 12)
        fits.append(ArmFit(rows, d[rows], mass, weights, degree))
    return fits


def with_sampling_error(regression: Regression, terms: Floats, y: Floats) -> Floats:
    """Add the error of having sampled these scores, where the effect varies with the score.

    One last term is whatever the lottery failed to balance of the fitted curves. It is 0 for
    lines, and grows where pairs were broken by missing outcomes or unequal clusters.
    """
    fits, y = regression.fits, regression.without_strata(y)
    treated, control = (fit.curve(y[fit.rows] - y[fit.rows[0]]) for fit in fits)
    u, mass = np.concatenate([fit.u for fit in fits]), regression.mass
    effects = treated(u) - control(u)
    mean = np.average(effects, weights=mass)
    drift = (effects - mean) * mass / mass.sum()
    fitted = np.concatenate([treated(fits[0].u), control(fits[1].u)])
    unbalanced = regression.weights @ fitted - mean
    return np.append(terms + np.bincount(regression.units, drift), unbalanced)
