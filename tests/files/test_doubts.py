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


@pytest.mark.parametrize("mark", ".,")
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
