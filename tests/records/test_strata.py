"""A lottery that is stratified by several columns."""

import json

import numpy as np
import pandas as pd
import pytest

from lib import Design, read_table

from .test_record import draw, mismatch

RCT = Design(0, np.inf)
BOTH = ["site", "sex"]
TABLE = pd.DataFrame(
    {
        "id": [f"S{i}" for i in range(48)],
        "score": np.random.default_rng(0).normal(size=24).repeat(2),
        "family": np.arange(24).repeat(2),
        "site": np.repeat(["a/b", "a", "z"] * 8, 2),
        "sex": np.repeat(["c", "b/c"] * 12, 2),
    }
)


def stored(folder):
    return json.loads((folder / "a.json").read_bytes())


@pytest.mark.parametrize("design", [RCT, Design(0, np.inf, p=0.25, fixed_total=True)])
@pytest.mark.parametrize(
    "options", [{}, {"id": None, "cluster": "family"}, {"stratified": False}]
)
def test_each_combination_is_a_stratum(tmp_path, design, options):
    saved, record = draw(tmp_path, TABLE, design, strata=BOTH, **options)
    assert saved.groupby(BOTH)["treated"].mean().tolist() == [design.p] * 6
    assert saved["treated"].sum() == 48 * design.p
    record.verify(read_table(tmp_path / "a.csv")[::-1])
    joined = TABLE.assign(cell=TABLE["site"] + "|" + TABLE["sex"])
    by_hand, _ = draw(tmp_path, joined, design, strata="cell", overwrite=True, **options)
    assert saved["treated"].equals(by_hand["treated"])


def test_several_columns_need_format_2(tmp_path):
    saved, record = draw(tmp_path, TABLE, RCT, strata=("Site", "SEX"), cluster="family")
    assert record.strata == ("site", "sex")
    content = stored(tmp_path)
    assert (content["format"], content["columns"]["strata"]) == (2, BOTH)
    assert content["subjects"][0][3:] == ["0", "a/b", "c"]
    saved.loc[0, BOTH] = "a", "b/c"
    saved.loc[1, "sex"] = "b/c"
    assert mismatch(record, saved) == {"moved to another cluster or stratum": ["S0", "S1"]}


def test_a_list_of_one_is_that_name(tmp_path):
    results = []
    for strata in ("site", ["site"]):
        _, record = draw(tmp_path, TABLE, RCT, strata=strata, overwrite=True)
        assert (record.strata, stored(tmp_path)["format"]) == ("site", 1)
        content = stored(tmp_path) | {"date": None, "checksum": None}
        results.append((content, (tmp_path / "a.csv").read_bytes()))
    assert results[0] == results[1]


def test_polars(tmp_path):
    table = pytest.importorskip("polars").DataFrame(TABLE.to_dict("list"))
    _, record = draw(tmp_path, table, RCT, strata=BOTH)
    saved, _ = draw(tmp_path, TABLE, RCT, strata=BOTH, overwrite=True)
    record.verify(table.with_columns(treated=saved["treated"].to_numpy()))
    assert record.strata == ("site", "sex")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": []}, "strata is empty"),
        ({"strata": ["site", "Site"]}, "'site' more than once"),
        ({"strata": ["site", "age"]}, "no column 'age'"),
        ({"strata": [BOTH]}, "Each of strata must be the name of one column"),
        ({"strata": ["site", "gap"]}, r"1 in the stratum \(column 'gap'\).*index 3"),
        ({"strata": ["site", "id"], "cluster": "family"}, "Strata differ within cluster '0'"),
        ({"score": ["score"]}, "score must be the name of one column"),
        ({"id": ["id", "site"]}, "id must be the name of one column"),
        ({"cluster": ("site", "sex")}, "cluster must be the name of one column"),
    ],
)
def test_refusals(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        draw(tmp_path, TABLE.assign(gap=TABLE["sex"].drop(3)), RCT, **options)
    assert not list(tmp_path.iterdir())
