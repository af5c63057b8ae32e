"""Run the long simulations and the timings, and rewrite `data/benchmark_*.csv`.

Usage: python -m tests.benchmarks [PART ...]
"""

import os
import sys
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from . import (
    accuracy,
    bands,
    combinations,
    draw,
    optimal,
    pairs,
    programmes,
    reading,
    sites,
    sizing,
    speed,
)

DATA = Path(__file__).parents[2] / "data"
STUDIES = accuracy.STUDIES | optimal.STUDIES | programmes.STUDIES | pairs.STUDIES
STUDIES |= bands.STUDIES | combinations.STUDIES | sizing.STUDIES | sites.STUDIES
TIMINGS = {"speed": speed.run, "reading": reading.run, "search": sizing.search}
TIMINGS |= {"draw": draw.run, "report": sites.run}


def simulate(name):
    function, cells = STUDIES[name]
    # One thread for each worker, since there is a worker for each core.
    saved = os.environ.copy()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    with get_context("spawn").Pool() as pool:
        os.environ.clear()
        os.environ.update(saved)
        return list(tqdm(pool.imap(function, cells), desc=name, total=len(cells)))


def main():
    known = [*STUDIES, *TIMINGS]
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown part {sorted(unknown)}. Choose from {known}.")
    for name in names:
        table = pd.DataFrame(TIMINGS[name]() if name in TIMINGS else simulate(name))
        if "TRIAL" not in os.environ:
            table.to_csv(DATA / f"benchmark_{name}.csv", index=False, float_format="%.5g")
        print(table.round(3).to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
