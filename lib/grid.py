"""From a grid of cells to named columns: the header, and the rows that are not data."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from . import cells, checks
from .messages import count, warn

_HEADER_SEARCH = 50  # rows


def tidy(grid: pd.DataFrame, delimited: bool) -> pd.DataFrame:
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


def named_columns(
    grid: pd.DataFrame, path: Path, header_row: int | None, widths: list[int]
) -> dict[str, pd.Series]:
    """Split a tidy grid into columns. `widths` counts the cells in a text file's first rows."""
    if grid.empty:
        raise ValueError(f"{path.name} is empty.")
    if header_row is None:
        top = _find_header(grid.head(_HEADER_SEARCH), path)
    else:
        top = checks.whole(header_row, "header_row", 1) - 1
        if top not in grid.index:
            raise ValueError(f"header_row is {header_row}, but that row is empty.")
    body = _without_total(grid[grid.index > top], path)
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


def _without_total(body: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Leave out a spreadsheet's closing row of sums, which would pass for a subject."""
    label = next((cell for cell in body.tail(1).to_numpy().flat if cell != ""), "")
    if not re.fullmatch(r"(grand )?totals?:?|average:?", str(label), re.I):
        return body
    warn(f"Left out row {body.index[-1] + 1} of {path.name}: {label!r} is not a subject.")
    return body.iloc[:-1]
