"""A finished study's checks, estimates and reading, on one page."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ..analysis.allocation import Designs, Lotteries, by_stratum
from ..analysis.options import Options
from ..files.tables import as_frame, one_column, some_columns
from ..inputs import checks
from ..inputs.checks import OneOrPair
from ..inputs.columns import convert
from ..inputs.messages import warn
from ..paper.design import Design
from ..paper.kernels import Kernel
from ..records.record import Record
from ..records.saving import check_target, save_together
from .chance_checks import check_chances
from .columns import Columns
from .findings import Findings, examine
from .layout import default_title, every_alarm, lay_out
from .lottery_checks import check_labels, check_repeats, check_shares
from .page import Alarm, Section, document, fragment, said_once
from .provenance import (
    as_records,
    check_designs,
    check_record,
    described,
    recorded_lotteries,
    recorded_strata,
)
from .request import Request, checked_designs, checked_outcomes

Names: TypeAlias = str | Iterable[str]
Records: TypeAlias = Record | str | Path | Sequence[Record | str | Path]


@dataclass(frozen=True, repr=False, eq=False)
class Report(Findings):
    """What `report` returns. It shows in a notebook, and `report["balance"]` shows one section.

    The sections are "reading" (the answer, and any failed check), "results" (with several
    outcomes), "lotteries" (with several), "warnings", "flow", "balance", "counts", "estimate",
    "window" (if there is one), "take-up" (with `received`), "subgroups" (with `by`),
    "sensitivity" and "sources". Each attribute below is None if it does not apply or could
    not be computed. All but `results` and `losses` are about the primary outcome.

    Attributes:
        results: A DataFrame with a row for each outcome, for the effect that the page opens
            with. It has the `control_mean`; the offer's `effect`, with its `se`, `ci_low`,
            `ci_high` and `p_value`; Holm's `p_adjusted`; and `n`, the subjects compared. With
            `received`, it also has `complier_effect`, `complier_ci_low` and `complier_ci_high`.
            A yes-or-no outcome is a share here. Where chances differed, the controls' mean is
            weighted to the mix of all the entrants. At a score, it is their fitted level.
        losses: For each outcome, the subjects lost from each arm, and the test of their gap.
        lotteries: With several, each one's design and counts, and the effect of its offers.
        estimate: The result of `estimate`.
        average: The result of `average_effect`.
        curve: The result of `effect_curve`.
        flow: The subjects assigned, lost and analysed, by place and arm.
        attrition: The effect of assignment on the chance of being lost, if any were.
        balance: Each baseline column's mean in each arm, and their difference in SDs.
        counts: The counts beside the threshold and the window's edges, with their tests.
        by_bounds: The estimate under other bounds on curvature.
        by_bandwidth: The estimate at other bandwidths.
        subgroups: With `by`, the effect in each subgroup: `.table` and `.p_equal`.
        failures: The reason for each of those attributes that could not be computed.
        notes: The warnings that each of them raised.
        alarms: The failed checks, in words.
        title: The page's heading.
        sections: The page's sections, by name.

    In the book:
        The chapter "Your own data".

    Example:
        >>> import pandas as pd
        >>> from lib import SCENARIOS, Design, report
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> table = pd.DataFrame({"score": x, "GPA": y, "offered": treated})
        >>> findings = report(table, design, score="score", outcome="GPA", treated="offered")
        >>> findings.alarms
        ()
        >>> findings.flow.loc["window", ["assigned", "analysed"]]
                 assigned  analysed
        arm
        both          630       630
        treated       313       313
        control       317       317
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
        """Write one HTML file that needs no other, in place of any file of that name.

        Args:
            path: A name that ends in .html or .htm.

        Returns:
            None.
        """
        path = Path(path).expanduser()
        checks.choice(path.suffix, "file type", (".html", ".htm"))
        page = document(self.sections.values(), self.title).encode(errors="replace")
        save_together({check_target(path, True): lambda draft: draft.write_bytes(page)}, True)


