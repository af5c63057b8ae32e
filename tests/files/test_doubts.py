"""Cells that could be read in two ways."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lib import StudyWarning, read_table
from lib.files.dialect import doubled_quotes


@pytest.mark.parametrize(
    ("delimiter", "doubtful", "witness"),
    [
        ("\t", "3.125", "1,2"),
        (";", "3.125", "1,2"),
        ("\t", "3,125", "1.2"),
        (";", "3,125", "10.12"),
        ("|", "3,125", "1,2"),
        ("\t", "3.125", "12.345.678"),
    ],
)
@pytest.mark.filterwarnings("ignore:Column 'other' was read as plain numbers")
def test_weak_evidence_does_not_decide_in_silence(read, delimiter, doubtful, witness):
    content = f"score|other\n{doubtful}|{witness}\n".replace("|", delimiter)
    with pytest.warns(StudyWarning, match=f"'score', '{doubtful}'.*'other'.*decimal="):
        read(content)
    assert read(content, decimal=doubtful[1], text="other").iloc[0].tolist() == [3.125, witness]


@pytest.mark.parametrize(
    ("content", "pay"),
    [
        ("pay\tx\n1.234\t61,5\n", 1234),
        ("pay\tx\n1.234\t-1,2\n", 1234),
        ("pay;x\n1,234;1,2\n", 1.234),
        ('pay,x\n"1,234",1.2\n', 1234),
        ("pay\tx\n1.234\t1.2\n", 1.234),
        ("pay\tgrade\tx\n1.234\t1,3\t0,125\n", 1234),
    ],
)
def test_firm_or_usual_evidence_decides(read, content, pay):
    assert read(content)["pay"].item() == pay


def test_lists_beside_decimal_points(read):
    content = 'score,choices\n61.5,"1,2"\n70.25,"2,3"\n'
    with pytest.warns(StudyWarning, match="'choices'.*decimal comma.*'score'.*text="):
        assert read(content)["score"].tolist() == [61.5, 70.25]
    assert read(content, decimal=".")["choices"].tolist() == ["1,2", "2,3"]


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "semicolons.csv", "a.xlsx"])
@pytest.mark.parametrize("boxes", ["1 2 1,2 2,3", "4 2,10 9,12 1,3"])
def test_ticked_boxes_are_named(tmp_path, name, boxes):
    path, table = tmp_path / name, pd.DataFrame({"n": range(8), "Q2": boxes.split() * 2})
    if name == "a.xlsx":
        table.to_excel(path, index=False)
    else:
        table.to_csv(path, index=False, sep={"a.csv": ",", "a.tsv": "\t"}.get(name, ";"))
    with pytest.warns(StudyWarning, match="'Q2'.*ticked boxes.*text='Q2'.*decimal="):
        guessed = read_table(path)["Q2"].tolist()
    assert guessed == [float(cell.replace(",", ".")) for cell in table["Q2"]]
    assert read_table(path, decimal=",")["Q2"].tolist() == guessed
    assert read_table(path, text="Q2")["Q2"].tolist() == boxes.split() * 2


@pytest.mark.parametrize(
    "cells", ["1 1,5 2,5 4", "1,3 2 3,3", "1,3 2,7", "2,85 3 3,45", "61,5 7"]
)
def test_ordinary_decimal_commas_are_no_boxes(read, cells):
    table = read("x;y\n" + "".join(f"{cell};1\n" for cell in cells.split()))
    assert table["x"].tolist() == list(map(float, cells.replace(",", ".").split()))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "spelling",
    ["10{} 456 789", "10{}.456.789", "10{},456,789", "10{}'456", "+10{}456", "１０{}４５６"],
)
def test_an_identifier_is_not_respelt_in_silence(tmp_path, suffix, spelling):
    path, ids = tmp_path / f"a.{suffix}", [spelling.format(i) for i in range(4)]
    table = pd.DataFrame({"id": ids, "score": 50})
    (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
    with pytest.warns(StudyWarning, match="'id'.*such as 103456.*text='id'"):
        assert read_table(path)["id"][0] in (100456, 100456789)
    assert read_table(path, text="id")["id"].tolist() == ids


def test_a_worksheets_text_may_be_short_or_repeated_labels(tmp_path):
    table = pd.DataFrame({"school": ["1 001", "1 001", 1002], "plain": ["7", "-8", "9"]})
    table.to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.warns(StudyWarning, match="text='school'"):
        assert read_table(tmp_path / "a.xlsx")["plain"].tolist() == [7, -8, 9]


@pytest.mark.parametrize("cells", ["45 000|52 500", "145 000|145 000", "145 000,50|152 500"])
def test_amounts_in_a_text_file_are_no_identifiers(read, cells):
    table = read("pay;y\n" + "".join(f"{cell};1\n" for cell in cells.split("|")))
    plain = cells.replace(" ", "").replace(",", ".")
    assert table["pay"].tolist() == list(map(float, plain.split("|")))


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.filterwarnings("ignore:Column 'class' was read as numbers with a decimal comma")
def test_labels_that_became_one_number(read, mark):
    content = "class;y\n" + "1.1;4\n2;5\n" * 400 + "NA;6\n1.10;7\n"
    content = content.replace(".", mark)
    with pytest.warns(StudyWarning, match=f"'1{mark}1' and '1{mark}10'.*text='class'"):
        assert read(content)["class"].dropna().tolist() == [1.1, 2] * 400 + [1.1]
    assert read(content, text="class")["class"].iloc[-1] == f"1{mark}10"


@pytest.mark.parametrize("cells", ["2.5 2.50 2.5 2.05", "2.25 2.5 2.5 3.10", "2 2.0 2.00 2"])
def test_measurements_stay_numbers(read, cells):
    table = read("x,y\n" + "".join(f"{cell},1\n" for cell in cells.split()))
    assert table["x"].tolist() == list(map(float, cells.split()))


@pytest.mark.parametrize("delimiter", "\t, ;")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_quotes_as_r_escapes_them(read, delimiter, encoding):
    names = ['Al "Bo" Cy', '"Di"', 'a", b', "5'11\"", "C:\\", 'two\n"lines"', "Zoë"]
    rows = ['"{}"{}61'.format(name.replace('"', '\\"'), delimiter) for name in names]
    table = read("\n".join([f'"name"{delimiter}"score"', *rows]).encode(encoding))
    assert table.to_dict("list") == {"name": names, "score": [61] * 7}


def test_a_backslash_may_end_a_cell(read):
    table = read('a,b,n\n"C:\\","D:\\",1\n"say \\""hi\\""","x",2\n')
    assert table.to_numpy().tolist() == [["C:\\", "D:\\", 1], ['say \\"hi\\"', "x", 2]]


