"""`records/format1.*` were written when format 1 was new. They are never rewritten."""

import hashlib
import json
import os
import stat
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from lib import Design, StudyWarning, read_record, read_table, write_assignment

STORED = Path(__file__).parent / "stored"
DESIGN = Design(0.1, 1 / 0.7, p=1 / 3, treat="below", fixed_total=True)
IDS = ["007", "7", "08", "12345678901234567", "12345678901234568", "12E3", "Zoë", "=A1"]
TABLE = pd.DataFrame(
    {
        "ID": IDS + [f"A{i}" for i in range(32)],
        "Score": np.random.default_rng(0).normal(size=40),
        "site": ["01", "02", "north", "south"] * 10,
    }
)


def draw(folder, table=TABLE, design=DESIGN, name="a.csv", **options):
    options = {"score": "score", "rng": 1, "id": "id", "record": folder / "a.json"} | options
    return write_assignment(table, folder / name, design, **options), read_record(
        options["record"]
    )


def mismatch(record, table):
    with pytest.raises(ValueError, match="differs from the lottery") as caught:
        record.verify(table)
    found = caught.value.differences
    assert all(subjects[0] in str(caught.value) for subjects in found.values())
    return {kind: [s.split(" (")[0].strip("'") for s in found[kind]] for kind in found}


def test_a_stored_record_reads_and_verifies_without_drawing(monkeypatch):
    monkeypatch.delattr(np.random, "default_rng")
    record, table = read_record(STORED / "format1.json"), read_table(STORED / "format1.csv")
    assert record.design == DESIGN and (record.seed, record.stratified) == (1, True)
    columns = record.id, record.score, record.cluster, record.strata, record.treated
    assert columns == ("ID", "Score", None, "site", "treated")
    record.verify(table)
    assert mismatch(record, table.iloc[:-1]) == {"removed": ["A31"]}


def test_the_stored_seed_keeps_its_draw(tmp_path):
    stored = read_table(STORED / "format1.csv")
    assert_frame_equal(draw(tmp_path, stored.iloc[:, :3], strata="site")[0], stored)


@pytest.mark.parametrize("design", [Design(0, np.inf, p=0.1 + 0.2), Design(0, inclusive=False)])
def test_the_design_comes_back_exactly_from_strict_json(tmp_path, design):
    assert draw(tmp_path, design=design)[1].design == design
    content = json.loads((tmp_path / "a.json").read_bytes(), parse_constant=pytest.fail)
    checksum = content.pop("checksum")  # as the manual describes it
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    assert hashlib.sha256(canonical.encode()).hexdigest() == checksum


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937])
def test_a_generator_is_recorded_as_it_was_before_the_draw(tmp_path, kind):
    saved, record = draw(tmp_path, rng=np.random.Generator(kind(5)))
    again = np.random.Generator(kind())
    again.bit_generator.state = record.generator
    assert record.seed is None
    assert_frame_equal(draw(tmp_path, rng=again, overwrite=True)[0], saved)


