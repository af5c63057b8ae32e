"""Whatever `write_assignment` wrote can be read with no option."""

import csv

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lib import Design, StudyWarning, fingerprint, read_table, write_assignment

TABLE = pd.DataFrame({"id": [f"A{i}" for i in range(8)], "score": range(46, 54)})
WINDOW = Design.from_window(48, 51)


@pytest.mark.parametrize("suffix", ["csv", "tsv"])
@pytest.mark.parametrize(
    "essay", ["word " * 30_000 + "end", "line\n" * 30_000 + "end"], ids=len
)
def test_a_long_cell(tmp_path, suffix, essay):
    path, table = tmp_path / f"a.{suffix}", TABLE.assign(essay=[essay] + ["short"] * 7)
    saved = write_assignment(table, path, WINDOW, score="score", rng=1)
    assert_frame_equal(read_table(path), saved)
    assert csv.field_size_limit() == 131_072


AWKWARD = {
    "numbers as names": pd.DataFrame({0: TABLE["id"], 1: 7, "score": TABLE["score"]}),
    "a mark as a name": TABLE.assign(**{"NA": 1, "-": 2, "?": 3}),
    "markup as a name": TABLE.rename(columns={"id": "<p>"}),
    "other delimiters": TABLE.assign(**{"a;b|c": "d;e|f"}),
    "lines like rows": TABLE.assign(note=["a;b\n" * 600 + "end"] + ["short"] * 7),
    "ticked boxes": TABLE.assign(boxes=["1", "1,2"] * 4, mark=[1.125, 2.375] * 4),
    "grouped identifiers": TABLE.assign(id=[f"10{i} 456 789" for i in range(8)]),
    "signed identifiers": TABLE.assign(id=[f"+10{i}456" for i in range(8)]),
    "three decimals": TABLE.assign(mark=[1.125, 2] * 4),
}


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize("design", [WINDOW, Design(49.5)], ids=["lottery", "no lottery"])
@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_table_comes_back(tmp_path, suffix, design, name):
    path = tmp_path / f"a.{suffix}"
    saved = write_assignment(AWKWARD[name], path, design, score="score", rng=1)
    assert_frame_equal(read_table(path), saved.rename(columns=str), check_dtype=False)


def test_a_label_with_a_comma_in_a_tsv_file_is_not_refused(tmp_path):
    path, table = tmp_path / "a.tsv", TABLE.assign(site=["1,234", "5,678"] * 4)
    write_assignment(table, path, Design(49.5), score="score", rng=1)
    with pytest.warns(StudyWarning, match="'site'.*read as 1234"):
        assert read_table(path)["site"].tolist() == [1234, 5678] * 4


@pytest.mark.filterwarnings("ignore:This list has only")
@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_grouped_identifiers_keep_their_fingerprint(tmp_path, suffix):
    path, table = tmp_path / f"a.{suffix}", AWKWARD["grouped identifiers"]
    columns = {"score": "score", "id": "id"}
    write_assignment(table, path, WINDOW, **columns, public_seed="3 1 4 1 5 2 6 5 3 5")
    posted = fingerprint(table, WINDOW, **columns)
    assert fingerprint(read_table(path), WINDOW, **columns) == posted