def test_full_width_digits(read, tmp_path):
    content = (
        "id,score,pay,list\n００７,６１．５,１，２００,１，２\n"
        "００８,－３,NA,２，３\n０１０,70,５,４\n"
    )
    table = read(content)
    assert table["id"].tolist() == ["００７", "００８", "０１０"]
    assert table["score"].tolist() == [61.5, -3, 70]
    assert table["pay"].fillna(0).tolist() == [1200, 0, 5]
    assert table["list"].tolist() == ["１，２", "２，３", "４"]
    assert read(content, missing={"pay": 5})["pay"].count() == 1
    pd.DataFrame({"score": ["６１．５", 70]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert read_table(tmp_path / "a.xlsx")["score"].tolist() == [61.5, 70]


def test_full_width_digits_at_the_top(read):
    assert read("id,２０２６\n1,2\n").columns.tolist() == ["id", "２０２６"]
    with pytest.warns(StudyWarning, match="row 1.*header_row="):
        assert read("id,１,２\n1,2,3\n").columns.tolist() == ["id", "１", "２"]
    with pytest.raises(ValueError, match="header_row="):
        read("１,２\n３,４\n")


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    rows=st.lists(st.lists(st.text('\\", \na', max_size=5), min_size=1), max_size=4),
    quoting=st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_ordinary_csv_is_never_mended(rows, quoting):
    csv.writer(text := io.StringIO(), quoting=quoting, lineterminator="\n").writerows(rows)
    assert doubled_quotes(text.getvalue(), ",") == text.getvalue()
