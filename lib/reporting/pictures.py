"""The figures that only the report draws."""

import io
import warnings
from collections.abc import Callable
from typing import Any, cast

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.estimation import estimate
from ..analysis.results import Effect, Estimate, Result, format_number
from ..figures.plots import literal, plot_estimate, shade_window
from ..figures.style import COLOURS, use_style
from ..paper.design import Design
from .audit import Columns, listen
from .page import Picture
from .sorting import grid_step
from .subgroups import Subgroups


def picture(draw: Callable[[Axes], object], caption: str) -> Picture:
    """Draw in the book's style, leaving no figure open and no setting changed."""
    svg = io.BytesIO()
    settings = {"svg.fonttype": "none", "svg.hashsalt": "report"}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # browsers set the text
        use_style()
        figure = Figure()
        draw(figure.subplots())
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Type"]))
    return Picture(svg.getvalue(), caption)


def plot_answer(
    fit: Effect | Result, scores: tuple[float, float], whose: str, columns: Columns, ax: Axes
) -> None:
    """Draw an effect and its interval over the scores that it is for, among all the scores."""
    cast(Figure, ax.figure).set_figheight(2.6)
    colour, (low, high) = COLOURS["TBD"], scores
    first, last = np.quantile(columns.scores, [0.005, 0.995], method="nearest")
    first, last = min(first, low), max(last, high)
    middle, margin = (low + high) / 2, 0.02 * (last - first) or 1.0
    if low < high:
        ax.axvspan(low, high, color=COLOURS["window"], lw=0)
    else:
        ax.axvline(middle, color=COLOURS["guide"], lw=0.8, ls=":")
    ax.axhline(0, color=COLOURS["guide"], lw=0.8)
    ax.plot(middle, fit.effect, "o", color=colour, ms=8, zorder=3)
    side = 1 if middle < (first + last) / 2 else -1
    marks = [(fit.effect, side, "bold")]
    if np.isfinite(fit.ci).all():
        ax.plot([middle] * 2, fit.ci, "_-", color=colour, ms=10, mew=1.8)
        marks += [(end, -side, "normal") for end in fit.ci]
    # The ends stand clear of each other, however short the interval.
    for (value, way, weight), place in zip(marks, ("center", "top", "bottom"), strict=False):
        style: dict[str, Any] = {"ha": "left" if way > 0 else "right", "va": place}
        style["bbox"] = {"fc": "white", "ec": "none", "pad": 1, "alpha": 0.85}
        text = format_number(value, fit).replace("-", "−")
        where = (middle, value), (9 * way, 0)
        ax.annotate(text, *where, textcoords="offset points", weight=weight, **style)
    ax.margins(y=0.25)
    ax.set(xlim=(first - margin, last + margin), xlabel=literal(columns.x.name))
    ax.set(ylabel="effect", title=literal(f"{whose} on {columns.y.name}", 52))


def plot_scores(x: pd.Series, design: Design, ax: Axes) -> Axes:
    """Draw a histogram. If the scores are on a grid, each bar has as many of its points."""
    scores = x.to_numpy()
    line = design.bands[1][0] if len(design.bands) > 1 else design.threshold
    low, high = np.quantile(scores, [0.005, 0.995], method="nearest")  # strays aside
    width = (high - low) / np.clip(1.5 * np.sqrt(scores.size), 8, 60) or 1.0
    if width < design.radius < np.inf:  # so that the window's edges fall between bars
        width = design.radius / round(design.radius / width)
    if step := grid_step(scores, line):
        width = step * max(1, round(width / step))
        # Whether a score on the line goes with those above it.
        above = design.bands or (design.treat == "above") == design.inclusive
        nearest = scores[np.argmin(np.abs(scores - line))]
        line = nearest + step * (
            np.floor((line - nearest) / step + (-1e-6 if above else 1e-6)) + 0.5
        )
    first, last = np.floor((np.array([low, high]) - line) / width)
    edges = line + width * np.arange(first, last + 2)
    ax.stairs(
        np.histogram(scores, edges)[0], edges, fill=True, color=COLOURS["guide"], alpha=0.7
    )
    shade_window(ax, design)
    ax.set(xlabel=literal(x.name), ylabel="subjects")
    return ax


def plot_near(fit: Estimate, columns: Columns, role: str, ax: Axes) -> None:
    """Plot the outcome or take-up of the rows analysed, near enough for the fit to show."""
    study = columns.study
    values, name = study.y, columns.y.name
    if role == "received" and study.received is not None:
        values, name = study.received, columns.roles[role].name
        options: dict[str, Any] = {"bandwidth": fit.bandwidth, "at": fit.at, "smoothness": 0}
        options |= {"treated": study.treated, "weights": study.weights}
        fit, _ = listen(estimate, study.x, values, fit.design, **options)
    reach = max(2.5 * fit.bandwidth, 2 * fit.design.radius)
    rows = np.abs(study.x - fit.at) <= reach
    x, y = pd.Series(study.x[rows], name=columns.x.name), pd.Series(values[rows], name=name)
    weights = None if study.weights is None else study.weights[rows]
    plot_estimate(fit, x, y, treated=study.treated[rows], weights=weights, ax=ax)


def plot_subgroups(split: Subgroups, whole: dict[str, tuple[str, Result]], ax: Axes) -> None:
    """Draw a line for each subgroup and target, and say where there is none to draw."""
    names = split.table.index.unique("subgroup")
    cast(Figure, ax.figure).set_figheight(1.7 + 0.25 * len(names) * max(len(whole), 1.6))
    beside = ax.get_yaxis_transform()
    for i, (target, (place, _)) in enumerate(whole.items()):
        table = split.table.loc[[target]]
        y = np.arange(len(names)) + 0.34 * (i - (len(whole) - 1) / 2)
        drawn = np.isfinite(table["ci_high"].to_numpy(float))
        colour, rows = [COLOURS["control"], COLOURS["TBD"]][i], table[drawn]
        ax.hlines(y[drawn], rows["ci_low"], rows["ci_high"], colour)
        ax.plot(rows["effect"], y[drawn], "os"[i], ls="", color=colour, ms=6, label=place)
        for height, end in zip(y[~drawn], table["ci_high"][~drawn], strict=True):
            why = "no estimate" if np.isnan(end) else "unbounded"
            ax.text(
                0.02,
                height,
                why,
                color=colour,
                size=9,
                va="center",
                backgroundcolor="w",
                transform=beside,
            )
    ax.axvline(0, color=COLOURS["guide"], lw=0.8)
    ax.set_yticks(range(len(names)), [literal(name, 20) for name in names])
    whose = (
        "on compliers" if any(r.take_up for _, r in whole.values()) else "(treated − control)"
    )
    ax.set(
        ylim=(len(names) - 0.5, -0.5), xlabel=f"effect {whose}", ylabel=literal(split.by, 20)
    )
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
