"""The optimal weights: with stated bounds, with none, and on little data."""

from functools import partial
from itertools import product

import numpy as np
from numpy.polynomial import Polynomial

from lib import SCENARIOS, Design, Scenario, estimate, plan
from lib.analysis.options import Options
from lib.analysis.study import load_study
from lib.analysis.weighting import weigh

from .harness import TBD, draw, excludes_zero, repeat, score

BOUND, NOISE = 4.0, 0.5


def with_effect(control, effect, noise_sd):
    return Scenario(control, lambda x: control(x) + effect(x), noise_sd)


# Consulted, with the five scenarios, when the rule of thumb for the effect was settled.
CONSULTED = {
    "wave": with_effect(lambda x: np.sin(5 * x + 1), Polynomial([0.3, 0.2]), 0.3),
    "step": with_effect(
        lambda x: 0.5 + 0.6 * x + 0.4 * np.tanh(5 * x - 1), Polynomial(0.08), 0.13
    ),
    "peak": with_effect(lambda x: x, lambda x: 0.4 * np.exp(-((x / 0.2) ** 2)), 0.4),
}
# Not run until the method was fixed.
HELD_BACK = {
    "ramp": with_effect(np.exp, lambda x: 0.5 / (1 + np.exp(-10 * (x - 0.1))), 0.3),
    "ripple": with_effect(lambda x: x**2, lambda x: 0.2 * np.cos(7 * x), 0.3),
    "proportional": Scenario(lambda x: np.exp(1.5 * x), lambda x: 1.3 * np.exp(1.5 * x), 0.25),
    "shared kink": with_effect(lambda x: np.abs(x - 0.1), Polynomial([0.2, -0.3]), 0.2),
}
CURVES = {**SCENARIOS, **CONSULTED, **HELD_BACK}


def least_favourable(d, w, treated, effect_bound):
    """Return each subject's mean in either arm, on the worst curves for these weights."""
    step, shared = 0.005, max(BOUND - effect_bound / 2, 0)
    means = np.zeros((2, d.size))
    for side in (1, -1):
        ramps = np.maximum(side * d[:, None] - np.arange(step / 2, 1, step), 0)
        own = [ramps @ np.sign((w * arm) @ ramps) for arm in (treated, ~treated)]
        means += (BOUND - shared) * np.array(own) + shared * ramps @ np.sign(w @ ramps)
    return means * step


SCORES = 2 * np.random.default_rng(0).beta(2, 4, 2000) - 1


def weights(design, treated, kernel, effect_bound, rng):
    """Return the weights that `estimate` would use on pure noise, and their worst-case MSE."""
    study = load_study(SCORES, rng.normal(0, NOISE, SCORES.size), design, treated)
    found = weigh(study, 0, Options.check(kernel, None, BOUND, effect_bound))
    w = np.zeros(SCORES.size)
    for sign, fit in zip((1, -1), found.regression.fits, strict=True):
        w[fit.rows] = sign * fit.weights
    return w, found.max_bias.outcome**2 + NOISE**2 * w @ w


def risk(cell):
    radius, effect_bound, stratified = cell
    design, methods = Design(0, radius), {"optimal": effect_bound, "triangular": None}

    def replicate(rng):
        treated = design.assign(SCORES, rng=rng, stratified=stratified)
        return [weights(design, treated, *method, rng)[1] for method in methods.items()]

    ours, triangular = repeat(("risk", *cell), replicate, 40).mean(axis=1)
    row = {"radius": radius, "effect_bound": effect_bound, "stratified": stratified}
    return row | {"mse_ratio": ours / triangular}


