"""Whether a table looks like the design's lottery, drawn once for each row."""

import re
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from ..analysis.agreement import share_notes
from ..inputs.messages import Note, count, listing
from .columns import Columns
from .page import Alarm
from .subgroups import members_of

_FEWEST_SUBJECTS = 20  # with fewer values, a column may only name the grades
_FEW_REPEATS, _MOSTLY = 0.05, 0.9  # of the rows, and of the repeats
_NO_ACCIDENT = 15  # groups that a lottery of single rows would part, on average
_PERSON = "id|name|subject|person|applicant|participant|respondent|student|pupil|patient"
_IDENTIFIER = re.compile(rf"(?i:(^|[\W_])({_PERSON})(id)?)$|[a-z]I[dD]$")


def check_labels(columns: Columns) -> Iterator[Alarm]:
    """Name any row whose design is unknown. No other check can count it, even as lost."""
    unknown = ~columns.converted("x").gaps
    unknown[columns.allocation.rows] = False
    if unknown.any():
        yield Alarm(
            f"No label of strata= gives the design of {count(unknown.sum(), 'row')}, at index "
            f"{listing(columns.x.index[unknown].tolist(), 5)}. They are left out of the "
            "estimates and of the count of those lost, which could hide a bias. Fill in their "
            "labels."
        )


def check_shares(columns: Columns, by: pd.Series | None) -> Iterator[Alarm]:
    """Test the share treated among all who were assigned, and then in each subgroup."""
    with suppress(ValueError):  # the estimates and the subgroups give the reason
        subjects = columns.assigned
        if notes := _share_notes(columns, subjects, 1):
            yield Alarm(f"The assignment does not fit the design. {notes[0].text}")
        elif by is not None:
            members = members_of(columns.converted("subgroup", by), subjects.index)
            for label, member in members.items():
                if notes := _share_notes(columns, subjects[member], len(members)):
                    yield Alarm(
                        f"The assignment does not fit the design where {by.name!r} is "
                        f"{label!r}. {notes[0].text} Subgroups that had different chances must "
                        "be analysed with their own designs, and a column that the assignment "
                        "could have changed cannot define subgroups."
                    )
                    return


def _share_notes(columns: Columns, subjects: pd.DataFrame, tests: int) -> list[Note]:
    rows, weights = subjects.index.to_numpy(), None
    if "weights" in columns.roles:  # the lost may have no weight
        known = columns.converted("weights").known
        weights = known.reindex(rows, fill_value=known.mean()).to_numpy()
    treated, cluster = subjects["treated"].to_numpy(), columns.clusters_of(rows)
    return share_notes(columns.allocation.at(rows), treated, cluster, weights, tests)


def check_repeats(table: pd.DataFrame, columns: Columns) -> Iterator[Alarm]:
    """Without `cluster`, look for rows that belong to one subject, or were drawn as one."""
    if "cluster" in columns.roles:
        return
    with suppress(ValueError):  # the estimates give the reason
        if sign := next(_signs_of_repeats(table, columns), ""):
            yield Alarm(
                f"{sign} Each row is analysed as a subject of its own, so the intervals may be "
                "far too short. If several rows belong to one subject, or to a group that was "
                "assigned whole, name the column that identifies them with cluster=."
            )


def _signs_of_repeats(table: pd.DataFrame, columns: Columns) -> Iterator[str]:
    subjects = columns.assigned
    for name, column in table.items():
        if name in columns.names_in_use:
            continue
        with suppress(TypeError, NotImplementedError):  # a cell holds a list
            codes, values = pd.factorize(column.iloc[subjects.index])
            if len(values) >= _FEWEST_SUBJECTS and _names_subjects(
                name, subjects.assign(label=codes)[codes >= 0]
            ):
                yield (
                    f"The column {name!r} has {len(values):,} different values in "
                    f"{count(len(subjects), 'row')}, and rows with one value have one score "
                    "and one arm, with few exceptions or none."
                )
    if "weights" not in columns.roles and _drawn_as_one(subjects.assign(label=subjects["x"])):
        yield "In the window, the lottery hardly ever parted rows with the same score."


def _names_subjects(name: object, rows: pd.DataFrame) -> bool:
    """Whether the rows' labels are those of subjects, of whom some have several rows."""
    repeats = rows["label"].duplicated().sum()
    if repeats < _FEW_REPEATS * len(rows) or rows.duplicated().sum() < _MOSTLY * repeats:
        return False
    # A column that only restates the score and the arm is no sign of how the rows were drawn.
    finer = rows.drop_duplicates().duplicated(["x", "treated"]).mean() > _FEW_REPEATS
    return bool(_IDENTIFIER.search(str(name))) or (finer and _drawn_as_one(rows))


def _drawn_as_one(rows: pd.DataFrame) -> bool:
    """Whether the lottery kept together nearly all the labels that it should have parted."""
    groups = rows[rows["window"]].groupby(["label", "x"])
    size, share, p = groups.size(), groups["treated"].mean(), groups["chance"].first()
    expected = (1 - p**size - (1 - p) ** size).sum()
    parted, *whole = (
        (kind & (size > 1)).sum()
        for kind in (share.between(0, 1, "neither"), share == 0, share == 1)
    )
    # A column that is filled in for one arm alone, such as an award, is never parted either.
    return bool(
        expected > _NO_ACCIDENT and parted < (1 - _MOSTLY) * expected and min(whole) > 1
    )
