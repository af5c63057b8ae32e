"""How the library words its errors and raises its warnings."""

import inspect
import textwrap
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

_PACKAGE = Path(__file__).parents[1]
T = TypeVar("T")


class StudyWarning(UserWarning):
    """Something in the data was dropped, or deserves a second look.

    A result keeps the same text in its `notes`. Bad input raises a `ValueError` instead.

    In the book:
        The chapter "Bandwidths and intervals for a TBD".

    Example:
        >>> import warnings
        >>> from lib import Design, StudyWarning
        >>> with warnings.catch_warnings(record=True) as raised:
        ...     warnings.simplefilter("always", StudyWarning)
        ...     treated = Design(threshold=70).assign([1, 2, 3], rng=0)
        >>> print(raised[0].message)
        Every subject is in one arm: the threshold is 70 and the scores range from 1 to 3.
    """


@dataclass(frozen=True)
class Note:
    """Something to tell the reader. Inner functions return it, and public ones `warn`."""

    text: str
    is_advice: bool = False  # which a result keeps, but which raises no warning


class Noted(NamedTuple, Generic[T]):
    """What a function computed, and the notes that arose on the way."""

    value: T
    notes: list[Note]


def texts(notes: Iterable[Note]) -> tuple[str, ...]:
    """Return the notes as a result shows them: the warnings first, and then any advice."""
    return tuple(note.text for note in sorted(notes, key=lambda note: note.is_advice))


def warnings_in(notes: Iterable[Note]) -> list[str]:
    return [note.text for note in notes if not note.is_advice]


def warn(*notes: Note | str) -> None:
    """Raise each, unless it is advice, as a `StudyWarning` that points at the reader's line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and _PACKAGE in Path(frame.f_code.co_filename).parents:
        frame, level = frame.f_back, level + 1
    for text in warnings_in(Note(note) if isinstance(note, str) else note for note in notes):
        warnings.warn(text, StudyWarning, stacklevel=level)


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
