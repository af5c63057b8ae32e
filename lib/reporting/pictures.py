"""The figures that only the report draws."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any, cast

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.results import Estimate
from ..figures.plots import literal, plot_estimate
from ..figures.style import COLOURS, use_style
from ..figures.window import shade_window
from ..paper.design import Design
from .columns import Columns
from .outcomes import Outcome, take_up_near
from .page import Picture
from .sorting import grid_step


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


def plot_arms(outcomes: Sequence[Outcome], treatment: str, ax: Axes) -> None:
    """Give each outcome two bars: the controls' mean, and that plus the offer's effect."""
    figure = cast(Figure, ax.figure)
    figure.clear()
    figure.set_figheight(0.2 + 1.5 * len(outcomes))
    figure.set_layout_engine("constrained", h_pad=0.08)
    names = [literal(f"offered {treatment}", 16), "controls"]
    panels = figure.subplots(len(outcomes), squeeze=False)[:, 0]
    for panel, outcome in zip(panels, outcomes, strict=True):
        offer, control = outcome.offer, outcome.control
        means, ends = [control + offer.effect, control], control + np.array(offer.ci)
        panel.barh(names, means, 0.7, color=[COLOURS["treated"], COLOURS["control"]], alpha=0.7)
        panel.plot(ends, [0, 0], "|-", color="k", lw=1.4, ms=9, mew=1.4)
        for row, (mean, reach) in enumerate(zip(means, [ends[1], control], strict=True)):
            text, where = outcome.level(mean).replace("-", "−"), (max(reach, 0), row)
            panel.annotate(text, where, (6, 0), textcoords="offset points", va="center")
        panel.axvline(control, color="k", lw=0.8, ls=":")
        panel.margins(x=0.22)
        panel.locator_params("x", nbins=5)
        panel.invert_yaxis()
        name = literal(outcome.name)
        panel.set_title(f"{name} (%)" if outcome.yes_or_no else name, loc="left")


def plot_at_each_score(curve: pd.DataFrame, name: object, ax: Axes) -> None:
    """Draw the effect at a few scores, with no line through the impossible ones between."""
    curve = curve[np.isfinite(curve["ci_high"])]
    ax.vlines(curve["at"], curve["ci_low"], curve["ci_high"], COLOURS["TBD"])
    ax.plot(curve["at"], curve["effect"], "o", color=COLOURS["TBD"], ms=6)
    ax.axhline(0, color=COLOURS["guide"], lw=0.8)
    whose = "on compliers" if "take_up_effect" in curve else "(treated − control)"
    ax.set(xlabel=literal(name), ylabel=f"effect {whose}", xticks=curve["at"])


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
        fit = take_up_near(fit, study)
    reach = max(2.5 * fit.bandwidth, 2 * fit.design.radius)
    rows = np.abs(study.x - fit.at) <= reach
    x, y = pd.Series(study.x[rows], name=columns.x.name), pd.Series(values[rows], name=name)
    weights = None if study.weights is None else study.weights[rows]
    plot_estimate(fit, x, y, treated=study.treated[rows], weights=weights, ax=ax)


def plot_effects(tables: dict[str, pd.DataFrame], whose: str, by: str, ax: Axes) -> None:
    """Draw a line for each row of each table, and say where there is none to draw."""
    names = next(iter(tables.values())).index
    cast(Figure, ax.figure).set_figheight(1.7 + 0.25 * len(names) * max(len(tables), 1.3))
    beside: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "backgroundcolor": "w"}
    for i, (place, table) in enumerate(tables.items()):
        y = np.arange(len(names)) + 0.34 * (i - (len(tables) - 1) / 2)
        drawn = np.isfinite(table["ci_high"].to_numpy(float))
        colour, rows = [COLOURS["control"], COLOURS["TBD"]][i], table[drawn]
        ax.hlines(y[drawn], rows["ci_low"], rows["ci_high"], colour)
        ax.plot(rows["effect"], y[drawn], "os"[i], ls="", color=colour, ms=6, label=place)
        for height, end in zip(y[~drawn], table["ci_high"][~drawn], strict=True):
            why = "no interval" if np.isnan(end) else "unbounded"
            ax.text(0.02, height, why, color=colour, size=9, va="center", **beside)
    ax.axvline(0, color=COLOURS["guide"], lw=0.8)
    ax.set_yticks(range(len(names)), [literal(name, 20) for name in names])
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel=literal(whose, 50), ylabel=literal(by, 20))
    if len(tables) > 1:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
