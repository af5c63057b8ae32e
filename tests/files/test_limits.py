"""A small file gives its table or a refusal, however much it claims to hold."""

import gzip
import os
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lib import StudyWarning, read_table
from lib.files import limits

from .test_formats import SEVEN, opendocument

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
COMMAS, BODY = "," * 16_000, "1,2\n" * 20_000
CAPPED = """
import resource, sys, lib
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
for path in sys.argv[1:]:
    try:
        print(lib.read_table(path).shape)
    except ValueError as error:
        print(error)
"""


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 2 * 10**8)


def workbook(path, far, other=False):
    book = openpyxl.Workbook()
    for row in (["id", "score"], [1, 61], [2, 58]):
        book.active.append(row)
    page = book.create_sheet("Notes") if other else book.active
    page["A1"], page[far] = "id", "x"
    book.save(path)
    return path


@linux
def test_under_a_cap_on_the_address_space(tmp_path):
    (tmp_path / "a.csv").write_text(f"a,b{COMMAS}\n{BODY}")
    (tmp_path / "b.csv").write_text(f"a,b{COMMAS}x\n{BODY}")
    paths = [workbook(tmp_path / "a.xlsx", "CQ1048576"), tmp_path / "a.csv", tmp_path / "b.csv"]
    lines = subprocess.check_output(
        [sys.executable, "-c", CAPPED, *paths], cwd=Path(__file__).parents[2], text=True
    ).splitlines()
    assert "stray cell" in lines[0] and lines[1] == "(20000, 2)" and "GB is free" in lines[2]


@linux
@pytest.mark.parametrize("dimension", [b"", b'<dimension ref="A1:B3"/>'])
def test_a_far_cell_whatever_the_sheet_says_of_itself(tmp_path, dimension):
    with (
        zipfile.ZipFile(workbook(tmp_path / "a.xlsx", "XFD1048576")) as source,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as copy,
    ):
        for name in source.namelist():
            head, found, tail = source.read(name).partition(b"<dimension")
            copy.writestr(name, head + dimension + tail.partition(b">")[2] if found else head)
    with pytest.raises(ValueError, match="Sheet 'Sheet'.*100 million.*stray cell"):
        read_table(tmp_path / "b.xlsx")


@linux
def test_a_far_cell_on_another_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", "XFD1048576", other=True)
    with pytest.raises(ValueError, match="Sheet 'Notes'.*sheet="):
        read_table(path)
    assert read_table(path, sheet="sheet")["score"].tolist() == [61, 58]


def test_a_stray_cell_within_reach_costs_only_itself(tmp_path, little_memory):
    table = read_table(workbook(tmp_path / "a.xlsx", "Z50000"), text="id")
    assert table.columns.tolist() == ["id", "score", "Unnamed 26"]
    assert table["id"].dropna().tolist() == ["1", "2"]


@linux
@pytest.mark.parametrize("columns", [16_000, 20])
def test_repeats_in_an_opendocument_sheet(read, little_memory, columns):
    content = opendocument(f'{SEVEN} table:number-columns-repeated="{columns}"', repeats=10**6)
    with pytest.raises(ValueError, match="too many cells"):
        read(content, "a.ods")


@linux
def test_a_text_file_may_be_a_fifth_of_the_memory(read, monkeypatch):
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 1000, "SC_PHYS_PAGES": 4}.get)
    assert len(read("a,b\n" + "1,2\n\n" * 100)) == 100
    with pytest.raises(ValueError, match="GB of memory"):
        read("a,b\n" + "1,2\n" * 300)


def test_trailing_commas(read, little_memory):
    assert read(f"a,b{COMMAS}\n{BODY}").shape == (20_000, 2)
    assert read(f"a,b{COMMAS}\n" + f"1,2{COMMAS}\n" * 50).shape == (50, 2)
    for content in (f"a,b\n1,2{COMMAS}\n{BODY}", f"a,b\n{BODY}1,2{COMMAS}\n"):
        with pytest.warns(StudyWarning, match="1 row with more or fewer"):
            assert read(content).shape == (20_001, 2)
    assert read(f'a,b,c{COMMAS}\n"x,\ny",2,3\n')["a"].item() == "x,\ny"


def test_the_limits_in_cells(read, monkeypatch):
    with pytest.raises(ValueError, match="at most 200,000 columns"):
        read("a,b" + ",c" * 200_000 + "\n1,2\n", delimiter=",")
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    assert len(read("a,b\n" + "1,2\n" * 400)) == 400
    with pytest.raises(ValueError, match="600 by 2 cells, and the limit is 1,000"):
        read("a,b\n" + "1,2\n" * 600)


