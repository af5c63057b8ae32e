"""Text whose columns are set apart by spaces, which names and numbers may also hold."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..inputs.marks import NO_NAME
from ..inputs.messages import warn
from . import limits
from .cells import looks_numeric, shaped
from .splitting import split

_QUOTED = re.compile(r'"[^"]*"')


def splits_at_spaces(lines: list[str], path: Path) -> bool:
    """Whether the lines are names above columns, one of them numbers, split at spaces."""
    lines = [line.strip() for line in lines if line.strip()]
    if not lines:
        return False
    if re.fullmatch(r'"[^"]*"( +"[^"]*")+', lines[0]):  # as R writes names
        return True
    rows = [_cells(line) for line in lines]
    top = _header(rows)
    if top is None or re.search(r"[\t;|,]", _QUOTED.sub("", lines[top])):
        return False
    header, body, below = rows[top], rows[top + 1 :], lines[top + 1 :]
    widths = {len(row) for row in body}
    quoted = all(re.match(r'"[^"]*" ', line) for line in below)
    numbered = all(row[0] == str(i) for i, row in enumerate(body, 1))
    if all(looks_numeric(line) or line in NO_NAME for line in below):  # 1 234
        whole, doubtful = True, len(header) > 1 and widths == {len(header)}
    elif len(header) == 1:  # one column, unless R put the rows' names before it
        whole, doubtful = not (quoted or (numbered and _values_follow(body))), False
    elif min(widths) > len(header):  # 5 Jan 2020, or the rows' names again
        spread = any("  " in line for line in below)
        whole = doubtful = not (quoted or numbered or spread or _values_follow(body))
    else:  # School 12
        alike = len(body) > 1 and len({row[0] for row in body}) == 1
        whole = doubtful = alike and widths == {2} and not looks_numeric(body[0][0])
    if doubtful:
        warn(
            f"Read {path.name} as one column, with cells such as {below[0]!r}. If spaces set "
            'its columns apart, quote the cells that hold one, and pass delimiter=" ".'
        )
    return not whole


def aligned_cells(lines: list[str], path: Path) -> list[list[str]] | None:
    """Cut at the margins that run down the page, if cutting at every space is ragged.

    That keeps a name such as Ann Lee whole, and an empty cell in its place.
    """
    filled = [i for i, line in enumerate(lines) if line.strip()]
    sample = [lines[i].rstrip() for i in filled[:500]]
    top = _header([_cells(line.strip()) for line in sample])
    if top is None or not any("  " in line for line in sample) or '"' in sample[top]:
        return None
    start = filled[top]
    table = [lines[i].rstrip() for i in filled[top:]]
    shapes = set(
        shaped("\n".join(lines[i] for i in filled[top:]).encode()).decode().split("\n")
    )
    for strip in (str.strip, str.lstrip):  # a space at the end may come before an empty cell
        if len({len(_cells(strip(line))) for line in shapes}) == 1:
            return None
    ink = np.zeros((2, max(map(len, table))), bool)  # in the header, and in the body
    for i, line in enumerate(table):
        ink[min(i, 1), : len(line)] |= np.frombuffer(line.encode("utf-32-le"), "<u4") != 32
    spans = np.flatnonzero(np.diff(ink.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    cuts = [0]
    for (_, end), (left, right) in pairwise(spans):
        # A gap of one space is inside a cell, unless both sides have values under a name.
        named, valued = ink[0, left:right].any(), ink[1, left:right].any()
        if left - end > 1 or (named and valued and ink[1, cuts[-1] : end].any()):
            cuts.append(left)
    if len(cuts) == 1:
        return None
    limits.check_table(path, len(lines), len(cuts), limits.CELL * len(lines) * len(cuts))
    edges = list(pairwise([*cuts, None]))
    rows = [[line[a:b].strip() for a, b in edges] for line in lines[start:]]
    for column in zip(*rows[1:], strict=True):  # two columns that touch were not aligned
        if any("  " in cell for cell in column):
            return None
    return [[line.strip()] for line in lines[:start]] + rows


def _cells(line: str) -> list[str]:
    return next(split([line], " "))


def _values_follow(rows: list[list[str]]) -> bool:
    return all(looks_numeric(cell) or cell in NO_NAME for row in rows for cell in row[1:])


def _header(rows: list[list[str]]) -> int | None:
    """Return the row above the first that has numbers where most rows have them."""
    for side in (reversed, iter):  # names with spaces push the numbers along
        numeric = [{j for j, c in enumerate(side(row)) if looks_numeric(c)} for row in rows]
        gaps = [{j for j, c in enumerate(side(row)) if c in NO_NAME} for row in rows]
        votes = Counter(j for row in numeric[1:] for j in row)
        votes.update(j for row in gaps[1:] for j in row if j in votes)
        columns = {j for j, n in votes.items() if n > (len(rows) - 1) / 2}
        if not columns:
            continue
        width = Counter(map(len, rows[1:])).most_common(1)[0][0]
        for i in range(1, len(rows)):
            if columns & (numeric[i] | gaps[i]) and len(rows[i]) >= width - 1:
                return i - 1
    return None
