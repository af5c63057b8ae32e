"""Parsing a column by its shapes must give what its text gives, warnings and errors too."""

import itertools
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lib import StudyWarning, read_table
from lib.files import shapes

ODD = [
    *("", "", "NA", ".", "-", "n/a", "#DIV/0!", "None", " ", "-99", "-99.0", "refused", "inf"),
    *(
        "007",
        "-07",
        "+5",
        "+123456789",
        "12E3",
        "1e+3",
        "1e-400",
        "1e22",
        ".5",
        "5.",
        "-0",
        "0",
    ),
    *(
        "1.1",
        "1.10",
        "1.234",
        "1,234",
        "1,5",
        "0,125",
        "1 234",
        "−3",
        " 4",
        "4 ",
        "1_0",
        "0x1F",
    ),
    *(
        "1234567890123456",
        "-12345678901234567",
        "0.12345678901234567891",
        "True",
        "no",
        "Total",
    ),
    *("'=1", "Zoë", "a b", 'a"b', '"', "a\nb", "\ufeff1", "٣", "2020", "2020-01-31"),
]
COLUMNS = [
    st.integers(-(10**15) + 1, 10**15 - 1).map(str),
    st.integers(0, 3).map(str),
    st.floats(allow_nan=False, allow_infinity=False).map(repr),
    st.floats(-99, 99).map("{:.2f}".format),
    st.floats(-99, 99).map(lambda v: repr(v).replace(".", ",")),
    st.floats(1, 99).map("{:.3f}".format),
    st.floats(1, 99).map(lambda v: f"{v:.3f}".replace(".", ",")),
    st.sampled_from(["1.1", "1.10", "1.2", "1.20", "2.1", "2.100"]),
    st.sampled_from(["1,2", "2,3", "1,10", "1,1", "4"]),
    st.sampled_from(["1,234", "5,678", "12"]),
    st.sampled_from(["６１．５", "１２", "００７", "－３", "１.２３４", "7", "１，２３４"]),
    st.sampled_from(["yes", "no"]),
    st.sampled_from(["TRUE", "FALSE"]),
    st.sampled_from(ODD),
]
OPTIONS = [
    *([{}] * 6),
    *({"decimal": mark} for mark in ".,"),
    *({"missing": marks} for marks in (-99, ["refused", "1"], "1.1")),
    *({"missing": {"A": marks}} for marks in (1, [-99, "refused"], 1.1)),
    {"missing": {"b": [0, "no"]}, "text": "a"},
    {"text": "a"},
    {"header_row": 1},
]


@st.composite
def files(draw):
    size, delimiter = draw(st.integers(1, 6)), draw(st.sampled_from(",,;\t| "))
    kinds = draw(st.lists(st.sampled_from(COLUMNS), min_size=1, max_size=4))
    rows = [["a", *draw(st.sampled_from(["bcd", "bcd", "bab", ["", "c", "d"]]))][: len(kinds)]]
    rows += [[draw(kind) for kind in kinds] for _ in range(size)]
    for _ in range(draw(st.integers(0, 2))):
        row = draw(st.sampled_from(rows[1:]))
        row[draw(st.integers(0, len(kinds) - 1))] = draw(st.sampled_from(ODD))
    quote_all = draw(st.sampled_from([False, False, True]))
    lines = [
        delimiter.join(f'"{c}"' if quote_all or delimiter in c else c for c in row)
        for row in rows
    ]
    extra = draw(st.sampled_from([None] * 8 + ["", "Title", delimiter * len(kinds), "1"]))
    if extra is not None:
        lines.insert(draw(st.integers(0, len(lines))), extra)
    ending = draw(st.sampled_from(["\n", "\r\n"]))
    return ending.join(lines) + ending * draw(st.integers(0, 2))


def outcome(path, options):
    with warnings.catch_warnings(record=True, action="always") as raised:
        try:
            result = read_table(path, **options)
        except ValueError as error:
            return str(error), None
    return result, [str(warning.message) for warning in raised]


@settings(max_examples=200)
@given(files(), st.sampled_from(OPTIONS), st.sampled_from([8, 1000]))
def test_shapes_change_nothing(tmp_path_factory, content, options, block):
    path = tmp_path_factory.getbasetemp() / "paths.csv"
    path.write_bytes(content.encode())
    with mock.patch.object(shapes, "_BLOCK", block):
        parsed, parsed_notes = outcome(path, options)
    with mock.patch.object(shapes, "plain_columns", return_value=(".", {})):
        as_text, notes = outcome(path, options)
    assert parsed_notes == notes
    if isinstance(as_text, str):
        assert parsed == as_text
    else:
        assert_frame_equal(parsed, as_text, check_exact=True)


@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "NA"}, {"encoding": "utf-16"}],
)
def test_a_table_from_pandas_comes_back_whatever_surrounds_it(tmp_path, options):
    rng, n = np.random.default_rng(0), 3000
    table = pd.DataFrame(
        {
            "id": [f"{i:05}" for i in range(n)],
            "name": rng.choice(["Lee, Ann", "Zoë"], n),
            "score": rng.normal(size=n) * 10.0 ** rng.integers(-9, 9, n),
            "mark": rng.uniform(1, 9, n).round(1),
            "pay": rng.choice([np.nan, 12.5], n),
            "treated": rng.integers(2, size=n),
        }
    )
    table.to_csv(tmp_path / "a.csv", index=False, **options)
    assert_frame_equal(read_table(tmp_path / "a.csv"), table, check_exact=True)
    encoding = options.get("encoding", "utf-8")
    tidy = (tmp_path / "a.csv").read_text(encoding)
    (tmp_path / "a.csv").write_text("Title\n" + tidy.replace("\n", "\n\n") + "Sum\n", encoding)
    with pytest.warns(StudyWarning, match="from 'Sum' on"):
        assert_frame_equal(read_table(tmp_path / "a.csv"), table, check_exact=True)


@pytest.mark.parametrize("late", ["007", "12E3", "-12345678901234567", "absent"])
def test_one_late_cell_keeps_a_column_as_text(read, late):
    n = 300_000
    assert read("a,b\n" + "1,2\n" * n + f"{late},2\n")["a"].tolist() == ["1"] * n + [late]


def test_a_column_of_many_different_names_is_trimmed(read):
    names = ["".join(letters) for letters in itertools.product("abcdefgh", repeat=4)]
    content = "name,y\n" + "".join(f"{name},1\n" for name in names) + "'=last ,2\n"
    assert read(content)["name"].tolist() == [*names, "=last"]


def test_a_line_break_in_a_late_cell(read):
    table = read("note,y\n" + "x,1\n" * 900 + '"two\r\nlines",2\n')
    assert table.iloc[-1].tolist() == ["two\nlines", 2] and len(table) == 901


def test_r_s_row_names_beside_a_column_that_starts_empty(read):
    content = '"a"\t"b"\n' + "".join(f'"{i}"\t5\t\n' for i in range(1, 700)) + '"700"\t5\t6\n'
    assert read(content).iloc[-1].to_dict() == {"Unnamed 1": 700, "a": 5, "b": 6}
