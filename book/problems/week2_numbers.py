"""One student's numbers for problem set 2. All three studies are invented."""

from types import SimpleNamespace

import numpy as np
from course import rng_for


def numbers(identifier: object) -> SimpleNamespace:
    """Return the settings and simulated data of the three problems."""
    rng = rng_for(identifier, week=2)
    return SimpleNamespace(
        tutoring=_tutoring(rng), pilot=_pilot(rng), survey=_survey(rng)
    )


def _between(
    rng: np.random.Generator, low: float, high: float, digits: int = 2
) -> float:
    return round(float(rng.uniform(low, high)), digits)


def _tutoring(rng: np.random.Generator) -> SimpleNamespace:
    t, h = _between(rng, 40, 60, 1), _between(rng, 12, 20, 1)
    radius = round(h + _between(rng, 1, 4, 1), 1)
    x = rng.uniform(0, 100, rng.integers(4000, 7000))
    rdd = x >= t
    tbd = np.where(np.abs(x - t) <= radius, rng.random(x.size) < 0.5, rdd)
    # Each curve's coefficients of 1, d and d², where d = x - t.
    minus = (50.0, _between(rng, 0.4, 0.6), -_between(rng, 0.006, 0.01, 4))
    plus = (
        _between(rng, 53, 57, 1),
        round(minus[1] + _between(rng, 0.05, 0.12), 2),
        -_between(rng, 0.011, 0.015, 4),
    )
    sd = _between(rng, 2, 3.5)
    d, noise = x - t, rng.normal(0, sd, x.size)
    y = noise + np.where(
        tbd, np.polyval(plus[::-1], d), np.polyval(minus[::-1], d)
    )
    return SimpleNamespace(
        t=t,
        h=h,
        radius=radius,
        sd=sd,
        plus=plus,
        minus=minus,
        x=x,
        rdd=rdd,
        tbd=tbd,
        y=y,
    )


def _pilot(rng: np.random.Generator) -> SimpleNamespace:
    d_low = _between(rng, 0.004, 0.012, 4)
    return SimpleNamespace(
        n=int(rng.integers(3000, 9000)),
        density=_between(rng, 0.012, 0.025, 4),
        sd_plus=_between(rng, 5, 8),
        sd_minus=_between(rng, 3, 5),
        d_low=d_low,
        d_high=round(d_low * rng.uniform(5, 14), 4),
    )


def _survey(rng: np.random.Generator) -> SimpleNamespace:
    n = 4 * int(rng.integers(2000, 4000))
    interviews = 16 * int(rng.integers(100, 200))
    sd = _between(rng, 6, 12)
    # This scale keeps the bias in the RDD's plan noticeable, but not dominant.
    scale = sd / (interviews**0.5 * (50 * interviews / n) ** 2)
    first = rng.random(n // 2) < 0.5
    return SimpleNamespace(
        n=n,
        interviews=interviews,
        sd=sd,
        gap=-round(scale * rng.uniform(38, 52), 5),
        x=100 * (np.arange(n) + 0.5) / n - 50,
        wins=np.column_stack([first, ~first]).ravel(),
    )
