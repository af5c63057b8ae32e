"""The shapes of a text file's cells, which show the columns that pandas may parse as numbers.

Whether a column is numbers depends on its cells' shapes, not on their digits: 61.5 and 72.2
both have the shape 11.1. A million cells have only a few shapes.
"""

import io
import re
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain, repeat
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from ..inputs.marks import NO_NUMBER
from .cells import Spelling, shaped
from .grid import BLANKS, trim
from .splitting import SplitError, split
from .summaries import SUMMARY, TAIL

_BLOCK = 1 << 18  # bytes
_MOST = 2000  # shapes in a column
_MANY = " too many "  # stands for them: it is no number, and needs trimming
_PLAIN = {
    mark: re.compile(rf"-?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d\d?)?", re.ASCII)
    for mark in ".,"
}


class Outline(NamedTuple):
    rows: int
    shapes: list[set[str]]  # of each column
    only_subjects: bool  # for sure: no row may be empty, and none a total


class Plain(NamedTuple):
    """The shapes of a column of plain numbers, and its marks for a missing value."""

    numbers: pd.Series
    gaps: set[str]

    @property
    def dtype(self) -> str:
        whole = not self.gaps and all(shape.lstrip("-").isdigit() for shape in self.numbers)
        return "int64" if whole else "float64"


def survey(stream: BinaryIO, delimiter: str, width: int) -> Outline | None:
    """Return the outline, if there are lines and each is one row of that width."""
    count, shapes, last = 0, [set[str]() for _ in range(width)], deque[bytes](maxlen=TAIL)
    empty, filler, known = False, repeat(f'{BLANKS}{delimiter}"'), set[bytes]()
    while block := stream.read(_BLOCK) + stream.readline():
        rows = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        new = set(io.BytesIO(shaped(block))) - known
        if len(known) < rows:  # so that no more than a block or two is remembered
            known |= new
        distinct = list(map(bytes.decode, new))
        if (cells := _cells(distinct, delimiter, width)) is None:
            return None
        for j in range(width):
            if _MANY not in shapes[j]:
                shapes[j].update(cells[j::width])
                shapes[j] = shapes[j] if len(shapes[j]) <= _MOST else {_MANY}
        empty = empty or not all(map(str.strip, distinct, filler))
        count += rows
        last.extend(block.rsplit(b"\n", TAIL + 1)[-TAIL - 1 : -1])
    tail = chain.from_iterable(split(map(bytes.decode, last), delimiter))
    total = any(SUMMARY.fullmatch(trim(cell)) for cell in tail)
    return Outline(count, shapes, not (empty or total)) if count else None


def _cells(lines: list[str], delimiter: str, width: int) -> list[str] | None:
    """Return all the cells in one list, if each line is one row of that width."""
    cells: list[str] = []
    with suppress(SplitError):  # an open quote took in too much
        for row in split([*lines, ""], delimiter):  # a last open quote takes in the empty line
            if len(row) != width:
                return cells if not row and len(cells) == width * len(lines) else None
            cells += row
    return None


def plain_columns(
    seen: Mapping[str, set[str]], missing: Mapping[str, list[str]], decimal: str | None
) -> tuple[str, dict[str, Plain]]:
    """Return a decimal mark, and the columns that pandas can parse with it and lose nothing.

    This decides no column's type. One that is left out is only slower to read.
    """
    by_mark: dict[str, dict[str, Plain]] = {".": {}, ",": {}}
    for name, marks in missing.items():
        codes = {mark for mark in marks if re.search(r"\d", mark)}  # no shape can show these
        gaps = seen[name] & (NO_NUMBER | set(marks) - codes)
        numbers, coded = seen[name] - gaps, {shaped(code.encode()).decode() for code in codes}
        # A code that is parsed is taken out later, so it must have no say in the type.
        if numbers <= coded or not all(re.fullmatch(r"-?\d+", c) for c in numbers & coded):
            continue
        column = Plain(pd.Series(list(numbers), dtype=object), gaps)
        spelling = Spelling.of(column.numbers, ())
        for mark in spelling.marks if _values_suffice(spelling) else ():
            if all(map(_PLAIN[mark].fullmatch, numbers)):
                by_mark[mark][name] = column
    mark = decimal or max(by_mark, key=lambda mark: len(by_mark[mark]))
    return mark, by_mark[mark]


def _values_suffice(spelling: Spelling) -> bool:
    """Whether a column's values and shapes will answer all that `cells.convert` asks."""
    if spelling.is_ambiguous:  # 1.234 can still become 1234, but not beside 12 or 1.234e5
        return all(re.search(r"[.,]\d{3}$", shape) for shape in spelling.cells)
    # Nothing but their text would tell 1.10 from 1.1.
    fractions = re.findall(r"[.,](\d+)$", spelling.joined, re.M)
    padded = any(digits[1:].endswith("0") for digits in fractions)
    return not padded or len(set(map(len, fractions))) == 1
