"""A finished study's checks, estimates and reading, on one page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.agreement import check_randomised
from ..analysis.options import Options
from ..files.tables import as_frame, one_column, some_columns
from ..inputs import checks
from ..inputs.columns import combined_strata
from ..inputs.messages import warn
from ..paper.design import Design, check_design
from ..paper.kernels import Kernel
from ..records.record import Record
from ..records.recording import package_versions
from ..records.saving import check_target, save_together
from . import sections
from .answer import answer
from .audit import Columns, listen
from .findings import Findings, examine
from .lottery_checks import check_repeats, check_shares
from .page import Alarm, Block, Section, Small, document, fragment, said_once
from .provenance import as_records, check_chances, check_record, recorded_strata


@dataclass(frozen=True, repr=False, eq=False)
class Report(Findings):
    """What `report` returns. It shows in a notebook, and `report["balance"]` shows one section.

    The sections are "reading" (the answer, and any failed check), "warnings", "flow",
    "balance", "counts", "estimate", "window" (if there is one), "take-up" (with `received`),
    "subgroups" (with `by`), "sensitivity" and "sources". Each attribute below is None if it
    does not apply or could not be computed.

    Attributes:
        estimate: The result of `estimate`.
        average: The result of `average_effect`.
        curve: The result of `effect_curve`.
        flow: The subjects assigned, lost and analysed, by place and arm.
        attrition: The effect of assignment on the chance of being lost, if any were.
        balance: Each baseline column's difference between the arms, in SDs.
        counts: The counts beside the threshold and the window's edges, with their tests.
        by_bounds: The estimate under other bounds on curvature.
        by_bandwidth: The estimate at other bandwidths.
        subgroups: With `by`, the effect in each subgroup: `.table` and `.p_equal`.
        failures: The reason for each of those attributes that could not be computed.
        notes: The warnings that each of them raised.
        alarms: The failed checks, in words.
    """

    title: str
    alarms: tuple[str, ...]
    sections: dict[str, Section]

    def __getitem__(self, name: str) -> Section:
        return self.sections[checks.choice(name, "section", self.sections)]

    def __repr__(self) -> str:
        return "\n\n".join([self.title, *map(repr, said_once(self.sections.values()))])

    def _repr_html_(self) -> str:
        return fragment(self.sections.values(), self.title)

    def save(self, path: str | Path) -> None:
        """Write one HTML file that needs no other, in place of any file of that name."""
        path = Path(path).expanduser()
        checks.choice(path.suffix, "file type", (".html", ".htm"))
        page = document(self.sections.values(), self.title).encode(errors="replace")
        save_together({check_target(path, True): lambda draft: draft.write_bytes(page)}, True)


def report(
    table: pd.DataFrame,
    design: Design,
    *,
    score: str,
    outcome: str,
    treated: str | None = None,
    cluster: str | None = None,
    weights: str | None = None,
    received: str | None = None,
    covariates: str | Iterable[str] | None = None,
    baseline: str | Iterable[str] | None = None,
    record: Record | str | Path | Sequence[Record | str | Path] | None = None,
    stratified: bool | None = None,
    title: str | None = None,
    bandwidth: float | None = None,
    kernel: str | Kernel = "triangular",
    at: float | None = None,
    variance: str = "hc3",
    smoothness: float | tuple[float, float] | None = None,
    effect_smoothness: float | None = None,
    confidence_level: float = 0.95,
    strata: str | Iterable[str] | None = None,
    by: str | None = None,
    target: str = "threshold",
) -> Report:
    """Check a finished study, estimate its effect, and say what that shows.

    A check that cannot be run says why, and the rest still appear. Warnings go on the page.
    One is also raised if there is no estimate, if the table contradicts its record or its
    design, or if it seems to have several rows for one subject and no `cluster`. The share
    treated is checked against the design, overall and in each subgroup of `by`. So is a column
    of chances, such as `write_assignment` adds, and cohorts that had different chances are
    refused: see `pool`.

    Args:
        table: A pandas or Polars table of everyone who was assigned, with or without outcomes.
        design: The design that assigned the treatment.
        score: A column's name, as `get_column` finds it. So are `outcome`, `treated`,
            `cluster`, `weights` and `received`, whose roles are those in `estimate`.
        covariates: One name or several: columns to adjust for, and to check for balance.
        baseline: One name or several: columns to check for balance only.
        strata: One name or several: the groups that each held a lottery. The estimates
            compare the arms within them. Pass `[]` to ignore those of the record.
        by: A column of subgroups, fixed before the assignment. Each is analysed as a study
            of its own, with the same options but for `stratified`. One that is too small is
            named, and left out of the test that their effects are equal.
        record: The lottery's record or its path. The design and the columns in use are
            checked against it. It supplies `treated`, `cluster`, `stratified` and `strata`
            where they are not given. A lone column of strata that is also a categorical
            covariate is left to act as that. For a table of several batches with one design,
            give a list of their records.
        target: The effect that the page opens with, as in `plan`: "threshold" for the one at
            that score or at `at`, or "average". Choose it before you see the outcomes.
        stratified: As in `average_effect`. Without a record, the default is False.
        title: The page's heading.
        kernel: As in `estimate`, and so are the remaining options.
    """
    table, design = as_frame(table), check_design(design)
    records = as_records(record)
    if first := records[0] if records else None:
        treated = first.treated if treated is None else treated
        cluster = first.cluster if cluster is None else cluster
        if stratified is None:
            stratified = all(batch.stratified for batch in records)
        elif any(batch.public_seed for batch in records):
            checks.in_blocks(stratified, "this record")
    average = checks.choice(target, "target", ("threshold", "average")) == "average"
    if average:
        check_randomised(design, 'the average that target="average" asks for')
    if treated is None and design.radius:
        raise ValueError(
            "This design randomises, so name the assignment's column with treated=."
        )
    stratified = stratified is not None and checks.flag(stratified, "stratified")
    options = Options.check(
        kernel, bandwidth, smoothness, effect_smoothness, at, variance, confidence_level
    )
    named = {"treated": treated, "cluster": cluster, "weights": weights, "received": received}
    roles: dict[str, Any] = {
        k: one_column(table, v, k) for k, v in named.items() if v is not None
    }
    used = [f"{role}: {column.name}" for role, column in roles.items()]
    if adjusted := _columns(table, covariates, "covariates"):
        roles["covariates"] = adjusted
        used.append(f"covariates: {', '.join(adjusted)}")
    x, y = one_column(table, score, "score"), one_column(table, outcome, "outcome")
    groups = list(_columns(table, strata, "strata").values())
    if strata is None and first is not None and design.radius:
        groups = recorded_strata(first, table, adjusted)
    doubts: list[str] = []
    if groups:
        roles["strata"], doubts = listen(combined_strata, groups)
        used.append(f"strata: {roles['strata'].name}")
    split = None if by is None else one_column(table, by, "by")
    if split is not None:
        if split.name in [
            y.name,
            *(roles[r].name for r in ("treated", "received") if r in roles),
        ]:
            raise ValueError(
                f"by={by!r} is the outcome or the treatment. Subgroups must be fixed before "
                "the assignment."
            )
        used.append(f"by: {split.name}")
    columns = Columns(design, x, y, roles)
    audit = list(check_record(records, table, columns))
    complete = bool(records) and not any(isinstance(line, Alarm) for line in audit)
    audit += check_chances(first, table, columns)
    audit += [*check_shares(columns, split), *check_repeats(table, columns)]
    found = examine(
        columns, adjusted | _columns(table, baseline, "baseline"), split, stratified, options
    )
    if doubts:
        found.notes["estimate"] = [*doubts, *found.notes.get("estimate", ())]

    # An estimate that was not asked for may fail, as at a threshold that an RCT has no use for.
    unmet = [] if average and found.average else sections.trouble(found, "estimate")
    broken = [b for b in (*audit, *unmet) if isinstance(b, Alarm)]
    warn(*broken)
    alarms = [
        *broken,
        *sections.trouble(found, "average", "attrition", "balance", "counts", "subgroups"),
    ]
    versions = ", ".join(f"{name} {version}" for name, version in package_versions().items())
    sources = [
        f"{design}.",
        *audit,
        Small(f"Columns. {'; '.join([f'score: {x.name}', f'outcome: {y.name}', *used])}."),
        Small(f"Options. {options}; stratified = {stratified}."),
        Small(f"Made on {datetime.now(UTC):%Y-%m-%d} with {versions}."),
    ]
    level = options.confidence_level
    parts: dict[str, tuple[str, Iterable[Block]]] = {
        "reading": ("The answer", answer(found, columns, average, alarms)),
        "warnings": ("Notes and warnings", sections.cautions(found)),
        "flow": ("Who was analysed", sections.flow(found, columns, complete)),
        "balance": ("Balance at baseline", sections.balance(found, columns, level)),
        "counts": ("Counts on either side", sections.counts(found, columns)),
        "estimate": ("At one score", sections.estimates(found, columns)),
        "window": ("Across the window", sections.window(found, columns)),
        "take-up": ("Take-up: the first stage", sections.first_stage(found, columns)),
        "subgroups": ("Subgroups", sections.subgroups(found, level)),
        "sensitivity": ("Sensitivity", sections.sensitivity(found)),
        "sources": ("Design and sources", sources),
    }
    absent = {"window": not design.radius, "take-up": received is None, "subgroups": by is None}
    return Report(
        **vars(found),
        title=f"The effect on {y.name}" if title is None else str(title),
        alarms=tuple(map(str, alarms)),
        sections={
            name: Section(heading, tuple(blocks))
            for name, (heading, blocks) in parts.items()
            if not absent.get(name)
        },
    )


def _columns(table: pd.DataFrame, names: Any, role: str) -> dict[str, pd.Series]:
    return {str(column.name): column for column in some_columns(table, names, role)}
