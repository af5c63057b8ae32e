"""A first look at an outcome, in bins: its noise, and bounds on its curvature."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..inputs.checks import Floats
from ..paper.weights import ARMS
from ..tuning.bandwidth import Arm
from ..tuning.bias import Bounds, Smoothness, constant
from ..tuning.bins import ROUNDING, Bins, are_equal, bin_arm
from ..tuning.effect_bound import effect_curvature
from ..tuning.smoothness import Pilot
from .fits import curve_fit
from .options import Options
from .study import Study

# The rule of thumb errs high, as an interval needs. Taken whole, it would make the weights
# too narrow for the estimate, so the search (and only the search) uses this much of it.
_RULE_DISCOUNT = 0.75


@dataclass(frozen=True)
class FirstLook:
    arms: list[Arm]
    for_weights: Smoothness
    for_interval: Smoothness


def first_look(
    study: Study, at: float, options: Options, *, take_up: bool = False
) -> FirstLook:
    """Fill in from the data whichever bounds were not stated. Take-up has none stated."""
    options = options.by_rule() if take_up else options
    (outcome, *received), groups = study.adjusted
    column, optimal = received[0] if take_up else outcome, options.kernel is None
    pilots = [
        Pilot(_bins(study, column, rows, at), name, sparing=optimal)
        for name, rows in zip(ARMS, groups, strict=True)
    ]
    arms = [Arm(pilot.arm, pilot.bins, pilot.noise_variance) for pilot in pilots]
    if options.bounds is not None:
        return FirstLook(arms, constant(options.bounds), constant(options.bounds))
    guess = limit = reach = np.inf
    if options.effect_smoothness is not None:
        guess = limit = options.effect_smoothness
    elif optimal and study.design.radius:
        farthest = max(np.abs(pilot.fits[0].bins.d).max() for pilot in pilots)
        guess, limit, reach = effect_curvature(arms, farthest)

    def rule(trust: float, effect: float, distance: Floats) -> Bounds:
        treated, control = (trust * pilot.smoothness(distance) for pilot in pilots)
        return Bounds(treated, control, np.where(distance <= reach, effect, np.inf))

    return FirstLook(arms, partial(rule, _RULE_DISCOUNT, guess), partial(rule, 1.0, limit))


def _bins(study: Study, y: Floats, rows: np.ndarray, at: float) -> Bins:
    """Bin one arm, counting each row for what it is worth as an independent subject."""
    d, y = study.x[rows] - at, y[rows]
    size = None if study.weights is None else study.weights[rows]
    if study.cluster is not None:
        d, y, size = _whole_clusters_as_rows(d, y, size, study.cluster[rows])
    if size is None or are_equal(size):
        return bin_arm(d, y=y)
    # Unequal weights cost precision if they are a survey's, and none if they count the
    # subjects behind a mean. The residuals tell which: this is the design effect.
    size = size / size.mean()
    squares = size * curve_fit(np.arange(d.size), d, size).residuals(y) ** 2
    noisy = squares.mean() > (ROUNDING * np.ptp(y)) ** 2
    cost = max(size @ squares / squares.sum(), 1) if noisy else 1.0
    return bin_arm(d, y=y, share=size / cost, slack=ROUNDING)


def _whole_clusters_as_rows(
    d: Floats, y: Floats, size: Floats | None, cluster: np.ndarray
) -> tuple[Floats, Floats, Floats | None]:
    """Where most clusters have one score, use their means, or their noise looks like a bend."""
    one_score = np.zeros(cluster.max() + 1)
    one_score[cluster] = d
    mixed = np.bincount(cluster, d != one_score[cluster]) > 0
    whole = ~mixed & (np.bincount(cluster) > 1)
    if whole[cluster].mean() < 0.5:
        return d, y, size
    label = np.where(whole[cluster], cluster, whole.size + np.arange(d.size))
    _, first, unit = np.unique(label, return_index=True, return_inverse=True)
    size = np.ones(d.size) if size is None else size
    total = np.bincount(unit, size).astype(float)
    return d[first], np.bincount(unit, size * (y - y[0])) / total, total
