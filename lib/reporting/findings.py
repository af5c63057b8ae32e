"""Every estimate and check of a finished study, each run whether or not the others can be."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..analysis.estimation import average_effect, effect_curve, estimate
from ..analysis.results import AverageEffect, Estimate, Result
from ..inputs.messages import count, warn
from ..paper.design import chances, is_random
from . import audit
from .sensitivity import vary_bandwidth, vary_bounds
from .sorting import count_sides

_CURVE_POINTS = 11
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


def examine(
    columns: audit.Columns,
    baseline: dict[str, pd.Series],
    stratified: bool,
    options: dict[str, Any],
) -> Findings:
    """`options` are those of `estimate` that are not columns."""
    failures: dict[str, str] = {}
    notes: dict[str, list[str]] = {}

    def attempt(part: str, run: Callable[[], T], applies: object = True) -> T | None:
        if not applies:
            return None
        try:
            result, notes[part] = audit.listen(run)
        except ValueError as error:
            failures[part] = str(error)
            return None
        return result

    design, level = columns.design, options["confidence_level"]
    scores = columns.complete()[1].x
    data: dict[str, Any] = {"x": columns.x, "y": columns.y, "design": design, **columns.roles}
    refit = partial(estimate, **data, **options)
    average = partial(average_effect, **data, confidence_level=level, stratified=stratified)
    fit, mean = attempt("estimate", refit), attempt("average", average, design.radius)
    for part, result in {"estimate": fit, "average": mean}.items():
        if result:  # its notes hold advice, as well as warnings
            notes[part] = list(dict.fromkeys([*result.notes, *notes[part]]))
    curve = partial(_curve, columns, data | options)
    by_rule = not is_random(chances(design, scores)).all()

    def varied(part: str, vary: Callable[..., pd.DataFrame]) -> pd.DataFrame | None:
        return attempt(part, partial(vary, fit, refit), fit)

    return Findings(
        estimate=fit,
        average=mean,
        curve=attempt("curve", curve, design.radius),
        flow=attempt("flow", partial(audit.flow, columns, fit.bandwidth if fit else None)),
        attrition=attempt("attrition", partial(audit.attrition, columns, level, stratified)),
        balance=attempt(
            "balance", partial(audit.balance, columns, baseline, level, stratified), baseline
        ),
        counts=attempt("counts", partial(count_sides, columns), by_rule),
        by_bounds=varied("by_bounds", vary_bounds),
        by_bandwidth=varied("by_bandwidth", vary_bandwidth),
        failures=failures,
        notes=notes,
    )


def _curve(columns: audit.Columns, arguments: dict[str, Any]) -> pd.DataFrame:
    """Span the window as far as the analysed scores do, and skip any point with no fit."""
    scores = columns.followed().query("analysed")["x"]
    if scores.empty:  # so that the reason is the estimate's own
        return effect_curve(**arguments)
    ends = np.clip(columns.design.window, scores.min(), scores.max())
    points = np.unique(np.linspace(ends[0], ends[1], _CURVE_POINTS))
    curve = partial(effect_curve, **arguments)
    try:
        return curve(at=points)
    except ValueError:
        errors = {}
        for point in points:
            try:
                audit.listen(estimate, **arguments | {"at": point})
            except ValueError as error:
                errors[point] = error
        if not 0 < len(errors) < points.size:
            raise
    score, reason = next(iter(errors.items()))
    warn(f"It leaves out {count(len(errors), 'score')}, such as {score:.6g}. {reason}")
    return curve(at=np.setdiff1d(points, list(errors)))
