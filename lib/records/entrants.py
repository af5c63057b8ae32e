"""The list on which a lottery is drawn, checked before anything is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..files.summaries import warn_of_a_summary
from ..files.tables import labels, one_column, some_columns
from ..inputs.checks import Floats
from ..inputs.columns import combinations, complete, convert, convert_all
from ..inputs.doubts import alike_but_for_capitals
from ..inputs.marks import NO_LABEL, NO_NAME
from ..inputs.messages import count, listing, warn
from ..inputs.values import is_single_precision
from ..paper.lottery import Codes, cluster_leaders

_EXACT = 1e15  # below this, a float holds every digit of a whole number


@dataclass(frozen=True)
class Entrants:
    """All that a draw may depend on. Labels are text, and `strata` has a list per column."""

    x: Floats
    ids: list[str] | None
    clusters: list[str] | None
    strata: list[list[str]]

    def order(self) -> list[int]:
        """Return the rows in the order of their identifiers, or else as they come."""
        rows = range(self.x.size)
        return list(rows) if self.ids is None else sorted(rows, key=self.ids.__getitem__)

    @property
    def units(self) -> list[str]:
        """The label that each row is drawn under: its cluster's, or else its own."""
        return self.clusters or self.ids or []


@dataclass(frozen=True)
class Checked(Entrants):
    """Entrants from a table, with the names of its columns and codes for their labels."""

    columns: dict[str, Any]
    cluster_codes: Codes | None
    stratum_codes: Codes | None


def check_entrants(
    table: pd.DataFrame,
    score: str,
    id: str | None,
    cluster: str | None,
    strata: str | Sequence[str] | None,
    *,
    public: bool,
) -> Checked:
    if public and id is None:
        raise ValueError(
            "A public draw needs id=, the column that identifies each subject, since that is "
            "what the tickets and the fingerprint are made from."
        )
    scores = one_column(table, score, "score")
    ids = None if id is None else one_column(table, id, "id")
    given = None if cluster is None else one_column(table, cluster, "cluster")
    clusters = None if given is None else _labelled(given)
    layers = [] if strata is None else _strata_columns(table, strata)
    groups = [convert(layer, "strata") for layer in layers]
    rows = complete([*convert_all(scores, cluster=clusters), *groups], drop=False)
    warn(*rows.notes)
    stratum = combinations([group.values for group in groups]) if groups else None
    if clusters is not None:  # before any sorting, so that the message's rows are right
        assert rows.cluster is not None
        cluster_leaders(rows.x, rows.cluster, stratum, clusters.tolist())
    if ids is None:
        _warn_of_repeats(table)
    entrants = Checked(
        rows.x,
        None if ids is None else _identifiers(ids),
        None if clusters is None else clusters.tolist(),
        [layer.tolist() for layer in layers],
        {
            "id": _names(ids),
            "score": _names(scores),
            "cluster": _names(clusters),
            "strata": _names(*layers),
        },
        rows.cluster,
        stratum,
    )
    if public and ids is not None:
        _check_spelling(ids if given is None else given, entrants.units)
    warn_of_a_summary(table, "entered in the lottery")
    return entrants


def _strata_columns(table: pd.DataFrame, strata: Any) -> list[pd.Series]:
    if not (columns := some_columns(table, strata, "strata")):
        raise ValueError("strata is empty. Name at least one column, or leave it out.")
    named = [column.name for column in columns]
    if repeated := [name for name in named if named.count(name) > 1]:
        raise ValueError(f"strata names the column {repeated[0]!r} more than once.")
    return [_labelled(column) for column in columns]


def _labelled(column: pd.Series) -> pd.Series:
    return pd.Series(labels(column), column.index, name=column.name)


def _names(*columns: pd.Series | None) -> str | tuple[str, ...] | None:
    """Name the columns of one role as a record does: None, a name, or a tuple of several."""
    names = tuple(str(column.name) for column in columns if column is not None)
    return names[0] if len(names) == 1 else names or None


def _identifiers(column: pd.Series) -> list[str]:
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
    if alike := alike_but_for_capitals(ids.tolist()):
        warn(
            f"Some identifiers differ only in their capitals: {listing(alike)}. If two are "
            "one subject, that subject had two chances."
        )
    return ids.tolist()


def _check_spelling(column: pd.Series, spelt: list[str]) -> None:
    """Make sure that whoever types a label into a hash function will get its ticket."""
    exact = 2**24 if is_single_precision(column) else _EXACT
    if unclear := [cell for cell in column.tolist() if not _has_one_spelling(cell, exact)]:
        raise ValueError(
            f"Column {column.name!r} holds {unclear[0]!r}, which can be spelt in several ways, "
            "and each would give another ticket. A public draw needs text or whole numbers "
            "there. Read the column as it was typed, with "
            f"read_table(..., text={column.name!r})."
        )
    if unseen := [label for label in spelt if not label.isprintable()]:
        warn(
            f"Some labels in column {column.name!r} hold a character that does not show: "
            f"{listing(dict.fromkeys(unseen), 4)}. It is part of the ticket, so someone who "
            "types the label will get another. Remove it before you publish the fingerprint."
        )


def _has_one_spelling(cell: object, exact: float) -> bool:
    if isinstance(cell, float):
        return cell.is_integer() and abs(cell) < exact
    return isinstance(cell, str | int | np.integer) and not isinstance(cell, bool)


def _warn_of_repeats(table: pd.DataFrame) -> None:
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
