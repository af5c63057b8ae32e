"""Time and memory of `read_table` on clean files, beside `pandas.read_csv`.

Each reading has a process of its own. Time is CPU time, the least of three readings. Memory
is the rise in the process's peak during the first, as a multiple of the file's size.
"""

import os
import platform
import resource
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path
from string import ascii_lowercase

import numpy as np
import pandas as pd
from tqdm import tqdm

from lib import read_table

ROWS = 10**6
FILES = ["full precision", "rounded", "with text", "with names"]


def write(name, path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "id": np.arange(ROWS),
            "score": rng.normal(60, 10, ROWS),
            "treated": rng.integers(2, size=ROWS),
            "outcome": rng.normal(size=ROWS),
        }
    )
    if name != "full precision":
        table = table.round({"score": 1, "outcome": 3})
        table.loc[::20, "outcome"] = np.nan
    if name.startswith("with"):
        table["id"] = [f"A{i:07}" for i in range(ROWS)]
        table["site"] = rng.choice(["north", "south", "east", "west"], ROWS)
    if name == "with names":
        words = ["".join(w).title() for w in rng.choice(list(ascii_lowercase), (3000, 6))]
        table["name"] = list(map(" ".join, rng.choice(words, (ROWS, 2))))
    table.to_csv(path, index=False)


def peak():
    status = Path("/proc/self/status")  # Linux's ru_maxrss starts at the parent's peak
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def measure(reader, path):
    before, seconds, peaks = peak(), [], []
    for _ in range(3):
        start = time.process_time()
        reader(path)
        seconds.append(time.process_time() - start)
        peaks.append(peak() - before)
    return min(seconds), peaks[0] / path.stat().st_size


def run():
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        path = Path(folder, "table.csv")
        for name in tqdm(FILES, desc="reading"):
            pool.apply(write, (name, path))
            seconds, memory = pool.apply(measure, (read_table, path))
            pandas_seconds, pandas_memory = pool.apply(measure, (pd.read_csv, path))
            rows.append(
                {
                    "file": name,
                    "rows": ROWS,
                    "megabytes": path.stat().st_size / 1e6,
                    "seconds": seconds,
                    "pandas_seconds": pandas_seconds,
                    "time_ratio": seconds / pandas_seconds,
                    "memory_ratio": memory,
                    "pandas_memory_ratio": pandas_memory,
                    "machine": f"{os.cpu_count()} {platform.machine()} cores, "
                    f"{platform.system()}, Python {platform.python_version()}, "
                    f"pandas {pd.__version__}",
                }
            )
    return rows
