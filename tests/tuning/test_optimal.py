"""Optimal weights and the bound on the effect, against linear and quadratic programmes."""

from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import linprog, minimize, nnls

from lib import KERNELS, SCENARIOS, Design, StudyWarning, effect_curve, estimate, plan
from lib.analysis.options import Options
from lib.analysis.study import load_study
from lib.analysis.weighting import weigh
from lib.tuning import optimal

pytestmark = pytest.mark.filterwarnings("ignore:One subject carries")


def weights_of(x, y, design, z, kernel, bounds, effect, at=0.0):
    study = load_study(x, y, design, z)
    w = np.zeros(x.size)
    fits = weigh(study, at, Options.check(kernel, None, bounds, effect)).regression.fits
    w[fits[0].rows], w[fits[1].rows] = fits[0].weights, -fits[1].weights
    return w


def bends(d, pieces):
    """Each subject's value of the curve that is flat at 0 and bends on one small piece."""
    edges = np.linspace(0, np.abs(d).max(), pieces + 1)
    ramps = [np.maximum(side * d[:, None] - edges, 0) ** 2 / 2 for side in (1, -1)]
    return np.hstack([-np.diff(ramp) for ramp in ramps])


def bias_by_linear_programme(d, z, w, bounds, effect):
    shapes = bends(d[w != 0], 250)
    gain = np.r_[(w * z)[w != 0] @ shapes, (w * ~z)[w != 0] @ shapes]
    n, scale = shapes.shape[1], np.abs(gain).max()
    gap = np.c_[np.eye(n), -np.eye(n)]
    box = [(-bounds[0], bounds[0])] * n + [(-bounds[1], bounds[1])] * n
    return (
        -scale
        * linprog(-gain / scale, np.r_[gap, -gap], np.full(2 * n, effect), bounds=box).fun
    )


@settings(max_examples=15)
@given(
    kernel=st.sampled_from(["optimal", "triangular"]),
    radius=st.sampled_from([0, 0.1, 0.4]),
    bounds=st.sampled_from([(4, 4), (9, 1), (0, 3)]),
    effect=st.sampled_from([0, 1, 5, 50]),
    position=st.floats(-1, 1),
)
def test_worst_bias_is_the_linear_programmes(kernel, radius, bounds, effect, position):
    design, at = Design(0, radius, p=0.4), position * radius
    x, y, z = SCENARIOS["sine"].draw(300, design, rng=1)
    options = {"kernel": kernel, "smoothness": bounds, "effect_smoothness": effect, "at": at}
    fit = estimate(x, y, design, treated=z, **options)
    w = weights_of(x, y, design, z, kernel, bounds, effect, at)
    assert fit.effect == pytest.approx(w @ y)
    lines = np.array([z, ~z, z * (x - at), ~z * (x - at)])
    assert_allclose(lines @ w, [1, -1, 0, 0], atol=1e-10)
    brute = bias_by_linear_programme(x - at, z, w, bounds, effect)
    assert brute - 1e-9 <= fit.max_bias <= 1.01 * brute + 1e-9


@pytest.mark.parametrize(("radius", "effect"), [(0, 2), (0.35, 0), (0.35, 2)])
def test_no_weights_at_all_do_much_better(radius, effect):
    """Minimise over every weight directly, on 20 scores, with the hexagon's six corners."""
    scores, design, each = np.linspace(-0.95, 0.95, 20), Design(0, radius), 30
    chance = design.probability(scores)
    n = each * np.r_[chance, 1 - chance]
    d, z, n = np.tile(scores, 2)[n > 0], (np.arange(40) < 20)[n > 0], n[n > 0]
    shapes = bends(d, 38)
    corners = [(4, 4), (4, 4 - effect), (4 - effect, 4)]
    acts = np.vstack([(shapes * np.where(z, a, b)[:, None]).T for a, b in corners])
    k, spread = shapes.shape[1], np.tile(np.eye(shapes.shape[1]), (3, 1))
    rules = np.block([[-acts, spread], [acts, spread]])
    lines = np.c_[np.array([z, ~z, z * d, ~z * d]), np.zeros((4, k))]
    best = minimize(
        lambda v: np.sum(v[:-k] ** 2 / n) + v[-k:].sum() ** 2,
        np.zeros(d.size + k),
        jac=lambda v: 2 * np.r_[v[:-k] / n, np.full(k, v[-k:].sum())],
        constraints=[
            {"type": "ineq", "fun": lambda v: rules @ v, "jac": lambda v: rules},
            {"type": "eq", "fun": lambda v: lines @ v - [1, -1, 0, 0], "jac": lambda v: lines},
        ],
        options={"ftol": 1e-9, "maxiter": 300},
    )
    options = {"smoothness": 4, "effect_smoothness": effect, "kernel": "optimal"}
    ours = plan(np.repeat(scores, each), design, noise_sd=1, **options)["worst_case_rmse"]
    assert best.success and best.fun * 0.999 <= ours.item() ** 2 <= best.fun * 1.01


