import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.io.stata import StataMissingValue
from pandas.testing import assert_frame_equal

from lib import StudyWarning, data_path, get_column, read_table
from lib.files import limits

from .. import sample

CLEAN = "id,name,score,pay\n007,Zoë,61.5,1200\n008,NA,-0.25,\n010,René,70,1234567\n"
TABLE = pd.DataFrame(
    {
        "id": ["007", "008", "010"],
        "name": ["Zoë", "NA", "René"],
        "score": [61.5, -0.25, 70],
        "pay": [1200, np.nan, 1234567],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("1234567", "1.234.567"),
    "thousands spaces": EUROPEAN.replace("1200", "1\u00a0200").replace("1234567", "1 234 567"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1234567", '"1,234,567"'),
    "title": "Applicants\n\n" + CLEAN,
    "padded title": "Applicants;;;\n;;;\n" + EUROPEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n \n"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "true minus": CLEAN.replace("-", "−"),
    **{
        mark: CLEAN.replace(",\n", f",{mark}\n")
        for mark in ["NA", "n/a", ".", ".b", "#N/A", "-"]
    },
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_text_variants(read, variant):
    assert_frame_equal(read(VARIANTS[variant]), TABLE)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_encodings(read, encoding):
    assert_frame_equal(read(CLEAN.encode(encoding)), TABLE)


@pytest.mark.parametrize(("marks", "encoding"), [(1, "utf-8"), (2, None)])
def test_a_byte_order_mark_does_not_hide_a_quote(read, marks, encoding):
    content = "\ufeff" * marks + '"Name, full","score"\n"A",2.5\n'
    table = read(content.encode(), encoding=encoding)
    assert table.to_dict("list") == {"Name, full": ["A"], "score": [2.5]}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Zoë", "René", "Müller"]),
        ("cp1251", ["Наталья Иванова", "Сергей Петров", "Ольга Смирнова"]),
    ],
)
def test_code_pages_are_guessed_aloud(read, encoding, names):
    content = ("name,score\n" + "".join(f"{name},1.5\n" for name in names)).encode(encoding)
    with pytest.warns(StudyWarning, match="encoding="):
        assert read(content)["name"].tolist() == names
    assert read(content, encoding=encoding)["name"].tolist() == names


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=8),
    st.sampled_from([",.", ";,", "\t.", "\t,"]),
)
def test_numbers_survive_exactly(tmp_path_factory, values, marks):
    path, values = tmp_path_factory.mktemp("numbers") / "data.txt", [0.5, *values]
    pd.DataFrame({"a": values, "b": 1}).to_csv(
        path, sep=marks[0], decimal=marks[1], index=False
    )
    assert read_table(path)["a"].tolist() == values


def test_one_column(read):
    assert read("score\n1,5\n2\n3,25\n")["score"].tolist() == [1.5, 2, 3.25]
    assert read("Marks for 2026\nscore\n1.5\n2\n")["score"].tolist() == [1.5, 2]


def test_ambiguous_thousands(read):
    content = "id;pay\n1;1.234\n2;5.678\n"
    with pytest.raises(ValueError, match="'pay', '1.234'.*decimal="):
        read(content)
    assert read(content, decimal=",")["pay"].tolist() == [1234, 5678]
    assert read(content, decimal=".")["pay"].tolist() == [1.234, 5.678]
    assert read("x;pay\n0,5;1.234\n")["pay"].tolist() == [1234]
    assert read("id,pay\n1,1.234\n")["pay"].tolist() == [1.234]
    with pytest.warns(StudyWarning, match="read as 1234"):
        assert read('id,pay\n1,"1,234"\n')["pay"].tolist() == [1234]


def test_identifiers_and_options(read):
    content = "long,code,part,score,ok\n12345678901234567891,12E3,1.10,-99,yes\n2,4,1.1,3,NA\n"
    table = read(content, text="Part", missing=-99)
    assert table.iloc[0, :3].tolist() == ["12345678901234567891", "12E3", "1.10"]
    assert table[["score", "ok"]].isna().to_numpy().tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize("code", [-99, -99.0, "-99", np.int64(-99), [-99, "refused"], {-99}])
def test_missing_codes_match_by_value(read, code):
    assert read("id,y\n1,2.5\n2,-99.00\n3,-99\n", missing=code)["y"].count() == 1


def test_labels_that_numbers_would_lose(read):
    table = read("id,aid,missing\n1.1,None,1\n1.10,None,2\n")
    assert table.to_numpy().tolist() == [["1.1", "None", 1], ["1.10", "None", 2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "fewer cells.*row 3"),
        ('a,b,c\n1,x,2\n3,",4\n5,",6\n', "row 3.*stray"),
    ],
)
def test_damaged_rows_warn(read, content, message):
    with pytest.warns(StudyWarning, match=message):
        read(content)


