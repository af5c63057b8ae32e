"""The time of each step of a public draw, for a million applicants."""

import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from lib import (
    Design,
    StudyWarning,
    fingerprint,
    randomisation_test,
    read_record,
    report,
    write_assignment,
)

APPLICANTS = 10**6


def run():
    rng, rows = np.random.default_rng(0), []
    table = pd.DataFrame({"id": [f"A{i}" for i in rng.permutation(APPLICANTS)]})
    table["score"] = rng.normal(size=APPLICANTS)
    table["site"] = rng.integers(0, 100, APPLICANTS)
    design = Design.from_budget(table["score"], places=400_000, randomised=200_000)
    columns = {"score": "score", "id": "id", "strata": "site"}
    drawing = columns | {"public_seed": "3 1 4 1 5 2 6 5 3 5"}

    def timed(step, function, *arguments, **options):
        start = time.perf_counter()
        result = function(*arguments, **options)
        rows.append({"step": step, "seconds": time.perf_counter() - start})
        return result

    with TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        csv, xlsx, path = (Path(name, f"lottery.{end}") for end in ("csv", "xlsx", "json"))
        timed("fingerprint", fingerprint, table, design, **columns)
        step = "draw, and save a .csv and the record"
        drawn = timed(step, write_assignment, table, csv, design, **drawing, record=path)
        timed("draw, and save an .xlsx", write_assignment, table, xlsx, design, **drawing)
        record = timed("read the record", read_record, path)
        timed("verify, which draws again", record.verify, drawn)
        drawn["y"] = drawn["score"] + rng.normal(size=APPLICANTS)
        named = {"score": "score", "outcome": "y", "record": record}
        timed("report, which verifies", report, drawn, design, **named)
        data = drawn["score"], drawn["y"], design
        roles = {"treated": drawn["treated"], "strata": drawn["site"], "public": True}
        step = "randomisation test, 199 redraws"
        timed(step, randomisation_test, *data, **roles, rng=0, draws=199)
    return rows
