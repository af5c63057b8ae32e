"""What each design would cost and deliver, worked out from the scores alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ..inputs import checks
from ..inputs.checks import Bools, Floats
from ..inputs.columns import Column, complete_rows
from ..inputs.messages import warn
from ..paper.design import Design, chances, check_design, is_random
from ..paper.kernels import Kernel
from ..paper.lottery import cluster_leaders
from ..paper.weights import ARMS
from ..tuning.bandwidth import Arm, Risk, kernel_risk, minimise
from ..tuning.bias import Smoothness, constant
from ..tuning.bins import ROUNDING, are_equal, bin_arm, falls_short
from ..tuning.optimal import TRIANGULAR, Shape, best_shape
from .agreement import check_arms, checked_chances, point_of_estimation
from .fits import ArmFit, leverage
from .intervals import chance_to_exclude_zero, student_half_width
from .options import Options
from .safeguards import degrees_of_freedom


def plan(
    x: Column,
    designs: Design | Iterable[Design] | Mapping[str, Design],
    *,
    noise_sd: float | tuple[float, float],
    smoothness: float | tuple[float, float],
    effect: float | None = None,
    power: float = 0.8,
    kernel: str | Kernel = "triangular",
    confidence_level: float = 0.95,
    effect_smoothness: float | None = None,
    at: float | None = None,
    cluster: Column | None = None,
    icc: float = 0.0,
    take_up: float = 1.0,
) -> pd.DataFrame:
    """Compare designs for estimating the effect at one score, one row each.

    The figures describe `estimate` called with the same bounds and options.

    Args:
        x: The scores.
        designs: One design, several, or a mapping from names to designs.
        noise_sd: The SD of the outcome at a given score, or a pair (treated, control).
        smoothness: The bound on each arm's second derivative, or a pair.
        effect: The effect at which to give the power. By default, half the noise SD.
        power: The power at which to give the minimum detectable effect.
        kernel: A name in `KERNELS`, a `Kernel`, or "optimal".
        confidence_level: The coverage of the interval.
        effect_smoothness: A bound on the effect's second derivative. By default, none.
        at: A score in every design's window. By default, each design's threshold.
        cluster: A label for each row, if whole groups share a score and a draw.
        icc: The share of the noise variance that a cluster's members have in common.
        take_up: How much an offer raises the chance of taking the treatment. Effects
            and errors are then those for compliers, and the bounds are as in `estimate`.

    Returns:
        A DataFrame with these columns.

        - `n_treated`, `n_randomised`: the expected number treated, and the number in
          the window.
        - `n_displaced`: the expected number who lose a place that the RDD at the same
          threshold would give them.
        - `bandwidth`, `se`, `max_bias`, `worst_case_rmse`: of the estimate. For optimal
          weights, `bandwidth` is how far they reach.
        - `effect`, `power`: the chance that the interval excludes 0 at that effect, if
          the estimate is unbiased.
        - `worst_case_power`: the same under the least favourable bias.
        - `mde`: the least effect that is detected with the given power, if unbiased.
        - `rdd_sample_size`: the number of subjects, with scores like these, at which
          the RDD has the same worst-case RMSE. It is infinite where none would do,
          as at any score but the threshold.
    """
    noise = checks.per_arm(noise_sd, "noise_sd", "a positive number")
    options = Options.check(
        kernel, None, smoothness, effect_smoothness, at, confidence_level=confidence_level
    )
    if options.bounds is None:
        raise ValueError("plan needs a smoothness: there are no outcomes yet to take one from.")
    effect = sum(noise) / 4 if effect is None else checks.number(effect, "effect")
    power = checks.proportion(power, "power")
    take_up = checks.number(take_up, "take_up", "above 0, and at most 1")
    if isinstance(designs, Mapping):
        names, chosen = list(designs), [check_design(d) for d in designs.values()]
    else:
        several = designs if isinstance(designs, Iterable) else [designs]
        chosen = [check_design(d) for d in several]
        names = [str(d) for d in chosen]
    if not chosen:
        raise ValueError("designs is empty: give at least one Design.")
    units = _Units.of(x, cluster, checks.number(icc, "icc", "between 0 and 1"), noise)
    rows = [_assess(units, design, options, effect, power, take_up) for design in chosen]
    return pd.DataFrame(rows, index=pd.Index(names, name="design"))


@dataclass(frozen=True)
class _Units:
    """What is drawn, subjects or clusters: the score, size and relative noise variance.

    They are in order of score, so that their chances add up alike in any order of the rows.
    """

    x: Floats
    size: Floats
    variance: Floats
    noise_sd: tuple[float, float]  # of one subject, in each arm
    clustered: bool

    @classmethod
    def of(
        cls, x: Column, cluster: Column | None, icc: float, noise_sd: tuple[float, float]
    ) -> "_Units":
        rows = complete_rows(x, cluster=cluster)
        if rows.cluster is None:
            if icc:
                raise ValueError(
                    "icc needs cluster=, the labels of the groups that share noise."
                )
            ones = np.ones(rows.x.size)
            return cls(np.sort(rows.x), ones, ones, noise_sd, clustered=False)
        first, member = cluster_leaders(rows.x, rows.cluster, None)
        order = np.argsort(rows.x[first])
        size = np.bincount(member)[order].astype(float)
        return cls(rows.x[first][order], size, icc + (1 - icc) / size, noise_sd, clustered=True)

    def arms(self, at: float, chance: Floats) -> list[Arm]:
        """Put each unit in each arm in proportion to the chance of landing there."""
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

    def error(self, at: float, chance: Floats, shape: Shape) -> tuple[float, float, float]:
        """Return the SE, what CR3 will make of it, and that estimate's degrees of freedom."""
        u, parts, copies = (self.x - at) / shape.reach, [], []
        variances = np.zeros(2)
        for arm, share in enumerate((chance, 1 - chance)):
            mass = shape.mass(u, share * self.size)
            used = mass > 0
            share, size, d, mass = share[used], self.size[used], u[used], mass[used]
            w = shape.weights(arm, d, share * size, mass) / share
            own = leverage(ArmFit(np.flatnonzero(used), d, mass, w).basis, mass) / share
            terms = self.noise_sd[arm] ** 2 * share * self.variance[used] * w**2
            variances += terms.sum(), terms @ (1 / (1 - np.minimum(own, 0.9)))
            parts.append(w**2 / size)
            copies.append(share)
        se, reported = np.sqrt(variances)
        return se, reported, degrees_of_freedom(np.concatenate(parts), np.concatenate(copies))


