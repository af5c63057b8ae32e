"""The value labels of Stata and SPSS, which travel with a table in its `attrs`.

They are one string of JSON, since pandas copies `attrs` in depth at every operation.
"""

import functools
import json
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .checks import Floats
from .messages import Note, listing

Labels: TypeAlias = dict[float, str]

KEY = "value_labels"
_LONGEST_SCALE = 11  # points, as from 0 to 10
_NO_ANSWER = re.compile(
    r"refus|declin|missing|unknown|skipped|(n.?t|not) know|no (answer|response|data)"
    r"|not (appl|asked|answer|avail|stated|report|record)|inappl|prefer not|^(dk|n/?a)\b",
    re.I,
)


def as_attrs(sets: Mapping[str, Mapping[Any, str]], uses: Mapping[str, str]) -> dict[str, str]:
    """Return the `attrs` of a table in which each column in `uses` names one of `sets`."""
    columns = {name: used for name, used in uses.items() if used in sets}
    pairs = {
        used: [
            (int(code) if float(code).is_integer() else float(code), str(label))
            for code, label in sets[used].items()
            if not isinstance(code, str) and np.isfinite(code) and str(label).strip()
        ]
        for used in dict.fromkeys(columns.values())
    }
    return {KEY: json.dumps({"columns": columns, "sets": pairs})} if any(pairs.values()) else {}


def value_labels(series: pd.Series) -> Labels:
    """Return the label of each code in a column from `read_table`. Empty if it has none."""
    if not isinstance(series, pd.Series) or series.dtype.kind not in "iuf":
        return {}
    stored = series.attrs.get(KEY)
    return dict(_decoded(stored).get(str(series.name), {})) if isinstance(stored, str) else {}


@functools.lru_cache(maxsize=4)
def _decoded(stored: str) -> dict[str, Labels]:
    try:
        content = json.loads(stored)
        sets = {name: dict(pairs) for name, pairs in content["sets"].items()}
        return {name: sets[used] for name, used in content["columns"].items()}
    except (ValueError, TypeError, KeyError, AttributeError):  # another program's attrs
        return {}


def as_words(series: pd.Series) -> pd.Series:
    """Return a column as its labels if every value has one, and otherwise as it is."""
    labels = value_labels(series)
    if labels and series.dropna().isin(list(labels)).all():
        return series.astype(float).map(labels).astype(object)
    return series


def label_notes(series: pd.Series, values: Floats, label: str, covariate: bool) -> list[Note]:
    """Say which labelled codes entered as numbers, unless they only name points on a scale."""
    if not (labels := value_labels(series)):
        return []
    present = np.unique(values[~np.isnan(values)])
    labelled = {code: labels[code] for code in present[np.isin(present, list(labels))].tolist()}
    gaps = {code: text for code, text in labelled.items() if _NO_ANSWER.search(text)}
    if not labelled or not (covariate or gaps or not _is_scale(present, labels)):
        return []
    shown = [f"{code:.15g} = {text}" for code, text in (gaps or labelled).items()]
    advice = " If it is a category, pass it as text." if covariate else ""
    return [
        Note(
            f"The {label} entered as a number, with the labelled codes {listing(shown, 5)}. If "
            f"a code means that there is no value, name it in read_table's missing=.{advice}"
        )
    ]


def _is_scale(present: Floats, labels: Labels) -> bool:
    """Whether the codes are points on a short, even scale, or only a 0 such as "none"."""
    named = np.isin(present, list(labels))
    if named.all() and present.size <= 2:
        return True
    if not named.all() and present[named][0] < 0 <= present[~named][0]:  # -1 among counts
        return False
    points = np.union1d(present, [c for c in labels if present[0] <= c <= present[-1]])
    even = points.size <= _LONGEST_SCALE and np.unique(np.diff(points)).size == 1
    return even or not present[named].any()
