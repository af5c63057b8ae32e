"""Strata: an indicator for each, with one coefficient in both arms.

The indicators are never built. Taking out each stratum's mean does the same, at any number of
strata. The estimate is still a weighted sum of outcomes, with weights that sum to 0 in every
stratum, and its standard error and worst-case bias come from those weights.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..inputs.checks import Bools, Floats
from ..inputs.messages import Note
from ..paper.lottery import Codes
from ..tuning.bins import ROUNDING
from .allocation import Allocation
from .fits import ArmFit
from .regression import Regression, totals
from .unequal_noise import fit_variance, residual_variance

_WELL_SEEN = 0.1  # the share of a curve's variance that lies within strata
_OFF_TARGET, _NO_WEIGHT = 1e-3, 1e-12
_LEAST_SPARE = 0.29  # of what the strata leave; with less, the residuals miss the noise
_NOTABLE, _COSTLY = 1.5, 3.0  # times the variance
_UNDERSTATED = 0.05  # of the variance, which takes half a point off the coverage


def regress(
    fits: Sequence[ArmFit],
    cluster: Codes | None,
    allocation: Allocation,
    within_strata: Sequence[ArmFit] | None = None,
) -> Regression:
    """Compare the arms within the allocation's groups, if that can be done.

    `within_strata` may have other fits, to be used only if the groups are.
    """
    plain, codes = Regression(fits, cluster), allocation.groups
    if codes is None or not np.ptp(codes[plain.rows]):
        return plain
    within = WithinStrata(within_strata or fits, cluster, codes)
    if allocation.strata is not None:
        group, groups = "stratum", "strata"
        risk = (
            "The lottery still makes the arms alike, if it gave every stratum the same chance."
        )
    elif allocation.lottery is not None:
        group, groups = "lottery", "lotteries"
        risk = "Their subjects still count, but the gaps between them are taken for noise."
    else:
        group, groups = "band", "bands"
        risk = "A jump in the outcome at a band's edge could then bias the estimate."
    if not within.is_usable:
        problem = f"Too few {groups} hold both arms to compare within them"
        if not allocation.has_window:
            raise ValueError(f"{problem}. Merge them into larger ones, or leave out strata=.")
        if allocation.strata is not None:
            plain = regress(fits, cluster, replace(allocation, strata=None))
        plain.notes.append(Note(f"{problem}, so the {groups} were left out. {risk}"))
        return plain
    cost = within.weights @ within.weights / (plain.weights @ plain.weights)
    if cost > _NOTABLE:
        text = (
            f"Many subjects have nobody from the other arm in their {group}. Unless the "
            f"{groups} predict the outcome, that makes the standard error "
            f"{cost**0.5:.1f} times as large."
        )
        if allocation.strata is not None:
            text += " Consider fewer and larger strata."
        within.notes.append(Note(text, is_advice=bool(cost <= _COSTLY)))
    return within


class WithinStrata(Regression):
    """A curve in each arm, and a level for each stratum. `fits` has the new weights."""

    def __init__(self, fits: Sequence[ArmFit], cluster: Codes | None, strata: Codes) -> None:
        super().__init__(fits, cluster)
        self.stratum = strata[self.rows]
        sizes = totals(self.stratum, self.mass)
        self.n_strata, self.total = int(np.count_nonzero(sizes)), sizes[self.stratum]
        self.whole_curves = self.curves
        self.mixing, self.curves = self._within(self.whole_curves, ROUNDING)
        order = np.concatenate([np.arange(len(fit.basis)) for fit in self.fits])
        lines = self.whole_curves[order < 2]

        # Make the weights sum to 0 in each stratum, and then exact for every line again.
        w = self.weights
        moved = w - self.mass * totals(self.stratum, w)[self.stratum] / self.total
        mixing, basis = self._within(lines, ROUNDING)
        moved += self.mass * (mixing @ lines @ (w - moved) @ basis)
        moved[np.abs(moved) < _NO_WEIGHT * np.abs(w).max()] = 0
        self.error = np.linalg.norm(lines @ (w - moved)) / np.linalg.norm(lines @ w)
        self.cost = float(moved @ moved / (w @ w))  # in variance, at equal noise
        self.weights = moved
        (treated, plus), (control, minus) = self.by_arm(moved)
        self.fits = [replace(treated, weights=plus), replace(control, weights=-minus)]

    @property
    def is_usable(self) -> bool:
        """Whether the effect can be told from the strata, and some noise is left to measure."""
        needed = _LEAST_SPARE * (self.parts @ self.room)
        return bool(self.error < _OFF_TARGET and self.spare_noise > needed)

    def rows_compared(self) -> list[NDArray[np.intp]]:
        """Return each arm's rows, less those of strata with just one score and one arm."""
        u = np.concatenate([fit.u for fit in self.fits])
        arm = np.arange(u.size) < self.fits[0].rows.size
        member = np.zeros(self.stratum.max() + 1, np.intp)
        member[self.stratum] = np.arange(u.size)
        other = member[self.stratum]
        varied = np.bincount(self.stratum, (u != u[other]) | (arm != arm[other])) > 0
        return [self.rows[varied[self.stratum] & side] for side in (arm, ~arm)]

    @cached_property
    def blocks(self) -> list[tuple[slice, Floats]]:
        return [(slice(None), np.array([*map(self.restored, self.curves)]))]

    def residuals(self, values: Floats) -> Floats:
        values = self._demeaned(values)
        return values - (values * self.mass) @ self.curves.T @ self.curves

    def without_strata(self, column: Floats) -> Floats:
        """Return the curves plus the noise, at its full size.

        Strata of neighbouring scores hide the curves' shape. So whatever they hide is taken
        from a fit across strata, and the rest from the fit within them.
        """
        y, whole = column[self.rows] - column[self.rows[0]], self.whole_curves
        mixing, basis = self._within(whole, _WELL_SEEN)
        curve = whole @ (self.mass * y) @ whole
        curve += basis @ (self.mass * (y - curve)) @ mixing @ whole
        level = column[self.rows[0]] + np.average(y - curve, weights=self.mass)
        result = column.copy()
        result[self.rows] = level + curve + self.restored(self._demeaned(y - curve))
        return result

    def curve_of(self, values: Floats) -> Floats:
        return self.curves @ (self.mass * values) @ self.mixing @ self.whole_curves

    def discordant(self, event: Bools) -> float:
        events, others = (np.bincount(self.stratum, side) for side in (event, ~event))
        return float(np.minimum(events, others).sum())

    @cached_property
    def room(self) -> Floats:
        cell, _ = self._cells
        share = self.contrast * totals(cell, self.contrast)[cell] / self.total
        return 1 - totals(self.units, share)

    @cached_property
    def _cells(self) -> tuple[Codes, Floats]:
        """Number the parts of units in each stratum, and give each row the mass of its part."""
        cell = self.units
        if self.cluster is not None:
            pair = self.cluster * (self.stratum.max() + 1) + self.stratum
            _, cell = np.unique(pair, return_inverse=True)
        return cell, totals(cell, self.mass)[cell]

    def restored(self, residuals: Floats) -> Floats:
        """Make up for the noise that the strata's means took: half of it, in pairs."""
        cell, mass = self._cells
        mean = totals(cell, self.mass * residuals)[cell] / mass
        return residuals + mean * (np.where(self.kept > ROUNDING, self.kept, 1.0) ** -0.5 - 1)

    @cached_property
    def kept(self) -> Floats:
        """The share of a unit's noise variance that its stratum's mean leaves, for each row."""
        return 1 - self._cells[1] / self.total

    def allowing_for_noise(self, residuals: Floats, sizes: Floats) -> Regression:
        """Return this regression, with `kept` corrected if it understates the variance.

        Noise may be alike in every row, or fall with a row's size, or be shared by a cluster.
        The residuals tell how much there is of each kind.
        """
        cell, mass = self._cells
        _, first = np.unique(cell, return_index=True)
        first = first[self.kept[first] > ROUNDING]  # a unit alone in its stratum keeps none
        if not first.size:
            return self

        def by_unit(values: Floats) -> Floats:
            return totals(cell, values)[cell[first]]

        part, share, stratum = self.mass / mass, 1 - self.kept[first], self.stratum[first]
        kinds = [by_unit(part**2)]
        kinds += [by_unit(part**2 / sizes)] if np.ptp(sizes) else []
        kinds += [] if self.cluster is None else [np.ones(first.size)]
        variance = fit_variance(np.array(kinds), by_unit(part * residuals), share, stratum)
        kept = residual_variance(variance, share, stratum) / variance
        missed = by_unit(self.weights) ** 2 * (1 - kept / (1 - share)) @ variance
        if missed <= _UNDERSTATED * (by_unit(np.abs(self.weights)) ** 2 @ variance):
            return self
        corrected, of_cells = copy(self), np.zeros(cell.max() + 1)
        of_cells[cell[first]] = kept
        corrected.kept = of_cells[cell]
        corrected.blocks = self.blocks  # leverage depends on the masses, and not on the noise
        return corrected

    def _within(self, curves: Floats, smallest_share: float) -> tuple[Floats, Floats]:
        """Return mixtures of the curves that vary within strata, and that part, orthonormal."""
        parts = self._demeaned(curves)
        shares, axes = np.linalg.eigh((parts * self.mass) @ parts.T)
        mixing = (axes[:, shares > smallest_share] / np.sqrt(shares[shares > smallest_share])).T
        return mixing, mixing @ parts

    def _demeaned(self, values: Floats) -> Floats:
        values = values - values[..., :1]  # keeps the digits of values with a huge offset
        for row in np.atleast_2d(values):
            row -= totals(self.stratum, self.mass * row)[self.stratum] / self.total
        return values
