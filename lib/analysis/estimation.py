"""Estimates of the treatment effect, with intervals."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..inputs import checks
from ..inputs.checks import OneOrPair
from ..inputs.columns import Column
from ..inputs.messages import Note, Noted, count, texts, warn, warnings_in
from ..paper.design import Design, check_design
from ..paper.kernels import Kernel
from .agreement import check_randomised, point_of_estimation
from .allocation import Designs, each_design
from .averaging import window_regression, with_sampling_error
from .inference import infer
from .intervals import Interval
from .options import Options
from .results import AverageEffect, Effect, Estimate, PerArm
from .safeguards import range_notes, rule_notes
from .study import Study, load_study
from .weighting import weigh

_SWAMPED = 2.0  # standard errors of worst-case bias


def estimate(
    x: Column,
    y: Column,
    design: Design,
    *,
    treated: Column | None = None,
    bandwidth: float | None = None,
    kernel: str | Kernel = "triangular",
    at: float | None = None,
    variance: str = "hc3",
    cluster: Column | None = None,
    smoothness: OneOrPair | None = None,
    confidence_level: float = 0.95,
    effect_smoothness: float | None = None,
    covariates: pd.DataFrame | ArrayLike | None = None,
    weights: Column | None = None,
    received: Column | None = None,
    strata: Column | None = None,
) -> Estimate:
    """Estimate the effect at one score, by default with a local linear fit to each arm.

    If the design has two or more random bands, the arms are compared within bands, as within
    `strata`. A jump in the outcome that both arms share at a band's edge then does no harm.
    One random band is an ordinary window, across whose edges the curves must be smooth.

    The interval is widened for few clusters, rare events and skewness, and a note says so. For
    a very skewed outcome it can still be too short.

    Args:
        x: The scores.
        y: The outcomes.
        design: The design that assigned the treatment.
        treated: Who was assigned to treatment. An RDD does not need it.
        bandwidth: By default, the one with the least worst-case mean squared error.
        kernel: A name in `KERNELS`, a `Kernel`, or "optimal" for the weights with the least
            worst-case mean squared error, which take no bandwidth.
        at: A score in the window. By default, the threshold.
        variance: "hc0" to "hc3" for a robust standard error, or "homoskedastic" to assume one
            noise variance for everyone. With `cluster`, the robust ones become their clustered
            counterparts CR0 to CR3.
        cluster: A label for each row, where rows with one label may be correlated.
        smoothness: A bound on the size of each arm's second derivative, or a pair (treated,
            control). By default a rule of thumb takes it from the data. That can miss a narrow
            bend, and can fall short for an RDD on a coarse score.
        confidence_level: The coverage of the intervals.
        effect_smoothness: A bound on the size of the effect's second derivative, for any
            kernel. If neither bound is given, "optimal" takes both from the data.
            Otherwise the effect has by default no bound of its own.
        covariates: A DataFrame or a 2-D array of facts from before the assignment. Text
            and categorical columns become indicators. The bounds then apply to the
            outcome less the covariates' part.
        weights: A survey's weights, or the number of subjects behind each row's mean.
        received: Who took the treatment, or the share who did. The effect is then that on
            compliers, which assumes that the offer acts only through take-up and deters nobody.
            Its interval is unbounded when take-up is weak. A stated smoothness applies to
            y − effect·received, and to y itself for the intent to treat. Take-up's own interval
            uses the rule of thumb, and weights of its own if the stated bound gives ones that
            are too wide for it.
        strata: A label for each row, where each group held a lottery of its own. The arms
            are then compared within strata, which may be as small as pairs.

    Returns:
        An `Estimate`, with the `effect`, its standard error `se`, and the interval `ci`, which
        allows for the largest bias that the bounds permit.

    In the book:
        The chapter "Bandwidths and intervals for a TBD". The further options are in
        "Optimal weights", "Covariates and take-up" and "Schools and cohorts".

    Source:
        Kluger and Owen (2023) for the estimate, Armstrong and Kolesár (2020) for the interval,
        Imbens and Wager (2019) for optimal weights, Calonico et al. (2019) for covariates, and
        Noack and Rothe (2024) for take-up. Applying the last four to a TBD is our step.

    Example:
        >>> from lib import SCENARIOS, Design, estimate
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> result = estimate(x, y, design, treated=treated)
        >>> print(f"{result.effect:.2f}, from {result.ci.low:.2f} to {result.ci.high:.2f}")
        1.36, from 1.23 to 1.49
    """
    check_design(design)
    options = Options.check(
        kernel, bandwidth, smoothness, effect_smoothness, at, variance, confidence_level
    )
    study = load_study(
        x,
        y,
        design,
        treated,
        cluster=cluster,
        strata=strata,
        covariates=covariates,
        weights=weights,
        received=received,
    )
    result, notes = estimate_at(study, options)
    warn(*notes)
    return result


def effect_curve(
    x: Column,
    y: Column,
    design: Design,
    *,
    treated: Column,
    at: ArrayLike | None = None,
    cluster: Column | None = None,
    strata: Column | None = None,
    covariates: pd.DataFrame | ArrayLike | None = None,
    weights: Column | None = None,
    received: Column | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Estimate the effect at several scores in the window.

    Each interval holds by itself, and not all of them at once.

    Args:
        x: The scores.
        y: The outcomes.
        design: The design that assigned the treatment. It must have a window.
        treated: Who was assigned to treatment.
        at: The scores at which to estimate. By default, 21 across the window.
        cluster: A label for each row, where rows with one label may be correlated.
        strata: A label for each row, where each group held a lottery of its own.
        covariates: Facts from before the assignment, as in `estimate`.
        weights: A survey's weights, or the number of subjects behind each row's mean.
        received: Who took the treatment, for the effect on compliers.
        **options: The other options of `estimate`, such as `bandwidth` and `smoothness`.

    Returns:
        A DataFrame with a row for each score, as from `Estimate.to_frame`. `plot_effect_curve`
        draws it.

    In the book:
        The chapter "Bandwidths and intervals for a TBD".

    Example:
        >>> from lib import SCENARIOS, Design, effect_curve
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> curve = effect_curve(x, y, design, treated=treated, at=[-0.1, 0, 0.1])
        >>> curve[["at", "effect", "ci_low", "ci_high"]].round(2)
            at  effect  ci_low  ci_high
        0 -0.1    1.31    1.19     1.44
        1  0.0    1.36    1.23     1.49
        2  0.1    1.28    1.14     1.42
    """
    check_randomised("an effect curve", design)
    checked = Options.check(**options)
    study = load_study(
        x,
        y,
        design,
        treated,
        cluster=cluster,
        strata=strata,
        covariates=covariates,
        weights=weights,
        received=received,
    )
    if at is None:
        low, high = np.clip(design.window, study.x.min(), study.x.max())
        at = np.linspace(low, high, 21)
    points = checks.array(at, "at").ravel()
    if not points.size:
        raise ValueError("at is empty: give at least one score.")
    estimates = [estimate_at(study, replace(checked, at=float(at))) for at in points]
    curve, notes = as_curve(estimates)
    warn(*notes)
    return curve


