"""Columns set apart by spaces, and tables as R writes them."""

import numpy as np
import pandas as pd
import pytest

from lib import StudyWarning

PLAIN = {"score": [1.5, 2.5], "y": [2, 3]}
NAMED = {"name": ["Ann Lee", "Bo"], "score": [1.5, 12.5]}
COMMAS = {"name": ["Lee, Ann", "Chan, Bo"], "score": [1.5, 2.5]}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("score y\n1.5 2\n2.5 3", PLAIN),
        ("score y\n1,5 2\n2,5 3\n", PLAIN),
        ("  score    y \n    1.5    2\n\n    2.5    3  \n", PLAIN),
        ("Applicants\n\nscore y\n1.5 2\n2.5 3\n", PLAIN),
        ('"score" "y"\n1.5 2\n2.5 3\n', PLAIN),
        ('name score\n"Lee, Ann" 1.5\n"Chan, Bo" 2.5\n', COMMAS),
        ('"name" "score"\n"Lee, Ann" 1.5\n"Chan, Bo" 2.5\n', COMMAS),
        ("name       score\nLee, Ann     1.5\nChan, Bo     2.5\n", COMMAS),
        ("name     score\nAnn Lee    1.5\nBo        12.5\n", NAMED),
        (pd.DataFrame(NAMED).to_string(index=False), NAMED),
        (
            "name     score\nAnn Lee  1.5\nBob Ray  12.5\n",
            NAMED | {"name": ["Ann Lee", "Bob Ray"]},
        ),
        (
            "test score  y\n       1.5  2\n       2.5  3\n",
            {"test score": [1.5, 2.5], "y": [2, 3]},
        ),
        (
            "id  x    y\na   1.5  2\nb        3\n",
            {"id": ["a", "b"], "x": [1.5, np.nan], "y": [2, 3]},
        ),
        ("id y\n007 \n008 3\n", {"id": ["007", "008"], "y": [np.nan, 3]}),
        ("Title\nname     score\nAnn Lee    1.5\nBo        12.5\n", NAMED),
        ("id y\n007 NA\n008 3\n", {"id": ["007", "008"], "y": [np.nan, 3]}),
        ('"a" "b"\n"x y" "z"\n', {"a": ["x y"], "b": ["z"]}),
    ],
)
def test_columns_split_at_spaces(read, content, expected):
    pd.testing.assert_frame_equal(read(content), pd.DataFrame(expected))


@pytest.mark.parametrize(
    "content",
    [
        "full name\nAnn Lee\nBo Chan\n",
        "name\nAnn Lee\nBo van Chan\nCy\n",
        "school\nSchool 1\nSchool 2\n",
        "address\n12 High Street\n3 Low Road\n",
        "date\n5 Jan 2020\n6 Jan 2020\n",
    ],
)
def test_a_single_column_stays_whole(read, content):
    name, *cells = content.splitlines()
    assert read(content).to_dict("list") == {name: cells}


def test_one_column_or_two(read):
    for content in ("start date\n5 Jan 2020\n6 Jan 2020", "school name\nSchool 1\nSchool 2"):
        with pytest.warns(StudyWarning, match="one column.*delimiter="):
            assert read(content).iloc[:, 0].tolist() == content.splitlines()[1:]
    with pytest.warns(StudyWarning, match="one column.*'1 234'.*delimiter="):
        assert read("net pay\n1 234\n2 345\n")["net pay"].tolist() == [1234, 2345]
    assert read("net pay\n1 234\n2 345\n", delimiter=" ")["pay"].tolist() == [234, 345]
    assert read("test score\n1.5\n2\n")["test score"].tolist() == [1.5, 2]


def test_spaces_do_not_outvote_a_delimiter(read):
    table = read('id,address\n1,"Flat 1\nRoad 2\nZone 3\nBox 4"\n')
    assert table.to_dict("list") == {"id": [1], "address": ["Flat 1\nRoad 2\nZone 3\nBox 4"]}
    assert read("Class list\nid, net pay\n1, 5 000\n2, 6 000\n")["net pay"].sum() == 11_000


def test_unquoted_names_that_do_not_line_up_are_refused(read):
    with pytest.raises(ValueError, match="Row 3.*more cells"):
        read("name score\nBo 2\nAnn Lee 1.5\nCy 3\n")


@pytest.mark.parametrize("delimiter", " \t,;")
@pytest.mark.parametrize("options", [{}, {"header_row": 1}])
def test_the_first_cell_names_the_row(read, delimiter, options):
    table = read('"score" "y"\n"Ann" 1.5 2\n"Bo" 2.5 3\n'.replace(" ", delimiter), **options)
    assert table.to_dict("list") == {"Unnamed 1": ["Ann", "Bo"]} | PLAIN


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("score y\n1 1.5 2\n2 2.5 3\n", PLAIN),
        ("score\ty\n1\t1.5\t2\n2\t2.5\t3\n", PLAIN),
        ("  score y\n1   1.5 2\n2   2.5 3\n", PLAIN),
        ('"x"\n"1" 1.5\n"2" 2.5\n', {"x": [1.5, 2.5]}),
        ('"a" "b"\n"1" "u" "v"\n"2" "w" "x"\n', {"a": ["u", "w"], "b": ["v", "x"]}),
    ],
)
def test_numbered_rows(read, content, expected):
    assert read(content).to_dict("list") == {"Unnamed 1": [1, 2]} | expected


def test_what_only_looks_like_row_names(read):
    with pytest.warns(StudyWarning, match="row's name.*decimal comma"):
        read("id,score\n1,61,5\n2,70,5\n")
    assert read("score,y\n1.5,2,\n2.5,3,\n").to_dict("list") == PLAIN
    assert read("Applicants\nscore,y\n1.5,2\n2.5,3\n").to_dict("list") == PLAIN


@pytest.mark.parametrize("late", ["601;62", "7;61;1", ";61;1"])
def test_a_late_row_shows_that_there_are_no_row_names(read, late):
    rows = "".join(f"{i};61;1\n" for i in range(1, 601))
    assert read(f"a;b\n{rows}").columns.tolist() == ["Unnamed 1", "a", "b"]
    with pytest.raises(ValueError, match="more cells than the header"):
        read(f"a;b\n{rows}{late}\n")
