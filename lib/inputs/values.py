"""One column's values in the form that its role needs: numbers, or codes for its labels."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .checks import Bools, Floats, widen
from .labels import as_words
from .marks import NO_LABEL
from .messages import count, listing

_DATE_HINT = " Convert dates to a number of days first."
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE_SPELLINGS = [
    r"\b\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}(?!\d)",  # 2020-01-31, 31.1.20
    r"^(19|20)\d\d([-/]|-?[qwm])\d\d?$|^\d\d?/\d{4}$",  # 2020-01, 2020Q1, 1/2020
    r"\b\d\d?\W*[^\W\d]\D{2,20}(19|20)\d\d\b",  # 31 janvier 2020
    rf"\b{_MONTH}[a-z]*\W+\d|^\d\d?[- ]{_MONTH}\b",  # Jan 31, 31-Jan
    r"\d{4}[年년]|\d:\d\d",
]
_DATE = re.compile("|".join(_DATE_SPELLINGS), re.I)

_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+")

# Each pair is (treated, control). A column must keep to one pair.
_CODINGS = [
    ("1", "0"),
    ("1", "-1"),
    ("true", "false"),
    ("t", "f"),
    ("yes", "no"),
    ("y", "n"),
    ("treated", "control"),
    ("treated", "untreated"),
    ("treatment", "control"),
]


def _without_marks(series: pd.Series, marks: Collection[str]) -> pd.Series:
    if series.dtype.kind != "O":
        return series
    cells = series.astype(object).map(lambda v: v.strip() if isinstance(v, str) else v)
    return cells.mask(cells.isin(marks))


def ascii_digits(text: str) -> str:
    """Write the full-width digits, points and signs of East Asian keyboards as plain ones."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def without_arrow(series: pd.Series) -> pd.Series:
    """Return an Arrow-backed column in the type that pandas would otherwise give it."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        if not isinstance(series.cat.categories.dtype, pd.ArrowDtype):
            return series
        levels = without_arrow(series.cat.categories.to_series())
        return series.cat.rename_categories(pd.Index(levels))
    if not isinstance(series.dtype, pd.ArrowDtype):
        return series
    stored: Any = series.array
    plain = stored.__arrow_array__().to_pandas(integer_object_nulls=True)  # floats would round
    plain.index, plain.name, plain.attrs = series.index, series.name, series.attrs
    return plain


def is_single_precision(series: pd.Series) -> bool:
    dtype = (plain := without_arrow(series.iloc[:1])).dtype  # one row shows the type
    if isinstance(dtype, pd.CategoricalDtype):
        dtype = plain.cat.categories.dtype
    return dtype in (np.float32, pd.Float32Dtype())


def widened(series: pd.Series) -> pd.Series:
    """Return a single-precision column as its decimals, and any other as it is."""
    if not is_single_precision(series):
        return series
    return pd.Series(widen(without_arrow(series).astype(np.float32).to_numpy()), series.index)


def _numbers(series: pd.Series, label: str) -> Floats:
    order = None
    if isinstance(series.dtype, pd.CategoricalDtype):
        order = series.cat.categories if series.cat.ordered else None
        series = pd.Series(np.asarray(widened(series)), series.index)
    series = _without_marks(series.infer_objects(), [""])
    if series.dtype.kind in "mMc" or isinstance(series.dtype, pd.PeriodDtype):
        raise ValueError(
            f"The {label} must hold real numbers, not {series.dtype} values such as "
            f"{series.iloc[0]}.{_DATE_HINT}"
        )
    if series.dtype.kind == "O":
        plain = series.map(lambda cell: ascii_digits(cell) if isinstance(cell, str) else cell)
        cells, series = series, pd.to_numeric(plain, errors="coerce")
        text = cells[series.isna() & cells.notna()]
        if order is not None and not text.empty:
            raise ValueError(
                f"The {label} is an ordered category, with the levels "
                f"{listing(map(str, order))}, but it must hold numbers. If the levels are "
                "equally far apart, number them from 1 with column.cat.codes.where("
                "column.notna()) + 1. If not, give each its own number with column.map({...})."
            )
        if not text.empty:
            # Among numbers with decimal commas, blame the cells that hold words.
            words = text[~text.astype(str).str.fullmatch(r"[-+\d.,' ]*\d")]
            text = text if words.empty else words
            raise ValueError(
                f"The {label} has text where a number belongs in {count(len(text), 'row')}"
                f", such as {text.iloc[0]!r} at index {text.index[0]}."
                + (_DATE_HINT if any(_DATE.search(str(c)) for c in text.iloc[:20]) else "")
            )
    values = widened(series).to_numpy(np.float64, na_value=np.nan)
    return _unless(np.isinf(values), f"The {label} is infinite", values, series)


def _unless(bad: Bools, problem: str, values: Floats, series: pd.Series) -> Floats:
    if bad.any():
        raise ValueError(
            f"{problem} in {count(bad.sum(), 'row')}, such as {values[bad][0]:g} at index "
            f"{series.index[bad][0]}."
        )
    return values


def _outcome(series: pd.Series, label: str) -> Floats:
    if series.dtype.kind == "O":
        codes, answers = pd.factorize(_without_marks(series, NO_LABEL))
        if {str(value).lower() for value in answers[:9]} <= {"yes", "no"}:
            is_yes = [str(value).lower() == "yes" for value in answers]
            return np.array([*is_yes, np.nan])[codes]
    return _numbers(series, label)


def _treatment(series: pd.Series, label: str) -> NDArray[np.int8]:
    if series.dtype == bool:
        return series.to_numpy(np.int8)
    codes, spellings = pd.factorize(_without_marks(series, NO_LABEL))
    arms = decode_treatment(spellings)
    if arms is None:
        raise ValueError(
            f"The coding of the {label} is unclear: found {listing(spellings.tolist())}. Use "
            "True/False, 1/0, 1/-1, yes/no or treated/control."
        )
    # The extra last entry is where a missing value's code, -1, lands.
    return np.array([*arms, -1], np.int8)[codes]


def decode_treatment(values: Iterable[object]) -> list[bool] | None:
    """Say which of the values mean "treated", or return None if that is unclear."""
    words = [ascii_digits(str(v)).lower().removeprefix("+").removesuffix(".0") for v in values]
    for treated, control in _CODINGS:
        if set(words) <= {treated, control}:
            return [word == treated for word in words]
    return None


def _clusters(series: pd.Series, label: str) -> NDArray[np.intp]:
    if series.dtype.kind == "f":
        _numbers(series, label)
    if series.dtype == object:  # 1 and "1" are one label
        series = series.map(str, na_action="ignore")
    return pd.factorize(_without_marks(series, NO_LABEL))[0]


def _weights(series: pd.Series, label: str) -> Floats:
    values = _numbers(series, label)
    return _unless(values < 0, f"The {label} is negative", values, series)


def _received(series: pd.Series, label: str) -> Floats:
    """Read a treatment, or the share who took it where a row is a cell's mean."""
    entries = series.cat.categories if isinstance(series.dtype, pd.CategoricalDtype) else series
    if entries.dtype.kind == "f" and pd.Series(entries).dropna().between(0, 1).all():
        return _numbers(series, label)
    codes = _treatment(series, label)
    return np.where(codes < 0, np.nan, codes)


def _covariate(series: pd.Series, label: str) -> NDArray[Any]:
    series = as_words(series)
    if series.dtype == object:
        series = _without_marks(series, NO_LABEL).infer_objects()
    return _clusters(series, label) if series.dtype.kind in "OSU" else _numbers(series, label)


CONVERTERS: dict[str, Callable[[pd.Series, str], Any]] = {
    "x": _numbers,
    "y": _outcome,
    "treated": _treatment,
    "cluster": _clusters,
    "strata": _clusters,
    "subgroup": _clusters,
    "weights": _weights,
    "received": _received,
    "covariate": _covariate,
}
