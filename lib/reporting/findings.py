"""Every estimate and check of a finished study, each run whether or not the others can be."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar, overload

import numpy as np
import pandas as pd

from ..analysis.estimation import as_curve, average_over, estimate_at
from ..analysis.options import Options
from ..analysis.results import AverageEffect, Estimate, Result
from ..analysis.study import Study
from ..inputs.checks import Floats
from ..inputs.messages import Note, Noted, count, texts
from .audit import attrition, balance, flow
from .columns import Columns, analyse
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


@dataclass
class _Log:
    """What each part of a report had to say, and why any could not be computed."""

    failures: dict[str, str] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)

    @overload
    def attempt(self, part: str, run: Callable[[], Noted[T]], prefix: str = "") -> T | None: ...
    @overload
    def attempt(self, part: str, run: Callable[[], T], prefix: str = "") -> T | None: ...
    def attempt(self, part: str, run: Callable[[], Any], prefix: str = "") -> Any:
        """Run one part, and keep the notes that it returns, or that its result holds.

        A result's own notes include the study's. `prefix` names a further outcome.
        """
        try:
            value = run()
        except ValueError as error:
            self.failures[part] = f"{self.failures.get(part, '')} {prefix}{error}".lstrip()
            return None
        said = value.notes if isinstance(value, Result) else ()
        if isinstance(value, Noted):
            value, said = value.value, texts(value.notes)
        self.notes.setdefault(part, []).extend(prefix + text for text in dict.fromkeys(said))
        return value


def examine(columns: Columns, request: Request) -> Findings:
    options, stratified, allocation = request.options, request.stratified, columns.allocation
    level, by, lotteries, log = options.confidence_level, request.by, request.lotteries, _Log()
    fit: Estimate | None = None
    mean: AverageEffect | None = None
    if allocation.lottery is None:
        fit = log.attempt("estimate", lambda: estimate_at(columns.study, options).value)
    if columns.has_window:
        mean = log.attempt(
            "average", lambda: average_over(columns.study, level, stratified).value
        )
    fits = {name: r for name, r in {"estimate": fit, "average": mean}.items() if r is not None}
    wanted = "average" if request.average else "estimate"
    target = wanted if wanted in fits else next(iter(fits), wanted)
    outcomes = [Outcome.of(columns.y.name, fits[target], columns.study)] if fits else []
    counted = log.attempt("flow", lambda: flow(columns, fit.bandwidth if fit else None))
    gap = log.attempt("attrition", lambda: attrition(columns, level, stratified))
    losses = {columns.y.name: (counted, gap)}

    def examine_further(own: Columns) -> None:
        name, prefix = own.y.name, f"For {own.y.name}: "
        result = log.attempt(
            "results", lambda: analyse(own.study, target, options, stratified), prefix
        )
        if result is None:
            losses[name] = None, None
            return
        outcomes.append(Outcome.of(name, result, own.study))
        bandwidth = result.bandwidth if isinstance(result, Estimate) else None
        losses[name] = (
            log.attempt("losses", lambda: flow(own, bandwidth), prefix),
            log.attempt("losses", lambda: attrition(own, level, stratified), prefix),
        )

    for y in columns.outcomes[1:]:
        examine_further(columns.with_outcome(y))

    curve = at_baseline = counts = by_bounds = by_bandwidth = subgroups = by_lottery = None
    if allocation.lottery is None and columns.has_window:
        curve = log.attempt("curve", lambda: _across_the_window(columns.study, options))
    if baseline := request.baseline:
        at_baseline = log.attempt(
            "balance", lambda: balance(columns, baseline, level, stratified)
        )
    if has_lines(allocation):
        counts = log.attempt(
            "counts", lambda: count_every_side(allocation, columns.clusters_of(allocation.rows))
        )
    if fit is not None:
        by_bounds = log.attempt("by_bounds", partial(vary_bounds, fit, columns, options))
        by_bandwidth = log.attempt(
            "by_bandwidth", partial(vary_bandwidth, fit, columns, options)
        )
    if by is not None and fits:
        subgroups = log.attempt(
            "subgroups", partial(compare_subgroups, columns, by, options, [*fits])
        )
    if lotteries is not None and mean is not None:
        by_lottery = log.attempt(
            "lotteries", partial(each_lottery, lotteries, columns, options, stratified)
        )
    return Findings(
        estimate=fit,
        average=mean,
        curve=curve,
        flow=counted,
        attrition=gap,
        balance=at_baseline,
        counts=counts,
        by_bounds=by_bounds,
        by_bandwidth=by_bandwidth,
        subgroups=subgroups,
        results=results_table([*losses], outcomes, "received" in columns.roles),
        losses=losses_table(losses),
        lotteries=by_lottery,
        _outcomes=outcomes,
        failures=log.failures,
        notes=log.notes,
    )


def _across_the_window(study: Study, options: Options) -> Noted[pd.DataFrame]:
    """Estimate the effect along the window, as far as the analysed scores span it."""
    low, high = np.clip(study.design.window, study.x.min(), study.x.max())
    curve, notes = curve_at(np.unique(np.linspace(low, high, CURVE_POINTS)), study, options)
    return Noted(curve, [*study.notes, *notes])


def curve_at(points: Floats, study: Study, options: Options) -> Noted[pd.DataFrame]:
    """Estimate the effect at each of these scores, and skip any that has no fit."""
    estimates, errors = [], []
    for point in points.tolist():
        try:
            estimates.append(estimate_at(study, replace(options, at=point)))
        except ValueError as error:
            errors.append((point, error))
    if not errors:
        return as_curve(estimates)
    score, reason = errors[0]
    if not estimates:
        raise reason
    curve, notes = as_curve(estimates)
    skipped = f"It leaves out {count(len(errors), 'score')}, such as {score:.6g}. {reason}"
    return Noted(curve, [Note(skipped), *notes])
