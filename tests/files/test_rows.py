"""Rows that are not subjects: summaries at the foot, and labels below the header."""

import io
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lib import Design, StudyWarning, read_table, write_assignment
from lib.files.summaries import warn_of_a_summary

needs_arrow = pytest.mark.skipif(not find_spec("pyarrow"), reason="needs the formats extra")
TABLE = pd.DataFrame({"id": [f"A{i}" for i in range(6)], "score": [41, 45, 48, 52, 57, 58]})
PEOPLE = TABLE.assign(id=["Ann", "Bo", "Cy", "Di", "Ed", "Flo"])
WINDOW = Design.from_window(40, 60)


def with_rows(table, *rows):
    return pd.DataFrame([*table.to_numpy().tolist(), *rows], columns=table.columns)


def saved(table, path):
    writers = {".csv": table.to_csv, ".xlsx": table.to_excel, ".parquet": table.to_parquet}
    writers[path.suffix](path, index=False)
    return path


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("others", [["SD"], ["Std. Dev.", "Min", "Max", "N"], ["25%", "Total"]])
def test_statistics_below_an_average_are_left_out(tmp_path, suffix, others):
    table = with_rows(TABLE, ["Average", 50.2], *([label, 6.5] for label in others))
    with pytest.warns(StudyWarning, match=f"last {len(others) + 1} rows.*from 'Average' on"):
        table = read_table(saved(table, tmp_path / f"a.{suffix}"))
    assert_frame_equal(table, TABLE, check_dtype=False)


def test_a_statistic_above_an_average_is_kept_and_named(tmp_path):
    path = saved(with_rows(TABLE, ["Max", 58], ["Mean", 50.2]), tmp_path / "a.csv")
    with pytest.warns(StudyWarning, match="'Mean' on"), pytest.warns(match="with 'Max'"):
        assert len(read_table(path)) == 7


DOUBTFUL = [
    (TABLE, [["SD", 6.5]], "'SD'"),
    (TABLE, [["Class average", 50.2]], "'Class average'"),
    (PEOPLE, [["Total applicants", 6]], "'Total applicants'"),
    (PEOPLE, [["Min", 41], ["Max", 58]], "'Min', 'Max'"),
    (PEOPLE, [["Standard deviation", 6.5]], "'Standard deviation'"),
    (PEOPLE, [[None, 301]], "'score' is the sum"),
    (PEOPLE, [[None, 50.17]], "'score' is the mean"),
    (TABLE, [["Razem", 301]], "'score' is the sum"),
]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", pytest.param("parquet", marks=needs_arrow)])
@pytest.mark.parametrize(("subjects", "rows", "sign"), DOUBTFUL)
def test_a_doubtful_summary_is_read_and_named(tmp_path, suffix, subjects, rows, sign):
    path = saved(with_rows(subjects, *rows), tmp_path / f"a.{suffix}")
    with pytest.warns(StudyWarning, match=rf"{sign}.*table\.head\(-{len(rows)}\)"):
        table = read_table(path)
    assert_frame_equal(table.head(-len(rows)), subjects, check_dtype=False)


@pytest.mark.parametrize(
    ("subjects", "rows", "sign"),
    [*DOUBTFUL, (TABLE, [["Average", 50.2], ["SD", 6.5]], "'Average', 'SD'")],
)
def test_a_summary_in_a_data_frame_is_named_at_the_draw(tmp_path, subjects, rows, sign):
    table, options = with_rows(subjects, *rows), {"score": "score", "rng": 1}
    with pytest.warns(StudyWarning, match=rf"{sign}.*lottery.*table\.head\(-{len(rows)}\)"):
        assert len(write_assignment(table, tmp_path / "a.csv", WINDOW, **options)) == len(table)
    assert len(read_table(tmp_path / "a.csv")) == len(table)
    cured = write_assignment(table.head(-len(rows)), tmp_path / "b.csv", WINDOW, **options)
    assert len(cured) == 6


def test_a_summary_after_a_row_number_or_above_a_note(read):
    with pytest.warns(StudyWarning, match="starts with 'Total'"):
        assert len(read(with_rows(TABLE, ["Total", 301]).to_csv())) == 7
    with pytest.warns(StudyWarning, match=r"'SD'.*head\(-2\)"):
        assert len(read(TABLE.to_csv(index=False) + "SD,6.5\nSource: the registry,\n")) == 8


@pytest.mark.parametrize(
    "dtype", [object, "Int64", pytest.param("int64[pyarrow]", marks=needs_arrow), "category"]
)
def test_a_sum_is_found_in_any_type_beside_any_cells(dtype):
    table = with_rows(PEOPLE, [None, 301]).astype({"score": dtype})
    table.insert(1, "other", pd.Series([10**400, [1], {}, 1j, 2, 3, 4], dtype=object))
    with pytest.warns(StudyWarning, match="'score' is the sum"):
        warn_of_a_summary(table, "read")


def test_a_total_in_a_stata_file_is_named(tmp_path):
    with_rows(TABLE, ["Total", 301]).to_stata(tmp_path / "a.dta", write_index=False)
    with pytest.warns(StudyWarning, match="starts with 'Total'"):
        assert len(read_table(tmp_path / "a.dta")) == 7


@pytest.mark.parametrize(
    "table",
    [
        with_rows(PEOPLE, ["Max", 58]),
        with_rows(PEOPLE, ["Gil", 301]),
        with_rows(PEOPLE, [None, 50]),
        with_rows(TABLE, ["A6", 301]),
        pd.DataFrame({"state": ["ND", "OH", "SC", "SD"], "score": [1, 2, 3, 6]}),
        pd.DataFrame({"id": [1, 2, 3, 6], "rating": ["Good", "Poor", "Fair", "Average"]}),
        pd.DataFrame({"score": [1, 2, 3, np.nan], "y": [0, 1, 0, 1]}),
    ],
)
def test_a_last_subject_is_no_summary(read, table):
    assert len(read(table.to_csv(index=False))) == len(table)


QUESTIONS = "Response ID,Your score?,Which apply?\n"
IMPORT_IDS = ",".join(f'"{{""ImportId"":""{name}""}}"' for name in "abc") + "\n"


@pytest.mark.filterwarnings("ignore:Took row 1")
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("first_score", ["40", ""])
@pytest.mark.parametrize(
    ("labels", "rows"),
    [
        (QUESTIONS + IMPORT_IDS, "Rows 2 to 3"),
        (QUESTIONS, "Row 2"),
        ("Response ID,Score,Choice\n", "Row 2"),
        (",Open-Ended Response,Response\n", "Row 2"),
        ("Who,Score,Choice\n,(points),\n", "Rows 2 to 3"),
    ],
)
def test_a_surveys_rows_of_labels_are_named(tmp_path, suffix, first_score, labels, rows):
    def export(labels):
        answers = f"R_0,{first_score},a\n" + "".join(f"R_{i},4{i},b\n" for i in range(1, 9))
        table = pd.read_csv(io.StringIO("ResponseId,Q1,Q2\n" + labels + answers), dtype=str)
        return saved(table, tmp_path / f"a.{suffix}")

    with pytest.warns(StudyWarning, match=f"{rows} of a.* labels.*Delete"):
        assert len(read_table(export(labels))) == 9 + labels.count("\n")
    assert read_table(export(""))["Q1"].tolist()[1:] == list(range(41, 49))


@pytest.mark.filterwarnings("ignore:Took row 1")
def test_a_first_subject_with_no_score_is_no_label(read):
    assert (
        len(read("name,score,site\nAnn,absent,North\nBo,,South\nCy,3,North\nDi,4,South\n")) == 4
    )
