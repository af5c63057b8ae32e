"""Covariates change the outcome to y − Wγ, with one γ for both arms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs.checks import Floats
from ..inputs.messages import count, listing
from .regression import Regression

_COLLINEAR = 1e-11  # the share of a column's variance that must be its own
_IDLE, _JUMP = 1e-6, 1e-3  # a column's part in a mixture, and the mixture's gap between arms
_MOST_ABSORBED = 0.75  # of the clusters' noise
_MOST_CELLS = 5 * 10**8


@dataclass(frozen=True)
class Covariates:
    """One row of `values` for each number and each indicator, and whose it is."""

    values: Floats
    names: tuple[str, ...]

    @classmethod
    def expand(cls, columns: Sequence[tuple[str, NDArray[Any]]], x: Floats) -> "Covariates":
        """Standardise the numbers, and give a category an indicator for each later level."""
        n = x.size
        levels = [None if v.dtype.kind == "f" else _by_score(v, x)[1:] for _, v in columns]
        widths = [1 if later is None else max(later.size, 1) for later in levels]
        names = tuple(np.repeat([name for name, _ in columns], widths).tolist())
        if len(names) > n / 2 or len(names) * n > _MOST_CELLS:
            raise _too_many(names, n)
        values, start = np.zeros((len(names), n)), 0
        for (_, column), later, width in zip(columns, levels, widths, strict=True):
            if later is None:
                values[start] = (column - column[0]) / (np.ptp(column) or 1.0)
            else:
                values[start : start + later.size] = column == later[:, None]
            start += width
        return cls(values, names)


def _by_score(codes: NDArray[np.intp], x: Floats) -> NDArray[np.intp]:
    """Order levels by mean score, so that the rows' order cannot pick which is collinear."""
    sizes = np.bincount(codes)
    levels = np.flatnonzero(sizes)
    return levels[np.argsort(np.bincount(codes, x)[levels] / sizes[levels])]


def _too_many(names: Sequence[str], rows: int) -> ValueError:
    widest = max(dict.fromkeys(names), key=names.count)
    columns = names.count(widest)
    culprit = f", {columns:,} of them for the levels of {widest!r}" if columns > 1 else ""
    return ValueError(
        f"Too many covariates: {count(len(names), 'column')}{culprit}, for the "
        f"{count(rows, 'row')} in use. Leave some out, merge rare levels, or use more rows."
    )


class Adjustment:
    """The regression on the covariates, beside the curves and any strata."""

    def __init__(self, covariates: Covariates, regression: Regression) -> None:
        self.values, self.names = covariates.values, covariates.names
        self.regression = regression
        values = self.values.take(regression.rows, axis=1)
        values -= values[:, [0]]
        self.imbalance, spread = values @ regression.weights, values**2 @ regression.mass
        self.residuals = regression.residuals(values)
        self.gram = (self.residuals * regression.mass) @ self.residuals.T
        self.kept = _independent(self.gram, spread)
        self.collinear = np.setdiff1d(np.flatnonzero(spread), self.kept)
        self.used = self._names_of(self.kept)
        self.dropped = [name for name in dict.fromkeys(self.names) if name not in self.used]
        self.spare = regression.rows.size - regression.n_terms - (regression.n_strata or 0)
        if len(self.kept) > self.spare / 2:
            varying = [self.names[j] for j in np.flatnonzero(spread)]
            raise _too_many(varying, regression.rows.size)

    def check_not_the_arm(self) -> None:
        """Refuse a collinear column if, with others, it makes up the assignment.

        Dropping it would not do: the others would still take the effect, and the noise.
        """
        regression = self.regression
        for j in self.collinear:
            mixture = -self._solve(self.gram[j])
            mixture[j] = 1
            members = np.flatnonzero(np.abs(mixture) > _IDLE)
            if members.size > 1:
                column = mixture[members] @ self.values[members]
                arms = regression.by_arm(regression.curve_of(column[regression.rows]))
                treated, control = (fit.curve(values)(0) for fit, values in arms)
                if abs(treated - control) > _JUMP:
                    raise self._gives_away(members)

    def _names_of(self, columns: Iterable[int]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.names[j] for j in columns))

    def _gives_away(self, columns: Iterable[int]) -> ValueError:
        names = listing(self._names_of(columns))
        return ValueError(
            f"The covariates {names} tell which arm or cluster nearly every subject is in, so "
            "the effect cannot be told apart from theirs. Leave them out. Groups that were "
            "drawn whole belong in cluster=, and groups that each held a lottery in strata=."
        )

    def _solve(self, sums: Floats) -> Floats:
        gamma = np.zeros(sums.size)
        gamma[self.kept] = np.linalg.solve(self.gram[self.kept][:, self.kept], sums[self.kept])
        return gamma

    def apply(self, y: Floats) -> Floats:
        """Return y − Wγ for every row, with W centred so that the level of y stays."""
        regression = self.regression
        left = regression.residuals(y[regression.rows])
        explained = self._solve(self.residuals @ (regression.mass * left)) @ self.values
        centre = sum(fit.weights @ explained[fit.rows] for fit in regression.fits) / 2
        return y - (explained - centre)

    def costs(self) -> tuple[float, float]:
        """Return factors by which a standard error falls short for taking γ as known.

        Estimating γ moves the weights, and uses up some of the residuals' freedom. The first
        factor counts that freedom in rows. The second counts it in clusters, if there are
        any, since a covariate that describes whole clusters takes a whole cluster's worth.
        """
        regression, w = self.regression, self.regression.weights
        moved = w - regression.mass * (self._solve(self.imbalance) @ self.residuals)
        in_rows = len(self.kept) / self.spare
        in_clusters = in_rows if regression.cluster is None else self._share_of_clusters()
        first, second = np.sqrt(
            moved @ moved / (w @ w) / (1 - np.array([in_rows, in_clusters]))
        )
        return float(first), float(second)

    def _share_of_clusters(self) -> float:
        """Return the share of the clusters' residual noise that the covariates absorb."""
        regression, parts = self.regression, self.regression.parts
        root = np.linalg.cholesky(self.gram[self.kept][:, self.kept])
        basis = np.linalg.solve(root, self.residuals[self.kept])
        spare, absorbed = regression.spare_noise, parts @ regression.absorbed_by(basis)
        if absorbed > _MOST_ABSORBED * spare + _COLLINEAR * parts.sum():
            raise self._gives_away(self.kept)
        return float(absorbed / spare) if absorbed < spare else 0.0


def _independent(gram: Floats, spread: Floats) -> list[int]:
    """Keep each column, in order, that the curves and the earlier ones do not explain."""
    left, kept = gram.copy(), []
    for j in range(len(gram)):
        if left[j, j] > _COLLINEAR * spread[j]:
            kept.append(j)
            left[j:, j:] -= np.outer(left[j:, j], left[j:, j] / left[j, j])
    return kept
