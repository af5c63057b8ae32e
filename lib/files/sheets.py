"""A worksheet as a grid of typed cells, and its numbers as the sheet shows them."""

import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Collection
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import numpy as np
import openpyxl
import pandas as pd

from ..inputs.messages import listing, warn
from . import formats, grid, limits, summaries
from .cells import Cells, looks_numeric
from .layout_search import find_layout
from .missing import Missing
from .own import starts_as_ours
from .tables import as_text, matching_names

ASSIGNMENT = "assignment"  # the sheet that `write_assignment` fills
# What calamine may take: 100 million cells between a sheet's corners, and what it unpacks.
_SPAN_MEMORY, _UNPACKED_MEMORY = 3.5e9, 40
_EARLY_DATE = re.compile(r"(0\d|1[0-8])\d\d-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d+)?)?")
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].|(.)')


def read_sheet(
    path: Path, sheet: str | None, header_row: int | None, missing: Missing
) -> Cells:
    """Return the cells below the header."""
    sheet, cells = _find_sheet(path, sheet)
    cells = grid.without_empty(cells)
    if header_row is None and starts_as_ours(cells.head(2).to_numpy().tolist()):
        header_row = cells.index[0] + 1
    header = grid.find_header(cells, grid.stated_row(header_row), path)
    layout = find_layout(path, sheet)
    layout.warn_of_formulas(header.row, path)
    below = cells[cells.index > header.row]
    tail = below.tail(summaries.TAIL).to_dict("records")
    subjects = summaries.count_subjects(
        len(below), tail, header, lambda j, label: (below[j] == label).sum(), path
    )
    body = below.head(subjects)
    layout.warn_of_hidden_rows(body, path)
    layout.warn_of_merged_cells(cells, body, path)
    positions = grid.column_names(header, body.columns[(body != "").any()], path)
    body = body[list(positions.values())].set_axis(list(positions), axis=1)
    as_typed = positions.keys() - missing.by_column(positions)
    body = _as_shown(path, sheet, body, as_typed, positions)
    columns = {name: body[name].reset_index(drop=True) for name in positions}
    return Cells(columns, ours=sheet == ASSIGNMENT)


def _find_sheet(path: Path, sheet: str | None) -> tuple[str, pd.DataFrame]:
    """Return the name of the sheet that holds the table, and its cells."""
    book = _read_book(path, sheet)
    filled = [name for name, cells in book.items() if not cells.empty]
    if sheet is None and len(filled) > 1:  # notes may have a sheet of their own
        tables = [name for name in filled if book[name].map(looks_numeric).any(axis=None)]
        if len(tables) == 1:
            filled = tables
            warn(f"Read {tables[0]!r}, the only sheet with numbers. For another, pass sheet=.")
    if len(filled) > 1:
        raise _which_sheet(path, book)
    return (filled[0], book[filled[0]]) if filled else ("", pd.DataFrame())


def _read_book(path: Path, sheet: str | None) -> dict[str, pd.DataFrame]:
    """Ask `sheet_process` for the named sheet, or for them all."""
    cap = _SPAN_MEMORY + _UNPACKED_MEMORY * formats.unpacked_size(path)
    program = Path(__file__).with_name("sheet_process.py")
    command = [sys.executable, "-P", str(program), str(path)]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            [*command, str(int(min(cap, limits.free_memory())))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        ) as process,
    ):
        assert process.stdin and process.stdout
        book, name = {}, None
        try:
            names = pickle.load(process.stdout)
            if sheet is not None:
                if not (matches := [sheet] if sheet in names else matching_names(names, sheet)):
                    raise _which_sheet(path, names)
                names = matches[:1]
            for name in names:
                pickle.dump(name, process.stdin)
                process.stdin.flush()
                book[name] = _receive(path, process.stdout)
            return book
        except (EOFError, pickle.UnpicklingError):
            process.wait()
            errors.seek(0)
            raise _failure(path, name, errors.read().decode(errors="replace")) from None
        finally:
            process.kill()


def _receive(path: Path, stream: IO[bytes]) -> pd.DataFrame:
    rows, columns, characters = pickle.load(stream)
    needed = 2 * (limits.CELL * len(rows) * len(columns) + characters)
    limits.check_table(path, len(rows), len(columns), needed)
    cells = np.empty((len(rows), len(columns)), object)
    for row in cells:
        row[:] = [c.strip(grid.BLANKS) if type(c) is str else c for c in pickle.load(stream)]
    return pd.DataFrame(cells, rows, columns, object)