def report(
    table: pd.DataFrame,
    design: Designs | None = None,
    *,
    score: str,
    outcome: Names,
    treated: str | None = None,
    cluster: str | None = None,
    weights: str | None = None,
    received: str | None = None,
    covariates: Names | None = None,
    baseline: Names | None = None,
    record: Records | None = None,
    stratified: bool | None = None,
    title: str | None = None,
    bandwidth: float | None = None,
    kernel: str | Kernel = "triangular",
    at: float | None = None,
    variance: str = "hc3",
    smoothness: OneOrPair | None = None,
    effect_smoothness: float | None = None,
    confidence_level: float = 0.95,
    strata: Names | None = None,
    by: str | None = None,
    target: str = "threshold",
    treatment: str = "the treatment",
) -> Report:
    """Check a finished study, estimate its effect, and say what that shows.

    A check that cannot be run says why, and the rest still appear. Warnings go on the page.
    One is also raised if there is no estimate, if the table contradicts its record or its
    design, or if it seems to have several rows for one subject and no `cluster`. The share
    treated is checked against the design, overall and in each subgroup of `by`. So is a column
    of chances, such as `write_assignment` adds, and cohorts that had different chances are
    refused unless each has its design.

    Sites or cohorts with their own designs need `target="average"`, and are analysed as in
    `average_effect`. They share no one score, so the options for an effect at a score, such
    as `bandwidth`, are refused.

    Args:
        table: A pandas or Polars table of everyone who was assigned, including those whose
            outcome is missing.
        design: The design that assigned the treatment, or a dictionary with one for each
            label of `strata`. A label that spans several columns is a tuple, such as
            `("North", 2026)`. Further columns, and any strata of the records, divide the
            lotteries. Leave it out to use the records' designs.
        score: The name of the column of scores. `get_column` finds this and the other columns.
        outcome: One name or several. The first is the primary outcome. Each is analysed in
            all the rows that have it.
        treated: The column that says who was assigned to treatment. An RDD does not need it.
        cluster: The column of groups whose rows may be correlated.
        weights: The column of a survey's weights, or of the number of subjects behind each row.
        received: The column that says who took the treatment, for the effect on compliers.
        covariates: One name or several: columns to adjust for, and to check for balance.
        baseline: One name or several: columns to check for balance only.
        record: The lottery's record or its path. The design and the columns in use are
            checked against it. It supplies `treated`, `cluster`, `stratified` and `strata`
            where they are not given. A lone column of strata that is also a categorical
            covariate is left to act as that. For a table of several lotteries, give a list
            of their records, and each is named after its file. If they share one design they
            are batches of one lottery, and otherwise the arms are compared within each.
        stratified: As in `average_effect`. Without a record, the default is False.
        title: The page's heading.
        bandwidth: For the effect at a score. By default, the one with the least worst-case
            error.
        kernel: A name in `KERNELS`, a `Kernel`, or "optimal".
        at: The score at which to estimate the effect. By default, the threshold.
        variance: The kind of standard error at that score, as in `estimate`.
        smoothness: A bound on each arm's second derivative, or a pair, as in `estimate`.
        effect_smoothness: A bound on the effect's second derivative, likewise.
        confidence_level: The coverage of the intervals.
        strata: One name or several: the groups that each held a lottery. The estimates
            compare the arms within them. Pass `[]` to ignore those of the record.
        by: A column of subgroups, fixed before the assignment. Each is analysed as a study
            of its own, with the same options but for `stratified`. One that is too small is
            named, and left out of the test that their effects are equal.
        target: The effect that the page opens with, as in `plan`: "threshold" for the one at
            that score or at `at`, or "average". Choose it before you see the outcomes.
            With "average", what concerns a single score is folded away at the end.
        treatment: Its name in the page's sentences, such as "a scholarship".

    Returns:
        A `Report`. It shows in a notebook, `Report.save` writes it as a page, and its `results`
        are a table of the effects.

    In the book:
        The chapter "Your own data", and the page "A guide for programmes".

    Source:
        Holm (1979), for the adjusted p-values. The estimates are those of `estimate` and
        `average_effect`.

    Example:
        >>> import pandas as pd
        >>> from lib import SCENARIOS, Design, report
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> table = pd.DataFrame({"score": x, "GPA": y, "offered": treated})
        >>> findings = report(table, design, score="score", outcome="GPA", treated="offered")
        >>> findings.results[["effect", "ci_low", "ci_high"]].round(2)
                 effect  ci_low  ci_high
        outcome
        GPA        1.36    1.23     1.49
        >>> findings.save("report.html")
    """
    whole, records = as_frame(table), as_records(record)
    if first := records[0] if records else None:
        treated = first.treated if treated is None else treated
        cluster = first.cluster if cluster is None else cluster
        if stratified is None:
            stratified = all(batch.stratified for batch in records)
        elif any(batch.public_seed for batch in records):
            checks.in_blocks(stratified, "this record")
    stratified = stratified is not None and checks.flag(stratified, "stratified")
    average = checks.choice(target, "target", ("threshold", "average")) == "average"
    if not isinstance(treatment, str) or not treatment.strip():
        raise ValueError(
            f'treatment must be a name, such as "a scholarship"; got {treatment!r}.'
        )
    options = Options.check(
        kernel, bandwidth, smoothness, effect_smoothness, at, variance, confidence_level
    )
    designs = checked_designs(design, records, average, options)
    if (randomises := any(own.radius for own in designs)) and treated is None:
        raise ValueError(
            "This design randomises, so name the assignment's column with treated=."
        )

    from_records = design is None and len(set(designs)) > 1
    table, recorded = whole, None
    if len(records) > 1:
        recorded = recorded_lotteries(records, whole, needed=from_records)
        if from_records and not (known := recorded.codes >= 0).all():  # a check names the rest
            table, recorded = whole[known], recorded._replace(codes=recorded.codes[known])
    named = {"treated": treated, "cluster": cluster, "weights": weights, "received": received}
    roles = {k: one_column(table, v, k) for k, v in named.items() if v is not None}
    adjusted, x = _columns(table, covariates, "covariates"), one_column(table, score, "score")
    outcomes = checked_outcomes(table, outcome, average, options)
    layers = list(_columns(table, strata, "strata").values())
    groups = [convert(layer, "strata") for layer in layers]
    rule: Design | Lotteries = recorded if recorded and from_records else designs[0]
    if isinstance(design, Mapping):
        rule = by_stratum(design, groups)
    if first and randomises and (strata is None or isinstance(design, Mapping)):
        groups += [
            convert(layer, "strata") for layer in recorded_strata(first, table, adjusted)
        ]
    columns = Columns.of(rule, x, outcomes, roles, adjusted, groups)
    split = None if by is None else one_column(table, by, "by")
    later = [*outcomes, *(roles[role] for role in ("treated", "received") if role in roles)]
    if split is not None and split.name in [column.name for column in later]:
        raise ValueError(
            f"by={by!r} is the outcome or the treatment. Subgroups must be fixed before "
            "the assignment."
        )
    request = Request(
        baseline=adjusted | _columns(table, baseline, "baseline"),
        by=split,
        lotteries=rule if isinstance(rule, Lotteries) else recorded,
        average=average,
        stratified=stratified,
        options=options,
        treatment=treatment.strip(),
    )

    mismatches = list(check_designs(records, recorded, columns))
    audit = [*mismatches, *check_labels(columns), *check_record(records, whole, columns)]
    complete = bool(records) and not any(isinstance(line, Alarm) for line in audit)
    audit += [] if mismatches else check_chances(first, table, columns)
    audit += [*check_shares(columns, split), *check_repeats(table, columns)]
    draws = list(described(records))  # many would bury the verdict, so they follow it
    audit = [*audit, *draws] if len(records) > 1 else [*draws, *audit]
    findings = examine(columns, request)
    alarms, notes = every_alarm(findings, columns, request, audit)
    warn(*notes)
    return Report(
        **vars(findings),
        title=default_title(columns, request.treatment) if title is None else str(title),
        alarms=tuple(map(str, alarms)),
        sections=lay_out(findings, columns, request, audit, alarms, complete),
    )


def _columns(table: pd.DataFrame, names: Any, role: str) -> dict[str, pd.Series]:
    return {str(column.name): column for column in some_columns(table, names, role)}
