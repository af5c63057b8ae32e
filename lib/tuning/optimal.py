"""The weights with the least worst-case mean squared error, with no kernel imposed.

They are proportional to the least favourable curves (Donoho 1994): the pair f with effect 1
and curvatures within κ times the bounds that minimises Σ f²/σ² + κ². We hold the curvature
constant between knots, which makes that one least-squares problem with signs constrained.
An inexact solution costs only efficiency, since the bias is computed from the final weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PPoly
from scipy.optimize import nnls

from ..inputs.checks import Floats
from ..inputs.messages import Note
from ..paper.kernels import KERNELS, Kernel
from ..paper.weights import line_weights
from .bandwidth import Arm, Risk, minimise, precisions, variance_of, within
from .bias import Bounds, Smoothness, varying_bias
from .bins import BIN_RATIO, LEEWAY, falls_short

_PIECES = 8  # on each side
_FIRST_REACH, _GROWTH = 1.4, 1.5  # in bandwidths of the best triangular fit
_WORTH = 0.995  # a longer reach must cut the error to this share
_ROUGH = 0.9  # noise SDs that a shared curve may bend in one piece, before finer ones are tried
_FADED = 3e-4
_TIE = 300.0  # how firmly, against the data's 1, each curvature is held to its bound
_UNSETTLED, _RIDGE = 1e-7, 1e-6  # a slope that a minimum cannot have, and its cure
TRIANGULAR = KERNELS["triangular"]


@dataclass(frozen=True)
class Shape:
    """Each arm's weight per subject, as a function of distance in units of `reach`."""

    reach: float
    kernel: Kernel | None = None  # None for optimal weights
    curves: Sequence[PPoly] | None = None  # without them, the weights are a local line's
    notes: tuple[Note, ...] = ()

    def mass(self, u: Floats, size: Floats) -> Floats:
        """Return what each point counts for in a least-squares fit."""
        return size * (self.kernel or TRIANGULAR)(u)

    def weights(self, arm: int, u: Floats, size: Floats, mass: Floats) -> Floats:
        """Return weights that are exact for every line, as any finite bias bound needs."""
        if self.curves is None:
            return line_weights(u, mass)
        curve = self.curves[arm]
        w = size * curve(np.clip(u, curve.x[0], curve.x[-1]))
        w /= w.sum()
        offset = u - mass @ u / mass.sum()
        pull = mass * offset
        return w - pull * ((w @ u) / (pull @ offset))

    def assess(self, arms: Sequence[Arm], smoothness: Smoothness) -> tuple[Risk, Bounds]:
        """Return the risk on these arms' bins, and the constant bounds that give it."""
        arms = _inside(arms, self.reach)
        d = [arm.bins.d for arm in arms]
        w = []
        for i, arm in enumerate(arms):
            u = d[i] / self.reach
            w.append(self.weights(i, u, arm.bins.n, self.mass(u, arm.bins.n)))
        bias, bounds = varying_bias(d, w, smoothness)
        return Risk(np.asarray(bias), variance_of(arms, w)), bounds


def _inside(arms: Sequence[Arm], reach: float) -> list[Arm]:
    """Keep the bins strictly within reach, as the rows will be: a discrete score must agree."""
    return within(arms, reach * (1 - 1e-9) / LEEWAY)


def best_shape(arms: Sequence[Arm], smoothness: Smoothness, kernel: Kernel | None) -> Shape:
    """Return the kernel at its best bandwidth or, with no kernel, the optimal weights."""
    if kernel is None:
        return _optimise(arms, smoothness)
    return Shape(minimise(arms, smoothness, kernel), kernel)


def _optimise(arms: Sequence[Arm], smoothness: Smoothness) -> Shape:
    """Start from the best triangular fit, and reach farther for as long as that pays."""
    best = Shape(minimise(arms, smoothness, TRIANGULAR))
    lowest_mse = float(best.assess(arms, smoothness)[0].mse)
    everything = max(np.abs(arm.bins.d).max() for arm in arms) * BIN_RATIO**3
    reach, previous, solver = _FIRST_REACH * best.reach, np.inf, _Solver()
    while lowest_mse > 0:
        reach = min(reach, everything)
        shape, mse = _best_within(arms, smoothness, reach, solver)
        if shape and falls_short(mse, lowest_mse):  # on a discrete score, two reaches can tie
            best, lowest_mse = shape, mse
        if (
            not shape
            or _has_faded(shape, arms)
            or reach == everything
            or mse > _WORTH * previous
        ):
            break
        reach, previous = reach * _GROWTH, mse
    if not solver.failed:
        return best
    used = "the best that it found" if best.curves else "those of the triangular kernel"
    note = (
        f"The solver for the optimal weights failed, so the weights are {used}. The worst-case "
        "bias is theirs, so the interval holds, but it may be longer than it need be."
    )
    return replace(best, notes=(Note(note),))


def _best_within(
    arms: Sequence[Arm], smoothness: Smoothness, reach: float, solver: "_Solver"
) -> tuple[Shape | None, float]:
    _, _, shared = smoothness(np.zeros(1)).parts()
    rough = shared.item() * (reach / _PIECES) ** 2 * np.sqrt(precisions(arms).max()) > _ROUGH
    best, lowest_mse = None, np.inf
    for pieces in (_PIECES, 2 * _PIECES) if rough else (_PIECES,):
        shape = _least_favourable(_inside(arms, reach), smoothness, reach, pieces, solver)
        mse = float(shape.assess(arms, smoothness)[0].mse) if shape else np.inf
        if shape and falls_short(mse, lowest_mse):
            best, lowest_mse = shape, mse
    return best, lowest_mse


