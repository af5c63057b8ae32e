import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from lib import (
    KERNELS,
    SCENARIOS,
    Design,
    Kernel,
    StudyWarning,
    average_effect,
    effect_curve,
    estimate,
    estimate_weights,
    half_width,
)

BY_CHANCE = "ignore:One subject carries"


def brute_force_bias(d, w):
    s = np.linspace(0, np.abs(d[w != 0]).max(), 4001)[:, None]
    return sum(
        np.trapezoid(np.abs(np.maximum(side * d - s, 0) @ w), s[:, 0]) for side in (1, -1)
    )


@pytest.mark.filterwarnings(BY_CHANCE)
@given(
    st.sampled_from(list(KERNELS)),
    st.sampled_from([0, 0.05, 0.2, 2]),
    st.floats(0.2, 1),
    st.floats(-1, 1),
)
def test_fit_and_worst_bias_against_brute_force(kernel, radius, h, position):
    design, at = Design(0, radius, p=0.4), position * min(radius, 0.3)
    x, y, z = SCENARIOS["sine"].draw(400, design, rng=1)
    fit = estimate(
        x, y, design, treated=z, bandwidth=h, kernel=kernel, at=at, smoothness=(2, 5)
    )
    root = np.sqrt(KERNELS[kernel]((x - at) / h))
    lines = [np.polyfit(x[arm] - at, y[arm], 1, w=root[arm]) for arm in (z, ~z)]
    assert_allclose([fit.slopes, fit.levels], np.transpose(lines))
    w = estimate_weights(x, z, h, at=at, kernel=kernel)
    assert fit.effect == pytest.approx(w @ y)
    bias = 2 * brute_force_bias(x[z] - at, w[z]) + 5 * brute_force_bias(x[~z] - at, w[~z])
    assert fit.max_bias == pytest.approx(bias, rel=1e-4)


@given(st.floats(0, 30), st.floats(0.5, 0.999))
def test_half_width_covers_at_the_worst_bias(bias, level):
    half = half_width(2, bias, level)
    assert stats.norm.cdf(half, bias, 2) - stats.norm.cdf(-half, bias, 2) == pytest.approx(
        level
    )


def test_clustered_hc3_is_the_jackknife(study):
    groups = np.arange(2000) % 25
    whole = estimate(**study, bandwidth=0.3, cluster=groups)
    x, y, z = study["x"], study["y"], study["treated"]
    left_out = [
        estimate_weights(x[keep], z[keep], 0.3) @ y[keep]
        for keep in groups != np.arange(25)[:, None]
    ]
    assert whole.se == pytest.approx(np.linalg.norm(np.subtract(left_out, whole.effect)))
    assert whole.n_clusters == 25


@pytest.mark.parametrize("variance", ["hc0", "hc2", "hc3"])
def test_clusters_of_one_change_nothing(study, variance):
    alone = estimate(**study, variance=variance, cluster=np.arange(2000))
    assert alone.se == pytest.approx(estimate(**study, variance=variance).se)


@pytest.mark.filterwarnings(BY_CHANCE)
@pytest.mark.parametrize("kernel", ["boxcar", "triangular", "optimal"])
@given(
    seed=st.integers(0, 1000),
    radius=st.sampled_from([0, 0.1, 0.3]),
    discrete=st.booleans(),
    x_units=st.sampled_from([(1, 0), (1e-12, 0), (1e9, 0), (1, 1e8), (-1, 0), (-3, 70)]),
    y_units=st.sampled_from([(1, 0), (1e-12, 0), (1, 1e8), (-1e6, 5)]),
)
def test_row_order_shift_scale_and_mirror(seed, radius, discrete, kernel, x_units, y_units):
    rng, design = np.random.default_rng(seed), Design(0, radius)
    x = np.round(rng.uniform(-1, 1, 600), 1 if discrete else 5)
    z = design.assign(x, rng=rng)
    y = SCENARIOS["sine"].mean(x, z) + rng.normal(0, 0.3, x.size)
    (a, b), (c, d), order = x_units, y_units, rng.permutation(x.size)
    moved = Design(b, abs(a) * radius, treat="above" if a > 0 else "below")
    before = {"x": x, "y": y, "design": design, "treated": z}
    after = {
        "x": (a * x + b)[order],
        "y": (c * y + d)[order],
        "design": moved,
        "treated": z[order],
    }
    pairs = [(estimate(**before, kernel=kernel), estimate(**after, kernel=kernel))]
    assert pairs[0][1].bandwidth == pytest.approx(abs(a) * pairs[0][0].bandwidth, rel=1e-4)
    if radius:
        pairs.append((average_effect(**before), average_effect(**after)))
    for old, new in pairs:
        assert_allclose(
            [new.effect / c, *sorted(np.divide(new.ci, c))], [old.effect, *old.ci], atol=1e-4
        )