def average_effect(
    x: Column,
    y: Column,
    design: Designs,
    *,
    treated: Column,
    cluster: Column | None = None,
    confidence_level: float = 0.95,
    covariates: pd.DataFrame | ArrayLike | None = None,
    weights: Column | None = None,
    received: Column | None = None,
    stratified: bool = False,
    strata: Column | None = None,
) -> AverageEffect:
    """Estimate the mean effect among subjects whose scores fall in the window.

    This is the difference between the arms' means there, adjusted by a line in each arm to the
    window's mean score. Randomisation makes it valid whether or not the lines fit. The standard
    error is HC3 (CR3 with clusters), and includes the uncertainty in the mean score. The
    interval is widened for the same hard cases as that of `estimate`.

    If the design has two or more random bands, each subject counts by one over the chance of
    their own arm, and the arms are compared within bands, as they are within strata. Each band
    counts by all of its subjects, even where small strata leave many with nobody to be compared
    with.

    If sites or cohorts had their own designs, the target is the mean effect among everyone who
    entered any of the lotteries. The arms are compared within each, each counts by its entrants
    who are analysed, and each score is measured from the mean in its own lottery. The lotteries
    must share no subjects.

    Args:
        x: The scores.
        y: The outcomes.
        design: The design that assigned the treatment, or a dictionary with a design for each
            label of `strata`, as in `{"North": design, "South": other}`.
        treated: Who was assigned to treatment.
        cluster: A label for each row, where rows with one label may be correlated. One label is
            one cluster, even across lotteries.
        confidence_level: The coverage of the interval.
        covariates: Facts from before the assignment, as in `estimate`.
        weights: A survey's weights, or the number of subjects behind each row's mean.
        received: Who took the treatment, or the share who did. The effect is then that on
            compliers. The effects of the offer and those on take-up are each averaged first,
            and divided once.
        stratified: Pass True if the lottery was stratified, as that of `Design.assign` is by
            default. The effect is the same, but the standard error no longer counts as noise
            the bends in the curves, which that lottery balances.
        strata: A label for each row, where each group held a lottery of its own. One whose arms
            are uneven in size counts for less.

    Returns:
        An `AverageEffect`, with the `effect`, its standard error `se` and the interval `ci`.

    In the book:
        The chapter "Bandwidths and intervals for a TBD". The further options are in
        "Covariates and take-up" and "Schools and cohorts".

    Source:
        Lin (2013), for the adjustment by a line in each arm.

    Example:
        >>> from lib import SCENARIOS, Design, average_effect
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> result = average_effect(x, y, design, treated=treated)
        >>> print(f"{result.effect:.2f}, from {result.ci.low:.2f} to {result.ci.high:.2f}")
        1.28, from 1.20 to 1.36
    """
    check_randomised("an average effect", *each_design(design))
    level = checks.proportion(confidence_level, "confidence_level")
    stratified = checks.flag(stratified, "stratified")
    study = load_study(
        x,
        y,
        design,
        treated,
        cluster=cluster,
        strata=strata,
        covariates=covariates,
        weights=weights,
        received=received,
    )
    result, notes = average_over(study, level, stratified)
    warn(*notes)
    return result


