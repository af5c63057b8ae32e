"""A chance for each range of scores. The paper has one chance, so a student can skip this."""

import math
from typing import Any, TypeAlias

import numpy as np

from ..inputs import checks

# Each band's lowest score and its chance, in order. The first starts at -inf.
Bands: TypeAlias = tuple[tuple[float, float], ...]


def checked_bands(chances: Any) -> Bands:
    """Sort the bands, put a chance of 0 below them, and join neighbours with one chance."""
    pairs = list(chances.items()) if hasattr(chances, "items") else chances
    if np.asarray(pairs, object).shape[1:] != (2,):
        raise ValueError(
            "bands must map the lowest score of each band to its chance, as in "
            f"{{31: 0.6, 46: 0.85, 60: 1}}; got {chances!r}."
        )
    given: dict[float, float] = {}
    for start, chance in pairs:
        if start != -math.inf:
            start = checks.number(start, "A band's lowest score, unless it is -math.inf,")
        if start in given:
            raise ValueError(f"Two bands start at {start:.10g}.")
        given[start] = checks.number(chance, f"The chance from {start:.10g}", "between 0 and 1")
    given.setdefault(-math.inf, 0.0)
    starts = sorted(given)
    changes = np.diff([given[start] for start in starts], prepend=-1) != 0
    bands = tuple((float(s), given[s]) for s, new in zip(starts, changes, strict=True) if new)
    steps = np.diff([chance for _, chance in bands])
    if (steps > 0).any() and (steps < 0).any():
        raise ValueError(
            f"The chance must only rise with the score, or only fall; got {described(bands)}. "
            "To favour low scores, start from -math.inf, as in {-math.inf: 1, 30: 0.5, 50: 0}."
        )
    if len(bands) == 1 and bands[0][1] in (0, 1):
        raise ValueError(f"These bands give everyone a chance of {bands[0][1]:g}.")
    return bands


def window_of(bands: Bands) -> tuple[float, float]:
    """Return where the first random band starts, and where the last one ends."""
    edges = [start for start, _ in bands] + [math.inf]
    low = edges[1] if bands[0][1] in (0, 1) else edges[0]
    high = edges[-2] if bands[-1][1] in (0, 1) else edges[-1]
    return low, high


def implied(bands: Bands) -> dict[str, Any]:
    """Return those arguments of a `Design` that follow from its bands."""
    low, high = window_of(bands)
    random = [chance for _, chance in bands if 0 < chance < 1]
    shape = {"radius": (high - low) / 2, "p": random[0] if len(random) == 1 else None}
    if len(bands) == 1:  # one chance for everyone says nothing of which side is favoured
        return shape
    return shape | {"treat": "above" if bands[0][1] < bands[-1][1] else "below"}


def described(bands: Bands) -> str:
    places = [f"below {bands[1][0]:.10g}" if len(bands) > 1 else "for everyone"]
    places += [f"from {start:.10g}" for start, _ in bands[1:]]
    shown = (f"{p:.3g}" if p < 0.999 else f"{p:.10g}" for _, p in bands)  # never rounded to 1
    return ", ".join(f"{p} {place}" for p, place in zip(shown, places, strict=True))
