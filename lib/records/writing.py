"""The assignment file: the reader's table, with who was drawn for treatment."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.cell.rich_text import CellRichText

from ..files.cells import FORMULA, looks_numeric
from ..files.grid import SUMMARY
from ..files.sheets import ASSIGNMENT
from ..files.tables import as_frame, as_text, labels, matching_names, one_column, some_columns
from ..inputs import checks
from ..inputs.checks import Seed
from ..inputs.columns import check_in_range, complete_rows, widened
from ..inputs.marks import NO_LABEL, NO_NAME
from ..inputs.messages import count, listing, warn
from ..paper.design import Design, chances, check_design, is_random
from ..paper.lottery import cluster_leaders
from .record import describe_seed, record_text
from .saving import check_target, save_together

_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_575, 16_384, 32_767
_INSIDE_ESCAPE = re.compile(r"(?<=_)(?=x[0-9a-fA-F]{4}_)")  # to a workbook, _x0041_ is A


def write_assignment(
    table: pd.DataFrame,
    path: str | Path,
    design: Design,
    *,
    score: str,
    rng: Seed,
    stratified: bool = True,
    overwrite: bool = False,
    names: tuple[str, str] = ("probability", "treated"),
    id: str | None = None,
    cluster: str | None = None,
    strata: str | Sequence[str] | None = None,
    record: str | Path | None = None,
) -> pd.DataFrame:
    """Draw the assignment, save `table` with two new columns, and return what was saved.

    Args:
        table: A pandas or Polars table with one row per subject. Every row and column is
            kept, in order.
        path: An .xlsx, .csv or .tsv file. Prefer .xlsx for a spreadsheet, which would
            show a text file's 007 as 7. In a text file, a cell that could run as a
            formula gets a leading apostrophe, which `read_table` takes off again.
        design: The design to follow.
        score: The name of the column of scores.
        rng: A seed or a Generator. Each batch of applicants needs a new seed.
        stratified: As in `Design.assign`.
        overwrite: Whether existing files may be replaced. They keep their permissions, and
            one that is read-only is refused.
        names: What to call the chance of treatment and the assignment (1 or 0).
        id: The column that identifies a subject. A repeated or missing identifier is
            refused, and the draw does not depend on the order of the rows.
        cluster: The column of groups that are drawn whole, as in `Design.assign`.
        strata: The column of groups that each hold their own lottery, likewise. With a
            list of columns, each combination of their labels is a stratum.
        record: A .json file in which to record the lottery, for `read_record`. Either
            both files are written, or neither is.
    """
    path = Path(path).expanduser()
    suffix = checks.choice(path.suffix, "file type", (".xlsx", ".csv", ".tsv"))
    overwrite = checks.flag(overwrite, "overwrite")
    target = check_target(path, overwrite)
    record = None if record is None else _record_target(record, target, overwrite)
    result = as_frame(table)
    if len(names) != 2 or names[0] == names[1]:
        raise ValueError(f"names must be two different column names; got {names!r}.")
    for name in names:
        if taken := matching_names(result.columns, name):
            raise ValueError(
                f"The table already has a column {taken[0]!r}. If it is not an earlier "
                "assignment, pass names= with two other names for the new columns."
            )
    used = {"score": one_column(result, score, "score")} | {
        role: one_column(result, name, role)
        for role, name in (("id", id), ("cluster", cluster))
        if name is not None
    }
    layers = [] if strata is None else _strata_columns(result, strata)
    groups = {} if cluster is None else {"cluster": _labelled(used["cluster"])}
    if layers:
        groups["strata"] = _combined(layers)
    rows = complete_rows(used["score"], drop=False, **groups)
    if rows.cluster is not None:  # before any sorting, so that the message's rows are right
        cluster_leaders(rows.x, rows.cluster, rows.strata, groups["cluster"].tolist())
    chance = chances(check_design(design), rows.x)
    if not is_random(chance).any():  # a late batch may lie in one half of the window
        check_in_range(rows.x, design.threshold)
    order = _given_order(result) if id is None else _order_by_id(used["id"])
    _warn_of_a_total(result)

    generator = checks.generator(rng)
    seed = describe_seed(rng, generator)
    treated = np.empty(len(result), int)
    treated[order] = design.assign(
        rows.x[order],
        rng=generator if seed["seed"] is None else rng,  # which warns of a small batch
        stratified=stratified,
        **{role: column.to_numpy()[order] for role, column in groups.items()},
    )
    result[names[0]], result[names[1]] = chance, treated

    writers: dict[Path, Callable[[Path], object]] = {}
    if record is not None:
        columns: dict[str, Any] = dict.fromkeys(("id", "score", "cluster", "strata"))
        columns |= {role: str(column.name) for role, column in used.items()}
        if layered := tuple(str(column.name) for column in layers):
            columns["strata"] = layered if len(layered) > 1 else layered[0]
        columns |= {"probability": str(names[0]), "treated": str(names[1])}
        text = record_text(result, design, columns, seed, bool(stratified))
        writers[record] = lambda draft: draft.write_bytes(text.encode())
    if suffix == ".xlsx":
        writers[target] = lambda draft: _write_workbook(result, draft)
    else:
        delimiter = "," if suffix == ".csv" else "\t"
        writers[target] = lambda draft: _write_text(result, draft, delimiter)
    save_together(writers, overwrite)
    return result


def _record_target(record: str | Path, assignment: Path, overwrite: bool) -> Path:
    if not isinstance(record, str | Path):
        raise ValueError(f"record must be a path, such as 'lottery.json'; got {record!r}.")
    target = check_target(Path(record).expanduser(), overwrite)
    if target == assignment:
        raise ValueError("The record needs a file of its own, such as 'lottery.json'.")
    return target


def _strata_columns(table: pd.DataFrame, strata: Any) -> list[pd.Series]:
    if not (columns := some_columns(table, strata, "strata")):
        raise ValueError("strata is empty. Name at least one column, or leave it out.")
    found = [column.name for column in columns]
    if repeated := [name for name in found if found.count(name) > 1]:
        raise ValueError(f"strata names the column {repeated[0]!r} more than once.")
    return columns


def _labelled(column: pd.Series) -> pd.Series:
    return pd.Series(labels(column), column.index, name=column.name)


def _combined(columns: list[pd.Series]) -> pd.Series:
    """Number each combination of labels. A missing one is refused, with its column's name."""
    zeros = pd.Series(0.0, columns[0].index)
    codes = [complete_rows(zeros, drop=False, strata=_labelled(c)).strata for c in columns]
    return pd.Series(np.unique(np.array(codes), axis=1, return_inverse=True)[1], zeros.index)


