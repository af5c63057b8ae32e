"""The report analyses the lottery that was held, and vouches for nothing else."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lib import (
    Design,
    StudyWarning,
    average_effect,
    estimate,
    read_table,
    report,
    write_assignment,
)

DESIGN = Design(50, 15)
NAMES = {"score": "score", "outcome": "y"}


def drawn(folder, design=DESIGN, name="a", seed=0, sites="ABCDEF", **options):
    rng = np.random.default_rng(seed)
    site, sex = rng.integers(len(sites), size=600), rng.choice(["F", "M"], 600)
    table = pd.DataFrame({"id": np.arange(600), "score": rng.uniform(0, 100, 600)})
    table = table.assign(site=np.array([*sites])[site], sex=sex)
    table["y"] = 2 * site + 2 * (sex == "F") + rng.normal(size=600)
    if "cluster" in options:
        table = table.assign(
            school=table.index // 4, score=np.repeat(table["score"][:150], 4).array
        )
    record = folder / f"{name}.json"
    options |= {"score": "score", "id": "id", "rng": 1, "record": record}
    return write_assignment(table, folder / f"{name}.csv", design, **options), record


def average(table, **options):
    data = table["score"], table["y"], DESIGN
    return average_effect(*data, treated=table["treated"], stratified=True, **options)


@pytest.mark.parametrize("strata", ["site", ["site", "sex"]])
def test_the_record_supplies_the_strata(strata, tmp_path):
    table, record = drawn(tmp_path, strata=strata)
    labels = table["site"] if strata == "site" else table["site"] + table["sex"]
    found = report(table, DESIGN, **NAMES, record=record)
    assert_allclose(found.average.ci, average(table, strata=labels).ci)
    assert found.average.se < 0.4 * average(table).se
    fit = estimate(table["score"], table["y"], DESIGN, treated=table["treated"], strata=labels)
    assert_allclose(found.estimate.ci, fit.ci)
    assert not found.failures and "strata: site" in repr(found["sources"])
    named = report(table, DESIGN, **NAMES, treated="treated", strata=strata)
    assert_allclose(named.estimate.ci, fit.ci)


def test_recorded_strata_can_be_set_aside_or_left_to_a_covariate(tmp_path):
    table, record = drawn(tmp_path, strata="site")
    assert report(table, DESIGN, **NAMES, record=record, strata=[]).average == average(table)
    found = report(table, DESIGN, **NAMES, record=record, covariates="Site")
    assert found.average == average(table, covariates=table["site"])


def test_a_recorded_stratum_that_reads_as_a_gap_loses_nobody(tmp_path):
    _, record = drawn(tmp_path, sites=["None", "2"], strata="site")
    found = report(read_table(tmp_path / "a.csv"), DESIGN, **NAMES, record=record)
    assert found.flow["analysed"].iloc[0] == 600 and found.average.n_strata == 2


def test_a_missing_stratum_counts_as_a_gap(tmp_path):
    table, _ = drawn(tmp_path)
    table.loc[:9, "site"], table.loc[5:14, "sex"] = None, "NA"
    found = report(table, DESIGN, **NAMES, treated="treated", strata=["site", "sex"])
    assert found.flow["other_gap"].iloc[0] == 15 and "Dropped 15 of" in found.average.notes[0]


@pytest.mark.parametrize(("role", "kind"), [("treated", "reassigned"), ("score", "rescored")])
def test_the_record_is_checked_against_the_columns_in_use(role, kind, tmp_path):
    table, record = drawn(tmp_path)
    names = NAMES | {role: "final", "record": record}
    renamed = report(table.rename(columns={role: "final"}), DESIGN, **names)
    assert "holds the subjects" in repr(renamed["sources"])
    table["final"], row = table[role], (table["score"] - 45).abs().idxmin()
    table.loc[row, "final"] = 1 - table[role][row] if role == "treated" else 46
    with pytest.warns(StudyWarning, match=f"'final' is analysed as(?s:.*)1 subject {kind}"):
        found = report(table, DESIGN, **names)
    assert "holds the subjects" not in repr(found) and kind in found.alarms[0]


def test_clusters_may_be_larger_than_those_drawn_but_not_smaller(tmp_path):
    table, record = drawn(tmp_path, cluster="school")
    table["district"] = table["school"] // 2
    report(table, DESIGN, **NAMES, record=record, cluster="district")
    with pytest.warns(StudyWarning, match="drew each 'school' whole.*'id', split some"):
        report(table, DESIGN, **NAMES, record=record, cluster="id")


@pytest.mark.parametrize("name", ["probability", "Chance", "pr_offer"])
def test_stacked_cohorts_with_different_chances_are_refused(name, tmp_path):
    cohorts = [drawn(tmp_path, Design(50, 15, p=p), f"{p}", int(10 * p))[0] for p in (0.3, 0.7)]
    both = pd.concat(cohorts).rename(columns={"probability": name})
    with pytest.raises(ValueError, match=f"'{name}' contradicts.*0.3, 0.7.*pool"):
        report(both, DESIGN, **NAMES, treated="treated")
    both["w"] = 1 / both[name].where(both["treated"] == 1, 1 - both[name])
    with pytest.warns(StudyWarning, match="contradicts the design"):  # the weights mend it
        assert report(both, DESIGN, **NAMES, treated="treated", weights="w").average


def test_one_wrong_chance_is_an_alarm_and_a_rounded_one_is_not(tmp_path):
    table, _ = drawn(tmp_path, Design(50, 15, p=1 / 3))
    table = table.round({"probability": 2}).assign(risk=np.linspace(0, 1, 600))
    assert not report(table, Design(50, 15, p=1 / 3), **NAMES, treated="treated").alarms
    with pytest.warns(StudyWarning, match="gives the chances 0.33\\. "):
        assert report(table, Design(50, 15, p=0.4), **NAMES, treated="treated").alarms


@pytest.mark.parametrize(
    "spell",
    [lambda p: 100 * p, lambda p: p.map("{:.0%}".format), lambda p: p.mask(p.index == 0, -99)],
    ids=["percent", "text", "stray code"],
)
def test_chances_are_recognised_however_they_are_written(spell, tmp_path):
    cohorts = [drawn(tmp_path, Design(50, 15, p=p), f"{p}", int(10 * p))[0] for p in (0.3, 0.7)]
    both = pd.concat(cohorts, ignore_index=True)
    with pytest.raises(ValueError, match="contradicts.*0.3, 0.7"):
        report(
            both.assign(probability=spell(both["probability"])),
            DESIGN,
            **NAMES,
            treated="treated",
        )


def test_a_column_that_could_not_be_a_chance_is_not_refused(tmp_path):
    table, _ = drawn(tmp_path)
    inside = table["probability"] == 0.5
    table["attended"] = table["probability"].mask(inside, 0.1 + 0.8 * table["treated"])
    assert not report(table, DESIGN, **NAMES, treated="treated").alarms


def test_balance_is_checked_within_strata(tmp_path):
    table, record = drawn(tmp_path, strata="site")
    table["earlier"] = table["y"] + table["treated"]
    found = report(table, DESIGN, **NAMES, record=record, baseline=["earlier", "site"])
    assert found.balance.index[found.balance["alarm"]].tolist() == ["earlier"]


def test_labelled_codes_are_named_in_the_balance_table(tmp_path):
    table, _ = drawn(tmp_path)
    table = table.assign(site=pd.Categorical(table["site"]), age=20 + table["id"] % 80)
    table.to_stata(tmp_path / "a.dta", write_index=False, value_labels={"age": {99: "refused"}})
    stored = read_table(tmp_path / "a.dta")
    found = report(stored, DESIGN, **NAMES, treated="treated", baseline=["site", "age"])
    assert found.balance.index.tolist() == [*(f"site: {s}" for s in "ABCDEF"), "age"]
    assert "99 = refused" in found.notes["balance"][0]
