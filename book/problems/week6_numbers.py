"""One student's numbers for week 6. All of the data are simulated."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from course import rng_for


def _pilot(rng: np.random.Generator) -> SimpleNamespace:
    """Three small lotteries among schools, with a row for each school."""
    pupils = int(rng.integers(18, 33))
    sd, icc = round(rng.uniform(8, 14), 1), round(rng.uniform(0.1, 0.3), 2)
    entered = rng.integers(6, 9, 3)
    places = rng.integers([1, 3, entered[2] - 2], [3, 5, entered[2]])
    baselines = 45 + np.cumsum(rng.uniform(5, 10, 3))
    effect = rng.uniform(2, 6)
    years = []
    for k, n in enumerate(entered):
        funded = rng.permutation(n) < places[k]
        shared = rng.normal(0, sd * np.sqrt(icc), (n, 1))
        own = rng.normal(0, sd * np.sqrt(1 - icc), (n, pupils))
        mark = baselines[k] + effect * funded + (shared + own).mean(axis=1)
        columns = {"year": k + 1, "funded": funded, "mark": mark}
        years.append(pd.DataFrame(columns))
    schools = pd.concat(years, ignore_index=True)
    return SimpleNamespace(schools=schools, pupils=pupils, sd=sd, icc=icc)


def _bursary(rng: np.random.Generator) -> SimpleNamespace:
    """Applicants' scores, and what the trustees have settled or guessed."""
    n = int(rng.integers(700, 901))
    noise_sd = round(rng.uniform(8, 14), 1)
    return SimpleNamespace(
        scores=rng.normal(60, 10, n),
        places=int(n * rng.uniform(0.22, 0.3)),
        sizes=[int(rng.integers(60, 101)), int(rng.integers(240, 301))],
        noise_sd=noise_sd,
        smoothness=round(noise_sd * rng.uniform(0.006, 0.01), 3),
        effect=round(noise_sd * rng.uniform(0.3, 0.36), 2),
    )


def _training(rng: np.random.Generator) -> SimpleNamespace:
    """Skewed scores, in rising order and measured from their mean."""
    n = int(rng.integers(900, 1301))
    scores = np.sort(rng.beta(2, rng.uniform(2.5, 4), n))
    return SimpleNamespace(
        x=10 * (scores - scores.mean()),
        budget=round(rng.uniform(0.15, 0.25), 3),
        cost=round(rng.uniform(0.25, 0.35), 3),
        noise_sd=round(rng.uniform(3, 9), 2),
    )


def numbers(identifier: object) -> SimpleNamespace:
    """Return the three studies, in the order of the problems."""
    rng = rng_for(identifier, week=6)
    return SimpleNamespace(
        pilot=_pilot(rng), bursary=_bursary(rng), training=_training(rng)
    )
