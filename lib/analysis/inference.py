"""From two arms' weights to an effect and its interval, by one path for every result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..inputs.checks import Floats
from ..inputs.messages import Note
from ..paper.lottery import Codes
from .covariates import Adjustment
from .fits import count_clusters
from .intervals import Interval, accepted, around
from .regression import Regression
from .results import Effect, Result
from .safeguards import Safeguards, guard_covariates, guard_outcome, guard_weights
from .strata import WithinStrata
from .study import Study
from .variance import influences

_CLEAR = 4  # standard errors, at which noise alone would not hide take-up
_NO_TAKE_UP = 1e-12


class MaxBias(NamedTuple):
    """The worst-case bias of the offer's effect on each."""

    outcome: float = 0.0
    take_up: float = 0.0


_UNBIASED = MaxBias()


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

    result: Result  # without its notes, to which a caller may add
    notes: list[Note]
    outcome: Sum
    max_bias: float
    ci_conventional: Interval


def infer(
    study: Study,
    regression: Regression,
    variance: str,
    level: float,
    *,
    max_bias: MaxBias = _UNBIASED,
    stated: bool = False,
    extend: Callable[[Floats, Floats], Floats] = lambda terms, column: terms,
) -> Inference:
    """Weigh the outcome and any take-up. `extend` may add to the terms of a sum's variance.

    A `stated` bound covers y − τ·received as a whole, so take-up adds no bias to it.
    """
    guards, cluster = guard_weights(regression, level), regression.cluster
    adjustment = None
    if study.covariates is not None:
        adjustment = Adjustment(study.covariates, regression)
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
    outcome = add_up(y, max_bias.outcome)
    guard_outcome(guards, regression, study.y, outcome.residuals)
    offer = _effect(outcome, guards)
    if study.received is None:
        effect, bias, take_up = offer, outcome.max_bias, None
        conventional = _effect(outcome.unbiased, guards).ci
        widened = guards.widen(effect.se)
        coupling, by_cluster = _for_combining(cluster, outcome, None)
    else:
        received = adjustment.apply(study.received) if adjustment else study.received
        taken = add_up(received, max_bias.take_up)
        take_up = _effect(taken, for_take_up)
        effect, bias, widened = _on_compliers(
            outcome, taken.unbiased if stated else taken, guards
        )
        conventional = _on_compliers(outcome.unbiased, taken.unbiased, guards)[0].ci
        coupling, by_cluster = _for_combining(cluster, outcome, taken)
        guards.notes += _take_up_notes(effect, take_up, offer)
    result = Result(
        effect=effect.effect,
        se=effect.se,
        ci=effect.ci,
        confidence_level=level,
        n_treated=regression.fits[0].rows.size,
        n_control=regression.fits[1].rows.size,
        n_clusters=None if cluster is None else count_clusters(cluster),
        n_strata=regression.n_strata,
        weight_share=regression.weight_share,
        variance=variance,
        design=study.design if study.lottery is None else study.designs,
        notes=(),
        take_up=take_up,
        intent_to_treat=None if take_up is None else offer,
        covariates=adjustment.used if adjustment else (),
        se_widened=widened if widened != effect.se else None,
        degrees_of_freedom=guards.degrees,
        _p_value=guards.p_value(outcome.value, outcome.se, outcome.max_bias),
        _coupling=coupling,
        _by_cluster=by_cluster,
    )
    return Inference(result, guards.notes, outcome, bias, conventional)


def _effect(total: Sum, guards: Safeguards) -> Effect:
    half = guards.half_width(guards.widen(total.se), total.max_bias)
    return Effect(total.value, total.se, around(total.value, half))


def _for_combining(
    cluster: Codes | None, outcome: Sum, taken: Sum | None
) -> tuple[float, Floats | tuple[()]]:
    """Return an estimate's coupling, for `pool`, and each cluster's term, for subgroups.

    The coupling is the covariance of its error, in SEs, with the log of its variance. For a
    sum, that is its skewness. A ratio's variance also falls as its divisor rises, and moves as
    much again through the ratio in its residuals.
    """
    terms, of_divisor = outcome.terms, np.zeros(1)
    if taken is not None:
        if abs(taken.value) < _NO_TAKE_UP:
            return 0.0, ()
        of_divisor = taken.terms / taken.value
        terms = (outcome.terms - outcome.value * of_divisor) / taken.value
    scaled = terms / (np.linalg.norm(terms) or 1.0)
    coupling = float(scaled @ (scaled * scaled - 4 * of_divisor))
    return coupling, () if cluster is None else scaled[: cluster.max() + 1]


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


def _take_up_notes(effect: Effect, take_up: Effect, offer: Effect) -> list[Note]:
    if np.isfinite(effect.ci.high):
        lowered = "The offer lowered take-up. Check the coding of received= and of treated=."
        return [Note(lowered)] if take_up.effect < 0 else []
    points = f"{100 * take_up.effect:z.0f} percentage points"
    note = f"Take-up is weak: the offer's effect on it, {points}, cannot be told from 0"
    if abs(take_up.effect) > _CLEAR * take_up.se:
        note += " if it may bend as sharply as the rule of thumb allows (see smoothness=)"
    note += ". So the interval for compliers is unbounded. Report the intent to treat"
    if not offer.ci.low <= 0 <= offer.ci.high:
        note += ", which is not 0: either the effect is large, or the offer works in other ways"
    return [Note(f"{note}.")]
