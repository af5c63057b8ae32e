"""A delimited text file, from its bytes to named columns.

pandas parses every file, as a rectangle with one row to a line. A file that is not one yet,
for its empty rows or its total perhaps, is first rewritten as one.
"""

import csv
import io
from array import array
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, compress, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inputs.messages import count, warn
from . import grid, limits, shapes, summaries
from .cells import Cells
from .decoding import as_utf8
from .dialect import doubled_quotes, find_delimiter
from .formats import check_text
from .missing import Missing
from .own import our_delimiter
from .spaced import aligned_cells
from .splitting import SplitError, split

_SAMPLE = 500  # rows
_NUMBER, _TEXT = 8, 30  # the least bytes that a cell takes
# Before 3.1, pandas could misread the last digit unless asked not to.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {} if _PANDAS >= (3, 1) else {"float_precision": "round_trip"}
# Where pandas keeps text in Arrow, it reads it several times as fast if asked by that name.
_STRING = pd.Series([""]).dtype
_AS_READ = "large_string[pyarrow]" if getattr(_STRING, "storage", "") == "pyarrow" else object


class _Row(NamedTuple):
    number: int
    cells: list[str]  # up to the last that holds something
    width: int  # with the empty ones
    end: int  # in bytes
    wrapped: bool  # whether a cell has a line break

    def padded(self, width: int) -> list[str]:
        # The file has no carriage return left, so one can stand for a line break in a cell.
        cells = [c.replace("\n", "\r") for c in self.cells] if self.wrapped else self.cells
        return cells + [""] * (width - len(cells))


@dataclass(frozen=True)
class _Text:
    """Lines of cells in UTF-8, from the byte `start` on."""

    data: bytes
    delimiter: str
    start: int = 0

    @classmethod
    def of(cls, rows: Iterable[list[str]]) -> "_Text":
        with io.TextIOWrapper(copy := io.BytesIO(), "utf-8", newline="") as file:
            csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(rows)
            file.flush()
            return cls(copy.getvalue(), ",")

    def stream(self) -> io.BytesIO:
        stream = io.BytesIO(self.data)
        stream.seek(self.start)
        return stream

    def rows(self) -> Iterator[_Row]:
        """Yield the rows that hold something."""
        stream, line = self.stream(), 0
        lines: Iterable[str] = map(bytes.decode, stream)
        if self.delimiter == " ":
            lines = (f"{text.strip()}\n" for text in lines)
        # A quote that is never closed takes in the last line, which no file holds.
        reader = split(chain(lines, ["\0"]), self.delimiter)
        for number, cells in enumerate(reader):
            width, wrapped, line = len(cells), reader.line_num > line + 1, reader.line_num
            if wrapped and cells[-1].endswith("\0"):
                raise SplitError(f"a quote in row {number + 1} is never closed")
            while cells and not cells[-1].strip(grid.BLANKS):
                cells.pop()
                del cells[next(compress(range(len(cells), 0, -1), reversed(cells)), 0) :]
            if cells and cells[0] != "\0":
                yield _Row(number, cells, width, stream.tell(), wrapped)


def read_delimited(
    path: Path,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    header_row: int | None,
    missing: Missing,
) -> Cells:
    """Return the cells below the header. Columns of plain numbers are parsed already."""
    try:
        file, delimiter, ours = _load(path, encoding, delimiter)
        header_row = 1 if ours and header_row is None else header_row
        header, top = _find_header(file, delimiter, header_row, path)
        body = replace(file, start=top.end)
        if (outline := _tidy_outline(body, header)) is None:
            body, width = _squared(file, header, top.width + header.shifted, path)
            outline = shapes.survey(body.stream(), body.delimiter, width)
    except SplitError as error:
        raise ValueError(
            f"{path.name} does not split into columns: {error}. Look for an unclosed quote or "
            "an unquoted delimiter there, or pass delimiter=."
        ) from None
    assert outline is not None
    del file  # so that a rewritten file is not held twice
    filled = [j for j, seen in enumerate(outline.shapes) if any(map(grid.trim, seen))]
    positions = grid.column_names(header, filled, path)
    seen = {name: outline.shapes[j] for name, j in positions.items()}
    mark = decimal or ("." if ours else None)
    mark, plain = shapes.plain_columns(seen, missing.by_column(positions), mark)
    needed = outline.rows * sum(_NUMBER if name in plain else _TEXT for name in positions)
    limits.check_table(path, outline.rows, len(positions), needed)
    columns = _parse(body, positions, outline, plain, mark)
    numbers = {name: column.numbers for name, column in plain.items()}
    return Cells(columns, delimiter, numbers, ours)


def _load(path: Path, encoding: str | None, delimiter: str | None) -> tuple[_Text, str, bool]:
    """Return the file as ordinary CSV, the delimiter that it came with, and if it is ours."""
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise ValueError(f"delimiter must be one character; got {delimiter!r}.")
    data = as_utf8(path, encoding)
    if (ours := our_delimiter(data)) and delimiter in (None, ours):
        return _Text(data, ours), ours, True
    if b"\\" in data and b'\\"' in data:  # one byte is much quicker to look for than two
        limits.check_free(path, 4 * len(data) + 60 * data.count(b"\n"))
        data = doubled_quotes(data.decode(), delimiter or "").encode()
    lines = [line.decode() for line in islice(io.BytesIO(data), _SAMPLE)]
    limits.check_lines(path, sum(map(len, lines)))
    check_text(path, "".join(lines))
    delimiter = delimiter or find_delimiter(lines, path)
    aligned = delimiter == " " and any("  " in line for line in lines)
    if aligned and (rows := aligned_cells(data.decode().split("\n"), path)):
        return _Text.of(rows), delimiter, False
    return _Text(data, delimiter), delimiter, False


