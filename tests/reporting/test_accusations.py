"""A report must not accuse an honest study, nor vouch for what it cannot know."""

import numpy as np
import pandas as pd
import pytest

from lib import Design, StudyWarning, estimate, report, write_assignment
from lib.reporting.sorting import count_sides

WINDOW, GRADED = Design.from_window(40, 60), Design.from_bands({5.5: 0.45, 6.5: 1})
NAMES = {"score": "x", "outcome": "y", "treated": "z"}
GRADES = {
    "normal": lambda rng, n: rng.normal(5, 1.5, n),
    "wide": lambda rng, n: rng.normal(5, 2.5, n),
    "at the ceiling": lambda rng, n: rng.normal(7, 1.8, n),
    "skewed": lambda rng, n: rng.poisson(3, n) + 1.0,
    "peaked": lambda rng, n: rng.laplace(5, 1.1, n),
    "spiked": lambda rng, n: (
        1.0 + rng.choice(9, n, p=np.r_[3, 5, 10, 17, 30, 17, 10, 5, 3] / 100)
    ),
    "flat": lambda rng, n: rng.uniform(0.5, 9.5, n),
}


def grades(shape, rng, n):
    return GRADES[shape](rng, n).round().clip(1, 9)


def study(n=900, design=WINDOW, whole=True):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 100, n).round(0 if whole else 9)
    columns = {"id": [f"A{i}" for i in range(n)], "x": x, "z": design.assign(x, rng=rng)}
    return pd.DataFrame(columns | {"y": rng.normal(size=n), "year": np.arange(n) % 2}), rng


def words(page):
    return " ".join(str(page).split())


@pytest.mark.parametrize("shape", GRADES)
@pytest.mark.parametrize("design", [GRADED, Design(7.5), Design.from_window(4, 6)], ids=str)
def test_honest_grades_seldom_raise_an_alarm(shape, design):
    rng = np.random.default_rng(0)
    tables = (
        count_sides(grades(shape, rng, n), design, None) for n in [500, 3000, 10_000] * 20
    )
    assert sum(table["alarm"].any() for table in tables) <= 6  # a tenth


@pytest.mark.parametrize("shape", ["normal", "wide", "skewed", "flat"])
def test_grades_that_were_raised_across_a_line_are_found(shape):
    rng, found = np.random.default_rng(0), 0
    for _ in range(20):
        x = grades(shape, rng, 3000)
        x[(x == 5) & (rng.random(3000) < 0.3)] = 6
        found += count_sides(x, GRADED, None)["alarm"].any()
    assert found >= 18


@pytest.mark.parametrize("more", [{}, {"weights": "w"}, {"strata": "year"}, {"by": "year"}])
def test_an_impossible_share_is_a_failed_check(more):
    table, rng = study(3000, Design.from_window(40, 60, p=0.8))
    with pytest.warns(
        StudyWarning, match="does not fit the design. .* implausible under p = 0.5"
    ):
        page = report(table.assign(w=rng.uniform(1, 3, 3000)), WINDOW, **NAMES, **more)
    assert len(page.alarms) == 1 and "a check below failed" in words(page["reading"])


def test_so_are_shares_that_cancel_between_subgroups():
    table, rng = study(6000)
    chance = WINDOW.probability(table["x"])
    table["z"] = rng.random(6000) < np.where(chance == 0.5, 0.35 + 0.3 * table["year"], chance)
    assert not any("design" in alarm for alarm in report(table, WINDOW, **NAMES).alarms)
    with pytest.warns(StudyWarning, match="does not fit the design where 'year' is '0'"):
        assert report(table, WINDOW, **NAMES, by="year").alarms


def test_so_is_an_impossible_share_of_the_counts_behind_cell_means():
    table, _ = study(20_000, Design.from_window(40, 60, p=0.9))
    cells = table.groupby(["x", "z"], as_index=False).agg(y=("y", "mean"), n=("y", "size"))
    with pytest.warns(StudyWarning, match=r"subjects in the window \(90%\) were treated"):
        assert report(cells, WINDOW, **NAMES, weights="n").alarms


