"""The forms in which real columns arrive."""

import numpy as np
import pandas as pd
import pytest

from lib import (
    Design,
    StudyWarning,
    average_effect,
    effect_curve,
    estimate,
    ik_bandwidth,
    plan,
    simulate_efficiency,
)

CODINGS = {
    "list": lambda z: z.tolist(),
    "0/1": lambda z: z.astype(int),
    "floats": lambda z: z.astype(np.float32),
    "-1/1": lambda z: 2 * z - 1,
    "yes/no": lambda z: np.where(z, " Yes", "NO "),
    "words": lambda z: pd.Series(np.where(z, "Treated", "Control"), dtype="string"),
    "nullable boolean": lambda z: pd.Series(z, dtype="boolean"),
    "nullable integer": lambda z: pd.array(z.astype(int), dtype="Int64"),
    "categorical": lambda z: pd.Categorical(np.where(z, "yes", "no"), ["yes", "no", "unused"]),
}
CALLS = {
    "estimate": lambda x: estimate(x, np.cos(np.arange(len(x))), Design(0)),
    "ik_bandwidth": lambda x: ik_bandwidth(x, np.cos(np.arange(len(x))), 0),
    "plan": lambda x: plan(x, Design(0), noise_sd=1, smoothness=1),
    "simulate_efficiency": lambda x: simulate_efficiency(x, Design(0, 0.2), 0.5, draws=2),
    "assign": lambda x: Design(0).assign(x, rng=0),
    "from_budget": lambda x: Design.from_budget(x, places=5, randomised=4),
}


@pytest.mark.parametrize("coding", CODINGS)
def test_treatment_codings(study, coding):
    recoded = study | {"treated": CODINGS[coding](study["treated"])}
    assert estimate(**recoded).ci == estimate(**study).ci


@pytest.mark.parametrize("values", [(1, 2), ("A", "B"), (-1, 0, 1), (0, 0.5)])
def test_unclear_coding_lists_what_was_found(study, values):
    with pytest.raises(ValueError, match=f"unclear: found {values[0]!r}.*{values[-1]!r}"):
        estimate(**study | {"treated": np.resize(values, 2000)})


def test_treatment_below_has_the_right_sign(study):
    x = study["x"]
    fit = estimate(x, x + 2 * (x < 0) + np.cos(999 * x) / 10, Design(0, treat="below"))
    assert fit.effect == pytest.approx(2, abs=0.05)


def test_series_are_aligned_or_refused(study):
    series = study | {k: pd.Series(study[k]) for k in ("x", "y", "treated")}
    shuffled = series | {"y": series["y"].sample(frac=1, random_state=0)}
    assert estimate(**shuffled).ci == estimate(**study).ci
    for change, message in [
        ({"treated": study["treated"]}, "order is unclear"),
        ({"y": series["y"].set_axis(range(1, 2001))}, "do not match"),
        ({"y": series["y"].set_axis([0, 1] * 1000)}, "do not match"),
        ({"y": study["y"][1:]}, "2,000.*1,999"),
        ({"y": np.ones((2000, 2))}, "one column"),
        ({"y": None}, "one column"),
    ]:
        with pytest.raises(ValueError, match=message):
            estimate(**shuffled | change)


@pytest.mark.parametrize("function", [estimate, average_effect])
def test_missing_rows_are_dropped_and_counted(study, function):
    full = {k: study[k] for k in ("x", "y", "treated")} | {"cluster": np.arange(2000) % 50}
    gappy = {
        "x": [None, *full["x"][1:]],
        "y": np.ma.masked_array(full["y"], np.arange(2000) < 2),
        "treated": pd.Series(full["treated"], dtype="boolean").mask(np.arange(2000) == 2),
        "cluster": pd.Series(full["cluster"].astype(str)).mask(np.arange(2000) == 3, "NA"),
    }
    with pytest.warns(StudyWarning, match="Dropped 4 of 2,000 rows.*2 in the outcome"):
        fit = function(design=study["design"], **gappy)
    clean = function(design=study["design"], **{k: v[4:] for k, v in full.items()})
    assert fit.ci == pytest.approx(clean.ci) and "Dropped 4" in repr(fit)


def test_a_curve_warns_once_about_missing_rows(study):
    study["y"][0] = np.nan
    with pytest.warns(StudyWarning, match="Dropped 1 of") as raised:
        effect_curve(**study, at=[0, 0.1])
    assert len(raised) == 1


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("bad", [np.inf, "absent"])
def test_every_function_names_the_column_and_an_example(call, bad):
    x = pd.Series([*np.linspace(-1, 1, 200), bad], name="Mark")
    with pytest.raises(ValueError, match=f"column 'Mark'.*{bad}.* at index 200"):
        CALLS[call](x)


