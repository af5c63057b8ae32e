"""One report on several lotteries, from their designs or from their records."""

import itertools

import numpy as np
import pandas as pd
import pytest

from lib import Design, StudyWarning, average_effect, read_record, report, write_assignment
from lib.inputs import values

from ..analysis.test_lotteries import DESIGNS, average, sites
from .test_report import Page, words

NAMES = {"score": "x", "outcome": "y", "target": "average"}
BY_SITE = NAMES | {"treated": "z", "strata": "site", "cluster": "class"}


def hold(folder, designs=DESIGNS, prefix=True, **options):
    """Draw each site's lottery by itself, and return the stacked table and the records."""
    tables, paths = [], []
    for k, (site, rows) in enumerate(sites(designs).groupby("site", sort=False)):
        ids = [f"{k if prefix else ''}{i:04d}" for i in range(len(rows))]
        rows = rows[["x", "y", "age", "site"]].assign(id=ids, sex=rows.index % 2)
        paths.append(folder / f"{site}.json")
        seed = {"rng": 1} if k == 1 else {"public_seed": f"3 1 4 1 5 2 6 5 3 5 {k}"}
        names = {"score": "x", "id": "id", "record": paths[-1]} | seed | options
        tables.append(write_assignment(rows, folder / f"{site}.csv", designs[site], **names))
    return pd.concat(tables), paths


def test_records_give_the_average_of_their_designs_and_are_all_verified(tmp_path):
    table, paths = hold(tmp_path)
    table = table.sample(frac=1, random_state=0)
    found = report(table.drop(columns="site"), record=paths, **NAMES)
    given = {"treated": table["treated"], "strata": table["site"]}
    fit = average_effect(table["x"], table["y"], DESIGNS, **given)
    assert (found.average.effect, *found.average.ci) == pytest.approx((fit.effect, *fit.ci))
    assert not found.alarms and not found.failures and found.estimate is None
    assert "in its 3 records" in words(found["sources"]) and "data agree" in words(
        found["reading"]
    )
    for site in DESIGNS:
        row = np.flatnonzero((table["site"] == site) & table["probability"].between(0.1, 0.9))[
            0
        ]
        altered = table.assign(treated=table["treated"] ^ (np.arange(len(table)) == row))
        with pytest.warns(
            StudyWarning, match=f"1 subject reassigned: '{table['id'].iloc[row]}'"
        ):
            assert report(altered, record=paths, **NAMES).alarms


def test_each_lottery_is_shown_as_it_would_be_alone():
    table = sites()
    table["y"] = table["y"].mask(table.index % 11 == 0)
    found = report(table, DESIGNS, **BY_SITE, received="took", covariates="age")
    for site, rows in table.groupby("site"):
        entered, own = rows.query("0 < chance < 1"), found.lotteries.loc[site]
        rows = rows.dropna()
        alone = average(rows, DESIGNS[site], covariates=rows["age"])
        assert list(own[["effect", "ci_low", "ci_high"]]) == pytest.approx(
            [alone.effect, *alone.ci]
        )
        counts = [len(entered), entered["z"].sum(), entered["y"].count()]
        assert (
            list(own[["entered", "won", "analysed"]]) == counts
            and own["design"] == DESIGNS[site]
        )
    page = words(found["lotteries"])
    assert "North a chance of 25% from 60 to 80, a sure offer above, and none below" in page
    assert "no offer below 30, a chance of 30% from 30, a chance of 80% from 55" in page
    assert f"All together {found.lotteries['entered'].sum()}" in page


OPTIONS = {"covariates": "age", "weights": "w", "received": "took", "by": "sex"}
OPTIONS |= {"stratified": True, "outcome": ["y", "other"]}


@pytest.mark.filterwarnings("ignore::lib.StudyWarning")
@pytest.mark.parametrize("chosen", list(itertools.combinations(OPTIONS, 3)), ids="+".join)
def test_options_in_threes_reach_the_average(chosen):
    table = sites(size=150, grid=5).assign(sex=lambda t: t.index % 2, other=lambda t: -t["y"])
    table["y"] = table["y"].mask(table.index % 9 == 0)
    found = report(table, DESIGNS, **BY_SITE | {name: OPTIONS[name] for name in chosen})

    def expected(rows, **options):
        roles = {
            k: rows[OPTIONS[k]] for k in chosen if k in ("covariates", "weights", "received")
        }
        return average(rows, **roles, **options)

    assert not found.failures and found.average == expected(
        table, stratified="stratified" in chosen
    )
    if "by" in chosen:
        subgroup = found.subgroups.table.loc[("average", "1"), "effect"]
        assert subgroup == pytest.approx(expected(table.query("sex == 1")).effect)
    if "outcome" in chosen:
        other = expected(table.assign(y=table["other"]), stratified="stratified" in chosen)
        assert found.results.loc["other", "se"] == (other.intent_to_treat or other).se


