"""What given scores and assignments imply for the estimate, before any outcome."""

from __future__ import annotations

import numpy as np

from ..inputs import checks
from ..inputs.checks import Floats, Seed
from ..inputs.columns import Column, check_in_range, complete_rows
from .design import Design, chances, check_design, draw_batches, is_random
from .kernels import Kernel, as_kernel
from .weights import effect_weights, scaled_distance


def estimate_weights(
    x: Column,
    treated: Column,
    bandwidth: float,
    *,
    at: float = 0.0,
    kernel: str | Kernel = "triangular",
) -> Floats:
    """Find the weight of each outcome in the local linear estimate of the effect.

    The weights do not depend on the outcomes, so they give the estimate's exact bias and
    variance too. A fit that has fewer than two distinct scores in an arm is refused.

    Args:
        x: The scores.
        treated: Who was assigned to treatment.
        bandwidth: The distance from `at` beyond which subjects get no weight.
        at: The score at which to estimate the effect. It is 0 unless you set it.
        kernel: A name in `KERNELS`, or a `Kernel`.

    Returns:
        An array w, in the order of `x`, such that `w @ y` is the estimate.

    In the book:
        The chapter "Local linear estimation".

    Source:
        Kluger and Owen (2023), Section 3.

    Example:
        In this RDD, each arm's line is extended from its two scores to 0.

        >>> from lib import estimate_weights
        >>> w = estimate_weights([-2, -1, 1, 2], [False, False, True, True], bandwidth=3)
        >>> print(w.round(2))
        [ 1. -2.  2. -1.]
        >>> print(round(w @ [3, 4, 9, 10], 2))
        3.0
    """
    rows = complete_rows(x, treated=treated, drop=False)
    assert rows.treated is not None
    bandwidth = checks.positive(bandwidth, "bandwidth")
    u = scaled_distance(rows.x, checks.number(at, "at"), bandwidth)
    return effect_weights(u, rows.treated, as_kernel(kernel))


def simulate_efficiency(
    x: Column,
    design: Design,
    bandwidth: float,
    *,
    kernel: str | Kernel = "triangular",
    draws: int = 1000,
    rng: Seed | None = None,
    stratified: bool = True,
) -> Floats:
    """Compare a design's variance with the RDD's, on your scores, over many lotteries.

    Both use the same threshold, bandwidth and kernel, and equal noise variances. No outcomes
    are needed, since the variance depends on the weights alone. The fit is the paper's, without
    the level for each band that `estimate` adds where there are several.

    Args:
        x: The scores.
        design: The `Design` to compare with the RDD.
        bandwidth: The bandwidth of both fits.
        kernel: A name in `KERNELS`, or a `Kernel`.
        draws: The number of assignments to simulate.
        rng: A seed or a Generator. By default, each call draws afresh.
        stratified: As in `Design.assign`.

    Returns:
        An array with the RDD's variance over the design's, for each assignment.

    In the book:
        The chapters "Efficiency at a fixed bandwidth" and "Classroom data".

    Source:
        Kluger and Owen (2023), Section 6.

    Example:
        >>> import numpy as np
        >>> from lib import Design, simulate_efficiency
        >>> scores = np.linspace(-1, 1, 500)
        >>> ratios = simulate_efficiency(scores, Design(0, radius=0.25), bandwidth=0.5, rng=0)
        >>> print(ratios.mean().round(1))
        2.6
    """
    check_design(design)
    kernel = as_kernel(kernel)
    bandwidth = checks.positive(bandwidth, "bandwidth")
    draws = checks.whole(draws, "draws", 1)
    stratified = checks.flag(stratified, "stratified")
    rng = checks.generator(rng)
    scores = np.sort(complete_rows(x).x)
    check_in_range(scores, design.threshold)

    u = scaled_distance(scores, design.threshold, bandwidth)
    used = kernel(u) > 0
    rdd = chances(design.without_window(), scores) == 1
    rdd_variance = np.sum(effect_weights(u[used], rdd[used], kernel) ** 2)
    # Subjects beyond the bandwidth still share lottery blocks with those inside it.
    relevant = used | is_random(chances(design, scores))
    scores, u, used = scores[relevant], u[used], used[relevant]
    ratios = []
    for treated in draw_batches(design, scores, draws, rng, stratified):
        try:
            w = effect_weights(u, treated[:, used], kernel)
        except ValueError as error:
            raise ValueError(f"One of the simulated assignments failed. {error}") from None
        ratios.append(rdd_variance / np.vecdot(w, w))
    return np.concatenate(ratios)
