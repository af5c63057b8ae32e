"""One student's numbers and data for problem set 7."""

from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import pandas as pd
from course import rng_for

from lib import (
    Design,
    data_path,
    fingerprint,
    stand_in_rows,
    write_assignment,
)


def numbers(identifier: object) -> SimpleNamespace:
    """Return the settings and data of all three problems."""
    rng = rng_for(identifier, week=7)
    return SimpleNamespace(**_bursaries(rng), **_queues(rng), **_manila(rng))


def _bursaries(rng: np.random.Generator) -> dict[str, object]:
    """Invent what a college published, and the file that its office holds now."""
    lower = int(rng.integers(15, 36))
    upper = lower + int(rng.integers(35, 51))
    chances = {"lower": lower / 100, "upper": upper / 100}
    design = Design.from_bands(
        {50: chances["lower"], 60: chances["upper"], 70: 1}
    )
    size = int(rng.integers(160, 220))
    ids = np.sort(rng.choice(np.arange(1000, 10_000), size, replace=False))
    closed = pd.DataFrame(
        {"id": [f"B{i}" for i in ids], "score": rng.integers(50, 70, size)}
    )
    low = closed["score"] < 60
    seed = " ".join(map(str, rng.integers(1, 7, 20)))

    office = closed.copy()
    changed = rng.choice(
        closed.index[low], rng.integers(12, 17), replace=False
    )
    office.loc[changed, "score"] = rng.integers(60, 63, len(changed))
    columns = {"score": "score", "id": "id"}
    with TemporaryDirectory() as folder:
        path = Path(folder, "offers.csv")
        drawn = write_assignment(
            office, path, design, **columns, public_seed=seed
        )
    return {
        "design": design,
        "chances": chances,
        "groups": {
            "lower": closed["id"][low].tolist(),
            "upper": closed["id"][~low].tolist(),
        },
        "fingerprint": fingerprint(closed, design, **columns),
        "seed": seed,
        "announced": drawn.query("treated == 1")["id"].tolist(),
        "office": office,
    }


def _queues(rng: np.random.Generator) -> dict[str, object]:
    """Invent a training scheme with a waiting list at each site."""
    n = int(rng.integers(60, 161))
    return {
        "n": n,
        "takers": round(n * rng.uniform(0.7, 0.88)),
        "extra": round(n * rng.uniform(0.03, 0.12)),
        "sites": int(rng.integers(8, 31)),
        "sd": round(rng.uniform(6, 14), 2),
    }


def _manila(rng: np.random.Generator) -> dict[str, object]:
    """Keep 11 of the 14 scores in each band of the real study, and replay its lottery."""
    summary = pd.read_csv(data_path("manila_summary.csv"))
    kept = [
        rng.choice(np.arange(start, start + 14), 11, replace=False)
        for start in (32, 46)
    ]
    summary = summary[summary["score"].isin(np.concatenate(kept))]
    loans = summary.loc[
        summary.index.repeat(summary["applicants"]), ["score", "offered"]
    ]
    loans = loans.reset_index(drop=True)
    names = ["score", "applicants", "profit_mean", "profit_sd"]
    loans["profit"] = stand_in_rows(summary, columns=names)[1]

    replays = np.tile(loans["offered"].to_numpy(), (300, 1))
    for band in (loans["score"] < 46, loans["score"] >= 46):
        replays[:, band] = rng.permuted(replays[:, band], axis=1)
    window = int(rng.integers(41, 45)) + 0.5, int(rng.integers(49, 57)) + 0.5
    rival = Design.from_window(*window, p=int(rng.integers(300, 601)) / 1000)
    return {"loans": loans, "replays": replays, "rival": rival}
