"""How a text file sets its cells apart: its delimiter, and any quotes in R's manner."""

import re
from collections import Counter
from pathlib import Path

from .cells import looks_numeric
from .spaced import splits_at_spaces
from .splitting import split

DELIMITERS = "\t;|,"  # a tie goes to the earlier, since a comma may be a decimal mark
_NO_DELIMITER = "\x1f"


def find_delimiter(lines: list[str], path: Path) -> str:
    """Return the delimiter that splits the most lines into one and the same width."""

    def agreement(delimiter: str) -> int:
        widths = Counter(len(row) for row in split(lines, delimiter) if len(row) > 1)
        return max(widths.values(), default=0)

    filled = [line.strip() for line in lines if line.strip()]
    best = max(DELIMITERS, key=agreement)
    widths = {len(row) for row in split(filled, best)}
    if (len(widths) > 1 or widths == {1}) and splits_at_spaces(filled, path):
        return " "
    if best == "," and any(map(looks_numeric, filled)):
        # One column of numbers with commas in them, under a name that has none?
        first = next(i for i, line in enumerate(filled) if looks_numeric(line))
        if first and not any("," in t and not looks_numeric(t) for t in filled[first - 1 :]):
            return _NO_DELIMITER
    return best if agreement(best) else _NO_DELIMITER


def doubled_quotes(text: str, delimiter: str) -> str:
    """Double the quotes that R escaped with a backslash, in rows that make no other sense.

    In ordinary CSV a backslash is only a character, and it may end a quoted cell.
    """
    gap = re.escape(f"{DELIMITERS} {delimiter}")
    end = rf"(?=[{gap}\n]|\Z)"
    ordinary = rf'"(?:[^"]++|"")*+"{end}'
    escaped = re.compile(rf'(?>"(?:\\"|[^"])*"{end})')

    def row(cell: str) -> str:
        return rf'(?:[^"\n]++|(?<![^{gap}\n]){cell})*+(?:\n|\Z)'

    def mend_cell(cell: re.Match[str]) -> str:
        return '"' + cell[0][1:-1].replace('\\"', '""') + '"'

    def mend_row(match: re.Match[str]) -> str:
        return escaped.sub(mend_cell, match[0]) if match[1] else match[0]

    return re.sub(rf"{row(ordinary)}|({row(escaped.pattern)})|.*\n?", mend_row, text)
