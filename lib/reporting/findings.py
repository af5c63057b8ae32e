"""Every estimate and check of a finished study, each run whether or not the others can be."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ..analysis.estimation import as_curve, average_over, estimate_at
from ..analysis.options import Options
from ..analysis.results import AverageEffect, Estimate, Result
from ..analysis.study import Study
from ..inputs.checks import Floats
from ..inputs.messages import count, warn
from .audit import attrition, balance, flow
from .columns import Columns, analyse, listen
from .each_lottery import each_lottery
from .outcomes import Outcome, losses_table, results_table
from .request import Request
from .sensitivity import vary_bandwidth, vary_bounds
from .sorting import count_every_side, has_lines
from .subgroups import Subgroups, compare_subgroups

CURVE_POINTS = 11
T = TypeVar("T")


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    """A part is None if it does not apply, or if `failures` says why it could not be run."""

    estimate: Estimate | None
    average: AverageEffect | None
    curve: pd.DataFrame | None
    flow: pd.DataFrame | None
    attrition: Result | None
    balance: pd.DataFrame | None
    counts: pd.DataFrame | None
    by_bounds: pd.DataFrame | None
    by_bandwidth: pd.DataFrame | None
    failures: dict[str, str]
    notes: dict[str, list[str]]
    # Old pickles lack the rest.
    subgroups: Subgroups | None = field(default=None, kw_only=True)
    results: pd.DataFrame | None = field(default=None, kw_only=True)
    losses: pd.DataFrame | None = field(default=None, kw_only=True)
    lotteries: pd.DataFrame | None = field(default=None, kw_only=True)
    _outcomes: Sequence[Outcome] = field(default=(), kw_only=True)  # those that have a result


def examine(columns: Columns, request: Request) -> Findings:
    failures: dict[str, str] = {}
    notes: dict[str, list[str]] = {}

    def attempt(
        part: str, run: Callable[[], T], applies: object = True, of: str = ""
    ) -> T | None:
        """Run one part. What it says of a further outcome begins with `of`."""
        if not applies:
            return None
        try:
            result, said = listen(run)
        except ValueError as error:
            failures[part] = f"{failures.get(part, '')} {of}{error}".lstrip()
            return None
        if part in ("estimate", "average", "results") and isinstance(result, Result):
            said = [*result.notes, *said]  # these hold advice, as well as warnings
        notes.setdefault(part, []).extend(of + note for note in dict.fromkeys(said))
        return result

    options, stratified, allocation = request.options, request.stratified, columns.allocation
    level, one_design = options.confidence_level, allocation.lottery is None
    fit = attempt("estimate", lambda: estimate_at(columns.study, options)[0], one_design)
    mean = attempt(
        "average", lambda: average_over(columns.study, level, stratified), columns.has_window
    )
    fits = {name: r for name, r in {"estimate": fit, "average": mean}.items() if r is not None}
    wanted = "average" if request.average else "estimate"
    target = wanted if wanted in fits else next(iter(fits), wanted)
    outcomes = [Outcome.of(columns.y.name, fits[target], columns.study)] if fits else []
    counted = attempt("flow", lambda: flow(columns, fit.bandwidth if fit else None))
    gap = attempt("attrition", lambda: attrition(columns, level, stratified))
    losses = {columns.y.name: (counted, gap)}

    def examine_further(own: Columns) -> None:
        of = f"For {own.y.name}: "
        result = attempt(
            "results", lambda: analyse(own.study, target, options, stratified), of=of
        )
        if result is not None:
            outcomes.append(Outcome.of(own.y.name, result, own.study))
        losses[own.y.name] = (
            attempt(
                "losses", lambda: flow(own, getattr(result, "bandwidth", None)), result, of
            ),
            attempt("losses", lambda: attrition(own, level, stratified), result, of),
        )

    for y in columns.outcomes[1:]:
        examine_further(columns.with_outcome(y))

    def varied(part: str, vary: Callable[..., pd.DataFrame]) -> pd.DataFrame | None:
        return attempt(part, lambda: vary(fit, columns, options), fit)

    def curve() -> pd.DataFrame:
        """Span the window as far as the analysed scores do."""
        study = columns.study
        low, high = np.clip(study.design.window, study.x.min(), study.x.max())
        warn(*study.notes)
        return curve_at(np.unique(np.linspace(low, high, CURVE_POINTS)), study, options)

    by, lotteries, baseline = request.by, request.lotteries, request.baseline
    return Findings(
        estimate=fit,
        average=mean,
        curve=attempt("curve", curve, one_design and columns.has_window),
        flow=counted,
        attrition=gap,
        balance=attempt(
            "balance", lambda: balance(columns, baseline, level, stratified), baseline
        ),
        counts=attempt(
            "counts",
            lambda: count_every_side(allocation, columns.clusters_of(allocation.rows)),
            has_lines(allocation),
        ),
        by_bounds=varied("by_bounds", vary_bounds),
        by_bandwidth=varied("by_bandwidth", vary_bandwidth),
        subgroups=None
        if by is None
        else attempt(
            "subgroups", lambda: compare_subgroups(columns, by, options, [*fits]), fits
        ),
        results=results_table([*losses], outcomes, "received" in columns.roles),
        losses=losses_table(losses),
        lotteries=None
        if lotteries is None
        else attempt(
            "lotteries", lambda: each_lottery(lotteries, columns, options, stratified), mean
        ),
        _outcomes=outcomes,
        failures=failures,
        notes=notes,
    )


def curve_at(points: Floats, study: Study, options: Options) -> pd.DataFrame:
    """Estimate the effect at each of these scores, and skip any that has no fit."""
    found, errors = [], []
    for point in points.tolist():
        try:
            found.append(estimate_at(study, replace(options, at=point)))
        except ValueError as error:
            errors.append((point, error))
    if errors:
        score, reason = errors[0]
        if not found:
            raise reason
        warn(f"It leaves out {count(len(errors), 'score')}, such as {score:.6g}. {reason}")
    return as_curve(found)
