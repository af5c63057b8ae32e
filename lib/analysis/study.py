"""A finished study: its complete rows, checked against its design."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..inputs.checks import Bools, Floats
from ..inputs.columns import Column, Converted, Rows, complete, convert_all
from ..inputs.messages import Note, count, listing, warn
from ..paper.design import Design, window_reach
from ..paper.lottery import Codes
from .agreement import check_arms, check_assignment, check_scores, share_notes
from .allocation import Allocation, Designs, allocate, by_stratum, each_design
from .covariates import Adjustment, Covariates
from .fits import curve_fit
from .regression import Regression
from .strata import WithinStrata

_FEWEST_COMPARED = 10  # distinct scores in each arm, for a first look within strata


@dataclass(frozen=True)
class Study(Allocation):
    """The rows that are analysed: what the design gave them, and what was observed."""

    y: Floats
    treated: Bools
    cluster: Codes | None
    weights: Floats | None  # scaled to a mean of 1
    mean_weight: float
    received: Floats | None
    covariates: Covariates | None
    notes: tuple[Note, ...]

    @property
    def arms(self) -> tuple[Bools, Bools]:
        return self.treated, ~self.treated

    @property
    def n_on_threshold(self) -> int:
        threshold = self.design.threshold
        slack = window_reach(self.design.without_window())
        on = (self.x >= threshold - slack) & (self.x <= threshold + slack)
        return int(np.count_nonzero(on))

    def sizes_of(self, rows: NDArray[np.intp]) -> Floats:
        return np.ones(rows.size) if self.weights is None else self.weights[rows]

    @cached_property
    def adjusted(self) -> tuple[list[Floats], list[NDArray[np.intp]]]:
        """The outcome and any take-up, less the covariates and strata; and each arm's rows.

        Every first look starts from these, whatever its score, so they are fitted only once.
        """
        columns = [column for column in (self.y, self.received) if column is not None]
        arms = [np.flatnonzero(member) for member in self.arms]
        if self.covariates is None and self.groups is None:
            return columns, arms
        d = self.x - np.clip(self.design.threshold, self.x.min(), self.x.max())
        fits = [curve_fit(r, d[r], self.sizes_of(r)) for r in arms]
        regression = Regression(fits, self.cluster)
        if self.groups is not None:
            within = WithinStrata(fits, self.cluster, self.groups)
            compared = within.rows_compared()
            needed = min(_FEWEST_COMPARED, *(np.unique(fit.u).size for fit in fits))
            if min(np.unique(d[rows]).size for rows in compared) >= needed and within.is_usable:
                regression, arms = within, compared
        if self.covariates is not None:
            columns = list(map(Adjustment(self.covariates, regression).apply, columns))
        return list(map(regression.without_strata, columns)), arms

    @cached_property
    def of_take_up(self) -> "Study":
        """The same study, with take-up as its outcome."""
        assert self.received is not None
        return replace(self, y=self.received, received=None)

    def part(self, member: Bools | NDArray[np.intp]) -> Self:
        covariates = self.covariates
        if covariates is not None:
            covariates = replace(covariates, values=covariates.values[:, member])
        return replace(super().part(member), covariates=covariates, notes=())


def load_study(
    x: Column, y: Column, design: Designs, treated: Column | None, **optional: Any
) -> Study:
    """Check a public function's columns, and raise its warnings about them.

    `optional` has the further columns, by their roles.
    """
    rows, allocation = rows_and_chances(x, y, design, treated, **optional)
    warn(*rows.notes)  # at once, since a dropped row may explain an error that follows
    study = checked_study(rows, allocation)
    warn(*(note for note in study.notes if note not in rows.notes))
    return study


def rows_and_chances(
    x: Column, y: Column, design: Designs, treated: Column | None, **optional: Any
) -> tuple[Rows, Allocation]:
    if any(own.radius for own in each_design(design)) and treated is None:
        raise ValueError(
            "This design randomises, so the scores do not say who was treated. "
            "Pass treated=, the assignment that was drawn."
        )
    columns = convert_all(x, y=y, treated=treated, **optional)
    strata = [column for column in columns if column.role == "strata"]
    rule = design if isinstance(design, Design) else by_stratum(design, strata)
    codes = strata[0].values if strata else None
    allocation = allocate(rule, columns[0].values, codes)
    return usable_rows(columns), allocation


def checked_study(rows: Rows, allocation: Allocation) -> Study:
    """Do `study_of`, and add a note wherever the arms are not as the design would make them."""
    study = study_of(rows, allocation)
    notes = share_notes(study, study.treated, rows.cluster, rows.weights)
    if study.lottery is not None:
        present = set(study.names_of(study.randomised))
        if absent := [name for name in study.designs if name not in present]:
            notes.append(
                Note(
                    f"The average does not cover {listing(absent)}, where nobody who can be "
                    "analysed entered a lottery."
                )
            )
    return replace(study, notes=(*study.notes, *notes))


def study_of(rows: Rows, allocation: Allocation) -> Study:
    """Join some of the table's rows to their chances, unless they contradict the design."""
    assert rows.y is not None and rows.index is not None
    allocation = allocation.at(rows.kept)
    check_scores(allocation)
    treated = allocation.chance == 1 if rows.treated is None else rows.treated
    check_arms(allocation, treated, rows.notes)
    check_assignment(allocation, treated, rows.index)
    later = [column for column in (rows.y, rows.received) if column is not None]
    for name, values in rows.covariates:
        if np.ptp(values) and any(np.array_equal(values, v) for v in later):
            raise ValueError(
                f"The covariate {name!r} is the outcome or the treatment received. Covariates "
                "must be facts from before the assignment."
            )
    if rows.received is not None and not np.ptp(rows.received):
        raise ValueError(
            f"The treatment received is {rows.received[0]:g} in every row, so the offer "
            "changed nobody's treatment. Check received=, or leave it out."
        )
    mean_weight = 1.0 if rows.weights is None else float(rows.weights.mean())
    return Study(
        **{field.name: getattr(allocation, field.name) for field in fields(Allocation)},
        y=rows.y,
        treated=treated,
        cluster=rows.cluster,
        weights=None if rows.weights is None else rows.weights / mean_weight,
        mean_weight=mean_weight,
        received=rows.received,
        covariates=Covariates.expand(rows.covariates, rows.x) if rows.covariates else None,
        notes=rows.notes,
    )


def usable_rows(columns: list[Converted]) -> Rows:
    """Return the rows that are complete, and whose weight is not 0."""
    rows = complete(columns)
    if rows.weights is None or rows.weights.all():
        return rows
    keep = rows.weights > 0
    if not keep.any():
        context = "".join(f" {note.text}" for note in rows.notes)
        raise ValueError(f"Every weight is 0, which leaves no rows.{context}")
    note = Note(f"Left out {count(int(np.sum(~keep)), 'row')} with a weight of 0.")
    arrays: dict[str, Any] = {
        k: v[keep] for k, v in vars(rows).items() if isinstance(v, np.ndarray | pd.Index)
    }
    arrays.setdefault("kept", np.flatnonzero(keep))
    covariates = tuple((name, values[keep]) for name, values in rows.covariates)
    return Rows(**arrays, covariates=covariates, notes=(*rows.notes, note))