@given(st.permutations(range(40)), st.booleans())
def test_the_draw_ignores_the_order_of_rows(tmp_path_factory, order, clustered):
    table = TABLE.assign(Score=np.arange(40) // 8 / 4, school=np.arange(40) // 8 * 4)
    table["school"] += np.arange(40) % 4
    options = {"strata": "site", "cluster": "school" if clustered else None}
    design = Design(0, 2, p=0.4)
    first, _ = draw(tmp_path_factory.mktemp("a"), table, design, **options)
    second, _ = draw(tmp_path_factory.mktemp("b"), table.iloc[order], design, **options)
    assert_frame_equal(second, first.iloc[order])
    assert (first.groupby("school")["treated"].nunique() == 1).all() == clustered


@pytest.mark.parametrize("id", ["id", None])
@pytest.mark.parametrize("digits", [15, 10])
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_spreadsheet_changes_nothing_that_matters(tmp_path, id, digits, name):
    _, record = draw(tmp_path, name=name, id=id, strata="site")
    later = read_table(tmp_path / name)
    record.verify(later)
    later["ID"] = [7, 7, 8, 12345678901234500, 1.23456789012346e16, 12000, *later["ID"][6:]]
    later["site"] = later["site"].str.lstrip("0")
    later["Score"] = [float(f"{score:.{digits}g}") for score in later["Score"]]
    later["treated"] = later["treated"].map({1: "Yes", 0: "No"})
    later = later.sort_values("Score").assign(outcome=1.5).rename(columns=str.upper)
    record.verify(later)
    record.verify(later.set_index("ID"))


def test_every_change_is_named(tmp_path):
    saved, record = draw(tmp_path, strata="site")
    later = saved.set_index("ID").drop("007")
    later.loc["new"] = later.loc["A0"]
    later.loc["A1", "Score"] += 1e-9
    later.loc["A2", "Score"] = np.nan
    later.loc["A3", "treated"] = 1 - later.loc["A3", "treated"]
    later.loc["A4", "site"] = "east"
    assert mismatch(record, pd.concat([later, later.loc[["A5"]]])) == {
        "added": ["new", "A5"],
        "removed": ["007"],
        "rescored": ["A1", "A2"],
        "reassigned": ["A3"],
        "moved to another cluster or stratum": ["A4"],
    }
    assert len(mismatch(record, saved.iloc[:0])["removed"]) == 40


@given(st.integers(0, 39), st.sampled_from(["Score", "treated"]), st.booleans())
def test_any_one_edit_is_found(tmp_path_factory, row, column, identified):
    later, record = draw(tmp_path_factory.mktemp("a"), id="id" if identified else None)
    later.loc[row, column] = 1 - later.loc[row, column]
    kind = "rescored" if column == "Score" else "reassigned"
    name = TABLE["ID"][row] if identified else f"row {row + 1}"
    assert mismatch(record, later) == {kind: [name]}


def test_rounding_may_not_cross_the_threshold(tmp_path):
    table = pd.DataFrame({"id": ["a", "b"], "score": [59.99999999999, 70]})
    saved, record = draw(tmp_path, table, Design(60))
    assert mismatch(record, saved.round(8)) == {"rescored": ["a"]}


def test_ties_need_identifiers(tmp_path):
    table = pd.DataFrame({"id": ["a", "b"], "score": 0})
    rng = np.random.default_rng(1)
    saved, record = draw(tmp_path, table, Design(0, 1), rng=rng)
    swapped = saved.assign(treated=1 - saved["treated"])
    assert mismatch(record, swapped) == {"reassigned": ["a", "b"]}
    with pytest.warns(StudyWarning, match="swapping arms"):
        _, record = draw(tmp_path, table, Design(0, 1), rng=rng, id=None, overwrite=True)
    with pytest.warns(StudyWarning, match="swapping arms"):
        record.verify(swapped)


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        (["a", "b", "a "], "repeated in column 'id': 'a'"),
        ([7, "7", 8.0], "repeated in column 'id': '7'"),
        (["Zoë", "Zoe\u0308", "c"], "repeated"),
        ([1, np.nan, 3], "missing in 1 row, first at index 1"),
        (["a", " ", "#N/A"], "missing in 2 rows"),
    ],
)
def test_bad_identifiers(tmp_path, ids, message):
    with pytest.raises(ValueError, match=message):
        draw(tmp_path, pd.DataFrame({"id": ids, "score": [0, 1, 2]}))
    assert not list(tmp_path.iterdir())


def test_likely_repeats_warn(tmp_path):
    table = pd.DataFrame({"id": ["a", "b", "a"], "score": [-5, 5, -5]})
    with pytest.warns(StudyWarning, match="1 row identical.*index 2"):
        draw(tmp_path, table, id=None)
    draw(tmp_path, table[["score"]], id=None, overwrite=True)
    with pytest.warns(StudyWarning, match="capitals: 'a', 'A'"):
        draw(tmp_path, table.assign(id=["a", "b", "A"]), overwrite=True)