def test_a_label_may_span_several_columns():
    table = sites().assign(year=lambda t: 2026.0 + (t["site"] == "South"))
    designs = {(site, 2026 + (site == "South")): design for site, design in DESIGNS.items()}
    found = report(table, designs, **BY_SITE | {"strata": ["site", "year"]})
    assert found.average.effect == pytest.approx(average(table).effect)
    assert "South, 2027 a chance" in words(found["lotteries"])
    del designs["South", 2027]
    with pytest.raises(ValueError, match=r"no design for \('South', 2027.0\)"):
        report(table, designs, **BY_SITE | {"strata": ["site", "year"]})


def test_a_records_strata_divide_its_lottery(tmp_path):
    table, paths = hold(tmp_path, strata="sex")
    table = table.assign(y=table["y"] + 100 * table["sex"])
    found = report(table, record=paths, **NAMES)
    assert found.average.n_strata == 8 and found.average.se < 0.3 and not found.alarms
    for given in ({"strata": "site", "record": paths}, {"strata": ["site", "sex"]}):
        other = report(table, DESIGNS, treated="treated", **given, **NAMES)
        assert other.average.ci == pytest.approx(found.average.ci)


def test_losses_cannot_hide_behind_a_blank_site(tmp_path):
    table, paths = hold(tmp_path)
    table = table.reset_index(drop=True)
    table.loc[[4, 7], ["site", "y"]] = None
    with pytest.warns(StudyWarning, match="design of 2 rows, at index 4, 7"):
        found = report(table, DESIGNS, strata="site", record=paths, **NAMES)
    assert "Nobody was lost" not in words(found) and "data agree" not in words(found)


def test_the_total_counts_only_those_who_are_compared():
    table = sites()
    table["y"] = table["y"].mask((table["site"] == "North") & ~table["z"])
    found = report(table, DESIGNS, **BY_SITE)
    assert found.lotteries["analysed"].sum() == found.results.loc["y", "n"]
    assert found.lotteries.loc["North", "analysed"] == 0 and "in 2 lotteries" in words(found)


def test_a_subject_in_no_record_is_named_and_left_out(tmp_path):
    table, paths = hold(tmp_path)
    more = pd.concat([table.iloc[[5]].assign(id="stranger", y=1e6), table])
    with pytest.warns(StudyWarning, match="(?s)added: 'stranger'.*leaves out the 1 row"):
        found = report(more, record=paths, **NAMES)
    assert found.average == report(table, record=paths, **NAMES).average


def test_identifiers_that_two_sites_use_are_named(tmp_path):
    table, paths = hold(tmp_path, prefix=False)
    with pytest.raises(ValueError, match="'North', 'South', 'Coast' share 330.*'0000', '0001'"):
        report(table, record=paths, **NAMES)
    with pytest.warns(StudyWarning, match="(?s)added: '0000'.*different people"):
        assert report(table, DESIGNS, strata="site", record=paths, **NAMES).alarms
    for (_, rows), path in zip(table.groupby("site", sort=False), paths, strict=True):
        read_record(path).verify(rows)  # the cure that the messages give
    assert not report(table, DESIGNS, strata="site", treated="treated", **NAMES).alarms


def test_someone_who_applies_again_has_the_chance_of_their_first_draw(tmp_path):
    table, paths = hold(tmp_path, prefix=False)
    found = report(table.drop_duplicates("id"), record=paths, **NAMES)
    assert list(found.lotteries["subjects"]) == [300, 30, 30]
    assert "subjects again, such as '0000'" in words(found["reading"])


def test_identifiers_that_a_spreadsheet_took_for_numbers_still_find_their_lottery(tmp_path):
    table, paths = hold(tmp_path)
    found = report(table.astype({"id": int}), record=paths, **NAMES)
    assert not found.alarms and found.average == report(table, record=paths, **NAMES).average


