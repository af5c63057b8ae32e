"""One student's numbers and data for problem set 5."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from causaldata import thornton_hiv
from course import rng_for


def _villages(rng: np.random.Generator) -> pd.DataFrame:
    """Return the usable rows of Thornton (2008), for 100 villages drawn at random."""
    rows = (
        thornton_hiv.load_pandas()
        .data.dropna()
        .astype(float)
        .query("hiv2004 >= 0")
    )
    chosen = rng.choice(np.unique(rows["villnum"]), 100, replace=False)
    columns = ["villnum", "distvct", "any", "got", "age"]
    return rows.loc[rows["villnum"].isin(chosen), columns].reset_index(
        drop=True
    )


def _typists(rng: np.random.Generator) -> pd.DataFrame:
    """Return a simulated lottery for places on a typing course."""
    size = 2 * int(rng.integers(900, 1300))
    offered = rng.permutation(size) < size // 2
    keen, nimble, whim, luck = rng.normal(size=(4, size))
    push = rng.uniform(0.5, 0.65) * np.where(offered, 1, -1)
    took = keen + 0.3 * whim + push > 0
    link = rng.uniform(0.45, 0.6)
    noise = link * nimble + np.sqrt(1 - link**2) * luck
    return pd.DataFrame(
        {
            "offered": offered.astype(int),
            "took": took.astype(int),
            "speed": (35 + rng.uniform(15, 19) * took + 6 * noise).round(1),
            "keenness": (50 + 10 * keen).round(),
            "dexterity": (100 + 15 * nimble).round(),
        }
    )


def numbers(identifier: object) -> SimpleNamespace:
    """Return the settings and the data of all three problems."""
    rng = rng_for(identifier, week=5)
    return SimpleNamespace(
        n=int(rng.integers(20, 61)),
        m=int(rng.integers(80, 201)),
        sigma=round(rng.uniform(8, 15), 2),
        M=round(rng.uniform(0.3, 0.7), 3),
        T=round(rng.uniform(0.05, 0.14), 3),
        v=round(rng.uniform(-0.4, -0.1), 3),
        t=round(rng.uniform(1.2, 2.2), 2),
        h=round(rng.uniform(1.0, 1.5), 2),
        malawi=_villages(rng),
        typists=_typists(rng),
    )
