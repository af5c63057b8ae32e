"""The largest bias that a set of weights can have, given bounds on curvature.

Curves with |μ₊″| ≤ M₊, |μ₋″| ≤ M₋ and |τ″| ≤ T are exactly the sums of three parts with a
bound each: one for the treated alone, one for the controls alone, and one that both share.
So the worst bias is a sum of three terms, and a lottery makes the shared one small.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..inputs.checks import Floats
from .bins import ROUNDING


class Bounds(NamedTuple):
    """Bounds on the size of μ₊″, μ₋″ and τ″: numbers, or arrays of one shape."""

    treated: Any
    control: Any
    effect: Any = np.inf

    def parts(self) -> Floats:
        """Return the bounds on the treated arm's own part, the controls', and the shared."""
        treated = np.minimum(self.treated, self.control + self.effect)
        control = np.minimum(self.control, self.treated + self.effect)
        shared = np.maximum(treated + control - self.effect, 0) / 2
        return np.maximum([treated - shared, control - shared, shared], 0)


# The bounds that hold within each of several distances from the point of estimation.
Smoothness: TypeAlias = Callable[[Floats], Bounds]


def constant(bounds: Bounds) -> Smoothness:
    return lambda distance: Bounds(*(np.full(distance.shape, bound) for bound in bounds))


def _acted_on(
    d: Sequence[Floats], w: Sequence[Floats], part: int
) -> tuple[Any, Floats, Floats]:
    """Return the rows, scores and signed weights that one part of the curves acts on."""
    if part < 2:
        return slice(d[0].size, None) if part else slice(d[0].size), d[part], w[part]
    both = np.concatenate(d)
    order = np.argsort(both, kind="stable")  # a merge, since each arm is in order
    return order, both[order], np.concatenate([w[0], -w[1]], axis=-1)[..., order]


def total_bias(d: Sequence[Floats], w: Sequence[Floats], bounds: Bounds) -> Floats:
    """Return the worst bias of the treated arm's weighted sum less the controls'."""
    bias = np.zeros(w[0].shape[:-1])
    for part, bound in enumerate(bounds.parts()):
        if bound.any():
            _, scores, weights = _acted_on(d, w, part)
            bias += bound * _areas(scores, weights).sum(axis=-1)
    return bias


def varying_bias(
    d: Sequence[Floats], w: Sequence[Floats], smoothness: Smoothness
) -> tuple[float, Bounds]:
    """Return the worst bias where the bounds vary, and constant ones that give the same."""
    limits = smoothness(np.abs(np.concatenate(d))).parts()
    bias, averages = 0.0, []
    for part, limit in enumerate(limits):
        rows, scores, weights = _acted_on(d, w, part)
        areas = _areas(scores, weights)
        bias += (worst := float(areas @ limit[rows]))
        cancels = areas.sum() <= ROUNDING * np.abs(weights).sum() * np.max(scores**2)
        averages.append(float(limit.max() if cancels else worst / areas.sum()))
    treated, control, shared = averages
    return bias, Bounds(treated + shared, control + shared, treated + control)


def _areas(d: Floats, w: Floats) -> Floats:
    """Return the largest bias of the weights over all curves with |μ″| ≤ 1, in pieces.

    It is the integral over s > 0 of |Σ wᵢ (dᵢ − s)₊|, plus the mirror image for d < 0, and
    each score has the piece between it and the next one towards 0. `d` must be in increasing
    order. Leading axes of `w` are separate fits.
    """
    split = np.searchsorted(d, 0)
    left = _one_side(-d[:split], w[..., :split])
    right = _one_side(d[split:][::-1], w[..., split:][..., ::-1])
    return np.concatenate([left, right[..., ::-1]], axis=-1)


def _one_side(d: Floats, w: Floats) -> Floats:
    """Integrate exactly, inwards from the farthest point: the sum is piecewise linear."""
    step = d.copy()
    step[:-1] -= d[1:]
    rise = w.cumsum(axis=-1) * step
    inner = rise.cumsum(axis=-1)
    outer = inner - rise
    height = np.abs(inner + outer)
    crosses = np.signbit(inner) != np.signbit(outer)  # two triangles, not one trapezium
    crosses &= inner != outer
    a, b = np.abs(inner[crosses]), np.abs(outer[crosses])
    height[crosses] = a * (a / (a + b)) + b * (b / (a + b))
    height *= step / 2
    return height
