"""A design, drawn behind any plot that has the score along its foot."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..paper.design import Design
from .style import COLOURS


def shade_window(ax: Axes, design: Design) -> None:
    """Mark a design's threshold, window and bands, without changing the limits of the axes.

    Args:
        ax: Matplotlib axes with the score on the horizontal one. Draw your data first.
        design: The `Design` to mark.

    Returns:
        None.

    In the book:
        The chapter "Three designs".

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from lib import Design, shade_window
        >>> fig, ax = plt.subplots()
        >>> dots = ax.scatter([55, 68, 72, 90], [2.1, 2.6, 3.0, 3.4])
        >>> shade_window(ax, Design(70, radius=5))
        >>> ax.get_legend_handles_labels()[1]
        ['window']
    """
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
