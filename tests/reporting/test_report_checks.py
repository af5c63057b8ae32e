"""The report's figures, against calculations that share no code with it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from lib import Design, estimate, half_width, report
from lib.reporting.sorting import BINS, count_sides

DESIGN = Design(70, 8)
NAMES = {"score": "x", "outcome": "y", "treated": "z"}


def simulate(n=1500, design=DESIGN, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(65, 11, n).round(1)
    z = design.assign(x, rng=rng)
    return pd.DataFrame(
        {
            "x": x,
            "z": z,
            "y": 0.02 * x + 0.3 * z + rng.normal(0, 0.4, n),
            "age": 0.1 * x + rng.normal(size=n),  # the arms differ, but not at any one score
            "town": rng.choice(["north", "east", "south"], n),
        }
    )


def counts(x, design=DESIGN, cluster=None):
    return count_sides(x, design, cluster)


def adjusted_difference(rows, name):
    d, z = rows["x"] - rows["x"].mean(), rows["z"].astype(float)
    return np.linalg.lstsq(np.c_[z, 1 + 0 * z, d, z * d], rows[name].astype(float))[0][0]


@pytest.fixture(scope="module")
def gappy():
    table = simulate().astype({"z": float})
    for name, step in {"x": 97, "z": 89, "y": 11, "age": 17}.items():
        table.loc[step::step, name] = np.nan
    options = {"covariates": "age", "baseline": "town", "smoothness": 0.002}
    return table, report(table, DESIGN, **NAMES, **options)


def test_flow_counts_every_subject(gappy):
    table, found = gappy
    table = table.dropna(subset=["x", "z"])
    for place, both in {"all": table, "window": table.query("62 <= x <= 78")}.items():
        arms = {"both": both, "treated": both.query("z == 1"), "control": both.query("z == 0")}
        for arm, rows in arms.items():
            gaps = rows["y"].isna().sum(), (rows["y"].notna() & rows["age"].isna()).sum()
            kept = len(rows.dropna())
            assert_allclose(
                found.flow.loc[place, arm], [len(rows), *gaps, kept, 1 - kept / len(rows)]
            )
    assert "15 have no score and 16 more no arm" in repr(found["flow"])


def test_attrition_and_balance_match_least_squares(gappy):
    table, found = gappy
    window = table.dropna(subset="z").query("62 <= x <= 78")
    lost = window.assign(lost=window.isna().any(axis=1))
    assert found.attrition.effect == pytest.approx(adjusted_difference(lost, "lost"))
    kept = window.dropna().assign(east=lambda rows: rows["town"] == "east")
    for label, name in {"age": "age", "town: east": "east"}.items():
        sd = kept.groupby("z")[name].var().mean() ** 0.5
        expected = len(kept), kept[name].mean(), sd, adjusted_difference(kept, name) / sd
        got = found.balance.loc[label, ["n", "mean", "sd", "difference"]]
        assert_allclose(got.astype(float), expected)
    assert not found.alarms


def test_sensitivity_repeats_the_estimate(gappy):
    table, found = gappy
    table, h = table.dropna(), found.estimate.bandwidth
    for row, options in [
        (found.by_bounds.loc["as reported"], {"smoothness": 0.002}),
        (found.by_bounds.loc["doubled"], {"smoothness": 0.004}),
        (found.by_bounds.loc["rule of thumb"], {}),
        (found.by_bandwidth.loc["halved"], {"smoothness": 0.002, "bandwidth": h / 2}),
        (found.by_bandwidth.loc["window only"], {"smoothness": 0.002, "bandwidth": 8}),
    ]:
        roles = {"treated": table["z"], "covariates": table[["age"]]}
        fit = estimate(table["x"], table["y"], DESIGN, **roles, **options)
        assert_allclose(row.iloc[:4].astype(float), [fit.bandwidth, fit.effect, *fit.ci])


def test_doubled_bounds_double_the_bias_of_take_up_too():
    table = simulate(3000, Design(70))
    table["took"] = table["z"] * (0.6 + 0.3 * np.sin(table["x"] / 4))
    names = {"score": "x", "outcome": "y", "received": "took"}
    found = report(table, Design(70), **names, bandwidth=3)
    fit, doubled = found.estimate, found.by_bounds.loc["doubled"]
    expected = half_width(fit.se, 2 * fit.max_bias)
    assert (doubled["ci_high"] - doubled["ci_low"]) / 2 == pytest.approx(expected, rel=0.02)


def test_an_rdd_is_compared_at_its_threshold():
    table = simulate(4000, Design(70))
    table["shifted"] = table["age"] + table["z"]
    found = report(table, Design(70), **NAMES, baseline=["age", "shifted"]).balance
    assert table.groupby("z")["age"].mean().diff().iloc[1] > 1
    assert list(found["alarm"]) == [False, True]
    assert found["ci_low"]["shifted"] < 1 / found["sd"]["shifted"] < found["ci_high"]["shifted"]


def test_columns_that_cannot_be_compared_say_why():
    table = simulate().assign(
        one=1, name=lambda t: "n" + t.index.astype(str), day=pd.Timestamp(0)
    )
    reasons = {"one": "same", "z": "gives away", "name": "1,500 different", "day": "dates"}
    found = report(table, DESIGN, **NAMES, baseline=[*reasons, "age"]).balance
    assert all(reason in found["note"][name] for name, reason in reasons.items())
    assert found["difference"].count() == 1


def test_the_lost_count_even_without_a_weight_or_a_cluster():
    table = simulate()
    gone = ~table["z"] & (table.index % 3 == 0)
    table["y"] = table["y"].mask(gone)
    table = table.assign(weight=table["y"] * 0 + 1, school=(table.index // 5).where(~gone))
    found = report(table, DESIGN, **NAMES, weights="weight", cluster="school")
    assert found.attrition.ci.low < -1 / 3 < found.attrition.ci.high < 0
    assert "rare in one arm" in found.notes["attrition"][0]  # the treated lost nobody


@given(st.sampled_from(["above", "below"]), st.booleans(), st.sampled_from([0.1, 1, 1 / 3]))
def test_ties_go_where_the_design_puts_them(treat, inclusive, step):
    marks = np.repeat(np.arange(41), 50 + np.arange(41) ** 2)  # an exactly quadratic density
    rdd = Design(20 * step, treat=treat, inclusive=inclusive)
    first_above = {"threshold": 20 if (treat == "above") == inclusive else 21}
    first_above |= {"lower edge": 14, "upper edge": 27}
    for design in (rdd, Design(20 * step, 6 * step, treat=treat, inclusive=inclusive)):
        for _, row in counts(marks * step, design).iterrows():
            edges = first_above[row["line"]] - 0.5 + row["width"] / step * np.arange(-2, 3)
            assert list(row[BINS]) == list(np.histogram(marks, edges)[0])
            assert row["p_value"] == pytest.approx(1)


def test_the_count_test_has_its_closed_form_and_counts_clusters_once():
    x = np.random.default_rng(1).normal(65, 11, 900)
    alone = counts(x)
    a, b, c, d = alone[BINS].to_numpy().T
    z = (3 * (c - b) - (d - a)) / np.sqrt(a + 9 * b + 9 * c + d)
    assert_allclose(alone["p_value"], 2 * norm.sf(abs(z)))
    schools = counts(np.repeat(x, 20), cluster=np.repeat(np.arange(900), 20))
    assert_allclose(schools["p_value"], alone["p_value"])
    assert_allclose(schools[BINS], 20 * alone[BINS])


def test_the_count_test_keeps_its_level_and_finds_sorting():
    rng = np.random.default_rng(2)
    alarms = [counts(rng.normal(65, 11, 2000).round(1))["alarm"].any() for _ in range(100)]
    assert np.mean(alarms) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 100)
    x = rng.normal(65, 11, 5000)
    found = counts(np.where((x > 61) & (x < 62) & (rng.random(5000) < 0.5), 62, x))
    assert set(found["line"][found["alarm"]]) == {"lower edge"}


def test_uneven_heaps_are_counted_but_not_tested():
    rng = np.random.default_rng(3)
    found = counts(rng.choice(rng.normal(70, 11, 60), 5000), Design(70))
    assert found["p_value"].isna().all() and "unevenly spaced" in found["note"].iloc[-1]
