"""Three or more options at once: cases chosen to be hard, and a random sample of the rest."""

from typing import NamedTuple

import numpy as np

from lib import Design, average_effect, estimate

from .harness import repeat, score

DESIGNS = {
    "even": Design.from_window(30, 70),
    "uneven": Design.from_window(30, 70, p=0.2),
    "two bands": Design.from_bands({20: 0.1, 50: 0.9}),
    "three bands": Design.from_bands({20: 0.1, 40: 0.5, 60: 0.9}),
}
UNITS_IN_A_STRATUM = {"large": 150, "small": 20, "tiny": 6}


class Case(NamedTuple):
    """The defaults are the plain study, so a case's options are the fields that differ."""

    method: str = "average"
    design: str = "even"
    strata: str = "none"
    clusters: str = "none"
    weights: str = "none"
    covariates: bool = False
    take_up: bool = False
    blocks: bool = False


CHOICES = Case(
    ["average", "estimate"],
    list(DESIGNS),
    ["none", *UNITS_IN_A_STRATUM],
    ["none", "even", "uneven"],
    ["none", "survey", "cell means"],
    *[[False, True]] * 3,
)
CHOSEN = [
    Case(method, design, strata, **other)
    for method in CHOICES.method
    for design, strata, other in [
        ("two bands", "small", {}),
        ("three bands", "tiny", {}),
        *(("three bands", "small", {"weights": kind}) for kind in CHOICES.weights[1:]),
        ("three bands", "small", {"clusters": "uneven"}),
        *(("even", "tiny", {"weights": kind}) for kind in CHOICES.weights[1:]),
        ("even", "tiny", {"clusters": "uneven"}),
    ]
]


def sample(size):
    rng, cases = np.random.default_rng(0), []
    while len(cases) < size:
        case = Case(*(values[rng.integers(len(values))] for values in CHOICES))
        options = sum(a != b for a, b in zip(case[1:], Case()[1:], strict=True))
        if options >= 3 and case not in cases + CHOSEN:
            cases.append(case)
    return cases


def simulate(case, rng):
    """Return a study and its true effect. For the average, the effect differs by band."""
    design, options = DESIGNS[case.design], {}
    units = 1200 if case.clusters == "none" else 600
    sizes = {"none": 1, "even": 4, "uneven": np.ceil(rng.lognormal(1, 0.9, units)).astype(int)}
    unit = np.repeat(np.arange(units), sizes[case.clusters])
    x, n = rng.uniform(20, 80, units)[unit], unit.size
    noise, y = rng.normal(size=n), 0.02 * x
    if case.clusters != "none":
        options["cluster"] = unit
        y += rng.normal(0, 0.5, units)[unit]
    if case.strata != "none":
        site = options["strata"] = rng.integers(
            units // UNITS_IN_A_STRATUM[case.strata], size=units
        )[unit]
        y += rng.normal(size=units)[site]
    treated = taken = design.assign(x, rng=rng, stratified=case.blocks, **options)
    if case.weights != "none":
        options["weights"] = np.ceil(rng.lognormal(2, 0.8, n))
        if case.weights == "cell means":
            noise *= np.sqrt(8 / options["weights"])
    if case.covariates:
        options["covariates"] = rng.normal(size=(n, 2))
        y += options["covariates"] @ [0.7, 0.3]
    if case.take_up:
        keen = rng.random(n)
        taken = options["received"] = treated & (keen > 0.3)
        y += keen
    effect = truth = 0.5
    if case.method == "average":
        options["stratified"] = case.blocks
        effect, truth = (x >= 40) & (x < 60), 1 / 3 if design.bands else 1 / 2
    y += noise + effect * taken
    return {"x": x, "y": y, "design": design, "treated": treated} | options, truth


def combination(case):
    analyse = average_effect if case.method == "average" else estimate

    def replicate(rng):
        study, truth = simulate(case, rng)
        result = analyse(**study)
        return score(result, truth)[0], result.effect - truth, result.se

    covered, error, se = repeat(("combinations", *case), replicate)
    return case._asdict() | {
        "chosen": case in CHOSEN,
        "coverage": covered.mean(),
        "bias": error.mean() / error.std(),
        "se": np.sqrt(np.mean(se**2)) / error.std(),
    }


STUDIES = {"combinations": (combination, CHOSEN + sample(40))}
