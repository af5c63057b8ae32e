"""Strata, against regressions with every indicator written out, and the paired t."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from lib import Design, StudyWarning, average_effect, estimate

from .test_programmes import ANALYSES, programme

RCT = Design(0, np.inf)


def by_site(size, seed=0, n=600, design=RCT, matched=False):
    rng = np.random.default_rng(seed)
    x, site = rng.uniform(-1, 1, n), np.arange(n) // size
    x = np.sort(x) if matched else x
    z = design.assign(x, rng=rng, strata=site)
    y = np.sin(2 * x) + 0.5 * z + rng.normal(0, 3, n)[site] + rng.normal(size=n)
    return {"x": x, "y": y, "design": design, "treated": z, "strata": site}


def regressors(study, *more):
    x, z = study["x"], study["treated"]
    return np.c_[z, x, x * z, *more, pd.get_dummies(study["strata"])].astype(float)


@settings(max_examples=12)
@given(st.sampled_from([2, 3, 7, 100]), st.booleans(), st.booleans())
def test_it_is_the_regression_with_an_indicator_for_each(size, weighted, matched):
    study = by_site(size, n=300, matched=matched)
    w = np.random.default_rng(1).uniform(1, 3, 300) if weighted else np.ones(300)
    options = {"bandwidth": 1.5, "smoothness": 0, "variance": "hc2"}
    ours = estimate(**study, weights=w, **options)
    mass = w * (1 - np.abs(study["x"]) / 1.5)
    theirs = sm.WLS(study["y"], regressors(study), mass).fit(cov_type="HC2")
    assert_allclose([ours.effect, ours.se], [theirs.params[0], theirs.bse[0]], rtol=1e-6)
    assert ours.n_strata == np.unique(study["strata"]).size


def test_the_worst_bias_is_that_of_the_regressions_own_weights():
    study = by_site(4, n=200)
    x, z = study["x"], study["treated"]
    root = np.sqrt(1 - np.abs(x) / 1.2)
    w = np.linalg.pinv(regressors(study) * root[:, None])[0] * root
    s = np.arange(0.00025, 1, 0.0005)
    ramps = [np.maximum(side * x[:, None] - s, 0) for side in (1, -1)]
    worst = sum(np.abs((w * arm) @ r).sum() * 0.0005 for arm in (z, ~z) for r in ramps)
    fit = estimate(**study, bandwidth=1.2, smoothness=1)
    assert fit.max_bias == pytest.approx(worst, rel=1e-4)


@pytest.mark.parametrize("pupils", [1, 10])
def test_pairs_give_the_paired_t(pupils):
    """With one score there are no slopes to fit. HC3 then adds just a factor √(k/(k − 1))."""
    school = np.repeat(np.arange(24), pupils)
    y = np.random.default_rng(2).normal(size=school.size) + school // 2
    groups = {"strata": school // 2, "cluster": school if pupils > 1 else None}
    with pytest.warns(StudyWarning, match="share a stratum.* 11.0 degrees"):
        fit = average_effect(0 * y, y, RCT, treated=school % 2, **groups)
    gaps = np.diff(y.reshape(12, 2, pupils).mean(axis=2)).ravel()
    se = stats.sem(gaps) * np.sqrt(12 / 11)
    assert_allclose(fit.ci, stats.t.interval(0.95, 11, gaps.mean(), se))


@ANALYSES
@pytest.mark.parametrize("size", [2, 100])
def test_the_strata_levels_cancel_without_a_warning(analyse, size):
    study = by_site(size, matched=size == 2)
    fit = analyse(**study)
    assert fit.se < 0.5 * analyse(**study | {"strata": None}).se
    assert f"{fit.n_strata} strata" in repr(fit)


@ANALYSES
def test_no_shift_of_a_site_moves_the_result(analyse):
    study = by_site(100)
    shifted = study | {"y": study["y"] + 1e3 * np.cos(study["strata"])}
    assert_allclose(analyse(**shifted).ci, analyse(**study).ci, rtol=1e-6)


def test_they_work_with_every_other_column():
    study, extras = programme()
    study["strata"] = np.arange(1500) % 30
    inside = np.abs(study["x"]) <= 0.3
    w, prior = extras["weights"][inside], extras["covariates"]["prior"]
    rows = {k: study[k][inside] for k in ("x", "treated", "strata")}
    rows["x"] = rows["x"] - np.average(rows["x"], weights=w)
    terms = regressors(rows, prior[inside])
    ours = average_effect(**study, **extras | {"covariates": prior})
    for mine, y in [(ours.intent_to_treat, study["y"]), (ours.take_up, extras["received"])]:
        theirs = sm.WLS(y[inside].astype(float), terms, w).fit(cov_type="HC2")
        assert mine.effect == pytest.approx(theirs.params[0])
        assert mine.se == pytest.approx(theirs.bse[0], rel=0.02)


def test_clusters_that_hold_whole_strata_need_no_correction():
    study = by_site(2) | {"cluster": np.arange(600) // 12}
    ours = estimate(**study, bandwidth=2, kernel="boxcar", smoothness=0, variance="hc0")
    options = {"groups": study["cluster"], "use_correction": False}
    theirs = sm.OLS(study["y"], regressors(study)).fit(cov_type="cluster", cov_kwds=options)
    assert_allclose([ours.effect, ours.se], [theirs.params[0], theirs.bse[0]])


def test_a_hundred_thousand_pairs_need_no_table_of_indicators():
    fit = average_effect(**by_site(2, n=200_000))
    assert fit.se == pytest.approx(np.sqrt(4 / 200_000), rel=0.02)


def test_the_bandwidth_widens_to_keep_pairs_together():
    pairs, sites = by_site(2), by_site(2) | {"strata": np.arange(600) // 300}
    sites["y"] = pairs["y"] = np.random.default_rng(3).normal(size=600)
    wide, narrow = (estimate(**s, smoothness=3) for s in (pairs, sites))
    forced = estimate(**pairs, smoothness=3, bandwidth=narrow.bandwidth)
    assert wide.bandwidth > narrow.bandwidth
    assert np.hypot(wide.se, wide.max_bias) < np.hypot(forced.se, forced.max_bias)


@ANALYSES
@pytest.mark.filterwarnings("ignore:The share treated differs")
def test_strata_that_allow_no_comparison_are_left_out_with_a_warning(analyse):
    study = by_site(600)
    plain = analyse(**study | {"strata": None})
    assert analyse(**study) == plain
    one_pair = np.arange(600)
    one_pair[[np.argmax(study["treated"]), np.argmin(study["treated"])]] = -1
    for strata in (np.arange(600), study["treated"], one_pair):
        with pytest.warns(StudyWarning, match="Too few strata hold both arms"):
            assert_allclose(analyse(**study | {"strata": strata}).ci, plain.ci)


def test_an_rdd_has_no_lottery_to_fall_back_on():
    study = by_site(100, design=Design(0))
    assert estimate(**study).n_strata == 6
    with pytest.raises(ValueError, match="Too few strata hold both arms"):
        estimate(**study | {"strata": np.floor(5 * study["x"])})


def test_lone_subjects_missing_labels_and_idle_covariates_are_named():
    with pytest.warns(StudyWarning, match="nobody from the other arm in their stratum"):
        average_effect(**by_site(2, n=3000, design=Design(0, 0.2)))
    study = by_site(100)
    with pytest.warns(StudyWarning, match="Dropped 100 of 600.*100 in the stratum"):
        average_effect(**study | {"strata": np.where(study["strata"], study["strata"], np.nan)})
    with pytest.warns(StudyWarning, match="Dropped the covariates 'site'.*the strata"):
        fit = average_effect(**study, covariates={"site": study["strata"].astype(str)})
    assert_allclose(fit.ci, average_effect(**study).ci)


def test_pairs_that_rarely_differ_count_as_rare_events():
    """Sum over the likely numbers of pairs, of 100, in which only the treated has the event."""
    z, pair, covered = np.arange(200) % 2 == 0, np.arange(200) // 2, 0.0
    for k in range(10):
        y = (pair >= 50) | (z & (pair < k))
        with pytest.warns(StudyWarning) as said:
            low, high = average_effect(0 * pair, y, RCT, treated=z, strata=pair).ci
        assert "in a stratum has the same outcome" in str(said[-1].message)
        covered += stats.binom.pmf(k, 100, 0.03) * (low <= 0.03 <= high)
    assert covered > 0.95


def test_strata_that_had_different_chances_warn():
    study = by_site(300)
    study["treated"] = np.random.default_rng(4).random(600) < 0.3 + 0.4 * study["strata"]
    with pytest.warns(StudyWarning, match="share treated differs between strata"):
        average_effect(**study)


def test_a_covariate_nested_in_bands_of_the_score_is_not_taken_for_the_arm():
    study, rng = by_site(100, n=900, matched=True), np.random.default_rng(5)
    classes = (2 * study["strata"] + rng.integers(2, size=900)).astype(str)
    ours = average_effect(**study, covariates=classes)
    assert ours.effect == pytest.approx(average_effect(**study | {"strata": classes}).effect)
