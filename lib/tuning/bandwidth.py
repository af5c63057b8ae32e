"""The bandwidth with the smallest worst-case mean squared error, for any design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..inputs.checks import Floats
from ..inputs.messages import count
from ..paper.kernels import Kernel
from ..paper.weights import line_weights
from .bias import Smoothness, total_bias
from .bins import BIN_RATIO, ROUNDING, Bins

# Each arm keeps at least this much within the bandwidth, if it has it: with less, the
# residuals say too little about the noise.
_FEWEST_SUBJECTS, _FEWEST_SCORES = 10, 3
_COARSE_STEP, _FINE_POINTS = 1.25, 17


@dataclass(frozen=True)
class Arm:
    """What the choice of weights needs to know of an arm."""

    name: str
    bins: Bins
    noise_variance: float


class Risk(NamedTuple):
    """The worst-case bias and the variance of the estimate at each bandwidth."""

    bias: Floats
    variance: Floats

    @property
    def mse(self) -> Floats:
        return self.bias**2 + self.variance


def variance_of(arms: Sequence[Arm], w: Sequence[Floats]) -> Floats:
    """Return the variance of a weight on each bin of each arm."""
    treated, control = (
        arm.noise_variance * (v**2 @ (1 / arm.bins.n)) for arm, v in zip(arms, w, strict=True)
    )
    return treated + control


def precisions(arms: Sequence[Arm]) -> Floats:
    """Return 1/σ² for each arm. One with no noise gets a little, or any weights do."""
    variances = np.array([arm.noise_variance for arm in arms])
    return 1 / np.maximum(variances, 1e-4 * variances.max() or 1.0)


def within(arms: Sequence[Arm], reach: float) -> list[Arm]:
    return [replace(arm, bins=arm.bins.within(reach)) for arm in arms]


def kernel_risk(
    arms: Sequence[Arm], smoothness: Smoothness, kernel: Kernel, bandwidths: Floats
) -> Risk:
    arms = within(arms, bandwidths.max())
    with np.errstate(divide="ignore", invalid="ignore"):  # a singular fit gives NaN
        w = [
            line_weights(arm.bins.d, arm.bins.n * kernel(arm.bins.d / bandwidths[:, None]))
            for arm in arms
        ]
    bias = total_bias([arm.bins.d for arm in arms], w, smoothness(bandwidths))
    return Risk(bias, variance_of(arms, w))


def minimise(
    arms: Sequence[Arm],
    smoothness: Smoothness,
    kernel: Kernel,
    loss: Callable[[Risk], Floats] = lambda r: r.mse,
) -> float:
    """Return the feasible bandwidth with the least loss, by a coarse then a fine grid."""
    for arm in arms:
        if arm.bins.d.size < 2:
            raise ValueError(
                f"No bandwidth is feasible: the {arm.name} arm has "
                f"{count(round(arm.bins.n.sum()), 'subject')} at 1 distinct score, and a "
                "line needs 2."
            )
    needed = max(a.bins.reach_holding(_FEWEST_SUBJECTS, _FEWEST_SCORES) for a in arms)
    widest = max(np.abs(arm.bins.d).max() for arm in arms)
    # A reader's own kernel may fall to zero well before u = 1.
    u = np.linspace(0, 1, 257)
    support = min(u[kernel(u) > 0].max() + u[1], 1)
    low, high = needed * BIN_RATIO**2 / support, 2 * widest / support
    grid = np.geomspace(low, high, 2 + int(np.log(high / low) / np.log(_COARSE_STEP)))
    best = index_of_minimum(loss(kernel_risk(arms, smoothness, kernel, grid)))
    ends = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    grid = np.geomspace(*ends, _FINE_POINTS)
    return float(grid[index_of_minimum(loss(kernel_risk(arms, smoothness, kernel, grid)))])


def index_of_minimum(losses: Floats) -> int:
    """Return the first of the smallest, so that rounding error cannot break a tie."""
    losses = np.where(np.isnan(losses), np.inf, losses)
    return int(np.argmax(losses <= losses.min() * (1 + ROUNDING)))
