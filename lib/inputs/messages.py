"""How the library words its errors and raises its warnings."""

import inspect
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


class StudyWarning(UserWarning):
    """Something in the data was dropped, or deserves a second look."""


def warn(*messages: str) -> None:
    """Raise each as a `StudyWarning` that points at the reader's line, not at ours."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and _PACKAGE in Path(frame.f_code.co_filename).parents:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, StudyWarning, stacklevel=level)


def count(n: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def wrapped(text: str) -> str:
    """Fit a message to a terminal. Its indented lines are code, and stay whole."""
    lines = text.split("\n")
    return "\n".join(s if s.startswith("    ") else textwrap.fill(s, 88) for s in lines)


def listing(values: Iterable[object], limit: int = 12) -> str:
    """Quote the first few values, and say how many more there are."""
    items = list(values)
    shown = ", ".join(repr(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"
