import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lib import Design, StudyWarning, read_table, write_assignment

DESIGN = Design(0, 1.5)
NOTES = ["=1+1", "@x", "'=guarded", 'a,"b"\nc', "NA", "-5 days"]
TABLE = pd.DataFrame(
    {
        "id": ["007", "7", "08", "9", "10", "11"],
        "=note": NOTES,
        "Score": [2, -0.5, 1.25, -3, 0, 1],
        "count": [1, np.nan, 3, 4, 5, 123456789012],
    }
)


def write(path, table=TABLE, **options):
    return write_assignment(table, path, DESIGN, **{"score": "score", "rng": 1} | options)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_round_trip_keeps_everything(tmp_path, suffix):
    saved = write(tmp_path / f"a{suffix}")
    treated = DESIGN.assign(TABLE["Score"], rng=1).astype(int)
    assert_frame_equal(
        saved, TABLE.assign(probability=[1, 0.5, 0.5, 0, 0.5, 0.5], treated=treated)
    )
    assert_frame_equal(read_table(tmp_path / f"a{suffix}"), saved)
    assert [path.name for path in tmp_path.iterdir()] == [f"a{suffix}"]


def test_formulas_stay_text(tmp_path):
    write(tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["B"]
    assert [(c.value, c.data_type) for c in cells] == [(v, "s") for v in ["=note", *NOTES]]
    write(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert [row[1] for row in rows[:3]] == ["'=note", "'=1+1", "'@x"] and rows[2][2] == "-0.5"


def test_never_overwrites_unasked(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("precious")
    with pytest.raises(ValueError, match="overwrite=True"):
        write(path)
    assert path.read_text() == "precious"
    write(path, overwrite=True)
    assert len(read_table(path)) == len(TABLE)


@pytest.mark.parametrize(
    "table",
    [
        TABLE.set_index("id"),
        TABLE.set_index("id").rename_axis(None),
        TABLE.set_index("id", drop=False),
    ],
)
def test_an_index_of_identifiers_is_kept(tmp_path, table):
    write(tmp_path / "a.csv", table)
    assert read_table(tmp_path / "a.csv").iloc[:, 0].tolist() == TABLE["id"].tolist()


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_unusual_column_types(tmp_path, suffix):
    table = pd.DataFrame(
        {
            "score": np.float32([0.3, 1.1]),
            "band": pd.cut([1, 2], [0, 1, 2]),
            "tags": [[1, 2], []],
        }
    )
    write(tmp_path / f"a{suffix}", table, rng=np.random.default_rng(1))
    assert read_table(tmp_path / f"a{suffix}").iloc[0, :3].tolist() == [0.3, "(0, 1]", "[1, 2]"]


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("a.pdf", TABLE, "Unknown file type"),
        ("none/a.csv", TABLE, "no folder"),
        ("a.csv", TABLE.assign(Treated=1), "already has a column 'Treated'"),
        ("a.csv", TABLE.assign(Score=TABLE["count"]), "missing"),
        ("a.csv", TABLE.assign(Score=TABLE["Score"] + 50), "outside the data"),
        ("a.xlsx", TABLE.assign(note="\x07"), "control character"),
        ("a.xlsx", TABLE.assign(note="\uffff"), "control character"),
        ("a.csv", TABLE.assign(note="a\0"), "NUL character"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, name, table, message):
    with pytest.raises(ValueError, match=message):
        write(tmp_path / name, table)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["_x0041_", "a _x000D_ b", "_x005F_x0041_x0042_", "=_x4e2d_"])
def test_text_that_looks_like_an_escape_survives_a_workbook(tmp_path, text):
    saved = write(tmp_path / "a.xlsx", TABLE.assign(**{text: text}))
    assert_frame_equal(read_table(tmp_path / "a.xlsx"), saved)
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["E"]
    assert {(cell.value, cell.data_type) for cell in cells} == {(text, "s")}


def test_small_numbers_are_written_in_full(tmp_path):
    small = [2.5487e-05, -1e-7 / 3, 1e-10, 1e-20 / 3, 1e-4, 0]
    write(tmp_path / "a.csv", TABLE.assign(small=small))
    typed = read_table(tmp_path / "a.csv", text="small")["small"]
    assert typed[0] == "0.000025487" and typed.str.contains("e").sum() == 1
    assert read_table(tmp_path / "a.csv")["small"].tolist() == small


def test_a_closing_total_is_pointed_out(tmp_path):
    with pytest.warns(StudyWarning, match="last row starts with 'Total'"):
        assert len(write(tmp_path / "a.csv", TABLE.assign(id=[*"abcde", "Total"]))) == 6
    write(tmp_path / "b.csv", TABLE.assign(id=["Mean", "Median"] * 3))


def test_a_number_of_17_digits_is_still_a_number_in_a_workbook(tmp_path):
    write(tmp_path / "a.xlsx", TABLE.assign(computed=0.1 + 0.2))
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["E2"]
    assert (cell.value, cell.data_type) == (0.30000000000000004, "n")