def test_effect_curve_is_estimate_at_each_score(study):
    curve = effect_curve(**study, smoothness=9)
    assert_allclose(curve["at"].iloc[[0, -1]], [-0.25, 0.25])
    assert curve["ci_low"].iloc[-1] == estimate(**study, at=0.25, smoothness=9).ci.low
    gap = (curve["effect"] - SCENARIOS["sine"].effect(curve["at"])).abs()
    assert (gap < curve["max_bias"] + 4 * curve["se"]).all()


def test_average_effect_when_only_ties_are_randomised():
    x, z = np.repeat([0, 1, 2], 40), np.r_[np.zeros(40), np.arange(40) % 2, np.ones(40)] == 1
    y = np.random.default_rng(5).normal(size=120)
    fit = average_effect(x, y, Design(1, 0.5), treated=z)
    assert fit.effect == pytest.approx(y[(x == 1) & z].mean() - y[(x == 1) & ~z].mean())


def test_summaries(study):
    fit = estimate(**study, kernel=Kernel(lambda u: 1 - abs(u), "<b>mine</b>"))
    assert "rule of thumb" in repr(fit) and f"{fit.n_treated} treated" in repr(fit)
    assert "&lt;b&gt;mine" in fit._repr_html_() and "<b>" not in fit._repr_html_()
    assert "(given)" in repr(estimate(**study, smoothness=1))
    table = pd.concat([fit.to_frame(), average_effect(**study).to_frame()])
    assert table[["effect", "ci_low", "ci_high"]].iloc[0].tolist() == [fit.effect, *fit.ci]


def test_heavy_weight_and_few_clusters_warn(study):
    with pytest.warns(StudyWarning, match="One subject carries"):
        assert "Note: One subject" in repr(estimate(**study, bandwidth=0.01))
    with pytest.warns(StudyWarning, match="Only 5 clusters") as raised:
        estimate(**study, cluster=np.arange(2000) % 5)
    assert raised[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": 0}, "bandwidth must be a positive"),
        ({"bandwidth": 1e-6}, "singular.*treated arm has 0 subjects"),
        ({"at": 0.3}, "outside the window.*Only one arm"),
        ({"at": 0.1, "design": Design(0), "treated": None}, "outside the threshold"),
        (
            {"at": 5, "design": Design(0, np.inf), "treated": np.arange(2000) % 2},
            "outside the data",
        ),
        ({"treated": None}, "Pass treated="),
        ({"design": 0}, "must be a Design"),
        ({"variance": "nn"}, "Unknown variance"),
        ({"smoothness": -1}, "smoothness must be"),
        ({"smoothness": [1, 2, 3]}, "or a pair"),
        ({"confidence_level": 95}, "confidence_level must be"),
        ({"cluster": np.zeros(2000)}, "2 clusters in each arm"),
        ({"cluster": np.arange(2000), "variance": "homoskedastic"}, "robust variance"),
    ],
)
def test_impossible_arguments(study, options, message):
    with pytest.raises(ValueError, match=message):
        estimate(**study | options)


def test_an_rdd_has_no_average_effect(study):
    with pytest.raises(ValueError, match="no randomised window"):
        average_effect(**study | {"design": Design(0)})
