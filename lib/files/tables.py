"""A table that is already in memory: its columns by name, and its cells as labels."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.messages import listing
from ..inputs.values import widened, without_arrow


def as_frame(table: Any) -> pd.DataFrame:
    """Return a pandas copy of a table, in which an index of identifiers is a column."""
    if hasattr(table, "get_columns"):  # Polars, whose own to_pandas needs pyarrow
        return pd.DataFrame({c.name: _from_polars(c) for c in table.get_columns()})
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            f"table must be a pandas or Polars DataFrame; got a {type(table).__name__}."
        )
    index = table.index
    numbering = index.names == [None] and index.dtype.kind in "iu"
    if numbering or all(name in table.columns for name in index.names):
        return table.copy()
    return table.reset_index(allow_duplicates=True)


def _from_polars(column: Any) -> Any:
    if column.dtype.is_float():
        return column.to_numpy()
    if column.dtype.is_integer() and column.null_count():  # floats would round long ones
        return pd.array(column.to_list())
    return pd.Series(column.to_list())


def get_column(table: pd.DataFrame, name: str) -> pd.Series:
    """Find a column by its name, regardless of case, spaces and underscores.

    Args:
        table: A pandas DataFrame.
        name: The column's name. If none matches, or several do, an error lists the choices.

    Returns:
        The column, as a Series.

    In the book:
        The chapter "Your own data".

    Example:
        >>> import pandas as pd
        >>> from lib import get_column
        >>> get_column(pd.DataFrame({"Test Score": [61, 70]}), "test_score").tolist()
        [61, 70]
    """
    column = table[match_name(table.columns, name)]
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"Several columns are called {name!r}. Rename all but one.")
    return column


def one_column(table: pd.DataFrame, name: Any, role: str) -> pd.Series:
    if _is_several(table, name):
        raise ValueError(f"{role} must be the name of one column; got a {type(name).__name__}.")
    return without_arrow(get_column(table, name))


def some_columns(table: pd.DataFrame, names: Any, role: str) -> list[pd.Series]:
    """Return the columns with one name or with several. None names none."""
    if _is_several(table, names) and not isinstance(names, pd.DataFrame):
        return [one_column(table, name, f"Each of {role}") for name in names]
    return [] if names is None else [one_column(table, names, role)]


def _is_several(table: pd.DataFrame, name: Any) -> bool:
    """Whether this is a list of names. A column's own name may be a tuple."""
    if isinstance(name, tuple) and name in table.columns.tolist():
        return False
    return pd.api.types.is_list_like(name)


def name_key(name: object) -> str:
    return re.sub(r"[\s_]+", "", str(name)).casefold()


def matching_names(names: Iterable[Any], wanted: str) -> list[Any]:
    return [name for name in names if name_key(name) == name_key(wanted)]


def match_name(names: Collection[Any] | pd.Index, wanted: str) -> Any:
    matches = [wanted] if wanted in names else matching_names(names, wanted)
    if len(matches) > 1:
        raise ValueError(f"{wanted!r} could be any of {listing(matches)}. Spell one exactly.")
    if not matches:
        raise ValueError(f"There is no column {wanted!r}. The table has {listing(names, 200)}.")
    return matches[0]


def as_text(cell: Any) -> str:
    """Write a cell as a person would: 7.0 is "7", and a missing value is empty."""
    if isinstance(cell, str):
        return cell
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).removesuffix(" 00:00:00")


def as_label(cell: Any) -> str:
    """Write a cell as text that is trimmed, and has its accents composed."""
    return unicodedata.normalize("NFC", as_text(cell).strip())


def labels(column: pd.Series) -> list[str]:
    """Return each cell as text that does not depend on how a program stored it."""
    if column.dtype in (np.int64, np.float64):  # spell each value once
        codes, values = pd.factorize(column, use_na_sentinel=False)
        return np.array([*map(as_text, values.tolist())], object)[codes].tolist()
    return list(map(as_label, widened(column).tolist()))
