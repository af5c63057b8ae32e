"""The assignment file: the reader's table, with who was drawn for treatment."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files.grid import SUMMARY
from ..files.tables import as_frame, as_text, labels, matching_names, one_column, some_columns
from ..inputs import checks
from ..inputs.checks import Seed
from ..inputs.columns import check_in_range, combined_strata, complete_rows
from ..inputs.marks import NO_LABEL, NO_NAME
from ..inputs.messages import count, listing, warn
from ..paper.design import Design, chances, check_design, is_random
from ..paper.lottery import cluster_leaders
from .record import describe_seed, record_text
from .saving import check_target, save_together
from .spreadsheets import write_table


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
    scores = one_column(result, score, "score")
    ids = None if id is None else one_column(result, id, "id")
    clusters = None if cluster is None else _labelled(one_column(result, cluster, "cluster"))
    layers = [] if strata is None else _strata_columns(result, strata)
    rows = complete_rows(scores, drop=False, cluster=clusters)
    stratum = combined_strata(layers, drop=False).to_numpy() if layers else None
    if clusters is not None:  # before any sorting, so that the message's rows are right
        assert rows.cluster is not None
        cluster_leaders(rows.x, rows.cluster, stratum, clusters.tolist())
    chance = chances(check_design(design), rows.x)
    if not is_random(chance).any():  # a late batch may lie in one half of the window
        check_in_range(rows.x, design.threshold)
    order = _given_order(result) if ids is None else _order_by_id(ids)
    _warn_of_a_total(result)

    generator = checks.generator(rng)
    seed = describe_seed(rng, generator)
    treated = np.empty(len(result), int)
    treated[order] = design.assign(
        rows.x[order],
        rng=generator if seed["seed"] is None else rng,  # which warns of a small batch
        stratified=stratified,
        cluster=None if rows.cluster is None else rows.cluster[order],
        strata=None if stratum is None else stratum[order],
    )
    result[names[0]], result[names[1]] = chance, treated

    writers: dict[Path, Callable[[Path], object]] = {}
    if record is not None:
        columns = {
            "id": _names(ids),
            "score": _names(scores),
            "cluster": _names(clusters),
            "strata": _names(*layers),
            "probability": str(names[0]),
            "treated": str(names[1]),
        }
        text = record_text(result, design, columns, seed, bool(stratified))
        writers[record] = lambda draft: draft.write_bytes(text.encode())
    writers[target] = lambda draft: write_table(result, draft, suffix)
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
    return [_labelled(column) for column in columns]


def _labelled(column: pd.Series) -> pd.Series:
    return pd.Series(labels(column), column.index, name=column.name)


def _names(*columns: pd.Series | None) -> str | tuple[str, ...] | None:
    """Name the columns of one role as a record does: None, a name, or a tuple of several."""
    names = tuple(str(column.name) for column in columns if column is not None)
    return names[0] if len(names) == 1 else names or None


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
