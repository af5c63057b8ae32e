"""Stata, SPSS and Parquet files, whose columns already have names and types."""

import importlib
import json
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd

from ..inputs import labels
from ..inputs.values import widened
from . import limits
from .cells import verbatim
from .missing import Missing
from .parquet_size import check_parquet
from .tables import as_frame

_STATA_ERRORS = (ValueError, struct.error, OSError, KeyError, StopIteration, OverflowError)
_SHORT_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32)]


def read_typed(path: Path, kind: str, missing: Missing) -> pd.DataFrame:
    table, attrs = READERS[kind](path)
    table.attrs = attrs
    marks = missing.by_column(table.columns)
    for name, column in table.items():
        named = labels.value_labels(column) if missing.named else {}
        column = widened(column)
        if name not in marks:
            table[name] = verbatim(column.astype(object))
            continue
        if column.dtype in _SHORT_INTEGERS:  # a byte would overflow at 127
            column = column.astype("int64")
        if column.dtype == object:
            column = _from_objects(column)
        table[name] = missing.in_typed(name, column, marks[name], named)
    return table


def _from_objects(column: pd.Series) -> pd.Series:
    """Make floats of decimals, and of whole numbers with gaps, unless digits would be lost."""
    present = column.dropna()
    if present.empty or not all(type(cell) in (int, Decimal) for cell in present):
        return column
    if present.abs().max() >= 2**53:
        return verbatim(column)
    return present.astype(float).reindex(column.index)


def _stata(path: Path) -> tuple[pd.DataFrame, dict[Any, Any]]:
    size = path.stat().st_size
    with warnings.catch_warnings(action="ignore"), _stata_reader(path) as reader:
        # pandas has no public way to the size, or to the set of labels that a column uses.
        names, rows, types = list(reader.variable_labels()), reader._nobs, reader._typlist
        uses = dict(zip(names, reader._lbllist, strict=True))
        if rows * len(names) > size:
            raise ValueError(f"it claims {rows:,} rows, which it is too short to hold.")
    needed = limits.NUMBER * rows * len(names) + size
    limits.check_table(path, rows, len(names), needed)
    # A long string is stored once, however many rows hold it.
    if long := [name for name, kind in zip(names, types, strict=True) if kind == "Q"]:
        limits.check_table(path, rows, len(names), needed + 2 * _long_text(path, long, rows))
    with _stata_reader(path) as reader:
        table = reader.read()
        with warnings.catch_warnings(action="ignore", category=UnicodeWarning):
            return table, labels.as_attrs(reader.value_labels(), uses)


def _long_text(path: Path, columns: list[str], rows: int) -> int:
    """Count the characters in these columns, in as many rows at a time as is sure to fit."""
    total, done, step = 0, 0, 1
    with _stata_reader(path) as reader:
        while done < rows and total < limits.free_memory():
            total += sum(map(len, reader.read(step, columns=columns).to_numpy().flat))
            longest = max(map(len, reader.GSO.values()), default=0)
            done, step = done + step, 1 + 10**8 // (len(columns) * (longest + 100))
    return total


@contextmanager
def _stata_reader(path: Path) -> Iterator[Any]:
    try:
        with pd.read_stata(path, convert_categoricals=False, iterator=True) as reader:
            yield reader
    except _STATA_ERRORS as error:
        raise _unreadable(path, "a Stata file", error) from None


def _spss(path: Path) -> tuple[pd.DataFrame, dict[Any, Any]]:
    pyreadstat = _optional("pyreadstat", path, "an SPSS file")
    try:
        about = pyreadstat.read_sav(str(path), metadataonly=True)[1]
        size, columns = _spss_size(path), about.number_columns
        # A cell takes a byte or more, and a header need not say how many rows there are.
        rows = about.number_rows or size // max(columns, 1)
        text = min(rows * sum(about.variable_storage_width.values()), size)
        limits.check_table(path, rows, columns, limits.NUMBER * rows * columns + text)
        table, about = pyreadstat.read_sav(str(path), dates_as_pandas_datetime=True)
    except Exception as error:  # older versions do not export their errors' classes
        if not type(error).__name__.endswith(("eadstatError", "DecodeError")):
            raise
        raise _unreadable(path, "an SPSS file", error) from None
    if table.empty:  # older versions find no rows unless the header counts them
        with path.open("rb") as file:
            if file.read(84).endswith(b"\xff" * 4):
                raise ValueError(
                    f"{path.name} does not say how many rows it has, and none was found. "
                    "Upgrade pyreadstat, or save the file again in SPSS."
                )
    return table, labels.as_attrs(about.value_labels, about.variable_to_label)


def _spss_size(path: Path) -> int:
    """Return the size when unpacked. A .zsav ends with the place and size of its last block."""
    with path.open("rb") as file:
        if file.read(4) != b"$FL3":
            return path.stat().st_size
        file.seek(-24, 2)
        start, _, length, _ = struct.unpack("<QQII", file.read())
    return int(start + length)


def _parquet(path: Path) -> tuple[pd.DataFrame, dict[Any, Any]]:
    pyarrow = _optional("pyarrow", path, "a Parquet file")
    parquet = _optional("pyarrow.parquet", path, "a Parquet file")
    try:
        with parquet.ParquetFile(path) as file:
            check_parquet(path, file.metadata)
            stored = file.read()
            about = (stored.schema.metadata or {}).get(b"PANDAS_ATTRS", b"{}")
            table = stored.to_pandas(integer_object_nulls=True)
            del stored
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError) as error:
        raise _unreadable(path, "a Parquet file", error) from None
    return as_frame(table).reset_index(drop=True), table.attrs or json.loads(about)


def _unreadable(path: Path, what: str, error: Exception) -> ValueError:
    return ValueError(f"{path.name} could not be read as {what}: {error}")


def _optional(module: str, path: Path, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(
            f"{path.name} is {what}. Reading it needs {module.partition('.')[0]}, which comes "
            "with the extra tiebreaker-book[formats]. Install either one, or save the table "
            "as CSV."
        ) from None


READERS = {"stata": _stata, "spss": _spss, "parquet": _parquet}
