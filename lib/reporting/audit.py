"""Whether the arms of a finished study are still alike: who was lost, and who is left."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..analysis.estimation import average_effect, estimate
from ..analysis.intervals import student_half_width
from ..analysis.results import Result
from ..analysis.study import Study, load_study
from ..inputs.columns import complete_rows, known_values
from ..inputs.labels import as_words, label_notes
from ..inputs.messages import StudyWarning, warn
from ..paper.design import Design, chances, is_random
from ..tuning.bins import ROUNDING

ALARM = 0.05  # the chance of a false alarm that each family of checks is allowed
_MOST_LEVELS = 12
T = TypeVar("T")


@dataclass(frozen=True)
class Columns:
    """A study's columns as they were given, gaps and all. `roles` go to `estimate`.

    Each property checks what it needs when it is first used, so that a bad column stops only
    the parts of a report that need it. Its rows are indexed by their positions in the table.
    """

    design: Design
    x: pd.Series
    y: pd.Series
    roles: dict[str, Any]

    def only(self, *roles: str) -> dict[str, Any]:
        return {role: self.roles[role] for role in roles if role in self.roles}

    @property
    def names_in_use(self) -> list[Any]:
        """The names of the score, the outcome, the assignment, take-up and the weights."""
        roles = self.only("treated", "received", "weights")
        return [column.name for column in (self.x, self.y, *roles.values())]

    @cached_property
    def study(self) -> Study:
        """The rows that are analysed. Its notes have the warnings, which are not raised."""
        roles = {"treated": None} | self.roles
        return listen(load_study, self.x, self.y, self.design, **roles)[0]

    @cached_property
    def scores(self) -> pd.Series:
        return pd.Series(known_values(self.x, "x"), name=self.x.name)

    @cached_property
    def clusters(self) -> pd.Series:
        return known_values(self.roles["cluster"], "cluster")

    def clusters_of(self, rows: pd.Index) -> NDArray[np.intp] | None:
        """Return a code for each of these rows. One with no label, as if lost, stands alone."""
        if "cluster" not in self.roles:
            return None
        codes = self.clusters.reindex(rows, fill_value=-1)
        return np.where(codes < 0, len(self.x) + rows, codes)

    @cached_property
    def assigned(self) -> pd.DataFrame:
        """The subjects who have a score and an arm."""
        chance = chances(self.design, self.scores.to_numpy())
        subjects = pd.DataFrame({"x": self.scores, "window": is_random(chance)})
        if "treated" not in self.roles:
            return subjects.assign(treated=chance == 1)
        arm = known_values(self.roles["treated"], "treated") == 1
        return subjects.join(arm.rename("treated"), how="inner")

    @cached_property
    def followed(self) -> pd.DataFrame:
        """Those, with whether each has an outcome, and has all that `estimate` needs."""
        subjects = self.assigned
        if self.y.isna().all():
            return subjects.assign(measured=False, analysed=False)
        rows, _ = listen(complete_rows, self.x, y=self.y, **self.roles)
        kept = np.arange(len(self.x)) if rows.kept is None else rows.kept
        kept = kept if rows.weights is None else kept[rows.weights > 0]
        return subjects.assign(
            measured=subjects.index.isin(known_values(self.y, "y").index),
            analysed=subjects.index.isin(kept),
        )

    def compare(
        self, rows: pd.DataFrame, level: float, stratified: bool, *, weighted: bool = True
    ) -> Result:
        """Compare the arms where they should be alike: in the window, or at the threshold."""
        options: dict[str, Any] = {
            "treated": rows["treated"].to_numpy(),
            "cluster": self.clusters_of(rows.index),
            "confidence_level": level,
        }
        if weighted and "weights" in self.roles:
            options["weights"] = self.roles["weights"].to_numpy()[rows.index]
        if "strata" in self.roles:  # the lost may have no label, and still count
            strata = self.roles["strata"].fillna(-1).to_numpy()[rows.index]
            compared = rows["window"].to_numpy() | (not self.design.radius)
            if rows["value"][compared].groupby(strata[compared]).nunique().max() > 1:
                options["strata"] = strata
        x = rows["x"].set_axis(
            self.x.index[rows.index]
        )  # so that a message names the right rows
        data = x, rows["value"].to_numpy(float), self.design
        if self.design.radius:
            return average_effect(*data, **options, stratified=stratified)
        return estimate(*data, **options)


def listen(run: Callable[..., T], *args: Any, **keywords: Any) -> tuple[T, list[str]]:
    """Return what `run` returns, and its warnings, which are not raised."""
    with warnings.catch_warnings(record=True, action="always", category=StudyWarning) as raised:
        result = run(*args, **keywords)
    return result, list(dict.fromkeys(str(warning.message) for warning in raised))


def flow(columns: Columns, bandwidth: float | None) -> pd.DataFrame:
    """Count each arm from assignment to analysis, overall and where the arms are compared."""
    subjects, design = columns.followed, columns.design
    places = {"all": subjects}
    if design.radius:
        places["window"] = subjects[subjects["window"]]
    elif bandwidth is not None:
        places["bandwidth"] = subjects[(subjects["x"] - design.threshold).abs() <= bandwidth]
    counts = {}
    for place, both in places.items():
        treated, control = both[both["treated"]], both[~both["treated"]]
        for arm, rows in {"both": both, "treated": treated, "control": control}.items():
            n, measured, analysed = len(rows), rows["measured"].sum(), rows["analysed"].sum()
            counts[place, arm] = n, n - measured, measured - analysed, analysed
    index = pd.MultiIndex.from_tuples(counts, names=["place", "arm"])
    names = ["assigned", "no_outcome", "other_gap", "analysed"]
    table = pd.DataFrame(list(counts.values()), index, names)
    return table.assign(lost=1 - table["analysed"] / table["assigned"])


def attrition(columns: Columns, level: float, stratified: bool) -> Result | None:
    """Estimate the effect of assignment on being lost. Return None if nobody compared was."""
    subjects = columns.followed
    lost = ~subjects["analysed"]
    if lost.all():
        raise ValueError("No subject has an outcome.")
    if not (lost[subjects["window"]] if columns.design.radius else lost).any():
        return None
    # The lost may have no weight.
    return columns.compare(subjects.assign(value=lost), level, stratified, weighted=False)


def balance(
    columns: Columns, baseline: dict[str, pd.Series], level: float, stratified: bool
) -> pd.DataFrame:
    """Compare the analysed arms on each baseline column, in units of its SD within arms."""
    subjects = columns.assigned
    with suppress(ValueError):  # without usable outcomes, compare all who were assigned
        if (analysed := columns.followed["analysed"]).any():
            subjects = subjects[analysed]
    found: list[dict[str, Any]] = []
    fits: dict[int, Result] = {}
    for name, column in baseline.items():
        try:
            traits = list(_traits(columns, name, column))
        except ValueError as error:
            traits = []
            found.append({"column": name, "note": str(error)})
        for label, values in traits:
            known = subjects.join(values.rename("value"), how="inner")
            row: dict[str, Any] = {"column": label}
            try:
                row |= _spread(columns, known)
                fit, notes = listen(columns.compare, known, level, stratified)
                scaled = np.array([fit.effect, *fit.ci]) / row["sd"]
                row |= dict(zip(("difference", "ci_low", "ci_high"), scaled, strict=True))
                row["n"] = fit.n_treated + fit.n_control
                row["note"] = " ".join(notes).replace("outcome (y)", "column")
                fits[len(found)] = fit
            except ValueError as error:
                row["note"] = str(error)
            found.append(row)
    names = ["column", "n", "mean", "sd", "difference", "ci_low", "ci_high", "note"]
    table = pd.DataFrame(found, columns=names)
    table["alarm"] = [
        i in fits and is_clear(fits[i], len(fits), found[i]["sd"]) for i in table.index
    ]
    return table.set_index("column")


def is_clear(fit: Result, tests: int = 1, scale: float = 1.0) -> bool:
    """Whether a difference is more than chance would give in any of so many tests."""
    se, bias = fit.se_of_interval, fit.bias_of_interval
    half = student_half_width(se, bias, 1 - ALARM / tests, fit.degrees_of_freedom)
    return abs(fit.effect) > half + ROUNDING * scale  # the bands may explain a column exactly


def _traits(columns: Columns, name: str, column: pd.Series) -> Iterator[tuple[str, pd.Series]]:
    """Yield a column of numbers as it is, and a category as an indicator for each level."""
    values = known_values(column, "covariate")
    values = values[values.index.isin(columns.scores.index)]
    if values.dtype.kind == "f":
        if name not in columns.roles.get("covariates", ()):  # or the estimate says it
            warn(*label_notes(column, values.to_numpy(), f"column {name!r}", True))
        yield name, values
        return
    codes = values.drop_duplicates()
    if codes.size > _MOST_LEVELS:
        raise ValueError(
            f"It is text with {codes.size:,} different values. Merge them into at most "
            f"{_MOST_LEVELS}, or convert them to numbers."
        )
    levels = sorted(zip(map(str, as_words(column).iloc[codes.index]), codes, strict=True))
    for label, code in levels[codes.size == 2 :]:  # of two, one says it all
        yield f"{name}: {label}", (values == code).astype(float)


def _spread(columns: Columns, known: pd.DataFrame) -> dict[str, float]:
    """Return the count, the mean and the root of the two arms' mean variance."""
    known = known[known["window"]] if columns.design.radius else known
    arms = [arm["value"] for _, arm in known.groupby("treated")]
    if len(arms) < 2 or min(map(len, arms)) < 2:
        raise ValueError("An arm has fewer than 2 subjects with a value to compare.")
    if known["value"].nunique() == 1:
        raise ValueError("It is the same for everyone who is compared.")
    if all(arm.nunique() == 1 for arm in arms):
        raise ValueError("It gives away the arm, so it cannot date from before the assignment.")
    sd = float(np.sqrt(np.mean([arm.var() for arm in arms])))
    n = len(known) if columns.design.radius else np.nan  # an RDD's depends on its bandwidth
    return {"n": n, "mean": known["value"].mean(), "sd": sd}
