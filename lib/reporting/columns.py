"""The columns of a report's table, each converted once, and the studies made from them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..analysis.allocation import Allocation, Lotteries, allocate
from ..analysis.estimation import average_over, estimate_at
from ..analysis.options import Options
from ..analysis.results import Result
from ..analysis.study import Study, checked_study, study_of, usable_rows
from ..inputs.columns import Converted, Rows, combined_strata, convert
from ..paper.design import Design
from ..paper.lottery import Codes


@dataclass(frozen=True)
class Columns:
    """A study's columns as they were given, gaps and all.

    A column is converted when it is first needed, so that a bad one stops only the parts of a
    report that need it. Rows are indexed by their positions in the table.
    """

    x: pd.Series
    outcomes: list[pd.Series]
    roles: dict[str, pd.Series]  # any of treated, cluster, weights and received
    covariates: dict[str, pd.Series]
    strata: Converted | None
    allocation: Allocation
    _converted: dict[tuple[str, object], Converted] = field(repr=False)

    @classmethod
    def of(
        cls,
        design: Design | Lotteries,
        x: pd.Series,
        outcomes: list[pd.Series],
        roles: dict[str, pd.Series],
        covariates: dict[str, pd.Series],
        strata: list[Converted],
    ) -> "Columns":
        scores, groups = convert(x, "x"), combined_strata(strata) if strata else None
        allocation = allocate(design, scores.values, None if groups is None else groups.values)
        return cls(x, outcomes, roles, covariates, groups, allocation, {("x", x.name): scores})

    def with_outcome(self, y: pd.Series, *, received: bool = True) -> "Columns":
        """Return the same columns with another outcome, and share what has been converted."""
        roles = {k: v for k, v in self.roles.items() if received or k != "received"}
        return replace(self, outcomes=[y], roles=roles)

    def converted(self, role: str, column: pd.Series | None = None) -> Converted:
        column = ({"x": self.x, "y": self.y} | self.roles)[role] if column is None else column
        if (key := (role, column.name)) not in self._converted:
            self._converted[key] = convert(column, role)
        return self._converted[key]

    @property
    def y(self) -> pd.Series:
        """The primary outcome, which is the one that `study` and `followed` are about."""
        return self.outcomes[0]

    @property
    def names_in_use(self) -> list[Any]:
        """The names of the score, the outcomes, the assignment, take-up and the weights."""
        roles = [column for role, column in self.roles.items() if role != "cluster"]
        return [column.name for column in (self.x, *self.outcomes, *roles)]

    @property
    def has_window(self) -> bool:
        return self.allocation.has_window

    @property
    def _needed(self) -> list[Converted]:
        """The columns in which a row must have a value, if it is to be analysed."""
        covariates = [self.converted("covariate", c) for c in self.covariates.values()]
        strata = [] if self.strata is None else [self.strata]
        return [*map(self.converted, ["x", "y", *self.roles]), *strata, *covariates]

    @cached_property
    def study(self) -> Study:
        """The rows that are analysed."""
        return checked_study(usable_rows(self._needed), self.allocation)

    def clusters_of(self, rows: NDArray[np.intp]) -> Codes | None:
        """Return a code for each of these rows. One with no label, as if lost, stands alone."""
        if "cluster" not in self.roles:
            return None
        codes = self.converted("cluster").values[rows]
        return np.where(codes < 0, codes.max() + np.cumsum(codes < 0), codes)

    @cached_property
    def assigned(self) -> pd.DataFrame:
        """The subjects who have a score, a design and an arm."""
        known = self.allocation
        facts = {"x": known.x, "chance": known.chance, "window": known.randomised}
        subjects = pd.DataFrame(facts, known.rows)
        if "treated" not in self.roles:
            return subjects.assign(treated=known.chance == 1)
        arm = self.converted("treated").values[known.rows]
        if arm.max() < 0:
            raise ValueError(f"The {self.converted('treated').label} is missing in every row.")
        return subjects.assign(treated=arm == 1)[arm >= 0]

    @cached_property
    def followed(self) -> pd.DataFrame:
        """Those, with whether each has an outcome, and has all that an estimate needs."""
        subjects = self.assigned
        if self.y.isna().all():
            return subjects.assign(measured=False, analysed=False)
        lost = np.any([column.gaps for column in self._needed], axis=0)
        if "weights" in self.roles:
            lost |= self.converted("weights").values == 0
        measured = ~self.converted("y").gaps
        return subjects.assign(
            measured=measured[subjects.index], analysed=~lost[subjects.index]
        )

    def study_of(self, values: pd.Series, *, weighted: bool = True) -> Study:
        """Return a study in which these values, of some assigned rows, are the outcome."""
        weights = None
        if weighted and "weights" in self.roles:
            weights = self.converted("weights").values[values.index]
            values, weights = values[weights > 0], weights[weights > 0]
        kept, subjects = values.index.to_numpy(), self.assigned.loc[values.index]
        rows = Rows(
            subjects["x"].to_numpy(),
            values.to_numpy(float),
            subjects["treated"].to_numpy(),
            self.clusters_of(kept),
            weights=weights,
            kept=kept,
            index=self.x.index[kept],
        )
        study = study_of(rows, self.allocation)
        if study.strata is not None:  # a fact about whole strata is compared across them
            compared = study.randomised if self.has_window else slice(None)
            by_stratum = pd.Series(study.y[compared]).groupby(study.strata[compared])
            if by_stratum.min().equals(by_stratum.max()):
                return replace(study, strata=None)
        return study


def analyse(study: Study, target: str, options: Options, stratified: bool) -> Result:
    """Return the "estimate" at a score or the "average", which holds its own notes."""
    if target == "estimate":
        return estimate_at(study, options).value
    return average_over(study, options.confidence_level, stratified).value
