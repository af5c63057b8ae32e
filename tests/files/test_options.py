"""Marks for missing values, and options that a file has no use for."""

import gzip
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lib import StudyWarning, read_table

TABLE = pd.DataFrame(
    {
        "id": [98, 99, 100],
        "High GPA": [3.1, 99, 2.4],
        "age": [-1, 20, -9],
        "site": ["unknown", "north", "99"],
    }
)


@pytest.fixture(params=["csv", "untidy.csv", "csv.gz", "xlsx", "dta", "sav", "parquet"])
def path(request, tmp_path):
    path, kind = tmp_path / f"a.{request.param}", request.param
    table = TABLE.rename(columns={"High GPA": "high_gpa"}).astype({"site": object})
    if kind == "sav":
        pytest.importorskip("pyreadstat").write_sav(table, str(path))
    elif kind == "parquet":
        pytest.importorskip("pyarrow")
        table.astype({"site": "category"}).to_parquet(path)
    elif kind == "dta":
        table.to_stata(path, write_index=False)
    elif kind == "xlsx":
        table.to_excel(path, index=False)
    else:
        text = table.to_csv(index=False, lineterminator="\n\n" if "untidy" in kind else "\n")
        path.write_bytes(gzip.compress(text.encode()) if "gz" in kind else text.encode())
    return path


def test_marks_by_column(path):
    table = read_table(path, missing={"High GPA": 99, "AGE": [-1, -9], "site": ("unknown", 99)})
    assert table["id"].tolist() == [98, 99, 100]
    assert table.iloc[:, 1:].isna().to_numpy().tolist() == [[0, 1, 1], [1, 0, 0], [0, 1, 1]]
    table = read_table(path, missing={"age": range(-9, 0), "Age": 20}, text="id")
    assert table["age"].count() == 0 and table["id"].tolist() == ["98", "99", "100"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": {"mark": 99}}, "missing=.*no column 'mark'"),
        ({"missing": {"age": [[-1, -9]]}}, r"cannot use \[-1, -9\] for column 'age'"),
        ({"missing": {"age": {-1: "refused"}}}, "cannot use.*for column 'age'"),
        ({"missing": {"age": None}}, "cannot use None for column 'age'"),
        ({"missing": [{"age": -1}]}, "cannot use"),
        ({"missing": b"99"}, "cannot use"),
        ({"missing": {"ID": 99}, "text": "id"}, "'id' is in both text= and missing="),
    ],
)
def test_unusable_marks_are_refused(path, options, message):
    with pytest.raises(ValueError, match=message):
        read_table(path, **options)


def test_marks_with_the_other_options(read):
    content = "Année\nn|note|b\n1|99,0|x\n2|absent|y\n3|2,5|absent\n".encode("cp1252")
    options = {"encoding": "cp1252", "delimiter": "|", "decimal": ",", "header_row": 2}
    table = read(content, missing={"note": [99, "absent"]}, **options)
    assert table["note"].fillna(0).tolist() == [0, 0, 2.5] and table["b"][2] == "absent"


@pytest.mark.parametrize("mark", [1e20, "1e+20", np.array(1e20), iter([1e20])])
def test_marks_in_any_form(read, mark):
    assert read("a,b\n1.0E+20,1\n2.5,1\n", missing=mark)["a"].count() == 1


def test_a_date_as_a_mark(tmp_path):
    table = pd.DataFrame({"n": [1, 2], "born": pd.to_datetime(["1970-01-01", "2001-02-03"])})
    table.to_excel(tmp_path / "a.xlsx", index=False)
    table.to_stata(tmp_path / "a.dta", write_index=False)
    for name, mark in (("a.xlsx", date(1970, 1, 1)), ("a.dta", "1970-01-01")):
        born = read_table(tmp_path / name, missing={"born": mark})["born"]
        assert born.isna().tolist() == [True, False] and born.dtype.kind == "M"


def test_lists_take_no_mark(tmp_path):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"tags": [[1, 2], [9]]}).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(ValueError, match="'tags', whose cells are lists"):
        read_table(tmp_path / "a.parquet", missing={"tags": 9})


def test_a_general_mark_that_stays_in_text_is_named(read):
    with pytest.warns(StudyWarning, match="'site' is text, so 'unknown' was kept"):
        table = read("y,site\n2,unknown\nunknown,north\n", missing="unknown")
    assert table.isna().sum().tolist() == [1, 0]


def test_an_option_without_effect_is_named(path):
    options = {"sheet": "a"} if "csv" in path.name else {"encoding": "utf-8", "delimiter": ","}
    if path.suffix in (".dta", ".sav", ".parquet"):
        options |= {"decimal": ",", "header_row": 2, "sheet": "a"}
    with pytest.warns(StudyWarning, match="=.*".join(options) + "= had no effect"):
        assert_frame_equal(read_table(path, **options), read_table(path))
