"""Who is treated: the three-level design, of which the RDD and the RCT are the ends."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction

import numpy as np

from ..inputs import checks
from ..inputs.checks import Bools, Floats, Seed
from ..inputs.columns import Column, complete_rows, every_score
from ..inputs.messages import count, warn
from .lottery import Codes, block_size, cluster_leaders, stratified_draws

# Two in each arm is the least that gives a standard error, so fewer are one batch of several.
_SMALLEST_STUDY = 4
_CELLS = 1 << 17  # draws × subjects held at once


def rounding_slack(centre: float, reach: float) -> float:
    """Return how far rounding can move a score that is `reach` away from `centre`."""
    return 2 * float(np.finfo(float).eps) * abs(centre) + 1e-11 * reach


@dataclass(frozen=True)
class Design:
    """Randomise within `radius` of `threshold`, and decide by score outside that window.

    Radius 0 is an RDD, and a radius that covers every score (`math.inf` will do) is an
    RCT. The window includes its edges.

    Args:
        threshold: The score at which an RDD would cut.
        radius: Half the width of the window, Δ.
        p: The chance of treatment inside the window.
        treat: The side that is treated for sure, "above" or "below".
        inclusive: In an RDD, whether a score on the threshold is treated.
        fixed_total: Whether stratified assignment holds the number treated at its
            expected value, as a budget demands. Blocks are then independent except
            for the draw of the places that rounding leaves over. Where clusters are
            drawn, the total counts clusters.
    """

    threshold: float
    radius: float = 0.0
    _: KW_ONLY
    p: float = 0.5
    treat: str = "above"
    inclusive: bool = True
    fixed_total: bool = False

    def __post_init__(self) -> None:
        checked = {
            "threshold": checks.number(self.threshold, "threshold"),
            "radius": checks.number(self.radius, "radius", "zero or more"),
            "p": checks.proportion(self.p, "p"),
            "treat": checks.choice(self.treat, "treat", ("above", "below")),
            "inclusive": checks.flag(self.inclusive, "inclusive"),
            "fixed_total": checks.flag(self.fixed_total, "fixed_total"),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_window(
        cls, low: float, high: float, *, p: float = 0.5, treat: str = "above"
    ) -> "Design":
        """Build the design that randomises the scores from `low` to `high`, both included.

        The threshold is the middle of the window.
        """
        # Work in decimals, so that the middle of 0.1 and 0.7 is 0.4 to the last digit.
        a, b = (Fraction(str(checks.number(*e))) for e in ((low, "low"), (high, "high")))
        if a >= b:
            raise ValueError(
                f"low must be less than high; got {low} and {high}. To randomise a single "
                "score, put the edges halfway to the scores on either side."
            )
        return cls(float((a + b) / 2), float((b - a) / 2), p=p, treat=treat)

    @classmethod
    def from_budget(
        cls, x: Column, *, places: int, randomised: int, treat: str = "above"
    ) -> "Design":
        """Build the design that fills `places` and randomises about `randomised` subjects.

        The threshold is where an RDD with that many places would cut, the window holds
        the subjects nearest to it, and p is whatever fills the places left over.
        Stratified assignment of these scores then treats exactly `places` subjects.

        Tied scores are never split by rule. If that changes the number randomised, a
        warning gives the new number.
        """
        sign = cls(0, treat=treat)._sign
        merit = np.sort(sign * every_score(x))[::-1]
        places = checks.whole(places, "places", 1)
        randomised = checks.whole(randomised, "randomised", 0)
        if places >= merit.size or randomised > merit.size:
            raise ValueError(
                f"With {merit.size:,} subjects, places must be fewer than that and "
                f"randomised no more; got {places:,} and {randomised:,}."
            )
        cut = (merit[places - 1] + merit[places]) / 2
        if randomised == 0 and merit[places - 1] > merit[places]:
            return cls(sign * cut, treat=treat)
        radius, inside = _window_of(np.abs(merit - cut), cut, max(randomised, 2))
        if inside != randomised:
            warn(
                f"The window holds {inside:,} subjects, not {randomised:,}: it cannot "
                "split subjects who are tied, or equally far from the threshold."
            )
        p = (places - np.count_nonzero(merit > cut + radius)) / inside
        return cls(sign * cut, radius, p=p, treat=treat, fixed_total=True)

    @property
    def window(self) -> tuple[float, float]:
        """The lowest and the highest score that is randomised."""
        return self.threshold - self.radius, self.threshold + self.radius

    @property
    def _sign(self) -> int:
        return 1 if self.treat == "above" else -1

    def without_window(self) -> "Design":
        """Return the RDD with the same threshold and direction."""
        return replace(self, radius=0.0)

    def probability(self, x: Column) -> Floats:
        """Return each subject's chance of treatment, or the chance at a single score."""
        if np.isscalar(x):
            return self.probability(np.atleast_1d(x))[0]
        return chances(self, every_score(x))

    def assign(
        self,
        x: Column,
        *,
        rng: Seed,
        stratified: bool = True,
        cluster: Column | None = None,
        strata: Column | None = None,
    ) -> Bools:
        """Draw who is treated, as booleans in the order of `x`.

        Whatever the options, everyone in the window has a chance of exactly p.

        Args:
            x: The scores.
            rng: A seed or a Generator. Each batch of applicants needs a new seed, and a
                warning says so if fewer than 4 subjects or clusters are drawn.
            stratified: Whether to treat a share p of each small block of neighbouring
                scores, with ties ordered at random. Otherwise each subject gets a coin of
                their own or, with `strata`, each stratum is one block.
            cluster: A label for each row. Rows with one label are drawn as one subject,
                and must share a score and a stratum. For a budget of so many clusters,
                give `from_budget` one score for each cluster.
            strata: A label for each row, such as its site. No block crosses two strata.
        """
        rows = complete_rows(x, drop=False, cluster=cluster, strata=strata)
        scores, generator = rows.x, checks.generator(rng)
        stratified = checks.flag(stratified, "stratified")
        chance = chances(self, scores)
        if scores.size > 1 and (not chance.any() or chance.min() == 1):
            warn(
                f"Every subject is in one arm: the threshold is {self.threshold:.15g} and "
                f"the scores range from {scores.min():.15g} to {scores.max():.15g}."
            )
        treated = draw_assignments(
            self, scores, 1, generator, stratified, cluster=rows.cluster, strata=rows.strata
        )[0]
        if isinstance(rng, int | np.integer):
            _warn_of_a_small_batch(is_random(chance), rows.cluster)
        overrun = abs(treated.sum() - chance.sum()) >= 1
        if self.fixed_total and stratified and cluster is not None and overrun:
            warn(
                "The fixed total counts clusters, not subjects. This draw treats "
                f"{treated.sum():,} subjects, and the average draw {chance.sum():,.1f}."
            )
        return treated

    def __str__(self) -> str:
        rule = f"treat {self.treat} {self.threshold:.10g}"
        if not self.radius:
            return f"RDD: {rule}"
        if np.isinf(self.radius):
            return f"RCT: randomise everyone, p = {self.p:.3g}"
        return f"TBD: {rule}, randomise within {self.radius:.6g}, p = {self.p:.3g}"


