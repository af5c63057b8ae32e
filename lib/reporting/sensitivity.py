"""The estimate again, under other bounds and at other bandwidths."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from ..analysis.estimation import estimate_at
from ..analysis.options import Options
from ..analysis.results import Estimate
from ..analysis.study import Study
from ..inputs.messages import warnings_in
from ..tuning.optimal import TRIANGULAR
from .columns import Columns


def vary_bounds(result: Estimate, columns: Columns, options: Options) -> pd.DataFrame:
    """Scale every bound. The weights are chosen afresh, unless a bandwidth was given."""
    (treated, control), effect = result.smoothness_by_arm, result.effect_smoothness
    bounded = effect is not None and math.isfinite(effect)
    enlarged = 1.0
    if result.take_up and result.rule_of_thumb and math.isfinite(result.max_bias):
        # A stated bound must also cover the bias that the rule allowed for take-up.
        offers = columns.with_outcome(columns.y, received=False).study
        of_outcome = estimate_at(offers, options).value.max_bias
        enlarged = (
            result.max_bias * abs(result.take_up.effect) / of_outcome if of_outcome else 1.0
        )

    def scaled(factor: float) -> dict[str, Any]:
        k = factor * enlarged
        of_effect = None if effect is None else k * effect
        return {"smoothness": (k * treated, k * control), "effect_smoothness": of_effect}

    cases = {"halved": scaled(0.5), "as reported": {}, "doubled": scaled(2), "× 4": scaled(4)}
    if bounded:
        cases["none on the effect"] = scaled(1) | {"effect_smoothness": None}
    if not result.rule_of_thumb:
        cases["rule of thumb"] = {"smoothness": None, "effect_smoothness": None}
    return _table(result, columns.study, options, cases)


def vary_bandwidth(result: Estimate, columns: Columns, options: Options) -> pd.DataFrame:
    """Scale the bandwidth. Optimal weights have none, so the triangular kernel stands in."""
    kernel, middle, h = {}, "as reported", result.bandwidth
    if options.kernel is None:
        kernel, middle = {"kernel": TRIANGULAR}, "its best"
        h = estimate_at(columns.study, replace(options, kernel=TRIANGULAR)).value.bandwidth
    cases: dict[str, dict[str, Any]] = {
        "halved": kernel | {"bandwidth": h / 2},
        middle: kernel,
        "doubled": kernel | {"bandwidth": 2 * h},
    }
    low, high = result.design.window
    to_edge = min(result.at - low, high - result.at)
    if 0 < to_edge < math.inf:
        cases["window only"] = kernel | {"bandwidth": to_edge}
    return _table(result, columns.study, options, cases)


def _table(
    result: Estimate, study: Study, options: Options, cases: dict[str, dict[str, Any]]
) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for changes in cases.values():
        try:
            fit, notes = (
                estimate_at(study, replace(options, **changes)) if changes else (result, [])
            )
        except ValueError as error:
            rows.append((*[math.nan] * 4, str(error)))
        else:
            unsaid = [text for text in warnings_in(notes) if text not in result.notes]
            gists = [text.split(". ")[0].rstrip(".") for text in unsaid]
            new = " ".join(f"{gist}." for gist in gists)
            rows.append((fit.bandwidth, fit.effect, *fit.ci, new))
    names = ["bandwidth", "effect", "ci_low", "ci_high", "note"]
    return pd.DataFrame(rows, pd.Index(list(cases), name="case"), names)
