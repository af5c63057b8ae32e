"""Which sections a report has, in what order, and which of its checks have failed."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from ..analysis.allocation import rule_of
from ..inputs.messages import Note, Noted
from ..records.recording import package_versions
from . import effect_sections, sections
from .answer import answer
from .columns import Columns
from .findings import Findings
from .page import Alarm, Block, Doubt, Section, Small
from .request import Request


def every_alarm(
    findings: Findings, columns: Columns, request: Request, audit: list[str]
) -> Noted[list[Block]]:
    """Return the failed checks. Those that mean a wrong table or call are its notes too."""
    # An estimate that was not asked for may fail, as at a threshold that an RCT has no use for.
    needed = ["results"] if request.average and findings.average else ["estimate", "results"]
    needed += [] if columns.allocation.lottery is None else ["average"]
    lines = [*audit, *sections.failed_checks(findings, *needed)]
    faults = [line for line in lines if isinstance(line, Alarm)]
    checked = ["average", "attrition", "losses", "balance", "counts", "subgroups"]
    others = sections.failed_checks(findings, *(part for part in checked if part not in needed))
    return Noted([*faults, *others], [Note(fault) for fault in faults])


def default_title(columns: Columns, treatment: str) -> str:
    first, *further = (str(y.name) for y in columns.outcomes)
    of = "" if treatment == "the treatment" else f" of {treatment}"
    others = "".join(f" and {name}" for name in further)
    if len(further) > 1:
        others = " and other outcomes"
    return f"The effect{of} on {first}{others}"


def lay_out(
    findings: Findings,
    columns: Columns,
    request: Request,
    audit: list[str],
    alarms: list[Block],
    complete: bool,
) -> dict[str, Section]:
    """`complete` is whether a record shows that the table has everyone who was assigned."""
    level = request.options.confidence_level
    verdict: list[Block] = [line for line in audit if isinstance(line, Doubt)]
    if complete and not verdict:
        verdict = ["The data agree with what was recorded when the offers were drawn."]
    folded = ("estimate", "sensitivity") if request.average else ()
    in_view = [p for p in sections.PARTS if not (folded and p in sections.AT_A_SCORE)]
    notes = [*sections.cautions(findings, in_view)] or ["The estimates raised no warning."]
    parts: dict[str, tuple[str, Iterable[Block]]] = {
        "reading": ("The answer", answer(findings, columns, request, alarms, verdict)),
        "results": ("Every outcome", effect_sections.results(findings, request)),
        "lotteries": ("Each lottery", effect_sections.lotteries(findings, columns, request)),
        "warnings": ("Notes and warnings", notes),
        "flow": ("Who was analysed", sections.flow(findings, columns, level, complete)),
        "balance": ("Balance at baseline", sections.balance(findings, columns, level)),
        "counts": ("Counts on either side", sections.counts(findings, columns)),
        "estimate": ("At one score", effect_sections.at_a_score(findings, columns, request)),
        "window": ("The average in detail", effect_sections.window(findings, columns, request)),
        "take-up": (
            "Who took up the offer",
            effect_sections.take_up(findings, columns, request),
        ),
        "subgroups": ("Subgroups", effect_sections.subgroups(findings, request)),
        "sensitivity": ("Sensitivity at one score", effect_sections.sensitivity(findings)),
        "sources": ("Design and sources", _sources(columns, request, audit)),
    }
    applies = {
        "results": len(columns.outcomes) > 1,
        "lotteries": request.lotteries is not None,
        "window": columns.has_window,
        "take-up": "received" in columns.roles,
        "subgroups": request.by is not None,
    }
    order = [name for name in parts if applies.get(name, True) and name not in folded]
    return {
        name: Section(parts[name][0], tuple(parts[name][1]), folded=name in folded)
        for name in (*order, *folded)
    }


def _sources(columns: Columns, request: Request, audit: list[str]) -> Iterator[Block]:
    if columns.allocation.lottery is None:
        yield f"The design gave {rule_of(columns.allocation.design)}."
    yield from audit
    used: dict[str, Sequence[Any]] = {
        "score": [columns.x],
        "outcome": columns.outcomes,
        **{role: [column] for role, column in columns.roles.items()},
        "covariates": list(columns.covariates.values()),
        "strata": [] if columns.strata is None else [columns.strata],
        "by": [] if request.by is None else [request.by],
    }
    roles = (
        f"{k}: {', '.join(str(c.name) for c in given)}" for k, given in used.items() if given
    )
    versions = ", ".join(f"{name} {version}" for name, version in package_versions().items())
    yield Small(f"Columns. {'; '.join(roles)}.")
    yield Small(f"Options. {request.options}; stratified = {request.stratified}.")
    yield Small(f"Made on {datetime.now(UTC):%Y-%m-%d} with {versions}.")
