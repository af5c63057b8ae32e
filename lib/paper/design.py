"""Who is treated: the three-level design, of which the RDD and the RCT are the ends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from fractions import Fraction

import numpy as np

from ..inputs import checks
from ..inputs.checks import Bools, Floats, Seed, rounding_slack
from ..inputs.columns import Column, complete_rows, every_score
from ..inputs.messages import count, warn
from .bands import Bands, checked_bands, described, implied, window_of
from .budget import Ranking
from .lottery import Codes, cluster_leaders, stratified_draws

# Two in each arm is the least that gives a standard error, so fewer are one batch of several.
_SMALLEST_STUDY = 4
_CELLS = 1 << 17  # draws × subjects held at once


@dataclass(frozen=True)
class Design:
    """Randomise within `radius` of `threshold`, and decide by score outside that window.

    Radius 0 is an RDD, and a radius that covers every score (`math.inf` will do) is an
    RCT. The window includes its edges.

    Args:
        threshold: The score at which an RDD would cut, and where the effect is estimated
            by default.
        radius: Half the width of the window, Δ.
        p: The chance of treatment inside the window. None if bands give it several.
        treat: The side that is treated for sure, "above" or "below".
        inclusive: In an RDD, whether a score on the threshold is treated.
        fixed_total: Whether stratified assignment holds the number treated at its
            expected value, as a budget demands. Blocks are then independent except
            for the draw of the places that rounding leaves over. Where clusters are
            drawn, the total counts clusters.
        bands: Each band's lowest score and chance, as `Design.from_bands` and
            `Design.from_budget` set them. They then decide `radius`, `p` and, if there are
            several, `treat`.

    In the book:
        The chapter "Three designs".

    Source:
        Kluger and Owen (2023), Section 3.

    Example:
        >>> from lib import Design
        >>> design = Design(threshold=70, radius=5)
        >>> print(design)
        TBD: treat above 70, randomise within 5, p = 0.5
        >>> print(design.probability([60, 65, 72, 80]))
        [0.  0.5 0.5 1. ]
    """

    threshold: float
    radius: float = 0.0
    _: KW_ONLY
    p: float | None = 0.5
    treat: str = "above"
    inclusive: bool = True
    fixed_total: bool = False
    bands: Bands = ()

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "threshold": checks.number(self.threshold, "threshold"),
            "radius": checks.number(self.radius, "radius", "zero or more"),
            "p": self.p if self.bands else checks.proportion(self.p, "p"),
            "treat": checks.choice(self.treat, "treat", ("above", "below")),
            "inclusive": checks.flag(self.inclusive, "inclusive"),
            "fixed_total": checks.flag(self.fixed_total, "fixed_total"),
            "bands": checked_bands(self.bands) if self.bands else (),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name, value in implied(self.bands).items() if self.bands else ():
            if getattr(self, name) != value:
                raise ValueError(
                    f"A design with bands takes its {name} from them, so it cannot be "
                    f"{getattr(self, name)!r}. Build another with Design.from_bands."
                )
        if self.bands and not self.window[0] <= self.threshold <= self.window[1]:
            raise ValueError(f"The threshold {self.threshold:.10g} is not in a random band.")

    @classmethod
    def from_window(
        cls, low: float, high: float, *, p: float = 0.5, treat: str = "above"
    ) -> Design:
        """Build the design that randomises the scores from `low` to `high`, both included.

        The threshold is the middle of the window.

        Args:
            low: The lowest score that is randomised.
            high: The highest.
            p: The chance of treatment inside the window.
            treat: The side that is treated for sure, "above" or "below".

        Returns:
            A `Design`.

        In the book:
            The chapter "Schools and cohorts".

        Example:
            >>> from lib import Design
            >>> print(Design.from_window(60, 75, p=0.4))
            TBD: treat above 67.5, randomise within 7.5, p = 0.4
        """
        a, b = _decimal(checks.number(low, "low")), _decimal(checks.number(high, "high"))
        if a >= b:
            raise ValueError(
                f"low must be less than high; got {low} and {high}. To randomise a single "
                "score, put the edges halfway to the scores on either side."
            )
        return cls(float((a + b) / 2), float((b - a) / 2), p=p, treat=treat)

    @classmethod
    def from_bands(
        cls, bands: Mapping[float, float], *, threshold: float | None = None
    ) -> Design:
        """Build the design that gives each range of scores a chance of its own.

        The chance may rise with the score, or fall, as in `{-math.inf: 1, 30: 0.5, 50: 0}`, but
        may not do both. The window is the random bands, and each holds a lottery of its own.

        Args:
            bands: The lowest score of each band, with its chance. A band ends just below the
                next one. Below the first, the chance is 0.
            threshold: The default point of estimation. If it is not given, it is midway between
                the lowest and the highest finite edge, or 0 if there is no edge.

        Returns:
            A `Design`.

        In the book:
            The chapter "Designs beyond three levels".

        Example:
            >>> from lib import Design
            >>> design = Design.from_bands({31: 0.6, 46: 0.85, 60: 1})
            >>> print(design.probability([30, 31, 45.9, 46, 60]))
            [0.   0.6  0.6  0.85 1.  ]
            >>> design.threshold
            45.5
        """
        steps = checked_bands(bands)
        edges, shape = [start for start, _ in steps[1:]] or [0.0], implied(steps)
        if threshold is None:
            threshold = float((_decimal(edges[0]) + _decimal(edges[-1])) / 2)
        if not shape["radius"] and threshold == edges[0]:  # one step, between 0 and 1
            return cls(threshold, treat=shape["treat"], inclusive=shape["treat"] == "above")
        return cls(threshold, **shape, bands=steps)

    @classmethod
    def from_budget(
        cls,
        x: Column,
        *,
        places: int,
        randomised: int,
        treat: str = "above",
        certain: int | None = None,
    ) -> Design:
        """Build the design that fills `places` and randomises about `randomised` subjects.

        The threshold is where an RDD with that many places would cut, the window holds the
        subjects nearest to it, and p is whatever fills the places left over. Stratified
        assignment of these scores then treats exactly `places` subjects.

        Tied scores are never split by rule. If that changes a number, a warning gives the new
        one.

        Args:
            x: The applicants' scores.
            places: The number to treat.
            randomised: The number who enter the lottery.
            treat: The side that is favoured, "above" or "below".
            certain: If it is given, that many of the best are treated for sure, and the window
                holds the next `randomised`.

        Returns:
            A `Design`.

        In the book:
            The chapter "Planning a study".

        Example:
            Fund the best 25, and draw 20 of the next 100.

            >>> from lib import Design
            >>> scores = range(1, 201)
            >>> design = Design.from_budget(scores, places=45, randomised=100, certain=25)
            >>> print(design)
            TBD: chance 0 below 75.5, 0.2 from 75.5, 1 from 175.5
            >>> print(design.assign(scores, rng=0).sum())
            45
        """
        ranking = Ranking(every_score(x), places, treat)
        randomised, threshold = checks.whole(randomised, "randomised", 0), ranking.threshold
        if certain is not None:
            certain = checks.whole(certain, "certain", 0)
            if (certain, randomised) != (places, 0):
                design = cls.from_bands(ranking.after(certain, randomised), threshold=threshold)
                return replace(design, treat=treat, fixed_total=True)
        if randomised == 0 and ranking.can_cut:
            return cls(threshold, treat=treat)
        radius, p = ranking.centred(randomised)
        return cls(threshold, radius, p=p, treat=treat, fixed_total=True)

    @property
    def window(self) -> tuple[float, float]:
        """The window's edges, (low, high). Both are in it, but with bands only `low` is."""
        if self.bands:
            return window_of(self.bands)
        return self.threshold - self.radius, self.threshold + self.radius

    @property
    def _sign(self) -> int:
        return 1 if self.treat == "above" else -1

    def without_window(self) -> Design:
        """Drop the lottery, and keep the threshold and the direction.

        Returns:
            The RDD, as a `Design`.

        Example:
            >>> from lib import Design
            >>> print(Design(70, radius=5).without_window())
            RDD: treat above 70
        """
        return replace(self, radius=0.0, p=self.p or 0.5, bands=())

    def probability(self, x: Column) -> Floats:
        """Give each subject's chance of treatment.

        Args:
            x: The scores, or a single score.

        Returns:
            An array in the order of `x`, or one number for a single score.

        Example:
            >>> from lib import Design
            >>> print(Design(70, radius=5, p=0.3).probability(68))
            0.3
        """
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
        """Draw who is treated.

        Whatever the options, everyone has exactly the chance that `Design.probability` gives.

        Args:
            x: The scores.
            rng: A seed or a Generator. Each batch of applicants needs a new seed, and a
                warning says so if fewer than 4 subjects or clusters are drawn.
            stratified: Whether to treat a share p of each small block of neighbouring
                scores, with ties ordered at random. Otherwise each subject gets a coin of
                their own or, with `strata`, each stratum is one block.
            cluster: A label for each row. Rows with one label are drawn as one subject,
                and must share a score and a stratum. For a budget of so many clusters,
                give `Design.from_budget` one score for each cluster.
            strata: A label for each row, such as its site. No block crosses two strata,
                or two bands.

        Returns:
            An array of booleans in the order of `x`, which is True for the treated.

        In the book:
            The chapters "Three designs" and "Schools and cohorts".

        Example:
            The four middle scores are in the window, and one of each pair is treated.

            >>> from lib import Design
            >>> treated = Design(70, radius=5).assign([60, 66, 68, 71, 74, 80], rng=1)
            >>> print(treated.astype(int))
            [0 1 0 1 0 1]
        """
        rows = complete_rows(x, drop=False, cluster=cluster, strata=strata)
        scores, generator = rows.x, checks.generator(rng)
        stratified = checks.flag(stratified, "stratified")
        chance = chances(self, scores)
        warn_of_one_arm(self, scores, chance)
        treated = draw_assignments(
            self, scores, 1, generator, stratified, cluster=rows.cluster, strata=rows.strata
        )[0]
        if isinstance(rng, int | np.integer):
            _warn_of_a_small_batch(is_random(chance), rows.cluster)
        if stratified and cluster is not None:
            warn_of_overrun(self, treated, chance)
        return treated

    def __repr__(self) -> str:
        shown = (f.name for f in fields(self) if self.bands or f.name != "bands")
        return f"Design({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __str__(self) -> str:
        if self.bands:
            return f"TBD: chance {described(self.bands)}"
        rule = f"treat {self.treat} {self.threshold:.10g}"
        if not self.radius:
            return f"RDD: {rule}"
        if np.isinf(self.radius):
            return f"RCT: randomise everyone, p = {self.p:.3g}"
        return f"TBD: {rule}, randomise within {self.radius:.6g}, p = {self.p:.3g}"


