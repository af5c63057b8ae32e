"""Take-up, covariates and weights, against regressions run by other means."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import rdrobust
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lib import Design, StudyWarning, average_effect, effect_curve, estimate, half_width

ANALYSES = pytest.mark.parametrize(
    "analyse",
    [estimate, partial(estimate, kernel="optimal"), average_effect],
    ids=["kernel", "optimal", "average"],
)


def programme(radius=0.3, take_up=0.6, seed=0, n=1500):
    rng, design = np.random.default_rng(seed), Design(0, radius)
    x, prior, site = rng.uniform(-1, 1, n), rng.normal(size=n), rng.choice(list("abc"), n)
    z = design.assign(x, rng=rng)
    took = rng.random(n) < 0.1 + take_up * z
    y = np.sin(x) + took + 0.5 * prior + 0.4 * (site == "b") + rng.normal(0, 0.5, n)
    extras = {
        "received": took,
        "covariates": pd.DataFrame({"prior": prior, "site": site}),
        "weights": rng.uniform(0.5, 3, n),
    }
    return {"x": x, "y": y, "design": design, "treated": z}, extras


def indicators(covariates):
    return pd.get_dummies(covariates, drop_first=True).to_numpy(float)


@settings(max_examples=20)
@given(
    st.sets(st.sampled_from(["received", "covariates", "weights"]), min_size=1),
    st.sampled_from(["hc0", "hc1", "hc2", "hc3"]),
)
def test_an_rdd_matches_rdrobust(used, variance):
    study, extras = programme(radius=0)
    ours = estimate(
        **study, **{k: extras[k] for k in used}, bandwidth=0.6, variance=variance, smoothness=1
    )
    theirs = {
        "received": ("fuzzy", extras["received"].astype(float)),
        "covariates": ("covs", indicators(extras["covariates"])),
        "weights": ("weights", extras["weights"]),
    }
    options = dict(theirs[name] for name in used)
    peer = rdrobust.rdrobust(study["y"], study["x"], h=0.6, vce=variance, **options)
    assert_allclose([ours.effect, ours.se], [peer.coef.iloc[0, 0], peer.se.iloc[0, 0]], 1e-8)


def test_average_effect_is_weighted_and_two_stage_least_squares():
    study, extras = programme()
    inside = np.abs(study["x"]) <= 0.3
    x, y, z = (study[name][inside] for name in ("x", "y", "treated"))
    w, took = extras["weights"][inside], extras["received"][inside]
    x = x - np.average(x, weights=w)
    terms = np.c_[z, np.ones(x.size), x, x * z, indicators(extras["covariates"])[inside]]
    offer, first = (sm.WLS(v.astype(float), terms, w).fit(cov_type="HC3") for v in (y, took))
    ours = average_effect(**study, **extras)
    for mine, theirs in [(ours.intent_to_treat, offer), (ours.take_up, first)]:
        assert mine.effect == pytest.approx(theirs.params[0])
        assert mine.se == pytest.approx(theirs.bse[0], rel=0.02)
    second = sm.WLS(y, np.c_[first.fittedvalues, terms[:, 1:]], w).fit()
    assert ours.effect == pytest.approx(second.params[0])


@pytest.mark.parametrize("cluster", [None, np.arange(1500) % 90])
@pytest.mark.parametrize("bound", [None, 2])
def test_the_compliers_interval_ends_where_the_test_starts_to_reject(cluster, bound):
    study, extras = programme(take_up=0.35)
    took, options = extras["received"], {"bandwidth": 0.4, "cluster": cluster}
    fit = estimate(**study, received=took, smoothness=bound, **options)
    offer = estimate(**study, smoothness=bound, **options)
    first = estimate(**study | {"y": took}, **options)
    assert fit.intent_to_treat == (offer.effect, offer.se, offer.ci)
    assert_allclose(fit.take_up.ci, first.ci)
    for tau in fit.ci:
        left = estimate(**study | {"y": study["y"] - tau * took}, smoothness=bound, **options)
        bias = left.max_bias if bound else offer.max_bias + abs(tau) * first.max_bias
        assert abs(left.effect) == pytest.approx(half_width(left.se, bias))
    assert fit.to_frame()["take_up_ci_low"].item() == fit.take_up.ci.low


@ANALYSES
def test_full_take_up_changes_nothing_and_weak_take_up_is_unbounded(analyse):
    study, _ = programme()
    assert_allclose(analyse(**study, received=study["treated"]).ci, analyse(**study).ci)
    study, extras = programme(take_up=0.01)
    with pytest.warns(StudyWarning, match="Take-up is weak.*unbounded"):
        weak = analyse(**study, received=extras["received"])
    assert weak.ci == (-np.inf, np.inf) and "unbounded" in repr(weak)


@ANALYSES
def test_covariates_shorten_the_interval_in_any_form(analyse):
    study, extras = programme()
    table = extras["covariates"]
    fit = analyse(**study, covariates=table)
    assert np.ptp(fit.ci) < 0.85 * np.ptp(analyse(**study).ci)
    assert fit.covariates == ("prior", "site")
    forms = [
        indicators(table) * 1e9 + 1e12,
        table.astype({"site": "category"}),
        table.to_numpy(),
    ]
    for form in forms:
        assert_allclose(analyse(**study, covariates=form).ci, fit.ci)
    shifted = study | {"y": study["y"] + 50 * table["prior"].to_numpy()}
    assert_allclose(analyse(**shifted, covariates=table).ci, fit.ci)


@ANALYSES
def test_idle_covariates_are_dropped_and_missing_ones_counted(analyse):
    study, extras = programme()
    table = extras["covariates"]
    idle = table.assign(
        one=7, same="a", twice=2 * table["prior"], x=study["x"], z=study["treated"]
    )
    with pytest.warns(StudyWarning, match="'one', 'same', 'twice', 'x', 'z'"):
        fit = analyse(**study, covariates=idle)
    assert_allclose(fit.ci, analyse(**study, covariates=table).ci)
    with pytest.warns(StudyWarning, match="Dropped 3 of 1,500.*3 in the covariate 'site'"):
        analyse(**study, covariates=table.assign(site=table["site"].mask(table.index < 3)))


def test_many_covariates_widen_the_interval_and_too_many_are_refused():
    study, _ = programme()
    noise = np.random.default_rng(1).normal(size=(1500, 300))
    with pytest.warns(StudyWarning, match="widened by .* 100 covariate columns"):
        fit = average_effect(**study, covariates=noise[:, :100])
    n = fit.n_treated + fit.n_control
    assert fit.se_widened / fit.se == pytest.approx(n / (n - 100), rel=0.05)
    with pytest.raises(ValueError, match=f"Too many covariates: 300 columns, for the {n} rows"):
        average_effect(**study, covariates=noise)
    with pytest.raises(ValueError, match="1,499 of them for the levels of 'name'"):
        estimate(**study, covariates=pd.DataFrame({"name": np.arange(1500).astype(str)}))


@ANALYSES
def test_weights_have_no_scale_and_zeros_drop_out(analyse):
    study, extras = programme()
    w = extras["weights"]
    keep = np.arange(1500) % 5 > 0
    with pytest.warns(StudyWarning, match="300 rows with a weight of 0"):
        zeros = analyse(**study, weights=1e6 * w * keep)
    kept = {name: study[name][keep] for name in ("x", "y", "treated")}
    assert_allclose(zeros.ci, analyse(**study | kept, weights=w[keep]).ci)


@pytest.mark.filterwarnings("ignore:One subject")
def test_cell_means_with_counts_give_the_rows_effect_and_repeating_them_warns():
    rng = np.random.default_rng(2)
    rows = pd.DataFrame({"x": rng.integers(-60, 60, 20_000)})
    rows["took"] = rng.random(20_000) < 0.2 + 0.5 * (rows["x"] >= 0)
    rows["y"] = rows["took"] + rng.normal(size=20_000)
    cells = rows.groupby("x", as_index=False).agg(
        y=("y", "mean"), took=("took", "mean"), n=("y", "size")
    )
    options = {"design": Design(0), "bandwidth": 50, "smoothness": 0}
    whole = estimate(rows["x"], rows["y"], received=rows["took"], **options)
    means = estimate(
        cells["x"], cells["y"], received=cells["took"], weights=cells["n"], **options
    )
    assert means.effect == pytest.approx(whole.effect)
    assert means.se == pytest.approx(whole.se, rel=0.35)
    with pytest.warns(StudyWarning, match="never varies within a score.*weights="):
        estimate(
            np.repeat(cells["x"], cells["n"]), np.repeat(cells["y"], cells["n"]), **options
        )


@pytest.mark.parametrize("kernel", ["triangular", "optimal"])
@pytest.mark.parametrize("strata", [None, np.arange(1500) % 30])
def test_a_curve_passes_everything_on(kernel, strata):
    study, extras = programme()
    options = extras | {"kernel": kernel, "cluster": np.arange(1500) % 80, "strata": strata}
    curve = effect_curve(**study, at=[0.1], **options)
    pd.testing.assert_frame_equal(curve, estimate(**study, at=0.1, **options).to_frame())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": np.r_[-2.0, np.ones(1499)]}, "weight.* is negative in 1 row, such as -2"),
        ({"weights": np.zeros(1500)}, "Every weight is 0"),
        ({"weights": np.ones(1500), "variance": "homoskedastic"}, "robust variance"),
        ({"received": np.ones(1500)}, "received is 1 in every row"),
        ({"received": np.arange(1500) % 3}, "coding of the treatment received"),
        ({"covariates": np.ones((20, 2))}, "differ in length"),
        ({"covariates": "prior"}, "DataFrame or a 2-D array"),
        ({"covariates": np.full(1500, np.inf)}, "covariate '1' is infinite"),
        ({"treated": np.arange(1500) % 2}, "contradicts the design.*received="),
    ],
)
def test_impossible_columns(options, message):
    with pytest.raises(ValueError, match=message):
        estimate(**programme()[0] | options)


def test_a_full_lottery_needs_no_threshold_among_the_scores():
    study, _ = programme(radius=np.inf)
    far = study | {"x": study["x"] + 50}
    assert_allclose(average_effect(**far).ci, average_effect(**study).ci)
    assert_allclose(estimate(**far, at=50).ci, estimate(**study).ci)
    assert effect_curve(**far, at=[49.5, 50])["at"].tolist() == [49.5, 50]
    with pytest.raises(ValueError, match="Name a score among them with at="):
        estimate(**far)


def test_repeated_means_warn_even_where_cells_tie_but_common_zeros_do_not():
    rng, options = np.random.default_rng(3), {"bandwidth": 20, "smoothness": 0}
    x, y = rng.uniform(-30, 30, 240).round(1), rng.normal(size=240)
    with pytest.warns(StudyWarning, match="never varies within a score"):
        estimate(x.repeat(25), y.repeat(25), Design(0), **options)
    mostly_zero = rng.uniform(1, 2, 720) * (rng.random(720) < 0.25)
    assert estimate(x.repeat(3), mostly_zero, Design(0), **options).notes == ()


def test_errors_name_a_covariate_that_is_the_outcome_and_a_column_that_emptied_an_arm():
    study, extras = programme()
    with pytest.raises(ValueError, match="covariate 'later' is the outcome"):
        estimate(**study, covariates=extras["covariates"].assign(later=study["y"]))
    blank = np.where(study["treated"], extras["received"], np.nan)
    with (
        pytest.warns(StudyWarning),
        pytest.raises(ValueError, match="empty.*treatment received"),
    ):
        estimate(**study, received=blank)


def whole_schools(rng):
    """Thirty schools in fifteen districts, of which each has one school in either arm."""
    school = np.repeat(np.arange(30), 20)
    z, x = school % 2 == 0, rng.uniform(-1, 1, 600)
    y = z + rng.normal(size=30)[school] + rng.normal(size=600)
    return {"x": x, "y": y, "design": Design(0, np.inf), "treated": z, "cluster": school}


@ANALYSES
def test_covariates_that_span_the_assignment_are_refused(analyse):
    study = whole_schools(np.random.default_rng(2))
    school, noise = study["cluster"], np.random.default_rng(3).normal(size=600)
    forms = [
        {"school": school.astype(str)},
        pd.get_dummies(school, drop_first=True),
        {"a": noise + study["treated"], "b": noise},
    ]
    for covariates in forms:
        for cluster in (school, None):
            with pytest.raises(ValueError, match="tell which arm or cluster"):
                analyse(**study | {"cluster": cluster}, covariates=covariates)
    nearly = study | {
        "treated": study["treated"] ^ (np.arange(600) == np.abs(study["x"]).argmin())
    }
    with pytest.raises(ValueError, match="'school' tell which arm or cluster"):
        analyse(**nearly, covariates=forms[0])


def test_covariates_of_whole_clusters_cost_a_cluster_each():
    """Districts take half of the schools' noise. The paired t has the right standard error."""
    study = whole_schools(np.random.default_rng(4))
    with pytest.warns(StudyWarning, match="many for the clusters in use"):
        fit = average_effect(**study, covariates=(study["cluster"] // 2).astype(str))
    gaps = np.diff(study["y"].reshape(15, 2, 20).mean(axis=2))
    paired = gaps.std(ddof=1) / np.sqrt(15)
    assert fit.se < 0.8 * paired and fit.se_widened == pytest.approx(paired, rel=0.06)


@pytest.mark.parametrize("kernel", ["triangular", "optimal"])
def test_a_tight_bound_on_the_outcome_leaves_take_up_a_useful_interval(kernel):
    study, extras = programme(n=3000)
    study["kernel"], took = kernel, extras["received"]
    fit = estimate(**study, received=took, smoothness=0.01)
    alone = estimate(**study | {"y": took})
    assert fit.effect == pytest.approx(fit.intent_to_treat.effect / fit.take_up.effect)
    assert_allclose(fit.take_up.ci, alone.ci)
    fixed = estimate(**study | {"kernel": "boxcar"}, received=took, smoothness=0, bandwidth=1)
    assert "Without bandwidth=" in fixed.notes[-1]
    assert fit.take_up.ci.low < 0.6 < fit.take_up.ci.high < fit.take_up.ci.low + 0.3
