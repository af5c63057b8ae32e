"""A reader's own table, from a file as they saved it."""

import re
import struct
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from python_calamine import CalamineError

from . import cells, checks
from .delimited import read_grid
from .messages import count, listing, warn

MAX_BYTES = 4 * 10**9
_HEADER_SEARCH = 50  # rows


def read_table(
    path: str | Path,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    text: str | Collection[str] = (),
    missing: str | float | Collection[str | float] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel or Stata file of up to 4 GB.

    A column becomes numbers if every cell is a number or a mark for a missing value.
    Identifiers such as 007 stay text. Stata's labelled values are read as their codes.
    No option is needed unless a message asks for it.

    Args:
        path: The file.
        encoding: The encoding of a text file, such as "cp1250".
        delimiter: The character between the cells of a text file.
        decimal: The decimal mark, "." or ",".
        header_row: The row that holds the column names, counting from 1.
        sheet: The name of the worksheet.
        text: Columns to keep exactly as typed.
        missing: Further marks for a missing value, such as -99.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise ValueError(f"There is no file at {path.resolve()}.")
    if decimal is not None:
        checks.choice(decimal, "decimal", (".", ","))
    extra_marks = [missing] if isinstance(missing, str | int | float) else list(missing)
    _check_size(path, path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(11)
    if start == b"<stata_dta>" or path.suffix.lower() == ".dta":
        return _read_stata(path, extra_marks)
    widths: list[int] = []
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = _read_sheet(path, sheet)
    else:
        grid, delimiter, widths = read_grid(path, encoding, delimiter)
    columns = _named_columns(_tidy(grid, bool(widths)), path, header_row, widths)
    as_typed = {_match(columns, name) for name in ([text] if isinstance(text, str) else text)}
    converted = cells.convert(
        {name: column for name, column in columns.items() if name not in as_typed},
        decimal=decimal,
        delimiter=delimiter,
        missing=extra_marks,
    )
    converted |= {name: cells.verbatim(columns[name]) for name in as_typed}
    return pd.DataFrame({name: converted[name] for name in columns})


def get_column(table: pd.DataFrame, name: str) -> pd.Series:
    """Return the column called `name`, regardless of case, spaces and underscores."""
    column = table[_match(table.columns, name)]
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"Several columns are called {name!r}. Rename all but one.")
    return column


def matching_names(names: Iterable[Any], wanted: str) -> list[Any]:
    def key(name: object) -> str:
        return re.sub(r"[\s_]+", "", str(name)).casefold()

    return [name for name in names if key(name) == key(wanted)]


def _match(names: Collection[Any] | pd.Index, wanted: str) -> Any:
    found = [wanted] if wanted in names else matching_names(names, wanted)
    if len(found) > 1:
        raise ValueError(f"{wanted!r} could be any of {listing(found)}. Spell one exactly.")
    if not found:
        raise ValueError(f"There is no column {wanted!r}. The table has {listing(names, 200)}.")
    return found[0]


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{path.name} holds {size / 1e9:,.1f} GB, and the limit is {MAX_BYTES / 1e9:g} "
            "GB. Save a copy with only the columns that the study needs."
        )


def _read_stata(path: Path, missing: list[Any]) -> pd.DataFrame:
    try:
        table = pd.read_stata(path, convert_categoricals=False)
    except (ValueError, struct.error, OSError, KeyError, StopIteration) as error:
        raise ValueError(f"{path.name} could not be read as a Stata file: {error}") from None
    for name in table.select_dtypes("float32"):
        table[name] = checks.widen(table[name].to_numpy())
    for name in table.select_dtypes("integer"):  # a Stata byte would overflow at 127
        table[name] = table[name].astype("int64")
    return table.mask(table.isin(["", *missing]))


def _read_sheet(path: Path, sheet: str | None) -> pd.DataFrame:
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                _check_size(path, sum(part.file_size for part in archive.infolist()))
        with path.open("rb") as file:
            book = pd.read_excel(
                file, None, header=None, dtype=object, na_filter=False, engine="calamine"
            )
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path.name} could not be read as a workbook: {error}") from None
    filled = [name for name, grid in book.items() if not grid.empty]
    if sheet is None and len(filled) <= 1:
        return book[filled[0]] if filled else pd.DataFrame()
    found = [] if sheet is None else matching_names(book, sheet)
    if not found:
        raise ValueError(f"{path.name} has the sheets {listing(book)}. Name one with sheet=.")
    return book[sheet if sheet in book else found[0]]


