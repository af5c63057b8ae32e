"""One student's numbers for problem set 3."""

from types import SimpleNamespace

import numpy as np
from course import rng_for

from lib import Design, classroom_summary, stand_in_rows


def _bursary(rng: np.random.Generator) -> SimpleNamespace:
    """Return an invented study with a narrow window and an uneven lottery."""
    n = 2 * int(rng.integers(10_000, 20_000))
    h = round(rng.uniform(0.4, 0.9), 3)
    radius = round(h * rng.uniform(0.06, 0.12), 3)
    p = round(rng.uniform(0.18, 0.27), 3)
    sd_control = round(rng.uniform(4, 9), 2)
    x = (2 * np.arange(1, n + 1) - n - 1) / n
    return SimpleNamespace(
        n=n,
        h=h,
        radius=radius,
        p=p,
        sd_treated=round(sd_control * rng.uniform(2, 3), 2),
        sd_control=sd_control,
        x=x,
        treated=Design(0, radius, p=p).assign(x, rng=rng),
    )


def _tutoring(rng: np.random.Generator) -> SimpleNamespace:
    """Return an invented study whose two curves are cubics."""
    return SimpleNamespace(
        n=100 * int(rng.integers(100, 400)),
        sd=round(rng.uniform(0.4, 1.2), 2),
        g_treated=round(rng.uniform(12, 24), 1),
        g_control=round(rng.uniform(3, 8), 1),
    )


def _schools(rng: np.random.Generator) -> SimpleNamespace:
    """Return the real enrolments, two lotteries drawn on them, and some rows of the summary."""
    x, _ = stand_in_rows(classroom_summary())
    radius = int(rng.integers(3, 6))
    p = round(rng.uniform(0.2, 0.3), 2)
    return SimpleNamespace(
        x=x,
        h=round(rng.uniform(18, 25), 2),
        radius=radius,
        p=p,
        even=Design(40.5, radius).assign(x, rng=rng),
        uneven=Design(40.5, radius, p=p).assign(x, rng=rng),
        enrolments=np.sort(rng.choice(np.arange(16, 66), 42, replace=False)),
    )


def numbers(identifier: object) -> SimpleNamespace:
    rng = rng_for(identifier, week=3)
    return SimpleNamespace(
        bursary=_bursary(rng), tutoring=_tutoring(rng), schools=_schools(rng)
    )