@pytest.mark.parametrize("call", ["estimate", "ik_bandwidth", "plan", "simulate_efficiency"])
def test_threshold_outside_the_data(call):
    with pytest.raises(ValueError, match="range from 3 to 9"):
        CALLS[call](np.linspace(3, 9, 50))


def test_dates_are_refused():
    with pytest.raises(ValueError, match="Convert dates"):
        CALLS["estimate"](pd.date_range("2020-01-01", periods=9))


@pytest.mark.parametrize("function", [estimate, average_effect])
@pytest.mark.parametrize(
    ("level", "slope", "jump"), [(0, 0, 0), (0.1, 0, 0), (1e9, 0, 2), (1, 3, 2)]
)
def test_constant_or_exact_outcome(study, function, level, slope, jump):
    y = level + slope * study["x"] + jump * study["treated"]
    with pytest.warns(StudyWarning, match="outcome is constant or exactly linear"):
        fit = function(**study | {"y": y})
    assert [fit.effect, *fit.ci] == pytest.approx([jump] * 3, abs=1e-9)
    assert "nan" not in repr(fit)


@pytest.mark.parametrize("inclusive", [True, False])
def test_scores_on_the_threshold(inclusive):
    x = np.repeat(np.arange(-10, 17), 30) * 0.1  # 3 * 0.1 is not 0.3
    treated = np.round(x, 1) >= (0.3 if inclusive else 0.4)
    y = treated + np.resize([-0.1, 0.1], x.size)
    fit = estimate(x, y, Design(0.3, inclusive=inclusive))
    assert fit.effect == pytest.approx(1) and fit.n_on_threshold == 30
    assert f"30 ({'treated' if inclusive else 'control'})" in repr(fit)
    with pytest.raises(ValueError, match="30 rows.*check inclusive="):
        estimate(x, y, Design(0.3, inclusive=not inclusive), treated=treated)


def test_boxcar_keeps_scores_on_the_edge_of_the_bandwidth():
    x = np.repeat(np.arange(15), 20) / 10
    y = np.cos(np.arange(300))
    fit = estimate(x, y, Design(0.7), bandwidth=0.3, kernel="boxcar", smoothness=1)
    assert (fit.n_treated, fit.n_control) == (80, 60)


@pytest.mark.parametrize("kernel", ["boxcar", "triangular"])
def test_few_distinct_scores(kernel):
    def fit(scores, **options):
        x = np.repeat(scores, 40)
        y = x + (x > 0) + np.resize([-0.1, 0.1], x.size)
        return estimate(x, y, Design(0), kernel=kernel, **options)

    assert fit([-3, -2, -1, 1, 2, 3]).effect == pytest.approx(1)
    assert fit([-2, -1, 1, 2], smoothness=1).effect == pytest.approx(1)
    with pytest.raises(ValueError, match="80 subjects at 2 distinct scores.*smoothness="):
        fit([-2, -1, 1, 2])
    with pytest.raises(ValueError, match="control arm has 40 subjects at 1 distinct score"):
        fit([-1, 1, 2, 3])


def test_a_sparse_side_is_reached():
    x = np.r_[-np.arange(5, 10) / 10, np.linspace(0, 1, 500)]
    with pytest.warns(StudyWarning, match="One subject|exceeds the outcome's whole range"):
        assert estimate(x, np.cos(np.arange(505)), Design(0)).n_control == 5


def test_empty_arm(study):
    with pytest.raises(ValueError, match="control arm is empty"):
        estimate(**study | {"treated": np.ones(2000)})


def test_contradicting_the_design(study):
    with pytest.raises(ValueError, match="reversed"):
        estimate(**study | {"treated": ~study["treated"]})
    study["treated"][np.argsort(study["x"])[:3]] = True
    with pytest.raises(ValueError, match="in 3 rows.*intent to treat"):
        estimate(**study)


def test_implausible_share(study):
    with pytest.warns(StudyWarning, match="implausible under p = 0.25"):
        estimate(**study | {"design": Design(0, 0.25, p=0.25)})


def test_share_is_judged_by_cluster_when_clusters_were_randomised(study):
    cluster = np.arange(2000) % 30
    fit = estimate(
        **study | {"design": Design(0, 2), "treated": cluster < 12, "cluster": cluster}
    )
    assert fit.notes == ()


def test_a_radius_that_is_too_wide_is_noticed(study):
    x = np.linspace(-1, 1, 2000)
    with pytest.warns(StudyWarning, match="lower half.*implausible"):
        average_effect(x, study["y"], Design(0, 0.9), treated=Design(0, 0.3).assign(x, rng=0))


def test_yes_no_outcome(study):
    happened = study["y"] > 0.6
    words = estimate(**study | {"y": np.where(happened, "Yes", "no")})
    assert words.ci == estimate(**study | {"y": happened}).ci


def test_rare_events_warn(study):
    with pytest.warns(StudyWarning, match="fewer than 5 differ"):
        estimate(**study | {"y": study["y"] > 1.5}, bandwidth=0.1)
