"""Codes for a missing value, and labels that differ only in their capitals."""

import re

import numpy as np
import pandas as pd
import pytest

from lib import Design, StudyWarning, average_effect, read_table, report, write_assignment

DESIGN = Design.from_window(40, 60)
RNG = np.random.default_rng(0)
X = RNG.integers(0, 101, 600)
TREATED, NOISE = DESIGN.assign(X, rng=1), RNG.normal(size=600)
COLUMNS = {
    "marks": X.astype(float),
    "up to 99": X % 100.0,
    "scale": X % 5 + 1.0,
    "binary": X % 2.0,
    "earnings": np.exp(10 + NOISE).round(),
    "standardised": NOISE,
}


def with_codes(kind, codes):
    return np.r_[codes, COLUMNS[kind][len(codes) :]]


@pytest.mark.parametrize(
    ("kind", "codes", "named"),
    [
        ("marks", [-999] * 2, "-999"),
        ("marks", [-99] * 9, "-99"),
        ("marks", [9999, 9999, np.nan, -999], "-999, 9999"),
        ("up to 99", [9999] * 3, "9999"),
        ("up to 99", [-999, 999, 999], "-999, 999"),
        ("scale", [98, 99, 99], "98, 99"),
        ("scale", [-9] * 400, "-9"),
        ("binary", [888] * 5, "888"),
        ("earnings", [-999] * 5, "-999"),
        ("standardised", [99.9] * 5, "99.9"),
    ],
)
@pytest.mark.parametrize("role", ["y", "covariates"])
def test_a_repeated_code_far_from_the_rest_is_named(kind, codes, named, role):
    given = {"y": NOISE[::-1]} | {role: with_codes(kind, codes)}
    with pytest.warns(StudyWarning) as raised:
        result = average_effect(X, design=DESIGN, treated=TREATED, **given)
    (note,) = [str(w.message) for w in raised if f"missing=[{named}]" in str(w.message)]
    assert note in result.notes


@pytest.mark.parametrize(
    "scores",
    [
        np.r_[np.arange(100), 99, 99],
        np.r_[np.arange(20, 71), 99, 99],
        np.repeat(np.arange(94, 100), 3),
        np.repeat(np.arange(900, 1000), 2),
        np.repeat(np.arange(-99, 100), 2),
        np.repeat(np.arange(-9, 10), 2),
        np.r_[np.zeros(50), np.arange(2000, 2100)],
        np.repeat([0, 99], 5),
        np.full(4, 99),
        np.r_[np.arange(50), 999],
    ],
)
def test_real_scores_raise_no_warning(scores):
    assert Design(0, np.inf).probability(scores).tolist() == [0.5] * scores.size


def test_the_cure_that_is_named_for_a_coded_score_works(tmp_path):
    table = pd.DataFrame({"id": range(600), "score": with_codes("marks", [-999] * 3)})
    table.to_csv(tmp_path / "list.csv", index=False)
    roles = {"score": "score", "id": "id", "rng": 1}
    with pytest.warns(StudyWarning, match=re.escape("-999 in 3 rows") + ".*missing=.-999"):
        write_assignment(read_table(tmp_path / "list.csv"), tmp_path / "a.csv", DESIGN, **roles)
    assert read_table(tmp_path / "list.csv", missing=[-999])["score"].isna().sum() == 3


@pytest.mark.parametrize("role", ["cluster", "strata"])
def test_groups_that_differ_only_in_capitals_are_named(role, tmp_path):
    table = pd.DataFrame({"id": range(600), "x": X, "y": NOISE, "group": [f"S{x}" for x in X]})
    table.loc[np.argmax(X == 50), "group"] = "s50 "
    named, groups = "differ only in their capitals: 's50', 'S50'", {role: table["group"]}
    with pytest.warns(StudyWarning, match=named):
        treated = DESIGN.assign(X, rng=1, **groups)
    with pytest.warns(StudyWarning, match=named):
        write_assignment(table, tmp_path / "a.csv", DESIGN, score="x", rng=1, **{role: "group"})
    with pytest.warns(StudyWarning) as raised:
        average_effect(X, NOISE, DESIGN, treated=treated, **groups)
    assert any(named in str(warning.message) for warning in raised)
    columns = {"score": "x", "outcome": "y", "treated": "z", role: "group"}
    assert named in " ".join(str(report(table.assign(z=treated), DESIGN, **columns)).split())
