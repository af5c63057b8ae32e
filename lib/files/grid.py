"""From a grid of cells to named columns: the header, and any rows of labels below it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..inputs import checks
from ..inputs.marks import NO_NAME, NO_NUMBER
from ..inputs.messages import warn
from . import cells
from .tables import name_key

_HEAD = 50  # the rows that are searched for a header
BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\ufeff\x1a"
_LABEL_ROWS = 3  # the most that are looked for below the header
# A unit in brackets, a question, Qualtrics's {"ImportId": ...}, or SurveyMonkey's second row.
_LABEL = re.compile(r"[(\[].*[)\]]|.* .*\?|\{.*\}|(Open-Ended )?Response", re.S)
_YEAR = re.compile(r"\b(19|20)\d\d\b")


class Header(NamedTuple):
    row: int
    names: dict[int, Any]  # by position, where there is one
    shifted: bool = False  # whether it lacks a first cell, above the rows' names


def trim(cell: str) -> str:
    """Strip a text file's cell, and undo what guards a formula or stands for a line break."""
    cell = cell.strip(BLANKS).replace("\r", "\n")
    return cell[1:] if cell[:1] == "'" and cells.FORMULA.match(cell) else cell


def trimmed(column: pd.Series) -> pd.Series:
    """Trim a whole column, which pandas can do for nearly every cell."""
    column = column.str.strip(BLANKS)
    rare = column.str.contains("^'|\r")
    return column.mask(rare, column[rare].map(trim)) if rare.any() else column


