"""The windows that a list of applicants allows. No window splits those who are tied."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..inputs import checks
from ..inputs.checks import Floats, rounding_slack
from ..inputs.messages import warn

Counts = NDArray[np.intp]


def tie_slack(x: Floats) -> float:
    """Return how far apart rounding can put two equal scores, such as 0.1 + 0.2 and 0.3.

    A design takes a score within `rounding_slack` of its threshold to be on it. So a threshold
    can part two scores only if each is further from it than that.
    """
    return 4 * rounding_slack(np.abs(x).max(), 0)


class Ranking:
    """The applicants, best first. `merit` is the score, times `sign` so that high is good."""

    def __init__(self, x: Floats, places: int, treat: str) -> None:
        self.treat = checks.choice(treat, "treat", ("above", "below"))
        self.sign = 1 if self.treat == "above" else -1
        self.merit = np.sort(self.sign * x)[::-1]
        self.places = checks.whole(places, "places", 1)
        if self.places >= x.size:
            raise ValueError(
                f"With {x.size:,} subjects, places must be fewer than that; got {places:,}."
            )
        self.cut = self._edge(self.places)  # where an RDD would
        self.threshold = self.sign * self.cut
        self.can_cut = self.merit[self.places - 1] - self.merit[self.places] > tie_slack(x)

    def _edge(self, above: int) -> float:
        """Return the merit that has so many applicants above it, midway between two."""
        if above in (0, self.merit.size):
            return -math.inf if above else math.inf
        return float(self.merit[above - 1] + self.merit[above]) / 2

    @cached_property
    def _slack(self) -> float:
        reach = np.abs(self.merit - self.cut).max()
        return max(4 * rounding_slack(self.cut, reach), tie_slack(self.merit))

    @cached_property
    def centred_windows(self) -> tuple[Counts, Floats]:
        """The size and the radius of each window that has the cut as its middle."""
        distance = np.sort(np.abs(self.merit - self.cut))
        gaps = np.diff(distance, append=2 * distance[-1] if distance[-1] > self._slack else 1.0)
        last = np.flatnonzero(gaps > self._slack)
        return last + 1, distance[last] + gaps[last] / 2

    @cached_property
    def breaks(self) -> tuple[Counts, Counts]:
        """The numbers of applicants that a window can have above its top, and its bottom."""
        inner = 1 + np.flatnonzero(-np.diff(self.merit) > self._slack)
        above = np.r_[0, inner, self.merit.size]
        return above[above < self.places], above[above > self.places]

    def centred(self, randomised: int) -> tuple[float, float]:
        """Return the radius and the chance of the centred window nearest to that size."""
        if randomised > self.merit.size:
            raise ValueError(
                f"With {self.merit.size:,} subjects, randomised can be no more; got "
                f"{randomised:,}."
            )
        sizes, radii = self.centred_windows
        best = nearest(sizes, max(randomised, 2))
        if sizes[best] != randomised:
            warn(
                f"The window holds {sizes[best]:,} subjects, not {randomised:,}: it cannot "
                "split subjects who are tied, or equally far from the threshold."
            )
        certain = np.count_nonzero(self.merit > self.cut + radii[best])
        return radii[best], (self.places - certain) / sizes[best]

    def after(self, certain: int, randomised: int) -> dict[float, float]:
        """Return the bands that treat the best `certain`, and draw among the next so many."""
        if not certain < self.places < certain + randomised <= self.merit.size:
            raise ValueError(
                "certain must be less than places, and certain + randomised more than places "
                f"but at most the {self.merit.size:,} subjects; got certain={certain:,}, "
                f"places={self.places:,} and randomised={randomised:,}."
            )
        tops, bottoms = self.breaks
        top = tops[nearest(tops, certain)]
        bottom = bottoms[nearest(bottoms, top + randomised)]
        if (top, bottom - top) != (certain, randomised):
            warn(
                f"The design treats {top:,} for sure and randomises {bottom - top:,}, not "
                f"{certain:,} and {randomised:,}: it cannot split subjects who are tied."
            )
        low, high = sorted(self.sign * self._edge(above) for above in (top, bottom))
        bands = {-math.inf: float(self.sign < 0), low: (self.places - top) / (bottom - top)}
        return bands if high == math.inf else bands | {high: float(self.sign > 0)}


def nearest(options: Counts, wanted: int) -> int:
    return int(np.argmin(np.abs(options - wanted - 0.25)))  # of two, take the larger