def _failure(path: Path, sheet: str | None, said: str) -> ValueError:
    if said.strip() and not re.search(r"memory|capacity overflow|cell ?limit", said, re.I):
        cause = said.strip().splitlines()[-1].split(": ", 1)[-1]
        if "detect" in cause:  # all that calamine says of too large an OpenDocument sheet
            cause += ". It may be damaged, or span too many cells: the limit is 100 million."
        return ValueError(f"{path.name} could not be read as a workbook: {cause}")
    where = "A sheet" if sheet is None else f"Sheet {sheet!r}"
    return ValueError(
        f"{where} of {path.name} spans too many cells for the memory that is free, or more "
        "than the limit of 100 million. Look for a stray cell far from the table (Ctrl+End "
        "goes to it), or copy the table to a new workbook."
        + ("" if sheet is None else " If the table is on another sheet, name it with sheet=.")
    )


def _which_sheet(path: Path, names: Collection[str]) -> ValueError:
    return ValueError(f"{path.name} has the sheets {listing(names)}. Name one with sheet=.")


def _as_shown(
    path: Path,
    sheet: str,
    body: pd.DataFrame,
    as_typed: Collection[str],
    positions: dict[str, int],
) -> pd.DataFrame:
    """Mend what calamine, the fast reader, loses: number formats, and dates before 1900.

    It gives such a date as a time of day. openpyxl is slow, so it is asked only if needed.
    """
    doubtful = {}
    for name, column in body.items():
        kinds = set(map(type, column))
        if time in kinds or (name in as_typed and kinds & {int, float}):
            doubtful[str(name)] = positions[str(name)]
        if str in kinds and any(issubclass(kind, date) for kind in kinds):
            body[name] = pd.Series(map(_early_date, column), body.index, object)
    if not doubtful:
        return body
    stored = _stored_cells(path, sheet, set(body.index), set(doubtful.values()))
    for name, position in doubtful.items():
        if stored is None:
            if name in as_typed:
                warn(
                    f"Column {name!r} holds numbers, and any leading zeros that {path.name} "
                    "shows are lost. To keep them, save it as .xlsx."
                )
            continue
        cells = []
        for row, cell in body[name].items():
            value, pattern = stored.get((row, position), (None, "General"))
            if isinstance(cell, time) and isinstance(value, datetime):
                cell = value
            elif name in as_typed and type(cell) in (int, float):
                cell = _formatted(cell, pattern)
            cells.append(cell)
        body[name] = pd.Series(cells, body.index, object)
    return body


def _early_date(cell: Any) -> Any:
    """Among dates, one before 1900 has to be stored as text."""
    try:
        return datetime.fromisoformat(cell) if _EARLY_DATE.fullmatch(str(cell)) else cell
    except (TypeError, ValueError):
        return cell


def _stored_cells(
    path: Path, sheet: str, rows: set[int], positions: set[int]
) -> dict[Any, Any] | None:
    """Return the value and format at each (row, position), if this is an .xlsx file."""
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return None
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
        page = openpyxl.load_workbook(file, read_only=True, data_only=True)[sheet]
        page.reset_dimensions()  # some programs state them wrongly
        return {
            (row, position): (cells[position].value, cells[position].number_format)
            for row, cells in enumerate(page.iter_rows(max_col=max(positions) + 1))
            if row in rows
            for position in positions
            if position < len(cells)
        }


def _formatted(number: float, pattern: str | None) -> str:
    """Apply a format such as 00000, 000-00-0000, "A"000, 0.00 or 0%, dropping no digit."""
    section = (pattern or "").split(";")[0]
    parts = [
        (quoted or escaped, code) for quoted, escaped, code in _FORMAT_PART.findall(section)
    ]
    codes = "".join(code for _, code in parts)
    if "0" not in codes or re.search(r"[eE][-+]|[/?@]", codes):
        return as_text(number)
    value = abs(Decimal(f"{number:.15g}" if isinstance(number, float) else number))
    value = (value * 100 ** codes.count("%")).normalize()
    whole, _, fraction = f"{value:f}".partition(".")
    before, _, after = codes.partition(".")
    fraction = fraction.ljust(after.count("0"), "0")
    whole = whole.zfill(before.count("0"))
    places = [i for i, (_, code) in enumerate(parts) if code in ("0", "#")]
    places = places[: before.count("0") + before.count("#")] or places[:1]
    shown = [text + code.strip("0#.,") for text, code in parts]
    for place in places[:0:-1]:  # fill from the right; the first place takes what is left
        shown[place], whole = whole[-1:], whole[:-1]
    shown[places[0]] = whole
    shown[places[-1]] += f".{fraction}" if fraction else ""
    return ("-" if number < 0 else "") + "".join(shown).strip()
