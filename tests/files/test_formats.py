"""Archives, binary formats, and worksheets whose cells show more than they store."""

import bz2
import gzip
import io
import lzma
import pickle
import sys
import tarfile
import tracemalloc
import zipfile
from datetime import date, datetime, time
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lib import Design, StudyWarning, read_table, write_assignment
from lib.files import limits

from .test_reading import CLEAN, EUROPEAN, TABLE

RDS = b"X\n\0\0\0\3\0\4\3\1\0\3\5\0\0\0\0\5UTF-8"
SEVEN = 'office:value-type="float" office:value="7"'


def zipped(content, name="folder/a.csv", **others):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/folder/._a.csv", "x")
        for member, data in ({name: content} | others).items():
            archive.writestr(member, data)
    return buffer.getvalue()


def opendocument(*cells, repeats=1):
    """Return a workbook with a row for each cell, which is given by its attributes."""
    opening = f'<table:table-row table:number-rows-repeated="{repeats}">'
    rows = "".join(f"{opening}<table:table-cell {cell}/></table:table-row>" for cell in cells)
    others = {"META-INF/manifest.xml": "<manifest/>"}
    others["mimetype"] = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(f'<table:table table:name="S">{rows}</table:table>', "content.xml", **others)


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_archives(read, pack):
    assert_frame_equal(read(pack(EUROPEAN.encode("utf-16")), "a.gz"), TABLE)
    with pytest.raises(ValueError, match="could not be unpacked|damaged"):
        read(pack(CLEAN.encode())[:-12], "a.gz")


def test_any_table_may_be_packed(read):
    TABLE.to_excel(workbook := io.BytesIO(), index=False)
    assert_frame_equal(read(zipped(workbook.getvalue(), "a.xlsx"), "a.zip"), TABLE)
    TABLE.to_stata(stata := io.BytesIO(), write_index=False, version=114)
    assert_frame_equal(read(gzip.compress(stata.getvalue()), "a.dta.gz"), TABLE)
    assert_frame_equal(read(zipped(stata.getvalue(), "a.dta"), "a.zip"), TABLE)
    with pytest.warns(StudyWarning, match="'folder/a.csv'.*other files"):
        assert_frame_equal(read(zipped(CLEAN, README="Notes"), "a.zip"), TABLE)


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_unpacking_stops_at_the_limit(read, monkeypatch, pack):
    content = pack(b"1\n" * 10**7)
    monkeypatch.setattr(limits, "MAX_BYTES", 2 * 10**6)
    tracemalloc.start()
    with pytest.raises(ValueError, match="the limit is"):
        read(content, "a.gz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((pack(RDS), r"R object \(.rds\).*readRDS") for pack in (bytes, *PACKERS[:3])),
        (gzip.compress(b"RDX3\n" + RDS), r"R workspace \(.rda\).*write.csv"),
        (b"\0" * 12 + b"\xc2\xea\x81\x60", "SAS file.*Export"),
        (b"%PDF-1.7\n", "PDF document"),
        (b"\x89PNG\r\n", "an image"),
        (pickle.dumps([1]), "pickle"),
        (gzip.compress(tarfile.TarInfo("a.csv").tobuf()), "tar archive.*Unpack"),
        (zipped("", "word/document.xml"), "Word document"),
        (zipped(CLEAN, **{"b.csv": CLEAN}), "one table.*'folder/a.csv', 'b.csv'"),
        (gzip.compress(gzip.compress(b"a\n1\n")), "another archive"),
        (b"\n<!DOCTYPE html>\n<html><p>a,b</p>\n<p>1,2</p>", "web page"),
        ('<HTML lang="en">\n<p>1,2'.encode("utf-16"), "web page"),
        (b"\xef\xbb\xbf<table><tr><td>1", "web page"),
        (b'<?xml version="1.0"?>\n<html>', "web page"),
        (b'[{"a": 1, "b": 2},\n{"a": 3, "b": 4}]', "JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_text_that_starts_like_another_format(read):
    for name in ("<5 years", "PAR1", "BZh", "X", "<p0.05"):
        assert read(f"{name},y\n1,2\n").columns[0] == name
    assert read("PAR1\n1\n")["PAR1"].item() == 1


@pytest.mark.parametrize(
    "spelling", ["-{}", "−{}", "+{}", "{}.0", "-{}.00", '"{:,}"', '"-{:,}"']
)
def test_long_identifiers_do_not_merge(read, spelling):
    ids = [spelling.format(12345678901234567 + i) for i in range(2)]
    assert read(f"id,y\n{ids[0]},1\n{ids[1]},2\n")["id"].tolist() == [i.strip('"') for i in ids]


def test_text_in_a_stata_file(tmp_path):
    table = pd.DataFrame({"id": [7, np.nan], "code": np.float32([1.1, -99]), "y": [-99, 2]})
    table.to_stata(tmp_path / "a.dta", write_index=False)
    expected = pd.DataFrame({"id": ["7", np.nan], "code": ["1.1", "-99"], "y": [np.nan, 2]})
    assert_frame_equal(
        read_table(tmp_path / "a.dta", text=["ID", "code"], missing=-99), expected
    )
    with pytest.raises(ValueError, match="no column 'name'"):
        read_table(tmp_path / "a.dta", text="name")


@pytest.mark.parametrize("compress", [False, True])
def test_spss(tmp_path, compress):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(
        TABLE.assign(z=[1, 2, 9]).astype({"id": object, "name": object}),
        str(path),
        compress=compress,
        variable_value_labels={"z": {1: "offer"}},
        missing_ranges={"z": [9]},
    )
    assert_frame_equal(read_table(path), TABLE.assign(z=[1, 2, np.nan]))
    assert read_table(path, text="pay")["pay"][0] == "1200"
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="could not be read as an SPSS file"):
        read_table(path)


def test_parquet(tmp_path):
    pyarrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    path = tmp_path / "a.parquet"
    TABLE.set_index("id").to_parquet(path)
    assert_frame_equal(read_table(path), TABLE)
    columns = {
        "id": [2**60 + 1, None],
        "n": [3, None],
        "x": np.float32([0.3, -99]),
        "pay": [Decimal("1.10"), Decimal("2.25")],
        "tags": [[1, 2], []],
    }
    parquet.write_table(pyarrow.table(columns), path)
    table = read_table(path, missing=-99)
    assert table.iloc[0, :4].tolist() == [str(2**60 + 1), 3, 0.3, 1.1]
    assert table.iloc[1].isna().tolist() == [True, True, True, False, False]
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="could not be read as a Parquet file"):
        read_table(path)