def average_over(study: Study, level: float, stratified: bool) -> Noted[AverageEffect]:
    """Return the average. The notes beside it leave out those of the study itself."""
    fitted = window_regression(study, stratified)
    extend = partial(with_sampling_error, study, fitted)
    inference = infer(study, fitted, "hc3", level, extend=extend)
    shared = replace(
        inference.result,
        notes=texts([*study.notes, *inference.notes]),
        _subjects=study.mean_weight * float(study.sizes_of(fitted.rows).sum()),
    )
    return Noted(AverageEffect(**vars(shared)), inference.notes)


def as_curve(estimates: list[Noted[Estimate]]) -> Noted[pd.DataFrame]:
    """Give each estimate a row, with its own notes, and sum up their warnings in one."""
    curve = pd.concat([result.to_frame() for result, _ in estimates], ignore_index=True)
    first_warnings: dict[float, str] = {}
    for result, notes in estimates:
        if warnings := warnings_in(notes):
            first_warnings[result.at] = warnings[0]
    if not first_warnings:
        return Noted(curve, [])
    score, text = next(iter(first_warnings.items()))
    where = f"At {len(first_warnings)} of {count(len(estimates), 'score')}, such as {score:.6g}"
    return Noted(curve, [Note(f"{where}: {text}")])


def estimate_at(study: Study, options: Options) -> Noted[Estimate]:
    """Return the estimate. The notes beside it leave out those of the study itself."""
    variance, level = options.variance, options.confidence_level
    for name, column in {"cluster": study.cluster, "weights": study.weights}.items():
        if variance == "homoskedastic" and column is not None:
            raise ValueError(
                f'{name}= needs a robust variance, "hc0" to "hc3", not "homoskedastic".'
            )
    at = point_of_estimation(study.x, study.design, options.at)
    chosen = weigh(study, at, options)
    stated, fitted = options.smoothness is not None, chosen.regression
    inference = infer(study, fitted, variance, level, max_bias=chosen.max_bias, stated=stated)
    outcome, bounds = inference.outcome, chosen.bounds
    notes = inference.notes + range_notes(outcome.max_bias, study.y)
    notes += rule_notes(outcome.max_bias, outcome.se, options)
    take_up = inference.result.take_up
    if stated and take_up and take_up.se and chosen.max_bias.take_up > _SWAMPED * take_up.se:
        if options.bandwidth is None:
            take_up = _with_shorter_interval(take_up, study, options)
        else:
            advice = (
                "Take-up's interval is wide mainly because take-up could bend sharply within "
                "this bandwidth. Without bandwidth=, it may be shorter."
            )
            notes.append(Note(advice, is_advice=True))
    column = fitted.without_strata(outcome.column)
    curves = [fit.curve(column[fit.rows]) for fit in fitted.fits]
    # The arms' shared bias may cancel only in the difference, so centre the levels on the fits.
    middle = float(curves[0](0) + curves[1](0)) / 2
    _, _, shared_bend = bounds.parts()  # which is 0 unless the effect's bound matters
    shared = replace(
        inference.result,
        take_up=take_up,
        notes=texts([*study.notes, *notes]),
        _subjects=study.mean_weight * study.x.size,  # the reach would depend on the outcomes
    )
    result = Estimate(
        **vars(shared),
        ci_conventional=inference.ci_conventional,
        max_bias=inference.max_bias,
        at=at,
        bandwidth=chosen.reach,
        kernel=options.kernel_name,
        smoothness=max(bounds.treated, bounds.control),
        smoothness_by_arm=PerArm(bounds.treated, bounds.control),
        effect_smoothness=bounds.effect if shared_bend else options.effect_smoothness,
        rule_of_thumb=options.smoothness is None,
        n_on_threshold=study.n_on_threshold,
        levels=PerArm(middle + outcome.value / 2, middle - outcome.value / 2),
        slopes=PerArm(*(float(curve.deriv()(0)) / chosen.reach for curve in curves)),
    )
    return Noted(result, notes)


def _with_shorter_interval(take_up: Effect, study: Study, options: Options) -> Effect:
    """Give take-up the interval that it would have as an outcome, if that is shorter.

    A bound stated for the outcome can spread the weights so far that take-up's rule of thumb
    says nothing. The estimate stays as the ratio's denominator, and the interval holds it.
    """
    try:
        own = estimate_at(study.of_take_up, options.by_rule()).value
    except ValueError:  # narrower weights may have too few rows, and the wide ones are valid
        return take_up
    ci = Interval(min(own.ci.low, take_up.effect), max(own.ci.high, take_up.effect))
    return take_up._replace(ci=min(take_up.ci, ci, key=np.ptp))
