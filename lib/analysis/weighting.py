"""The weights of an estimate at one score: a kernel's or the optimal ones, and their bias."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ..inputs.checks import Floats
from ..paper.weights import ARMS, check_line_fits, scaled_distance
from ..tuning.bandwidth import index_of_minimum, kernel_risk
from ..tuning.bias import Bounds, total_bias
from ..tuning.optimal import Shape, best_shape
from .fits import ArmFit, count_units, flexible_degree
from .inference import MaxBias
from .options import Options
from .pilots import FirstLook, first_look
from .regression import Regression
from .strata import WithinStrata, regress
from .study import Study

_SMALL_STRATA = 1.25  # times the variance


@dataclass(frozen=True)
class Weighting:
    reach: float
    regression: Regression
    bounds: Bounds
    max_bias: MaxBias


def weigh(study: Study, at: float, options: Options) -> Weighting:
    """Choose the weights for the outcome. Take-up shares them, with bounds of its own."""
    look = cache(partial(first_look, study, at, options))  # needless if everything is stated
    if options.bandwidth is not None:
        shape = Shape(options.bandwidth, options.kernel)
    else:
        shape = best_shape(look().arms, look().for_weights, options.kernel)
        if (strata := study.groups) is not None:
            shape = allow_for_strata(
                shape,
                lambda trial: WithinStrata(_fits(study, at, trial), study.cluster, strata),
                look(),
                np.abs(study.x - at).max(),
            )
    regression = regress(_fits(study, at, shape), study.cluster, study)
    regression.notes += shape.notes

    def by_rule(look: FirstLook) -> Bounds:
        if shape.kernel is None:
            return shape.assess(look.arms, look.for_interval)[1]
        return Bounds(*(b.item() for b in look.for_interval(np.array([shape.reach]))))

    def bias(bounds: Bounds) -> float:
        u, w = [fit.u for fit in regression.fits], [fit.weights for fit in regression.fits]
        return shape.reach**2 * float(total_bias(u, w, bounds))

    bounds, of_take_up = options.bounds or by_rule(look()), 0.0
    if study.received is not None and _can_bend(study.received, study):
        of_take_up = bias(by_rule(look(take_up=True)))
    return Weighting(shape.reach, regression, bounds, MaxBias(bias(bounds), of_take_up))


def allow_for_strata(
    shape: Shape, compare: Callable[[Shape], WithinStrata], look: FirstLook, farthest: float
) -> Shape:
    """Try wider bandwidths if this one cuts small strata apart, which bins cannot show."""
    if (kernel := shape.kernel) is None:
        return shape

    def cost(bandwidth: float) -> float:
        within = compare(Shape(bandwidth, kernel))
        return within.cost if within.is_usable else np.inf

    widest = 2 * farthest
    if shape.reach >= widest or (first := cost(shape.reach)) < _SMALL_STRATA:
        return shape
    grid = np.geomspace(shape.reach, min(widest, 8 * shape.reach), 8)
    risk = kernel_risk(look.arms, look.for_weights, kernel, grid)
    costs = np.array([first, *map(cost, grid[1:])])
    errors = risk.bias**2 + np.where(np.isinf(costs), np.inf, risk.variance) * costs
    return Shape(float(grid[index_of_minimum(errors)]), kernel)


def _can_bend(column: Floats, study: Study) -> bool:
    """Whether a curvature can be seen: the column varies, and each arm has three scores."""
    scores = [study.x[member] for member in study.arms]
    third = all(x.size > 3 and np.any((x > x.min()) & (x < x.max())) for x in scores)
    return third and any(np.ptp(column[member]) for member in study.arms)


def _fits(study: Study, at: float, shape: Shape) -> list[ArmFit]:
    near = (study.x >= at - 1.01 * shape.reach) & (study.x <= at + 1.01 * shape.reach)
    fits = []
    for arm, member in enumerate(study.arms):
        rows = np.flatnonzero(near & member)
        rows = rows[np.argsort(study.x[rows])]
        u = scaled_distance(study.x[rows], at, shape.reach)
        mass = shape.mass(u, study.sizes_of(rows))
        check_line_fits(u, mass, ARMS[arm])
        used = mass > 0
        if used.sum() < 3:
            raise ValueError(
                f"Within the bandwidth the {ARMS[arm]} arm has 2 subjects. A line passes "
                "through both and leaves nothing to measure the noise: it takes at least 3."
            )
        rows, u, mass = rows[used], u[used], mass[used]
        weights = shape.weights(arm, u, study.sizes_of(rows), mass)
        # Optimal weights let a shared curve bend, and a line would count that as noise.
        degree = 1 if shape.kernel else flexible_degree(count_units(rows, study.cluster))
        fits.append(ArmFit(rows, u, mass, weights, degree))
    return fits