def check_design(design: object) -> Design:
    if isinstance(design, Mapping):
        raise ValueError(
            "This takes one Design. Only average_effect and report take a design for each "
            "stratum. For the effect at a score, analyse each lottery by itself, and combine "
            "the results with pool."
        )
    if not isinstance(design, Design):
        raise ValueError(f"design must be a Design(threshold, radius); got {design!r}.")
    return design


def as_drawn(design: Design) -> Design:
    """Return the design as a draw sees it: with one band for everyone, it has no direction."""
    return replace(design, treat="above") if len(design.bands) == 1 else design


def window_reach(design: Design) -> float:
    """Return how far from the threshold a score may be and still count as in the window."""
    return design.radius + rounding_slack(design.threshold, design.radius)


def chances(design: Design, x: Floats) -> Floats:
    """Return the chance of treatment at scores that have been checked already."""
    if design.bands:
        starts, levels = np.transpose(design.bands)
        edges = starts[1:]
        widths = np.diff(starts, append=np.inf)
        narrower = np.nan_to_num(np.minimum(widths[:-1], widths[1:]), posinf=0)
        slack = list(map(rounding_slack, edges, narrower))
        return levels[np.searchsorted(edges - slack, x, side="right")]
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
        treated[:, window] = rng.random((draws, window.sum())) < chance[window]
    elif window.any():
        strata = np.zeros(x.size, np.intp) if strata is None else strata
        treated[:, window] = stratified_draws(
            x[window],
            chance[window],
            strata[window],
            stratified,
            draws,
            rng,
            design.fixed_total,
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


def warn_of_one_arm(design: Design, x: Floats, chance: Floats) -> None:
    if x.size > 1 and (not chance.any() or chance.min() == 1):
        warn(
            f"Every subject is in one arm: the threshold is {design.threshold:.15g} and "
            f"the scores range from {x.min():.15g} to {x.max():.15g}."
        )


def warn_of_overrun(design: Design, treated: Bools, chance: Floats) -> None:
    if design.fixed_total and abs(treated.sum() - chance.sum()) >= 1:
        warn(
            "The fixed total counts clusters, not subjects. This draw treats "
            f"{treated.sum():,} subjects, and the average draw {chance.sum():,.1f}."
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


def _decimal(value: float) -> Fraction:
    """Work in decimals, so that the middle of 0.1 and 0.7 is 0.4 to the last digit."""
    return Fraction(str(value))
