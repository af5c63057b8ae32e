"""The one place where the columns of a study are checked."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .checks import Bools, Floats
from .doubts import capital_notes, code_notes
from .labels import label_notes
from .messages import Note, count, listing, warn
from .values import CONVERTERS, without_arrow

Column: TypeAlias = ArrayLike | pd.Series

_ROLES = {
    "x": "score",
    "y": "outcome",
    "treated": "treatment",
    "cluster": "cluster",
    "strata": "stratum",
    "subgroup": "subgroup",
    "weights": "weight",
    "received": "treatment received",
}


@dataclass(frozen=True)
class Rows:
    """The complete rows of a study. A column that was not given is None."""

    x: Floats
    y: Floats | None = None
    treated: Bools | None = None
    cluster: NDArray[np.intp] | None = None
    strata: NDArray[np.intp] | None = None
    weights: Floats | None = None
    received: Floats | None = None
    covariates: tuple[tuple[str, NDArray[Any]], ...] = ()  # floats, or a category's codes
    notes: tuple[Note, ...] = ()
    kept: NDArray[np.intp] | None = None  # the rows' positions as given, if any was dropped
    index: pd.Index | None = None  # their labels, for a message to name them by


@dataclass(frozen=True)
class Converted:
    """One column as it was given, and its values in the form that its role needs."""

    series: pd.Series
    values: NDArray[Any]  # numbers, with NaN for a gap, or codes, with -1
    role: str
    name: object
    notes: tuple[Note, ...] = ()

    @property
    def label(self) -> str:
        return _label(self.role, self.name)

    @property
    def gaps(self) -> Bools:
        return np.isnan(self.values) if self.values.dtype.kind == "f" else self.values < 0

    @property
    def known(self) -> pd.Series:
        """The values that it has, indexed by position."""
        return pd.Series(self.values, name=self.series.name)[~self.gaps]

    def notes_on_numbers(self, values: NDArray[Any]) -> list[Note]:
        """Say if any of these values, which are its own, look like codes and not amounts."""
        if values.dtype.kind != "f" or self.role == "received":
            return []
        labelled = label_notes(self.series, values, self.label, self.role == "covariate")
        return labelled or ([] if self.role == "weights" else code_notes(values, self.label))


def convert(series: pd.Series, role: str, name: object = None) -> Converted:
    name = series.name if name is None else name
    label = _label(role, name)
    if series.empty:
        raise ValueError(f"The {label} is empty.")
    values = CONVERTERS[role](series, label)
    grouping = role in ("cluster", "strata", "subgroup")
    notes = capital_notes(series, values, label) if grouping else []
    return Converted(series, values, role, name, tuple(notes))


def convert_all(x: Column, covariates: Any = None, **others: Column | None) -> list[Converted]:
    """Align the columns that were given, and convert each for its role."""
    given = [
        (role, getattr(column, "name", None), column)
        for role, column in ({"x": x} | others).items()
        if column is not None or role in ("x", "y")
    ]
    given += [("covariate", name, column) for name, column in _split(covariates)]
    series = _aligned([column for *_, column in given], [_label(r, n) for r, n, _ in given])
    return [convert(s, role, name) for s, (role, name, _) in zip(series, given, strict=True)]


def complete_rows(x: Column, *, drop: bool = True, may_lack: Any = None, **others: Any) -> Rows:
    """Do `convert_all` and `complete` for a public function, and raise the warnings."""
    rows = complete(convert_all(x, **others), drop=drop, may_lack=may_lack)
    warn(*rows.notes)
    return rows


def complete(columns: Sequence[Converted], *, drop: bool = True, may_lack: Any = None) -> Rows:
    """Drop the incomplete rows, with a note, if they may go.

    The column whose role is `may_lack` keeps its missing values.
    """
    kept, notes = _without_gaps([column for column in columns if column.role != may_lack], drop)
    notes += [note for column in columns for note in column.notes]
    roles, covariates = {}, []
    for column in columns:
        values = column.values if kept is None else column.values[kept]
        notes += column.notes_on_numbers(values)
        if column.role == "covariate":
            covariates.append((str(column.name), values))
        else:
            roles[column.role] = values == 1 if column.role == "treated" else values
    index = columns[0].series.index if kept is None else columns[0].series.index[kept]
    return Rows(
        **roles, covariates=tuple(covariates), notes=tuple(notes), kept=kept, index=index
    )


def combinations(codes: Sequence[NDArray[np.intp]]) -> NDArray[np.intp]:
    """Number each combination of codes, in order. A row that lacks one of them gets -1."""
    table = pd.DataFrame(dict(enumerate(codes)))
    numbers = table.where(table >= 0).groupby(list(table)).ngroup()
    return np.asarray(numbers.fillna(-1), np.intp)


def combined_strata(columns: Sequence[Converted]) -> Converted:
    """Return one column of strata, with a code for each combination of these columns."""
    return replace(
        columns[0],
        values=combinations([column.values for column in columns]),
        name=", ".join(dict.fromkeys(str(column.name) for column in columns)),
        notes=tuple(note for column in columns for note in column.notes),
    )


def every_score(x: Column) -> Floats:
    """Return the scores where no row may be dropped, so a missing one is an error."""
    return complete_rows(x, drop=False).x


def check_in_range(
    x: Floats, point: float, name: str = "The threshold", advice: str = ""
) -> None:
    low, high = x.min(), x.max()
    if not low <= point <= high:
        raise ValueError(
            f"{name} {point:.15g} is outside the data: the scores range from "
            f"{low:.15g} to {high:.15g}.{advice}"
        )


def _split(covariates: Any) -> list[tuple[str, Any]]:
    """Return each covariate with its name. One that has no name is numbered from 1."""
    if covariates is None:
        return []
    if isinstance(covariates, pd.Series):
        covariates = [covariates]
    if isinstance(covariates, list | tuple) and all(
        isinstance(c, pd.Series) for c in covariates
    ):
        return [(str(i if c.name is None else c.name), c) for i, c in enumerate(covariates, 1)]
    if isinstance(covariates, pd.DataFrame | Mapping):
        return [(str(name), column) for name, column in covariates.items()]
    if hasattr(covariates, "get_columns"):  # Polars, whose columns each keep their own type
        return [(column.name, column) for column in covariates.get_columns()]
    table = np.asarray(covariates, dtype=None if hasattr(covariates, "shape") else object)
    if table.ndim not in (1, 2):
        raise ValueError("covariates must be a DataFrame or a 2-D array, one row per subject.")
    names = getattr(covariates, "columns", itertools.count(1))
    return list(zip(map(str, names), np.atleast_2d(table.T), strict=False))


def _label(role: str, name: object) -> str:
    if role == "covariate":
        return f"covariate {str(name)!r}"
    return f"{_ROLES[role]} ({role if name is None else f'column {name!r}'})"


def _series(values: Any, label: str) -> pd.Series:
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, np.ndarray) and values.shape[1:] == (1,):
        values = values[:, 0]
    try:
        flat = np.ndim(values) == 1
    except ValueError:  # a ragged list
        flat = False
    if not flat:
        raise ValueError(
            f"The {label} must be one column of values: a list, an array or a Series."
        )
    return without_arrow(
        values if isinstance(values, pd.Series) else pd.Series(values, copy=False)
    )


def _aligned(given: list[Any], labels: list[str]) -> list[pd.Series]:
    series = list(map(_series, given, labels))
    if len({len(s) for s in series}) > 1:
        lengths = [
            f"the {label} has {len(s):,}" for label, s in zip(labels, series, strict=True)
        ]
        raise ValueError(f"The columns differ in length: {', '.join(lengths[:8])}.")
    indexed = [i for i, v in enumerate(given) if isinstance(v, pd.Series | pd.DataFrame)]
    for i in indexed[1:]:
        index, other = series[indexed[0]].index, series[i].index
        if other.equals(index):
            continue
        problem = f"The {labels[indexed[0]]} and the {labels[i]} have different indexes"
        if not (index.is_unique and other.is_unique and other.isin(index).all()):
            raise ValueError(
                f"{problem}, whose labels do not match one to one. Take both from one "
                "table, or pass .to_numpy() of each to pair them by position."
            )
        if len(indexed) < len(given):
            raise ValueError(
                f"{problem}, and another column has no index, so its order is unclear. "
                "Pass every column as a Series."
            )
        series[i] = series[i].reindex(index)
    return series


def _without_gaps(
    columns: Sequence[Converted], drop: bool
) -> tuple[NDArray[np.intp] | None, list[Note]]:
    """Return the positions of the complete rows, or None if all are, and a note of the rest."""
    lacking = [(column, gap) for column in columns if (gap := column.gaps).any()]
    if not lacking:
        return None, []
    incomplete = np.logical_or.reduce([gap for _, gap in lacking])
    causes = ", ".join(f"{gap.sum():,} in the {column.label}" for column, gap in lacking)
    if not drop:
        first = columns[0].series.index[incomplete][0]
        raise ValueError(
            f"Values are missing ({causes}), first at index {first}. No subject can be left "
            "out here: fill them in, or remove those rows."
        )
    if incomplete.all():
        raise ValueError(f"Every row has a missing value: {causes}.")
    dropped = f"{incomplete.sum():,} of {count(incomplete.size, 'row')}"
    note = f"Dropped {dropped} with a missing value: {causes}."
    lost_anyway = np.any([gap for column, gap in lacking if column.role != "covariate"], axis=0)
    curable = [
        c for c, gap in lacking if c.series.name is not None and np.any(gap & ~lost_anyway)
    ]
    note += _how_to_keep(*curable) if curable else ""
    return np.flatnonzero(~incomplete), [Note(note)]


def _how_to_keep(covariate: Converted, *others: Converted) -> str:
    """With a flag for its gaps among the covariates, any one value will do to fill them."""
    series, flag = covariate.series, f"{covariate.name} missing"
    column, flagged = f"table[{series.name!r}]", f"table[{flag!r}]"
    gaps, filled = f"{column}.isna()", f"{column}.fillna({column}.mode()[0])"
    if marks := series[covariate.gaps].dropna().unique().tolist():  # such as "n/a"
        gaps += f" | {column}.isin({marks})"
        filled = f"{column}.mask({flagged}, {column}[~{flagged}].mode()[0])"
    likewise = f", and do the same for {listing(c.name for c in others)}" if others else ""
    return (
        "\nSome rows lack only a covariate. To keep them, flag and fill its gaps with the "
        f"lines below{likewise}. Then add {flag!r} to the covariates.\n"
        f"    {flagged} = {gaps}\n    {column} = {filled}"
    )