def test_designs_are_checked_against_the_records(tmp_path):
    table, paths = hold(tmp_path)
    assert not report(table, DESIGNS, strata="site", record=paths, **NAMES).alarms
    wrong = DESIGNS | {"North": Design(70, 10, p=0.3)}
    with pytest.warns(StudyWarning, match="design of 'North'.*not the recorded one"):
        report(table, wrong, strata="site", record=paths, **NAMES)
    with pytest.warns(StudyWarning, match="'probability' contradicts.*belong to 'North'"):
        report(table, wrong, strata="site", treated="treated", **NAMES)


def test_records_with_one_design_need_none_and_stay_one_lottery(tmp_path):
    design = DESIGNS["North"]
    table, paths = hold(tmp_path, dict.fromkeys(DESIGNS, design))
    found = report(table, record=paths, score="x", outcome="y")
    assert found.average == average_effect(
        table["x"], table["y"], design, treated=table["treated"]
    )
    assert found.estimate.at == 70 and list(found.lotteries.index) == list(DESIGNS)


def test_records_with_one_name_are_told_apart_by_their_folders(tmp_path):
    table, paths = hold(tmp_path)
    for path in paths:
        path.with_suffix("").mkdir()
    moved = [path.rename(path.with_suffix("") / "lottery.json") for path in paths]
    found = report(table, record=moved, **NAMES)
    assert list(found.lotteries.index) == [f"{site}/lottery" for site in DESIGNS]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": "threshold"}, 'pass target="average"'),
        ({"design": None}, "Pass the design, or"),
        ({"strata": None}, "pass strata="),
        *(({name: 2}, f"^{name}= is for") for name in ("bandwidth", "at", "smoothness")),
        ({"effect_smoothness": 0}, "^effect_smoothness= is for"),
        ({"kernel": "optimal"}, "^kernel= is for"),
        ({"variance": "hc1"}, "^variance= is for"),
    ],
)
def test_what_several_lotteries_cannot_give_is_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        report(sites(), **{"design": DESIGNS} | BY_SITE | change)


def test_the_checks_compare_within_lotteries_and_name_the_one_that_fails():
    table = sites(size=3000).assign(wealth=lambda t: t["age"] + 9 * (t["site"] == "South"))
    table["y"] = table["y"].mask((table["site"] == "South") & (table.index % 2 == 0))
    found = report(table, DESIGNS, **BY_SITE, baseline="wealth")
    # The treated are mostly from the South, which is wealthier and lost more.
    assert not found.balance["alarm"].any() and not found.losses["alarm"].any()
    wealth = found.balance.loc["wealth"]
    assert abs(wealth["treated_mean"] - wealth["control_mean"]) < 0.2
    pushed = table[~((table["site"] == "North") & table["x"].between(55, 59.99))]
    found = report(pushed, DESIGNS, **BY_SITE)
    assert "'North'" in found.alarms[0] and "North: lower edge, 60" in words(found["counts"])


@pytest.mark.filterwarnings("ignore::lib.StudyWarning")
@pytest.mark.parametrize("size", [1, 6, 20])
def test_tiny_lotteries_still_get_a_page(size):
    designs = DESIGNS | {"<b>Hill": Design(60)}
    table = sites(designs).groupby("site").head(size)
    found = report(table, designs, **BY_SITE | {"outcome": ["y", "took"]}, baseline="age")
    page = Page(found._repr_html_())
    assert "<b>Hill" in page.text and "b" not in page.tags and " nan" not in page.text
    assert (found.average is None) == ("average" in found.failures)


def test_each_column_is_converted_once(monkeypatch):
    calls = []
    for role, convert in values.CONVERTERS.items():

        def counted(series, label, convert=convert):
            calls.append(label)
            return convert(series, label)

        monkeypatch.setitem(values.CONVERTERS, role, counted)
    table = sites()
    calls.clear()
    options = {
        "outcome": ["y", "chance"],
        "covariates": "age",
        "weights": "w",
        "received": "took",
    }
    report(table, DESIGNS, **BY_SITE | options)
    assert len(calls) == len(set(calls)) == 9
    calls.clear()
    report(table.assign(sex=table.index % 2), DESIGNS, **BY_SITE | options, by="sex")
    assert len(calls) == len(set(calls)) == 10