@pytest.mark.parametrize(
    ("start", "module"), [(b"$FL2@(#)", "pyreadstat"), (b"PAR1\x15", "pyarrow")]
)
def test_a_missing_extra_is_named(read, monkeypatch, start, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf"needs {module}.*tiebreaker-book\[formats\]"):
        read(start)


def worksheet(path, cells):
    """Save (value, format) pairs in a column that starts away from the corner."""
    book = openpyxl.Workbook()
    book.active["B3"], book.active["C3"] = "n", "cell"
    for row, (value, pattern) in enumerate(cells, 4):
        book.active.cell(row, 2, row)
        book.active.cell(row, 3, value).number_format = pattern
    book.save(path)
    return path


def test_text_keeps_what_a_worksheet_shows(tmp_path):
    shown = {
        (7, "00000"): "00007",
        (1234567, "00000"): "1234567",
        (-7, "000;-000"): "-007",
        (12345678, r"000\-00\-0000"): "012-34-5678",
        (7, '"A"000'): "A007",
        (7, "General"): "7",
        (1.1, "0.00"): "1.10",
        (1.125, "0.00"): "1.125",
        (1234, "#,##0"): "1234",
        (0.25, "0%"): "25%",
        (0.07, "0.0%"): "7.0%",
        ("008", "@"): "008",
    }
    path = worksheet(tmp_path / "a.xlsx", shown)
    assert read_table(path, text="cell")["cell"].tolist() == list(shown.values())
    path = worksheet(tmp_path / "a.xlsx", [(7, "00000"), (0.25, "0%")])
    assert read_table(path)["cell"].tolist() == [7, 0.25]


def test_a_workbook_without_readable_formats_warns(read):
    content = opendocument('office:value-type="string" office:string-value="id"', SEVEN)
    with pytest.warns(StudyWarning, match="leading zeros.*.xlsx"):
        assert read(content, "a.ods", text="id")["id"].item() == "7"


def test_early_dates_are_kept(tmp_path):
    days = [datetime(1850, 3, 1), datetime(1899, 12, 31, 9), datetime(1900, 1, 1)]
    days += [datetime(1900, 2, 28), datetime(2020, 1, 31)]
    table = pd.DataFrame({"score": range(5), "born": days, "old": date(1066, 10, 14)})
    write_assignment(table, tmp_path / "a.xlsx", Design(2), score="score", rng=0)
    later = read_table(tmp_path / "a.xlsx")
    assert later["born"].tolist() == days and later["old"][0] == "1066-10-14"


def test_early_dates_as_the_first_release_wrote_them(tmp_path):
    cells = [(datetime(1850, 3, 1), "yyyy-mm-dd"), (time(9, 30), "h:mm")]
    assert read_table(worksheet(tmp_path / "a.xlsx", cells))["cell"].tolist() == [
        value for value, _ in cells
    ]


def test_a_portable_spss_file_is_named(tmp_path):
    pytest.importorskip("pyreadstat").write_por(TABLE[["score"]], str(tmp_path / "a.por"))
    with pytest.raises(ValueError, match=r"SPSS portable file \(.por\).*\.sav"):
        read_table(tmp_path / "a.por")


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("part-0.snappy.parquet", "folder of Parquet files.*read_parquet"),
        ("year=2026/part-0.parquet", "folder of Parquet files"),
        ("a.csv", "but a folder"),
    ],
)
def test_a_folder_is_named(tmp_path, part, message):
    (tmp_path / part).parent.mkdir(exist_ok=True)
    (tmp_path / part).touch()
    with pytest.raises(ValueError, match=message):
        read_table(tmp_path)
