"""A table as a text file or a workbook, in which a spreadsheet will find what was written."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.cell.rich_text import CellRichText

from ..files.cells import FORMULA, looks_numeric
from ..files.sheets import ASSIGNMENT
from ..files.tables import as_text
from ..inputs.values import widened

_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_575, 16_384, 32_767
_INSIDE_ESCAPE = re.compile(r"(?<=_)(?=x[0-9a-fA-F]{4}_)")  # to a workbook, _x0041_ is A


def write_table(table: pd.DataFrame, path: Path, suffix: str) -> None:
    """Write `table` in the format of `suffix`, whatever the ending of `path`."""
    if suffix == ".xlsx":
        _write_workbook(table, path)
    else:
        _write_text(table, path, "," if suffix == ".csv" else "\t")


def _rows(table: pd.DataFrame) -> Iterator[Sequence[Any]]:
    yield [str(name) for name in table.columns]
    columns = [widened(column) for _, column in table.items()]
    cells = [c.tolist() if isinstance(c.dtype, pd.StringDtype) else c for c in columns]
    yield from zip(*(map(_plain, column) for column in cells), strict=True)


def _plain(cell: Any) -> Any:
    if (kind := type(cell)) is str or kind is int:  # the usual cells, quickly
        return cell
    if kind is float and not cell.is_integer():
        return None if cell != cell else cell
    if kind is not float and pd.isna(cell) is True:
        return None
    if isinstance(cell, np.datetime64 | np.timedelta64):  # whose item may be a bare count
        return str(cell)
    if isinstance(cell, np.floating):
        cell = float(str(cell))
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if not isinstance(cell, str | int | float | date | time):
        return str(cell)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return cell


def _write_text(table: pd.DataFrame, path: Path, delimiter: str) -> None:
    def spelt(cell: Any) -> Any:
        if isinstance(cell, float) and 1e-10 <= abs(cell) < 1e-4:
            # A spreadsheet would save 2.5487e-05 as 2.55E-05. Any smaller number keeps its
            # exponent, since pandas counts leading zeros among the 17 digits that it reads.
            return np.format_float_positional(cell)
        if not isinstance(cell, str):
            return cell
        if "\0" in cell:
            raise ValueError(
                f"The cell that starts {cell[:30]!r} has a NUL character, which would make "
                "the file unreadable. Remove it."
            )
        return f"'{cell}" if FORMULA.match(cell) and not looks_numeric(cell) else cell

    # The byte-order mark tells Excel that the file is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerows(map(spelt, row) for row in _rows(table))


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    if len(table) > _EXCEL_ROWS or table.shape[1] > _EXCEL_COLUMNS:
        raise ValueError(
            f"A worksheet holds {_EXCEL_ROWS:,} rows of {_EXCEL_COLUMNS:,} columns, and the "
            f"table has {len(table):,} of {table.shape[1]:,}. Save it as .csv."
        )
    rows = [[_for_excel(cell) for cell in row] for row in _rows(table)]
    book = Workbook(write_only=True)
    sheet = book.create_sheet(ASSIGNMENT)

    def stored(value: Any) -> Any:
        if isinstance(value, float) and float(f"{value:.16g}") != value:
            # openpyxl writes 16 digits of a number, and a fingerprint depends on all 17.
            cell = WriteOnlyCell(sheet, repr(value))
            cell.data_type = "n"
            return cell
        if not isinstance(value, str):
            return value
        # Some readers undo an escaped escape and some do not, but none looks across runs.
        runs = _INSIDE_ESCAPE.split(value)
        cell = WriteOnlyCell(sheet, CellRichText(runs) if len(runs) > 1 else value)
        cell.data_type, cell.number_format = "s", "@"  # or "=1+1" is saved as a formula
        return cell

    for row in rows:
        sheet.append([stored(value) for value in row])
    # If openpyxl is interrupted it leaves its file open, and Windows cannot delete that.
    book.save(content := io.BytesIO())
    path.write_bytes(content.getvalue())


def _for_excel(cell: Any) -> Any:
    """Turn into text whatever a worksheet would round, blank or refuse."""
    too_big = isinstance(cell, int) and abs(cell) >= 10**15
    infinite = isinstance(cell, float) and not np.isfinite(cell)
    if too_big or infinite or getattr(cell, "tzinfo", None):
        return str(cell)
    if isinstance(cell, date) and cell.year < 1900:  # where a worksheet's calendar starts
        return as_text(cell)
    if isinstance(cell, str) and (
        len(cell) > _EXCEL_CHARACTERS
        or ILLEGAL_CHARACTERS_RE.search(cell)
        or re.search("[\ufffe\uffff]", cell)
    ):
        raise ValueError(
            f"A worksheet cannot hold the cell that starts {cell[:30]!r}: it is too long or "
            "has a control character. Save the table as .csv."
        )
    return cell
