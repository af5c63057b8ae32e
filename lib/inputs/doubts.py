"""Values that can be used as they stand, but that the user probably did not mean."""

import re
from collections.abc import Iterable
from itertools import product, takewhile

import numpy as np
import pandas as pd

from .checks import Floats
from .messages import Note, count, listing

# What surveys and registers enter for no value: -9, 99, -999, 9998, 99.9, 888 and the like.
_CODE = re.compile(r"-9|-?(9+[5-9](\.9+)?|([6-8])\3+)")


def code_notes(values: Floats, label: str) -> list[Note]:
    """Name any codes for a missing value that are repeated, and lie far from the rest.

    Far means further than the rest are spread, or below 0 where none of the rest is.
    """
    if not (_is_code(np.fmin.reduce(values)) or _is_code(np.fmax.reduce(values))):
        return []
    far = _far_codes(np.unique(values[~np.isnan(values)]))
    if (rows := int(np.isin(values, far).sum())) < 2:
        return []
    codes = [f"{code:.15g}" for code in far]
    return [
        Note(
            f"The {label} is {' or '.join(codes)} in {count(rows, 'row')}, and was used as a "
            "number, though it lies far from the other values. If it is a code for no value, "
            f"read the file with read_table(..., missing=[{', '.join(codes)}]), or replace it "
            "with NaN."
        )
    ]


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.15g}"))


def _far_codes(distinct: Floats) -> list[float]:
    """Return the most codes that stand apart at the two ends. A real 99 may lie next to 999."""
    low, high = (len(list(takewhile(_is_code, ends))) for ends in (distinct, distinct[::-1]))
    for i, j in sorted(product(range(low + 1), range(high + 1)), key=sum, reverse=True):
        below, rest, above = np.split(distinct, [i, distinct.size - j])
        ends = [codes for codes in (below, above) if codes.size]
        if rest.size > 1 and all(_are_far(codes, rest[0], rest[-1]) for codes in ends):
            return [*below, *above]
    return []


def _are_far(codes: Floats, low: float, high: float) -> bool:
    gap = max(low - codes.max(), codes.min() - high)
    return bool(gap > high - low or codes.max() < 0 <= low)


def alike_but_for_capitals(labels: Iterable[str]) -> list[str]:
    """Return the distinct labels that have a twin in other capitals, with twins together."""
    spellings: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        spellings.setdefault(label.casefold(), []).append(label)
    return [label for twins in spellings.values() if len(twins) > 1 for label in twins]


def capital_notes(series: pd.Series, codes: np.ndarray, label: str) -> list[Note]:
    """Name the groups, numbered by `codes`, that may be one group spelt in two ways."""
    if series.dtype.kind != "O":
        return []
    firsts = series[~pd.Index(codes).duplicated() & (codes >= 0)]
    if not (alike := alike_but_for_capitals(str(cell).strip() for cell in firsts)):
        return []
    return [
        Note(
            f"Some labels of the {label} differ only in their capitals: {listing(alike)}. They "
            "were taken for different groups. If they are one, spell them alike, as "
            "column.str.upper() does."
        )
    ]
