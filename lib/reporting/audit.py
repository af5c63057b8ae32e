"""Whether the arms of a finished study are still alike: who was lost, and who is left."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.averaging import arm_means
from ..analysis.intervals import student_half_width
from ..analysis.options import Options
from ..analysis.results import Estimate, PerArm, Result
from ..analysis.study import Study
from ..inputs.labels import as_words
from ..inputs.messages import Note, Noted
from ..tuning.bins import ROUNDING
from .columns import Columns, analyse

ALARM = 0.05  # the chance of a false alarm that each family of checks is allowed
_MOST_LEVELS, _FEW_LOST = 12, 10


def flow(columns: Columns, bandwidth: float | None) -> pd.DataFrame:
    """Count each arm from assignment to analysis, overall and where the arms are compared."""
    subjects = columns.followed
    places = {"all": subjects}
    if columns.has_window:
        places["window"] = subjects[subjects["window"]]
    elif bandwidth is not None:
        distance = (subjects["x"] - columns.allocation.design.threshold).abs()
        places["bandwidth"] = subjects[distance <= bandwidth]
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
    if not (compared := lost[subjects["window"]] if columns.has_window else lost).any():
        return None
    # The lost may have no weight.
    gap = _compare(columns.study_of(lost, weighted=False), level, stratified)
    notes: tuple[str, ...] = ()
    if gap.se_widened:
        notes = (
            "Losses are rare in one arm, or fall on whole groups, so the interval for the gap "
            "in losses is widened.",
        )
        if compared.sum() < _FEW_LOST and not is_clear(gap):
            notes = ("Too few subjects were lost to test whether the arms differ.",)
    return replace(gap, notes=notes)


def _compare(study: Study, level: float, stratified: bool) -> Result:
    """Compare the arms where they should be alike: in the window, or at the threshold.

    The notes are left unsaid. They are about an outcome, or the estimate gives them too.
    """
    target = "average" if study.has_window else "estimate"
    return analyse(study, target, Options.check(confidence_level=level), stratified)


def balance(
    columns: Columns, baseline: dict[str, pd.Series], level: float, stratified: bool
) -> Noted[pd.DataFrame]:
    """Compare the analysed arms on each baseline column, in units of its SD within arms."""
    subjects = columns.assigned
    with suppress(ValueError):  # without usable outcomes, compare all who were assigned
        if (analysed := columns.followed["analysed"]).any():
            subjects = subjects[analysed]
    rows: list[dict[str, Any]] = []
    fits: dict[int, Result] = {}
    notes: list[Note] = []
    for name, column in baseline.items():
        try:
            measures, of_column = _as_numbers(columns, name, column)
            notes += of_column
        except ValueError as error:
            measures = []
            rows.append({"column": name, "note": str(error)})
        for label, values in measures:
            known = subjects.join(values.rename("value"), how="inner")
            row: dict[str, Any] = {"column": label}
            try:
                row |= _spread(columns, known)
                study = columns.study_of(known["value"])
                fits[len(rows)] = fit = _compare(study, level, stratified)
            except ValueError as error:
                row["note"] = str(error)
            else:
                scaled = np.array([fit.effect, *fit.ci]) / row["sd"]
                row |= dict(zip(("difference", "ci_low", "ci_high"), scaled, strict=True))
                means = outcome_means(fit, study)
                row |= {"treated_mean": means.treated, "control_mean": means.control}
                row |= {"n": fit.n_treated + fit.n_control, "note": _about(fit, row["sd"])}
            rows.append(row)
    names = ["column", "n", "mean", "sd", "difference", "ci_low", "ci_high", "note"]
    table = pd.DataFrame(rows, columns=[*names, "alarm", "treated_mean", "control_mean"])
    table["alarm"] = [
        i in fits and is_clear(fits[i], len(fits), rows[i]["sd"]) for i in table.index
    ]
    return Noted(table.set_index("column"), notes)


def outcome_means(fit: Result, study: Study) -> PerArm:
    """Return each arm's mean where the fit compares them: at its score, or in the window."""
    return fit.levels if isinstance(fit, Estimate) else arm_means(study, study.y)


def _about(fit: Result, sd: float) -> str:
    if fit.se <= ROUNDING * sd:
        return "The score or the lottery settles it, so the arms cannot differ on it."
    return "It is rare or skewed, so its interval is widened." if fit.se_widened else ""


def is_clear(fit: Result, tests: int = 1, scale: float = 1.0) -> bool:
    """Whether a difference is more than chance would give in any of so many tests."""
    se, bias = fit.se_of_interval, fit.bias_of_interval
    half = student_half_width(se, bias, 1 - ALARM / tests, fit.degrees_of_freedom)
    return abs(fit.effect) > half + ROUNDING * scale  # the bands may explain a column exactly


def _as_numbers(
    columns: Columns, name: str, column: pd.Series
) -> Noted[list[tuple[str, pd.Series]]]:
    """Return a column of numbers as it is, and a category as an indicator for each level."""
    converted = columns.converted("covariate", column)
    values = converted.known[lambda known: known.index.isin(columns.allocation.rows)]
    if values.dtype.kind == "f":
        if name in columns.covariates or values.empty:  # the estimate gives a covariate's notes
            return Noted([(name, values)], [])
        return Noted([(name, values)], converted.notes_on_numbers(values.to_numpy()))
    codes = values.drop_duplicates()
    if codes.size > _MOST_LEVELS:
        raise ValueError(
            f"It is text with {codes.size:,} different values. Merge them into at most "
            f"{_MOST_LEVELS}, or convert them to numbers."
        )
    levels = sorted(zip(map(str, as_words(column).iloc[codes.index]), codes, strict=True))
    if len(levels) == 2:  # either indicator follows from the other
        levels = levels[1:]
    indicators = [
        (f"{name}: {label}", (values == code).astype(float)) for label, code in levels
    ]
    return Noted(indicators, [])


def _spread(columns: Columns, known: pd.DataFrame) -> dict[str, float]:
    """Return the count, the mean and the root of the two arms' mean variance."""
    known = known[known["window"]] if columns.has_window else known
    arms = [arm["value"] for _, arm in known.groupby("treated")]
    if len(arms) < 2 or min(map(len, arms)) < 2:
        raise ValueError("An arm has fewer than 2 subjects with a value to compare.")
    if known["value"].nunique() == 1:
        raise ValueError("It is the same for everyone who is compared.")
    if all(arm.nunique() == 1 for arm in arms):
        raise ValueError("It gives away the arm, so it cannot date from before the assignment.")
    sd = float(np.sqrt(np.mean([arm.var() for arm in arms])))
    n = len(known) if columns.has_window else np.nan  # an RDD's depends on its bandwidth
    return {"n": n, "mean": known["value"].mean(), "sd": sd}