def stated(cell):
    """Fixed scores, a fresh lottery each time, and curves that sit on the bounds."""
    radius, effect_bound, stratified = cell
    design, rng = Design(0, radius), np.random.default_rng(1)
    options = {"kernel": "optimal", "smoothness": BOUND, "effect_smoothness": effect_bound}
    planned = plan(SCORES, design, noise_sd=NOISE, **options).iloc[0]
    drawn = design.assign(SCORES, rng=rng)
    w = weights(design, drawn, "optimal", effect_bound, rng)[0]
    worst = least_favourable(SCORES, w, drawn, effect_bound)

    def replicate(means, rng):
        treated = design.assign(SCORES, rng=rng, stratified=stratified)
        y = np.where(treated, *means) + rng.normal(0, NOISE, SCORES.size)
        fit = estimate(SCORES, y, design, treated=treated, **options)
        return score(fit, 0)[0], fit.effect, fit.max_bias, excludes_zero(fit)

    covered, bias, bound, _ = repeat(("bent", *cell), partial(replicate, worst), 1500).mean(1)
    power = repeat(("straight", *cell), partial(replicate, (planned["mde"], 0)), 1000)[3].mean()
    return {
        "radius": radius,
        "effect_bound": effect_bound,
        "stratified": stratified,
        "bias_share": bias / bound,
        "coverage": covered,
        "planned": 0.8,
        "simulated": power,
    }


def learnt(cell):
    """Both bounds from the data. At the reference design, the default runs beside it."""
    name, radius, n, stratified = cell
    scenario, design = CURVES[name], Design(0, radius)
    methods = {"optimal": "optimal"} | (
        {"default": "triangular"} if (design, n) == (TBD, 2000) else {}
    )

    def replicate(rng):
        x, y, treated = draw(scenario, n, design, rng, stratified)
        fits = [estimate(x, y, design, treated=treated, kernel=k) for k in methods.values()]
        return [value for fit in fits for value in score(fit, scenario.effect())]

    runs = repeat(("learnt", *cell), replicate, 2000 if name in ("Lee", "peak") else 1000)
    names = [f"{m}_{what}" for m, what in product(methods, ["coverage", "width", "mse"])]
    row = {"scenario": name, "radius": radius, "n": n, "stratified": stratified}
    return (
        row | {"replications": runs.shape[1]} | dict(zip(names, runs.mean(axis=1), strict=True))
    )


def small(cell):
    """An RDD on little data, beside `rdrobust`. Studies that either refuses are left out."""
    from rdrobust import rdrobust

    name, n = cell

    def replicate(rng):
        if name == "evenly spaced":
            x, truth = np.linspace(-1, 1, n), 1
            y = x + (x > 0) + rng.normal(0, 0.3, n)
        else:
            (x, y, _), truth = (
                SCENARIOS[name].draw(n, Design(0), rng=rng),
                SCENARIOS[name].effect(),
            )
        try:
            low, high = rdrobust(y, x).ci.loc["Robust"]
        except Exception:  # it has no error class of its own
            return [np.nan] * 4
        return (
            *score(estimate(x, y, Design(0), kernel="optimal"), truth)[:2],
            low <= truth <= high,
            high - low,
        )

    runs = repeat(("small", *cell), replicate, 400)
    runs = runs[:, np.isfinite(runs).all(axis=0)]
    return {
        "scenario": name,
        "n": n,
        "replications": runs.shape[1],
        "coverage": runs[0].mean(),
        "rdrobust_coverage": runs[2].mean(),
        "width": np.median(runs[1]),
        "rdrobust_width": np.median(runs[3]),
    }


BOTH = [False, True]
STUDIES = {
    "risk": (risk, [(0, 0, False), *product([0.1, 0.25, 0.5], [4, 1, 0], BOTH)]),
    "stated": (
        stated,
        [
            *[(0, 0, False), (0.25, 4, False), (0.25, 0, False), (0.5, 1, False)],
            *[(0.1, 1, True), (0.25, 1, True), (0.5, 0, True)],
        ],
    ),
    "learnt": (
        learnt,
        [
            *product(SCENARIOS, [0], [500, 2000], [False]),
            *product(SCENARIOS, [0.1, 0.25], [500, 2000], BOTH),
            *product([*CONSULTED, *HELD_BACK], [0.25], [2000], BOTH),
        ],
    ),
    "small": (small, [("evenly spaced", 48), *product(SCENARIOS, [100, 200])]),
}