def test_a_row_of_units_does_not_pass_in_silence(read):
    for units in (",-,-", ",(points),", ",points,kg"):
        with pytest.warns(StudyWarning, match="Row 2.*units"):
            assert len(read(f"name,score,mass\n{units}\nAnn,1.5,60\nBo,2,70\n")) == 3
    assert len(read("name,score,mass\nCy,NA,NA\nAnn,1.5,60\n")) == 2


def test_doubtful_headers(read):
    with pytest.warns(StudyWarning, match="row 2.*header_row="):
        assert read("Applicants, spring 2024\nid,score\n1,50\n")["score"].item() == 50
    with pytest.warns(StudyWarning, match="row 2.*header_row="):
        assert_frame_equal(read("Exported,2026\n" + CLEAN), TABLE)
    with pytest.warns(StudyWarning, match="another column 'a'"):
        assert read("a,a\n1,2\n").to_numpy().tolist() == [[1, 2]]
    assert read(",a,2020\n0,1,2\n").columns.tolist() == ["Unnamed 1", "a", "2020"]
    assert read("1,2\n3,4\n", header_row=1).columns.tolist() == ["1", "2"]


def test_a_closing_total_is_not_a_subject(read):
    with pytest.warns(StudyWarning, match="last 3 rows.*'Total'"):
        assert_frame_equal(read(CLEAN + "Total,,131.25,1235767\nMean,,43,1\nBy me,,,\n"), TABLE)
    assert len(read("rating,n\nAverage,1\nGood,2\nAverage,3\n")) == 3


def test_excel(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as book:
        TABLE.assign(score=[61.5, " -0.25", 70]).to_excel(
            book, index=False, startrow=2, startcol=1
        )
        book.sheets["Sheet1"]["A1"] = "Applicants"
    assert_frame_equal(read_table(path), TABLE)
    with pd.ExcelWriter(path, mode="a") as book:
        TABLE[["name"]].to_excel(book, sheet_name="Read me", index=False)
    with pytest.warns(StudyWarning, match="'Sheet1', the only sheet"):
        assert_frame_equal(read_table(path), TABLE)
    with pd.ExcelWriter(path, mode="a") as book:
        TABLE.head(1).to_excel(book, sheet_name="Notes")
    with pytest.raises(ValueError, match="'Sheet1', 'Read me', 'Notes'.*sheet="):
        read_table(path)
    assert_frame_equal(read_table(path, sheet="sheet 1"), TABLE)


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    path = tmp_path / "data.dta"
    table = pd.DataFrame(
        {"id": ["007", "8"], "x": np.float32([0.3, np.nan]), "z": np.int8([1, 77])}
    )
    table.to_stata(path, write_index=False, version=version, value_labels={"z": {1: "offer"}})
    dot_a = StataMissingValue.BASE_MISSING_VALUES["int8"] + 1
    before, _, after = path.read_bytes().rpartition(b"\x7f" + bytes([77]))
    path.write_bytes(before + b"\x7f" + bytes([dot_a]) + after)
    expected = pd.DataFrame({"id": ["007", "8"], "x": [0.3, np.nan], "z": [1, np.nan]})
    assert_frame_equal(read_table(path), expected, check_exact=True)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "no rows"),
        ("1,2\n3,4\n", {}, "header_row="),
        ("x1,2.5,1\nx2,3.5,0\n", {}, "header_row="),
        ("a,b\n1,2\n3,4,5\n", {}, "Row 3.*more cells"),
        ("a,b\n" + "1,2\n" * 600 + "1,2,3,4\n", {}, "Row 602.*more cells"),
        ('a,b\n1,"2\n3,4\n', {}, "unclosed quote"),
        (b"\x89ABC\0\0\0\xff" * 9, {}, "binary file.*as CSV.*encoding="),
        (b"PK\x03\x04 broken", {}, "workbook"),
        (b"broken", {"name": "a.dta"}, "Stata"),
        (CLEAN, {"encoding": "nope"}, "Unknown encoding"),
        (CLEAN, {"decimal": ";"}, "Unknown decimal"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_size_limit(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="no file"):
        read_table(tmp_path / "a.csv")
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    (tmp_path / "a.csv").write_text("a\n" * 6000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "a" * 20_000)
    for name in ("a.csv", "a.xlsx"):
        with pytest.raises(ValueError, match="the limit is"):
            read_table(tmp_path / name)


def test_column_names():
    table = pd.DataFrame({"Test Score": [1], "x": [2], "X": [3]})
    assert get_column(table, " testscore").item() == 1 and get_column(table, "X").item() == 3
    with pytest.raises(ValueError, match="no column 'mark'.*'Test Score', 'x', 'X'"):
        get_column(table, "mark")
    with pytest.raises(ValueError, match="could be any of"):
        get_column(table, " x")


def test_shipped_samples_are_what_the_simulation_makes():
    for name, table in sample.tables().items():
        assert_frame_equal(read_table(data_path(name)), table)
