"""The reader's own marks for a missing value, for every column or for named ones."""

import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..inputs.labels import Labels
from ..inputs.messages import warn
from .cells import verbatim
from .tables import as_text, match_name

Marks: TypeAlias = str | float | Collection[str | float]

_CODE = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]\d+)?|-?inf")


@dataclass(frozen=True)
class Missing:
    """Marks as text. Those that are numbers also match by value, as -99 does -99.0."""

    everywhere: list[str]
    named: dict[Any, list[str]]
    text: list[str]  # the columns that stay as typed, and take no mark

    @classmethod
    def of(cls, given: Marks | Mapping[str, Marks], text: str | Collection[str]) -> "Missing":
        text = [text] if isinstance(text, str) else list(text)
        if isinstance(given, Mapping):
            return cls([], {name: _marks(marks, name) for name, marks in given.items()}, text)
        return cls(_marks(given), {}, text)

    def by_column(self, names: Collection[Any] | pd.Index) -> dict[Any, list[str]]:
        """Return the marks of each column but those in `text`, which stay as typed."""
        as_typed = {match_name(names, name) for name in self.text}
        of_each = {name: self.everywhere for name in names if name not in as_typed}
        for wanted, marks in self.named.items():
            try:
                name = match_name(names, wanted)
            except ValueError as error:
                raise ValueError(f"missing= goes by the names of columns. {error}") from None
            if name in as_typed:
                raise ValueError(
                    f"Column {name!r} is in both text= and missing=, but text= keeps every "
                    "cell as typed. Take it out of one of them."
                )
            of_each[name] = [*of_each[name], *marks]
        return of_each

    def in_cells(self, name: str, column: pd.Series, marks: list[str]) -> pd.Series:
        """Mask a column of a text file or a worksheet, where a word may be a name."""
        if not marks:
            return column
        if self.named:
            return self.in_typed(name, column, marks, {})
        column = column.mask(column.isin(codes)) if (codes := _numeric_marks(marks)) else column
        if column.dtype.kind == "O" and not (kept := column[column.isin(marks)]).empty:
            warn(
                f"Column {name!r} is text, so {kept.iloc[0]!r} was kept in it. If that marks a "
                f"missing value there too, pass missing={{{name!r}: {kept.iloc[0]!r}}}."
            )
        return column

    def in_typed(
        self, name: Any, column: pd.Series, marks: list[str], labels: Labels
    ) -> pd.Series:
        """Mask a column that has its type. In a named one, a label stands for its code."""
        named, kind = bool(self.named and marks), column.dtype.kind
        if column.dtype == object and _is_nested(column):
            if named:
                raise ValueError(f"missing= cannot apply to {name!r}, whose cells are lists.")
            return column
        if not (named or kind == "O" or (marks and kind in "iuf")):
            return column
        codes = _numeric_marks(marks)
        if named:
            codes += [code for code, label in labels.items() if label.strip() in marks]
        if named and kind not in "iuf":
            texts = column.astype(object).map(lambda cell: as_text(cell).strip())
            marked = texts.isin(["", *marks, *map(as_text, codes)])
        else:
            marked = column.isin(["", *marks, *codes])
        if not marked.any():
            return column
        if kind in "iu" and column.abs().max() >= 2**53:  # floats would round these
            column = verbatim(column.astype(object))
            marked = column.isin([*marks, *map(as_text, codes)])
        return column.mask(marked).infer_objects() if named else column.mask(marked)


def _marks(given: Any, column: Any = None) -> list[str]:
    given = given.tolist() if isinstance(given, np.ndarray) and not given.ndim else given
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    marks = list(given) if several else [given]
    for mark in marks:
        usable = isinstance(mark, str | numbers.Real | Decimal | date | np.bool_)
        if not (usable or (column is None and (mark is None or mark is pd.NA))):
            where = "" if column is None else f" for column {column!r}"
            raise ValueError(
                f"missing= cannot use {mark!r}{where}. Give a number or a text, a flat list of "
                "them, or a mapping such as {'gpa': 99, 'age': [-1, -9]}."
            )
    return [(as_text(m) if isinstance(m, date) else str(m)).strip() for m in marks]


def _numeric_marks(marks: list[str]) -> list[float]:
    return [float(mark) for mark in marks if _CODE.fullmatch(mark)]


def _is_nested(column: pd.Series) -> bool:
    mixed = pd.api.types.infer_dtype(column) not in ("string", "empty")
    return mixed and any(map(pd.api.types.is_list_like, column))