@settings(max_examples=20)
@given(
    radius=st.sampled_from([0, 0.03, 0.25, np.inf]),
    p=st.sampled_from([0.2, 0.5]),
    digits=st.sampled_from([1, 6]),
    bound=st.sampled_from([0, 0.3, 4, 200]),
    effect=st.sampled_from([None, 0, 1]),
    kernel=st.sampled_from(list(KERNELS)),
)
@example(radius=0.25, p=0.5, digits=6, bound=200, effect=1, kernel="boxcar")
def test_never_worse_than_a_kernel(radius, p, digits, bound, effect, kernel):
    x = (2 * np.random.default_rng(2).beta(2, 4, 1500) - 1).round(digits)
    options = {"noise_sd": (0.7, 0.4), "smoothness": bound, "effect_smoothness": effect}
    ours, theirs = (
        plan(x, Design(0, radius, p=p), kernel=k, **options)["worst_case_rmse"].item()
        for k in ("optimal", kernel)
    )
    assert ours <= theirs * (1 + 1e-6)


def test_the_effect_has_no_bound_unless_it_is_given_or_both_are_learnt(study):
    loose = estimate(**study, smoothness=3, effect_smoothness=6)
    assert loose.ci == pytest.approx(estimate(**study, smoothness=3).ci)
    assert estimate(**study, kernel="optimal", smoothness=3).effect_smoothness is None
    half = estimate(**study, kernel="optimal", effect_smoothness=0.5)
    assert half.rule_of_thumb and half.effect_smoothness <= 0.5 + 1e-12


def test_rule_of_thumb_finds_the_effects_curvature():
    design = Design(0, 0.25)
    x, y, z = SCENARIOS["quadratic"].draw(200_000, design, rng=3)
    fit = estimate(x, y, design, treated=z, kernel="optimal")
    assert fit.effect_smoothness == pytest.approx(1.25 * 2, rel=0.2)  # the rule adds a quarter
    assert fit.se == pytest.approx(
        0.1295 * np.linalg.norm(weights_of(x, y, design, z, "optimal", None, None)), rel=0.02
    )


def test_rule_of_thumb_sees_a_bend_inside_a_wide_window():
    rng, design = np.random.default_rng(4), Design(0, np.inf)
    x = rng.uniform(-1, 1, 20_000)
    z = design.assign(x, rng=rng)
    y = z * np.exp(-((x / 0.15) ** 2)) + rng.normal(0, 0.2, x.size)
    fit = estimate(x, y, design, treated=z, kernel="optimal")
    assert abs(fit.effect - 1) < fit.max_bias + 3 * fit.se < 0.1


@pytest.mark.filterwarnings("ignore::lib.StudyWarning")
@pytest.mark.parametrize("slope", [0, 3])
def test_exact_lines_and_three_scores(slope):
    x = np.repeat([-3.0, -2, -1, 1, 2, 3], 5)
    fit = estimate(x, slope * x + 2 * (x > 0), Design(0), kernel="optimal")
    assert_allclose(fit.ci, 2, atol=1e-9)