def _tidy(grid: pd.DataFrame, delimited: bool) -> pd.DataFrame:
    """Trim the cells, and drop rows and columns that hold nothing."""

    def trim(cell: Any) -> Any:
        if not isinstance(cell, str):
            return "" if pd.isna(cell) else cell
        cell = cell.strip().strip("\ufeff\x1a")
        guarded = delimited and cell[:1] == "'" and cells.FORMULA.match(cell)
        return cell[1:] if guarded else cell

    trimmed = {i: list(map(trim, column.tolist())) for i, column in grid.items()}
    grid = pd.DataFrame(trimmed, dtype=object)
    filled = grid.to_numpy() != ""
    return grid.loc[filled.any(axis=1), filled.any(axis=0)]


def _named_columns(
    grid: pd.DataFrame, path: Path, header_row: int | None, widths: list[int]
) -> dict[str, pd.Series]:
    if grid.empty:
        raise ValueError(f"{path.name} is empty.")
    if header_row is None:
        top = _find_header(grid.head(_HEADER_SEARCH), path)
    else:
        top = checks.whole(header_row, "header_row", 1) - 1
        if top not in grid.index:
            raise ValueError(f"header_row is {header_row}, but that row is empty.")
    body = grid[grid.index > top]
    if body.empty:
        raise ValueError(f"{path.name} has column names but no rows below them.")
    columns, seen = {}, Counter[str]()
    for position in grid.columns:
        column = body[position]
        name = " ".join(str(grid.at[top, position]).split())
        if not name:
            rows = column.index[column != ""]
            if rows.empty:
                continue
            if top < len(widths) and int(position) >= widths[top]:
                raise ValueError(
                    f"Row {rows[0] + 1} of {path.name} has more cells than the header in row "
                    f"{top + 1}. Look for an unquoted delimiter, or pass delimiter= or "
                    "header_row=."
                )
            name = f"Unnamed {int(position) + 1}"
        seen[name] += 1
        unique = name if seen[name] == 1 else f"{name} ({seen[name]})"
        while unique in columns:
            unique += "'"
        if unique != name:
            warn(f"{path.name} has another column {name!r}, which is now {unique!r}.")
        columns[unique] = column.reset_index(drop=True)
    return columns


def _find_header(top_rows: pd.DataFrame, path: Path) -> int:
    """Return the first of the fullest rows of names. Only sparser rows may be above it."""

    def is_name(cell: Any) -> bool:
        year = re.fullmatch(r"(19|20)\d\d", str(cell))
        return bool(year) or (isinstance(cell, str) and not cells.looks_numeric(cell))

    filled = (top_rows != "").sum(axis=1)
    numeric = top_rows.map(cells.looks_numeric)
    no_data = ~top_rows.isin(cells.MISSING_MARKS - {""}) & top_rows.map(is_name)
    named = no_data.all(axis=1) & (numeric.sum(axis=1) < filled)
    # Names end where the data begin: at the first nearly full row that is not names.
    data_began = (~named & (filled >= max(filled.max() - 1, min(filled.max(), 3)))).cummax()
    candidates = filled[named & ~data_began & (filled >= filled.max() / 2)]
    if candidates.empty:
        raise ValueError(
            f"No row at the top of {path.name} looks like column names. Add such a row, or "
            "say which it is with header_row= (counting from 1)."
        )
    top = int(candidates.idxmax())
    if filled.max() == 1 and numeric.to_numpy().any():  # one column: the title looks the same
        top = int(candidates.index[-1])
    if (filled[filled.index < top] > 1).any():
        above = count(int((filled.index < top).sum()), "row")
        warn(
            f"Took row {top + 1} of {path.name} as the column names and skipped {above} "
            "above it. If that is wrong, pass header_row=."
        )
    return top