def _assess(
    units: _Units, design: Design, options: Options, effect: float, power: float, take_up: float
) -> dict[str, float]:
    assert options.bounds is not None
    smoothness, kernel = constant(options.bounds), options.kernel
    x, sizes = units.x, units.size
    chance = checked_chances(x, design)
    check_arms(x, design, chance)
    at = point_of_estimation(x, design, options.at)
    arms = units.arms(at, chance)
    for arm in arms:
        if falls_short(expected := arm.bins.n.sum(), 10):
            warn(
                f"The {arm.name} arm expects only {expected:.2g} "
                f"{'clusters' if units.clustered else 'subjects'}, too few for the plan to be "
                f"trusted ({design})."
            )
    shape = best_shape(arms, smoothness, kernel)
    warn(*shape.notes)
    found, _ = shape.assess(arms, smoothness)
    se = reported = found.variance.item() ** 0.5
    degrees = np.inf
    if units.clustered:
        se, reported, degrees = units.error(at, chance, shape)
    bias, se, reported = (v / take_up for v in (found.bias.item(), se, reported))
    half = student_half_width(reported, bias, options.confidence_level, degrees)
    size = abs(effect)
    rdd = chances(design.without_window(), x)
    if not design.radius:
        growth = 1.0
    elif at == design.threshold and 0 < rdd.mean() < 1:
        growth = _growth_to_match(units.arms(at, rdd), smoothness, kernel, found.mse.item())
    else:
        growth = np.inf
    return {
        "n_treated": chance @ sizes,
        "n_randomised": int(is_random(chance) @ sizes),
        "n_displaced": _displaced(chance, rdd, x == design.threshold, sizes, design),
        "bandwidth": shape.reach,
        "se": se,
        "max_bias": bias,
        "worst_case_rmse": np.hypot(se, bias),
        "effect": effect,
        "power": chance_to_exclude_zero(size, se, half, degrees),
        "worst_case_power": chance_to_exclude_zero(max(size - bias, 0), se, half, degrees),
        "mde": se * _detectable(half / se, power, degrees),
        "rdd_sample_size": np.rint(sizes.sum() * growth),
    }


def _displaced(
    chance: Floats, rdd: Floats, tied: Bools, sizes: Floats, design: Design
) -> float:
    if design.fixed_total and tied.any():  # on a budget, the RDD could not take them all
        left_over = np.clip((chance.sum() - rdd[~tied].sum()) / tied.sum(), 0, 1)
        rdd = np.where(tied, left_over, rdd)
    return float(np.maximum(rdd - chance, 0) @ sizes)


def _detectable(critical: float, power: float, degrees: float) -> float:
    """Return the effect, in standard errors, that is detected with the given power."""

    def shortfall(mean: float) -> float:
        return chance_to_exclude_zero(mean, 1, critical, degrees) - power

    return float(brentq(shortfall, 0, 10 * (critical + 1))) if shortfall(0) < 0 else 0.0


def _growth_to_match(
    arms: list[Arm], smoothness: Smoothness, kernel: Kernel | None, mse: float
) -> float:
    """Return the least c at which the RDD's arms can have bias² + variance / c ≤ `mse`."""
    if min(arm.bins.d.size for arm in arms) < 2:
        return np.inf

    def growth(found: Risk) -> Floats:
        with np.errstate(divide="ignore"):
            return found.variance / np.maximum(mse - found.bias**2, 0)

    first = kernel or TRIANGULAR
    h = minimise(arms, smoothness, first, growth)
    least = growth(kernel_risk(arms, smoothness, first, np.array([h]))).item()
    if kernel is None and np.isfinite(least):  # the RDD may have optimal weights too
        larger = [replace(arm, noise_variance=arm.noise_variance / least) for arm in arms]
        shape = best_shape(larger, smoothness, kernel)
        warn(*shape.notes)
        least = min(least, growth(shape.assess(arms, smoothness)[0]).item())
    return float(least)