def without_empty(grid: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows and columns that hold nothing."""
    holds = grid.to_numpy() != ""
    return grid.loc[holds.any(axis=1), holds.any(axis=0)]


def stated_row(header_row: int | None) -> int | None:
    return None if header_row is None else checks.whole(header_row, "header_row", 1) - 1


def find_header(grid: pd.DataFrame, stated: int | None, path: Path) -> Header:
    if grid.empty:
        raise ValueError(f"{path.name} is empty.")
    if stated is not None and stated not in grid.index:
        raise ValueError(f"header_row is {stated + 1}, but that row is empty.")
    top = _fullest_names(grid.head(_HEAD), path) if stated is None else stated
    below = grid.iloc[grid.index.searchsorted(top, "right") :].head(_LABEL_ROWS + 5)
    names: dict[Any, Any] = grid.loc[top].to_dict()
    _warn_of_labels(below, names.values(), path)
    return Header(top, {j: name for j, name in names.items() if name != ""})


def column_names(header: Header, used: Iterable[Any], path: Path) -> dict[str, int]:
    """Give a name of its own to each position that has a name or holds something."""
    positions, seen = {}, Counter[str]()
    for position in sorted({*header.names, *used}):
        name = " ".join(str(header.names.get(position, "")).split())
        seen[name := name or f"Unnamed {position + 1}"] += 1
        unique = name if seen[name] == 1 else f"{name} ({seen[name]})"
        while unique in positions:
            unique += "'"
        if unique != name:
            warn(f"{path.name} has another column {name!r}, which is now {unique!r}.")
        positions[unique] = position
    return positions


def above_row_names(
    grid: pd.DataFrame,
    stated: int | None,
    path: Path,
    delimiter: str,
    widths: Mapping[int, int],
    quoted: Sequence[bool],
    starts: Iterable[tuple[int, int, str]],
) -> Header | None:
    """Find a header as R's write.table leaves it: one cell shorter than every row.

    `widths` counts each row's cells, and `quoted` says which lines start with a quote.
    These cover the top of the file. `starts` has every row's number, width and first cell.
    """
    width = widths[max(widths)] if widths else 0
    others = [row for row in widths if widths[row] != width]
    if not others or widths[top := others[-1]] != width - 1 or stated not in (None, top):
        return None
    header, body = grid.loc[top].iloc[:-1], grid[grid.index > top]
    if grid.columns.tolist() != list(range(width)) or (header == "").any():
        return None
    as_in_r, numbered = all(quoted[top : top + 2]), body[0].iloc[0] == "1"
    if stated is None:
        # A title may be one cell shorter too, but then names come next. So may a short row.
        titled = _are_names(body.iloc[0]) and not (as_in_r and delimiter == " ")
        full_above = any(widths[row] >= width for row in widths if row < top)
        if titled or full_above or not _are_names(header):
            return None
    names = [trim(first) if n == width else "" for row, n, first in starts if row > top]
    if "" in names or len(set(names)) < len(names):
        return None
    if not (as_in_r or delimiter not in ", " or (numbered and delimiter == " ")):
        warn(
            f"Every row of {path.name} has one more cell than the header, so the first was "
            "taken as the row's name, as R writes it. If that is wrong, look for an unquoted "
            "delimiter, such as a decimal comma."
        )
    return Header(top, dict(enumerate(header, 1)), shifted=True)


def _warn_of_labels(below: pd.DataFrame, names: Iterable[Any], path: Path) -> None:
    """Warn of rows without numbers, such as "(kg), %" or a survey's, that top the data."""
    numeric = below.map(cells.looks_numeric)
    wordy = min(int((~numeric.any(axis=1)).cummin().sum()), _LABEL_ROWS, len(below) - 1)
    if wordy < 1 or below.shape[1] < 2:
        return
    numbers = (numeric | below.isin(NO_NUMBER)).iloc[wordy:].all() & numeric.any()
    labelled = [i for i in range(wordy) if _are_labels(below.iloc[i], numbers, names)]
    if not labelled:
        return
    first, last = below.index[[0, labelled[-1]]] + 1
    which = (
        f"Row {first} of {path.name} looks like units or labels, but was"
        if first == last
        else f"Rows {first} to {last} of {path.name} look like units or labels, but were"
    )
    warn(
        f"{which} kept as data, which may turn columns of numbers into text. Delete from the "
        "file any row that is not a subject, and read it again."
    )


def _are_labels(row: pd.Series, numbers: pd.Series, names: Iterable[Any]) -> bool:
    """`numbers` says which columns hold numbers further down."""
    words = [str(cell) for cell in row[numbers] if cell not in NO_NUMBER]
    if len(words) > 1 or any(map(_LABEL.fullmatch, words)):
        return True
    texts = list(map(str, row))
    echoes = sum(
        t != "" and name_key(t) == name_key(n) for t, n in zip(texts, names, strict=True)
    )
    if echoes > (0 if words else 1) or all(text.startswith('{"ImportId"') for text in texts):
        return True
    return bool(numbers.any()) and all(text in ("", "-", "–", "—") for text in texts)


def _is_name(cell: Any) -> bool:
    return bool(_YEAR.fullmatch(cells.plain_digits(str(cell)))) or not cells.looks_numeric(cell)


def _are_names(row: Iterable[Any]) -> bool:
    return all(_is_name(cell) and cell not in NO_NAME for cell in row)


def _fullest_names(top_rows: pd.DataFrame, path: Path) -> int:
    """Return the first of the fullest rows of names. Only sparser rows may be above it."""
    filled = (top_rows != "").sum(axis=1)
    numeric = top_rows.map(cells.looks_numeric)
    no_data = ~top_rows.isin(NO_NAME) & top_rows.map(_is_name)
    named = no_data.all(axis=1) & (numeric.sum(axis=1) < filled)
    # Names end where the data begin: at the first nearly full row that is not names.
    data_began = (~named & (filled >= max(filled.max() - 1, min(filled.max(), 3)))).cummax()
    candidates = filled[named & ~data_began & (filled >= filled.max() / 2)]
    if candidates.empty and not numeric.iloc[0].all():  # questions １, ２ and ３ beside an id
        first = top_rows.iloc[0]
        if filled.iloc[0] == filled.max() and not any(map(_is_plain_data, first)):
            return _warn_of_a_guess(int(filled.index[0]), path)
    if candidates.empty:
        raise ValueError(
            f"No row at the top of {path.name} looks like column names. Add such a row, or "
            "say which it is with header_row= (counting from 1)."
        )
    top, *rivals = map(int, candidates.index[candidates == candidates.max()])
    doubtful = bool(rivals and numeric.any(axis=None))
    if doubtful:  # a title as full as the header shows by a year, or a gap below it
        dated = any(_YEAR.search(str(cell)) for cell in top_rows.loc[top])
        if dated or rivals[0] > top + 1 or filled.max() == 1:
            top = rivals[-1]
    unsure = filled.max() > 1 and (doubtful or (filled[filled.index < top] > 1).any())
    return _warn_of_a_guess(top, path) if unsure else top


def _is_plain_data(cell: Any) -> bool:
    return cell in NO_NAME or (
        not _is_name(cell) and cells.plain_digits(str(cell)) == str(cell)
    )


def _warn_of_a_guess(row: int, path: Path) -> int:
    warn(
        f"Took row {row + 1} of {path.name} as the column names, and nothing above it as "
        "data. If that is wrong, pass header_row=."
    )
    return row
