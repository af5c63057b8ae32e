"""A table of numbers as a report shows it: as text, with its notes below."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pandas as pd

from ..analysis.results import Effect, format_number, span
from .page import Small


def shown(table: pd.DataFrame, rows: Iterable[object], formats: dict[str, str]) -> pd.DataFrame:
    """Return the columns in `formats` as text, with these names for the rows."""
    text = {name.replace("_", " "): cells(table[name], f) for name, f in formats.items()}
    return pd.DataFrame(text, list(map(name_of, rows)))


def name_of(label: object) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def cells(values: Iterable[Any], spec: str) -> list[str]:
    def cell(value: Any) -> str:
        large = spec.endswith("g") and 1e3 <= abs(value) < 1e15
        return format(value, ",.0f" if large else spec)

    return ["–" if pd.isna(value) else cell(value) for value in values]


def spans(table: pd.DataFrame, write: Callable[[float, float], str]) -> list[str]:
    ends = zip(table["ci_low"], table["ci_high"], strict=True)
    return ["–" if pd.isna(low) else write(low, high) for low, high in ends]


def interval(level: float) -> str:
    return f"{100 * level:g}% interval"


def effects(table: pd.DataFrame, like: Effect, level: float) -> dict[str, list[str]]:
    """Write each row's effect and interval, to the precision of `like`."""
    return {
        "effect": ["–" if pd.isna(v) else format_number(v, like) for v in table["effect"]],
        interval(level): spans(table, lambda low, high: span((low, high), like)),
    }


def footnotes(names: Iterable[object], notes: Iterable[str]) -> Iterator[Small]:
    """Give each note once, with the rows that it concerns."""
    rows: dict[str, dict[str, None]] = {}
    for name, note in zip(names, notes, strict=True):
        if note:
            rows.setdefault(note, {})[name_of(name)] = None
    yield from (Small(f"({'; '.join(names)}) {note}") for note, names in rows.items())
