"""Whether a table is that of a recorded lottery, and a public draw that of its seed."""

from collections.abc import Sequence
from functools import partial
from itertools import repeat
from typing import TypeVar

import numpy as np
import pandas as pd

from ..files.cells import FORMULA
from ..files.tables import as_frame, get_column, labels, matching_names, name_key
from ..inputs.messages import Note, count, listing
from ..inputs.values import decode_treatment, widened
from ..paper.lottery import Codes
from . import tickets
from .aliases import aliases, narrow
from .contents import Contents
from .entrants import Entrants
from .roster import Subject, differences, notes_on_ties

R = TypeVar("R", bound=Contents)
_NAMED = 20  # subjects of each kind in a message
_SHARED = ("id", "score", "cluster", "strata", "probability", "treated")
_PUBLIC = ("ticket", "queue")
BY_HAND = (
    "Check each lottery's rows with its record's verify, and then give report a design for "
    "each label of strata=, in place of record=."
)


class RecordMismatch(ValueError):
    """A table differs from its record. `differences` lists every subject, by kind."""

    differences: dict[str, list[str]]


def in_order(records: Sequence[R]) -> list[R]:
    """Return the records by date, unless they cannot be the batches of one study."""
    public = [record for record in records if record.public_seed]
    for role in _SHARED + _PUBLIC:
        values = [getattr(record, role) for record in (public if role in _PUBLIC else records)]
        if odd := [value for value in values if _key(value) != _key(values[0])]:
            raise ValueError(
                f"The records differ in their {role}: {values[0]!r} and {odd[0]!r}. {BY_HAND}"
            )
    if len(records) > 1 and records[0].id is None:
        raise ValueError("Several records can share a table only if they were drawn with id=.")
    return sorted(records, key=lambda record: record.date)


def _key(value: object) -> object:
    """Column names may differ from file to file in case and spacing."""
    if isinstance(value, tuple):
        return tuple(map(_key, value))
    return name_key(value) if isinstance(value, str) else value


def verify_batches(records: Sequence[Contents], table: pd.DataFrame) -> list[Note]:
    """Check a table against its batches, earliest first. A subject belongs to their first.

    A table that differs is refused. For one that agrees, return what could not be checked.
    """
    table = as_frame(table)
    first, public = records[0], [record for record in records if record.public_seed]
    extra = {role: getattr(public[0], role) for role in _PUBLIC if public}
    extra = {role: name for role, name in extra.items() if matching_names(table, name)}
    subjects: list[Subject] = []
    known: set[str | int] = set()
    again: list[str | int] = []
    for record in records:
        batch = _as_drawn(record, list(extra))
        again += [s.name for s in batch if s.name in known]
        subjects += [s for s in batch if s.name not in known]
        known.update(s.name for s in batch)
    designs = {record.design for record in records}
    by_kind, notes = differences(subjects, _subjects(table, first, extra), designs)
    again = list(dict.fromkeys(again))
    repeats = (
        f"A later batch lists {count(len(again), 'subject')} again, such as "
        f"{listing(again[:4])}. Each counts once, with the score and arm of their first draw."
    )
    if not by_kind:
        notes += notes_on_ties(subjects, first.design)
        if again:
            doubt = "If these are different people, the table lacks the later ones."
            notes.append(Note(f"{repeats} {doubt}"))
        return notes
    held = (
        f"{len(records)} recorded lotteries" if len(records) > 1 else f"lottery of {first.date}"
    )
    lines = [f"The table differs from the {held}."]
    for kind, differing in by_kind.items():
        more = f" and {len(differing) - _NAMED:,} more" if len(differing) > _NAMED else ""
        lines.append(
            f"{count(len(differing), 'subject')} {kind}: {', '.join(differing[:_NAMED])}{more}."
        )
    if again:
        lines.append(f"{repeats} Are they different people with one identifier? {BY_HAND}")
    if first.id is None:
        lines.append(
            "The lottery had no id=, so rows count from 1, and one that was both moved "
            "and rescored shows as removed and added."
        )
    error = RecordMismatch("\n".join(lines))
    error.differences = by_kind
    raise error


