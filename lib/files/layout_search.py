"""Finding a sheet's layout in its file, since calamine gives only the values."""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from openpyxl.utils import coordinate_to_tuple, range_boundaries

from .layout import Layout

# Parsing is slow, so a sheet is first searched for any sign of what is sought.
_XLSX_SIGNS = rb"hidden=.[1t]", rb"ht=.0[\"']", rb"mergeCell\s", rb"<f[\s/>]", rb":f[\s/>]"
_ODS_SIGNS = rb"visibility=", rb"-spanned=", rb":formula="
_XLS = b"\xd0\xcf\x11\xe0"  # how such a file starts, since Excel 5
_TRUE = ("1", "true")


def find_layout(path: Path, sheet: str) -> Layout:
    """Return as much as can be found. A fault here is no reason to refuse the values."""
    layout = Layout()
    with suppress(Exception):  # three parsers, each with errors of many kinds
        with path.open("rb") as file:
            if file.read(len(_XLS)) == _XLS:
                return _scan_xls(path, sheet)
        with zipfile.ZipFile(path) as archive:
            if "content.xml" in archive.namelist():
                _scan_ods(archive, sheet, layout)
            elif "xl/workbook.xml" in archive.namelist():
                _scan_xlsx(archive, sheet, layout)
    return layout


def _scan_xls(path: Path, sheet: str) -> Layout:
    import xlrd  # few files need it

    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    with xlrd.open_workbook(path, io.StringIO(), **options) as book:
        worksheet = book.sheet_by_name(sheet)
    return Layout(
        [(row, row) for row, style in worksheet.rowinfo_map.items() if style.hidden],
        [(top, end - 1, left, stop - 1) for top, end, left, stop in worksheet.merged_cells],
    )


def _scan_xlsx(archive: zipfile.ZipFile, sheet: str, layout: Layout) -> None:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entry = {e.get("name"): _local(e.attrib) for e in book.iterfind(".//{*}sheet")}[sheet]
    target = {link.get("Id"): link.attrib["Target"] for link in links}[entry["id"]]
    row = column = -1
    cell: dict[str, str] | None = None
    formulas: dict[tuple[int, int], str | None] = {}  # with the results that they store
    in_result = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, cell, in_result
        tag, in_result = tag.rpartition(":")[2], False
        if tag == "c":
            cell, column = attributes, column + 1
        elif tag == "f" and cell is not None:
            column = coordinate_to_tuple(cell["r"])[1] - 1 if "r" in cell else column
            formulas[row, column] = None
        elif tag in ("v", "is") and cell is not None and (row, column) in formulas:
            in_result = True
            if tag == "is" or cell.get("t") == "str":  # text may be empty, as a number may not
                formulas[row, column] = ""
        elif tag == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1
            if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                layout.hidden.append((row, row))
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(attributes["ref"])
            layout.merged.append((top - 1, bottom - 1, left - 1, right - 1))
        elif tag == "extLst":  # whose formulas belong to no cell
            cell = None

    def text(data: str) -> None:
        if in_result and data.strip():
            formulas[row, column] = data

    _parse(
        archive, target[1:] if target[0] == "/" else f"xl/{target}", _XLSX_SIGNS, start, text
    )
    # A program that cannot calculate may store 0 for every result, and ask for a calculation.
    asks = any(e.get("fullCalcOnLoad") in _TRUE for e in book.iterfind("{*}calcPr"))
    stand_ins = asks and set(formulas.values()) <= {"0", None}
    layout.unworked = [at for at, result in formulas.items() if stand_ins or result is None]


def _scan_ods(archive: zipfile.ZipFile, sheet: str, layout: Layout) -> None:
    inside = untyped = False
    top, bottom, column = 0, -1, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal inside, untyped, top, bottom, column
        get = attributes.get
        if tag == "table:table":
            inside = get("table:name") == sheet
        elif inside and tag == "table:table-row":
            top, column = bottom + 1, 0
            bottom += int(get("table:number-rows-repeated", 1))
            if get("table:visibility", "visible") != "visible":
                layout.hidden.append((top, bottom))
        elif inside and tag in ("table:table-cell", "table:covered-table-cell"):
            down = int(get("table:number-rows-spanned", 1)) - 1
            across = int(get("table:number-columns-spanned", 1)) - 1
            if down or across:
                layout.merged.append((top, bottom + down, column, column + across))
            if untyped := "table:formula" in attributes and not get("office:value-type"):
                layout.unworked.append((top, column))
            column += int(get("table:number-columns-repeated", 1))
        elif inside and tag == "text:p" and untyped:  # the result is an empty text
            layout.unworked.pop()
            untyped = False

    _parse(archive, "content.xml", _ODS_SIGNS, start)


def _local(attributes: dict[str, str]) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in attributes.items()}


def _parse(
    archive: zipfile.ZipFile,
    part: str,
    signs: tuple[bytes, ...],
    start: Callable[[str, dict[str, str]], None],
    text: Callable[[str], None] | None = None,
) -> None:
    with archive.open(part) as file:
        if _holds_any(file, signs):
            file.seek(0)
            parser = expat.ParserCreate()
            parser.StartElementHandler, parser.CharacterDataHandler = start, text
            parser.buffer_text = True
            parser.ParseFile(file)


def _holds_any(file: IO[bytes], signs: tuple[bytes, ...]) -> bool:
    overlap = b""
    while block := file.read(1 << 20):
        block = overlap + block
        if any(re.search(sign, block) for sign in signs):
            return True
        overlap = block[-20:]
    return False
