"""The one place where the columns of a study are checked."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .checks import Bools, Floats
from .doubts import capital_notes, code_notes
from .labels import label_notes
from .messages import count, warn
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
    notes: tuple[str, ...] = ()
    kept: NDArray[np.intp] | None = None  # the rows' positions as given, if any was dropped
    index: pd.Index | None = None  # their labels, for a message to name them by


def complete_rows(
    x: Column,
    *,
    drop: bool = True,
    may_lack: Any = None,
    covariates: Any = None,
    **others: Column | None,
) -> Rows:
    """Align and convert the columns. Incomplete rows go with a warning, if they may.

    The column whose role is `may_lack` keeps its missing values.
    """
    given = {"x": x} | {r: v for r, v in others.items() if v is not None or r == "y"}
    labels = {role: _label(role, getattr(v, "name", None)) for role, v in given.items()}
    names: dict[str, str] = {}
    for name, column in _split(covariates):
        role = f"covariate {len(names)}"
        names[role], labels[role], given[role] = name, _label("covariate", name), column
    series = _aligned(given, labels)
    values = {
        role: CONVERTERS["covariate" if role in names else role](column, labels[role])
        for role, column in series.items()
    }
    groups = [role for role in ("cluster", "strata") if role in values]
    doubts = [n for r in groups for n in capital_notes(series[r], values[r], labels[r])]
    needed = [(labels[role], column) for role, column in values.items() if role != may_lack]
    kept, notes = _without_gaps(needed, series["x"].index, drop)
    if kept is not None:
        values = {role: column[kept] for role, column in values.items()}
    for role, column in values.items():
        if column.dtype.kind == "f" and role != "received":
            labelled = label_notes(series[role], column, labels[role], role in names)
            doubts += labelled or (
                [] if role == "weights" else code_notes(column, labels[role])
            )
    notes += tuple(doubts)
    warn(*notes)
    if "treated" in values:
        values["treated"] = values["treated"] == 1
    named = tuple((name, values.pop(role)) for role, name in names.items())
    index = series["x"].index if kept is None else series["x"].index[kept]
    return Rows(**values, covariates=named, notes=notes, kept=kept, index=index)


def known_values(column: pd.Series, role: str, *, drop: bool = True) -> pd.Series:
    """Check one column by itself. Return the values that it has, indexed by position."""
    label = _label(role, column.name)
    if column.empty:
        raise ValueError(f"The {label} is empty.")
    values = CONVERTERS[role](column, label)
    if role in ("strata", "subgroup"):  # no other check sees these labels
        warn(*capital_notes(column, values, label))
    kept, _ = _without_gaps([(label, values)], column.index, drop)
    return pd.Series(values) if kept is None else pd.Series(values[kept], kept)


def combined_strata(columns: Sequence[pd.Series], *, drop: bool = True) -> pd.Series:
    """Number each combination of labels. A row that lacks one of them has no number."""
    index, name = columns[0].index, ", ".join(str(column.name) for column in columns)
    codes = [known_values(column, "strata", drop=drop) for column in columns]
    table = pd.DataFrame(dict(enumerate(codes)), pd.RangeIndex(len(index)))
    return table.groupby(list(table)).ngroup().set_axis(index).rename(name)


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


def _aligned(given: dict[str, Any], labels: dict[str, str]) -> dict[str, pd.Series]:
    series = {role: _series(values, labels[role]) for role, values in given.items()}
    if len({len(s) for s in series.values()}) > 1:
        lengths = ", ".join([f"the {labels[r]} has {len(s):,}" for r, s in series.items()][:8])
        raise ValueError(f"The columns differ in length: {lengths}.")
    if series["x"].empty:
        raise ValueError(f"The {labels['x']} is empty.")
    indexed = [r for r, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)]
    for role in indexed[1:]:
        index, other = series[indexed[0]].index, series[role].index
        if other.equals(index):
            continue
        problem = f"The {labels[indexed[0]]} and the {labels[role]} have different indexes"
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
        series[role] = series[role].reindex(index)
    return series


def _without_gaps(
    columns: list[tuple[str, NDArray[Any]]], index: pd.Index, drop: bool
) -> tuple[NDArray[np.intp] | None, tuple[str, ...]]:
    """Return the positions of the complete rows, or None if all are, and a note of the rest."""
    # Numbers mark a missing value with NaN, and codes with -1.
    gaps = [(label, np.isnan(v) if v.dtype.kind == "f" else v < 0) for label, v in columns]
    incomplete = np.logical_or.reduce([gap for _, gap in gaps])
    if not incomplete.any():
        return None, ()
    causes = ", ".join(f"{gap.sum():,} in the {label}" for label, gap in gaps if gap.any())
    if not drop:
        raise ValueError(
            f"Values are missing ({causes}), first at index {index[incomplete][0]}. No subject "
            "can be left out here: fill them in, or remove those rows."
        )
    if incomplete.all():
        raise ValueError(f"Every row has a missing value: {causes}.")
    dropped = f"{incomplete.sum():,} of {count(incomplete.size, 'row')}"
    return np.flatnonzero(~incomplete), (f"Dropped {dropped} with a missing value: {causes}.",)
