"""The two arms' fits taken together: the regression whose residuals measure the noise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from ..inputs.checks import Bools, Floats
from ..inputs.messages import Note
from ..paper.lottery import Codes
from .fits import ArmFit


def totals(labels: Codes, values: Floats) -> Floats:
    """Sum the values that have each label."""
    return np.asarray(np.bincount(labels, values), float)


class Regression:
    """A curve in each arm, on the `rows` that the two fits use, with the treated first.

    *Values* are a column's entries in those rows, and the estimate is `weights` @ values.
    A *unit* is what is taken to be independent: a cluster, or else a row.
    """

    n_strata: int | None = None

    def __init__(self, fits: Sequence[ArmFit], cluster: Codes | None) -> None:
        treated, control = fits
        self.arms = slice(treated.rows.size), slice(treated.rows.size, None)
        self.rows = np.concatenate([treated.rows, control.rows])
        self.mass = np.concatenate([treated.mass, control.mass])
        self.weights = np.concatenate([treated.weights, -control.weights])
        self.fits = [  # views, so that the rows are not held twice
            replace(fit, rows=self.rows[arm], mass=self.mass[arm])
            for fit, arm in zip(fits, self.arms, strict=True)
        ]
        self.cluster = None if cluster is None else cluster[self.rows]
        self.notes: list[Note] = []

    def by_arm(self, values: Floats) -> list[tuple[ArmFit, Floats]]:
        return [(fit, values[..., arm]) for fit, arm in zip(self.fits, self.arms, strict=True)]

    def effect(self, values: Floats) -> float:
        """Return the weighted sum, and keep the digits of values with a huge offset."""
        treated, control = (fit.weights @ (v - v[0]) for fit, v in self.by_arm(values))
        return float(treated - control + (values[0] - values[self.arms[1].start]))

    def residuals(self, values: Floats) -> Floats:
        """Return what the regression leaves of the values, or of each row of them."""
        return np.hstack([fit.residuals(v) for fit, v in self.by_arm(values)])

    @cached_property
    def blocks(self) -> list[tuple[slice, Floats]]:
        """The values that are fitted together, and their basis, orthonormal under `mass`."""
        return [(arm, fit.basis) for arm, fit in zip(self.arms, self.fits, strict=True)]

    @property
    def n_terms(self) -> int:
        """The number of coefficients, apart from the strata's."""
        return sum(len(basis) for _, basis in self.blocks)

    @cached_property
    def weight_share(self) -> float:
        squares = self.weights**2
        return float(squares.max() / squares.sum())

    # Without strata, the next four have nothing to do. See `WithinStrata`.

    def restored(self, residuals: Floats) -> Floats:
        return residuals

    def without_strata(self, column: Floats) -> Floats:
        return column

    def curve_of(self, values: Floats) -> Floats:
        """Return the curves' part of values that the regression fits exactly."""
        return values

    def discordant(self, event: Bools) -> float:
        """Count the rows in their stratum's minority. Without strata, there is no limit."""
        return np.inf

    @cached_property
    def units(self) -> Codes:
        return np.arange(self.rows.size) if self.cluster is None else self.cluster

    @property
    def parts(self) -> Floats:
        """Each unit's part of the variance, taken to be the sum of its squared weights."""
        return totals(self.units, self.weights**2)

    @property
    def room(self) -> Floats:
        """The share of each unit's noise that the strata leave in its residual."""
        return np.ones(self.units.max() + 1)

    @cached_property
    def curves(self) -> Floats:
        """The curves that are fitted, on all the rows and orthonormal under `mass`."""
        return block_diag(*(fit.basis for fit in self.fits))

    @cached_property
    def contrast(self) -> Floats:
        """The weights of a difference in means, scaled to length 1 in each unit."""
        treated, control = (fit.mass / fit.mass.sum() for fit in self.fits)
        w = np.concatenate([treated, -control])
        return w / np.sqrt(totals(self.units, w**2 / self.mass))[self.units]

    @property
    def spare_noise(self) -> float:
        """The units' parts of the variance, less what the strata and the curves absorb."""
        return float(self.parts @ (self.room - self.absorbed_by(self.curves)))

    def absorbed_by(self, basis: Floats) -> Floats:
        """Return the share of each unit's noise that goes into fitting orthonormal columns.

        For a row, this is its leverage.
        """
        start = np.zeros(self.units.max() + 1)
        return sum((totals(self.units, self.contrast * b) ** 2 for b in basis), start)
