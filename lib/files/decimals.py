"""Which mark is the decimal mark, and whether a column with one holds numbers at all."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..inputs.messages import warn

_OPTION = 'Pass decimal="." or decimal="," to say which is the decimal mark.'
# Each of these searches a whole column, with each cell after a line break. None depends on
# more than the cells' shapes, so those may stand in for the column.
_MARKED = r"\n(?=.*[.,])"
_NOT_A_PAIR = re.compile(rf"{_MARKED}(?!\d\d?[.,]\d\d?$)", re.M)
_COUNTING_PAIR = re.compile(r"\n(?:[1-9][.,]\d\d?|[1-9]\d[.,]\d\d)$", re.M)
_NOT_A_SERIAL = re.compile(rf"{_MARKED}(?!\d+([.,])\d+(?:\1\d+)+$)", re.M)
_NOT_A_LABEL = re.compile(rf"{_MARKED}(?!\d{{1,4}}[.,](?:0|[1-9]\d{{0,2}})$)", re.M)
_TENTH = re.compile(r"\d+[.,][1-9]\d*")
_TENS = re.compile(r",\d0$", re.M)
_MOST_BOXES = 20  # in one question of a survey


class Witness(NamedTuple):
    """A column that reads as numbers under one decimal mark only."""

    name: str
    mark: str
    joined: str

    @property
    def is_weak(self) -> bool:
        """Whether it may be lists such as 1,2, labels such as 1.2, or codes as 12.345.678."""
        pairs = not _NOT_A_PAIR.search(self.joined) and _COUNTING_PAIR.search(self.joined)
        return bool(pairs) or not _NOT_A_SERIAL.search(self.joined)


def settle(
    name: str, joined: str, example: str, evidence: Mapping[str, Witness], delimiter: str | None
) -> str:
    """Choose the decimal mark of a column such as 1,234, which reads either way."""
    problem = f"In column {name!r}, {example!r} could hold a decimal mark or a thousands mark."
    if set(evidence) == {"."} or (set(evidence) == {","} and delimiter != ","):
        (witness,) = evidence.values()
        mark = witness.mark
        usual = "," if delimiter == ";" else "."  # a weak witness can only confirm this
        if witness.is_weak and not (mark == usual and (usual in joined or delimiter == ",")):
            value = example.replace("," if mark == "." else ".", "").replace(",", ".")
            warn(
                f"{problem} It was read as {value}, to agree with column {witness.name!r}, "
                f"but that may hold lists or labels. {_OPTION}"
            )
        return mark
    point = "." in example
    if evidence or delimiter == ";" or not (point or delimiter == ","):
        raise ValueError(f"{problem} {_OPTION}")
    if not (point and all("." in cell for cell in joined.split("\n")[1:])):
        warn(f"{problem} It was read as {example.replace(',', '')}. {_OPTION}")
    return "."


def best_witnesses(witnesses: Iterable[Witness]) -> dict[str, Witness]:
    """Return, for each mark, the first firm witness, or failing that the last."""
    best: dict[str, Witness] = {}
    for witness in witnesses:
        if witness.mark not in best or best[witness.mark].is_weak:
            best[witness.mark] = witness
    return best


def may_be_lists(
    witness: Witness, values: pd.Series, evidence: Mapping[str, Witness], delimiter: str | None
) -> bool:
    """Whether numbers such as 1,2 may be the boxes that were ticked in a survey."""
    if witness.mark != "," or "," not in witness.joined or not witness.is_weak:
        return False
    if "." in evidence or (delimiter in (",", None) and evidence[","].is_weak):
        return True
    # Where decimal commas are usual, lists show by rising, and by some that have one item.
    first, hundredths = np.divmod(np.round(100 * values[values.abs() < 1e9].to_numpy()), 100)
    second = np.where(hundredths % 10, hundredths, hundredths / 10)
    if _TENS.search(witness.joined):  # 1,10 has the value of 1,1
        second[second == 1] = 10
    paired = second > 0
    rising = ((first < second) & (second <= _MOST_BOXES))[paired].all()
    return bool(rising and not paired.all() and (second[paired] != 5).any())  # not halves


def warn_of_lists(name: str, evidence: Mapping[str, Witness]) -> None:
    other = evidence.get(".")
    contrast = f", though column {other.name!r} has a decimal point" if other else ""
    warn(
        f"Column {name!r} was read as numbers with a decimal comma{contrast}. If a cell such "
        f"as 1,2 is a list of ticked boxes or a label, pass text={name!r}. If it is a number, "
        'pass decimal=",".'
    )


def check_labels(name: str, joined: str) -> None:
    """Warn if cells such as 1.1 and 1.10, which may be two labels, became one number."""
    if ("." not in joined and "," not in joined) or _NOT_A_LABEL.search(joined):
        return  # a cell such as 1.05 does not number the part of a whole
    seen: dict[str, str] = {}
    for cell in sorted(filter(_TENTH.fullmatch, set(joined.split("\n")))):
        if (other := seen.setdefault(cell.rstrip("0"), cell)) != cell:
            warn(
                f"In column {name!r}, {other!r} and {cell!r} were read as the same number. If "
                f"they are different labels, pass text={name!r}."
            )
            return
