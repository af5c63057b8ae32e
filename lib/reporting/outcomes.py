"""The effect on each outcome of a study, and who was lost from each: a funder's table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.averaging import arm_means
from ..analysis.estimation import estimate_at
from ..analysis.intervals import Interval
from ..analysis.options import Options
from ..analysis.results import Effect, Estimate, PerArm, Result, format_number
from ..analysis.study import Study
from ..inputs.checks import Floats
from ..paper.weights import ARMS
from .audit import is_clear, outcome_means

_RESULTS = ["control_mean", "effect", "se", "ci_low", "ci_high", "p_value", "p_adjusted", "n"]
_COMPLIERS = ["complier_effect", "complier_ci_low", "complier_ci_high"]


@dataclass(frozen=True)
class Outcome:
    """One outcome's result. On the page, a yes-or-no outcome is in percentage points."""

    name: Any
    fit: Result
    control_mean: float
    yes_or_no: bool

    @classmethod
    def of(cls, name: object, fit: Result, study: Study) -> "Outcome":
        control = outcome_means(fit, study).control
        yes_or_no = bool(np.isin(study.y, (0, 1)).all())  # a fitted line may leave that range
        return cls(name, fit, np.clip(control, 0, 1) if yes_or_no else control, yes_or_no)

    @property
    def scale(self) -> int:
        return 100 if self.yes_or_no else 1

    @property
    def unit(self) -> str:
        return " percentage points" if self.yes_or_no else ""

    @property
    def control(self) -> float:
        return self.scale * self.control_mean

    @property
    def offer(self) -> Effect:
        return self.scaled(self.fit.intent_to_treat or self.fit)

    def scaled(self, fit: Effect | Result) -> Effect:
        k = self.scale
        return Effect(k * fit.effect, k * fit.se, Interval(k * fit.ci.low, k * fit.ci.high))

    def level(self, mean: float) -> str:
        """Write a mean that has been scaled."""
        number = format_number(mean, self.offer)
        return f"{number}%" if self.yes_or_no else number


def results_table(
    names: Sequence[Any], outcomes: Sequence[Outcome], with_compliers: bool
) -> pd.DataFrame:
    """Give each name a row, which is empty if it has no result."""
    rows = {}
    for outcome in outcomes:
        fit, offer = outcome.fit, outcome.fit.intent_to_treat or outcome.fit
        row = [outcome.control_mean, offer.effect, offer.se, *offer.ci, fit._p_value, np.nan]
        rows[outcome.name] = [*row, fit.n_treated + fit.n_control, fit.effect, *fit.ci]
    empty = [np.nan] * len(_RESULTS + _COMPLIERS)
    index = pd.Index(names, name="outcome", tupleize_cols=False)
    table = pd.DataFrame(
        [rows.get(name, empty) for name in names], index, _RESULTS + _COMPLIERS
    )
    table["p_adjusted"] = holm(table["p_value"].to_numpy())
    table["n"] = table["n"].fillna(0).astype(int)
    return table if with_compliers else table[_RESULTS].copy()


def holm(p: Floats) -> Floats:
    """Multiply the least of k p-values by k, the next by k - 1, and so on, keeping their order.

    A missing one stays missing, but counts in k: it was a chance to find an effect.
    """
    order, adjusted = np.argsort(p), np.empty(p.size)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(p.size, 0, -1))
    return np.minimum(adjusted, 1)


def losses_table(checks: dict[Any, tuple[pd.DataFrame | None, Result | None]]) -> pd.DataFrame:
    """Join each outcome's flow, where the arms are compared, to its test of attrition.

    The first outcome is tested by itself, so that naming more cannot hide its losses. The
    others share one chance of a false alarm.
    """
    rows = []
    for k, (flow, gap) in enumerate(checks.values()):
        row: dict[str, Any] = {"alarm": False}
        if flow is not None:
            for arm, counts in zip(ARMS, flow[-2:].to_dict("records"), strict=True):
                row[f"{arm}_lost"] = counts["assigned"] - counts["analysed"]
                row[f"{arm}_share"] = counts["lost"]
        if gap is not None:
            row |= {"difference": gap.effect, "ci_low": gap.ci.low, "ci_high": gap.ci.high}
            row["alarm"] = is_clear(gap, len(checks) - 1 if k else 1)
        rows.append(row)
    names = ["treated_lost", "treated_share", "control_lost", "control_share", "difference"]
    index = pd.Index(list(checks), name="outcome", tupleize_cols=False)
    return pd.DataFrame(rows, index, [*names, "ci_low", "ci_high", "alarm"])


def take_up_near(fit: Estimate, study: Study) -> Estimate:
    """Fit a line to take-up in each arm, over the scores that the estimate uses."""
    options = Options.check(bandwidth=fit.bandwidth, at=fit.at, smoothness=0)
    return estimate_at(study.of_take_up, options).value


def take_up_by_arm(fit: Result, study: Study) -> PerArm:
    """Return the share of each arm who took the treatment, where the effect is estimated."""
    assert study.received is not None
    if isinstance(fit, Estimate):
        return PerArm(*np.clip(take_up_near(fit, study).levels, 0, 1))
    return arm_means(study, study.received)
