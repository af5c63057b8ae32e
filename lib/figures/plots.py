"""The standard plots of an analysis and of a plan. Each returns its axes."""

from __future__ import annotations

import textwrap
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..analysis.results import OPTIMAL, Estimate
from ..analysis.study import Study, rows_and_chances, study_of
from ..inputs import checks
from ..inputs.checks import Floats
from ..inputs.columns import Column
from ..paper.design import chances
from ..paper.kernels import KERNELS
from ..paper.weights import ARMS
from .style import COLOURS
from .window import mark_bands, shade_window


def _axes(ax: Axes | None) -> Axes:
    return plt.subplots()[1] if ax is None else ax


def literal(text: object, width: int = 40) -> str:
    """Fit a reader's text to an axis, and keep its dollar signs from becoming mathematics."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    return textwrap.fill(printable, width, max_lines=2, placeholder="…").replace("$", r"\$")


def _name(column: Column, default: str) -> str:
    name = getattr(column, "name", None)
    return default if name is None else literal(name)


def _band_levels(result: Estimate, study: Study, at: Floats) -> Floats:
    """Return what the bands add to both lines at these scores, if each had a level."""
    if not result.n_strata:
        return np.zeros(at.size)
    d = study.x - result.at
    lines = np.array(result.levels)[:, None] + np.outer(result.slopes, d)
    near = KERNELS.get(result.kernel, KERNELS["triangular"])(d / result.bandwidth)
    mass = pd.Series(near * study.sizes_of(np.arange(d.size)))
    band = chances(result.design, study.x)
    left = (mass * (study.y - np.where(study.treated, *lines))).groupby(band).sum()
    return (left / mass.groupby(band).sum()).reindex(chances(result.design, at)).to_numpy()


def plot_estimate(
    result: Estimate,
    x: Column,
    y: Column,
    *,
    treated: Column | None = None,
    bins: int = 30,
    ax: Axes | None = None,
    weights: Column | None = None,
) -> Axes:
    """Draw the binned means by arm, the two local fits and the window.

    A dot's area shows its count. Optimal weights fit no lines: the plot marks their effect, and
    the scores that they use.

    Args:
        result: The result of `estimate`.
        x: The scores that gave it.
        y: The outcomes that gave it.
        treated: Who was assigned to treatment. An RDD does not need it.
        bins: Roughly how many bins span the scores.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.
        weights: The rows' weights, if the estimate had any.

    Returns:
        The axes.

    In the book:
        The chapter "Bandwidths and intervals for a TBD".

    Example:
        >>> from lib import SCENARIOS, Design, estimate, plot_estimate
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> result = estimate(x, y, design, treated=treated)
        >>> ax = plot_estimate(result, x, y, treated=treated)
        >>> ax.figure.savefig("estimate.png")
    """
    if not isinstance(result, Estimate):
        raise ValueError("The first argument must be the result of estimate.")
    bins = checks.whole(bins, "bins", 1)
    study = study_of(*rows_and_chances(x, y, result.design, treated, weights=weights))
    ax = _axes(ax)
    span = np.ptp(np.quantile(study.x, [0.005, 0.995])) or np.ptp(study.x)  # strays aside
    cell = np.floor((study.x - result.design.threshold) / span * bins)
    largest = np.unique(cell, return_counts=True)[1].max()
    mass = 1.0 if study.weights is None else study.weights
    terms = pd.DataFrame({"x": study.x, "y": study.y, "mass": 1.0}).mul(mass, axis=0)
    for i, (name, rows) in enumerate(zip(ARMS, study.arms, strict=True)):
        groups = terms[rows].groupby(cell[rows])
        sums, area = groups.sum(), 10 + 50 * groups.size() / largest
        means = sums.div(sums["mass"], axis=0)
        colour, marker = COLOURS[name], "os"[i]
        ax.scatter(means["x"], means["y"], area, colour, marker=marker, alpha=0.7, lw=0)
        reach = np.append(study.x[rows], result.at) - result.at
        ends = np.clip([-result.bandwidth, result.bandwidth], reach.min(), reach.max())
        steps = np.zeros(2)
        if result.kernel == OPTIMAL:  # no line was fitted, so show only a tangent
            ends /= 5
        elif study.bands is not None:  # the lines step at a band's edge
            ends = np.linspace(ends[0], ends[1], 400)
            steps = _band_levels(result, study, result.at + ends)
        fit = result.levels[i] + result.slopes[i] * ends + steps
        ax.plot(result.at + ends, fit, "-", color=colour, lw=2.4)
        ax.plot([], [], marker + "-", color=colour, label=name)
    if result.kernel == OPTIMAL:
        tip, tail = ((result.at, level) for level in result.levels)
        arrow = {"arrowstyle": "-|>", "color": "k", "lw": 1.8, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", tip, tail, arrowprops=arrow)
        ax.plot([], [], "k", ls="", marker=r"$\uparrow$", ms=10, label="effect")
        ends = np.clip(result.at + result.bandwidth * np.array([-1, 1]), *ax.get_xlim())
        foot, grey = ax.get_xaxis_transform(), COLOURS["guide"]
        ax.plot(ends, [0.02] * 2, "|-", color=grey, label="scores used", transform=foot)
    everyone = study.randomised.all()  # so shading would mark nothing
    shade_window(ax, result.design.without_window() if everyone else result.design)
    if everyone:
        mark_bands(ax, result.design)
    ax.set(xlabel=_name(x, "score"), ylabel=_name(y, "outcome"))
    ax.legend()
    return ax


def plot_effect_curve(curve: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the effect against the score, with its pointwise band.

    Args:
        curve: The table from `effect_curve`.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    In the book:
        The chapter "Bandwidths and intervals for a TBD".

    Example:
        >>> from lib import SCENARIOS, Design, effect_curve, plot_effect_curve
        >>> design = Design(threshold=0, radius=0.25)
        >>> x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
        >>> curve = effect_curve(x, y, design, treated=treated, at=[-0.1, 0, 0.1])
        >>> plot_effect_curve(curve).figure.savefig("curve.png")
    """
    checks.has_columns(curve, ["at", "effect", "ci_low", "ci_high"], "effect_curve")
    ax = _axes(ax)
    curve, colour = curve.sort_values("at"), COLOURS["TBD"]
    band = f"{100 * curve['confidence_level'].iloc[0]:g}% pointwise band"
    bounded = np.isfinite(curve["ci_high"])  # with weak take-up, the ratio means little
    ax.plot(curve["at"], curve["effect"].where(bounded), "-", color=colour, label="estimate")
    ax.fill_between(
        curve["at"], curve["ci_low"], curve["ci_high"], color=colour, alpha=0.2, label=band
    )
    ax.axhline(0, color=COLOURS["guide"], lw=0.8)
    if not bounded.all():
        style: dict[str, Any] = {"colors": colour, "linestyles": ":", "label": "unbounded"}
        ax.vlines(curve["at"][~bounded], 0, 1, transform=ax.get_xaxis_transform(), **style)
    whose = "on compliers" if "take_up_effect" in curve else "(treated − control)"
    ax.set(xlabel="score", ylabel=f"effect {whose}")
    ax.legend()
    return ax


