"""Whether subjects have pushed their scores across a line: counts on either side of it.

Two bins lie on each side, with counts a, b | c, d. The two inner ones differ wherever the
density slopes, so the test takes 3(c − b) − (d − a), which is 0 on average for any quadratic
density. That is a weighted sum over subjects, and its variance is the sum of its squared terms.

Coarse scores, such as grades from 1 to 9, make bins so wide that no quadratic fits the four.
The test then allows for as large a contrast as a smooth density could give.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..analysis.allocation import Allocation, renumbered, split
from ..inputs.checks import Bools, Floats
from ..paper.design import Design, chances, is_random
from ..paper.lottery import Codes
from .audit import ALARM

BINS = ["far_below", "below", "above", "far_above"]
_CONTRAST = np.array([1, -3, 3, -1])
_FEWEST = 10  # subjects or clusters in the four bins
_PEAK = 0.4  # the top of the standard normal density
_THIRD = 0.55  # its largest third derivative
_MARGIN = 1.5  # since grades are not quite normal
_STEADY = 1.5  # at most, a natural peak's last ratio of counts over the one before
_COARSE = 0.25  # standard errors of bend, below which false alarms rise by under a point
_NEAREST = 40  # distinct scores from which a grid is recognised


def count_sides(x: Floats, design: Design, cluster: Codes | None) -> pd.DataFrame:
    """Test each line at which the rule changes, if it has scores on both sides."""
    units = x
    if cluster is not None:
        shared = pd.Series(x).groupby(cluster).agg(["min", "max"])
        if shared["min"].equals(shared["max"]):  # each cluster has one score
            units = shared["min"].to_numpy()
    spread = np.ptp(np.quantile(units, [0.25, 0.75])) / 1.35 or units.std()
    widest = spread * units.size**-0.2
    tests, lines = [], _lines(x, design)
    zones = np.sum([above for _, _, above in lines], axis=0)
    for name, line, above in lines:
        if above.all() or not above.any():
            continue
        step = grid_step(x, line)
        middle = line
        if step:  # halfway between two points of the grid, so that no bin has a point more
            last = x[~above].max()
            steps = min(
                math.floor((line - last) / step), round((x[above].min() - last) / step) - 1
            )
            middle = last + (max(steps, 0) + 0.5) * step
        room = min(middle - x.min(), x.max() - middle) + step / 2
        for width in _widths(min(widest, room / 2), step):
            bends = _bends(np.floor((x - middle) / step), zones) if width == step else (0, 0)
            row = _test(x, cluster, np.abs(x - middle) / width, above, bool(step), bends)
            if 2 * width > room * (1 + 1e-6):
                row |= {"p_value": np.nan, "note": "No test: the scores end too near the line."}
            tests.append({"line": name, "score": line, "width": width, **row})
    if not tests:
        raise ValueError("The scores all lie on one side of the threshold and of each edge.")
    return _with_alarms(pd.DataFrame(tests))


def count_every_side(allocation: Allocation, cluster: Codes | None) -> pd.DataFrame:
    """Test the lines of each lottery among its own applicants, as one family of tests."""
    if allocation.lottery is None:
        return count_sides(allocation.x, allocation.design, cluster)
    tables, members = [], split(allocation.lottery, len(allocation.designs))
    for (name, design), rows in zip(allocation.designs.items(), members, strict=True):
        if rows.size and np.ptp(allocation.chance[rows]):
            own = None if cluster is None else renumbered(cluster[rows])
            table = count_sides(allocation.x[rows], design, own)
            tables.append(table.assign(lottery=[name] * len(table)))
    return _with_alarms(pd.concat(tables, ignore_index=True))


def has_lines(allocation: Allocation) -> bool:
    """Whether anyone could have changed their chance by moving their score."""
    if allocation.lottery is None:
        return bool(np.ptp(allocation.chance)) or not allocation.randomised.all()
    return any(
        np.ptp(allocation.chance[rows]) for rows in split(allocation.lottery) if rows.size
    )


def _with_alarms(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(alarm=table["p_value"] * table["p_value"].count() < ALARM)


def _lines(x: Floats, design: Design) -> list[tuple[str, float, Bools]]:
    """Return each line and who is above it. A score on a line goes where the design puts it."""
    chance, rising = chances(design, x), design.treat == "above"
    if design.bands:
        names = dict(zip(design.window, ("lower edge", "upper edge"), strict=True))
        return [
            (
                names.get(start, "edge between bands"),
                start,
                chance >= p if rising else chance <= p,
            )
            for start, p in design.bands[1:]
        ]
    high = (chances(design.without_window(), x) == 1) == rising
    if not design.radius:
        return [("threshold", design.threshold, high)]
    inside = is_random(chance)
    return [
        ("lower edge", design.window[0], inside | high),
        ("threshold", design.threshold, high),
        ("upper edge", design.window[1], high & ~inside),
    ]


def grid_step(x: Floats, near: float) -> float:
    """Return the spacing of the grid that the scores about `near` lie on, or 0 if none."""
    values = np.unique(x)
    values = values[np.diff(values, prepend=-np.inf) > 1e-12 * np.abs(values).max()]
    gaps = np.diff(np.sort(values[np.argsort(np.abs(values - near))[:_NEAREST]]))
    if not gaps.size:
        return 0.0
    steps = gaps / gaps[gaps < 1.5 * gaps.min()].mean()
    if np.abs(steps - steps.round()).max() > 0.1:  # thirds may have been rounded
        return 0.0
    return float(gaps.sum() / steps.round().sum())


def _widths(widest: float, step: float) -> list[float]:
    """Return a quarter, a half and the whole, in whole steps or to two digits."""
    if widest <= 0 and not step:
        return [np.inf]
    unit = step or 10.0 ** (math.floor(math.log10(widest / 4)) - 1)
    return sorted({unit * max(1, math.floor(widest / k / unit + 1e-6)) for k in (4, 2, 1)})


def _bends(grade: Floats, zones: Floats) -> tuple[float, float]:
    """Return the largest contrasts that two bell curves could give.

    One is as wide as the grades are spread. The other is as sharp as the sharpest hump in three
    neighbouring grades with no line between them, since a distribution may have two humps.
    """
    grades, first, counts = np.unique(grade, return_index=True, return_counts=True)
    below = np.cumsum(counts) - counts  # each grade's subjects are spread evenly over its step
    ranks, edges = np.c_[below, below + counts].ravel(), np.c_[grades, grades + 1].ravel()
    quartiles = np.interp(np.array([0.25, 0.75]) * grade.size, ranks, edges)
    of_a_bell = _THIRD * grade.size / min(np.ptp(quartiles) / 1.35, grade.std()) ** 4
    zone = zones[first]
    starts = np.flatnonzero((grades[2:] - grades[:-2] == 2) & (zone[2:] == zone[:-2]))
    left, top, right = counts[starts + np.arange(3)[:, None]]
    arch = np.maximum(2 * top - left - right - np.sqrt(4 * top + left + right), 0)  # less noise
    of_a_hump = _THIRD / _PEAK * np.sqrt(arch**3 / top).max(initial=0)
    return _MARGIN * of_a_bell, _MARGIN * of_a_hump


def _test(
    x: Floats,
    cluster: Codes | None,
    distance: Floats,
    above: Bools,
    on_grid: bool,
    bends: tuple[float, float],
) -> dict[str, Any]:
    near = distance < 2
    outer = distance[near] >= 1
    bins = np.where(above[near], 2 + outer, 1 - outer)
    unit = np.arange(bins.size) if cluster is None else cluster[near]
    terms = np.bincount(unit, _CONTRAST[bins])
    # One heap may be the very sign of sorting. Many, unevenly spaced, fill bins unevenly.
    heaps = np.sort(pd.Series(unit).groupby(x[near]).nunique().to_numpy())[:-1]
    counts = np.bincount(bins, minlength=4)
    contrast, se = terms.sum(), np.linalg.norm(terms) or 1.0
    bend = max(bends) if bends[0] > _COARSE * se else 0.0
    # The lowest grade also holds all who would have scored lower, and likewise the highest.
    end = x.argmin() if contrast > 0 else x.argmax()
    p_value, note = ndtr((np.array([bend, -bend]) - abs(contrast)) / se).sum(), ""
    if np.unique(unit).size < _FEWEST:
        units = "subjects" if cluster is None else "clusters"
        p_value, note = np.nan, f"No test: it takes {_FEWEST} {units}."
    elif not on_grid and heaps.sum() >= 2 * heaps.size:
        p_value, note = np.nan, "No test: the scores are heaped on unevenly spaced values."
    elif bend and near[end]:
        p_value, note = np.nan, "No test: a heap at the end of the scale would pass for a jump."
    elif bend and p_value < ALARM and _is_a_peak(counts if contrast > 0 else counts[::-1]):
        p_value = np.nan
        note = "No test: the scores peak beside the line, with no gap across it."
    elif bend:
        note = "The scores are coarse, so the test allows for a bend, and may miss a jump."
    return {**dict(zip(BINS, counts, strict=True)), "p_value": p_value, "note": note}


def _is_a_peak(counts: Codes) -> bool:
    """Whether the counts climb steadily to a peak in bin 3. Sorting would drain bin 2."""
    a, b, c, d = counts.astype(float)
    return bool(a < b < c > d and c * a < _STEADY * b * b)
