"""The effect in each subgroup of a study, and whether they differ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.equality import p_equal
from ..analysis.options import Options
from ..analysis.results import Result
from ..analysis.study import Study
from ..files.tables import labels
from ..inputs.checks import Bools
from ..inputs.columns import Converted
from ..inputs.labels import as_words
from ..inputs.messages import Note, Noted, count, listing
from .columns import Columns, analyse

_MOST = 40  # subgroups
FEWEST = 5  # rows in each arm; with fewer, the interval and the test cannot be trusted


@dataclass(frozen=True, repr=False, eq=False)
class Subgroups:
    """The effect in each subgroup, as `Report.subgroups` has it.

    Attributes:
        by: The name of the column.
        table: A row for each target, "estimate" or "average", and each subgroup. It has the
            rows used in each arm, the effect and its interval, and any notes. A subgroup that
            is too small has only a note.
        p_equal: For each target, the p-value of the test that the effects are equal. It is
            that of `pool`, but allows for clusters that span subgroups.

    In the book:
        The chapter "Your own data". The test of equal effects is in "Schools and cohorts".

    Example:
        >>> import pandas as pd
        >>> from lib import SCENARIOS, Design, report
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> table = pd.DataFrame({"score": x, "GPA": y, "offered": treated})
        >>> table["site"] = ["North", "South"] * 1000
        >>> findings = report(
        ...     table, design, score="score", outcome="GPA", treated="offered", by="site"
        ... )
        >>> findings.subgroups.table.loc["average", ["effect", "se"]].round(2)
                  effect    se
        subgroup
        North       1.28  0.06
        South       1.28  0.06
    """

    by: str
    table: pd.DataFrame
    p_equal: dict[str, float]

    def __repr__(self) -> str:
        tests = ", ".join(f"{target} {p:.2g}" for target, p in self.p_equal.items())
        return f"{self.table.drop(columns='note')}\np-values for equal effects: {tests}"


def compare_subgroups(
    columns: Columns, by: pd.Series, options: Options, targets: Sequence[str]
) -> Noted[Subgroups]:
    """Analyse each subgroup as a study of its own."""
    rows: dict[tuple[str, str], dict[Any, Any]] = {}
    fits: dict[str, list[Result]] = {target: [] for target in targets}
    analysed = columns.followed.index[columns.followed["analysed"]]
    converted = columns.converted("subgroup", by)
    members, notes = members_of(converted, analysed), list(converted.notes)
    if lacking := int(np.sum(~np.any(list(members.values()), axis=0))):
        notes.append(
            Note(f"They leave out {count(lacking, 'analysed row')} with no {by.name!r}.")
        )
    for target in targets:
        for label, member in members.items():
            try:
                fit = _analyse(columns.study, member, target, options)
            except ValueError as error:
                rows[target, label] = {"note": f"No estimate. {error}"}
            else:
                fits[target].append(fit)
                rows[target, label] = vars(fit) | {"ci_low": fit.ci.low, "ci_high": fit.ci.high}
                rows[target, label]["note"] = " ".join(fit.notes)
    if left_out := [k for k in members if any("effect" not in rows[t, k] for t in targets)]:
        names = listing(left_out, _MOST)
        notes.append(
            Note(
                "Some are too small for an estimate, or have the wrong scores for it, and are "
                f"left out of its test: {names}."
            )
        )
    table = pd.DataFrame(
        list(rows.values()),
        pd.MultiIndex.from_tuples(rows, names=["target", "subgroup"]),
        ["n_treated", "n_control", "effect", "se", "ci_low", "ci_high", "note"],
    )
    shared = columns.study.cluster is not None
    tests = {
        target: p_equal(results, share_clusters=shared) for target, results in fits.items()
    }
    return Noted(Subgroups(str(by.name), table, tests), notes)


def _analyse(study: Study, member: Bools, target: str, options: Options) -> Result:
    compared = member & study.randomised if target == "average" else member
    _check_size(*(int(np.sum(compared & arm)) for arm in study.arms))
    # Blocks of neighbouring scores balance the whole study's curves, but not a subgroup's.
    fit = analyse(study.part(member), target, options, stratified=False)
    _check_size(fit.n_treated, fit.n_control)
    return fit


def _check_size(treated: int, control: int) -> None:
    if min(treated, control) < FEWEST:
        raise ValueError(
            f"It is too small, with {treated:,} treated and {control:,} control subjects to "
            f"compare. It needs {FEWEST} of each."
        )


def members_of(by: Converted, rows: pd.Index) -> dict[str, Bools]:
    """Return each label, in order, with which of the rows at these positions have it."""
    codes = by.known
    firsts = codes.drop_duplicates()
    if firsts.empty:
        raise ValueError(f"The column {by.name!r} has no labels.")
    if firsts.size > _MOST:
        raise ValueError(
            f"The column {by.name!r} has {firsts.size:,} different values. Merge them into at "
            f"most {_MOST} subgroups, as pandas.cut does for a number."
        )
    of_rows = codes.reindex(rows, fill_value=-1).to_numpy()
    words = as_words(by.series).iloc[firsts.index].set_axis(firsts)
    words = (words.astype(str) if words.dtype == object else words).sort_values()
    names = pd.Series(labels(words), words.index)  # "a" and "a " are one label
    return {name: np.isin(of_rows, names.index[names == name]) for name in names}
