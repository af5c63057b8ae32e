"""Whether a table looks like the design's lottery, drawn once for each row."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ..analysis.agreement import share_notes
from ..inputs.columns import Rows, known_values
from ..inputs.messages import count
from ..paper.design import chances
from .audit import Columns, listen
from .page import Alarm
from .subgroups import members_of

_FEWEST_SUBJECTS = 20  # with fewer values, a column may only name the grades
_FEW_REPEATS, _MOSTLY = 0.05, 0.9  # of the rows, and of the repeats
_NO_ACCIDENT = 1e-6
_PERSON = "id|name|subject|person|applicant|participant|respondent|student|pupil|patient"
_IDENTIFIER = re.compile(rf"(?i:(^|[\W_])({_PERSON})(id)?)$|[a-z]I[dD]$")


def check_shares(columns: Columns, by: pd.Series | None) -> Iterator[Alarm]:
    """Test the share treated among all who were assigned, and then in each subgroup."""
    with suppress(ValueError):  # the estimates and the subgroups give the reason
        subjects = columns.assigned
        if notes := _share_notes(columns, subjects, 1):
            yield Alarm(f"The assignment does not fit the design. {notes[0]}")
        elif by is not None:
            members, _ = listen(members_of, by, subjects.index)
            for label, member in members.items():
                if notes := _share_notes(columns, subjects[member], len(members)):
                    yield Alarm(
                        f"The assignment does not fit the design where {by.name!r} is "
                        f"{label!r}. {notes[0]} Subgroups that had different chances must be "
                        "analysed with their own designs, and a column that the assignment "
                        "could have changed cannot define subgroups."
                    )
                    return


def _share_notes(columns: Columns, subjects: pd.DataFrame, tests: int) -> list[str]:
    x, index, roles = subjects["x"].to_numpy(), subjects.index, columns.roles
    strata = weights = None
    if "strata" in roles:
        strata = roles["strata"].fillna(-1).to_numpy()[index]
    if "weights" in roles:  # the lost may have no weight
        known = known_values(roles["weights"], "weights")
        weights = known.reindex(index, fill_value=known.mean()).to_numpy()
    rows = Rows(x, cluster=columns.clusters_of(index), strata=strata, weights=weights)
    treated, design = subjects["treated"].to_numpy(), columns.design
    return share_notes(rows, treated, chances(design, x), design, tests)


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
    used = [columns.x, columns.y, *columns.only("treated", "received", "weights").values()]
    for name, column in table.items():
        if name not in [c.name for c in used]:
            with suppress(TypeError):  # a cell holds a list
                if n := _identified(column.iloc[subjects.index], subjects):
                    yield (
                        f"The column {name!r} has {n:,} different values in "
                        f"{count(len(subjects), 'row')}, and rows that share one share a score "
                        "and an arm."
                    )
    ties = subjects[subjects["window"]].groupby("x")["treated"].agg(["size", "nunique"])
    if "weights" not in columns.roles and (ties["nunique"] == 1).all():
        p = chances(columns.design, ties.index.to_numpy())
        if np.prod(p ** ties["size"] + (1 - p) ** ties["size"]) < _NO_ACCIDENT:
            yield "In the window, rows with the same score are always in the same arm."


def _identified(column: pd.Series, subjects: pd.DataFrame) -> int:
    """Return how many subjects a column names, if it names some of them in several rows."""
    codes, values = pd.factorize(column, sort=False)
    rows = subjects[["x", "treated"]].assign(code=codes)[codes >= 0]
    repeats = len(rows) - len(values)
    if len(values) < _FEWEST_SUBJECTS or repeats < _FEW_REPEATS * len(subjects):
        return 0
    if (distinct := rows[~rows.duplicated()]).shape[0] > len(rows) - _MOSTLY * repeats:
        return 0
    # A lottery would have split the rows, unless the column only restates the score and the
    # arm. Without a lottery they may be a school's classes, and only the name can tell.
    finer = distinct.duplicated(["x", "treated"]).mean() > _FEW_REPEATS
    drawn_as_one = finer and subjects["window"].any()
    return len(values) if drawn_as_one or _IDENTIFIER.search(str(column.name)) else 0
