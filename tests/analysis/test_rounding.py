"""One study, written down in different ways, gives one result."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lib import KERNELS, Design, average_effect, estimate, plan

pytestmark = pytest.mark.filterwarnings("ignore::lib.StudyWarning")
EVERY_KERNEL = pytest.mark.parametrize("kernel", [*KERNELS, "optimal"])
SEEDS = st.integers(0, 10**6)


def study(seed):
    """Sizes and scores are often round numbers, where sums meet their limits exactly."""
    rng = np.random.default_rng(seed)
    schools, step = rng.choice([60, 120, 200]), rng.choice([1e-6, 1, 5])
    school = np.repeat(np.arange(schools), rng.choice([0, 1, 7]) or rng.integers(1, 4, schools))
    x, n = (rng.uniform(0, 100, schools) // step * step)[school], school.size
    design = Design(50, rng.choice([15, 30]), p=rng.choice([0.3, 0.5]))
    z = design.assign(x, rng=rng, cluster=school)
    took = rng.random(n) < 0.1 + 0.8 * z
    y = np.sin(x / 15) + took + rng.normal(size=schools)[school] + rng.normal(size=n)
    optional = {
        "cluster": school,
        "received": took,
        "covariates": rng.choice(list("abc"), n),
        "strata": school % 4,
    }
    columns = {name: column for name, column in optional.items() if rng.random() < 0.5}
    return design, {"x": x, "y": y, "treated": z} | columns, school, rng


def rewritten(columns, rng):
    """Shuffle the rows, and spell the labels so that they sort in another order."""
    order = rng.permutation(columns["x"].size)
    found = {name: column[order] for name, column in columns.items()}
    for name in {"cluster", "covariates", "strata"} & set(found):
        labels, codes = np.unique(found[name], return_inverse=True)
        found[name] = np.array([f"é{i}" for i in rng.permutation(labels.size)])[codes]
    return found


def nudged(weights, rng):
    return np.nextafter(weights, rng.choice([0, np.inf], weights.size))


def figures(result):
    extras = [getattr(result, name, 0) for name in ("bandwidth", "max_bias")]
    return [result.effect, result.se, *result.ci, *extras, *(result.take_up or result).ci]


def check(analyse, seed, **options):
    design, columns, _, rng = study(seed)
    n = columns["x"].size

    def same(first, second):
        found = (figures(analyse(design=design, **c, **options)) for c in (first, second))
        assert_allclose(*found, rtol=1e-7, atol=1e-9)

    same(columns, rewritten(columns, rng))
    same(columns, columns | {"weights": nudged(np.full(n, 0.3), rng)})
    weights = rng.integers(1, 4, n).astype(float)
    scaled = nudged(weights * rng.choice([1e-9, 0.7, 1e12]), rng)
    same(columns | {"weights": weights}, rewritten(columns | {"weights": scaled}, rng))


@EVERY_KERNEL
@settings(max_examples=8)
@given(SEEDS, st.sampled_from([None, 0.004]))
def test_estimate(kernel, seed, bound):
    check(estimate, seed, kernel=kernel, smoothness=bound)


@settings(max_examples=15)
@given(SEEDS, st.booleans())
def test_average_effect(seed, stratified):
    check(average_effect, seed, stratified=stratified)


@EVERY_KERNEL
@settings(max_examples=8)
@given(SEEDS, st.booleans())
def test_plan(kernel, seed, clustered):
    design, columns, school, rng = study(seed)
    given = {"x": columns["x"]} | ({"cluster": school} if clustered else {})
    options = {"designs": design, "noise_sd": 1, "smoothness": 0.004, "kernel": kernel}
    icc = 0.2 * clustered
    first = plan(**given, icc=icc, **options)
    second = plan(**rewritten(given, rng), icc=np.nextafter(icc, 0), **options)
    assert_allclose(first, second, rtol=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_optimal_weights_on_a_coarse_score_where_two_reaches_tie(seed):
    rng, design = np.random.default_rng(seed), Design(50, 30)
    x = rng.integers(0, 11, 300) * 10.0
    z = design.assign(x, rng=rng)
    columns = {"x": x, "y": x / 50 + z + rng.normal(size=300), "treated": z}
    options = {
        "design": design,
        "kernel": "optimal",
        "smoothness": 2e-3,
        "effect_smoothness": 0,
    }
    found = [figures(estimate(**rewritten(columns, rng), **options)) for _ in range(6)]
    assert_allclose(found, [found[0]] * 6, rtol=1e-7)


def test_a_category_that_is_collinear_with_the_score_has_no_first_level():
    rng, design = np.random.default_rng(0), Design(50, 30)
    x = rng.integers(0, 11, 600) * 10.0
    z = design.assign(x, rng=rng)
    columns = {"x": x, "y": z + rng.normal(size=600), "treated": z, "covariates": x.astype(str)}
    first, second = (estimate(design=design, **c) for c in (columns, rewritten(columns, rng)))
    assert_allclose(figures(first), figures(second), rtol=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_optimal_weights_that_fall_on_the_threshold_alone(seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 9, 400) * 12.5
    columns = {"x": x, "y": x / 50 + rng.normal(size=400), "strata": rng.integers(4, size=400)}
    fits = [
        estimate(design=Design(50), kernel="optimal", **rewritten(columns, rng)) for _ in "abc"
    ]
    found = [[*figures(fit), *fit.smoothness_by_arm] for fit in fits]
    assert_allclose(found, [found[0]] * 3, rtol=1e-7)
