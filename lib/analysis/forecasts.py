"""The error and the power of an analysis, from its expected weights and before any draw.

Each unit is put in both arms, in proportion to its chance of landing there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from ..inputs import checks
from ..inputs.checks import Floats
from ..inputs.columns import Column, complete, convert_all
from ..inputs.messages import Note, count
from ..paper.design import Design
from ..paper.lottery import cluster_leaders
from ..paper.weights import ARMS
from ..tuning.bandwidth import Arm
from ..tuning.bias import constant, total_bias
from ..tuning.bins import ROUNDING, are_equal, bin_arm, falls_short
from ..tuning.optimal import Shape, best_shape
from .agreement import point_of_estimation
from .allocation import Allocation
from .averaging import noise_degree
from .fits import ArmFit, leverage
from .intervals import chance_to_exclude_zero, student_half_width
from .options import Options
from .pilots import FirstLook
from .rehearsal import Rehearsal, rehearse
from .safeguards import degrees_of_freedom
from .strata import WithinStrata
from .weighting import allow_for_strata

_TRUSTED = 10  # units expected in each arm
_LARGE, _LEVERED = 2.5, 0.1  # times the mean cluster's size, and its leverage in an arm
_MISLEADING = 0.025  # in power


@dataclass(frozen=True)
class Forecast:
    """The error of the offer's estimated effect, and how often its interval excludes 0.

    `variances` has the estimate's own, and the one that the analysis will report. Where some
    refuse the offer, each grows by its `refusals` times the square of the offer's effect.
    """

    variances: Floats
    level: float
    degrees: float = np.inf
    bias: float = 0.0
    reach: float = np.nan
    refusals: Floats | float = 0.0
    mse: float = np.nan  # that the weights were chosen for
    notes: tuple[Note, ...] = ()
    rehearsal: Rehearsal | None = None  # if it is to give the power

    @property
    def se(self) -> float:
        return float(np.sqrt(self.variances[0]))

    def power(self, effect: float, bias: float = 0.0) -> float:
        se, reported = np.sqrt(self.variances + self.refusals * effect**2)
        if self.rehearsal is not None:
            return self.rehearsal.power(max(abs(effect) - bias, 0) * self.se / se)
        half = student_half_width(reported, self.bias, self.level, self.degrees)
        return chance_to_exclude_zero(max(abs(effect) - bias, 0), se, half, self.degrees)

    def detectable(self, power: float) -> float:
        """Return the least effect that is detected with the given power."""

        def shortfall(in_ses: float) -> float:
            return self.power(in_ses * self.se) - power

        huge = 1000 * (1 + self.bias / self.se)
        if shortfall(huge) < 0:
            return np.inf
        return self.se * float(brentq(shortfall, 0, huge)) if shortfall(0) < 0 else 0.0


@dataclass(frozen=True)
class Units:
    """What is drawn, subjects or clusters: the score, size and relative noise variance.

    They are in order of score, so that their chances add up alike in any order of the rows.
    """

    x: Floats
    size: Floats
    variance: Floats
    noise_sd: tuple[float, float]  # of one subject, in each arm
    clustered: bool
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, x: Column, cluster: Column | None, icc: float, noise_sd: object) -> "Units":
        noise = checks.per_arm(noise_sd, "noise_sd", "a positive number")
        icc = checks.number(icc, "icc", "between 0 and 1")
        rows = complete(convert_all(x, cluster=cluster))
        if rows.cluster is None:
            if icc:
                raise ValueError(
                    "icc needs cluster=, the labels of the groups that share noise."
                )
            ones = np.ones(rows.x.size)
            return cls(np.sort(rows.x), ones, ones, noise, clustered=False, notes=rows.notes)
        first, member = cluster_leaders(rows.x, rows.cluster, None)
        size = np.bincount(member).astype(float)
        order = np.lexsort((size, rows.x[first]))
        size = size[order]
        scores, variance = rows.x[first][order], icc + (1 - icc) / size
        return cls(scores, size, variance, noise, clustered=True, notes=rows.notes)

    @property
    def noun(self) -> str:
        return "cluster" if self.clustered else "subject"

    def arms(self, at: float, chance: Floats) -> list[Arm]:
        variance = np.average(self.variance, weights=self.size)
        worth, slack = np.ones(self.size.size), 0.0
        if not are_equal(self.size):
            worth = self.size / np.average(self.size, weights=self.size * self.variance)
            slack = ROUNDING
        bins = (
            bin_arm(self.x[s > 0] - at, share=(s * worth)[s > 0], slack=slack)
            for s in (chance, 1 - chance)
        )
        named = zip(ARMS, bins, self.noise_sd, strict=True)
        return [Arm(name, b, sd**2 * variance) for name, b, sd in named]

    def at_a_score(self, allocation: Allocation, options: Options) -> Forecast:
        """Forecast `estimate`."""
        assert options.bounds is not None
        design, chance = allocation.design, allocation.chance
        at = point_of_estimation(self.x, design, options.at)
        arms, smoothness = self.arms(at, chance), constant(options.bounds)

        def fits(shape: Shape) -> list[ArmFit]:
            both_arms = []
            for arm, share in enumerate((chance, 1 - chance)):
                u, size = (self.x - at) / shape.reach, share * self.size
                rows = np.flatnonzero((mass := shape.mass(u, size)) > 0)
                weights = shape.weights(arm, u[rows], size[rows], mass[rows])
                both_arms.append(ArmFit(rows, u[rows], mass[rows], weights))
            return both_arms

        shape = best_shape(arms, smoothness, options.kernel)
        risk, _ = shape.assess(arms, smoothness)
        bias, variances, degrees = risk.bias.item(), np.full(2, risk.variance), np.inf
        mse, used = risk.mse.item(), None
        if (bands := allocation.bands) is not None:

            def by_band(shape: Shape) -> WithinStrata:
                return WithinStrata(fits(shape), None, bands)

            look = FirstLook(arms, smoothness, smoothness)
            shape = allow_for_strata(shape, by_band, look, np.abs(self.x - at).max())
            within = by_band(shape)
            used = within.fits if within.is_usable else fits(shape)
            u, w = [fit.u for fit in used], [fit.weights for fit in used]
            bias = shape.reach**2 * float(total_bias(u, w, options.bounds))
            variances, degrees = self._noise(used, allocation)
            mse = bias**2 + variances[0]
        elif self.clustered:
            variances, degrees = self._noise(used := fits(shape), allocation)
        notes = (*self._too_few([arm.bins.n.sum() for arm in arms], design), *shape.notes)
        level = options.confidence_level
        forecast = Forecast(variances, level, degrees, bias, shape.reach, mse=mse, notes=notes)
        return forecast if used is None else self._rehearsed(forecast, used, allocation, bias)

    def over_the_window(
        self, allocation: Allocation, level: float, stratified: bool, take_up: float
    ) -> Forecast:
        """Forecast `average_effect`."""
        design, chance = allocation.design, allocation.chance
        rows = np.flatnonzero(allocation.randomised)
        shares, size = (chance[rows], 1 - chance[rows]), self.size[rows]
        expected = [float(share.sum()) for share in shares]
        if falls_short(min(expected), 2):
            raise ValueError(
                f"The window holds {count(rows.size, self.noun)}, of which {expected[0]:.6g} "
                f"get a place. An average effect needs at least 2 in each arm ({design})."
            )
        fewest = min(float(share @ size) for share in shares) if np.ptp(self.x[rows]) else 0
        fits = []
        for share in shares:  # with bands, `window_masses` divides each share out again
            mass = share * size if allocation.bands is None else size
            degree = noise_degree(fewest, share.sum(), stratified)
            fits.append(ArmFit(rows, self.x[rows], mass, mass / mass.sum(), degree))
        variances, degrees = self._noise(fits, allocation)
        # Each treated subject's choice to take the offer or not is noise in their outcome.
        choices = self._variances(fits[0], chance, (1 - take_up) / take_up / self.size)
        # The fitted curves differ by chance, and `with_sampling_error` counts that too.
        spurious = np.array([1, 1 + max(fit.degree for fit in fits) / rows.size])
        levels, sizes = np.unique(chance[rows], return_counts=True)
        thinnest = [(sizes * share).min() for share in (levels, 1 - levels)]
        notes = self._too_few(thinnest, design, " in one band" if levels.size > 1 else "")
        forecast = Forecast(
            variances * spurious, level, degrees, refusals=choices * spurious, notes=notes
        )
        return self._rehearsed(forecast, fits, allocation, None)

    def _rehearsed(
        self,
        forecast: Forecast,
        fits: Sequence[ArmFit],
        allocation: Allocation,
        bias: float | None,
    ) -> Forecast:
        """If some cluster is large, simulate the study, and correct a forecast that is out."""
        chance = allocation.chance
        large = self.size > _LARGE * self.size[np.union1d(*(fit.rows for fit in fits))].mean()
        if not any(
            np.any(
                large[fit.rows] & (leverage(fit.basis, fit.mass) > _LEVERED * share[fit.rows])
            )
            for fit, share in zip(fits, (chance, 1 - chance), strict=True)
        ):
            return forecast
        noise = [sd**2 * self.variance for sd in self.noise_sd]
        rehearsal = rehearse(allocation, self.size, fits, noise, forecast.level, bias)
        scale = rehearsal.variance / forecast.variances[0]
        variances, refusals = forecast.variances * scale, forecast.refusals * scale
        better = replace(forecast, variances=variances, refusals=refusals, rehearsal=rehearsal)
        effects = forecast.bias + better.se * np.array([2, 2.8, 3.6])  # powers from 0.5 to 0.95
        error = max(abs(better.power(effect) - forecast.power(effect)) for effect in effects)
        return better if error > _MISLEADING else forecast

    def _noise(self, fits: Sequence[ArmFit], allocation: Allocation) -> tuple[Floats, float]:
        """Return the two variances, and the degrees of freedom of the reported one."""
        chance, variances, parts, copies = allocation.chance, np.zeros(2), [], []
        for fit, share, sd in zip(fits, (chance, 1 - chance), self.noise_sd, strict=True):
            variances += self._variances(fit, share, sd**2 * self.variance)
            parts.append((fit.weights / share[fit.rows]) ** 2 / self.size[fit.rows])
            copies.append(share[fit.rows])
        degrees = degrees_of_freedom(np.concatenate(parts), np.concatenate(copies))
        return variances, degrees if self.clustered or allocation.bands is not None else np.inf

    @staticmethod
    def _variances(fit: ArmFit, share: Floats, noise: Floats) -> Floats:
        """Return the variance of one arm's sum, and what HC3 or CR3 will make of it."""
        share = share[fit.rows]
        terms = noise[fit.rows] * fit.weights**2 / share
        own = leverage(fit.basis, fit.mass) / share
        return np.array([terms.sum(), terms @ (1 / (1 - np.minimum(own, 0.9)))])

    def _too_few(
        self, expected: Sequence[float], design: Design, where: str = ""
    ) -> tuple[Note, ...]:
        return tuple(
            Note(
                f"The {name} arm expects only {n:.2g} {self.noun}s{where}, too few for the "
                f"plan to be trusted ({design})."
            )
            for name, n in zip(ARMS, expected, strict=True)
            if falls_short(n, _TRUSTED)
        )
