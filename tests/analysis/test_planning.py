import numpy as np
import pytest
from numpy.testing import assert_allclose

from lib import Design, StudyWarning, estimate, estimate_weights, plan, sample_size_ratio

X = np.linspace(-1, 1, 2000)
GUESSES = {"noise_sd": 0.5, "smoothness": 4}


def test_counts():
    designs = {"strict": Design(0), "lottery": Design(0, 0.2, p=0.25, treat="below")}
    table = plan(X, designs, **GUESSES)
    assert table.index.tolist() == ["strict", "lottery"]
    assert_allclose(
        table[["n_treated", "n_randomised", "n_displaced"]], [[1000, 0, 0], [900, 400, 150]]
    )


def test_nobody_is_displaced_by_a_tie_that_the_rdd_must_also_break():
    x = np.repeat(np.arange(20), 10)
    with pytest.warns(StudyWarning, match="holds 10 subjects"):
        design = Design.from_budget(x, places=53, randomised=0)
    assert plan(x, design, **GUESSES)["n_displaced"].item() == pytest.approx(0)


@pytest.mark.parametrize("design", [Design(0), Design(0, 0.05), Design(0.2, 0.5, p=0.25)])
def test_plan_matches_the_weights_of_a_real_assignment(design):
    row = plan(X, design, noise_sd=(1, 0.5), smoothness=4).iloc[0]
    z = design.assign(X, rng=0)
    w = estimate_weights(X, z, row["bandwidth"], at=design.threshold)
    assert row["se"] == pytest.approx(np.linalg.norm(w * np.where(z, 1, 0.5)), rel=0.01)
    fit = estimate(
        X, np.cos(99 * X), design, treated=z, bandwidth=row["bandwidth"], smoothness=4
    )
    assert row["max_bias"] == pytest.approx(fit.max_bias, rel=0.03)


def test_power_at_the_detectable_effect_matches_simulation():
    design, rng = Design(0, 0.1), np.random.default_rng(0)
    effect = plan(X, design, power=0.7, **GUESSES)["mde"].item()
    assert plan(X, design, effect=-effect, **GUESSES)["power"].item() == pytest.approx(0.7)
    hits = []
    for _ in range(800):
        z = design.assign(X, rng=rng)
        y = X + effect * z + rng.normal(0, 0.5, X.size)
        hits.append(estimate(X, y, design, treated=z, smoothness=4).ci.low > 0)
    assert np.mean(hits) == pytest.approx(0.7, abs=0.05)


def test_matching_sample_size():
    row = plan(X, Design(0, 0.5), **GUESSES).iloc[0]
    assert X.size / row["rdd_sample_size"] == pytest.approx(
        sample_size_ratio("triangular"), rel=0.01
    )
    bigger = plan(np.linspace(-1, 1, int(row["rdd_sample_size"])), Design(0), **GUESSES)
    assert bigger["worst_case_rmse"].item() == pytest.approx(row["worst_case_rmse"], rel=0.005)
    coarse = plan(np.repeat(np.arange(-5, 6), 500), Design(0, 2), **GUESSES)
    assert coarse["rdd_sample_size"].item() == np.inf


def test_an_almost_empty_arm_warns():
    with pytest.warns(StudyWarning, match="treated arm expects only"):
        plan(X, Design(0.99, 0.01, p=0.1), **GUESSES)


EVEN = np.random.default_rng(9).uniform(-1, 1, 600)
ROUGH = {"noise_sd": 1, "smoothness": 2, "effect": 0.5}


@pytest.mark.parametrize("kernel", ["triangular", "optimal"])
def test_equal_clusters_are_subjects_with_the_noise_of_a_mean(kernel):
    school, design = np.repeat(np.arange(600), 10), Design(0, 0.3)
    whole = plan(EVEN[school], design, cluster=school, icc=0.2, kernel=kernel, **ROUGH)
    noise = {"noise_sd": np.sqrt(0.2 + 0.8 / 10)}
    means = plan(EVEN, design, kernel=kernel, **ROUGH | noise)
    counts = ["n_treated", "n_randomised", "n_displaced", "rdd_sample_size"]
    means[counts] *= 10
    same = [*counts, "worst_case_rmse"]
    np.testing.assert_allclose(whole[same], means[same], rtol=0.001)
    assert 1 < whole["mde"].item() / means["mde"].item() < 1.02  # for the leverage in CR3


def test_unequal_clusters_against_the_variance_of_real_weights():
    rng, design = np.random.default_rng(10), Design(0, 0.3)
    school = np.repeat(
        np.arange(600), np.where(np.abs(EVEN) < 0.2, 40, rng.integers(1, 9, 600))
    )
    x = EVEN[school]
    planned = plan(x, design, cluster=school, icc=0.3, **ROUGH).iloc[0]
    w = estimate_weights(x, design.assign(x, rng=rng, cluster=school), planned["bandwidth"])
    variance = 0.7 * w @ w + 0.3 * np.sum(np.bincount(school, w) ** 2)
    assert planned["se"] == pytest.approx(variance**0.5, rel=0.02)


def test_take_up_dilutes_the_effect_and_at_moves_the_point():
    design = Design(0, 0.5)
    half = plan(EVEN, design, take_up=0.5, **ROUGH).iloc[0]
    offer = plan(EVEN, design, **ROUGH | {"effect": 0.25}).iloc[0]
    assert [half["power"], half["mde"]] == pytest.approx([offer["power"], 2 * offer["mde"]])
    edge = plan(EVEN, design, at=0.5, **ROUGH).iloc[0]
    w = estimate_weights(EVEN, design.assign(EVEN, rng=0), edge["bandwidth"], at=0.5)
    assert edge["se"] == pytest.approx(np.linalg.norm(w), rel=0.03)
    assert edge["se"] > 1.3 * offer["se"] and edge["rdd_sample_size"] == np.inf


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"designs": []}, "designs is empty"),
        ({"designs": [0.1]}, "must be a Design"),
        ({"designs": Design(5)}, "outside the data"),
        ({"designs": Design(EVEN.min())}, "control arm is empty"),
        ({"noise_sd": 0}, "noise_sd must be"),
        ({"icc": 0.1}, "icc needs cluster="),
        ({"cluster": np.arange(600) // 2}, "Scores differ within a cluster"),
        ({"take_up": 0}, "take_up must be above 0"),
        ({"at": 0.9}, "outside the window"),
        ({"smoothness": None}, "needs a smoothness"),
    ],
)
def test_impossible_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        plan(EVEN, **ROUGH | {"designs": Design(0, 0.5)} | options)
