"""A record forgives what a program does to a label, and nothing that a person does."""

import warnings
from datetime import date, datetime, time
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lib import Design, StudyWarning, read_table

from .test_record import draw, mismatch

RCT = Design(0, np.inf)
MOVED = "moved to another cluster or stratum"
SUFFIXES = ["csv", "tsv", "xlsx"]
KINDS = {
    "words": ["None", "2"],
    "yes or no": ["yes", "no", "null"],
    "dates": list(pd.to_datetime(["2027-01-04", "1850-02-01"])),
    "moments": [date(2027, 1, 5), datetime(2027, 1, 4, 9, 30, 1, 123456)],
    "times": [time(0), time(9, 30), time.max],
    "periods": [pd.Timedelta(days=1), pd.Period("2027Q1"), pd.Timestamp(2027, 1, 4, tz="UTC")],
    "booleans": [True, False],
    "floats": [0.1 + 0.2, 2.5487e-05, 1e22 / 3, 123456789.12345679, -0.0],
    "numpy": [np.float32(0.3), np.datetime64("2027-01-04", "ns"), Decimal("1.10")],
    "numerals": ["1.10", "-0", "+5", "Infinity", "−3", "1 234", "1,234.5"],
    "commas": ["1,5", "2,25"],
    "wide": ["１２", "３", "－４"],
    "formulas": ["@x", "-a", "'-a", " =1+1"],
    "text": ["a\r\nb", "\ufeffc", "Zoe\u0308", "Total", "_x0041_", "d\te"],
}
LABELS = [label for kind in KINDS.values() for label in kind]


def table_of(values, role):
    """Scores are tied, so that only the labels tell subjects apart."""
    copies = 1 if role == "id" else 4
    column = pd.Series(list(values) * copies, dtype=object).infer_objects()
    return pd.DataFrame({"score": 0.5, "id": range(len(column))}).assign(**{role: column})


