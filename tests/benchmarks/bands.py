"""Bands with different chances, and the test that subgroups have one effect."""

from itertools import product

import numpy as np
import pandas as pd

from lib import Design, average_effect, estimate, randomisation_test
from lib.analysis.options import Options
from lib.reporting.columns import Columns
from lib.reporting.subgroups import compare_subgroups

from .harness import repeat, score

BANDS = Design.from_bands({30: 0.25, 45: 0.8, 60: 1})
METHODS = ["bands ignored", "average", "default", "optimal", "randomisation"]
CASES = ["coins", "blocks", "clusters", "strata", "take-up", "effect jumps"]


def jumping(case, rng, n=1200):
    """The outcome jumps by one noise SD at each edge. Return the study and its true average."""
    unit = np.arange(n) // (4 if case == "clusters" else 1)
    x, options = rng.uniform(20, 70, n)[unit], {}
    y = 0.02 * x + np.digitize(x, [30, 45, 60]) + rng.normal(size=n)
    if case in ("clusters", "strata"):
        labels = unit if case == "clusters" else rng.integers(60, size=n)
        options["cluster" if case == "clusters" else "strata"] = labels
        y += rng.normal(0, 0.5, n)[labels]
    treated = taken = BANDS.assign(x, rng=rng, stratified=case != "coins", **options)
    if case == "take-up":
        keen = rng.random(n)
        taken = options["received"] = treated & (keen > np.where(x < 45, 0.45, 0.25))
        y += keen
    y += taken * (np.where(x < 45, 0, 1) if case == "effect jumps" else 0.5)
    return {"x": x, "y": y, "design": BANDS, "treated": treated} | options, 0.5


def bands(cell):
    case, method = cell

    def replicate(rng):
        study, truth = jumping(case, rng)
        blocks = {"stratified": case != "coins"}
        if method == "bands ignored":  # one chance, one level, and no line
            inside = (study["x"] >= 30) & (study["x"] < 60)
            arms = [study["y"][inside & (study["treated"] == arm)] for arm in (True, False)]
            gap = arms[0].mean() - arms[1].mean() - truth
            half = 1.96 * sum(y.var(ddof=1) / y.size for y in arms) ** 0.5
            return abs(gap) <= half, 2 * half, gap**2
        if method == "average":
            return score(average_effect(**study, **blocks), truth)
        if method == "randomisation":
            return score(randomisation_test(**study, **blocks, rng=rng, draws=199), truth)
        kernel = "optimal" if method == "optimal" else "triangular"
        return score(estimate(**study, kernel=kernel), truth)

    covered, width, _ = repeat(
        ("bands", *cell), replicate, 500 if method == "optimal" else 2000
    )
    row = {"case": case, "method": method, "replications": covered.size}
    return row | {"coverage": covered.mean(), "width": np.median(width)}


def applies(case, method):
    """Only the average is defined where the effect jumps, and not every method has take-up."""
    if case == "effect jumps":
        return method == "average"
    return method in METHODS[1:4] or case in CASES[: 2 if method == "bands ignored" else 4]


SUBGROUPS = {  # subjects, subgroups, clusters
    "2 subgroups": (1000, 2, 0),
    "6 subgroups": (1000, 6, 0),
    "12 subgroups of 30": (360, 12, 0),
    "2 subgroups, in 60 schools": (2000, 2, 60),
    "5 subgroups, in 60 schools": (2000, 5, 60),
}


def subgroups(name):
    n, k, schools = SUBGROUPS[name]
    design, options = Design(0, 0.5), Options.check()

    def replicate(rng):
        group, x, noise = rng.integers(k, size=n), rng.uniform(-1, 1, n), rng.normal(size=n)
        roles = {}
        if schools:  # a school that suits one subgroup is bad for the next
            school = roles["cluster"] = pd.Series(rng.integers(schools, size=n))
            x, noise = x[school], noise + rng.normal(0, 0.7, schools)[school] * (-1.0) ** group
        treated = roles["treated"] = pd.Series(design.assign(x, rng=rng, **roles))
        y = group + np.sin(2 * x) + 0.5 * treated + noise
        columns = Columns.of(design, pd.Series(x), [y], roles, {}, [])
        subgroups, _ = compare_subgroups(
            columns, pd.Series(group), options, ["estimate", "average"]
        )
        return list(subgroups.p_equal.values())

    at_a_score, average = repeat(("subgroups", name), replicate, 1000)
    return {
        "case": name,
        "estimate": np.mean(at_a_score < 0.05),
        "average": np.mean(average < 0.05),
        "untested": np.mean(np.isnan(at_a_score) | np.isnan(average)),
    }


STUDIES = {
    "bands": (bands, [cell for cell in product(CASES, METHODS) if applies(*cell)]),
    "subgroups": (subgroups, list(SUBGROUPS)),
}