def _order_by_id(column: pd.Series) -> list[int]:
    """Return the rows in the order of their identifiers, as text."""
    ids = pd.Series(labels(column), dtype=object)
    missing = ids.isin(NO_NAME | set(NO_LABEL) - {"NaN"})  # every release has accepted that
    if missing.any():
        raise ValueError(
            f"The identifier (column {column.name!r}) is missing in "
            f"{count(missing.sum(), 'row')}, first at index {column.index[missing][0]}."
        )
    if not ids.is_unique:
        raise ValueError(
            f"Identifiers are repeated in column {column.name!r}: "
            f"{listing(ids[ids.duplicated()].unique())}. A subject who is listed twice has "
            "two chances. Keep one row for each."
        )
    alike = ids[ids.map(str.casefold).duplicated(keep=False)]
    if not alike.empty:
        warn(
            f"Some identifiers differ only in their capitals: {listing(alike)}. If two are "
            "one subject, that subject had two chances."
        )
    return sorted(range(len(ids)), key=ids.tolist().__getitem__)


def _given_order(table: pd.DataFrame) -> list[int]:
    """Return the rows as they come, after looking for a subject who is listed twice."""
    try:
        repeats = table.duplicated()
    except TypeError:  # a cell holds a list
        repeats = table.astype(str).duplicated()
    if table.shape[1] > 1 and repeats.any():
        warn(
            f"Found {count(repeats.sum(), 'row')} identical to an earlier one in every column, "
            f"first at index {table.index[repeats][0]}. A subject who is listed twice has two "
            "chances. Remove the repeats, or name a column of identifiers with id=."
        )
    return list(range(len(table)))


