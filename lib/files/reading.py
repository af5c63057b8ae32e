"""A reader's own table, from a file as they saved it."""

from __future__ import annotations

import tempfile
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from ..inputs import checks
from ..inputs.messages import warn
from . import formats, limits
from .cells import Cells, convert
from .delimited import read_delimited
from .missing import Marks, Missing
from .sheets import read_sheet
from .summaries import warn_of_a_summary
from .tables import get_column as get_column  # the first release kept it here
from .typed import READERS, read_typed

# Each kind of file in words, and the options that it has a use for.
_KINDS = {
    "text": ("a text file", ("encoding", "delimiter", "decimal", "header_row")),
    "workbook": ("a workbook", ("decimal", "header_row", "sheet")),
    "stata": ("a Stata file", ()),
    "spss": ("an SPSS file", ()),
    "parquet": ("a Parquet file", ()),
}


def read_table(
    path: str | Path,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    text: str | Collection[str] = (),
    missing: Marks | Mapping[str, Marks] = (),
) -> pd.DataFrame:
    """Read a delimited text, Excel, Stata, SPSS or Parquet file, which may be compressed.

    A column becomes numbers if every cell is a number or a mark for a missing value.
    Identifiers such as 007 stay text. Labelled values in Stata and SPSS files are read as
    their codes, and the labels are kept in `attrs`, so that a labelled covariate acts as a
    category. No option is needed unless a message asks for it.

    A text file may be a fifth as large as the machine's memory. No file may be over 4 GB,
    and no table over 1,000 million cells.

    Args:
        path: The file.
        encoding: The encoding of a text file, such as "cp1250".
        delimiter: The character between the cells of a text file. `" "` is any run of spaces.
        decimal: The decimal mark, "." or ",".
        header_row: The row that holds the column names, counting from 1.
        sheet: The name of the worksheet.
        text: Columns to keep as text, exactly as typed.
        missing: Further marks for a missing value, such as -99, or marks by column, such as
            `{"gpa": 99, "age": [-1, -9]}`.

    Returns:
        A pandas DataFrame.

    In the book:
        The chapter "Your own data". The page "Files and values" says what is accepted.

    Example:
        >>> from lib import read_table
        >>> with open("scores.csv", "w") as file:
        ...     for line in ["id;score", "007;61,5", "008;n/a", "009;70,25"]:
        ...         print(line, file=file)
        >>> read_table("scores.csv")
            id  score
        0  007  61.50
        1  008    NaN
        2  009  70.25
    """
    path = Path(path).expanduser()
    formats.check_file(path)
    if decimal is not None:
        decimal = checks.choice(decimal, "decimal", (".", ","))
    marks = Missing.of(missing, text)
    with ExitStack() as stack:
        kind = formats.kind_of(path)
        if kind in formats.ARCHIVES:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            path = formats.unpack(path, kind, folder)
            kind = formats.kind_of(path)
        if kind in formats.ARCHIVES:
            raise ValueError(f"{path.name} holds another archive. Unpack the outer one first.")
        _check_options(
            path,
            kind,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            header_row=header_row,
            sheet=sheet,
        )
        try:
            if kind in READERS:
                table = read_typed(path, kind, marks)
            elif kind == "text":
                cells = read_delimited(path, encoding, delimiter, decimal, header_row, marks)
                table = _as_table(cells, marks, decimal)
            else:
                table = _as_table(read_sheet(path, sheet, header_row, marks), marks, decimal)
        except MemoryError:  # the checks rest on estimates
            raise limits.exhausted(path) from None
    warn_of_a_summary(table, "read")
    return table


def _as_table(cells: Cells, marks: Missing, decimal: str | None) -> pd.DataFrame:
    own = marks.by_column(cells.columns)
    columns = convert(cells, own, decimal)
    columns |= {name: marks.in_cells(name, columns[name], own[name]) for name in own}
    return pd.DataFrame(columns, copy=False)


def _check_options(path: Path, kind: str, **options: object) -> None:
    what, used = _KINDS[kind]
    if idle := [f"{k}=" for k, v in options.items() if v is not None and k not in used]:
        warn(f"{path.name} is {what}, so {' and '.join(idle)} had no effect.")
