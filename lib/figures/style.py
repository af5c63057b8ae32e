"""One look for every figure."""

from collections.abc import Mapping
from types import MappingProxyType

import matplotlib as mpl
from cycler import cycler

# From Okabe and Ito's colour-blind-safe palette.
COLOURS: Mapping[str, str] = MappingProxyType(
    {
        "RDD": "#D55E00",
        "TBD": "#0072B2",
        "RCT": "#009E73",
        "treated": "#CC79A7",
        "control": "#444444",
        "window": "#DCEBF5",
        "guide": "#777777",
    }
)

# For curves that are not designs or arms, so that they borrow no design's colour.
_CYCLE = ["#222222", "#E69F00", "#56B4E9", "#882255", "#999933", "#332288", "#999999"]
_DASHES = ["-", "--", "-.", ":", "-", "--", "-."]


def use_style() -> None:
    """Set Matplotlib to the book's style, which stays legible at phone width.

    It changes `rcParams`, and so every later figure. `COLOURS` has the colours that go with it.

    Returns:
        None.

    In the book:
        The chapter "Why draw lots?" calls it at its start, and so does every later one.

    Example:
        >>> import matplotlib.pyplot as plt
        >>> from lib import use_style
        >>> use_style()
        >>> plt.rcParams["figure.figsize"]
        [5.6, 3.5]
    """
    mpl.rc("figure", figsize=(5.6, 3.5), dpi=130)
    mpl.rc("figure.constrained_layout", use=True)
    mpl.rc("font", size=11)
    mpl.rc("legend", frameon=False, fontsize=10)
    mpl.rc("lines", linewidth=1.8, markersize=4.5)
    mpl.rc("axes.spines", top=False, right=False)
    mpl.rc("axes", titlesize=11, titlelocation="left")
    mpl.rc("axes", prop_cycle=cycler(color=_CYCLE, linestyle=_DASHES))
