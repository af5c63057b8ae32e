"""The smallest lottery: its power as planned and as simulated, and the time to find it."""

import time
import warnings
from contextlib import suppress
from itertools import product

import numpy as np

from lib import Design, StudyWarning, average_effect, estimate, plan, smallest_lottery

from .harness import excludes_zero, repeat, score

AVERAGE, BOUND = {"target": "average"}, {"smoothness": 4}
BANDS = {-0.1: 0.25, 0.3: 0.8, 0.7: 1}
# The effect, and the options of `plan`. The noise SD is 1 unless it is given.
CASES = {
    "average, small": (0.8, AVERAGE),
    "average, large": (0.3, AVERAGE),
    "average, stratified": (0.55, AVERAGE | {"stratified": True}),
    "average, 25 certain": (0.3, AVERAGE | {"certain": 25}),
    "average, unequal noise": (0.8, AVERAGE | {"noise_sd": (2, 1)}),
    "average, take-up 0.5": (1.0, AVERAGE | {"take_up": 0.5}),
    "average, schools": (0.45, AVERAGE | {"icc": 0.15}),
    "average, few schools": (0.8, AVERAGE | {"icc": 0.15}),
    "average, schools and take-up": (0.5, AVERAGE | {"icc": 0.15, "take_up": 0.7}),
    "average, bands": (0.25, AVERAGE | {"bands": BANDS}),
    "threshold": (0.4, BOUND),
    "threshold, optimal": (0.35, BOUND | {"kernel": "optimal", "effect_smoothness": 1}),
    "threshold, take-up 0.7": (0.55, BOUND | {"take_up": 0.7}),
    "threshold, schools": (0.6, BOUND | {"icc": 0.15}),
    "threshold, bands": (0.38, BOUND | {"bands": BANDS}),
}


def smallest(name):
    effect, options = CASES[name]
    options, rng = {"noise_sd": 1} | options, np.random.default_rng(0)
    icc, take_up = options.get("icc", 0), options.get("take_up", 1)
    units = 150 if icc else 2000
    unit = np.repeat(np.arange(units), rng.integers(5, 36, units) if icc else 1)
    x, groups = rng.uniform(-1, 1, units)[unit], {"cluster": unit if icc else None}
    budget = {"places": units // 3, "certain": options.pop("certain", None)}
    if "certain" in name:
        budget["places"] = 150
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        if "bands" in options:  # not a search, but a plan for a given design
            design = Design.from_bands(options.pop("bands"))
        else:
            design = smallest_lottery(x, effect=effect, **budget, **groups, **options)
        planned = plan(x, design, effect=effect, **groups, **options).iloc[0]
    analyse = average_effect if "target" in options else estimate
    passed = {"stratified", "smoothness", "effect_smoothness", "kernel"} & set(options)
    given = {key: options[key] for key in passed} | groups
    sds = np.broadcast_to(options["noise_sd"], 2)

    def replicate(rng):
        treated = design.assign(x, rng=rng, **groups)
        taken = treated & (rng.random(x.size) < take_up)
        noise = rng.normal(0, icc**0.5, units)[unit] + rng.normal(0, (1 - icc) ** 0.5, x.size)
        y = x + effect * taken + noise * np.where(treated, *sds)
        received = taken if take_up < 1 else None
        return [
            excludes_zero(analyse(x, y, design, treated=treated, received=received, **given))
        ]

    chance = design.probability(x)
    return {
        "case": name,
        "randomised": np.unique(unit[(chance > 0) & (chance < 1)]).size,
        "planned": planned["power"],
        "simulated": repeat(("smallest", name), replicate, 4000).mean(),
    }


# The number of schools, the SD of the logarithm of their sizes, the ICC, and the design.
UNEVEN = {
    "120 schools": (120, 1.1, 0.15, Design(0, 0.6)),
    "60 schools": (60, 1.1, 0.15, Design(0, 0.6)),
    "200 schools, more uneven": (200, 1.4, 0.15, Design(0, 0.6)),
    "120 schools, ICC 0.4": (120, 1.1, 0.4, Design(0, 0.6)),
    "240 schools, chance 0.3": (240, 1.1, 0.15, Design(0, 0.6, p=0.3)),
    "240 schools, bands": (240, 1.1, 0.15, Design.from_bands(BANDS)),
}


def uneven(cell):
    """Simulate schools of very uneven size, at the effect for which the plan gives 0.8."""
    name, target = cell
    (schools, spread, icc, design), rng = UNEVEN[name], np.random.default_rng(5)
    sizes = np.maximum(2, rng.lognormal(2.5, spread, schools).round()).astype(int)
    school = np.repeat(np.arange(schools), sizes)
    x, bound = rng.uniform(-1, 1, schools)[school], {} if target == "average" else BOUND
    with warnings.catch_warnings(record=True, action="always") as raised:
        found = plan(x, design, noise_sd=1, cluster=school, icc=icc, target=target, **bound)
    effect, analyse = found["mde"].item(), estimate if bound else average_effect

    def replicate(rng):
        treated = design.assign(x, rng=rng, cluster=school)
        noise = rng.normal(0, icc**0.5, schools)[school] + rng.normal(
            0, (1 - icc) ** 0.5, x.size
        )
        y = x + effect * treated + noise
        result = analyse(x, y, design, treated=treated, cluster=school, **bound)
        return excludes_zero(result), score(result, effect)[0]

    power, coverage = repeat(("uneven", *cell), replicate, 4000).mean(axis=1)
    row = {"case": name, "target": target, "largest": sizes.max(), "warned": bool(raised)}
    return row | {"planned": 0.8, "simulated": power, "coverage": coverage}


def search():
    """Time the search on 10,000 scores, for an effect in reach and for one out of it."""
    x, rows = np.random.default_rng(0).uniform(-1, 1, 10_000), []
    for name in ("average, large", "threshold", "threshold, optimal"):
        for effect in (0.2, 0.02):
            seconds, found = [], None
            for _ in range(3):
                start = time.perf_counter()
                with suppress(ValueError):
                    options = {"noise_sd": 1, "effect": effect} | CASES[name][1]
                    found = smallest_lottery(x, places=3000, **options)
                seconds.append(time.perf_counter() - start)
            row = {"case": name.removesuffix(", large"), "reached": found is not None}
            rows.append(row | {"seconds": np.median(seconds)})
    return rows


STUDIES = {
    "smallest": (smallest, list(CASES)),
    "uneven": (uneven, list(product(UNEVEN, ["average", "threshold"]))),
}
