"""Where the normal approximation fails: what is done about it, and what the reader is told."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtr

from ..inputs.checks import Floats
from ..inputs.messages import Note, count, listing
from ..tuning.bins import falls_short
from .covariates import Adjustment
from .fits import ArmFit
from .intervals import student_half_width
from .options import Options
from .regression import Regression

_HEAVY_SHARE = 0.1
_FEW_CLUSTERS, _FEW_DEGREES = 20, 8
_FEW_EVENTS, _RARE_EVENTS, _ADDED_EVENTS = 5, 10, 2
_SKEWED = 2.0  # the skewness of an exponential distribution
_SHORTFALL = 0.01  # of two-sided coverage, below which skewness is left alone
_BEYOND_CR3 = 1.1  # CR3 errs large, and makes up for a smaller shortfall than this
_RULE_DOMINATES = 1.25  # standard errors of worst-case bias; a free bandwidth gives about 0.7
_NEGLIGIBLE = 1.05  # an interval that would be widened by less is left as it is


@dataclass
class Safeguards:
    """The interval uses `factor`·√(se² + `extra`), and a t with that many `degrees`."""

    level: float
    factor: float = 1.0
    extra: float = 0.0
    degrees: float = np.inf
    notes: list[Note] = field(default_factory=list)

    def add_note(self, text: str) -> None:
        self.notes.append(Note(text))

    def widen(self, se: float) -> float:
        return self.factor * float(np.hypot(se, np.sqrt(self.extra)))

    def half_width(self, se: float, max_bias: float) -> float:
        return student_half_width(se, max_bias, self.level, self.degrees)

    def p_value(self, effect: float, se: float, max_bias: float) -> float:
        """Return one less the confidence level at which the interval would just reach 0."""
        if not (se := self.widen(se)):
            return np.nan
        tails = (np.array([max_bias, -max_bias]) - abs(effect)) / se
        return float(np.sum(stdtr(self.degrees, tails)))


def degrees_of_freedom(parts: Floats, copies: Floats) -> float:
    """Return those of a variance made of so many copies of each part, if they are few.

    This is Satterthwaite's number of equal clusters that would do as well, less 1.
    """
    degrees = float((copies @ parts) ** 2 / (copies @ parts**2)) - 1
    used = copies[parts > 0].sum()
    few = falls_short(used, _FEW_CLUSTERS) or falls_short(degrees, _FEW_DEGREES)
    return max(degrees, 1.0) if few else np.inf


def guard_weights(regression: Regression, level: float) -> Safeguards:
    """Allow for few clusters, or few small strata, whose variance is a noisy estimate."""
    guards = Safeguards(level, notes=list(regression.notes))
    if regression.cluster is None and not regression.n_strata:
        return guards
    parts = regression.parts
    guards.degrees = degrees_of_freedom(parts, regression.room)
    if np.isfinite(guards.degrees):
        used = np.count_nonzero(parts)
        cause = f"Only {used} clusters are used"
        if regression.n_strata:
            cause = "Few subjects or clusters share a stratum with the other arm"
        elif used >= _FEW_CLUSTERS:
            cause = f"A few of the {used:,} clusters dominate the estimate"
        guards.add_note(
            f"{cause}, so the noise is hard to measure, and the interval is widened (to a t "
            f"with {guards.degrees:.1f} degrees of freedom)."
        )
    return guards


def guard_outcome(
    guards: Safeguards, regression: Regression, y: Floats, residuals: Floats
) -> None:
    """Add what the outcome calls for. `y` is as given, before any covariates."""
    fits, values = regression.fits, y[regression.rows]
    outcomes, errors = ([v[arm] for arm in regression.arms] for v in (values, residuals))
    low, high = y.min(), y.max()
    binary = low < high and np.count_nonzero(y == low) + np.count_nonzero(y == high) == y.size
    unusual = [min(np.sum(v != v.min()), np.sum(v != v.max())) for v in outcomes]
    where = "in one arm"
    if binary and (discordant := regression.discordant(values == high)) < min(unusual):
        unusual, where = [discordant] * 2, "in a stratum"
    quarters = [v.size / 4 for v in outcomes]
    few = np.any(unusual < np.minimum(_FEW_EVENTS, quarters))
    limit = _FEW_EVENTS if few else _RARE_EVENTS
    differ = f"Nearly everyone {where} has the same outcome (fewer than {limit} differ)"
    exact = all(map(_fits_exactly, outcomes, errors))
    if exact:
        guards.add_note(
            "The outcome is constant or exactly linear in the score in each arm, with no "
            "noise, so the standard error is 0. Check that it is the right column."
        )
    if binary and not (exact and abs(regression.effect(values)) > (high - low) / 2):
        # An arm that saw few events by luck also shows a small variance. Add the variance
        # of two more, so that with none the interval reaches about 3/n: the "rule of three".
        rare = unusual < np.minimum(_RARE_EVENTS, quarters)
        if rare.any():
            typical = np.array([fit.weights @ fit.weights for fit in fits]) * (high - low)
            guards.extra = float(_ADDED_EVENTS * np.sum(typical[rare] ** 2))
            guards.add_note(f"{differ}, so the interval is widened to allow for rare events.")
    elif few and not exact:
        guards.add_note(f"{differ}, so the interval may be too short.")
    elif not exact:
        _guard_skewness(guards, fits, errors)
        if regression.cluster is None and all(map(_repeats, fits, outcomes)):
            guards.add_note(
                "The outcome never varies within a score. If each cell's mean was repeated by "
                "its count, the standard error is far too small: give one row for each cell, "
                "with the counts as weights=."
            )
    if falls_short(_HEAVY_SHARE, share := regression.weight_share) and not exact:
        guards.add_note(
            f"One subject carries so much weight that their luck is about {share:.0%} of the "
            "estimate's variance. The interval may be unreliable."
        )


def guard_covariates(guards: Safeguards, adjustment: Adjustment) -> None:
    adjustment.check_not_the_arm()
    if adjustment.dropped:
        guards.add_note(
            f"Dropped the covariates {listing(adjustment.dropped)}, which add nothing: among "
            "the subjects compared, each is constant, or follows from the score, the arm, the "
            "strata or other covariates."
        )
    in_rows, in_clusters = adjustment.costs()
    cost, units = in_rows, "rows"
    if in_clusters > _BEYOND_CR3 * in_rows:
        cost, units = in_clusters, "clusters"
    if cost > _NEGLIGIBLE:
        guards.factor *= cost
        guards.add_note(
            f"The interval is widened by {cost - 1:.0%} for the cost of fitting "
            f"{count(len(adjustment.kept), 'covariate column')}, which are many for the "
            f"{units} in use, or differ between the arms."
        )


def range_notes(max_bias: float, y: Floats) -> list[Note]:
    if not max_bias > np.ptp(y) > 0:
        return []
    return [
        Note(
            f"The worst-case bias, {max_bias:.3g}, exceeds the outcome's whole range, so the "
            "interval says nothing. The scores near the threshold may be few, or have wide "
            "gaps, as with dates typed as 20200101, which should be counted in days. Or a "
            "stated smoothness= may be in the wrong units."
        )
    ]


def rule_notes(max_bias: float, se: float, options: Options) -> list[Note]:
    if options.smoothness is not None or not max_bias > _RULE_DOMINATES * se > 0:
        return []
    other = "" if options.kernel is None else ', or try kernel="optimal"'
    other += "" if options.bandwidth is None else ", or leave out bandwidth="
    return [
        Note(
            "This interval is wide mainly because the data cannot show how sharply the outcome "
            "bends with the score, and the rule of thumb allows for a sharp bend. State "
            f"smoothness= from what you know of the subject{other}.",
            is_advice=True,
        )
    ]


def _fits_exactly(y: Floats, residuals: Floats) -> bool:
    """Whether the residuals are no more than the rounding error in the outcomes."""
    return bool(np.abs(residuals).max() <= 1e-11 * np.ptp(y) + 1e-15 * abs(y[0]))


def _repeats(fit: ArmFit, y: Floats) -> bool:
    """Whether most rows are copies of one outcome at their score. Rows are in score order."""
    starts = np.flatnonzero(np.r_[True, fit.u[1:] != fit.u[:-1]])
    if starts.size > 0.75 * y.size:
        return False
    sizes = np.diff(starts, append=y.size)
    copied = (np.maximum.reduceat(y, starts) == np.minimum.reduceat(y, starts)) & (sizes > 1)
    values = y[starts[copied]]  # a common value, such as 0, repeats by chance
    mostly_distinct = values.size > 1 and np.unique(values).size > values.size / 2
    return bool(sizes[copied].sum() >= y.size / 3 and mostly_distinct)


def _guard_skewness(
    guards: Safeguards, fits: Sequence[ArmFit], residuals: Sequence[Floats]
) -> None:
    """Widen both ends by what the Edgeworth expansion asks of the longer one, at 95%.

    What one end loses the other mostly gains, so this is done only where the two together
    fall short. The arms share one estimate of the skewness, since the smaller arm has usually
    missed its own long tail just when it matters.
    """
    spreads = [float(np.sqrt(e @ e / e.size)) for e in residuals]
    scaled = [e / spread for e, spread in zip(residuals, spreads, strict=True) if spread]
    skewness = abs(sum(float((e * e) @ e) for e in scaled)) / sum(e.size for e in scaled)
    if skewness < _SKEWED:
        return

    def of_estimate(scales: Sequence[float]) -> float:
        a, b = (fit.weights * s / max(scales) for fit, s in zip(fits, scales, strict=True))
        return skewness * abs(np.sum(a**3) - np.sum(b**3)) / float(a @ a + b @ b) ** 1.5

    # An arm's SD hangs on its largest outcome, so judge the need by two steadier scales.
    z, steady = 1.96, ([1.0, 1.0], [np.abs(e).mean() for e in residuals])
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    shortfall = max(map(of_estimate, steady)) ** 2 * z * (z**4 + 2 * z**2 - 3) * density / 9
    factor = 1 + of_estimate(spreads) * (2 * z**2 + 1) / (6 * z)
    if shortfall > _SHORTFALL and factor > _NEGLIGIBLE:
        guards.factor *= factor
        guards.add_note(
            f"The outcome is skewed (skewness {skewness:.1f}), so the interval is widened by "
            f"{factor - 1:.0%}. It may still be too short. Consider the outcome's logarithm."
        )