@pytest.mark.parametrize("line", [b"1\n", b",", b"12345678"])
def test_an_archive_that_unpacks_hugely(read, monkeypatch, line):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**7)
    with pytest.raises(ValueError, match="GB is free"):
        read(gzip.compress(b"a\n" + b"1\n" * 600 + line * 3 * 10**6, 1), "a.gz")


@pytest.mark.parametrize(
    "kind", ["constant", "null", "list", "text", "listed text", "prefixed"]
)
def test_parquet_that_unpacks_hugely(tmp_path, little_memory, kind):
    arrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    text = arrow.DictionaryArray.from_arrays(np.zeros(10**4, "int32"), ["x" * 10**5])
    column = {
        "constant": np.zeros(10**6),
        "null": arrow.nulls(10**6),
        "list": arrow.ListArray.from_arrays([0, 10**6], np.zeros(10**6)),
        "text": text,
        "listed text": arrow.ListArray.from_arrays([0, 10**4], text),
        "prefixed": ["x" * 10**5] * 100,
    }[kind]
    table, options = arrow.table({"a": column}), {"store_schema": False}
    if kind == "prefixed":
        options |= {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    with parquet.ParquetWriter(tmp_path / "a.parquet", table.schema, **options) as writer:
        for _ in range(12):
            writer.write_table(table)
    with pytest.raises(ValueError, match="GB is free"):
        read_table(tmp_path / "a.parquet")


def test_nested_text_that_fits_is_read(tmp_path, little_memory):
    arrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    word, n = "x" * 50, 3000
    pairs = arrow.array([[(word, word)]] * n, arrow.map_(arrow.string(), arrow.string()))
    columns = {"map": pairs, "record": [{"a": word}] * n, "a.b": [word] * n}
    parquet.write_table(arrow.table(columns), tmp_path / "a.parquet")
    row = read_table(tmp_path / "a.parquet").iloc[-1]
    assert row.tolist() == [[(word, word)], {"a": word}, word]


def test_a_stata_header_that_claims_too_much(tmp_path):
    pd.DataFrame({"a": [1.0]}).to_stata(path := tmp_path / "a.dta", version=118)
    head, _, tail = path.read_bytes().partition(b"<N>")
    path.write_bytes(head + b"<N>" + struct.pack("<Q", 10**10) + tail[8:])
    with pytest.raises(ValueError, match="claims 10,000,000,000 rows"):
        read_table(path)


def test_a_long_stata_text_in_every_row(tmp_path, monkeypatch):
    table = pd.DataFrame({"a": pd.Series(["x" * 10**4] * 100, dtype=object)})
    table.to_stata(path := tmp_path / "a.dta", version=118)
    assert read_table(path)["a"].tolist() == table["a"].tolist()
    monkeypatch.setattr(limits, "free_memory", lambda: 10**6)
    with pytest.raises(ValueError, match="GB is free"):
        read_table(path)


@pytest.mark.parametrize("compress", [False, True])
def test_an_spss_header_that_claims_too_much_or_nothing(tmp_path, little_memory, compress):
    pyreadstat, path = pytest.importorskip("pyreadstat"), tmp_path / "a.sav"
    pyreadstat.write_sav(pd.DataFrame({"a": [1.0, 2]}), str(path), compress=compress)
    content = path.read_bytes()
    path.write_bytes(content[:80] + struct.pack("<i", 4 * 10**8) + content[84:])
    with pytest.raises(ValueError, match="400,000,000 by 1 cells"):
        read_table(path)
    path.write_bytes(content[:80] + struct.pack("<i", -1) + content[84:])
    if pyreadstat.read_sav(str(path))[0].empty:  # as older versions find it
        with pytest.raises(ValueError, match="does not say how many rows"):
            read_table(path)
    else:
        assert read_table(path)["a"].tolist() == [1, 2]


@linux
@pytest.mark.parametrize(
    ("line", "limit", "used"),
    [
        ("0::/box", "memory.max", "anon"),
        ("4:memory:/box", "memory/memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_container_s_limit_counts(monkeypatch, line, limit, used):
    file = Path("/sys/fs/cgroup", limit)
    system = {
        "/proc/meminfo": "MemAvailable: 900 kB\nSwapFree: 100 kB",
        "/proc/self/cgroup": line,
        str(file.with_name("memory.stat")): f"{used}_huge 7\n{used} 1000",
    }
    monkeypatch.setattr(Path, "read_text", lambda path, **_: system.get(str(path), ""))
    assert limits.free_memory() == 1024 * 1000
    system[str(file)] = "5000"
    assert limits.free_memory() == 4000
