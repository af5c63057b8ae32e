"""Fisher's test: redraw the lottery that was held, and see how unusual the result is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..inputs import checks
from ..inputs.checks import UNSTATED, Bools, Floats, Seed
from ..inputs.columns import Column, complete_rows
from ..inputs.messages import count, warn
from ..paper.design import Design, draw_batches
from ..paper.lottery import Codes, cluster_leaders
from .agreement import check_assignment, check_randomised, check_scores
from .allocation import allocate
from .intervals import Interval
from .results import Summary, flat_frame, span

_TIE = 1e-9


@dataclass(frozen=True, repr=False, kw_only=True)
class RandomisationTest(Summary):
    """The test of no effect on anyone in the window, as `randomisation_test` returns it.

    Attributes:
        effect: The treated subjects' mean outcome less the controls'. If bands have several
            chances, it is taken in each, and averaged by their sizes.
        se: The SD of that difference over the redraws, if the effect is that for everyone.
        p_value: The share of draws, the real one included, with a difference as far from 0.
        ci: The effects, the same for everyone, that the test does not reject.
        draws: The number of redraws that were used.
        confidence_level: The coverage of the interval.
        n_treated: The treated subjects in the window who have an outcome.
        n_control: The controls, likewise.
        design: The `Design`.
        notes: The warnings that the test raised.

    In the book:
        The chapter "Schools and cohorts".

    Example:
        >>> from lib import Design, randomisation_test
        >>> scores, design = range(1, 21), Design.from_window(5, 16)
        >>> treated = design.assign(scores, rng=1)
        >>> y = [0.1 * score + 2 * arm for score, arm in zip(scores, treated)]
        >>> test = randomisation_test(scores, y, design, treated=treated, rng=0)
        >>> test.to_frame()[["effect", "ci_low", "ci_high", "draws"]].round(2)
           effect  ci_low  ci_high  draws
        0     2.0     1.9      2.1   9999
    """

    effect: float
    se: float
    p_value: float
    ci: Interval
    confidence_level: float
    draws: int
    n_treated: int
    n_control: int
    design: Design
    notes: tuple[str, ...]

    def _title(self) -> str:
        return "Randomisation test in the window"

    def _rows(self) -> list[tuple[str, str]]:
        return [
            (
                "Difference in means" + ("" if self.design.p else ", within bands"),
                self.format(self.effect),
            ),
            ("p-value for no effect", f"{self.p_value:.2g} ({self.draws:,} redraws)"),
            (
                f"{100 * self.confidence_level:g}% interval, constant effect",
                span(self.ci, self),
            ),
            ("Subjects used", f"{self.n_treated:,} treated, {self.n_control:,} control"),
            ("Design", str(self.design)),
        ]

    def to_frame(self) -> pd.DataFrame:
        """Lay the result out as a table.

        Returns:
            A DataFrame with one row.
        """
        return flat_frame(self)


def randomisation_test(
    x: Column,
    y: Column,
    design: Design,
    *,
    treated: Column,
    rng: Seed,
    draws: int = 9999,
    stratified: bool = UNSTATED,
    cluster: Column | None = None,
    strata: Column | None = None,
    confidence_level: float = 0.95,
    public: bool = False,
) -> RandomisationTest:
    """Test for no effect in the window, with no model and no large-sample approximation.

    It redraws the lottery many times, so give it every subject who was in the lottery, and the
    options that were given to `Design.assign`. A subject whose outcome is missing is still
    redrawn, and is left out of the means. That is exact if treatment did not decide who is
    missing.

    Args:
        x: The scores.
        y: The outcomes.
        design: The design that assigned the treatment. It must have a window.
        treated: Who was assigned to treatment.
        rng: A seed or a Generator, for the redraws.
        draws: The number of redraws. The p-value is valid at any number, and more of them make
            it steadier.
        stratified: Whether the lottery was drawn in blocks of neighbouring scores.
        cluster: A label for each row, if the lottery drew whole groups.
        strata: A label for each row, if each group held a lottery of its own. If the lottery
            was drawn in batches, make the batch part of the label.
        confidence_level: The coverage of the interval.
        public: Pass True after a draw with a `public_seed`, and leave out `stratified`. Each
            redraw then fills every group's places from a shuffled queue, as that lottery did.

    Returns:
        A `RandomisationTest`, with the `p_value`, and an interval `ci` for an effect that is
        the same for everyone.

    In the book:
        The chapter "Schools and cohorts".

    Source:
        Fisher's test, as in Imbens and Rubin (2015).

    Example:
        >>> from lib import Design, randomisation_test
        >>> scores, design = range(1, 21), Design.from_window(5, 16)
        >>> treated = design.assign(scores, rng=1)
        >>> y = [0.1 * score + 2 * arm for score, arm in zip(scores, treated)]
        >>> test = randomisation_test(scores, y, design, treated=treated, rng=0)
        >>> round(test.p_value, 2)
        0.03
    """
    check_randomised("a randomisation test", design)
    draws = checks.whole(draws, "draws", 1)
    level = checks.proportion(confidence_level, "confidence_level")
    public, generator = checks.flag(public, "public"), checks.generator(rng)
    stratified = checks.in_blocks(stratified, "public=True" if public else None)
    if treated is None:
        raise ValueError("Pass treated=, the assignment that was drawn.")
    rows = complete_rows(
        x, drop=False, may_lack="y", y=y, treated=treated, cluster=cluster, strata=strata
    )
    assert rows.y is not None and rows.treated is not None and rows.index is not None
    allocation = allocate(design, rows.x)
    check_scores(allocation)
    check_assignment(allocation, rows.treated, rows.index)
    # Clusters, or else subjects, are the units of the lottery.
    first = unit = np.arange(rows.x.size)
    if rows.cluster is not None:
        first, unit = cluster_leaders(rows.x, rows.cluster, rows.strata)
        if (split := rows.treated != rows.treated[first][unit]).any():
            raise ValueError(
                f"The cluster of row {split.argmax()} (counting from 0) has both treated and "
                "untreated subjects, so it was not drawn whole. For a lottery within groups, "
                "pass them as strata=."
            )
    inside, seen = allocation.randomised, ~np.isnan(rows.y)
    notes = []
    if lost := int(np.count_nonzero(inside & ~seen)):
        notes.append(f"Left {count(lost, 'subject')} with no outcome out of the means.")
    sizes = [np.count_nonzero(inside & seen & (rows.treated == arm)) for arm in (True, False)]
    if not min(sizes):
        raise ValueError(
            f"The window has outcomes for {sizes[0]} treated and {sizes[1]} control subjects. "
            "The test needs at least 1 of each."
        )
    outcome = np.where(seen, rows.y - np.mean(rows.y[inside & seen]), 0)
    totals = np.transpose([np.bincount(unit, v) for v in (seen, outcome, seen & rows.treated)])
    sums, first = totals[inside[first]].astype(float), first[inside[first]]
    scores, actual = rows.x[first], rows.treated[first]
    groups = None if rows.strata is None else rows.strata[first]
    if public and groups is None:  # one queue in each band, where no strata would mean coins
        groups = np.zeros(first.size, np.intp)
    order = np.lexsort((scores,) if groups is None else (scores, groups))
    chance = allocation.chance[first]
    bands = [np.flatnonzero(chance == p) for p in np.unique(chance)]
    arms = [
        [sums[band[actual[band] == arm], 0].sum() for arm in (True, False)] for band in bands
    ]
    if not (two_armed := np.all(arms, axis=1)).any():
        raise ValueError(
            "No band has outcomes in both arms, and the test compares within bands."
        )
    if lone := int(np.sum(arms, axis=1)[~two_armed].sum()):
        notes.append(
            f"The difference in means leaves out {count(lone, 'subject')} whose band has "
            "outcomes in one arm only."
        )

    def describe(assignments: Bools) -> Floats:
        return np.c_[
            _differences(assignments, sums, bands), _drift(assignments, order, scores, chance)
        ]

    batches = draw_batches(design, scores, draws, generator, stratified, groups)
    redrawn = np.vstack([describe(batch) for batch in batches])
    effect, _, drift = describe(actual[None])[0]
    if draws >= 999 and drift > redrawn[:, 2].max() + _TIE:
        notes.append(
            "The real assignment is less evenly spread than every redraw, so the test may be "
            "invalid. Check that stratified=, public=, cluster= and strata= are those of the "
            "lottery."
        )
    of_y, of_z, _ = redrawn[np.isfinite(redrawn[:, 0])].T  # given that both arms have someone
    slack = _TIE * np.abs(outcome[inside]).max()
    ci = _not_rejected(effect, of_y, of_z, level)
    if np.isinf(ci.high):
        notes.append(
            f"There are too few different draws to reject any effect at the {100 * level:g}% "
            "level, so the interval is unbounded."
        )
    warn(*notes)
    return RandomisationTest(
        effect=float(effect),
        se=float(np.sqrt(np.mean((of_y - effect * of_z) ** 2))) if of_y.size else np.inf,
        p_value=float(1 + np.sum(np.abs(of_y) >= abs(effect) - slack)) / (1 + of_y.size),
        ci=ci,
        confidence_level=level,
        draws=of_y.size,
        n_treated=int(sizes[0]),
        n_control=int(sizes[1]),
        design=design,
        notes=tuple(notes),
    )


def _differences(assignments: Bools, totals: Floats, bands: list[Codes]) -> Floats:
    """Return each draw's difference in the mean outcome, and in the mean real treatment.

    It is the mean, by size, over the bands in which that draw has both arms.
    """
    gaps, sizes = np.zeros((len(assignments), 2)), np.zeros((len(assignments), 1))
    with np.errstate(divide="ignore", invalid="ignore"):  # an empty arm
        for band in bands:
            whole = totals[band].sum(axis=0)
            treated = assignments.take(band, axis=1).astype(float) @ totals[band]
            control = whole - treated
            gap = treated[:, 1:] / treated[:, :1] - control[:, 1:] / control[:, :1]
            both = treated[:, :1] * control[:, :1] > 0
            gaps += np.where(both, whole[0] * gap, 0)
            sizes += both * whole[0]
        return gaps / sizes


def _drift(assignments: Bools, order: np.ndarray, scores: Floats, chance: Floats) -> Floats:
    """Return how far the running count of treated units strays from its expected value."""
    ends = np.flatnonzero(np.diff(scores[order], append=np.inf))
    running = np.cumsum(assignments[:, order], axis=1, dtype=np.int32)[:, ends]
    return np.abs(running - np.cumsum(chance[order])[ends]).max(axis=1)


def _not_rejected(effect: float, of_y: Floats, of_z: Floats, level: float) -> Interval:
    """Invert the test exactly.

    With τ taken off the treated outcomes, a redraw's difference is of_y − τ·of_z. It is as
    large as the real one, effect − τ, on an interval of τ about `effect`. So the limits are
    where too few of those intervals remain.
    """
    needed = int((1 - level) * (1 + of_y.size) + _TIE)
    same = np.abs(of_z) > 1 - _TIE  # the real draw, or its mirror image
    needed -= int(same.sum())
    if needed <= 0:
        return Interval(-np.inf, np.inf)
    a, c = of_y[~same], of_z[~same]
    low, high = np.sort([(effect - a) / (1 - c), (effect + a) / (1 + c)], axis=0)
    return Interval(float(np.sort(low)[needed - 1]), float(np.sort(high)[-needed]))