def _warn_of_a_total(table: pd.DataFrame) -> None:
    for _, column in table.items():
        if last := as_text(column.iloc[-1]).strip():
            if SUMMARY.fullmatch(last) and labels(column).count(last) == 1:
                warn(
                    f"The last row starts with {last!r}, and was assigned like any other. If "
                    "it is a summary, remove it. If it is a subject, move it up, so that "
                    "nobody takes it for one."
                )
            return


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    yield [str(name) for name in table.columns]
    columns = [widened(column) for _, column in table.items()]
    for row in zip(*columns, strict=True):
        yield [_plain(cell) for cell in row]


def _plain(cell: Any) -> Any:
    if pd.isna(cell) is True:
        return None
    if isinstance(cell, np.datetime64 | np.timedelta64):  # whose item may be a bare count
        return str(cell)
    if isinstance(cell, np.floating):
        cell = float(str(cell))
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if not isinstance(cell, str | int | float | date | time):
        return str(cell)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return cell


def _write_text(table: pd.DataFrame, path: Path, delimiter: str) -> None:
    def spelt(cell: Any) -> Any:
        if isinstance(cell, float) and 1e-10 <= abs(cell) < 1e-4:
            # A spreadsheet would save 2.5487e-05 as 2.55E-05. Any smaller number keeps its
            # exponent, since pandas counts leading zeros among the 17 digits that it reads.
            return np.format_float_positional(cell)
        if not isinstance(cell, str):
            return cell
        if "\0" in cell:
            raise ValueError(
                f"The cell that starts {cell[:30]!r} has a NUL character, which would make "
                "the file unreadable. Remove it."
            )
        return f"'{cell}" if FORMULA.match(cell) and not looks_numeric(cell) else cell

    # The byte-order mark tells Excel that the file is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerows([spelt(cell) for cell in row] for row in _rows(table))


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    if len(table) > _EXCEL_ROWS or table.shape[1] > _EXCEL_COLUMNS:
        raise ValueError(
            f"A worksheet holds {_EXCEL_ROWS:,} rows of {_EXCEL_COLUMNS:,} columns, and the "
            f"table has {len(table):,} of {table.shape[1]:,}. Save it as .csv."
        )
    rows = [[_for_excel(cell) for cell in row] for row in _rows(table)]
    book = Workbook(write_only=True)
    sheet = book.create_sheet(ASSIGNMENT)

    def text_cell(value: str) -> Any:
        # Some readers undo an escaped escape and some do not, but none looks across runs.
        runs = _INSIDE_ESCAPE.split(value)
        cell = WriteOnlyCell(sheet, CellRichText(runs) if len(runs) > 1 else value)
        cell.data_type, cell.number_format = "s", "@"  # or "=1+1" is saved as a formula
        return cell

    for row in rows:
        sheet.append([text_cell(cell) if isinstance(cell, str) else cell for cell in row])
    book.save(path)


def _for_excel(cell: Any) -> Any:
    """Turn into text whatever a worksheet would round, blank or refuse."""
    too_big = isinstance(cell, int) and abs(cell) >= 10**15
    infinite = isinstance(cell, float) and not np.isfinite(cell)
    if too_big or infinite or getattr(cell, "tzinfo", None):
        return str(cell)
    if isinstance(cell, date) and cell.year < 1900:  # where a worksheet's calendar starts
        return as_text(cell)
    if isinstance(cell, str) and (
        len(cell) > _EXCEL_CHARACTERS
        or ILLEGAL_CHARACTERS_RE.search(cell)
        or re.search("[\ufffe\uffff]", cell)
    ):
        raise ValueError(
            f"A worksheet cannot hold the cell that starts {cell[:30]!r}: it is too long or "
            "has a control character. Save the table as .csv."
        )
    return cell
