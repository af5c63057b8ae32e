"""What each design would cost and deliver, worked out from the scores alone."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..inputs import checks
from ..inputs.checks import Bools, Floats, OneOrPair
from ..inputs.columns import Column
from ..inputs.messages import Noted, warn
from ..paper.budget import tie_slack
from ..paper.design import Design, chances, check_design, is_random
from ..paper.kernels import Kernel
from ..tuning.bandwidth import Arm, Risk, kernel_risk, minimise
from ..tuning.bias import Smoothness, constant
from ..tuning.optimal import TRIANGULAR, best_shape
from .agreement import check_arms, check_randomised, check_scores
from .allocation import allocate
from .forecasts import Forecast, Units
from .options import Options


def plan(
    x: Column,
    designs: Design | Iterable[Design] | Mapping[str, Design],
    *,
    noise_sd: OneOrPair,
    smoothness: OneOrPair | None = None,
    effect: float | None = None,
    power: float = 0.8,
    kernel: str | Kernel = "triangular",
    confidence_level: float = 0.95,
    effect_smoothness: float | None = None,
    at: float | None = None,
    cluster: Column | None = None,
    icc: float = 0.0,
    take_up: float = 1.0,
    target: str = "threshold",
    stratified: bool = False,
) -> pd.DataFrame:
    """Compare designs for estimating an effect, one row each.

    The figures describe `estimate`, or `average_effect`, called with the same bounds and
    options, after a stratified lottery. Where a few clusters are so large that a formula
    would mislead, the error and the power come from a simulation with a fixed seed.

    Args:
        x: The scores.
        designs: One design, several, or a mapping from names to designs.
        noise_sd: The SD of the outcome at a given score, or a pair (treated, control).
        smoothness: The bound on each arm's second derivative, or a pair. The effect at a
            score needs it.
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
        target: "threshold" for the effect at one score, or "average" for the average over the
            window, which refuses an RDD and the options for bounds, weights and `at`. Its
            power also allows for the noise that refusals add, if no control takes the
            treatment.
        stratified: For the average, as it will be given to `average_effect`.

    Returns:
        A DataFrame with these columns.

        - `n_treated`, `n_randomised`: the expected number treated, and the number in
          the window.
        - `n_displaced`: the expected number who lose a place that the RDD at the same
          threshold would give them.
        - `bandwidth`, `se`, `max_bias`, `worst_case_rmse`: of the estimate. For optimal
          weights, `bandwidth` is how far they reach. An average has none, and no bias.
        - `effect`, `power`: the chance that the interval excludes 0 at that effect, if
          the estimate is unbiased.
        - `worst_case_power`: the same under the least favourable bias.
        - `mde`: the least effect that is detected with the given power, if unbiased.
        - `rdd_sample_size`: the number of subjects, with scores like these, at which
          the RDD has the same worst-case RMSE. It is infinite where none would do,
          as for an average, or at any score but the threshold.

    In the book:
        The chapter "Planning a study".

    Source:
        Bloom (1995), for the minimum detectable effect.

    Example:
        >>> import numpy as np
        >>> from lib import Design, plan
        >>> scores = np.linspace(0, 100, 1001)
        >>> designs = {"cutoff": Design(70), "lottery": Design(70, radius=10)}
        >>> table = plan(scores, designs, noise_sd=1, smoothness=0.001, effect=0.5)
        >>> table[["n_displaced", "se", "power", "mde"]].round(2)
                 n_displaced    se  power   mde
        design
        cutoff           0.0  0.18   0.73  0.54
        lottery         50.5  0.13   0.96  0.38
    """
    units = Units.of(x, cluster, icc, noise_sd)
    warn(*units.notes)
    analysis = Analysis.check(
        target, kernel, smoothness, effect_smoothness, at, confidence_level, take_up, stratified
    )
    effect = sum(units.noise_sd) / 4 if effect is None else checks.number(effect, "effect")
    power = checks.proportion(power, "power")
    if isinstance(designs, Mapping):
        names, chosen = list(designs), [check_design(d) for d in designs.values()]
    else:
        several = designs if isinstance(designs, Iterable) else [designs]
        chosen = [check_design(d) for d in several]
        names = [str(d) for d in chosen]
    if not chosen:
        raise ValueError("designs is empty: give at least one Design.")
    rows = []
    for design in chosen:
        row, notes = _assess(units, design, analysis, effect, power)
        warn(*notes)
        rows.append(row)
    return pd.DataFrame(rows, index=pd.Index(names, name="design"))


@dataclass(frozen=True)
class Analysis:
    """The analysis that a plan is for."""

    average: bool
    options: Options
    take_up: float
    stratified: bool

    @classmethod
    def check(
        cls,
        target: Any,
        kernel: Any,
        smoothness: Any,
        effect_smoothness: Any,
        at: Any,
        level: Any,
        take_up: Any,
        stratified: Any,
    ) -> Analysis:
        average = checks.choice(target, "target", ("threshold", "average")) == "average"
        options = Options.check(
            kernel, None, smoothness, effect_smoothness, at, confidence_level=level
        )
        if average and (unused := options.for_a_score):
            raise ValueError(
                f'{unused[0]}= is for the effect at one score. With target="average", leave it '
                "out: the lottery alone makes that estimate valid."
            )
        if checks.flag(stratified, "stratified") and not average:
            raise ValueError(
                'stratified= is for target="average": estimate has no such option.'
            )
        if options.bounds is None and not average:
            raise ValueError(
                "The plan needs a smoothness: there are no outcomes yet to take one from. Or "
                'pass target="average", which needs none.'
            )
        take_up = checks.number(take_up, "take_up", "above 0, and at most 1")
        return cls(average, options, take_up, stratified)

    def forecast(self, units: Units, design: Design) -> Forecast:
        if self.average:
            check_randomised("an average effect", design)
        allocation = allocate(design, units.x)
        check_scores(allocation)
        check_arms(allocation, allocation.chance)
        if not self.average:
            return units.at_a_score(allocation, self.options)
        level = self.options.confidence_level
        return units.over_the_window(allocation, level, self.stratified, self.take_up)


def _assess(
    units: Units, design: Design, analysis: Analysis, effect: float, power: float
) -> Noted[dict[str, float]]:
    forecast = analysis.forecast(units, design)
    options, take_up, notes = analysis.options, analysis.take_up, list(forecast.notes)
    x, sizes, threshold = units.x, units.size, design.threshold
    chance, rdd = chances(design, x), chances(design.without_window(), x)
    tied = np.abs(x - threshold) <= tie_slack(x)
    growth = np.inf if design.radius else 1.0
    if design.radius and options.bounds and options.at in (None, threshold) and np.ptp(rdd):
        arms = units.arms(threshold, rdd)
        growth, of_the_rdd = _growth_to_match(
            arms, constant(options.bounds), options.kernel, forecast.mse
        )
        notes += of_the_rdd
    row = {
        "n_treated": chance @ sizes,
        "n_randomised": int(is_random(chance) @ sizes),
        "n_displaced": _displaced(chance, rdd, tied, sizes, design),
        "bandwidth": forecast.reach,
        "se": forecast.se / take_up,
        "max_bias": forecast.bias / take_up,
        "worst_case_rmse": np.hypot(forecast.se, forecast.bias) / take_up,
        "effect": effect,
        "power": forecast.power(effect * take_up),
        "worst_case_power": forecast.power(effect * take_up, forecast.bias),
        "mde": forecast.detectable(power) / take_up,
        "rdd_sample_size": np.rint(sizes.sum() * growth),
    }
    return Noted(row, notes)


def _displaced(
    chance: Floats, rdd: Floats, tied: Bools, sizes: Floats, design: Design
) -> float:
    if design.fixed_total and tied.any():  # on a budget, the RDD could not take them all
        left_over = np.clip((chance.sum() - rdd[~tied].sum()) / tied.sum(), 0, 1)
        rdd = np.where(tied, left_over, rdd)
    return float(np.maximum(rdd - chance, 0) @ sizes)


def _growth_to_match(
    arms: list[Arm], smoothness: Smoothness, kernel: Kernel | None, mse: float
) -> Noted[float]:
    """Return the least c at which the RDD's arms can have bias² + variance / c ≤ `mse`."""
    if min(arm.bins.d.size for arm in arms) < 2:
        return Noted(np.inf, [])

    def growth(risk: Risk) -> Floats:
        with np.errstate(divide="ignore"):
            return risk.variance / np.maximum(mse - risk.bias**2, 0)

    first = kernel or TRIANGULAR
    h = minimise(arms, smoothness, first, growth)
    needed = growth(kernel_risk(arms, smoothness, first, np.array([h]))).item()
    if kernel is not None or not np.isfinite(needed):
        return Noted(needed, [])
    # The RDD may have optimal weights too.
    larger = [replace(arm, noise_variance=arm.noise_variance / needed) for arm in arms]
    shape = best_shape(larger, smoothness, kernel)
    needed = min(needed, growth(shape.assess(arms, smoothness)[0]).item())
    return Noted(needed, list(shape.notes))
