"""One arm's weights, and the weighted polynomial whose residuals measure its noise.

Nothing here depends on the outcome, so one fit serves the outcome, the covariates and take-up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..inputs.checks import Floats

_ILL_CONDITIONED = 1e9
_HIGHEST_DEGREE = 5


def flexible_degree(
    rows: NDArray[np.intp], cluster: NDArray[np.intp] | None, units_per_term: int = 40
) -> int:
    """Return a degree that follows a bending curve, as far as the data can afford it."""
    units = rows.size if cluster is None else np.count_nonzero(np.bincount(cluster[rows]))
    return int(min(1 + units // units_per_term, _HIGHEST_DEGREE))


@dataclass(frozen=True)
class ArmFit:
    """`weights` @ y[`rows`] is the arm's part of the estimate, at distance `u` = 0."""

    rows: NDArray[np.intp]
    u: Floats
    mass: Floats  # in the polynomial's least squares
    weights: Floats
    cluster: NDArray[np.intp] | None
    degree: int = 1

    @cached_property
    def _standard(self) -> tuple[float, float]:
        centre = self.mass @ self.u / self.mass.sum()
        return centre, np.sqrt(self.mass @ (self.u - centre) ** 2 / self.mass.sum()) or 1.0

    def _powers(self, u: Floats) -> Floats:
        centre, spread = self._standard
        powers = np.polynomial.polynomial.polyvander((u - centre) / spread, self.degree)
        return np.asarray(powers, float).T

    @cached_property
    def _basis(self) -> tuple[Floats, Floats]:
        """Return polynomials that are orthonormal under `mass`: coefficients, and values."""
        powers = self._powers(self.u)
        gram = np.array([powers @ (self.mass * power) for power in powers])
        size = self.degree + 1
        while np.linalg.cond(gram[:size, :size]) > _ILL_CONDITIONED:  # too few distinct scores
            size -= 1
        mixing = np.eye(size, self.degree + 1)
        mixing[:, :size] = np.linalg.inv(np.linalg.cholesky(gram[:size, :size]))
        return mixing, mixing @ powers

    @property
    def basis(self) -> Floats:
        """The values of the orthonormal polynomials, one to a row, in order of degree."""
        return self._basis[1]

    def residuals(self, y: Floats) -> Floats:
        """Return what the polynomial leaves of this arm's outcomes, or of each row of them."""
        y = y - y[..., :1]  # keeps the digits of outcomes with a huge offset
        return y - (y * self.mass) @ self.basis.T @ self.basis

    def curve(self, y: Floats) -> np.polynomial.Polynomial:
        """Return the polynomial in u that fits this arm's outcomes."""
        mixing, basis = self._basis
        coefficients = basis @ ((y - y[0]) * self.mass) @ mixing
        centre, spread = self._standard
        domain = centre - spread, centre + spread
        return np.polynomial.Polynomial(coefficients, domain) + y[0]


def curve_fit(
    rows: NDArray[np.intp], d: Floats, mass: Floats, cluster: NDArray[np.intp] | None = None
) -> ArmFit:
    """Return a flexible curve through all these rows, whose estimate is their mean."""
    return ArmFit(rows, d, mass, mass / mass.sum(), cluster, flexible_degree(rows, None))


def leverage(basis: Floats, mass: Floats) -> Floats:
    """Return each row's weight in its own fitted value. `basis` is orthonormal in `mass`."""
    return mass * np.einsum("ij,ij->j", basis, basis)
