"""One student's numbers for problem set 1. All the data are simulated."""

from types import SimpleNamespace

import numpy as np
from course import rng_for

from lib import Design


def _panel(rng: np.random.Generator) -> SimpleNamespace:
    """Two markers score the same applicants, each with their own errors."""
    while True:
        n = int(rng.integers(400, 801))
        places = int(n * rng.uniform(0.15, 0.3))
        radius = round(rng.uniform(3, 6), 1)
        merit = rng.normal(55, 10, n)
        first, second = merit + rng.normal(0, rng.uniform(3.5, 6), (2, n))
        threshold = np.sort(first)[-places - 1 : -places + 1].mean()
        near = first[abs(first - threshold) <= radius]
        # Keep a year whose scores thin out across the window.
        if 0.25 < np.mean(near > threshold) < 0.47:
            return SimpleNamespace(
                first=first,
                second=second,
                places=places,
                threshold=float(threshold),
                radius=radius,
            )


def _college(rng: np.random.Generator) -> SimpleNamespace:
    """Evenly spaced scores, and a draw within pairs of neighbours."""
    n = 2 * int(rng.integers(500, 1501))
    radius = round(rng.uniform(0.22, 0.36), 3)
    x = np.linspace(-1, 1, n)
    return SimpleNamespace(
        n=n,
        radius=radius,
        x=x,
        z=np.where(Design(0, radius).assign(x, rng=rng), 1.0, -1.0),
        beta=rng.uniform([50, 8, 1, 0.3], [60, 14, 3, 1]).round(2),
        gamma=round(float(rng.choice([-1, 1]) * rng.uniform(5, 10)), 2),
        sigma=round(rng.uniform(4, 8), 2),
    )


def _study(rng: np.random.Generator) -> SimpleNamespace:
    """A finished tie-breaker, with a coin for each person in the window."""
    n = int(rng.integers(1500, 3001))
    radius = round(rng.uniform(0.25, 0.45), 2)
    x = rng.uniform(-1, 1, n)
    treated = Design(0, radius).assign(x, rng=rng, stratified=False)
    level, slope, jump, tilt, noise = rng.uniform(
        [45, 7, 6.5, 0.6, 3], [55, 12, 9, 2, 5]
    )
    y = level + slope * x + rng.normal(0, noise, n)
    y[treated] += jump + tilt * x[treated]
    return SimpleNamespace(
        radius=radius,
        x=x,
        z=np.where(treated, 1.0, -1.0),
        y=y,
        low=round(rng.uniform(-0.9, -0.7), 2),
    )


def numbers(identifier: object) -> SimpleNamespace:
    """Return the settings and data of the three problems."""
    rng = rng_for(identifier, week=1)
    return SimpleNamespace(
        panel=_panel(rng), college=_college(rng), study=_study(rng)
    )
