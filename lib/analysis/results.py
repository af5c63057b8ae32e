"""What an analysis returns, and how it shows in a terminal, a notebook or a table."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from ..inputs.checks import Floats
from ..inputs.messages import listing, wrapped
from ..paper.design import Design
from .intervals import Interval

OPTIMAL = "optimal"


class PerArm(NamedTuple):
    treated: float
    control: float


class Effect(NamedTuple):
    """An effect of the offer, on take-up or on the outcome."""

    effect: float
    se: float
    ci: Interval


def format_number(value: float, like: Effect | Summary) -> str:
    """Write a number to the precision that the standard error of `like` supports."""
    scale = max(like.se, 1e-6 * abs(like.effect))
    if not 1e-6 < scale < 1e9:
        return f"{value:.4g}"
    return f"{value:z,.{max(0, 1 - math.floor(math.log10(scale)))}f}"


def format_p(p: float) -> str:
    return "below 0.001" if p < 0.001 else f"{p:.2g}"


def span(ci: tuple[float, float], like: Effect | Summary) -> str:
    if math.isinf(ci[1] - ci[0]):
        return "unbounded"
    return " to ".join(format_number(end, like) for end in ci)


def with_span(result: Effect | Summary, like: Effect | Summary) -> str:
    return f"{format_number(result.effect, like)} ({span(result.ci, like)})"


class Summary:
    """A result that shows as a titled list of facts, followed by its notes."""

    effect: float
    se: float
    ci: Interval
    notes: tuple[str, ...]

    def _title(self) -> str:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    @property
    def bias_of_interval(self) -> float:
        return getattr(self, "max_bias", 0.0)

    def format(self, value: float) -> str:
        """Write a number in the outcome's units, to the precision that the SE supports.

        Args:
            value: The number.

        Returns:
            The text.
        """
        return format_number(value, self)

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        table = [f"  {name:<{width}}  {value}" for name, value in rows]
        notes = [wrapped(f"Note: {note}") for note in self.notes]
        return "\n".join([self._title(), *table, *notes])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left;white-space:pre-line"'
        rows = "".join(
            f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(value)}</td></tr>"
            for name, value in [*self._rows(), *(("Note", n) for n in self.notes)]
        )
        head = f'<thead><tr><th colspan="2" {left}>{escape(self._title())}</th></tr></thead>'
        return f'<table class="dataframe summary">{head}<tbody>{rows}</tbody></table>'


# A field that was added after the first release has a default, so that old pickles load.
@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Summary):
    effect: float
    se: float
    ci: Interval
    confidence_level: float
    n_treated: int
    n_control: int
    n_clusters: int | None
    weight_share: float
    variance: str
    design: Design | dict[Any, Design] = field(hash=False)
    notes: tuple[str, ...]
    take_up: Effect | None = None
    intent_to_treat: Effect | None = None
    covariates: tuple[str, ...] = ()
    se_widened: float | None = None
    degrees_of_freedom: float = math.inf
    n_strata: int | None = None
    # For `pool`: the subjects described, and the coupling of `inference._for_combining`.
    _subjects: float | None = field(default=None, compare=False)
    _coupling: float = field(default=0.0, compare=False)
    _p_value: float = field(default=math.nan, compare=False)  # of the offer's effect
    # For subgroups: each cluster's term in the error, in standard errors.
    _by_cluster: Floats | tuple[()] = field(default=(), compare=False)

    @property
    def se_of_interval(self) -> float:
        return self.se if self.se_widened is None else self.se_widened

    def _details(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        clusters = f", {self.n_clusters:,} clusters" if self.n_clusters else ""
        whose = "on compliers" if self.take_up else "(treated - control)"
        rows = [
            (f"Effect {whose}", self.format(self.effect)),
            ("Standard error", f"{self.format(self.se)} ({self.variance}{clusters})"),
            (f"{100 * self.confidence_level:g}% interval", span(self.ci, self)),
        ]
        if (share := self.take_up) and (offer := self.intent_to_treat):
            rows.append(("Offer's effect on take-up", with_span(share, share)))
            rows.append(("Intent to treat", with_span(offer, offer)))
        rows += self._details()
        if self.covariates:
            rows.append(("Covariates", ", ".join(self.covariates)))
        design: object = self.design
        if isinstance(self.design, dict):
            design = f"one for each lottery: {listing(self.design, 6)}"
            groups = "groups, by lottery and any bands or strata"
        else:
            groups = "strata" if self.design.p else "groups, by band and any strata"
        if self.n_strata:
            rows.append(("Compared within", f"{self.n_strata:,} {groups}"))
        return [
            *rows,
            ("Subjects used", f"{self.n_treated:,} treated, {self.n_control:,} control"),
            ("Largest share of the weight", f"{100 * self.weight_share:.2g}%"),
            ("Design", str(design)),
        ]

    def to_frame(self) -> pd.DataFrame:
        """Lay the result out as a table.

        A pair takes two columns, and a feature that was not used takes none.

        Returns:
            A DataFrame with one row.
        """
        return flat_frame(self)


def flat_frame(result: Any) -> pd.DataFrame:
    row: dict[str, Any] = {}
    for part in fields(result):
        if part.compare and (value := getattr(result, part.name)) != part.default:
            row |= _columns(part.name, value)
    return pd.DataFrame([row | {"design": str(result.design), "notes": " ".join(result.notes)}])


def _columns(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Interval | PerArm | Effect):
        return {name: ", ".join(value) if isinstance(value, tuple) else value}
    parts = (_columns(f"{name}_{key}", part) for key, part in value._asdict().items())
    return {key: part for columns in parts for key, part in columns.items()}


@dataclass(frozen=True, repr=False, kw_only=True)
class Estimate(Result):
    """The effect at one score, as `estimate` returns it. Print it for a summary.

    Attributes:
        effect: Treated less control. With `received`, the effect on compliers.
        se: Its standard error.
        ci: The interval (low, high) that allows for bias.
        ci_conventional: The interval that ignores bias.
        max_bias: The largest bias that the smoothness bounds allow.
        bandwidth: The bandwidth, given or chosen. Optimal weights have none, so for them it
            is the distance beyond which every weight is 0.
        smoothness: The larger of the two arms' bounds on the second derivative.
        smoothness_by_arm: Both bounds. Pass it as `smoothness`, with the same `bandwidth`, to
            repeat a kernel's interval. With `received`, that repeats the intent to treat's
            alone: the rule of thumb also allows for bias in take-up, and a stated bound must
            cover that itself.
        effect_smoothness: The bound on the effect's second derivative, if it has one.
        rule_of_thumb: Whether the arms' bounds came from the data.
        n_treated: The treated subjects within the bandwidth.
        n_control: The controls within the bandwidth.
        n_on_threshold: The subjects whose score equals the threshold.
        weight_share: The largest single share of the sum of squared weights.
        levels: Each arm's fitted mean at the score `at`.
        slopes: Each arm's fitted slope.
        take_up: With `received`, the offer's effect on it: `.effect`, `.se` and `.ci`.
        intent_to_treat: With `received`, the offer's effect on the outcome, likewise.
        covariates: The names of the covariates that were used.
        se_widened: The larger standard error that the interval allows for, if a rare or
            skewed outcome, many covariates or partial take-up called for one.
        degrees_of_freedom: Of the interval's t distribution. Finite with few clusters.
        n_strata: With `strata`, the number of them among the rows used. Bands with several
            chances count as strata, and split any others.
        at: The score at which the effect was estimated.
        kernel: The name of the kernel, or "optimal".
        design: The `Design`.
        confidence_level: The coverage of the intervals.
        variance: The kind of standard error, such as "hc3".
        n_clusters: With `cluster`, the number of them among the rows used.
        notes: The warnings that the analysis raised, and its advice.

    In the book:
        The chapter "Bandwidths and intervals for a TBD".

    Example:
        >>> from lib import SCENARIOS, Design, estimate
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> result = estimate(x, y, design, treated=treated, bandwidth=0.25, smoothness=10)
        >>> result.format(result.effect), result.format(result.max_bias)
        ('1.328', '0.099')
        >>> result.to_frame()[["effect", "se", "n_treated", "n_control"]].round(2)
           effect    se  n_treated  n_control
        0    1.33  0.05        313        317
    """

    design: Design
    ci_conventional: Interval
    max_bias: float
    at: float
    bandwidth: float
    kernel: str
    smoothness: float
    smoothness_by_arm: PerArm
    rule_of_thumb: bool
    n_on_threshold: int
    levels: PerArm
    slopes: PerArm
    effect_smoothness: float | None = None

    def _title(self) -> str:
        return f"Effect at score {self.at:.10g}"

    def _details(self) -> list[tuple[str, str]]:
        treated, control = self.smoothness_by_arm
        source = "rule of thumb" if self.rule_of_thumb else "given"
        effect = (
            "" if self.effect_smoothness is None else f", {self.effect_smoothness:.3g} effect"
        )
        weights = ("Bandwidth", f"{self.bandwidth:.4g} ({self.kernel} kernel)")
        if self.kernel == OPTIMAL:
            weights = ("Weights", f"optimal, on scores within {self.bandwidth:.3g}")
        rows = [
            ("Worst-case bias, allowed for", self.format(self.max_bias)),
            ("Interval ignoring bias", span(self.ci_conventional, self)),
            ("Smoothness", f"{treated:.3g} treated, {control:.3g} control{effect} ({source})"),
            weights,
        ]
        if self.n_on_threshold and not self.design.radius:
            arm = "treated" if self.design.inclusive else "control"
            rows.append(("Scores on the threshold", f"{self.n_on_threshold:,} ({arm})"))
        return rows


@dataclass(frozen=True, repr=False, kw_only=True)
class AverageEffect(Result):
    """The average effect over the window, as `average_effect` returns it.

    It also has `confidence_level`, `variance`, `n_clusters`, `weight_share`, `take_up`,
    `intent_to_treat`, `covariates`, `se_widened`, `degrees_of_freedom` and `n_strata`, as
    `Estimate` does.

    Attributes:
        effect: Treated less control.
        se: Its standard error.
        ci: The interval (low, high).
        n_treated: The treated subjects in the window.
        n_control: The controls in the window.
        design: The design, or a dictionary with that of each lottery.
        notes: The warnings that the analysis raised, and its advice.

    In the book:
        The chapter "Bandwidths and intervals for a TBD".

    Example:
        >>> from lib import SCENARIOS, Design, average_effect
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> average_effect(x, y, design, treated=treated)
        Average effect over the window
          Effect (treated - control)   1.281
          Standard error               0.039 (hc3)
          95% interval                 1.204 to 1.359
          Window                       -0.25 to 0.25
          Subjects used                313 treated, 317 control
          Largest share of the weight  0.17%
          Design                       TBD: treat above 0, randomise within 0.25, p = 0.5
    """

    def _title(self) -> str:
        where = "lotteries" if isinstance(self.design, dict) else "window"
        return f"Average effect over the {where}"

    def _details(self) -> list[tuple[str, str]]:
        if isinstance(self.design, dict):
            return []
        low, high = self.design.window
        below = "below " if self.design.bands and math.isfinite(high) else ""
        return [("Window", f"{low:.10g} to {below}{high:.10g}")]
