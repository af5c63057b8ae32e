"""What the lotteries' records supply to a report, and whether its table agrees with them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.allocation import Lotteries
from ..files.tables import get_column, labels, match_name, matching_names
from ..inputs.messages import count, listing
from ..paper.design import as_drawn
from ..records.record import Record, read_record
from ..records.verification import BY_HAND, batch_of_each_row, in_order, verify_batches
from .columns import Columns
from .page import Alarm, Doubt, Small


def as_records(given: Any) -> list[Record]:
    """Return the records of a study's lotteries, earliest first, from one or from several."""
    several = given if isinstance(given, list | tuple) else [] if given is None else [given]
    records = [read_record(r) if isinstance(r, str | Path) else r for r in several]
    if given is not None and not (records and all(isinstance(r, Record) for r in records)):
        raise ValueError(
            "record must be a path, a result of read_record, or a list of those; got "
            f"{given!r}."
        )
    return in_order(records)


def _names(records: list[Record]) -> list[str]:
    """Name each lottery after its record's file, with the folder if that is needed."""
    for parts in (1, 2):
        names = ["/".join(record._file[-parts:]) for record in records]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"lottery {number}" for number in range(1, len(records) + 1)]


def recorded_lotteries(records: list[Record], table: pd.DataFrame, needed: bool) -> Lotteries:
    """Find each row's lottery. If its design depends on that, the answer is `needed`."""
    names = _names(records)
    try:
        codes, shared = batch_of_each_row(records, table)
    except ValueError:  # the identifiers are gone, and the check of the records says so
        if needed:
            raise
        codes, shared = np.full(len(table), -1), {}
    if needed and shared:
        where = listing(names[k] for k in sorted(set().union(*shared.values())))
        raise ValueError(
            f"The lotteries {where} share {count(len(shared), 'identifier')} with more than "
            f"one row: {listing(shared)}. So the table cannot show which row had which chance. "
            "If these are people who applied again, keep only the row of their first draw. Are "
            f"they different people? {BY_HAND}"
        )
    if needed and codes.max() < 0:
        raise ValueError(f"No identifier in the column {records[0].id!r} is in any record.")
    return Lotteries(dict(zip(names, (r.design for r in records), strict=True)), codes)


def recorded_strata(
    record: Record, table: pd.DataFrame, covariates: dict[str, pd.Series]
) -> list[pd.Series]:
    """Return the record's strata, unless a covariate's indicators already stand for them."""
    names = [record.strata] if isinstance(record.strata, str) else record.strata or []
    try:
        strata = [_numbered_labels(table, name) for name in names]
    except ValueError:  # a column is gone, and the check against the record says so
        return []
    same = covariates.get(str(strata[0].name)) if len(strata) == 1 else None
    is_category = same is not None and (same.dtype.kind == "O" or same.nunique() == 2)
    return [] if is_category else strata


def _numbered_labels(table: pd.DataFrame, name: str) -> pd.Series:
    """Number a recorded column's labels. Each subject had one, even if it reads as a gap."""
    column = get_column(table, name)
    return pd.Series(pd.Index(labels(column)).factorize()[0], column.index, name=column.name)


def described(records: list[Record]) -> Iterator[str]:
    for name, record in zip(_names(records), records, strict=True):
        if record.public_seed is None:
            how = "" if record.seed is None else f", with seed {record.seed}"
        else:
            how = (
                f", with the public seed “{record.public_seed}”, from the list with the "
                f"fingerprint {record.fingerprint}. Compare both with what was announced"
            )
        facts = f"was drawn at {record.date}{how}. Its checksum is {record.checksum}."
        lottery = f"The lottery “{name}”" if len(records) > 1 else "The lottery"
        yield Small(f"{lottery} {facts}")


def check_designs(
    records: list[Record], recorded: Lotteries | None, columns: Columns
) -> Iterator[Alarm]:
    """Check that each row is analysed under the design that its record has."""
    allocation, pairs = columns.allocation, [[0, 0]] if records else []
    if records and allocation.lottery is not None:
        batch = 0 if recorded is None else recorded.codes[allocation.rows]
        rows = pd.DataFrame({"given": allocation.lottery, "batch": batch}).drop_duplicates()
        pairs = rows[rows["batch"] >= 0].to_numpy().tolist()
    given = list(allocation.designs.items())
    for k, batch in pairs:
        (name, design), drawn = given[k], records[batch].design
        if as_drawn(design) != as_drawn(drawn):
            whose = "The design" if allocation.lottery is None else f"The design of {name!r}"
            yield Alarm(f"{whose}, {design!r}, is not the recorded one, {drawn!r}.")


def check_record(records: list[Record], table: pd.DataFrame, columns: Columns) -> Iterator[str]:
    """Verify the whole table, of which `columns` lacks any rows whose chance is unknown."""
    if not records:
        if columns.has_window:
            yield "The table was not checked against a record of the lottery: none was given."
        return
    record, unknown = records[0], len(table) - len(columns.x)
    # The record vouches for the analysis, so check the columns in use, whatever their names.
    analysed, swaps = table.copy(deep=False), ""
    for name, column in ((record.score, columns.x), (record.treated, columns.roles["treated"])):
        namesakes = matching_names(table.columns, name)
        if not namesakes or (own := match_name(table.columns, name)) != column.name:
            analysed[own if namesakes else name] = table[column.name]
            swaps += f" The column {column.name!r} is analysed as the record's {name!r}."
    try:
        notes = verify_batches(records, analysed)
    except ValueError as error:
        late = ""
        if "added" in getattr(error, "differences", ()):
            late = "\nIf those added came in another draw, pass a list of every record."
        if unknown:
            late += f"\nThe analysis leaves out the {count(unknown, 'row')} that no record has."
        yield Alarm(f"The check against the record failed.{swaps} {error}{late}")
        return
    but = ", as far as can be told" if notes else ""
    which = "that record" if len(records) == 1 else f"its {len(records):,} records"
    yield f"The table holds the subjects, scores and arms in {which}{but}.{swaps}"
    if any(record.public_seed for record in records):
        where = "" if len(records) == 1 else " in each public lottery"
        yield f"Drawing again from the public seed gives the same arms{where}."
    yield from (Doubt(note.text) for note in dict.fromkeys(notes))
    if unknown:
        yield Alarm(
            f"The identifiers of {count(unknown, 'row')} have changed too much to show their "
            "lottery, so the analysis leaves them out. Read that column with text=."
        )
    elif record.cluster is not None:
        yield from _check_clusters(record.cluster, len(records) > 1, table, columns)


def _check_clusters(
    name: str, in_batches: bool, table: pd.DataFrame, columns: Columns
) -> Iterator[Alarm]:
    """Check that the clusters that were drawn are whole in their arms, and in the analysis."""
    drawn = _numbered_labels(table, name).to_numpy()
    if in_batches:
        arms = pd.Series(labels(columns.roles["treated"]))
        if split := (arms.groupby(drawn).nunique() > 1).sum():
            yield Alarm(
                f"Several lotteries drew the same {name!r}, and that put "
                f"{count(split, 'cluster')} in both arms. If a cluster shares its treatment, "
                "the arms are no longer apart."
            )
    in_use = columns.converted("cluster").known
    if in_use.groupby(drawn[in_use.index]).nunique().max() > 1:
        yield Alarm(
            f"The lottery drew each {name!r} whole, but the clusters in use, "
            f"{columns.roles['cluster'].name!r}, split some. The intervals may be too short."
        )
