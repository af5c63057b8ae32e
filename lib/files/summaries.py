"""Rows at the foot of a table that sum it up, and would pass for subjects.

Those that plainly do are left out of a text file or a worksheet, before its columns have
their types. Those that only may are named in a warning, wherever the table came from.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.messages import count, listing, warn
from .cells import looks_numeric
from .grid import Header
from .own import was_assigned
from .tables import as_text

TAIL = 10  # the rows that are searched
_REMARK = r"( ?\(.*\))?[.:]?"
SUMMARY = re.compile(r"((grand |sub)?totals?|sum|average|mean|median)( ?\(.*\))?:?", re.I)
# These name a statistic, perhaps in a phrase such as "Class average".
_STATISTIC = re.compile(
    r"(\w+ ){0,2}((sub-?)?totals?|average|mean|median|minimum|maximum|variance|avg|std|stdev"
    r"|st(andar)?d?\.? ?(dev(iation)?|err(or)?)|quartile|percentile|overall|summe|gesamt\w*"
    r"|mittelwert|durchschnitt|moyenne|promedio|totale|totaal|gemiddelde)"
    rf"( \w+){{0,2}}{_REMARK}",
    re.I,
)
# These may also be a person, a state or a group.
_SHORT = re.compile(
    rf"(s\.?[de]|sem|min|max|n|count|sum|mode|range|var|iqr|all|\d\d%){_REMARK}", re.I
)
_ABOVE = 50  # the rows that show what a column usually holds


def count_subjects(
    rows: int,
    tail: Sequence[Mapping[Any, Any]],
    header: Header,
    occurrences: Callable[[int, str], int],
    path: Path,
) -> int:
    """Leave out a closing row such as Total, and any other statistics or notes below it.

    `tail` has the last of the `rows` below the header, with their cells by position.
    `occurrences` counts a label at a position in all of them.
    """
    left_out, first = 0, ""
    for depth, row in enumerate(reversed(tail), 1):
        (position, cell), *others = ((j, cell) for j, cell in row.items() if cell != "")
        label, named = str(cell), {name: row.get(j) for j, name in header.names.items()}
        if was_assigned(named) and "median" not in label.lower():
            break
        if _names_a_statistic(label) and occurrences(position, label) == 1:
            if SUMMARY.fullmatch(label):
                left_out, first = depth, label
        elif others or looks_numeric(cell):
            break
    if left_out:
        warn(
            f"Left out the last {count(left_out, 'row')} of {path.name}, from {first!r} on, "
            "as a summary. If that is a subject, move the row up."
        )
    if rows == left_out:
        raise ValueError(f"{path.name} has column names but no rows below them.")
    return rows - left_out


def warn_of_a_summary(table: pd.DataFrame, fate: str) -> None:
    """Warn of closing rows that may be a summary. Their `fate` is a word such as "read"."""
    if not (suspect := _labelled_rows(table) or _unlabelled_row(table)):
        return
    depth, sign = suspect
    if all(map(was_assigned, _as_texts(table.tail(depth)))):
        return
    rows = "That row was" if depth == 1 else f"The last {depth} rows were"
    warn(
        f"The table may end with a summary, since {sign}. {rows} {fate} like the rest. If it "
        f"is a summary, remove it with table = table.head(-{depth}). If it is a subject, move "
        "it up, so that nobody takes it for one."
    )


def _names_a_statistic(label: str) -> bool:
    return any(words.fullmatch(label) for words in (SUMMARY, _STATISTIC, _SHORT))


def _as_texts(rows: pd.DataFrame) -> list[dict[Any, str]]:
    return [dict(zip(rows, map(as_text, row), strict=True)) for row in rows.to_numpy(object)]


def _labelled_rows(table: pd.DataFrame) -> tuple[int, str] | None:
    """Return how many closing rows are statistics by their labels, or notes below those."""
    labels: list[str] = []
    depth, sure = 0, False
    for back, row in enumerate(table.tail(TAIL).to_numpy(object)[::-1], 1):
        filled = {j: text for j, cell in enumerate(row) if (text := as_text(cell).strip())}
        # A label comes first, or after a row's number.
        j, label = next(((j, t) for j, t in filled.items() if not looks_numeric(t)), (0, ""))
        if _names_a_statistic(label) and _occurrences(table.iloc[:, j], label) == 1:
            leads = j == min(filled)
            stands_out = _follows_codes(table.iloc[:-back, j])
            if not (leads or stands_out):
                break
            plain = SUMMARY.fullmatch(label) or _STATISTIC.fullmatch(label)
            sure = sure or stands_out or bool(plain or labels)
            labels, depth = [label, *labels], back
        elif len(filled) > 1 or (filled and not label) or table.shape[1] == 1:
            break
    if not sure:
        return None
    which = "the last row starts" if depth == 1 else "rows at its foot start"
    return depth, f"{which} with {listing(labels)}"


def _occurrences(column: pd.Series, label: str) -> int:
    return sum(isinstance(cell, str) and cell.strip() == label for cell in column.tolist())


def _follows_codes(above: pd.Series) -> bool:
    """Whether the cells above have digits, as identifiers do, so that a word stands out."""
    texts = [as_text(cell).strip() for cell in above.tail(_ABOVE).tolist()]
    subjects = [text for text in texts if not _names_a_statistic(text)]
    return bool(subjects) and all(re.search(r"\d", text) for text in subjects)


def _unlabelled_row(table: pd.DataFrame) -> tuple[int, str] | None:
    """Find a last row that lacks a subject's name or code, and holds a sum or a mean."""
    if len(table) < 4 or not table.shape[1]:
        return None
    first, above = as_text(table.iat[-1, 0]).strip(), table.iloc[:-1, 0]
    nameless = not first and all(map(as_text, above.tail(_ABOVE).tolist()))
    if not (nameless or (not re.search(r"\d", first) and _follows_codes(above))):
        return None
    for name, column in table.items():
        if not _is_number(last := column.iloc[-1]):
            continue
        values = np.array([*filter(_is_number, column.iloc[:-1].tolist())], float)
        if np.unique(values).size < 3:  # a few ones among zeros could add up by chance
            continue
        digits = len(as_text(last).partition(".")[2])  # a mean is often rounded
        slack = 0.51 * 10.0**-digits if digits else 0
        for what, value in (("sum", values.sum()), ("mean", values.mean())):
            if np.isclose(float(last), value, rtol=1e-9, atol=slack):
                return 1, f"the last row's {name!r} is the {what} of those above it"
    return None


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float | np.integer | np.floating) and bool(
        -1e30 < cell < 1e30
    )
