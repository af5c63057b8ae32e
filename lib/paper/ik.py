"""Imbens and Kalyanaraman's bandwidth for an RDD, in both of its versions."""

from __future__ import annotations

import numpy as np

from ..inputs import checks
from ..inputs.checks import Floats
from ..inputs.columns import Column, check_in_range, complete_rows
from ..inputs.messages import count
from .design import Design, chances
from .kernels import Kernel
from .theory import amse_constants


def ik_bandwidth(
    x: Column,
    y: Column,
    threshold: float,
    *,
    kernel: str | Kernel = "triangular",
    version: int = 2012,
) -> float:
    """Estimate an RDD's AMSE-optimal bandwidth, by a plug-in rule.

    Args:
        x: The scores. Those on the threshold count as above it.
        y: The outcomes.
        threshold: The score at which the RDD cuts.
        kernel: A name in `KERNELS`, or a `Kernel`.
        version: 2012 for the published recipe, or 2009 for the working paper's, which gives
            Kluger and Owen's numbers. The 2009 recipe puts a fixed floor under the third
            derivative, so its answer depends on the units of `x` and `y`.

    Returns:
        The bandwidth, in the units of the score.

    In the book:
        The chapter "Classroom data".

    Source:
        Imbens and Kalyanaraman (2009) and Imbens and Kalyanaraman (2012).

    Example:
        >>> from lib import classroom_summary, ik_bandwidth, stand_in_rows
        >>> x, y = stand_in_rows(classroom_summary())
        >>> round(ik_bandwidth(x, y, 40.5, version=2009), 2)
        9.02
    """
    factor = amse_constants(kernel, "rdd").bandwidth
    if version not in (2009, 2012):
        raise ValueError(f"version must be 2009 or 2012; got {version!r}.")
    early = version == 2009
    threshold = checks.number(threshold, "threshold")
    rows = complete_rows(x, y=y)
    assert rows.y is not None
    check_in_range(rows.x, threshold)
    d, outcome, n = rows.x - threshold, rows.y - rows.y[0], rows.x.size
    above = chances(Design(threshold), rows.x) == 1
    sides = {"above": above, "below": ~above}
    for name, side in sides.items():
        _require(d[side], 3, f"{name} the threshold")

    pilot = 1.84 * d.std(ddof=1) * n**-0.2
    near = {name: outcome[side & (np.abs(d) <= pilot)] for name, side in sides.items()}
    for name, values in near.items():
        if values.size < 2:
            raise ValueError(
                f"The pilot window has {count(values.size, 'subject')} {name} the "
                "threshold, and a variance needs 2."
            )
    sizes = np.array([values.size for values in near.values()])
    density = sizes.sum() / (2 * n * pilot)
    variances = np.array([values.var(ddof=1) for values in near.values()])
    if early:
        variances[:] = variances @ (sizes - 1) / sizes.sum()
    if not variances.all():
        raise ValueError(
            f"The outcome is constant just {list(sides)[variances.argmin()]} the threshold, "
            "and this recipe needs noise on both sides. estimate can choose a bandwidth."
        )

    used = np.ones(n, dtype=bool)
    if early:
        used = (d >= np.median(d[~above])) & (d <= np.median(d[above]))
    _require(d[used], 5, "for the cubic fit")
    third = 6 * _top_coefficient(d[used], outcome[used], 3, jump=above[used])
    third_squared = max(third**2, 0.01 if early else np.finfo(float).tiny)

    curvatures, penalty = [], 0.0
    for (name, side), variance in zip(sides.items(), variances, strict=True):
        reach = 3.56 * (variance / density / side.sum()) ** (1 / 7) / third_squared ** (1 / 7)
        used = side & (np.abs(d) <= reach)
        _require(d[used], 3, f"for the quadratic fit {name} the threshold")
        curvatures.append(2 * _top_coefficient(d[used], outcome[used], 2))
        penalty += (720 if early else 2160) * variance / (used.sum() * reach**4)
    gap = (curvatures[0] - curvatures[1]) ** 2 + penalty
    return float(factor * (variances.sum() / (density * gap * n)) ** 0.2)


def _require(d: Floats, distinct: int, place: str) -> None:
    present = np.unique(d).size
    if present < distinct:
        raise ValueError(
            f"The Imbens–Kalyanaraman recipe needs {distinct} distinct scores {place}, "
            f"and has {count(d.size, 'subject')} at {present}."
        )


def _top_coefficient(
    d: Floats, y: Floats, degree: int, jump: checks.Bools | None = None
) -> float:
    scale = np.abs(d).max()
    terms = np.vander(d / scale, degree + 1)
    if jump is not None:
        terms = np.column_stack([terms, jump])
    return float(np.linalg.lstsq(terms, y)[0][0] / scale**degree)