def batch_of_each_row(
    records: Sequence[Contents], table: pd.DataFrame
) -> tuple[Codes, dict[str, list[int]]]:
    """Return the first record that lists each row's identifier, or -1 if none does.

    An identifier with several rows and several records gets -1 too. Each is returned, with
    those records.
    """
    assert records[0].id is not None
    in_table = pd.Series(labels(_column(table, records[0].id)), dtype=object)
    names = pd.Series(
        [str(s.name) for record in records for s in record._subjects], dtype=object
    )
    if not names.isin(in_table).all():  # a spreadsheet may have turned 007 into 7
        names = names.map({k: spelt[0] for k, spelt in aliases(names, in_table).items()})
    batch = np.repeat(range(len(records)), [len(record._subjects) for record in records])
    roster = pd.DataFrame({"name": names, "batch": batch}).drop_duplicates()
    first = roster.drop_duplicates("name").set_index("name")["batch"]
    shared = roster[roster["name"].isin(in_table[in_table.duplicated()])]
    shared = shared[shared.duplicated("name", keep=False)]
    return (
        first.drop(shared["name"]).reindex(in_table, fill_value=-1).to_numpy(np.intp),
        {
            str(name): rows.tolist()
            for name, rows in shared.groupby("name", sort=False)["batch"]
        },
    )


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    guarded = f"'{name}"  # as a workbook made from a text file has it
    kept = FORMULA.match(name) and name not in table and guarded in table
    return get_column(table, guarded if kept else name)


def _as_drawn(record: Contents, shown: Sequence[str]) -> list[Subject]:
    """Hold a public draw again, and give the subjects those of its columns in `shown`."""
    subjects = record._subjects
    if record.public_seed is None:
        return [s._replace(ticket=None, queue=None) for s in subjects] if shown else subjects
    names, scores = [str(s.name) for s in subjects], [s.score for s in subjects]
    arms, groups = [s.treated for s in subjects], [s.groups for s in subjects]
    layers = [[group[k] for group in groups] for k in range(len(groups[0]))]
    clusters = None if record.cluster is None else layers.pop(0)
    entrants = Entrants(np.array(scores), names, clusters, layers)
    changed = f"The record of {record.date} was changed after the draw"
    if tickets.fingerprint_of(entrants, record.design) != record.fingerprint:
        raise ValueError(f"{changed}: its list and design do not give its fingerprint.")
    drawn = tickets.draw(entrants, record.design, record.public_seed)
    if wrong := [n for n, a, b in zip(names, arms, drawn.treated, strict=True) if a != b]:
        raise ValueError(
            f"{changed}: its seed, {record.public_seed!r}, gives the other arm to "
            f"{count(len(wrong), 'subject')}, such as {listing(wrong[:4])}."
        )
    blank = [""] * len(names)
    held = drawn.tickets if "ticket" in shown else blank
    places = [str(place or "") for place in drawn.queue] if "queue" in shown else blank
    return list(map(Subject, names, scores, arms, groups, held, places))


def _subjects(table: pd.DataFrame, record: Contents, extra: dict[str, str]) -> list[Subject]:
    """Read the subjects leniently: a spoilt cell is a difference to name, not an error."""
    column = partial(_column, table)

    def numbers(name: str) -> pd.Series:
        cells = column(name)
        cells = cells.map(narrow) if cells.dtype.kind == "O" else cells
        return widened(pd.to_numeric(cells, errors="coerce"))

    names = range(1, len(table) + 1) if record.id is None else labels(column(record.id))
    scores = numbers(record.score).to_numpy(float, na_value=np.nan).tolist()
    words = labels(column(record.treated))
    arms = {word: int(arm[0]) for word in set(words) if (arm := decode_treatment([word]))}
    strata = record.strata if isinstance(record.strata, tuple) else [record.strata]
    grouped = [labels(column(name)) for name in (record.cluster, *strata) if name is not None]
    groups = zip(*grouped, strict=True) if grouped else repeat(())
    held = labels(column(extra["ticket"])) if "ticket" in extra else repeat("")
    places = labels(numbers(extra["queue"])) if "queue" in extra else repeat("")
    return list(map(Subject, names, scores, map(arms.get, words), groups, held, places))