def _has_faded(shape: Shape, arms: Sequence[Arm]) -> bool:
    """Say whether the outer eighth of the reach carries next to none of the squared weight."""
    assert shape.curves is not None
    outer = total = 0.0
    for arm, curve in zip(_inside(arms, shape.reach), shape.curves, strict=True):
        u = arm.bins.d / shape.reach
        squares = arm.bins.n * curve(u) ** 2
        outer, total = outer + squares[np.abs(u) > 7 / 8].sum(), total + squares.sum()
    return bool(0 < outer < _FADED * total)


def _knots(u: Floats, pieces: int) -> Floats:
    """Space the knots evenly on each side, as far as there are scores."""
    ends = u.min(initial=0), u.max(initial=0)
    return np.unique([np.linspace(0, end, pieces + 1) for end in ends])


def _bends(knots: Floats) -> PPoly:
    """Return, for each piece, the curve that is flat at 0 and has curvature 1 there alone."""
    curves = PPoly(np.eye(knots.size - 1)[None], knots).antiderivative(2)
    level, slope = curves(0.0), curves(0.0, 1)
    curves.c[1] -= slope
    curves.c[2] -= level + knots[:-1, None] * slope
    return curves


def _least_favourable(
    arms: Sequence[Arm], smoothness: Smoothness, reach: float, pieces: int, solver: "_Solver"
) -> Shape | None:
    u = [arm.bins.d / reach for arm in arms]
    knots = _knots(np.concatenate(u), pieces)
    bends = _bends(knots)
    roots = [np.sqrt(arm.bins.n * p) for arm, p in zip(arms, precisions(arms), strict=True)]
    unit = np.linalg.norm(np.concatenate(roots))
    middles = np.abs(knots[:-1] + knots[1:]) / 2
    limits = smoothness(reach * middles).parts() * reach**2 * unit

    # Each arm's curve is a line plus bends. The columns below are the bends that are free
    # to vary, then the effect of 1, with the lines' three free terms projected out.
    part, piece = np.nonzero(limits)
    acts_on = [(part == i) | (part == 2) for i in range(2)]
    columns, lines = [], []
    for i in range(2):
        scale, one = roots[i][:, None] / unit, np.ones(u[i].size)
        columns.append(scale * np.c_[bends(u[i])[:, piece] * acts_on[i], one * (i == 0)])
        lines.append(scale * np.c_[one, u[i] * (i == 0), u[i] * (i == 1)])
    r = np.asarray(np.linalg.qr(np.c_[np.vstack(lines), np.vstack(columns)], mode="r"))
    curvature = solver.bounded_fit(r[3:, 3:-1], -r[3:, -1], limits[part, piece])
    if curvature is None:
        return None
    level, *slopes = np.linalg.lstsq(r[:3, :3], -r[:3, 3:] @ np.append(curvature, 1))[0]
    curves = []
    for i in range(2):
        c = bends.c[:, :, piece] @ (curvature * acts_on[i])
        c[1] += slopes[i]
        c[2] += level + (i == 0) + slopes[i] * knots[:-1]
        curves.append(PPoly.construct_fast(c, knots))
    return Shape(reach, curves=curves)


class _Solver:
    """Least squares under bounds. It remembers whether any problem defeated it."""

    failed = False

    def bounded_fit(self, a: Floats, b: Floats, limits: Floats) -> Floats | None:
        """Minimise |a·θ − b|² + κ² over θ and κ, with each |θⱼ| ≤ κ·limitⱼ.

        Put θ = limit·(p − q) with p, q ≥ 0 and p + q = κ. Then only signs are constrained.
        """
        if not limits.size:
            return limits
        a = a * limits
        tie = _TIE * np.maximum(np.linalg.norm(a, axis=0), 1)
        k = limits.size
        matrix = np.zeros((b.size + k + 1, 2 * k + 1))
        matrix[: b.size, :-1] = np.c_[a, -a]
        matrix[b.size : -1] = tie[:, None] * np.c_[np.eye(k), np.eye(k), -np.ones(k)]
        matrix[-1, -1] = 1
        target = np.append(b, np.zeros(k + 1))
        try:
            solution = self._non_negative_fit(matrix, target, 50 * k)
        except (RuntimeError, np.linalg.LinAlgError):
            self.failed = True
            return None
        return limits * (solution[:k] - solution[k:-1])

    def _non_negative_fit(self, matrix: Floats, target: Floats, steps: int) -> Floats:
        """Run nnls, and check that it ended at the minimum.

        With more pieces than scores the columns are dependent, and rounding can lead it astray.
        Then the minimum is 0, or is found once a slight ridge has made them independent.
        """

        def squares(x: Floats) -> float:
            return float(np.sum((target - matrix @ x) ** 2))

        best = nnls(matrix, target, maxiter=steps)[0]
        others, downhill = [np.zeros(best.size)], (target - matrix @ best) @ matrix
        if np.where(best > 0, np.abs(downhill), downhill).max() > _UNSETTLED:
            ridged = np.vstack([matrix, _RIDGE * np.eye(best.size)])
            try:
                others.append(nnls(ridged, np.append(target, others[0]), maxiter=steps)[0])
            except RuntimeError:  # out of steps, so the first fit stands
                self.failed = True
        for other in others:
            if falls_short(squares(other), squares(best)):
                best = other
        return best
