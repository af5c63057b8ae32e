"""A design, drawn behind any plot that has the score along its foot."""

import numpy as np
from matplotlib.axes import Axes

from ..paper.design import Design
from .style import COLOURS


def shade_window(ax: Axes, design: Design) -> None:
    """Mark a design's threshold, window and bands, without changing the limits of the axes."""
    limits = ax.get_xlim()
    if design.radius:
        low, high = np.clip(design.window, *limits)
        ax.axvspan(low, high, color=COLOURS["window"], lw=0, zorder=0, label="window")
    ax.axvline(design.threshold, color=COLOURS["guide"], lw=0.8, ls=":", zorder=1)
    mark_bands(ax, design)
    ax.set_xlim(limits)


def mark_bands(ax: Axes, design: Design) -> None:
    low, high = np.clip(design.window, *ax.get_xlim())
    for i, edge in enumerate(start for start, _ in design.bands if low < start < high):
        label = None if i else "chance changes"
        ax.axvline(edge, color=COLOURS["guide"], lw=0.8, ls="-", zorder=1, label=label)