def test_weights_do_not_hide_strata_with_other_chances():
    table, rng = study(3000)
    chance = WINDOW.probability(table["x"])
    table["z"] = rng.random(3000) < np.where(chance == 0.5, 0.2 + 0.6 * table["year"], chance)
    table["w"] = rng.uniform(1, 3, 3000)
    with pytest.warns(StudyWarning, match="share treated differs between strata"):
        assert report(table, WINDOW, **NAMES, weights="w", strata="year").alarms


def test_a_survey_that_favours_one_arm_is_no_such_failure():
    table, _ = study(3000)
    table = table[table["z"] | (table.index % 3 == 0)]
    page = report(table.assign(w=np.where(table["z"], 1, 3)), WINDOW, **NAMES, weights="w")
    assert "implausible" not in words(page)


def test_only_a_matching_record_shows_that_nobody_was_lost(tmp_path):
    table, record = study()[0].drop(columns="z"), tmp_path / "lottery.json"
    options = {"score": "x", "id": "id", "rng": 1, "record": record}
    table = write_assignment(table, tmp_path / "offers.csv", WINDOW, **options)
    names = NAMES | {"treated": "treated"}
    assert "Nobody was lost" in words(report(table, WINDOW, **names, record=record))
    with pytest.warns(StudyWarning, match="removed"):
        pages = [report(table[::2], WINDOW, **names, record=r) for r in (None, record)]
    for page in map(words, pages):
        assert "Nobody was lost" not in page and "cannot tell whether any subjects" in page


@pytest.mark.parametrize(
    ("design", "whole", "name"),
    [
        (WINDOW, True, "code"),
        (WINDOW, False, None),
        (Design(50), True, "person"),
        (Design(50), False, "Student ID"),
    ],
)
def test_several_rows_for_one_subject_ask_for_clusters(design, whole, name):
    table, rng = study(600, design, whole)
    visits = table.loc[table.index.repeat(rng.integers(1, 4, 600))]
    visits = visits.assign(y=visits["y"] + rng.normal(0, 0.2, len(visits)))
    given = visits.drop(columns="id") if name is None else visits.rename(columns={"id": name})
    with pytest.warns(StudyWarning, match="name the column that identifies them with cluster="):
        assert report(given, design, **NAMES).alarms
    assert "cluster=" not in words(report(visits, design, **NAMES, cluster="id"))


@pytest.mark.parametrize("design", [WINDOW, Design(50)], ids=str)
def test_columns_made_from_the_score_are_not_taken_for_identifiers(design):
    table, rng = study(3000, design)
    x = table["x"]
    made = {"centred": x - 50, "text": x.astype(str), "slope": (x - 50) * table["z"]}
    made["award"] = (x + rng.integers(2, size=3000) / 2).where(table["z"])
    made["unrounded"] = x + rng.integers(-2, 3, 3000) / 5
    table = table.assign(**made, school_id=rng.integers(200, size=3000), tags=[[]] * 3000)
    assert "cluster=" not in words(report(table, design, **NAMES))


def test_an_unused_column_of_arrow_lists_does_no_harm():
    pa, (table, _) = pytest.importorskip("pyarrow"), study()
    tags = pd.Series([[1, 2]] * 900, dtype=pd.ArrowDtype(pa.list_(pa.int64())))
    assert report(table.assign(tags=tags), WINDOW, **NAMES).failures == {}


def test_an_rdds_balance_counts_those_who_were_compared():
    table, rng = study(3000, Design(50))
    table["age"] = np.sin(table["x"] / 10) + rng.normal(size=3000)
    near = (table["x"] - 50).abs() < estimate(table["x"], table["age"], Design(50)).bandwidth
    balance = report(table, Design(50), **NAMES, baseline="age").balance
    assert balance["n"].item() == near.sum() < 1500


@pytest.mark.parametrize("take_up", [False, True])
def test_the_bounds_and_the_bandwidth_repeat_the_interval_that_is_promised(take_up):
    table, rng = study(3000)
    received = table["z"] & (rng.random(3000) < 0.7) if take_up else None
    given = {"x": table["x"], "y": table["y"], "treated": table["z"], "received": received}
    first = estimate(**given, design=WINDOW)
    stated = {"smoothness": first.smoothness_by_arm, "bandwidth": first.bandwidth}
    again = estimate(**given, design=WINDOW, **stated)
    assert (again.intent_to_treat or again).ci == pytest.approx(
        (first.intent_to_treat or first).ci
    )