def plot_plan(table: pd.DataFrame, *, y: str = "mde", ax: Axes | None = None) -> Axes:
    """Draw what each design delivers against the number who lose a place under it.

    Args:
        table: The table from `plan`.
        y: The column to draw, such as "power". By default, the minimum detectable effect.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.

    In the book:
        The chapter "Planning a study".

    Example:
        >>> import numpy as np
        >>> from lib import Design, plan, plot_plan
        >>> scores = np.linspace(0, 100, 1001)
        >>> designs = {"cutoff": Design(70), "lottery": Design(70, radius=10)}
        >>> table = plan(scores, designs, noise_sd=1, smoothness=0.001, effect=0.5)
        >>> plot_plan(table, y="power").figure.savefig("plan.png")
    """
    checks.has_columns(table, ["n_displaced", "n_randomised", y], "plan")
    ax = _axes(ax)
    table = table.sort_values("n_displaced")
    ax.plot(table["n_displaced"], table[y], "-", color=COLOURS["guide"], lw=0.8)
    rises = table[y].diff(-1).ffill() < 0  # each label keeps clear of the line to its right
    for (name, row), below in zip(table.iterrows(), rises, strict=True):
        point = row["n_displaced"], row[y]
        ax.plot(*point, "o", ms=7, color=COLOURS["TBD" if row["n_randomised"] else "RDD"])
        short = len(str(name)) <= 16
        label = literal(name) if short else f"{row['n_randomised']:,.0f} randomised"
        offset = (4, -14 if below else 6)
        ax.annotate(label, point, xytext=offset, textcoords="offset points", fontsize=10)
    names = {"mde": "minimum detectable effect", "worst_case_rmse": "worst-case RMSE"}
    ax.set(xlabel="expected number who lose a place", ylabel=names.get(y, literal(y)))
    ax.margins(0.25, 0.15)
    ax.set_xlim(left=-0.03 * ax.get_xlim()[1])
    return ax
