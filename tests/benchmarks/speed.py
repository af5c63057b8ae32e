"""Time and peak memory of an automatic estimate, each in a process of its own."""

import os
import platform
import resource
import sys
import time
from functools import partial
from importlib import import_module
from multiprocessing import get_context

import numpy as np
from tqdm import tqdm

from lib import SCENARIOS, Design, estimate, randomisation_test

MILLION = 10**6
RUNS = [
    ("rdrobust", "sine", 0, MILLION),
    ("rdrobust-rust", "sine", 0, MILLION),
    *(
        (method, name, radius, n)
        for method in ("estimate", "optimal")
        for name, radius in [("sine", 0), ("sine", 0.25), ("linear", 0.25)]
        for n in (MILLION, 10 * MILLION)
    ),
    ("optimal", "sine", 0.25, 2000),
    ("rdrobust, 10 covariates", "sine", 0, MILLION),
    ("estimate, 10 covariates", "sine", 0, MILLION),
    ("10,000 redraws", "sine", np.inf, 500),
]


def call(method, x, y, design, treated):
    """Return what is to be timed."""
    covariates = None
    if method.endswith("covariates"):
        covariates = np.random.default_rng(1).normal(size=(x.size, 10))
        y = y + 0.15 * covariates.sum(axis=1)
    if method == "rdrobust-rust":
        return partial(import_module("rdrobust_rust").rdrobust, y, x)
    if method.startswith("rdrobust"):
        return partial(import_module("rdrobust").rdrobust, y, x, covs=covariates)
    if method.endswith("redraws"):
        options = {"treated": design.assign(x, rng=0), "rng": 1, "draws": 10_000}
        return partial(randomisation_test, x, y, design, **options)
    kernel = "optimal" if method == "optimal" else "triangular"
    return partial(
        estimate, x, y, design, treated=treated, kernel=kernel, covariates=covariates
    )


def measure(method, name, radius, n):
    design = Design(0, radius)
    x, y, treated = SCENARIOS[name].draw(n, design, rng=0)
    timed, seconds = call(method, x, y, design, treated), []
    for _ in range(3):
        start = time.perf_counter()
        timed()
        seconds.append(time.perf_counter() - start)
    row = {"method": method, "scenario": name, "radius": radius, "rows": n}
    return row | {"seconds": np.median(seconds)} | footprint()


def footprint():
    """Return this process's peak memory so far, and the machine that it runs on."""
    unit = 1 if sys.platform == "darwin" else 1024
    return {
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9,
        "machine": f"{os.cpu_count()} {platform.machine()} cores, {platform.system()}, "
        f"Python {platform.python_version()}",
    }


def run():
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return [pool.apply(measure, arguments) for arguments in tqdm(RUNS, desc="speed")]
