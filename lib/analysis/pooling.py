"""Several independent studies, each with its own design, as one weighted sum."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..inputs import checks
from ..inputs.checks import Floats
from ..inputs.messages import count, listing, warn
from .equality import is_testable, p_equal
from .intervals import Interval, around, student_half_width
from .results import Result, Summary, format_p, span, with_span

_RISKY_BIAS = 0.2  # standard errors; low, since small samples understate their skewness
_RISKY_VARIANCE = 1.25  # times the one reported; high, since HC3 errs large in small samples
_CLEAR = 3.0  # standard errors


@dataclass(frozen=True, repr=False, kw_only=True)
class Pooled(Summary):
    """A weighted mean of several studies' effects, as `pool` returns it.

    Attributes:
        effect: The weighted mean.
        se: Its standard error.
        max_bias: The weighted mean of the studies' worst-case biases.
        ci: The interval (low, high), which allows for that bias.
        studies: The results that were pooled, by name.
        weights: Their weights, in order, which sum to 1.
        confidence_level: The coverage of the interval.
        notes: The warnings that the studies or the pooling raised.

    In the book:
        The chapter "Schools and cohorts".

    Example:
        >>> from lib import SCENARIOS, Design, estimate, pool
        >>> results = {}
        >>> for year, design in {2025: Design(0, 0.25), 2026: Design(0, 0.4)}.items():
        ...     x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=year)
        ...     results[year] = estimate(x, y, design, treated=treated)
        >>> pool(results, weights="size").to_frame()[["effect", "se", "weight"]].round(2)
                effect    se  weight
        study
        2025      1.24  0.06     0.5
        2026      1.25  0.06     0.5
        pooled    1.24  0.04     1.0
    """

    effect: float
    se: float
    max_bias: float
    ci: Interval
    confidence_level: float
    studies: Mapping[Any, Result]
    weights: tuple[float, ...]
    notes: tuple[str, ...]

    @property
    def p_equal(self) -> float:
        """The p-value of the test that the studies' effects are equal.

        It is Cochran's Q, with the allowances that their intervals make for bias, widened
        errors and few clusters. It does not depend on the weights. Studies with an unbounded
        interval or no noise are left out, and it is NaN if fewer than two remain.
        """
        return p_equal(list(self.studies.values()))

    def _title(self) -> str:
        whose = " on compliers" if next(iter(self.studies.values())).take_up else ""
        return f"Pooled effect{whose}"

    def _rows(self) -> list[tuple[str, str]]:
        tested = sum(map(is_testable, self.studies.values()))
        among = "" if tested == len(self.studies) else f" ({tested} of the studies)"
        test = ("p-value for equal effects", format_p(self.p_equal) + among)
        return [
            ("Effect", self.format(self.effect)),
            ("Standard error", self.format(self.se)),
            (f"{100 * self.confidence_level:g}% interval", span(self.ci, self)),
            ("Worst-case bias, allowed for", self.format(self.max_bias)),
            *(
                (str(name), f"{with_span(r, self)}, weight {weight:.0%}")
                for (name, r), weight in zip(self.studies.items(), self.weights, strict=True)
            ),
            *([test] if tested > 1 else []),
        ]

    def to_frame(self) -> pd.DataFrame:
        """Put the studies side by side.

        Returns:
            A DataFrame with a row for each study, and then one for the pooled result.
        """
        results = [*self.studies.values(), self]
        rows = [
            (r.effect, r.se, r.bias_of_interval, *r.ci, weight)
            for r, weight in zip(results, [*self.weights, 1.0], strict=True)
        ]
        names = pd.Index([*self.studies, "pooled"], name="study", tupleize_cols=False)
        return pd.DataFrame(
            rows, names, ["effect", "se", "max_bias", "ci_low", "ci_high", "weight"]
        )


def pool(
    results: Iterable[Result] | Mapping[Any, Result],
    *,
    weights: str | ArrayLike | Mapping[Any, float] | None = None,
) -> Pooled:
    """Combine cohorts or sites that were analysed apart, and have no subject in common.

    The target is the weighted mean of their effects, which need not be equal. If you have
    their rows and want the average effect, prefer `average_effect` with a design for each.

    Args:
        results: Results of `estimate`, or of `average_effect`, in a list or by name.
        weights: "size", or one number for each result. They are scaled to sum to 1. The
            size is the number of subjects in the window for an average effect, and in the
            whole study for an effect at one score. Rows with `weights=` count as so many
            subjects. The default is inversely proportional to the variances. Those come
            from the outcomes and can mislead. A warning catches only some such cases, so
            prefer "size".

    Returns:
        A `Pooled`, with the `effect`, its standard error `se` and the interval `ci`.

    In the book:
        The chapter "Schools and cohorts".

    Example:
        >>> from lib import SCENARIOS, Design, estimate, pool
        >>> results = {}
        >>> for year, design in {2025: Design(0, 0.25), 2026: Design(0, 0.4)}.items():
        ...     x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=year)
        ...     results[year] = estimate(x, y, design, treated=treated)
        >>> pooled = pool(results, weights="size")
        >>> print(f"{pooled.effect:.2f}, from {pooled.ci.low:.2f} to {pooled.ci.high:.2f}")
        1.24, from 1.14 to 1.35
    """
    studies = _named(results)
    members = list(studies.values())
    ses = np.array([r.se_of_interval for r in members])
    share = _by_precision(ses) if weights is None else _given(weights, studies)
    share = share / share.sum()
    notes = []
    if len({(r.effect, r.se) for r in members}) < len(members):
        notes.append("One result seems to be given twice. Pooled studies must be independent.")
    if unbounded := [n for n, se in zip(studies, ses, strict=True) if np.isinf(se)]:
        outcome = "so is the pooled one" if share[np.isinf(ses)].any() else "it gets no weight"
        notes.append(
            f"The interval of {listing(unbounded)} is unbounded, and {outcome}. For an average "
            "over many sites, pass average_effect a design for each, with strata=. It divides "
            "by take-up only once, so one site with weak take-up cannot leave it unbounded."
        )
    if weights is None and (risks := _risks(members, share, ses)):
        notes.append(
            "The default weights come from the outcomes, and the pooled interval may miss too "
            f'often: {", and ".join(risks)}. Pass weights="size".'
        )
    warn(*notes)
    inherited = [f"{name}: {note}" for name, r in studies.items() for note in r.notes]
    used = share > 0
    effects, plain, biases, degrees = np.transpose(
        [(r.effect, r.se, r.bias_of_interval, r.degrees_of_freedom) for r in members]
    )[:, used]
    effect, bias = float(share[used] @ effects), float(share[used] @ biases)
    parts = (share[used] * ses[used]) ** 2
    level, ci = members[0].confidence_level, Interval(-np.inf, np.inf)
    if np.isfinite(parts).all():
        noisy = np.sum((parts / (parts.sum() or 1)) ** 2 / degrees)  # Satterthwaite's formula
        half = student_half_width(
            parts.sum() ** 0.5, bias, level, 1 / noisy if noisy else np.inf
        )
        ci = around(effect, float(half))
    return Pooled(
        effect=effect,
        se=float(np.linalg.norm(share[used] * plain)),
        max_bias=bias,
        ci=ci,
        confidence_level=level,
        studies=studies,
        weights=tuple(share.tolist()),
        notes=(*inherited, *notes),
    )


def _named(results: Any) -> dict[Any, Result]:
    if isinstance(results, Mapping | pd.Series):
        studies = dict(results.items())
    else:
        several = results if isinstance(results, Iterable) else [results]
        studies = {f"study {number}": r for number, r in enumerate(several, 1)}
    given = list(studies.values())
    if not given or not all(isinstance(r, Result) for r in given):
        raise ValueError("pool needs one or more results of estimate, or of average_effect.")
    must_agree: dict[str, set[Any]] = {
        "effects at a score with averages over a window": {type(r) for r in given},
        "effects on compliers with effects of the offer": {r.take_up is None for r in given},
        "confidence levels": {r.confidence_level for r in given},
    }
    for what, kinds in must_agree.items():
        if len(kinds) > 1:
            raise ValueError(f"The results mix {what}. Analyse every study in the same way.")
    return studies


def _by_precision(ses: Floats) -> Floats:
    if not ses.all():
        raise ValueError("A study has a standard error of 0, so give weights= yourself.")
    return (ses.min() / ses) ** 2 if np.isfinite(ses).any() else np.ones(ses.size)


def _risks(results: list[Result], share: Floats, ses: Floats) -> list[str]:
    """Say what goes wrong, to first order, because each weight is itself an estimate.

    A study whose SE moves with its error gets more weight when it errs one way. And one whose
    SE is small by luck gets too much.
    """
    used = (share > 0) & np.isfinite(ses)
    rows = [(r.effect, r.se, r._coupling, _degrees(r), _size(r)) for r in results]
    effect, se, coupling, degrees, size = np.transpose(rows)[:, used]
    sway, risks = (share * (1 - share))[used], []
    # The studies share their mean coupling, since the heaviest have missed their long tails.
    bias = abs(coupling.sum()) / max(used.sum(), 1) * (sway @ se)
    pooled_se = np.linalg.norm(share[used] * ses[used])
    if bias > _RISKY_BIAS * pooled_se:
        risks.append(
            "a study's weight moves with its error, through a skewed outcome or partial take-up"
        )
    if 1 + 4 * sway @ (1 / degrees) > _RISKY_VARIANCE:
        risks.append("the studies are so small that their standard errors owe much to luck")
    tilt = share[used] - size / size.sum()
    if abs(tilt @ effect) > max(pooled_se, _CLEAR * np.linalg.norm(tilt * ses[used])):
        risks.append("the more precise studies have other effects than the rest")
    return risks


def _size(result: Result) -> float:
    return result._subjects or result.n_treated + result.n_control  # old pickles lack the first


def _degrees(result: Result) -> float:
    """Return roughly the degrees of freedom of a result's variance."""
    units = result.n_clusters or result.n_treated + result.n_control
    return min(result.degrees_of_freedom, max(units - (result.n_strata or 0) - 2, 1))


def _given(weights: Any, studies: dict[Any, Result]) -> Floats:
    if isinstance(weights, str):
        checks.choice(weights, "weights", ["size"])
        return np.array([_size(result) for result in studies.values()], float)
    names = list(studies)
    if isinstance(weights, pd.Series) and set(weights.index) == set(names):
        weights = weights.to_dict()
    if isinstance(weights, Mapping):
        if set(weights) != set(names):
            raise ValueError(
                f"weights has {listing(weights)}, and the results {listing(names)}."
            )
        weights = [weights[name] for name in names]
    values = checks.array(weights, "weights", "a finite number, zero or more")
    if values.shape != (len(names),) or not values.any():
        raise ValueError(f"weights must be {count(len(names), 'number')}, and not all 0.")
    return values
