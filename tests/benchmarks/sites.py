"""Sites that each held a lottery with its own design, and the time to report on many."""

import time
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import stats

from lib import Design, average_effect, pool, report, write_assignment

from .harness import excludes_zero, repeat, score
from .speed import footprint

CASES = {
    "take-up": {"take_up": True},
    "take-up, coins": {"take_up": True, "coins": True},
    "plain": {},
    "effects differ": {"varied": True},
    "effects differ, coins": {"varied": True, "coins": True},
    "100 sites of 12": {"varied": True, "coins": True, "sites": 100, "size": 12},
    "3 sites of 60": {"sites": 3, "size": 60},
    "whole classes": {"size": 80, "classes": 4},
    "weights": {"weights": True, "varied": True},
    "a third lost": {"lost": True},
    "all at once": {"size": 120, "classes": 3}
    | dict.fromkeys(["take_up", "weights", "lost", "covariates"], True),
}


def study(rng, sites=20, size=40, classes=1, **case):
    """Return the arguments of `average_effect`, and the true effect.

    Four in five enter each site's lottery. The chance rises from 0.25 to 0.75 across the
    sites, and the untreated outcome rises too, by three noise SDs. With take-up, 80% accept an
    offer, and a waiting list reaches 40% of the losers.
    """
    site, n = np.repeat(np.arange(sites), size), sites * size
    rank, unit = np.linspace(0, 1, sites), np.arange(n) // classes
    x = rng.uniform(-10, 10, n)[unit] + 50 + 20 * rank[site]
    designs = {k: Design(50 + 20 * r, 8, p=0.25 + r / 2) for k, r in enumerate(rank)}
    given = {"cluster": unit} if classes > 1 else {}
    treated = np.concatenate(
        [
            design.assign(
                x[site == k],
                rng=rng,
                stratified=not case.get("coins"),
                cluster=unit[site == k] if given else None,
            )
            for k, design in designs.items()
        ]
    )
    y, taken = 3 * rank[site] + 0.02 * x + rng.normal(size=n), treated
    y += rng.normal(0, 0.5, n)[unit] if classes > 1 else 0
    effect = 0.6 if case.get("take_up") else 0.25
    if case.get("take_up"):
        keen = rng.random(n)
        taken = given["received"] = (keen > 0.2) & (treated | (rng.random(n) < 0.4))
        y += keen
    y += taken * (
        effect + (2 * np.cos(2 * np.pi * (site + 0.5) / sites) if case.get("varied") else 0)
    )
    if case.get("weights"):
        given["weights"] = rng.choice([1.0, 3.0], n)
    if case.get("covariates"):
        given["covariates"] = rng.normal(size=(n, 2))
        y += given["covariates"].sum(axis=1)
    if case.get("lost"):
        y[rng.random(n) < 1 / 3] = np.nan
    return {
        "x": x,
        "y": y,
        "design": designs,
        "treated": treated,
        "strata": site,
    } | given, effect


def with_site_indicators(x, y, design, treated, strata, cluster=None, weights=None, **others):
    """Whether a regression on the offer, the score and the sites finds an effect, at 5%.

    Its test is the usual one, with HC1 or CR1 errors. With take-up, it is Anderson and Rubin's.
    """
    inside = np.abs(x - np.array([own.threshold for own in design.values()])[strata]) <= 8
    inside &= ~np.isnan(y)
    terms = np.c_[
        treated, x, np.eye(len(design))[strata], others.get("covariates", np.empty((x.size, 0)))
    ]
    root = np.sqrt(np.ones(x.size) if weights is None else weights)
    terms, y = (terms * root[:, None])[inside], (y * root)[inside]
    solved = np.linalg.pinv(terms)
    errors = solved[0] * (y - terms @ (solved @ y))
    errors = errors if cluster is None else np.bincount(cluster[inside], errors)
    se = np.linalg.norm(errors) * np.sqrt(y.size / (y.size - terms.shape[1]))
    return abs(solved[0] @ y) > stats.norm.ppf(0.975) * se


def pooled(design, strata, **columns):
    fits = [
        average_effect(design=own, **{role: v[strata == k] for role, v in columns.items()})
        for k, own in design.items()
    ]
    return pool(fits, weights="size")


def sites(name):
    def replicate(rng):
        given, truth = study(rng, **CASES[name])
        fit = average_effect(**given)
        of_pool = excludes_zero(pooled(**given)) if name == "take-up" else np.nan
        powers = excludes_zero(fit), with_site_indicators(**given), of_pool
        return score(fit, truth)[0], fit.effect - truth, *powers

    covered, error, *powers = repeat(("sites", name), replicate)
    row = {"case": name, "coverage": covered.mean(), "bias": error.mean(), "sd": error.std()}
    return row | dict(
        zip(["power", "regression", "pool"], np.mean(powers, axis=1), strict=True)
    )


def hold_lotteries(folder, public, lotteries=100, size=10_000):
    rng, tables = np.random.default_rng(0), []
    for k in range(lotteries):
        ids = [f"{k}-{i}" for i in range(size)]
        table = pd.DataFrame({"id": ids, "site": k, "x": rng.normal(60, 10, size).round(2)})
        design = Design(55 + k / 10, 8, p=0.3 + k / 250)
        seed = {"public_seed": f"3 1 4 1 5 2 6 5 3 5 {k}"} if public else {"rng": k}
        path = folder / f"{k}.json"
        tables.append(
            write_assignment(
                table, path.with_suffix(".csv"), design, score="x", id="id", record=path, **seed
            )
        )
    table = pd.concat(tables, ignore_index=True)
    n = len(table)
    table["took"] = rng.random(n) < 0.1 + 0.7 * table["treated"]
    table["age"] = rng.normal(size=n)
    for name in "abc":
        y = table["site"] / 50 + 0.2 * table["took"] + table["age"] + rng.normal(size=n)
        table[name] = y.mask(rng.random(n) < 0.05)
    table.to_pickle(folder / "table.pickle")


def time_report(folder, source):
    table, records = pd.read_pickle(folder / "table.pickle"), sorted(folder.glob("*.json"))
    given = {"record": records}
    if source == "designs":
        designs = {k: Design(55 + k / 10, 8, p=0.3 + k / 250) for k in range(len(records))}
        given = {"design": designs, "strata": "site", "treated": "treated"}
    start = time.perf_counter()
    found = report(
        table,
        **given,
        score="x",
        outcome=["a", "b", "c"],
        received="took",
        covariates="age",
        target="average",
    )
    found.save(folder / "report.html")
    seconds = time.perf_counter() - start
    assert not found.failures and found.results["ci_low"].min() > 0
    assert source == "designs" or "holds the subjects" in repr(found["sources"])
    return {
        "source": source,
        "rows": len(table),
        "lotteries": len(found.lotteries),
        "seconds": seconds,
    } | footprint()


def run():
    rows = []
    for public, sources in ((False, ["designs", "records"]), (True, ["public records"])):
        with (
            TemporaryDirectory() as name,
            get_context("spawn").Pool(1, maxtasksperchild=1) as one,
        ):
            one.apply(hold_lotteries, (Path(name), public))
            rows += [one.apply(time_report, (Path(name), source)) for source in sources]
    return rows


STUDIES = {"sites": (sites, list(CASES))}
