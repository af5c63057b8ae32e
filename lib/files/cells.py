"""The one place where a column of cells gets its type: numbers, if that loses nothing."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.marks import NO_NUMBER
from ..inputs.messages import warn
from ..inputs.values import ascii_digits, decode_treatment
from . import decimals
from .tables import as_text

# Text that a spreadsheet would run as a formula, after any apostrophes that guard it.
FORMULA = re.compile(r"'*\s*[=+\-@]")

SPACES = " '’\u00a0\u202f\u2009"


def _number(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{SPACES}]\d{{3}})+"
    lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else grouped
    digits = rf"(?:(?:\d++|{grouped}|{lakhs})(?:[{decimal}]\d*+)?|[{decimal}]\d++)"
    return rf"[-+−]?(?:{digits}(?:[eE][-+]?\d+)?|(?i:inf(?:inity)?))"


_NUMBER = {".": _number(".", ","), ",": _number(",", ".")}  # by decimal mark
_ANY_NUMBER = re.compile("|".join(_NUMBER.values()), re.ASCII)
# These search a whole column at once, with each cell after a line break.
_NOT_A_NUMBER = {k: re.compile(rf"\n(?!{v}$)", re.M | re.ASCII) for k, v in _NUMBER.items()}
# 007, a telephone number, 12E3, or more digits than a float holds, however they are written.
_IDENTIFIER = re.compile(
    r"\n(?:0\d++|\+\d{8,}+|\d++[eE]\d++|[-−]?\d{16,}+|[-+−]?\d{17,}+[.,]\d*+"
    rf"|[-+−]?\d{{1,3}}+(?:[.,{SPACES}]\d{{3}}){{5,}})$",
    re.M,
)
# A full-width comma may group full-width digits, but is never a decimal mark.
_WIDE_COMMA = re.compile("(?<=[０-９])，")
_LABEL_SEARCH = 100_000  # cells
_LONG_NUMBER = 100_000  # from here on, a number with separators may be an identifier


def plain_digits(text: str) -> str:
    return text if text.isascii() else ascii_digits(_WIDE_COMMA.sub(" ", text))


def _as_plain(numbers: str, decimal: str) -> str:
    """Write numbers, whose decimal mark is known, as Python does."""
    for character in ("," if decimal == "." else ".") + SPACES:
        numbers = numbers.replace(character, "")
    return numbers.replace("−", "-").replace(decimal, ".")


def shaped(text: bytes) -> bytes:
    """Turn every digit into 1, except a 0 that leads, as in 007, or closes, as in 1.10."""
    code = np.frombuffer(text, np.uint8)
    digit = code - np.uint8(ord("0")) < 10
    changes = digit & (code != ord("0"))
    changes[1:-1] |= digit[:-2] & digit[1:-1] & digit[2:]
    return (code - (code - np.uint8(ord("1"))) * changes).tobytes()


def looks_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return _ANY_NUMBER.fullmatch(plain_digits(cell)) is not None
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _would_merge(texts: pd.Series) -> bool:
    """Whether these are distinct labels, such as 1.1 and 1.10, that are equal as numbers."""
    first = list(map(plain_digits, texts.head(_LABEL_SEARCH).tolist()))
    dotted = len(set(first)) == len(first) and all(
        map(re.compile(r"\d+\.\d+").fullmatch, first)
    )
    return dotted and len({text.rstrip("0") for text in first}) < len(first)


@dataclass(frozen=True)
class Cells:
    """The columns of a text file or a worksheet, before they have their types.

    Attributes:
        columns: The trimmed cells. A column in `shapes` has their values instead, with any
            point or comma taken as the decimal mark.
        delimiter: A text file's.
        shapes: The distinct shapes of the numbers in such a column.
        ours: Whether `write_assignment` wrote them, so that the decimal mark is a point, and
            what may be lists or identifiers was text.
    """

    columns: dict[str, pd.Series]
    delimiter: str | None = None
    shapes: Mapping[str, pd.Series] = field(default_factory=dict)
    ours: bool = False


@dataclass(frozen=True)
class Spelling:
    """A column, with the decimal marks under which all of its text is numbers."""

    cells: pd.Series
    missing: pd.Series
    is_text: pd.Series
    joined: str = ""
    marks: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cells: pd.Series, missing_marks: Collection[Any]) -> "Spelling":
        missing = cells.isin(missing_marks)
        is_text = ~missing
        if pd.api.types.infer_dtype(cells, skipna=False) != "string":  # a worksheet's cells
            is_text &= cells.map(lambda cell: isinstance(cell, str)).astype(bool)
            if not all(map(looks_numeric, cells[~missing & ~is_text])):
                return cls(cells, missing, is_text)
        first = cells.iloc[is_text.argmax()] if is_text.any() else "1"  # often settles it
        if not looks_numeric(first) or _IDENTIFIER.match(f"\n{plain_digits(first)}"):
            return cls(cells, missing, is_text)
        joined = plain_digits("\n".join(["", *cells[is_text].tolist()]))
        marks = frozenset(k for k, stray in _NOT_A_NUMBER.items() if not stray.search(joined))
        if (
            not marks
            or joined.count("\n") != is_text.sum()  # a cell holds a line break
            or (missing.all() and not cells.isin([""]).all())  # words, and no number
            or _IDENTIFIER.search(joined)
            or _would_merge(cells[is_text])
        ):
            return cls(cells, missing, is_text)
        return cls(cells, missing, is_text, joined, marks)

    @property
    def is_ambiguous(self) -> bool:
        """Whether it holds cells such as 1,234, and none that says which number that is."""
        return len(self.marks) == 2 and ("." in self.joined or "," in self.joined)

    def values(self, decimal: str) -> pd.Series:
        values = np.full(len(self.cells), np.nan)
        values[self.is_text] = np.array(_as_plain(self.joined, decimal).split(), dtype=float)
        typed = ~self.missing & ~self.is_text
        values[typed] = self.cells[typed]
        return pd.Series(values)

    def respells(self, values: pd.Series, decimal: str, in_sheet: bool) -> bool:
        """Whether what may be identifiers, such as 100 456 789, lose their spelling as numbers.

        A worksheet says which cells are text. In a text file, an identifier shows only by
        being long, and different in every row.
        """
        if decimal in self.joined or re.search("[eEiI]", self.joined):
            return False
        if not (in_sheet or values.to_numpy().min() >= _LONG_NUMBER):
            return False
        spelt = "".join(self.cells[self.is_text].tolist())
        return bool(re.search("[^-−0-9]", spelt)) and (in_sheet or values.is_unique)

    def text(self) -> pd.Series:
        """Keep words such as NA, which may be a name, unless the column is a yes or no."""
        first = self.cells.iloc[self.missing.argmin()]  # spares a pass over most columns
        present = self.cells[~self.missing].unique() if decode_treatment([first]) else []
        first_few = [str(value) for value in present[:9]]
        if not decode_treatment(first_few):
            return _without_blanks(self.cells)
        cells = self.cells.mask(self.missing)
        if {word.lower() for word in first_few} <= {"true", "false"}:
            truth = cells.map(lambda v: str(v).lower() == "true", na_action="ignore")
            return truth.astype("boolean" if self.missing.any() else bool)
        return cells.infer_objects()


def verbatim(cells: pd.Series) -> pd.Series:
    """Return the cells as text, as they were typed. An empty one is missing."""
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        cells = pd.Series(map(as_text, cells), cells.index, object)
    return _without_blanks(cells)


def _without_blanks(cells: pd.Series) -> pd.Series:
    blank = cells == ""
    cells = cells.astype(object) if blank.all() else cells  # so that no column of gaps is text
    return (cells.mask(blank) if blank.any() else cells).infer_objects()


def convert(
    cells: Cells, missing: Mapping[str, list[str]], decimal: str | None
) -> dict[str, pd.Series]:
    """Return each column as numbers if all of it is, and otherwise as text.

    `missing` has each column's further marks. A column that is not in it stays as typed.
    """
    spellings = {
        name: Spelling.of(cells.shapes[name], ())
        if name in cells.shapes
        else Spelling.of(cells.columns[name], [*NO_NUMBER, *marks])
        for name, marks in missing.items()
    }
    witnesses = {
        name: decimals.Witness(name, next(iter(spelling.marks)), spelling.joined)
        for name, spelling in spellings.items()
        if len(spelling.marks) == 1
    }
    evidence = {} if decimal else decimals.best_witnesses(witnesses.values())
    result = {name: c if name in missing else verbatim(c) for name, c in cells.columns.items()}
    in_sheet, ours = cells.delimiter is None, cells.ours and not decimal
    delimiter = "," if ours else cells.delimiter  # our .tsv spells numbers as our .csv does
    for name, spelling in spellings.items():
        usable = spelling.marks & {decimal} if decimal else spelling.marks
        doubtful, joined = spelling.is_ambiguous and not decimal, spelling.joined
        if not usable or (doubtful and ours and in_sheet):
            result[name] = spelling.text()
            continue
        mark, parsed = max(usable), result[name] if name in cells.shapes else None
        if doubtful and not (ours and "." in joined):
            example = next(cell for cell in joined.split("\n") if "." in cell or "," in cell)
            if parsed is not None:  # the example is only a shape
                example = f"{parsed.dropna().iloc[0]:.3f}".replace(".", example[-4])
            heard = {k: witness for k, witness in evidence.items() if k == "." or not ours}
            mark = decimals.settle(name, joined, example, heard, delimiter)
        if parsed is None:
            values = spelling.values(mark)
        else:
            values = (1000 * parsed).round() if doubtful and mark not in joined else parsed
        uncoded = _without_codes(values, missing[name])
        asked = cells.ours and decimal and spelling.is_ambiguous  # for 1,234 to be a number
        respelt = not asked and spelling.respells(uncoded, mark, in_sheet)
        witness = None if decimal else witnesses.get(name)
        lists = witness and decimals.may_be_lists(witness, uncoded, evidence, delimiter)
        if ours and (respelt or lists):
            result[name] = spelling.text()
            continue
        if respelt:
            _warn_of_respelling(name, uncoded)
        if lists:
            decimals.warn_of_lists(name, evidence)
        decimals.check_labels(name, joined)
        result[name] = values if mark in joined else _narrowed(values)
    return result


def _without_codes(values: pd.Series, marks: list[str]) -> pd.Series:
    """Mask the marks that are numbers, which a column that was parsed still holds."""
    return values.mask(values.isin(pd.to_numeric(marks, errors="coerce"))) if marks else values


def _warn_of_respelling(name: str, values: pd.Series) -> None:
    warn(
        f"Column {name!r} was read as plain numbers, such as {values.max():.0f}, so it lost "
        "the separators, signs or wide digits that were typed. If it holds identifiers or "
        f"labels, pass text={name!r}, since another spelling gives another ticket."
    )


def _narrowed(values: pd.Series) -> pd.Series:
    """Return the values as integers, if they all are."""
    whole = (
        values.dtype.kind == "f" and ((values.abs() < 2**53) & (values == values.round())).all()
    )
    return values.astype(np.int64) if whole else values
