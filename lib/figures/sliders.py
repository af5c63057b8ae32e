"""A figure with a slider that needs no kernel: every frame is drawn in advance."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from ..inputs.checks import whole


@dataclass(frozen=True, repr=False)
class Slider:
    """What `slider` returns. It shows itself in a notebook or on a page."""

    html: str
    alt: str

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return self.alt


def slider(
    ax: Axes,
    draw: Callable[[Any], str],
    values: Iterable[Any],
    *,
    label: str,
    alt: str,
    start: int = 0,
) -> Slider:
    """Turn a figure into one that a slider moves through `values`.

    Every frame is drawn in advance, so the slider works on a page with no Python behind it.

    Args:
        ax: The axes. Draw what stays fixed on them first, limits and legend included.
        draw: A function of one value. It adds what changes to `ax`, and returns a sentence to
            show beneath.
        values: The values that the slider moves through.
        label: The slider's name.
        alt: A description of the figure, for a reader who cannot see it.
        start: The frame to show first, counting from 0. Where scripts do not run, it appears as
            a plain image.

    Returns:
        An object that shows the figure when it ends a notebook's cell.

    In the book:
        The chapter "RDD against TBD: the AMSE" has the first.

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from lib import slider
        >>> fig, ax = plt.subplots()
        >>> def draw(slope):
        ...     ax.plot([0, 1], [0, slope], color="black")
        ...     return f"The slope is {slope}."
        >>> slider(ax, draw, [0.2, 0.5, 1], label="slope", alt="A line through the origin")
        A line through the origin
    """
    figure = ax.get_figure(root=True)
    assert figure is not None
    ax.set_autoscale_on(False)
    frames, readouts = [], []
    for number, value in enumerate(values):
        before = set(ax.get_children())
        readouts.append(draw(value))
        frames.append([artist for artist in ax.get_children() if artist not in before])
        for part, artist in enumerate(frames[-1]):
            artist.set_gid(f"frame-{number}-{part}")
            artist.set_in_layout(False)
    start = whole(start, "start", 0)
    if start >= len(frames):
        raise ValueError(f"start is {start}, but there are only {len(frames)} values.")
    svg, png = io.StringIO(), io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Type"]))
    for number, frame in enumerate(frames):
        for artist in frame:
            artist.set_visible(number == start)
    figure.savefig(png, format="png")
    plt.close(figure)

    drawing = svg.getvalue()
    data = {
        "svg": drawing[drawing.index("<svg") :],
        "readouts": readouts,
        "label": label,
        "start": start,
    }
    script = files(__package__).joinpath("slider.js").read_text("utf-8")
    payload = json.dumps(data).replace("<", "\\u003c")
    image = base64.b64encode(png.getvalue()).decode()
    html = (
        '<div class="slider" style="max-width:640px">'
        f'<img alt="{escape(alt)}" src="data:image/png;base64,{image}" style="width:100%">'
        f'<p class="readout" style="min-height:3.2em">{escape(readouts[start])}</p>'
        f"<script>{{{script}\nmount(document.currentScript.parentElement, {payload});}}"
        "</script></div>"
    )
    return Slider(html, alt)
