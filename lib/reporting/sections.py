"""What the sections of a report say and show about its checks."""

from collections.abc import Collection, Iterator

from ..inputs.messages import count
from ..paper.weights import ARMS
from . import cells
from .columns import Columns
from .findings import Findings
from .page import Alarm, Block, Small
from .pictures import picture, plot_scores
from .sorting import BINS
from .wording import alarm_texts

Blocks = Iterator[Block]
PARTS = {
    "average": "The average effect",
    "estimate": "The estimate",
    "results": "The effect on a further outcome",
    "lotteries": "The table of lotteries",
    "curve": "The effect across the window",
    "flow": "The flow of subjects",
    "attrition": "The test of attrition",
    "losses": "The losses from a further outcome",
    "balance": "The test of balance",
    "counts": "The test of the counts",
    "subgroups": "The subgroups",
    "by_bounds": "Sensitivity to the bounds",
    "by_bandwidth": "Sensitivity to the bandwidth",
}
AT_A_SCORE = ("estimate", "curve", "by_bounds", "by_bandwidth")


def failed_checks(findings: Findings, *parts: str) -> Blocks:
    """Yield the alarms of these parts, and the reason for each that could not be run."""
    for part in parts:
        if part in findings.failures:
            reason = findings.failures[part]
            if part != "estimate" and reason == findings.failures.get("estimate"):
                reason = "The reason is the same as for the estimate."
            yield Alarm(f"{PARTS[part]} could not be computed. {reason}")
        if alarm := alarm_texts(findings).get(part):
            yield Alarm(alarm)


def cautions(findings: Findings, parts: Collection[str]) -> Blocks:
    """Yield the notes of these parts. One that several parts have belongs to the first."""
    sources: dict[str, str] = {}
    for part in PARTS:
        for note in findings.notes.get(part, ()):
            sources.setdefault(note, part)
    cures: set[str] = set()  # a note's later lines, which each outcome would repeat
    for note, part in sources.items():
        if part in parts:
            finding, _, cure = note.partition("\n")
            source = "" if part in ("results", "losses") else f"{PARTS[part]}: "
            yield source + (finding if cure in cures else note)
            cures.add(cure)


def flow(findings: Findings, columns: Columns, level: float, complete: bool) -> Blocks:
    if (table := findings.flow) is not None:
        rows, unscored = len(columns.x), columns.converted("x").gaps.sum()
        unassigned = rows - unscored - table["assigned"].iloc[0]
        text = f"The table has {count(rows, 'row')}"
        if unscored or unassigned:
            text += f", of which {unscored:,} have no score and {unassigned:,} more no arm"
            text += "" if columns.allocation.lottery is None else " or no design"
        yield (
            f"{text}. Here “treated” means given a first offer, whether or not it was taken "
            "up, and “lost” means missing from the analysis."
        )
        places = {"all": "All", "window": _place(columns), "bandwidth": "In the bandwidth"}
        names = [places[p] if arm == "both" else "\xa0" * 3 + arm for p, arm in table.index]
        formats = dict.fromkeys(table.columns, ",") | {"lost": ".1%"}
        if not table["other_gap"].any():
            del formats["other_gap"]
        yield cells.shown(table, names, formats)
        if "weights" in columns.roles:
            yield Small("The counts and shares are of rows, without their weights.")
        if "other_gap" in formats:
            yield Small("Other gaps are a weight of 0, or no value in another column in use.")
    if (gap := findings.attrition) is not None:
        low, high = (100 * end for end in gap.ci)
        yield (
            f"{_place(columns)}, the share lost by the treated arm less that lost by the "
            f"control arm is estimated at {100 * gap.effect:z.1f} percentage points "
            f"({cells.interval(level)} {low:z.1f} to {high:z.1f}). Even equal "
            "shares may hide the loss of different kinds of subject."
        )
    elif "attrition" not in findings.failures:
        where = f" {_place(columns).lower()}" if columns.has_window else ""
        if complete:
            yield f"Nobody was lost{where}."
        else:
            yield f"Every row{where} that has a score and an arm is analysed."
    if (losses := findings.losses) is not None and len(losses) > 1:
        yield (
            f"Those figures are for {columns.y.name}. Here are the subjects who were lost from "
            "each outcome, among those compared, and the gap between the arms in percentage "
            "points."
        )
        formats = {"treated_lost": ",.0f", "control_lost": ",.0f", "gap": "z.1f"}
        shown = cells.shown(
            losses.assign(gap=100 * losses["difference"]), losses.index, formats
        )
        for arm in ARMS:
            shares = cells.cells(losses[f"{arm}_share"], ".1%")
            shown[f"{arm} lost"] += [f" ({share})" for share in shares]
        ends = 100 * losses[["ci_low", "ci_high"]]
        shown[cells.interval(level)] = cells.spans(ends, "{:z.1f} to {:z.1f}".format)
        yield shown
    if findings.losses is not None and findings.losses["difference"].count():
        yield Small(
            "A gap is estimated as an effect is, so it may not be the plain difference."
        )
    if not complete:
        yield (
            "Without a matching record of the assignment, the report cannot tell whether any "
            "subjects were removed from the table."
        )
    yield from failed_checks(findings, "flow", "attrition", "losses")