def check_design(design: object) -> Design:
    if not isinstance(design, Design):
        raise ValueError(f"design must be a Design(threshold, radius); got {design!r}.")
    return design


def window_reach(design: Design) -> float:
    """Return how far from the threshold a score may be and still count as in the window."""
    return design.radius + rounding_slack(design.threshold, design.radius)


def chances(design: Design, x: Floats) -> Floats:
    """Return the chance of treatment at scores that have been checked already."""
    merit = (x - design.threshold) * design._sign
    edge = window_reach(design)
    chance = (merit > edge).astype(float)
    chance[np.abs(merit) <= edge] = design.p if design.radius else design.inclusive
    return chance


def is_random(chance: Floats) -> Bools:
    return (chance > 0) & (chance < 1)


def draw_assignments(
    design: Design,
    x: Floats,
    draws: int,
    rng: np.random.Generator,
    stratified: bool,
    *,
    cluster: Codes | None = None,
    strata: Codes | None = None,
) -> Bools:
    """Return `draws` assignments of the scores `x`, one to a row."""
    if cluster is not None:
        first, member = cluster_leaders(x, cluster, strata)
        strata = None if strata is None else strata[first]
        drawn = draw_assignments(design, x[first], draws, rng, stratified, strata=strata)
        return drawn.take(member, axis=1)
    chance = chances(design, x)
    treated = np.tile(chance == 1, (draws, 1))
    window = is_random(chance)
    if not stratified and strata is None:
        treated[:, window] = rng.random((draws, window.sum())) < design.p
    elif window.any():
        strata = np.zeros(x.size, np.intp) if strata is None else strata
        size = block_size(design.p) if stratified else x.size
        treated[:, window] = stratified_draws(
            x[window], strata[window], size, design.p, draws, rng, design.fixed_total
        )
    return treated


def draw_batches(
    design: Design,
    x: Floats,
    draws: int,
    rng: np.random.Generator,
    stratified: bool,
    strata: Codes | None = None,
) -> Iterator[Bools]:
    """Yield `draws` assignments, a few rows at a time, so that many take little memory."""
    step = max(1, _CELLS // x.size)
    for start in range(0, draws, step):
        yield draw_assignments(
            design, x, min(step, draws - start), rng, stratified, strata=strata
        )


def _warn_of_a_small_batch(window: Bools, cluster: Codes | None) -> None:
    drawn = int(window.sum()) if cluster is None else np.unique(cluster[window]).size
    if 0 < drawn < _SMALLEST_STUDY:
        unit = "subject" if cluster is None else "cluster"
        warn(
            f"This lottery draws only {count(drawn, unit)}. If applicants come in batches, "
            "each batch needs a new seed, since one seed picks the same winners by position "
            "every time. Change the seed for each batch, or pass one Generator to every call."
        )


def _window_of(distance: Floats, cut: float, wanted: int) -> tuple[float, int]:
    """Return the radius, midway between two scores, that holds nearest to `wanted`."""
    distance = np.sort(distance)
    beyond = 2 * distance[-1] or 1.0
    gaps = np.diff(distance, append=beyond)
    sizes = 1 + np.flatnonzero(gaps > 4 * rounding_slack(cut, distance[-1]))
    inside = sizes[np.argmin(np.abs(sizes - wanted - 0.25))]  # of two, take the larger
    return distance[inside - 1] + gaps[inside - 1] / 2, int(inside)
