"""One student's three simulated studies for problem set 4."""

from types import SimpleNamespace

import numpy as np
from course import rng_for

from lib import Design, estimate_weights


def _bursary(rng: np.random.Generator) -> SimpleNamespace:
    """Return a lottery's window, in which some outcomes are missing."""
    controls = 2 * int(rng.integers(200, 300)) + 1
    winners = int(rng.integers(650, 900))
    treated = rng.permutation(controls + winners) < winners
    ability = rng.normal(size=treated.size)
    y = (
        rng.uniform(50, 60)
        + rng.uniform(6, 9) * ability
        + rng.normal(0, 4, treated.size)
    )
    y += rng.uniform(3, 6) * treated
    resolve = 0.6 * ability + 0.8 * rng.normal(size=treated.size)
    stay_rates = rng.uniform(0.55, 0.7) + np.array([0, rng.uniform(0.1, 0.2)])
    for arm, rate in zip((~treated, treated), stay_rates, strict=True):
        y[arm & (resolve < np.quantile(resolve[arm], 1 - rate))] = np.nan
    return SimpleNamespace(treated=treated, y=y.clip(0, 100).round(1))


def _resits(rng: np.random.Generator) -> SimpleNamespace:
    """Return the scores and the settings for an RDD that has not yet been run."""
    return SimpleNamespace(
        x=rng.uniform(-50, 50, int(rng.integers(1500, 3000))),
        hole=round(rng.uniform(2, 3.6), 2),
        h=round(rng.uniform(16, 24), 1),
        bound=round(rng.uniform(0.01, 0.025), 4),
        sd=round(rng.uniform(5, 9), 2),
    )


def _tutoring(rng: np.random.Generator) -> SimpleNamespace:
    """Return a finished TBD, whose bandwidth is wider than its window."""
    x = rng.uniform(-50, 50, int(rng.integers(2000, 3000)))
    radius = round(rng.uniform(5, 7), 1)
    h = round(radius * rng.uniform(3.2, 4.2), 1)
    bound = round(rng.uniform(0.035, 0.06), 4)
    sd = round(rng.uniform(6, 9), 2)
    treated = Design(0, radius).assign(x, rng=rng)
    w = estimate_weights(x, treated, h)
    noise = sd * np.linalg.norm(w)
    mean = (
        50
        + 0.3 * x
        + 50 * bound * np.sin(x / 10)
        + rng.uniform(3, 4) * noise * treated
    )
    # The problem is about a study whose result looks clear, so we draw until it does.
    while True:
        y = mean + rng.normal(0, sd, x.size)
        if w @ y > 2.5 * noise:
            return SimpleNamespace(
                x=x,
                treated=treated,
                y=y,
                radius=radius,
                h=h,
                bound=bound,
                sd=sd,
            )


def numbers(identifier: object) -> SimpleNamespace:
    """Return the studies of problems 1, 2 and 3."""
    rng = rng_for(identifier, week=4)
    return SimpleNamespace(
        bursary=_bursary(rng), resits=_resits(rng), tutoring=_tutoring(rng)
    )
