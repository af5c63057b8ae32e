"""A program written against the release 601ff93: what it added, and nothing that came later."""

import warnings

import numpy as np

import lib
from lib import Design

from . import calls
from .later_calls import DESIGN, METHODS, cohorts, data, features, pupils

BANDS = Design.from_bands({25: 0.3, 50: 0.8, 75: 1})
DESIGNS = {
    "one chance": DESIGN,
    "even bands": Design.from_bands({25: 0.45, 50: 0.55, 75: 1}),
    "bands": BANDS,
    "falling bands": Design.from_bands({-np.inf: 1, 20: 0.7, 40: 0.5, 60: 0.2, 80: 0}),
}
BUDGETS = {
    "strict": {"randomised": 0},
    "centred": {"randomised": 70},
    "certain": {"randomised": 100, "certain": 40},
    "none certain": {"randomised": 150, "certain": 0},
    "below": {"randomised": 100, "certain": 40, "treat": "below"},
}
SEED = "3 1 4 1 5 2 6 5 3 5"
ROLES = {"score": "x", "id": "id", "cluster": "school", "strata": ["site", "year"]}
PUBLIC_DESIGN = Design.from_bands({10: 0.4, 55: 0.75, 90: 1})


def _estimates():
    for label, design in DESIGNS.items():
        table = pupils(design)
        groups = {"no strata": None, "sites": table["site"], "schools": table["school"]}
        for grouping, strata in groups.items():
            for feature, columns in features(table).items():
                given = data(table, design) | columns | {"strata": strata}
                name = f"{label}, {grouping}, {feature}"
                yield f"average: {name}", lib.average_effect(**given)
                if feature in ("plain", "all"):
                    yield f"estimate: {name}", lib.estimate(**given)
        found = lib.average_effect(**data(table, design), stratified=True)
        yield f"average: {label}, no strata, stratified", found
        found = lib.estimate(**data(table, design), **METHODS["optimal, stated"])
        yield f"estimate: {label}, no strata, optimal", found
        found = lib.randomisation_test(**data(table, design), rng=3, draws=299, public=True)
        yield f"test: {label}", found
    table = pupils(BANDS, whole=True)
    found = lib.average_effect(**data(table, BANDS), cluster=table["school"])
    yield "average: bands, no strata, whole schools", found
    pooled = lib.pool(cohorts(), weights="size")
    yield "pool: size", {"table": pooled.to_frame(), "p_equal": pooled.p_equal}


def _plans_and_draws():
    x, table = calls.SCORES, pupils(whole=True)
    for name, budget in BUDGETS.items():
        design = Design.from_budget(x, places=90, **budget)
        yield f"budget: {name}", repr(design)
        yield f"draw: {name}", np.packbits(design.assign(x, rng=7)).tobytes().hex()
    for name, design in DESIGNS.items():
        drawn = design.assign(table["x"], rng=7, cluster=table["school"], strata=table["site"])
        yield f"draw: {name}", np.packbits(drawn).tobytes().hex()
    average = {"noise_sd": 1, "effect": 0.5, "target": "average"}
    for name, options in {
        "average": average,
        "stratified": average | {"stratified": True},
        "take-up": average | {"take_up": 0.8},
        "schools": average | {"cluster": table["school"], "icc": 0.2},
        "threshold": {"noise_sd": 1, "effect": 0.7, "smoothness": 0.002},
    }.items():
        yield f"plan: {name}", lib.plan(table["x"], DESIGNS, **options)
        places = 50 if "cluster" in options else 350
        yield (
            f"smallest: {name}",
            repr(lib.smallest_lottery(table["x"], places=places, **options)),
        )


def reported():
    names = {"score": "x", "outcome": "y", "treated": "z", "baseline": "before"}
    return lib.report(pupils(BANDS), BANDS, **names, by="site", target="average")


def _report():
    found = reported()
    for part in ("estimate", "average", "curve", "flow", "counts"):
        yield f"report: {part}", getattr(found, part)
    yield "report: balance", found.balance
    yield "report: subgroups", found.subgroups.table
    yield "report: equal effects", found.subgroups.p_equal


def applicants():
    table = pupils(schools=24, whole=True)[["id", "x", "school", "site"]]
    table = table.assign(x=table["x"].round(2), year=2026 + table["school"] % 2)
    return table.iloc[::-1].reset_index(drop=True)


def write_assignment(path, record=None):
    return lib.write_assignment(
        applicants(), path, PUBLIC_DESIGN, **ROLES, public_seed=SEED, record=record
    )


def numbers():
    with warnings.catch_warnings(action="ignore", category=lib.StudyWarning):
        results = [*_estimates(), *_plans_and_draws(), *_report()]
        results.append(("fingerprint", lib.fingerprint(applicants(), PUBLIC_DESIGN, **ROLES)))
    return calls.flatten(results)


def objects():
    table = pupils()
    with warnings.catch_warnings(action="ignore", category=lib.StudyWarning):
        return (
            lib.estimate(**data(table), strata=table["site"]),
            lib.average_effect(**data(table), strata=table["school"]),
            lib.pool(cohorts(), weights="size"),
            lib.randomisation_test(**data(pupils(BANDS), BANDS), rng=3, draws=299),
        )
