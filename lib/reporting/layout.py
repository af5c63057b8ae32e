"""Which sections a report has, in what order, and which of its checks have failed."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from ..analysis.allocation import rule_of
from ..inputs.messages import warn
from ..records.recording import package_versions
from . import effect_sections, sections
from .answer import answer
from .columns import Columns
from .findings import Findings
from .page import Alarm, Block, Doubt, Section, Small
from .request import Request


def failed_checks(
    found: Findings, columns: Columns, request: Request, audit: list[str]
) -> list[Block]:
    """Return them all, and warn of those that mean that the table or the call is wrong."""
    # An estimate that was not asked for may fail, as at a threshold that an RCT has no use for.
    needed = ["results"] if request.average and found.average else ["estimate", "results"]
    needed += [] if columns.allocation.lottery is None else ["average"]
    broken = [b for b in (*audit, *sections.trouble(found, *needed)) if isinstance(b, Alarm)]
    warn(*broken)
    checked = ["average", "attrition", "losses", "balance", "counts", "subgroups"]
    return [*broken, *sections.trouble(found, *(p for p in checked if p not in needed))]


def default_title(columns: Columns, treatment: str) -> str:
    first, *further = (str(y.name) for y in columns.outcomes)
    of = "" if treatment == "the treatment" else f" of {treatment}"
    others = " and other outcomes" if further[1:] else "".join(f" and {n}" for n in further)
    return f"The effect{of} on {first}{others}"


def lay_out(
    found: Findings,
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
    notes = [*sections.cautions(found, in_view)] or ["The estimates raised no warning."]
    parts: dict[str, tuple[str, Iterable[Block]]] = {
        "reading": ("The answer", answer(found, columns, request, alarms, verdict)),
        "results": ("Every outcome", effect_sections.results(found, request)),
        "lotteries": ("Each lottery", effect_sections.lotteries(found, columns, request)),
        "warnings": ("Notes and warnings", notes),
        "flow": ("Who was analysed", sections.flow(found, columns, level, complete)),
        "balance": ("Balance at baseline", sections.balance(found, columns, level)),
        "counts": ("Counts on either side", sections.counts(found, columns)),
        "estimate": ("At one score", effect_sections.at_a_score(found, columns, request)),
        "window": ("The average in detail", effect_sections.window(found, columns, request)),
        "take-up": ("Who took up the offer", effect_sections.take_up(found, columns, request)),
        "subgroups": ("Subgroups", effect_sections.subgroups(found, request)),
        "sensitivity": ("Sensitivity at one score", effect_sections.sensitivity(found)),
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