def test_a_split_cluster_is_named(tmp_path):
    with pytest.raises(ValueError, match="within cluster '01', as in rows 0 and 4"):
        draw(tmp_path, cluster="site")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:300], "not valid JSON"),
        (lambda text: "[]", "not a lottery record"),
        (lambda text: text.replace('"seed": 1', '"seed": 2'), "checksum"),
        (lambda text: text.replace('"A3"', '"A33"'), "checksum"),
        (lambda text: text.replace('"format": 1', '"format": 3'), "format 3.*Upgrade"),
    ],
)
def test_damaged_records(tmp_path, edit, message):
    (tmp_path / "a.json").write_text(
        edit((STORED / "format1.json").read_text("utf-8")), "utf-8"
    )
    with pytest.raises(ValueError, match=message):
        read_record(tmp_path / "a.json")


def test_an_editor_may_save_the_record_again(tmp_path):
    text = (STORED / "format1.json").read_text("utf-8")
    (tmp_path / "a.json").write_text(text, "utf-8-sig", newline="\r\n")
    assert read_record(tmp_path / "a.json") == read_record(STORED / "format1.json")


@pytest.mark.parametrize(
    ("record", "message"),
    [("old.json", "overwrite=True"), ("no/a.json", "no folder"), ("a.csv", "of its own")],
)
def test_a_refused_record_leaves_no_assignment(tmp_path, record, message):
    (tmp_path / "old.json").write_text("precious")
    with pytest.raises(ValueError, match=message):
        draw(tmp_path, record=tmp_path / record)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"old.json": "precious"}


@pytest.mark.parametrize("before", [{}, {"a.csv": "old table", "a.json": "old record"}])
@pytest.mark.parametrize("locked", ["a.csv", "a.json"])
def test_both_files_or_neither(tmp_path, monkeypatch, before, locked):
    def replace(source, target, real=os.replace):
        if target.name == locked:
            raise PermissionError("open in another program")
        real(source, target)

    for name, text in before.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError):
        draw(tmp_path, overwrite=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o640])
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_overwriting_keeps_permissions_and_links(tmp_path, mode, name):
    for link in (name, "a.json"):
        (tmp_path / f"real-{link}").touch()
        (tmp_path / f"real-{link}").chmod(mode)
        (tmp_path / link).symlink_to(f"real-{link}")
    _, record = draw(tmp_path, name=name, overwrite=True)
    record.verify(read_table(tmp_path / f"real-{name}"))
    assert (tmp_path / name).is_symlink() and (tmp_path / "a.json").is_symlink()
    assert [stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()] == [mode] * 4


def test_polars(tmp_path):
    polars = pytest.importorskip("polars")
    table = polars.DataFrame(TABLE.to_dict("list")).with_columns(
        long=polars.Series([2**60 + 1, None] * 20), single=polars.lit(0.3, polars.Float32)
    )
    saved, record = draw(tmp_path, table, strata="site")
    stored = read_table(tmp_path / "a.csv")
    assert stored.loc[0, ["long", "single"]].tolist() == [str(2**60 + 1), 0.3]
    assert_frame_equal(
        stored.drop(columns=["long", "single"]), read_table(STORED / "format1.csv")
    )
    record.verify(table.with_columns(treated=saved["treated"].to_numpy()))


@pytest.mark.parametrize(
    "ids", [["123 456 789", "123 456 780"], ["1.234.567", "2.234.567"], ["1.10", "1.2"], [1, 2]]
)
def test_identifiers_that_come_back_as_numbers(tmp_path, ids):
    table = pd.DataFrame({"id": ids, "score": [0, 1]})
    _, record = draw(tmp_path, table, rng=np.random.default_rng(1))
    later = read_table(tmp_path / "a.csv")
    later["id"] = later["id"].replace(r"[ .](?=\d{3})", "", regex=True).astype(float)
    assert mismatch(record, later.iloc[1:]) == {"removed": [str(ids[0])]}


@pytest.mark.parametrize("spelling", ["012 345 67{}", "1 23 45 67{}", "012,345,67{}"])
def test_identifiers_that_only_a_spreadsheet_takes_for_numbers(tmp_path, spelling):
    saved, record = draw(tmp_path, TABLE[:8].assign(ID=list(map(spelling.format, range(8)))))
    later = saved.assign(ID=12345670 + np.arange(8))
    assert mismatch(record, later.iloc[1:]) == {"removed": [spelling.format(0)]}