def test_summary_curve_and_errors(study):
    fit = estimate(**study, kernel="Optimal")
    assert (
        "Bandwidth" not in repr(fit) and "optimal" in repr(fit) and "effect (rule" in repr(fit)
    )
    assert fit.levels.treated - fit.levels.control == pytest.approx(fit.effect)
    curve = effect_curve(**study, at=[0, 0.25], kernel="optimal")
    assert curve["ci_low"][0] == fit.ci.low and curve["se"][1] > curve["se"][0]
    with pytest.raises(ValueError, match="has no bandwidth"):
        estimate(**study, kernel="optimal", bandwidth=0.2)
    with pytest.raises(ValueError, match="effect_smoothness must be zero or more"):
        estimate(**study, effect_smoothness=-1)
    with pytest.raises(ValueError, match="Unknown kernel.*optimal"):
        estimate(**study, kernel="best")


@pytest.mark.parametrize("bound", np.geomspace(3, 40, 12))
def test_rows_agree_with_the_plan_on_a_coarse_score(bound):
    """As the bound moves, the end of the reach passes over each score."""
    x, design = np.repeat(np.arange(-10, 11) / 10, 30), Design(0, 0.3)
    z, y = design.assign(x, rng=0), np.resize([0.3, -0.3, -0.3, 0.3, 0], x.size)
    options = {"kernel": "optimal", "smoothness": bound, "effect_smoothness": bound}
    fit = estimate(x, y, design, treated=z, **options)
    w = weights_of(x, y, design, z, "optimal", bound, bound)
    planned = plan(x, design, noise_sd=y.std(), **options)["worst_case_rmse"].item()
    assert np.hypot(fit.max_bias, y.std() * np.linalg.norm(w)) == pytest.approx(
        planned, rel=0.01
    )


@pytest.mark.parametrize(("successes", "used"), [(0, "triangular"), (1, "best that it found")])
def test_a_solver_that_fails_says_so(study, monkeypatch, successes, used):
    def fail_after_some():
        solvers = iter([nnls] * successes)
        out_of_steps = Mock(side_effect=RuntimeError("Maximum number of iterations reached."))
        monkeypatch.setattr(
            optimal, "nnls", lambda *a, **k: next(solvers, out_of_steps)(*a, **k)
        )
        return pytest.warns(StudyWarning, match="solver.*failed")

    bounds = {"smoothness": 400, "effect_smoothness": 1}
    with fail_after_some():
        fit = estimate(**study, kernel="optimal", **bounds)
    assert any(used in note for note in fit.notes)
    assert np.isclose(fit.effect, estimate(**study, **bounds).effect) == (not successes)
    with fail_after_some():
        effect_curve(**study, at=[0], kernel="optimal", **bounds)
    with fail_after_some():
        plan(study["x"], study["design"], noise_sd=0.5, kernel="optimal", **bounds)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_full_lottery_with_a_straight_effect_plans_for_a_difference_in_means(seed):
    """The shared curve cancels, and the solver has more pieces than scores."""
    rng = np.random.default_rng(seed)
    x = rng.permutation(np.repeat(np.arange(11) * 10.0, 12))
    school = np.repeat(np.arange(132), (1 + np.abs(x - 50) // 20).astype(int))
    bounds = {"kernel": "optimal", "smoothness": 0.002, "effect_smoothness": 0}
    found = plan(x[school], Design(50, np.inf, p=0.2), noise_sd=1, cluster=school, **bounds)
    assert found["se"].item() == pytest.approx((school.size * 0.2 * 0.8) ** -0.5)


def test_a_coarse_rdd_is_planned_alike_whatever_the_bounds_last_digit():
    """On these scores nnls can stop short of its minimum, as it does in about 1 set of 400."""
    x = np.random.default_rng(350).integers(0, 11, 200) * 10.0
    options = {"noise_sd": 1, "kernel": "optimal", "effect_smoothness": 0}
    bounds = 0.002 * (1 + np.finfo(float).eps * np.arange(4))
    plans = [plan(x, Design(50), smoothness=bound, **options) for bound in bounds]
    assert_allclose(np.vstack(plans), np.vstack(plans[:1] * 4), rtol=1e-6)
