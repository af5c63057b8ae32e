"""One average over several lotteries, each with its own design."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from lib import (
    Design,
    StudyWarning,
    average_effect,
    effect_curve,
    estimate,
    pool,
    randomisation_test,
)

DESIGNS = {
    "North": Design(70, 10, p=0.25),
    "South": Design(40, 15, p=0.7, treat="below"),
    "Coast": Design.from_bands({30: 0.3, 55: 0.8, 80: 1}),
}


def sites(designs=DESIGNS, size=300, seed=0, grid=None):
    """Classes of 3 are drawn whole. The sites differ in their outcomes and their effects."""
    rng, tables = np.random.default_rng(seed), []
    for k, (name, design) in enumerate(designs.items()):
        unit = np.arange(size + 30 * k) // 3
        x = rng.uniform(20, 95, unit.size)[unit]
        x = x if grid is None else np.round(x / grid) * grid
        z = design.assign(x, rng=rng, cluster=unit)
        took = rng.random(x.size) < np.where(z, 0.8, 0.2)
        age = rng.normal(size=x.size)
        y = 5 * k + x / 50 + (1 + k) * took + age + rng.normal(size=x.size)
        columns = {"x": x, "z": z, "y": y, "took": took, "age": age, "class": unit + 1000 * k}
        columns |= {"chance": design.probability(x), "w": rng.uniform(1, 3, x.size)}
        tables.append(pd.DataFrame(columns).assign(site=[name] * x.size))
    return pd.concat(tables, ignore_index=True)


def average(table, designs=DESIGNS, **options):
    options = {"strata": table["site"], "cluster": table["class"]} | options
    return average_effect(table["x"], table["y"], designs, treated=table["z"], **options)


def by_regression(table, column, weighted, adjusted):
    """The weighted regression that Chapter 12 describes, with every indicator written out."""
    t = table.query("0 < chance < 1").assign(w=table["w"] if weighted else 1.0)

    def mean_in(values, groups):
        return (values * t["w"]).groupby(groups).transform("sum") / t["w"].groupby(
            groups
        ).transform("sum")

    band = t["site"] + t["chance"].astype(str)
    share, d = mean_in(t["z"], band), t["x"] - mean_in(t["x"], t["site"])
    terms = np.c_[t["z"], d, d * t["z"], pd.get_dummies(band), t[["age"] if adjusted else []]]
    mass = t["w"] / share.where(t["z"], 1 - share)
    return sm.WLS(t[column].astype(float), terms.astype(float), mass).fit().params.iloc[0]


@pytest.mark.filterwarnings("ignore:The interval is widened")
@pytest.mark.parametrize("grid", [None, 5])
@pytest.mark.parametrize("lost", [False, True])
@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.filterwarnings("ignore:Dropped")
def test_it_is_the_weighted_regression_and_divides_last(weighted, adjusted, lost, grid):
    table = sites(grid=grid)
    table["y"] = table["y"].mask(lost & (table.index % 7 == 0))
    options = {"weights": table["w"] if weighted else None, "received": table["took"]}
    fit = average(table, covariates=table[["age"]] if adjusted else None, **options)
    offer, take_up = (
        by_regression(table.dropna(), c, weighted, adjusted) for c in ("y", "took")
    )
    assert fit.intent_to_treat.effect == pytest.approx(offer)
    assert fit.take_up.effect == pytest.approx(take_up)
    assert fit.effect == pytest.approx(offer / take_up) and fit.design == DESIGNS


@given(st.integers(0, 10**6), st.lists(st.integers(12, 60), min_size=2, max_size=6))
@pytest.mark.filterwarnings("ignore::lib.StudyWarning")
def test_with_tied_scores_it_is_the_differences_in_means_by_size(seed, sizes):
    rng = np.random.default_rng(seed)
    site = np.repeat(range(len(sizes)), sizes)
    designs = {k: Design(0.1 * k, 1, p=rng.uniform(0.3, 0.7)) for k in range(len(sizes))}
    z = np.concatenate([designs[k].assign([0] * n, rng=rng) for k, n in enumerate(sizes)])
    y = 10 * site + z * site + rng.normal(size=site.size)
    gaps = [y[(site == k) & z].mean() - y[(site == k) & ~z].mean() for k in designs]
    fit = average_effect(0.1 * site, y, designs, treated=z, strata=site)
    assert fit.effect == pytest.approx(np.average(gaps, weights=sizes))


def test_the_standard_error_is_near_neymans():
    rng, site = np.random.default_rng(1), np.repeat([0, 1], [3000, 1000])
    designs = {0: Design(0, 1, p=0.2), 1: Design(0, 1, p=0.6)}
    z = np.r_[designs[0].assign([0] * 3000, rng=rng), designs[1].assign([0] * 1000, rng=rng)]
    y = pd.Series(9 * site + rng.normal(size=4000) * (1 + z + site))
    cells = y.groupby([site, z])
    variance = (cells.var() / cells.size()).groupby(level=0).sum() @ np.array([0.75, 0.25]) ** 2
    fit = average_effect(0 * site, y, designs, treated=z, strata=site)
    assert fit.se == pytest.approx(variance**0.5, rel=0.1)


def test_one_lottery_is_the_ordinary_average():
    north = sites({"North": DESIGNS["North"]})
    several, one = average(north, {"North": DESIGNS["North"]}), average(north, DESIGNS["North"])
    assert (several.effect, several.se) == pytest.approx((one.effect, one.se))


def test_a_sites_level_its_scores_origin_and_the_order_of_rows_change_nothing():
    table = sites()
    north = table["site"] == "North"
    moved = table.assign(x=table["x"] + 500 * north, y=table["y"] + 1e4 * north)
    designs = dict(reversed((DESIGNS | {"North": Design(570, 10, p=0.25)}).items()))
    first, second = average(table), average(moved.sample(frac=1, random_state=0), designs)
    assert (first.effect, *first.ci) == pytest.approx((second.effect, *second.ci))


def test_labels_match_however_a_file_held_them():
    table = sites()
    years = dict(zip(DESIGNS, (2026, 2027, 2028), strict=True))
    designs = {years[name]: design for name, design in DESIGNS.items()}
    for kind in (int, float, str, "category"):
        strata = table["site"].map(years).astype(kind)
        assert average(table, designs, strata=strata).effect == average(table).effect


@pytest.mark.parametrize(
    ("designs", "options", "message"),
    [
        ({"North": DESIGNS["North"]}, {}, "no design for 'South', 'Coast'.*for 'North'"),
        (DESIGNS, {"strata": None}, "pass strata="),
        (DESIGNS | {"South": 0.7}, {}, "'South' is not a Design"),
        ({}, {}, "empty"),
        (DESIGNS | {"NA": Design(0, 1)}, {}, "'NA' reads as a missing value"),
        (DESIGNS | {"North ": DESIGNS["South"]}, {}, "'North' has two designs"),
        (DESIGNS | {"South": DESIGNS["North"]}, {}, "contradicts.*rows of 'South'\\."),
        (dict.fromkeys(DESIGNS, Design(50)), {}, "no randomised window"),
    ],
)
def test_refusals(designs, options, message):
    with pytest.raises(ValueError, match=message):
        average(sites(), designs, **options)


@pytest.mark.parametrize(
    ("function", "options"),
    [(estimate, {}), (effect_curve, {}), (randomisation_test, {"rng": 0})],
)
def test_the_other_analyses_take_one_design(function, options):
    t = sites()
    with pytest.raises(ValueError, match="takes one Design.*pool"):
        function(t["x"], t["y"], DESIGNS, treated=t["z"], strata=t["site"], **options)


def test_whatever_is_left_out_is_named():
    table = sites(DESIGNS | {"Hill": Design(60), "Vale": Design(60, 20)})
    table["y"] = table["y"].mask((table["site"] == "Vale") & table["z"])
    table.loc[0, "site"] = None
    designs = DESIGNS | {"Hill": Design(60), "Vale": Design(60, 20), "West": Design(0, 1)}
    with pytest.warns(StudyWarning):
        fit = average(table, designs)
    lone = len(table.query("site == 'Vale' and chance == 0.5").dropna())
    notes = " ".join(fit.notes)
    assert "1 in the stratum" in notes and "does not cover 'Hill', 'West'" in notes
    assert f"does not cover {lone} subjects in 'Vale'" in notes
    assert fit.effect == pytest.approx(average(table[table["site"].isin(DESIGNS)]).effect)


def test_a_wrong_chance_names_its_lottery():
    with pytest.warns(StudyWarning, match="draw of 'North'.*implausible under p = 0.9"):
        average(sites(), DESIGNS | {"North": Design(70, 10, p=0.9)})


def test_many_small_lotteries_with_reversed_arms_are_caught_together():
    designs = {k: Design(57, 40, p=0.25 + k % 2 / 2) for k in range(30)}
    site, rng = np.repeat(range(30), 8), np.random.default_rng(0)
    x, y = rng.uniform(20, 95, (2, 240))
    z = np.concatenate([designs[k].assign(x[site == k], rng=rng) for k in designs])
    assert not average_effect(x, y, designs, treated=z, strata=site).notes
    with pytest.warns(StudyWarning, match="90 of the 120 subjects.*under p = 0.25"):
        average_effect(x, y, designs, treated=~z, strata=site)


def test_pool_points_here_when_a_site_has_no_bound():
    table = sites()
    table.loc[table["site"] == "South", "took"] = np.arange(330) % 2 == 0
    with pytest.warns(StudyWarning):
        fits = {k: average(t, DESIGNS[k], received=t["took"]) for k, t in table.groupby("site")}
    with pytest.warns(
        StudyWarning, match="'South' is unbounded.*average_effect a design for each"
    ):
        assert np.isinf(pool(fits, weights="size").ci).all()
    assert np.isfinite(average(table, received=table["took"]).ci).all()
