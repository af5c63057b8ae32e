"""What each section of a report says and shows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.results import OPTIMAL, span
from ..figures.plots import literal, plot_effect_curve
from ..inputs.messages import count
from .audit import Columns
from .findings import Findings
from .page import Alarm, Block, Small
from .pictures import picture, plot_near, plot_scores, plot_subgroups
from .sorting import BINS
from .wording import alarms, equality, targets

Blocks = Iterator[Block]
_PARTS = {
    "estimate": "The estimate",
    "average": "The average effect",
    "curve": "The effect across the window",
    "flow": "The flow of subjects",
    "attrition": "The test of attrition",
    "balance": "The test of balance",
    "counts": "The test of the counts",
    "subgroups": "The subgroups",
    "by_bounds": "Sensitivity to the bounds",
    "by_bandwidth": "Sensitivity to the bandwidth",
}


def trouble(found: Findings, *parts: str) -> Blocks:
    """Yield the alarms of these parts, and the reason for each that could not be run."""
    for part in parts:
        if part in found.failures:
            reason = found.failures[part]
            if part != "estimate" and reason == found.failures.get("estimate"):
                reason = "The reason is the same as for the estimate."
            yield Alarm(f"{_PARTS[part]} could not be computed. {reason}")
        if alarm := alarms(found).get(part):
            yield Alarm(alarm)


def cautions(found: Findings) -> Blocks:
    sources: dict[str, str] = {}
    for part, notes in found.notes.items():
        for note in notes:
            sources.setdefault(note, _PARTS[part])
    yield from (f"{source}: {note}" for note, source in sources.items())
    if not sources:
        yield "The estimates raised no warning."


def flow(found: Findings, columns: Columns, complete: bool) -> Blocks:
    """`complete` is whether a record shows that the table has everyone who was assigned."""
    if (table := found.flow) is not None:
        rows, scored = len(columns.x), len(columns.scores)
        unassigned = scored - table["assigned"].iloc[0]
        text = f"The table has {count(rows, 'row')}"
        if rows > scored or unassigned:
            text += f", of which {rows - scored:,} have no score and {unassigned:,} more no arm"
        yield f"{text}. The shares lost are of those who were assigned."
        places = {"all": "All", "window": "In the window", "bandwidth": "In the bandwidth"}
        names = [places[p] if arm == "both" else "\xa0" * 3 + arm for p, arm in table.index]
        formats = dict.fromkeys(table.columns, ",") | {"lost": ".1%"}
        if not table["other_gap"].any():
            del formats["other_gap"]
        yield _shown(table, names, formats)
        if "weights" in columns.roles:
            yield Small("The counts and shares are of rows, without their weights.")
        if "other_gap" in formats:
            yield Small("Other gaps are a weight of 0, or no value in another column in use.")
    if (gap := found.attrition) is not None:
        low, high = (100 * end for end in gap.ci)
        yield (
            f"{_place(columns)}, the share lost by the treated arm less that lost by the "
            f"control arm is estimated at {100 * gap.effect:z.1f} percentage points "
            f"({100 * gap.confidence_level:g}% interval {low:z.1f} to {high:z.1f}). Even equal "
            "shares may hide the loss of different kinds of subject."
        )
    elif "attrition" not in found.failures:
        if complete:
            yield "Nobody was lost" + (" from the window." if columns.design.radius else ".")
        else:
            where = " in the window" if columns.design.radius else ""
            yield f"Every row{where} that has a score and an arm is analysed."
    if not complete:
        yield (
            "Without a matching record of the assignment, the report cannot tell whether any "
            "subjects were removed from the table."
        )
    yield from trouble(found, "flow", "attrition")


def balance(found: Findings, columns: Columns, level: float) -> Blocks:
    if (table := found.balance) is not None:
        yield (
            f"{_place(columns)}, treatment should seem to have no effect on what was measured "
            "before it. Each difference is treated less control, in SDs within an arm. "
            "Once there are outcomes, only the subjects analysed are compared."
        )
        formats = {"n": ",.0f", "mean": ",.4g", "SD": ",.3g", "difference": "z.2f"}
        shown = _shown(table.rename(columns={"sd": "SD"}), table.index, formats)
        shown[f"{100 * level:g}% interval"] = _spans(table, "{:z.2f} to {:z.2f}".format)
        yield shown
        if not columns.design.radius:
            yield Small(
                "Each n counts the subjects within that comparison's own bandwidth. The mean "
                "and the SD are of the whole table."
            )
        yield from _notes(table.index, table["note"])
        if table["difference"].count() and not table["alarm"].any():
            yield "No difference is larger than chance suggests, given the number compared."
    elif "balance" not in found.failures:
        yield "Not checked: name some columns from before the assignment with baseline=."
    yield from trouble(found, "balance")


def counts(found: Findings, columns: Columns) -> Blocks:
    caption = (
        "The scores of all subjects. Look for a heap beside a gap, where the rule changes."
    )
    yield picture(lambda ax: plot_scores(columns.scores, columns.design, ax), caption)
    if (table := found.counts) is not None:
        also = ", and for the clusters" if "cluster" in columns.roles else ""
        yield (
            "Each row counts the subjects in two bins below a line and two above it. The test "
            f"for a jump allows for a density that slopes or bends{also}."
        )
        lines = [f"{a}, {b:.6g}" for a, b in zip(table["line"], table["score"], strict=True)]
        formats = {"bin width": ".3g", **dict.fromkeys(BINS, ","), "p-value": ".3f"}
        renamed = table.rename(columns={"width": "bin width", "p_value": "p-value"})
        yield _shown(renamed, lines, formats).replace({"p-value": {"0.000": "< 0.001"}})
        yield from _notes(table["line"], table["note"])
        if table["p_value"].count() and not table["alarm"].any():
            yield "No jump is larger than chance suggests, given the number of tests."
        if "weights" in columns.roles:
            yield Small("The counts are of rows, without their weights.")
    elif "counts" not in found.failures:
        yield "Everyone was randomised, so there was no line to gain from crossing."
    yield from trouble(found, "counts")


def estimates(found: Findings, columns: Columns) -> Blocks:
    if (fit := found.estimate) is not None:
        yield replace(fit, notes=())  # they have a section of their own
        caption = "Mean outcomes by arm, in bins of the score. "
        if fit.kernel == OPTIMAL:
            caption += "The arrow is the estimated effect of assignment."
        else:
            caption += "The gap between the two local lines is the effect of assignment."
        if fit.n_strata and fit.design.p is None:
            caption += " Each band has a level of its own."
        if fit.covariates or (fit.n_strata and "strata" in columns.roles):
            caption += " The dots are not adjusted for covariates or strata."
        yield picture(lambda ax: plot_near(fit, columns, "y", ax), caption)
    yield from trouble(found, "estimate")


def window(found: Findings, columns: Columns) -> Blocks:
    if found.average is not None:
        yield replace(found.average, notes=())
    if (curve := found.curve) is not None:
        yield picture(
            lambda ax: plot_effect_curve(curve, ax=ax).set_xlabel(literal(columns.x.name)),
            "The effect across the window. The band holds at each score, not at all at once.",
        )
    yield from trouble(found, "average", "curve")


def first_stage(found: Findings, columns: Columns) -> Blocks:
    places = {"At the estimate's score": found.estimate, "Over the window": found.average}
    for place, fit in places.items():
        if fit is not None and (share := fit.take_up) is not None:
            points = "{:z.1f} percentage points ({:g}% interval {:z.1f} to {:z.1f})".format(
                *(100 * v for v in (share.effect, fit.confidence_level, *share.ci))
            )
            ratio = abs(share.effect) / share.se if share.se > 1e-12 else None
            strength = "" if ratio is None else f" The F statistic is {ratio**2:,.1f}."
            if np.isinf(fit.ci.high):
                strength += " That is too weak to bound the effect on compliers."
            yield f"{place}, assignment changes take-up by {points}.{strength}"
    if (main := found.estimate) is not None:
        caption = "Take-up by arm, in bins of the score. The lines are local fits to take-up."
        yield picture(lambda ax: plot_near(main, columns, "received", ax), caption)
    yield from trouble(found, "estimate")


def subgroups(found: Findings, level: float) -> Blocks:
    if (split := found.subgroups) is not None:
        whole, interval = targets(found), f"{100 * level:g}% interval"
        for target, (place, overall) in whole.items():
            table = split.table.loc[[target]].droplevel(0)
            whose = " on compliers" if overall.take_up else ""
            yield f"The effect{whose} {place}, by {split.by}."
            renamed = table.rename(columns={"n_treated": "treated", "n_control": "control"})
            shown = _shown(renamed, table.index, dict.fromkeys(["treated", "control"], ",.0f"))
            shown["effect"] = [
                "–" if pd.isna(v) else overall.format(v) for v in table["effect"]
            ]
            shown[interval] = _spans(table, lambda *ci, like=overall: span(ci, like))
            yield shown
            yield from _notes(table.index, table["note"])
            yield f"These effects {equality(split.p_equal[target])}"
        if split.table["effect"].count():
            yield picture(
                partial(plot_subgroups, split, whole),
                f"Each subgroup's effect and its {interval}. One interval may hold zero and "
                "another not, and yet the two effects be equal: read the test.",
            )
    elif "subgroups" not in found.failures:
        yield "There is no estimate to split."
    yield from trouble(found, "subgroups")


def sensitivity(found: Findings) -> Blocks:
    if (fit := found.estimate) is None:
        yield "There is no estimate to vary."
        return
    optimal = fit.kernel == OPTIMAL
    other = "Optimal weights have no bandwidth, so here is a triangular kernel at several."
    for table, text in (
        (found.by_bounds, "The estimate under other bounds on the outcome's curvature."),
        (found.by_bandwidth, other if optimal else "The estimate at other bandwidths."),
    ):
        if table is not None:
            yield text
            reach = "reach" if optimal and table is found.by_bounds else "bandwidth"
            cells = {reach: _cells(table["bandwidth"], ".4g")}
            cells["effect"] = ["–" if pd.isna(v) else fit.format(v) for v in table["effect"]]
            interval = f"{100 * fit.confidence_level:g}% interval"
            cells[interval] = _spans(table, lambda low, high: span((low, high), fit))
            yield pd.DataFrame(cells, list(table.index))
            yield from _notes(table.index, table["note"])
    if fit.rule_of_thumb and found.by_bandwidth is not None:
        yield Small("The rule of thumb finds new bounds for each bandwidth.")
    yield from trouble(found, "by_bounds", "by_bandwidth")


def _place(columns: Columns) -> str:
    return "In the window" if columns.design.radius else "At the threshold"


def _shown(table: pd.DataFrame, rows: Iterable[str], formats: dict[str, str]) -> pd.DataFrame:
    """Return the columns in `formats` as text, with these names for the rows."""
    cells = {name.replace("_", " "): _cells(table[name], f) for name, f in formats.items()}
    return pd.DataFrame(cells, list(rows))


def _cells(values: Iterable[Any], spec: str) -> list[str]:
    def cell(value: Any) -> str:
        large = spec.endswith("g") and 1e3 <= abs(value) < 1e15
        return format(value, ",.0f" if large else spec)

    return ["–" if pd.isna(value) else cell(value) for value in values]


def _spans(table: pd.DataFrame, write: Callable[[float, float], str]) -> list[str]:
    ends = zip(table["ci_low"], table["ci_high"], strict=True)
    return ["–" if pd.isna(low) else write(low, high) for low, high in ends]


def _notes(names: Iterable[str], notes: Iterable[str]) -> Blocks:
    """Give each note once, with the rows that it concerns."""
    rows: dict[str, dict[str, None]] = {}
    for name, note in zip(names, notes, strict=True):
        if note:
            rows.setdefault(note, {})[name] = None
    yield from (Small(f"({'; '.join(names)}) {note}") for note, names in rows.items())
