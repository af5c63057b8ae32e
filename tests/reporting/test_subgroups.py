"""The effect in each subgroup, and the test that effects are equal."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lib import Design, StudyWarning, average_effect, estimate, pool, report

DESIGN = Design(0, 0.5)
NAMES = {"score": "x", "outcome": "y", "treated": "z"}


def make(n=1500, gap=0.0, design=DESIGN):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.uniform(-1, 1, n), "sex": rng.choice(["f", "m"], n)})
    table["z"] = design.assign(table["x"], rng=rng)
    table["y"] = table["x"] + table["z"] * (0.5 + gap * (table["sex"] == "f"))
    return table.assign(
        y=table["y"] + rng.normal(0, 0.5, n),
        took=table["z"] & (rng.random(n) < 0.8),
        w=rng.uniform(1, 2, n),
        site=rng.choice(list("abcde"), n),
        school=rng.integers(80, size=n),
    )


def by_hand(table, analyse, design=DESIGN, by="sex", **roles):
    return {
        name: analyse(
            part["x"],
            part["y"],
            design,
            treated=part["z"],
            **{k: part[v] for k, v in roles.items()},
        )
        for name, part in table.groupby(by)
    }


def test_cochrans_q_whatever_the_weights():
    fits = by_hand(make(), average_effect, by="site")
    effect, se = np.transpose([(fit.effect, fit.se) for fit in fits.values()])
    q = np.sum(((effect - np.average(effect, weights=se**-2)) / se) ** 2)
    for weights in ("size", [1, 2, 3, 4, 5]):
        assert pool(fits, weights=weights).p_equal == pytest.approx(stats.chi2.sf(q, 4))
    assert "p-value for equal effects" in repr(pool(fits, weights="size"))
    assert np.isnan(pool([fits["a"]]).p_equal) and "p-value" not in repr(pool([fits["a"]]))


def test_two_estimates_allow_for_opposite_biases():
    a, b = by_hand(make(gap=0.3), estimate).values()
    se = np.hypot(a.se, b.se)
    expected = stats.foldnorm.sf(abs(a.effect - b.effect) / se, (a.max_bias + b.max_bias) / se)
    assert pool([a, b], weights="size").p_equal == pytest.approx(expected)


def test_few_degrees_of_freedom_give_welchs_test():
    a, b = by_hand(make(gap=0.2), average_effect).values()
    fits = [replace(a, degrees_of_freedom=4), replace(b, degrees_of_freedom=9)]
    peer = stats.ttest_ind_from_stats(
        a.effect, a.se * 5**0.5, 5, b.effect, b.se * 10**0.5, 10, equal_var=False
    )
    assert pool(fits, weights="size").p_equal == pytest.approx(peer.pvalue)


@pytest.mark.parametrize(
    "roles",
    [{}, {"received": "took"}, {"weights": "w"}, {"strata": "site"}, {"covariates": "w"}],
)
@pytest.mark.parametrize("design", [DESIGN, Design.from_bands({-0.5: 0.3, 0.1: 0.7, 0.5: 1})])
def test_each_subgroup_is_a_study_of_its_own(design, roles):
    table = make(gap=0.8, design=design)
    table.loc[::50, "y"] = np.nan
    found = report(table, design, **NAMES, by="sex", **roles)
    for target, analyse in {"estimate": estimate, "average": average_effect}.items():
        fits = by_hand(table.dropna(), analyse, design, **roles)
        rows = found.subgroups.table.loc[target]
        assert np.allclose(rows[["ci_low", "ci_high"]], [fit.ci for fit in fits.values()])
        assert found.subgroups.p_equal[target] == pytest.approx(
            pool(fits, weights="size").p_equal
        )
    assert "These effects differ by more than chance" in found["subgroups"].blocks[-2]
    assert "<img" in found["subgroups"]._repr_html_()


def test_clusters_that_span_subgroups_are_allowed_for():
    """Each school has its own effect, which cancels in the gap between its girls and boys."""
    table = make(6000, gap=0.15)
    table["y"] += table["z"] * np.random.default_rng(1).normal(0, 2, 80)[table["school"]]
    table["y"] -= table["x"]
    found = report(table, DESIGN, **NAMES, cluster="school", by="sex").subgroups
    gap = -np.diff(found.table.loc["average", "effect"]).item()
    inside = table.query("abs(x) <= 0.5")

    def gap_without(school):
        girls, boys = by_hand(inside[inside["school"] != school], average_effect).values()
        return girls.effect - boys.effect

    jackknife = np.std([gap_without(school) for school in range(80)]) * np.sqrt(79)
    implied = abs(gap) / stats.t.isf(found.p_equal["average"] / 2, 79)
    assert implied == pytest.approx(jackknife, rel=0.1)
    assert jackknife < 0.5 * np.linalg.norm(found.table.loc["average", "se"])


def test_a_small_subgroup_is_named_and_the_rest_appear():
    table = make()
    table.loc[:5, "sex"], table.loc[6:8, "sex"] = "<b>$x$ other", None
    table.loc[9, ["sex", "y"]] = "lost", np.nan
    table.loc[10:30, "sex"] += " "
    found = report(table, DESIGN, **NAMES, by="sex")
    rows = found.subgroups.table.loc["average"]
    assert rows["effect"].notna().to_dict() == {
        "<b>$x$ other": False,
        "f": True,
        "lost": False,
        "m": True,
    }
    assert 0 < found.subgroups.p_equal["average"] < 1 and not found.alarms
    notes = " ".join(found.notes["subgroups"])
    assert "3 analysed rows with no 'sex'" in notes and "'<b>$x$ other', 'lost'" in notes
    assert "<b>" not in found._repr_html_()


def test_a_large_subgroup_far_from_the_score_still_has_an_average():
    design = Design.from_bands({-0.5: 0.3, 0.1: 0.7, 0.5: 1})
    table = make(design=design).eval("upper = x >= 0.1")
    rows = report(table, design, **NAMES, by="upper").subgroups.table
    assert rows["effect"].notna().tolist() == [True, False, True, True]
    assert rows["note"].iloc[1].startswith("No estimate. The threshold 0 is outside the data")


def test_labels_keep_their_order_and_an_rdd_has_no_average():
    table = make(design=Design(0))
    table["year"] = np.where(table["sex"] == "f", 10.0, 9.0)
    table["level"] = pd.Categorical(table["sex"], ["m", "unused", "f"])
    for by, order in {"year": ["9", "10"], "level": ["m", "f"]}.items():
        found = report(table, Design(0), **NAMES, by=by, kernel="optimal").subgroups
        assert found.table.index.tolist() == [("estimate", name) for name in order]


def test_subgroups_that_cannot_be_used():
    table = make().assign(same="all")
    for by, message in {"z": "fixed before", "y": "fixed before", "nope": "nope"}.items():
        with pytest.raises(ValueError, match=message):
            report(table, DESIGN, **NAMES, by=by)
    with pytest.raises(ValueError, match="by must be the name of one column"):
        report(table, DESIGN, **NAMES, by=["sex", "site"])
    many = report(table, DESIGN, **NAMES, by="w")
    assert many.estimate and "1,500 different values" in many.alarms[0]
    assert "cannot be compared" in repr(report(table, DESIGN, **NAMES, by="same")["subgroups"])
    with pytest.warns(StudyWarning, match="could not be computed"):
        broken = report(table.assign(z=~table["z"]), DESIGN, **NAMES, by="sex")
    assert "no estimate to split" in repr(broken["subgroups"])
