"""A summary of one arm that is small whatever the number of rows.

Choosing a bandwidth means trying many, so it works on narrow bins. The estimate and
its interval always come from the rows themselves.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..inputs.checks import Bools, Floats

# Bins widen with distance from the point of estimation, by 1/64 (1.6%) each, so that
# every bandwidth is resolved equally well. They span a factor of e**25 in distance.
_PER_E_FOLD = 64
_PER_SIDE = 25 * _PER_E_FOLD
BIN_RATIO = float(np.exp(1 / _PER_E_FOLD))
LEEWAY = 1.0001  # so that rounding cannot part two bins that are equally far away
ROUNDING = 1e-9  # a relative difference that is put down to rounding
_CHUNK = 1 << 16  # rows at a time, few enough to stay in the processor's cache


def is_within(d: Floats, reach: float) -> Bools:
    return np.abs(d) <= reach * LEEWAY


def are_equal(sizes: Floats) -> bool:
    return bool(np.ptp(sizes) <= ROUNDING * sizes.max())


def falls_short(total: float, needed: float) -> bool:
    """Say whether `total` is less by more than rounding. Ten tenths are not short of 1."""
    return bool(total < needed * (1 - ROUNDING))


@dataclass(frozen=True)
class Bins:
    """Per bin, in order of score: mean distance, count, mean outcome, sum of squares.

    The outcomes are detrended, which changes neither their curvature nor their noise.
    `slack` is the relative error to allow in the counts and distances. It is 0 unless the rows
    have unequal sizes, whose scale and last digits must not decide anything.
    """

    d: Floats
    n: Floats
    y: Floats
    squares: Floats
    slack: float = 0.0

    def within(self, reach: float) -> "Bins":
        keep = is_within(self.d, reach)
        d, n, y, squares = (v[keep] for v in (self.d, self.n, self.y, self.squares))
        return replace(self, d=d, n=n, y=y, squares=squares)

    def reach_holding(self, subjects: float, scores: int) -> float:
        """Return the distance that takes in that many subjects and bins, or all of them."""
        order = np.argsort(np.abs(self.d))
        enough = int(np.searchsorted(np.cumsum(self.n[order]), subjects * (1 - self.slack)))
        return float(abs(self.d[order[min(max(enough, scores - 1), order.size - 1)]]))


def bin_arm(
    d: Floats, *, y: Floats | None = None, share: Floats | None = None, slack: float = 0.0
) -> Bins:
    """Bin one arm. `share` counts each row as that fraction of a subject."""
    distance = np.abs(d)
    nearest = distance.min()
    span = distance.max() - nearest or 1.0
    if y is not None:
        y = _less_its_trend(d, y)
    sums = np.zeros((4, 2 * _PER_SIDE))
    for start in range(0, d.size, _CHUNK):
        rows = slice(start, start + _CHUNK)
        depth = -_PER_E_FOLD * np.log((distance[rows] - nearest) / span + 1e-300)
        index = np.minimum(depth, _PER_SIDE - 1).astype(np.intp)
        index = np.where(d[rows] < 0, index, 2 * _PER_SIDE - 1 - index)
        n = np.ones(index.size) if share is None else share[rows]
        terms = [n, n * d[rows]]
        if y is not None:
            terms += [n * y[rows], n * y[rows] ** 2]
        for total, term in zip(sums, terms, strict=False):
            total += np.bincount(index, term, 2 * _PER_SIDE)
    n, d_sum, y_sum, squares = sums[:, sums[0] > 0]
    return Bins(d_sum / n, n, y_sum / n, np.maximum(squares - y_sum**2 / n, 0), slack)


def _less_its_trend(d: Floats, y: Floats) -> Floats:
    """Take out the least-squares line, or a slope across a bin would pass for noise."""
    offset, rest = d - d.mean(), y - y[0]
    rest -= rest.mean()
    offset *= (offset @ rest) / (offset @ offset or 1.0)
    rest -= offset
    return rest
