"""From two arms' weights to an effect and its interval, by one path for every result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..inputs.checks import Floats
from ..paper.lottery import Codes
from .covariates import Adjustment
from .fits import count_clusters
from .intervals import Interval, accepted, around
from .regression import Regression
from .results import Effect
from .safeguards import Safeguards, guard_covariates, guard_outcome, guard_weights
from .strata import WithinStrata
from .study import Study
from .variance import influences

_CLEAR = 4  # standard errors, at which noise alone would not hide take-up
_NO_TAKE_UP = 1e-12


@dataclass(frozen=True)
class Sum:
    """The weighted sum of one column, and the terms whose squares add up to its variance."""

    column: Floats
    residuals: Floats
    value: float
    terms: Floats
    max_bias: float

    @property
    def se(self) -> float:
        return float(np.linalg.norm(self.terms))

    @property
    def unbiased(self) -> "Sum":
        return replace(self, max_bias=0.0)


@dataclass(frozen=True)
class Inference:
    """What every kind of result holds, and the extras that an estimate at a score adds."""

    fields: dict[str, Any]
    notes: list[str]
    outcome: Sum
    max_bias: float
    ci_conventional: Interval


def infer(
    study: Study,
    regression: Regression,
    variance: str,
    level: float,
    *,
    max_bias: tuple[float, float] = (0.0, 0.0),
    stated: bool = False,
    extend: Callable[[Floats, Floats], Floats] = lambda terms, column: terms,
) -> Inference:
    """`max_bias` is for the outcome and for take-up, and `extend` may add to a sum's terms.

    A `stated` bound covers y − τ·received as a whole, so take-up adds no bias to it.
    """
    guards, cluster = guard_weights(regression, level), regression.cluster
    fields: dict[str, Any] = {
        "confidence_level": level,
        "variance": variance,
        "n_treated": regression.fits[0].rows.size,
        "n_control": regression.fits[1].rows.size,
        "n_clusters": None if cluster is None else count_clusters(cluster),
        "n_strata": regression.n_strata,
        "weight_share": regression.weight_share,
        "design": study.design if study.lottery is None else study.designs,
        "degrees_of_freedom": guards.degrees,
    }
    adjustment = None
    if study.covariates is not None:
        adjustment = Adjustment(study.covariates, regression)
        fields["covariates"] = adjustment.used
        guard_covariates(guards, adjustment)

    y = adjustment.apply(study.y) if adjustment else study.y
    if isinstance(regression, WithinStrata):
        residuals = regression.residuals(y[regression.rows])
        regression = regression.allowing_for_noise(residuals, study.sizes_of(regression.rows))

    def add_up(column: Floats, bias: float) -> Sum:
        values = column[regression.rows]
        residuals = regression.residuals(values)
        terms = extend(influences(regression, residuals, variance), column)
        return Sum(column, residuals, regression.effect(values), terms, bias)

    for_take_up = replace(guards)
    outcome = add_up(y, max_bias[0])
    guard_outcome(guards, regression, study.y, outcome.residuals)
    offer = _effect(outcome, guards)
    fields["_p_value"] = guards.p_value(outcome.value, outcome.se, outcome.max_bias)
    if study.received is None:
        effect, bias = offer, outcome.max_bias
        conventional = _effect(outcome.unbiased, guards).ci
        widened = guards.widen(effect.se)
        fields |= _traits(cluster, outcome.terms)
    else:
        received = adjustment.apply(study.received) if adjustment else study.received
        taken = add_up(received, max_bias[1])
        take_up = _effect(taken, for_take_up)
        fields |= {"intent_to_treat": offer, "take_up": take_up}
        if abs(taken.value) >= _NO_TAKE_UP:
            of_taken = taken.terms / taken.value
            of_ratio = (outcome.terms - outcome.value * of_taken) / taken.value
            fields |= _traits(cluster, of_ratio, of_taken)
        effect, bias, widened = _on_compliers(
            outcome, taken.unbiased if stated else taken, guards
        )
        conventional = _on_compliers(outcome.unbiased, taken.unbiased, guards)[0].ci
        guards.notes += _take_up_notes(effect, take_up, offer)
    fields |= effect._asdict() | {"se_widened": widened if widened != effect.se else None}
    return Inference(fields, guards.notes, outcome, bias, conventional)


def _effect(total: Sum, guards: Safeguards) -> Effect:
    half = guards.half_width(guards.widen(total.se), total.max_bias)
    return Effect(total.value, total.se, around(total.value, half))


def _traits(
    cluster: Codes | None, terms: Floats, of_divisor: Floats | None = None
) -> dict[str, Any]:
    """Return what it takes to combine an estimate with others, or to compare them.

    The coupling is the covariance of its error, in SEs, with the log of its variance. For a
    sum, that is its skewness. A ratio's variance also falls as its divisor rises, and moves as
    much again through the ratio in its residuals.
    """
    scaled = terms / (np.linalg.norm(terms) or 1.0)
    coupling = scaled @ (scaled * scaled - (0 if of_divisor is None else 4 * of_divisor))
    by_cluster = () if cluster is None else scaled[: cluster.max() + 1]
    return {"_coupling": float(coupling), "_by_cluster": by_cluster}


def _on_compliers(outcome: Sum, taken: Sum, guards: Safeguards) -> tuple[Effect, float, float]:
    """Return the ratio's effect, worst-case bias, and the standard error that its set implies.

    The set keeps each τ at which the interval for y − τ·received holds 0 (Noack and Rothe
    2024). It never divides by the take-up, so it stays valid when that is weak.
    """
    everything = Interval(-np.inf, np.inf)
    if abs(taken.value) < _NO_TAKE_UP:
        return Effect(np.nan, np.inf, everything), np.inf, np.inf
    ratio, share = outcome.value / taken.value, abs(taken.value)
    left = outcome.terms - ratio * taken.terms
    squares = left @ left, left @ taken.terms, taken.terms @ taken.terms

    def excess(tau: float) -> float:
        gap = tau - ratio
        se = max(float(squares[0] - 2 * gap * squares[1] + gap**2 * squares[2]), 0.0) ** 0.5
        bias = outcome.max_bias + abs(tau) * taken.max_bias
        return guards.half_width(guards.widen(se), bias) - abs(gap) * share

    se = float(np.sqrt(squares[0])) / share
    bias = (outcome.max_bias + abs(ratio) * taken.max_bias) / share
    if guards.half_width(guards.factor * taken.se, taken.max_bias) >= share:
        return Effect(ratio, se, everything), bias, np.inf
    symmetric = excess(ratio) / share
    ci = accepted(excess, ratio, symmetric)
    stretch = max(ratio - ci.low, ci.high - ratio) / symmetric if symmetric else 1.0
    return Effect(ratio, se, ci), bias, guards.widen(se * share) / share * stretch


def _take_up_notes(effect: Effect, take_up: Effect, offer: Effect) -> list[str]:
    if np.isfinite(effect.ci.high):
        lowered = "The offer lowered take-up. Check the coding of received= and of treated=."
        return [lowered] if take_up.effect < 0 else []
    points = f"{100 * take_up.effect:z.0f} percentage points"
    note = f"Take-up is weak: the offer's effect on it, {points}, cannot be told from 0"
    if abs(take_up.effect) > _CLEAR * take_up.se:
        note += " if it may bend as sharply as the rule of thumb allows (see smoothness=)"
    note += ". So the interval for compliers is unbounded. Report the intent to treat"
    if not offer.ci.low <= 0 <= offer.ci.high:
        note += ", which is not 0: either the effect is large, or the offer works in other ways"
    return [f"{note}."]