def balance(findings: Findings, columns: Columns, level: float) -> Blocks:
    if (table := findings.balance) is not None:
        yield (
            f"{_place(columns)}, treatment should seem to have no effect on what was measured "
            "before it. The table has each arm's mean, and their difference in standard "
            "deviations (SDs). Once there are outcomes, only the subjects analysed are "
            "compared."
        )
        names = {"treated_mean": "treated", "control_mean": "control", "sd": "SD"}
        formats = {
            "n": ",.0f",
            **dict.fromkeys(ARMS, "z,.4g"),
            "SD": ",.3g",
            "difference": "z.2f",
        }
        shown = cells.shown(table.rename(columns=names), table.index, formats)
        shown[cells.interval(level)] = cells.spans(table, "{:z.2f} to {:z.2f}".format)
        yield shown
        if not columns.has_window:
            yield Small(
                "Each n counts the subjects within that comparison's own bandwidth. The means "
                "are at the threshold, and the SD is of the whole table."
            )
        elif columns.allocation.bands is not None:
            yield Small("The chances differed, so the means are weighted to mix them alike.")
        yield from cells.footnotes(table.index, table["note"])
        if table["difference"].count() and not table["alarm"].any():
            yield "No difference is larger than chance suggests, given the number compared."
    elif "balance" not in findings.failures:
        yield "Not checked: name some columns from before the assignment with baseline=."
    yield from failed_checks(findings, "balance")


def counts(findings: Findings, columns: Columns) -> Blocks:
    allocation = columns.allocation
    if allocation.lottery is None:
        yield picture(
            lambda ax: plot_scores(columns.converted("x").known, allocation.design, ax),
            "The scores of all subjects. Look for a heap beside a gap, where the rule changes.",
        )
    if (table := findings.counts) is not None:
        tested, passed = table["p_value"].count(), not table["alarm"].any()
        lines = [f"{a}, {b:.6g}" for a, b in zip(table["line"], table["score"], strict=True)]
        if allocation.lottery is not None:
            yield (
                "If scores were pushed across a line in a lottery's rule, the number of "
                f"subjects would jump there. We made {count(tested, 'test')} for such a jump, "
                "at several widths for each line."
            )
            names = map(cells.name_of, table["lottery"])
            lines = [f"{name}: {line}" for name, line in zip(names, lines, strict=True)]
        table = table.set_axis(lines)
        if not (table := table if allocation.lottery is None else table[table["alarm"]]).empty:
            also = ", and for the clusters" if "cluster" in columns.roles else ""
            yield (
                "Each row counts the subjects in two bins below a line and two above it. The "
                f"test for a jump allows for a density that slopes or bends{also}."
            )
            formats = {"bin width": ".3g", **dict.fromkeys(BINS, ","), "p-value": ".3f"}
            renamed = table.rename(columns={"width": "bin width", "p_value": "p-value"})
            shown = cells.shown(renamed, table.index, formats)
            yield shown.replace({"p-value": {"0.000": "< 0.001"}})
            yield from cells.footnotes(table["line"], table["note"])
        if tested and passed:
            yield "No jump is larger than chance suggests, given the number of tests."
        if "weights" in columns.roles:
            yield Small("The counts are of rows, without their weights.")
    elif "counts" not in findings.failures:
        yield "Nobody could have changed their chance by moving their score across a line."
    yield from failed_checks(findings, "counts")


def _place(columns: Columns) -> str:
    if columns.allocation.lottery is not None:
        return "In the lotteries"
    return "In the window" if columns.has_window else "At the threshold"
