"""Intervals for a normal estimate whose bias is bounded (Armstrong and Kolesár)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, ndtr, ndtri, stdtr, stdtrit

from ..inputs import checks


class Interval(NamedTuple):
    low: float
    high: float


def half_width(se: float, max_bias: float, confidence_level: float = 0.95) -> float:
    """Find the half-width of an interval that covers for any bias up to `max_bias`.

    It is `se` times a quantile of the absolute value of N(max_bias / se, 1).

    Args:
        se: The estimate's standard error.
        max_bias: A bound on the size of its bias.
        confidence_level: The coverage of the interval.

    Returns:
        The half-width. The interval is the estimate, plus or minus this.

    In the book:
        The chapter "Bandwidths and intervals for a TBD".

    Source:
        Armstrong and Kolesár (2020).

    Example:
        >>> from lib import half_width
        >>> round(half_width(se=1, max_bias=0), 2)
        1.96
        >>> round(half_width(se=1, max_bias=0.5), 2)
        2.18
    """
    se = checks.number(se, "se", "a finite number, zero or more")
    max_bias = checks.number(max_bias, "max_bias", "a finite number, zero or more")
    level = checks.proportion(confidence_level, "confidence_level")
    return student_half_width(se, max_bias, level, np.inf)


def student_half_width(se: float, max_bias: float, level: float, degrees: float) -> float:
    """Do the same with Student's t, which is the normal at infinite degrees of freedom."""
    if se == 0 or np.isinf(se):
        return max_bias + se
    normal, shift = np.isinf(degrees), max_bias / se

    def shortfall(z: float) -> float:
        tails = np.array([z, -z - 2 * shift])
        above, below = ndtr(tails) if normal else stdtr(degrees, tails)
        return above - below - level

    chances = np.array([level, (1 + level) / 2])
    one_sided, two_sided = ndtri(chances) if normal else stdtrit(degrees, chances)
    return max_bias + float(brentq(shortfall, one_sided - 1, two_sided + 1, xtol=1e-14)) * se


def around(effect: float, half: float) -> Interval:
    return Interval(effect - half, effect + half)


def accepted(excess: Callable[[float], float], centre: float, step: float) -> Interval:
    """Return the values about `centre` where `excess` is positive. It must end negative."""
    if excess(centre) <= 0 or step == 0:
        return Interval(centre, centre)
    ends = []
    for reach in (-step, step):
        while excess(centre + reach) > 0:
            reach *= 2
        ends.append(float(brentq(excess, centre, centre + reach, xtol=1e-13 * step)))
    return Interval(*ends)


def chance_to_exclude_zero(mean: float, se: float, half: float, degrees: float) -> float:
    """Return the chance that an estimate from N(mean, se²) is more than `half` from 0.

    With finite `degrees`, the half-width varies as an estimated standard error does.
    """
    if np.isfinite(degrees):
        half = half * np.sqrt(chdtri(degrees, (np.arange(400) + 0.5) / 400) / degrees)
    return float(np.mean(ndtr((mean - half) / se) + ndtr((-mean - half) / se)))
