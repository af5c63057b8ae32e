"""The rule of thumb for one arm's curvature bound and noise level.

It starts from Armstrong and Kolesár's rule, the largest curvature of a global quartic
fit, and changes three things:

- The bound covers only the scores within the bandwidth, since no others are used.
- It adds the curvature's standard error, so a fit that is flat by luck does not win a
  wide bandwidth.
- Where a quartic visibly misfits, it is fitted again on a narrower range.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.special import fdtrc

from ..inputs.checks import Floats
from ..inputs.messages import count
from .bins import LEEWAY, Bins, is_within

_DEGREE = 4
_EXTRA_TERMS = 3  # the misfit test adds this many higher powers
_MISFIT_LEVEL = 0.01
_SPARING_LEVEL = 0.05
NARROWING = 0.7
# A score this many times as far out as nine tenths of its arm would dominate the fit.
_STRAY = 3
FEWEST_SUBJECTS, FEWEST_SCORES = 60, 10  # no narrower fit has less than this


@dataclass(frozen=True)
class _Polynomial:
    """A least-squares polynomial in Legendre form, on the range of its bins."""

    bins: Bins
    coefficients: Floats
    root_covariance: Floats
    squares: Floats  # of the residuals, per bin

    @classmethod
    def fit(cls, bins: Bins, degree: int) -> "_Polynomial":
        basis = legendre.legvander(_to_unit(bins.d, bins), degree)
        root_n = np.sqrt(bins.n)
        inverse = np.linalg.pinv(basis * root_n[:, None], rtol=1e-12)
        coefficients = inverse @ (bins.y * root_n)
        squares = bins.squares + bins.n * (bins.y - basis @ coefficients) ** 2
        return cls(bins, coefficients, np.linalg.qr(inverse.T).R.T, squares)

    @property
    def spare(self) -> float:
        """The residual degrees of freedom."""
        return self.bins.n.sum() - self.coefficients.size

    def curvature_bound(self, d: Floats) -> Floats:
        size = self.coefficients.size
        half_range = np.ptp(self.bins.d) / 2
        second = legendre.legval(_to_unit(d, self.bins), legendre.legder(np.eye(size), 2)).T
        noise_sd = np.sqrt(self.squares.sum() / self.spare)
        se = noise_sd * np.linalg.norm(second @ self.root_covariance, axis=1)
        return (np.abs(second @ self.coefficients) + se) / half_range**2

    def beaten_by(self, richer: "_Polynomial", level: float) -> bool:
        sums = self.squares.sum(), richer.squares.sum()
        extra = richer.coefficients.size - self.coefficients.size
        return improves(*sums, extra, richer.spare, float(self.bins.n @ self.bins.y**2), level)

    def misfits(self) -> bool:
        richer = _Polynomial.fit(self.bins, _DEGREE + _EXTRA_TERMS)
        return self.beaten_by(richer, _MISFIT_LEVEL)


def improves(
    before: float, after: float, extra: int, spare: float, total: float, level: float
) -> bool:
    """Say, by an F test, whether `extra` more terms cut the sum of squared residuals."""
    gain = before - after
    if gain <= 1e-20 * total:  # rounding error, not misfit
        return False
    return bool(fdtrc(extra, spare, gain / extra / max(after / spare, 1e-20 * gain)) < level)


def _to_unit(d: Floats, bins: Bins) -> Floats:
    return 2 * (d - bins.d[0]) / (np.ptp(bins.d) or 1.0) - 1


class Pilot:
    """Polynomial fits to one arm on nested ranges, from the widest to the narrowest.

    On a few dozen subjects a quartic's curvature is nearly all noise. If `sparing`, such
    an arm gets a quadratic or a cubic, unless the quartic fits significantly better.
    """

    def __init__(self, bins: Bins, arm: str, *, sparing: bool = False) -> None:
        self.bins, self.arm = bins, arm
        bulk = bins.reach_holding(max(FEWEST_SUBJECTS, 0.9 * bins.n.sum()), FEWEST_SCORES)
        bins = bins.within(_STRAY * bulk)
        subjects = int(bins.n.sum() * (1 + bins.slack))
        self.degree = max(0, min(_DEGREE, bins.d.size - 1, subjects - 2))
        self.fits = [_Polynomial.fit(bins, self.degree)]
        if sparing and subjects < FEWEST_SUBJECTS:
            for degree in range(2, self.degree):
                simpler = _Polynomial.fit(bins, degree)
                if not simpler.beaten_by(self.fits[0], _SPARING_LEVEL):
                    self.fits = [simpler]
                    break
        floor = bins.reach_holding(FEWEST_SUBJECTS, FEWEST_SCORES)
        while not is_within(bins.d, floor).all() and self.fits[-1].misfits():
            bins = bins.within(max(NARROWING * np.abs(bins.d).max(), floor))
            self.fits.append(_Polynomial.fit(bins, self.degree))

    @property
    def noise_variance(self) -> float:
        """The residual variance of the quarter of the arm nearest to the point."""
        fit = self.fits[-1]
        subjects = max(FEWEST_SUBJECTS, self.bins.n.sum() / 4)
        near = is_within(fit.bins.d, fit.bins.reach_holding(subjects, 1))
        inflation = fit.bins.n.sum() / max(fit.spare, 1)
        return float(fit.squares[near].sum() / fit.bins.n[near].sum() * inflation)

    def smoothness(self, bandwidths: Floats) -> Floats:
        """Return a bound on |μ″| within each of the bandwidths."""
        if self.degree < 2:
            raise ValueError(
                f"The {self.arm} arm has {count(round(self.bins.n.sum()), 'subject')} at "
                f"{count(self.bins.d.size, 'distinct score')}. The rule of thumb for "
                "smoothness needs 4 subjects and 3 scores; pass smoothness= instead."
            )
        distance, bound = self._running_bound
        return bound[np.searchsorted(distance, bandwidths * LEEWAY, side="right") - 1]

    @cached_property
    def _running_bound(self) -> tuple[Floats, Floats]:
        d = np.append(self.bins.d, 0.0)
        d = d[np.argsort(np.abs(d))]
        bound = np.zeros(d.size)  # strays inherit the running maximum
        for fit in self.fits:  # a narrower fit overrides a wider one where it applies
            covered = is_within(d, np.abs(fit.bins.d).max())
            bound[covered] = fit.curvature_bound(d[covered])
        return np.abs(d), np.maximum.accumulate(bound)
