"""The smallest lottery that fills a budget and reaches a power."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from ..inputs import checks
from ..inputs.checks import OneOrPair
from ..inputs.columns import Column
from ..inputs.messages import Note, Noted, count, warn
from ..paper.budget import Counts, Ranking, nearest
from ..paper.design import Design, chances, is_random
from ..paper.kernels import Kernel
from .forecasts import Units
from .planning import Analysis

_GRID = 12  # sizes tried at once
_PATIENCE, _WIGGLE = 12, 0.01  # misses in a row, or one by this much power, end the search
_NEAR = 10  # breaks between scores that are tried on each side of the ideal split

# How many designs there are, and the one at each position. Each is larger than the last.
Family = tuple[int, Callable[[int], Design]]


def smallest_lottery(
    x: Column,
    *,
    places: int,
    noise_sd: OneOrPair,
    effect: float,
    power: float = 0.8,
    target: str = "threshold",
    certain: int | None = None,
    treat: str = "above",
    smoothness: OneOrPair | None = None,
    kernel: str | Kernel = "triangular",
    confidence_level: float = 0.95,
    effect_smoothness: float | None = None,
    at: float | None = None,
    cluster: Column | None = None,
    icc: float = 0.0,
    take_up: float = 1.0,
    stratified: bool = False,
) -> Design:
    """Return the design that fills `places`, reaches `power`, and randomises fewest.

    It searches the designs of `Design.from_budget`, and takes their power from `plan`. For
    the threshold those are the windows centred on it, and the RDD, which may be enough. For
    the average it also tries the number `certain` that suits each size, which with equal
    noise makes the arms equal. If none reaches the power, a `ValueError` describes the best.

    Power does not rise quite steadily with size, so the search can miss a slightly smaller
    design. What it returns always reaches the power.

    Args:
        x: The scores.
        places: The number to treat. With `cluster`, it counts clusters, as `certain` does.
        noise_sd: The SD of the outcome at a given score, or a pair (treated, control).
        effect: The smallest effect that matters. With `take_up`, the effect on compliers.
        power: The wanted chance that the interval excludes 0, if the estimate is unbiased.
        target: "threshold" for the effect at one score, or "average" for the average over the
            window.
        certain: Keep to the designs that treat this many of the best for sure.
        treat: The side that is favoured, "above" or "below".
        smoothness: The bound on each arm's second derivative, or a pair. The effect at a score
            needs it.
        kernel: A name in `KERNELS`, a `Kernel`, or "optimal".
        confidence_level: The coverage of the interval.
        effect_smoothness: A bound on the effect's second derivative. By default, none.
        at: The score at which the effect is wanted. By default, the threshold.
        cluster: A label for each row, if whole groups share a score and a draw.
        icc: The share of the noise variance that a cluster's members have in common.
        take_up: How much an offer raises the chance of taking the treatment.
        stratified: For the average, as it will be given to `average_effect`.

    Returns:
        A `Design`. Its power is that of an analysis that is given the same bounds and options.
        Pass it to `plan` for the details.

    In the book:
        The chapter "Planning a study".

    Example:
        >>> from lib import smallest_lottery
        >>> scores = range(1, 601)
        >>> design = smallest_lottery(
        ...     scores, places=200, noise_sd=0.4, effect=0.2, target="average"
        ... )
        >>> design.window
        (335.5, 465.5)
    """
    units = Units.of(x, cluster, icc, noise_sd)
    warn(*units.notes)
    analysis = Analysis.check(
        target, kernel, smoothness, effect_smoothness, at, confidence_level, take_up, stratified
    )
    effect, power = checks.number(effect, "effect"), checks.proportion(power, "power")
    if checks.whole(places, "places", 1) >= units.x.size:
        raise ValueError(
            f"places counts {units.noun}s, and must be fewer than the {units.x.size:,} that "
            f"there are; got {places:,}."
        )
    powers: dict[Design, float] = {}
    errors = []

    def power_of(design: Design) -> float:
        try:
            powers[design] = analysis.forecast(units, design).power(effect * analysis.take_up)
        except ValueError as error:  # too small for the analysis, or `at` is not in it
            errors.append(error)
        return powers.get(design, 0.0)

    def size(design: Design) -> int:
        return int(is_random(chances(design, units.x)).sum())

    ranking = Ranking(units.x, places, treat)
    if certain is not None:
        certain, notes = _between_ties(ranking, certain)
        warn(*notes)
    for family in _families(units, ranking, certain, analysis.average):
        _search(family, power_of, power)
    if not powers:
        raise errors[-1]
    enough = [design for design, reached in powers.items() if reached >= power]
    best = min(enough, key=size) if enough else max(powers, key=powers.__getitem__)
    forecast = analysis.forecast(units, best)
    if not enough:
        shown = np.floor(1000 * powers[best]) / 1000  # never rounded up to the wanted power
        raise ValueError(
            f"No design with {count(places, 'place')} reaches a power of {power:g} for an "
            f"effect of {effect:g}. The best randomises {count(size(best), units.noun)} "
            f"({best}), and has a power of {shown:.3f}. Its minimum detectable effect is "
            f"{forecast.detectable(power) / take_up:.3g}. More applicants, more places or less "
            "noise would help."
        )
    warn(*forecast.notes)
    return best


def _between_ties(ranking: Ranking, certain: int) -> Noted[int]:
    """Return the nearest number to `certain` that can be treated without splitting a tie."""
    if checks.whole(certain, "certain", 0) >= ranking.places:
        raise ValueError(f"certain must be less than places; got {certain:,}.")
    tops, _ = ranking.breaks
    top = int(tops[nearest(tops, certain)])
    moved = Note(f"The design treats {top:,} for sure, not {certain:,}: it cannot split a tie.")
    return Noted(top, [] if top == certain else [moved])


def _families(
    units: Units, ranking: Ranking, certain: int | None, average: bool
) -> Iterator[Family]:
    def family(sizes: Counts, tops: Counts | None = None) -> Family:
        def design(i: int) -> Design:
            top = None if tops is None else int(tops[i])
            return Design.from_budget(
                units.x,
                places=ranking.places,
                treat=ranking.treat,
                randomised=int(sizes[i]),
                certain=top,
            )

        return sizes.size, design

    tops, bottoms = ranking.breaks
    if certain is not None:
        yield family(bottoms - certain, np.full(bottoms.size, certain))
        return
    sizes, _ = ranking.centred_windows
    yield family(np.r_[0, sizes] if ranking.can_cut and not average else sizes)
    if average:
        top, bottom = _best_splits(tops, bottoms, ranking.places, units.noise_sd)
        yield family(bottom - top, top)


def _best_splits(
    tops: Counts, bottoms: Counts, places: int, noise_sd: tuple[float, float]
) -> tuple[Counts, Counts]:
    """Return the windows whose difference in means is more precise than any smaller one's.

    The variance σ₊²/n₊ + σ₋²/n₋ is least with arms in proportion to their SDs, so only windows
    near that are tried. Ties, or too few places, may keep the best from being just there.
    """
    winners, losers = places - tops[::-1], bottoms - places
    ratio, nearby = noise_sd[1] / noise_sd[0], np.arange(-_NEAR, _NEAR + 1)[:, None]

    def partners(options: Counts, ideal: np.ndarray) -> Counts:
        return options.take(np.searchsorted(options, ideal) + nearby, mode="clip").ravel()

    won = np.r_[np.tile(winners, nearby.size), partners(winners, losers / ratio)]
    lost = np.r_[partners(losers, winners * ratio), np.tile(losers, nearby.size)]
    variance = 1 / won + ratio**2 / lost
    order = np.lexsort((variance, won + lost))
    record = np.minimum.accumulate(variance[order])
    kept = order[np.diff(record, prepend=np.inf) < 0]
    return places - won[kept], places + lost[kept]


def _search(family: Family, power_of: Callable[[Design], float], wanted: float) -> None:
    """Try enough of a family to meet its first design with that power, or else its best."""
    total, design = family
    power = cache(lambda i: power_of(design(i)))
    grid = np.unique(np.geomspace(1, total, 2 * _GRID).round().astype(int) - 1).tolist()
    while (high := next((i for i in grid if power(i) >= wanted), None)) is None:
        peak = int(np.argmax([power(i) for i in grid]))  # it rises, and on a budget may fall
        ends = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
        if ends[1] - ends[0] <= max(2, ends[1] // 50):
            return
        grid = np.unique(np.linspace(*ends, _GRID // 2).round().astype(int)).tolist()
    low = max((i for i in grid if i < high), default=-1)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if power(middle) >= wanted else (middle, high)
    while low >= max(high - _PATIENCE, 0) and power(low) > wanted - _WIGGLE:
        high = low if power(low) >= wanted else high
        low -= 1
