"""The automatic bandwidth, and the rule of thumb that it rests on."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lib import SCENARIOS, Design, Kernel, StudyWarning, estimate, estimate_weights


@pytest.mark.parametrize("radius", [0, 0.05, 0.5])
@pytest.mark.parametrize(
    "kernel", ["boxcar", "triangular", Kernel(lambda u: np.maximum(1 - 3 * abs(u), 0))]
)
def test_automatic_bandwidth_minimises_worst_case_mse(radius, kernel):
    design = Design(0, radius, p=0.3)
    x, y, z = SCENARIOS["linear"].draw(3000, design, rng=2)

    def worst_mse(h):
        fit = estimate(x, y, design, treated=z, bandwidth=h, kernel=kernel, smoothness=5)
        w = estimate_weights(x, z, fit.bandwidth, kernel=kernel)
        return fit.max_bias**2 + 0.25 * w @ w

    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        assert worst_mse(None) < 1.02 * min(map(worst_mse, np.geomspace(0.08, 1, 60)))


def test_rule_of_thumb_finds_each_arms_curvature():
    design = Design(0, 0.25)
    x, y, z = SCENARIOS["quadratic"].draw(200_000, design, rng=3)
    fit = estimate(x, y, design, treated=z)
    assert_allclose(fit.smoothness_by_arm, [8, 6], rtol=0.05)
    assert fit.rule_of_thumb and fit.smoothness == fit.smoothness_by_arm.treated
    again = estimate(
        x, y, design, treated=z, bandwidth=fit.bandwidth, smoothness=fit.smoothness_by_arm
    )
    assert again.ci == fit.ci and not again.rule_of_thumb


def test_rule_of_thumb_is_not_blinded_by_a_long_tail():
    rng = np.random.default_rng(4)
    x = rng.lognormal(0, 1.5, 50_000)
    fit = estimate(x, np.log(x) + (x >= 1) + rng.normal(0, 0.1, x.size), Design(1))
    assert min(fit.smoothness_by_arm) > 0.7  # the curvature at the threshold is 1
    assert abs(fit.effect - 1) < fit.max_bias + 4 * fit.se


@pytest.mark.parametrize("stray", [50, 1e4, 1e7])
def test_one_stray_score_changes_little(study, stray):
    extra = {"x": stray, "y": 0, "treated": True}
    with_stray = estimate(**study | {k: np.append(study[k], v) for k, v in extra.items()})
    assert_allclose(with_stray.ci, estimate(**study).ci, atol=0.01)
