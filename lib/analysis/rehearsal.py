"""A forecast by simulation, for clusters so uneven that a few are much of their arm.

Expected weights then mislead. A large cluster enlarges the arm that it lands in, and the
clustered standard error rises and falls with that one cluster's luck. So the lottery and the
analysis are rehearsed on the clusters' means. The seed is fixed, and a plan always repeats.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from ..inputs.checks import Floats
from ..paper.design import draw_batches
from .allocation import Allocation
from .fits import ArmFit
from .intervals import student_half_width
from .regression import Regression
from .safeguards import degrees_of_freedom
from .variance import inflation

_DRAWS = 3000
_SHIFTS = np.linspace(0, 1.5, 16)  # biases in SEs, beyond which an interval grows in step
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Rehearsal:
    """The estimate's variance, and each draw's error and interval, at no effect."""

    variance: float
    errors: Floats
    half_widths: Floats

    def power(self, effect: float) -> float:
        errors = np.array([self.errors, -self.errors])  # the noise is as likely either way up
        return float(np.mean(np.abs(effect + errors) > self.half_widths))


def rehearse(
    allocation: Allocation,
    sizes: Floats,
    fits: Sequence[ArmFit],
    noise: Sequence[Floats],
    level: float,
    bias: float | None,
) -> Rehearsal:
    """Draw and analyse the clusters many times.

    For each arm, `fits` has the expected weights, and `noise` the variances of the clusters'
    means. `bias` is the worst case for an estimate at a score, and None for the average.
    """
    both, chance, rng = Regression(fits, None), allocation.chance, np.random.default_rng(0)
    rows = both.rows  # each cluster is listed under every arm that it can land in
    treated = np.arange(rows.size) < fits[0].rows.size
    share = np.where(treated, chance[rows], 1 - chance[rows])
    variance = np.where(treated, noise[0][rows], noise[1][rows])
    bands = np.unique(chance[rows]) if allocation.bands is not None else np.empty(0)
    columns = np.vstack([both.curves, chance[rows] == bands[:, None]])
    order = np.concatenate([*(np.arange(len(fit.basis)) for fit in fits), np.zeros(bands.size)])
    lines, batches = columns[order < 2], []
    for drawn in draw_batches(allocation.design, allocation.x, _DRAWS, rng, stratified=True):
        present = (drawn[:, rows] == treated) / share
        mass, weights = present * both.mass, present * both.weights
        gap = (both.weights - weights) @ lines.T  # what it takes to be exact for lines again
        weights += mass * np.einsum("dk,dkn->dn", gap, _solved(lines, mass))
        y, solved = rng.normal(size=mass.shape) * np.sqrt(variance), _solved(columns, mass)
        fitted = np.einsum("dkn,dn->dk", solved, mass * y) @ columns
        room = 1 - mass * np.einsum("dkn,kn->dn", solved, columns)
        terms = weights * (y - fitted) * inflation(room, 1.0)  # as HC3 does
        if bias is None:
            terms += _drift(fitted, mass)
        degrees = [degrees_of_freedom(w**2 / sizes[rows], np.ones(w.size)) for w in weights]
        error, se = np.vecdot(weights, y), np.linalg.norm(terms, axis=1)
        batches.append([weights**2 @ variance, error, se, degrees])
    variances, errors, ses, freedom = np.hstack(batches)
    halves = _half_widths(np.maximum(ses, _NEGLIGIBLE * ses.max()), bias or 0.0, level, freedom)
    return Rehearsal(float(variances.mean()), errors, halves)


def _solved(columns: Floats, mass: Floats) -> Floats:
    """Return (X'MX)⁻¹X' for each draw's masses. The columns need not be independent."""
    gram = (mass[:, None] * columns) @ columns.T
    return np.linalg.pinv(gram, _NEGLIGIBLE, hermitian=True) @ columns


def _drift(fitted: Floats, mass: Floats) -> Floats:
    """Return the terms of `with_sampling_error`, where both arms list the same clusters."""
    effects = np.tile(np.subtract(*np.hsplit(fitted, 2)), 2)
    share = mass / mass.sum(axis=1, keepdims=True)
    return share * (effects - np.vecdot(share, effects)[:, None])


def _half_widths(se: Floats, bias: float, level: float, degrees: Floats) -> Floats:
    """Approximate `student_half_width` for every draw at once."""
    beyond = [student_half_width(1.0, shift, level, np.inf) - shift for shift in _SHIFTS]
    few, tail = np.isfinite(degrees), (1 + level) / 2
    widening = np.where(few, stdtrit(np.where(few, degrees, 1.0), tail) - ndtri(tail), 0.0)
    return bias + se * (np.interp(bias / se, _SHIFTS, beyond) + widening)
