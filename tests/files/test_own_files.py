"""Whatever `write_assignment` wrote can be read, with no option and no warning."""

import csv

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lib import Design, read_table, write_assignment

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
