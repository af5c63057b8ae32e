"""Time and peak memory of an automatic estimate, each in a process of its own."""

import os
import platform
import resource
import sys
import time
from multiprocessing import get_context

import numpy as np
from tqdm import tqdm

from lib import SCENARIOS, Design, estimate

MILLION = 10**6
RUNS = [
    ("rdrobust", "sine", 0, MILLION),
    ("rdrobust-rust", "sine", 0, MILLION),
    *(
        ("estimate", name, radius, n)
        for name, radius in [("sine", 0), ("sine", 0.25), ("linear", 0.25)]
        for n in (MILLION, 10 * MILLION)
    ),
]


def measure(method, name, radius, n):
    design = Design(0, radius)
    x, y, treated = SCENARIOS[name].draw(n, design, rng=0)
    if method == "rdrobust":
        from rdrobust import rdrobust
    elif method == "rdrobust-rust":
        from rdrobust_rust import rdrobust
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        estimate(x, y, design, treated=treated) if method == "estimate" else rdrobust(y, x)
        seconds.append(time.perf_counter() - start)
    unit = 1 if sys.platform == "darwin" else 1024
    return {
        "method": method,
        "scenario": name,
        "radius": radius,
        "rows": n,
        "seconds": np.median(seconds),
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9,
        "machine": f"{os.cpu_count()} {platform.machine()} cores, {platform.system()}, "
        f"Python {platform.python_version()}",
    }


def run():
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return [pool.apply(measure, arguments) for arguments in tqdm(RUNS, desc="speed")]