def _find_header(
    file: _Text, delimiter: str, header_row: int | None, path: Path
) -> tuple[grid.Header, _Row]:
    stated, rows = grid.stated_row(header_row), file.rows()
    head = list(islice(rows, _SAMPLE + (stated or 0)))
    if head and all(len(row.cells) < head[-1].width for row in head):
        # A trailing delimiter, or a last column that starts empty? A later row can tell.
        head += islice((row for row in rows if len(row.cells) == row.width), 1)
    width = max((len(row.cells) for row in head), default=0)
    limits.check_table(path, len(head), width, limits.CELL * len(head) * width)
    known = {row.number: row for row in head}
    padded = [list(map(grid.trim, row.padded(width))) for row in head]
    cells = grid.without_empty(pd.DataFrame(padded, list(known), dtype=object))
    widths = {row.number: row.width for row in head}
    lines = islice(file.stream(), max(known, default=0) + 2)
    quoted = [line.startswith(b'"') and file.delimiter == delimiter for line in lines]
    starts = ((row.number, row.width, row.cells[0]) for row in file.rows())
    header = grid.above_row_names(cells, stated, path, delimiter, widths, quoted, starts)
    header = header or grid.find_header(cells, stated, path)
    return header, known[header.row]


def _tidy_outline(body: _Text, header: grid.Header) -> shapes.Outline | None:
    """Survey the rows below the header, unless they must be rewritten first."""
    wrapped = body.data.count(b"\n", 0, body.start) > header.row + 1
    if wrapped or not body.delimiter.isascii() or body.delimiter.isdigit():
        return None
    outline = shapes.survey(body.stream(), body.delimiter, max(header.names) + 1)
    return outline if outline and outline.only_subjects else None


def _squared(file: _Text, header: grid.Header, widest: int, path: Path) -> tuple[_Text, int]:
    """Rewrite the subjects' rows at one width. Return them, and that width."""

    def body() -> Iterator[_Row]:
        return (row for row in file.rows() if row.number > header.row)

    def occurrences(position: int, label: str) -> int:
        if file.data.count(label.encode()) == 1:  # spares a pass over the rows
            return 1
        cells = (row.cells[position] for row in body() if position < len(row.cells))
        return sum(grid.trim(cell) == label for cell in cells)

    sizes, last, swallowed = array("q"), deque[_Row](maxlen=summaries.TAIL), False
    for row in file.rows():
        if row.wrapped and not swallowed:
            swallowed = _warn_if_swallowed(row, file.delimiter, path)
        if row.number > header.row:
            sizes.extend((row.number, len(row.cells), row.width))
            last.append(row)
    tail = [dict(enumerate(map(grid.trim, row.cells))) for row in last]
    subjects = summaries.count_subjects(len(sizes) // 3, tail, header, occurrences, path)
    numbers, used, widths = np.reshape(sizes, (-1, 3))[:subjects].T
    if used.max() > widest:
        raise ValueError(
            f"Row {numbers[used > widest][0] + 1} of {path.name} has more cells than the "
            f"header in row {header.row + 1}. Look for an unquoted delimiter, or pass "
            "delimiter= or header_row=."
        )
    if (uneven := numbers[widths != pd.Series(widths).mode().max()]).size:
        warn(
            f"{path.name} has {count(uneven.size, 'row')} with more or fewer cells than the "
            f"rest, first row {uneven[0] + 1}. Check that no value is in the wrong column."
        )
    width = max(int(used.max()), max(header.names) + 1)
    limits.check_table(path, subjects, width, _NUMBER * subjects * width + len(file.data))
    return _Text.of(row.padded(width) for row in islice(body(), subjects)), width


def _warn_if_swallowed(row: _Row, delimiter: str, path: Path) -> bool:
    for cell in row.cells:
        if "\n" in cell and cell.count(delimiter) >= row.width - 1 > 0:
            warn(
                f"A quoted cell in row {row.number + 1} of {path.name} runs over what look "
                "like other rows. If the quote is a stray one, remove it: subjects are lost."
            )
            return True
    return False


def _parse(
    body: _Text,
    positions: Mapping[str, int],
    outline: shapes.Outline,
    plain: Mapping[str, shapes.Plain],
    decimal: str,
) -> dict[str, pd.Series]:
    """Read a few rows at a time, so that the table is not held twice."""
    numbers = {positions[name]: np.empty(outline.rows, c.dtype) for name, c in plain.items()}
    types = {j: numbers[j].dtype if j in numbers else _AS_READ for j in positions.values()}
    gaps: dict[Any, Any] = {positions[name]: column.gaps for name, column in plain.items()}
    texts = defaultdict(list)
    for chunk in pd.read_csv(
        body.stream(),
        sep=body.delimiter,
        names=range(len(outline.shapes)),
        usecols=list(types),
        dtype=types,
        decimal=decimal,
        keep_default_na=False,
        na_values=gaps,
        skipinitialspace=True,
        skip_blank_lines=False,
        chunksize=max(2**19 // len(outline.shapes), 2000),
        **_EXACT,
    ):
        for j in types:
            if j in numbers:
                numbers[j][chunk.index[0] :][: len(chunk)] = chunk[j]
            else:
                texts[j].append(chunk[j].astype(_STRING))

    def column(j: int) -> pd.Series:
        if j in numbers:
            return pd.Series(numbers[j], copy=False)
        text = pd.concat(texts.pop(j), ignore_index=True)
        return grid.trimmed(text) if any(grid.trim(s) != s for s in outline.shapes[j]) else text

    return {name: column(j) for name, j in positions.items()}
