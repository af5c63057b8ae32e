"""Who had what chance, and whom they may be compared with.

A study may hold several lotteries, each with its own design, and a design may have several
bands. Both come to the same thing: each row has a chance, and belongs to a group in which
everyone had that chance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..inputs.checks import Bools, Floats
from ..inputs.columns import Converted, combinations
from ..inputs.marks import NO_LABEL
from ..inputs.messages import listing
from ..paper.design import Design, chances, check_design, is_random
from ..paper.lottery import Codes, lotteries

Designs: TypeAlias = Design | Mapping[Any, Design]


class Lotteries(NamedTuple):
    """Each lottery's design, by name, and the number of each row's lottery (-1 for none)."""

    designs: dict[Any, Design]
    codes: Codes


@dataclass(frozen=True)
class Allocation:
    """Some rows of a table, as the design sees them."""

    designs: dict[Any, Design]
    rows: NDArray[np.intp]  # their positions in the table, in order
    x: Floats
    chance: Floats
    lottery: Codes | None  # a position in `designs`, if the study has a design for each
    bands: Codes | None  # one lottery and one chance, unless all the entrants share those
    strata: Codes | None  # if they divide the bands further

    @property
    def design(self) -> Design:
        """The design of a study that has only one."""
        assert self.lottery is None
        return self.designs[None]

    @property
    def has_window(self) -> bool:
        return any(design.radius for design in self.designs.values())

    @cached_property
    def randomised(self) -> Bools:
        return is_random(self.chance)

    @cached_property
    def groups(self) -> Codes | None:
        """The groups that the arms are compared within, if there are several."""
        groups = self.bands if self.strata is None else self.strata
        return groups if groups is not None and np.ptp(groups) else None

    def names_of(self, member: Bools | NDArray[np.intp]) -> list[Any]:
        """Return the names of the lotteries that these rows belong to."""
        assert self.lottery is not None
        names = list(self.designs)
        return [names[k] for k in np.unique(self.lottery[member])]

    def part(self, member: Bools | NDArray[np.intp]) -> Self:
        """Return some of the rows. Groups keep their numbers."""
        parts = ((field.name, getattr(self, field.name)) for field in fields(self))
        columns: dict[str, Any] = {k: v[member] for k, v in parts if isinstance(v, np.ndarray)}
        return replace(self, **columns)

    def at(self, rows: NDArray[np.intp] | None) -> Self:
        """Return the rows with these positions in the table. None stands for all of them."""
        return self if rows is None else self.part(np.searchsorted(self.rows, rows))


def allocate(design: Design | Lotteries, x: Floats, strata: Codes | None = None) -> Allocation:
    """Give a chance to each row that has a score and, if there are several, a lottery.

    Rows with no stratum form one of their own, since the lost often have no label.
    """
    known, lottery, bands = ~np.isnan(x), None, None
    if isinstance(design, Lotteries):
        known &= design.codes >= 0
    rows = np.flatnonzero(known)
    if not rows.size:
        also = " or the stratum" if isinstance(design, Lotteries) else ""
        raise ValueError(f"Every row has a missing value in the score{also}.")
    x = x if known.all() else x[rows]
    if isinstance(design, Lotteries):
        designs, lottery, chance = design.designs, design.codes[rows], np.empty(x.size)
        for own, members in zip(designs.values(), split(lottery, len(designs)), strict=True):
            chance[members] = chances(own, x[members])
        bands = renumbered(lotteries(chance, lottery))
    else:
        designs, chance = {None: design}, chances(design, x)
        if design.p is None:  # the outcome may jump where the chance does
            bands = lotteries(chance)
    if strata is not None:
        strata = strata[rows] + 1
        if bands is not None:
            strata = renumbered(strata * (bands.max() + 1) + bands)
            strata = strata if strata.max() > bands.max() else None
    return Allocation(designs, rows, x, chance, lottery, bands, strata)


def rule_of(design: Design) -> str:
    """Say what a design gives an applicant, for a reader who has not met its arguments."""

    def offer(p: float) -> str:
        percent = f"{100 * p:.3g}" if p < 0.999 else f"{100 * p:.10g}"  # never rounded to 100
        return {0.0: "no offer", 1.0: "a sure offer"}.get(p, f"a chance of {percent}%")

    low, high = design.window
    if (low, high) == (-np.inf, np.inf) and design.p:
        return f"{offer(design.p)} to everyone"
    if design.bands:
        (_, lowest), *rest = design.bands
        steps = "".join(f", {offer(p)} from {start:.10g}" for start, p in rest)
        return f"{offer(lowest)} below {rest[0][0]:.10g}{steps}"
    sure, none = ("above", "below") if design.treat == "above" else ("below", "above")
    if design.radius and design.p:
        lottery = f"{offer(design.p)} from {low:.10g} to {high:.10g}"
        return f"{lottery}, a sure offer {sure}, and none {none}"
    ends = f"at {low:.10g} and {sure}" if design.inclusive else f"{sure} {low:.10g}"
    return f"an offer {ends}, and none otherwise"


def renumbered(codes: Codes) -> Codes:
    return np.unique(codes, return_inverse=True)[1]


def split(codes: Codes, size: int = 0) -> list[NDArray[np.intp]]:
    """Return the positions that hold each code, for at least `size` codes."""
    ends = np.cumsum(np.bincount(codes, minlength=size))
    return np.split(np.argsort(codes, kind="stable"), ends[:-1])


def each_design(design: Any) -> list[Design]:
    """Check one design, or a design for each label."""
    if not isinstance(design, Mapping):
        return [check_design(design)]
    if wrong := [label for label, own in design.items() if not isinstance(own, Design)]:
        raise ValueError(f"The design of {wrong[0]!r} is not a Design: {design[wrong[0]]!r}.")
    if not design:
        raise ValueError("design is empty. Give a Design for each label of strata=.")
    return list(design.values())


def by_stratum(designs: Mapping[Any, Design], strata: Sequence[Converted]) -> Lotteries:
    """Find each row's design by its label in the first column, or in the first few."""
    if not strata:
        raise ValueError(
            f"There is a design for each of {listing(designs, 4)}, so pass strata= to say "
            "which of them each row belongs to."
        )
    if gaps := [label for label in designs if _spelling(label) in NO_LABEL]:
        raise ValueError(f"The label {gaps[0]!r} reads as a missing value. Rename it.")
    strata = strata[: max(len(label) if isinstance(label, tuple) else 1 for label in designs)]
    numbers = {_spelling(label): k for k, label in enumerate(designs)}
    if len(numbers) < len(designs):
        twins = [label for k, label in enumerate(designs) if numbers[_spelling(label)] != k]
        raise ValueError(f"The label {twins[0]!r} has two designs, under two spellings.")
    codes = combinations([column.values for column in strata])
    firsts = pd.Series(codes)[codes >= 0].drop_duplicates().sort_values().index
    cells = zip(*(column.series.iloc[firsts].tolist() for column in strata), strict=True)
    labels = [cell if len(strata) > 1 else cell[0] for cell in cells]
    if unknown := [label for label in labels if _spelling(label) not in numbers]:
        raise ValueError(
            f"There is no design for {listing(unknown)}. The designs are for "
            f"{listing(designs)}. Add one, correct the label, or leave those rows out."
        )
    # The extra last entry is where a missing label's code, -1, lands.
    of_labels = np.array([*(numbers[_spelling(label)] for label in labels), -1])
    return Lotteries(dict(designs), of_labels[codes])


def _spelling(label: Any) -> Any:
    """A year is the same label whether a file held it as 2026, 2026.0 or text."""
    if isinstance(label, tuple):
        return tuple(map(_spelling, label))
    return str(int(label) if isinstance(label, float) and label % 1 == 0 else label).strip()
