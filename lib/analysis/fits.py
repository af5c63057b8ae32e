"""One arm's weights, and the weighted polynomial whose residuals measure its noise.

Nothing here depends on the outcome, so one fit serves the outcome, the covariates and take-up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import Polynomial, polyvander
from numpy.typing import NDArray

from ..inputs.checks import Bools, Floats
from ..paper.lottery import Codes

_ILL_CONDITIONED = 1e9
_HIGHEST_DEGREE = 5


def count_clusters(labels: Codes) -> int:
    return int(np.count_nonzero(np.bincount(labels)))


def count_units(rows: NDArray[np.intp], cluster: Codes | None) -> int:
    return rows.size if cluster is None else count_clusters(cluster[rows])


def drawn_whole(cluster: Codes, treated: Bools) -> bool:
    """Whether every cluster lies in one arm."""
    return count_clusters(2 * cluster + treated) == count_clusters(cluster)


def flexible_degree(units: int, units_per_term: int = 40) -> int:
    """Return a degree that follows a bending curve, as far as the data can afford it."""
    return min(1 + units // units_per_term, _HIGHEST_DEGREE)


@dataclass(frozen=True)
class ArmFit:
    """`weights` @ y[`rows`] is the arm's part of the estimate, at distance `u` = 0."""

    rows: NDArray[np.intp]
    u: Floats
    mass: Floats  # in the polynomial's least squares
    weights: Floats
    degree: int = 1

    @cached_property
    def _standard(self) -> tuple[float, float]:
        centre = self.mass @ self.u / self.mass.sum()
        return centre, np.sqrt(self.mass @ (self.u - centre) ** 2 / self.mass.sum()) or 1.0

    @cached_property
    def _basis(self) -> tuple[Floats, Floats]:
        """Return polynomials that are orthonormal under `mass`: coefficients, and values."""
        centre, spread = self._standard
        powers = polyvander((self.u - centre) / spread, self.degree).T.astype(float, copy=False)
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
        y -= (y * self.mass) @ self.basis.T @ self.basis
        return y

    def curve(self, y: Floats) -> Polynomial:
        """Return the polynomial in u that fits this arm's outcomes."""
        mixing, basis = self._basis
        coefficients = basis @ ((y - y[0]) * self.mass) @ mixing
        centre, spread = self._standard
        domain = centre - spread, centre + spread
        return Polynomial(coefficients, domain) + y[0]


def curve_fit(rows: NDArray[np.intp], d: Floats, mass: Floats) -> ArmFit:
    """Return a flexible curve through all these rows, whose estimate is their mean."""
    return ArmFit(rows, d, mass, mass / mass.sum(), flexible_degree(rows.size))


def leverage(basis: Floats, mass: Floats) -> Floats:
    """Return each row's weight in its own fitted value. `basis` is orthonormal in `mass`."""
    return mass * np.einsum("ij,ij->j", basis, basis)