def lottery(folder, values, role, suffix="csv", convert=pd.DataFrame):
    table, options = convert(table_of(values, role)), {role: role}
    return draw(folder, table, RCT, f"a.{suffix}", rng=np.random.default_rng(1), **options)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("role", ["id", "cluster", "strata"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_untouched_file_verifies_and_an_edited_one_does_not(tmp_path, kind, role, suffix):
    _, record = lottery(tmp_path, KINDS[kind], role, suffix)
    with warnings.catch_warnings(action="ignore", category=StudyWarning):  # the reader's doubts
        later = read_table(tmp_path / f"a.{suffix}")
    record.verify(later[::-1])
    later.loc[0, role] = later.loc[1, role]
    assert set(mismatch(record, later)) == ({"added", "removed"} if role == "id" else {MOVED})


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("option", [{"decimal": "."}, {"text": "strata"}])
def test_a_label_that_reads_as_two_numbers(tmp_path, suffix, option):
    _, record = lottery(tmp_path, ["1,234", "5,678"], "strata", suffix)
    later = read_table(tmp_path / f"a.{suffix}", **option)
    record.verify(later)
    record.verify(later.assign(strata=[1.234, 5.678] * 4))
    assert len(mismatch(record, later.assign(strata=[5678, 1234] * 4))[MOVED]) == 8


@given(
    st.lists(st.sampled_from([*LABELS, "1.1", "none", "TRUE", "1"]), min_size=1, max_size=4)
    | st.lists(st.text("01.-+e'=: a", min_size=1, max_size=4).map("{}1".format), min_size=1),
    st.sampled_from(["cluster", "strata"]),
    st.sampled_from(SUFFIXES),
    st.sampled_from([object, "category"]),
)
def test_any_labels_verify(tmp_path_factory, values, role, suffix, dtype):
    folder = tmp_path_factory.mktemp("a")
    with warnings.catch_warnings(action="ignore", category=StudyWarning):  # of merged labels
        _, record = lottery(folder, values, role, suffix, lambda t: t.astype({role: dtype}))
        later = read_table(folder / f"a.{suffix}")
        record.verify(later[::-1])
    later.loc[0, "treated"] = 1 - later.loc[0, "treated"]
    assert mismatch(record, later) == {"reassigned": ["0"]}


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("kind", ["words", "dates", "moments", "booleans", "floats"])
def test_labels_from_polars(tmp_path, kind, suffix):
    polars = pytest.importorskip("polars")

    def convert(table):
        return polars.DataFrame(table.to_dict("list"), strict=False)

    _, record = lottery(tmp_path, KINDS[kind], "strata", suffix, convert)
    later = read_table(tmp_path / f"a.{suffix}")
    record.verify(later)
    assert mismatch(record, later[1:]) == {"removed": ["0"]}


# What LibreOffice 7.4 made of each label, and what the second release's workbooks hold.
DAMAGE = [
    {"-a": "'-a", "'-a": "''-a", "b": "b"},
    {"'=a": "=a", "b\tc": "bc"},
    {"51840889537674248": "5.18408895376743E+016", "7": "7"},
    {"51840889537674248": 5.18408895376743e16, "98732846340528548641": 9.87328463405286e19},
    {True: 1, False: 0},
    {date(2027, 1, 4): "2027-01-04 0:00:00", time(0): "12:00:00 AM", time(21): "09:00:00 PM"},
    {datetime(2027, 1, 4, 9, 30, 1, 123456): "2027-01-04 09:30:01.12", "a": "a"},
    {1.234567890123456e-07: 1.2345678901235e-07, "12345e7": "1.23E+11"},
    {"_x0041_": "A", "_x0042_": "_x005F_x0042_"},
]


@pytest.mark.parametrize("role", ["id", "strata"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_what_a_spreadsheet_does_to_labels(tmp_path, damage, role):
    later, record = lottery(tmp_path, damage, role)
    later[role] = pd.Series(list(damage.values()) * 4, dtype=object)
    record.verify(later[::-1])
    later.loc[0, "score"] = 0.6
    assert list(mismatch(record, later)) == ["rescored"]


def test_scores_in_full_width_digits(tmp_path):
    saved, record = lottery(tmp_path, "ab", "id")
    assert mismatch(record, saved.assign(score=["０．５", "０．６"])) == {"rescored": ["b"]}


def test_a_guarded_column_name(tmp_path):
    table = table_of("abcd", "id").rename(columns={"score": "+/-"})
    saved, record = draw(tmp_path, table, RCT, score="+/-")
    assert mismatch(record, saved.rename(columns={"+/-": "'+/-"})[1:]) == {"removed": ["a"]}


ALIKE = [("1.10", "1.1"), ("01", "1"), ("True", "1"), ("-a", "'-a"), ("1,234", "1234")]


@pytest.mark.parametrize("pair", ALIKE)
def test_a_move_between_labels_that_look_alike_is_found(tmp_path, pair):
    saved, record = lottery(tmp_path, pair, "strata")
    one = saved.assign(strata=[pair[1], *saved["strata"][1:]])
    assert mismatch(record, one) == {MOVED: ["0"]}
    assert len(mismatch(record, saved.assign(strata=pair[::-1] * 4))[MOVED]) == 8
    with pytest.warns(StudyWarning, match="no longer tells some clusters or strata apart"):
        record.verify(saved.assign(strata=pair[1]))


@pytest.mark.parametrize("pair", ALIKE)
def test_a_swap_of_identifiers_that_look_alike_is_found(tmp_path, pair):
    saved, record = lottery(tmp_path, pair, "id")
    assert len(mismatch(record, saved.assign(id=pair[::-1]))["reassigned"]) == 2
    with pytest.warns(StudyWarning, match="no longer tells some identifiers apart"):
        record.verify(saved.assign(id=pair[1]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("a", None),
        ("None", "null"),
        ("1,5", "15"),
        ("0.125", "125"),
        ("123456789012345678", "123456789012345679"),
        ("123456789012345678", "1.23457E+17"),
        (date(2027, 1, 4), "2027-01-04 00:00:01"),
        (time(9), "09:00:00 PM"),
        (True, 0),
    ],
)
def test_other_changes_to_a_label_are_found(tmp_path, old, new):
    saved, record = lottery(tmp_path, [old, "z"], "strata")
    assert len(mismatch(record, saved.assign(strata=[new, "z"] * 4))[MOVED]) == 4


def test_one_day_held_as_a_date_and_as_a_time(tmp_path):
    _, record = lottery(tmp_path, [date(2027, 1, 4), datetime(2027, 1, 4), "z"], "strata")
    later = read_table(tmp_path / "a.csv")
    assert later["strata"].nunique() == 3
    record.verify(later)


def test_one_blank_is_not_the_readers_doing(tmp_path):
    saved, record = lottery(tmp_path, ["None", "z"], "strata")
    saved.loc[0, "strata"] = None
    assert mismatch(record, saved) == {MOVED: ["0"]}


def test_long_identifiers_that_merge_are_not_vouched_for(tmp_path):
    ids = [123456789012340001 + 70 * i for i in range(60)]
    table = pd.DataFrame({"id": ids, "score": np.arange(60) % 3, "site": list("ab") * 30})
    saved, record = draw(tmp_path, table, RCT, strata="site")
    later = saved.assign(id=[float(f"{id:.15g}") for id in ids])[::-1].copy()
    with pytest.warns(StudyWarning, match="identifiers apart, such as '1234567890123"):
        record.verify(later)
    later.loc[5, "treated"] = 1 - later.loc[5, "treated"]
    assert list(mismatch(record, later)) == ["reassigned"]


@pytest.mark.parametrize("id", ["id", None])
def test_a_score_cut_to_three_digits(tmp_path, id):
    table = pd.DataFrame({"id": list("abcd"), "score": [2.5487e-05, -1.125e-12, 0.12345, 1]})
    saved, record = draw(tmp_path, table, RCT, id=id)
    with pytest.warns(StudyWarning, match="only 3 digits of 2 scores"):
        record.verify(saved.assign(score=[2.55e-05, -1.13e-12, 0.12345, 1]))
    later = saved.assign(score=[2.54e-05, -1.125e-12, 0.123, 1])
    assert len(mismatch(record, later)["rescored"]) == 2
    saved, record = draw(tmp_path, table, Design(2.549e-05), id=id, overwrite=True)
    later = saved.assign(score=[2.55e-05, *table["score"][1:]])
    assert list(mismatch(record, later)) == ["rescored"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_last_subject_called_total_is_kept_and_an_added_total_is_not(tmp_path, suffix):
    table = pd.DataFrame({"id": [*"abcde", "Total"], "score": np.arange(6.0)})
    with pytest.warns(StudyWarning, match="last row starts with 'Total'"):
        saved, record = draw(tmp_path, table, RCT, f"a.{suffix}")
    record.verify(read_table(tmp_path / f"a.{suffix}"))
    saved.loc[5, ["score", "probability", "treated"]] = saved.iloc[:5, 1:].sum()
    saved.to_csv(tmp_path / "b.csv", index=False)
    with pytest.warns(StudyWarning, match="as a summary"):
        assert len(read_table(tmp_path / "b.csv")) == 5


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_label_with_a_comma_needs_no_option(tmp_path, suffix):
    _, record = lottery(tmp_path, ["1,234", "5,678"], "strata", suffix)
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        later = read_table(tmp_path / f"a.{suffix}")
    record.verify(later)
    assert later["strata"].nunique() == 2
