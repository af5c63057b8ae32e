"""The rule of thumb for the curvature of the effect, where there is a lottery.

Both arms are fitted together, by a quartic that they share plus a quadratic effect. The range
shrinks for as long as two more terms in either part fit significantly better.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from .bandwidth import Arm, precisions
from .bins import falls_short
from .smoothness import FEWEST_SCORES, FEWEST_SUBJECTS, NARROWING, improves

_SHARED_LEVEL, _EFFECT_LEVEL = 0.01, 0.05
_TERMS, _EXTRA_TERMS = 8, 4
_SES_FOR_WEIGHTS = 1.25  # the least guess, so that a fit that is straight by luck does not win
_SES_FOR_INTERVAL = 1.5
_PEAK_OVER_MEAN = 1.25  # a quadratic gives the mean curvature, and a bound needs the largest


def effect_curvature(arms: Sequence[Arm], reach: float) -> tuple[float, float, float]:
    """Return a best guess at the size of τ″, a bound that errs high, and how far they hold.

    Start inside `reach`, the farthest score but for strays: the outer ones say little.
    """
    floor = max(arm.bins.reach_holding(FEWEST_SUBJECTS, FEWEST_SCORES) for arm in arms)
    narrowed = bent_beyond = False
    while True:
        reach = max(NARROWING * reach, floor)
        size, se, shared_misfits, effect_misfits = _joint_fit(arms, reach)
        if reach == floor or not (shared_misfits or effect_misfits):
            break
        narrowed, bent_beyond = True, effect_misfits
    fits = [(size, se)]
    if narrowed:  # the first range to pass the test tends to misfit still, so try the next too
        fits.append(_joint_fit(arms, max(NARROWING * reach, floor))[:2])
    guess = max(*(size for size, _ in fits), _SES_FOR_WEIGHTS * se)
    limit = max(_PEAK_OVER_MEAN * size + _SES_FOR_INTERVAL * se for size, se in fits)
    reach *= 1 + max(arm.bins.slack for arm in arms)
    return guess, limit, reach if bent_beyond or effect_misfits else np.inf


def _joint_fit(arms: Sequence[Arm], reach: float) -> tuple[float, float, bool, bool]:
    """Return |τ″|, its standard error, and whether the shared curve or the effect misfits."""
    bins, precision = [arm.bins.within(reach) for arm in arms], precisions(arms)
    u = np.concatenate([b.d for b in bins]) / reach
    spare = sum(b.n.sum() for b in bins) - _TERMS
    if not falls_short(_EXTRA_TERMS, min(u.size - _TERMS, spare)):
        return np.inf, np.inf, False, False
    z = np.repeat([0.5, -0.5], [b.d.size for b in bins])
    root = np.sqrt(np.concatenate([b.n * p for b, p in zip(bins, precision, strict=True)]))
    y = np.concatenate([b.y for b in bins])
    shared = legendre.legvander(2 * (u - u.min()) / np.ptp(u) - 1, 6)
    terms = np.c_[shared[:, :5], z, z * u, z * u**2 / 2, shared[:, 5:], z * u**3, z * u**4, y]
    r = np.asarray(np.linalg.qr(terms * root[:, None], mode="r"))
    pivots = np.abs(np.diag(r))[:_TERMS]
    if pivots.min() < 1e-9 * pivots.max():  # too few distinct scores
        return np.inf, np.inf, False, False
    # Each entry of the last column is what one more term takes off the residuals.
    in_bins = sum(b.squares.sum() * p for b, p in zip(bins, precision, strict=True))
    left = in_bins + np.cumsum(r[::-1, -1] ** 2)[::-1]
    plain, bent, full = left[_TERMS], left[_TERMS + 2], left[_TERMS + 4]
    unit = pivots[-1] * reach**2
    return (
        float(abs(r[_TERMS - 1, -1]) / unit),
        float(np.sqrt(plain / spare) / unit),
        improves(plain, bent, 2, spare - 2, left[0], _SHARED_LEVEL),
        improves(bent, full, 2, spare - 4, left[0], _EFFECT_LEVEL),
    )
