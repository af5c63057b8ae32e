"""Small strata together with bands, weights or clusters, against exact answers."""

import numpy as np
import pytest

from lib import Design, StudyWarning, average_effect, plan
from lib.analysis.unequal_noise import fit_variance, residual_variance

pytestmark = pytest.mark.filterwarnings("ignore::lib.StudyWarning")
BANDS = Design.from_bands({20: 0.1, 40: 0.5, 60: 0.9})


def sites(design, seed, n_sites=100, n=1200):
    rng = np.random.default_rng(seed)
    x = rng.uniform(20, 80, n)
    site = rng.integers(n_sites, size=n)
    treated = design.assign(x, rng=rng, strata=site, stratified=False)
    return {"x": x, "design": design, "treated": treated, "strata": site}, rng


def test_each_band_counts_by_all_its_subjects():
    misses = []
    for seed in range(30):
        study, _ = sites(BANDS, seed)
        middle = (study["x"] >= 40) & (study["x"] < 60)
        y = study["strata"] + study["treated"] * middle
        misses.append(average_effect(y=y, **study).effect - middle.mean())
    assert abs(np.mean(misses)) < 0.01 and np.abs(misses).max() < 0.05


def test_weights_that_predict_the_outcome_make_no_effect():
    effects = []
    for seed in range(100):
        study, rng = sites(Design.from_bands({20: 0.1, 50: 0.12}), seed, 60)
        size = rng.normal(0, 0.7, 1200)
        effects.append(average_effect(y=size, weights=np.exp(size), **study).effect)
    assert abs(np.mean(effects)) < 3 * np.std(effects) / 10


def test_a_band_whose_strata_each_hold_one_arm_is_still_covered():
    study, rng = sites(BANDS, 0, 20)
    low = study["x"] < 40
    study["strata"] = np.where(low, 20 + np.arange(1200), study["strata"])
    y = 3 * study["treated"] * low + rng.normal(0, 0.1, 1200)
    with pytest.warns(StudyWarning, match=f"For {low.sum()} subjects, no stratum holds both"):
        found = average_effect(y=y, **study)
    assert found.effect == pytest.approx(3 * low.mean(), abs=0.05)


def test_a_residuals_variance_is_that_of_the_matrix_formula():
    rng, stratum = np.random.default_rng(0), np.repeat([0, 1, 2], [2, 3, 7])
    mass, variance = rng.lognormal(size=(2, 12))
    share = mass / np.bincount(stratum, mass)[stratum]
    demeaning = np.eye(12) - (stratum[:, None] == stratum) * share
    expected = np.diag(demeaning @ np.diag(variance) @ demeaning.T)
    assert residual_variance(variance, share, stratum) == pytest.approx(expected)


@pytest.mark.parametrize("common", [0, 0.3, 1])
def test_the_residuals_tell_how_noise_falls_with_size(common):
    rng, stratum = np.random.default_rng(0), np.arange(40_000) // 4
    size = rng.integers(1, 11, stratum.size).astype(float)
    share, variance = size / np.bincount(stratum, size)[stratum], common + (1 - common) / size
    noise = rng.normal(0, variance**0.5)
    residuals = noise - np.bincount(stratum, share * noise)[stratum]
    found = fit_variance(np.array([1 / size, size**0]), residuals, share, stratum)
    assert found / found.mean() == pytest.approx(variance / variance.mean(), rel=0.1)


@pytest.mark.parametrize("weights", ["survey", "cell means"])
def test_the_squared_standard_error_is_the_variance_of_the_weighted_sum(weights):
    """With the lottery held fixed, the estimate's weights are its response to each outcome."""
    study, rng = sites(Design(50, np.inf), 0, 60, 300)
    study["weights"] = size = rng.lognormal(0, 0.9, 300)
    sd = size ** (0 if weights == "survey" else -0.5)
    true = sum(average_effect(y=unit, **study).effect ** 2 for unit in np.diag(sd))
    reported = [average_effect(y=rng.normal(0, sd), **study).se ** 2 for _ in range(300)]
    assert 0.95 < np.mean(reported) / true < 1.2


def test_a_note_says_when_heavy_rows_count_for_less():
    for n_sites, slighted in ((300, True), (4, False)):
        study, rng = sites(Design(50, np.inf), 0, n_sites)
        y, weights = rng.normal(size=1200), rng.lognormal(0, 0.9, 1200)
        notes = average_effect(y=y, weights=weights, **study).notes
        assert any("largest weights fill much" in note for note in notes) == slighted


def test_the_plan_holds_for_very_uneven_clusters():
    rng, design = np.random.default_rng(5), Design(0, 0.6)
    school = np.arange(120).repeat(np.ceil(rng.lognormal(2.5, 1.1, 120)).astype(int))
    x = rng.uniform(-1, 1, 120)[school]
    options = {"noise_sd": 1, "effect": 0.4, "icc": 0.15, "target": "average"}
    planned = plan(x, design, cluster=school, **options)
    assert planned.equals(plan(x[::-1], design, cluster=school[::-1], **options))
    found = []
    for _ in range(1500):
        z = design.assign(x, rng=rng, cluster=school)
        y = 0.4 * z + rng.normal(0, 0.15**0.5, 120)[school] + rng.normal(0, 0.85**0.5, x.size)
        found.append(average_effect(x, y, design, treated=z, cluster=school))
    power = np.mean([fit.ci.low > 0 for fit in found])
    assert planned["power"].item() == pytest.approx(power, abs=0.04)
    assert planned["se"].item() == pytest.approx(np.std([f.effect for f in found]), rel=0.06)
