"""The draw by tickets: its rule, its fairness, and a recount that does not use the library."""

import hashlib
import itertools
import shutil
import subprocess
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats

from lib import Design, StudyWarning, read_table, write_assignment
from lib.paper.design import draw_assignments
from lib.records import tickets
from lib.records.entrants import Entrants

SEED = "3 1 4 1 5 2 6 5 3 5"
FIVE = pd.DataFrame({"id": [f"A{i}" for i in range(1, 6)], "x": 0.0})
WINDOW = Design(0, 1, p=0.3)
BANDS = Design.from_bands({-1: 0.25, 0: 2 / 3, 1: 1})
ODD = ["007", "7", "Zoë", "a,b", "O'Neil *", "%s\\n", "=1+1", "李", "-n"]
RECOUNT = Path(__file__).parents[2] / "book/_static/recount.sh"


def applicants(n=60):
    rng = np.random.default_rng(n)
    school = rng.integers(0, n // 2, n)
    return pd.DataFrame(
        {
            "id": ODD + [f"A{i}" for i in range(n - len(ODD))],
            "x": rng.uniform(-1.3, 1.3, n).round(2)[school],
            "school": [f"école {k}" for k in school],
            "site": np.array(["north", "south", "far east"])[school % 3],
            "kind": school % 2,
        }
    )


def hold(folder, table=FIVE, design=WINDOW, name="a.csv", **options):
    options = {"score": "x", "id": "id", "public_seed": SEED, "overwrite": True} | options
    return write_assignment(table, folder / name, design, **options)


def redraws(design, x, seeds, strata=()):
    entrants = Entrants(np.array(x, float), [f"A{i}" for i in range(len(x))], None, [*strata])
    return [tickets.draw(entrants, design, f"seed {k}") for k in range(seeds)]


@pytest.mark.parametrize("fixed", [False, True])
def test_the_published_example(fixed, tmp_path):
    drawn = hold(tmp_path, design=replace(WINDOW, fixed_total=fixed)).sort_values("queue")
    assert list(drawn.columns) == ["id", "x", "probability", "treated", "ticket", "queue"]
    assert drawn["id"].tolist() == ["A5", "A3", "A2", "A1", "A4"]
    starts = ["7c004f20", "cf9f7ec2", "e7772c37", "e95a9c28", "f90946ea"]
    assert drawn["ticket"].str[:8].tolist() == starts
    assert drawn["queue"].tolist() == [1, 2, 3, 4, 5]
    assert drawn["treated"].tolist() == [1, 0, 0, 0, 0]
    # u is 0.746256, so the second place goes with any larger fraction.
    for fraction, places in ((0.746255, 1), (0.746257, 2)):
        design = Design(0, 1, p=(1 + fraction) / 5, fixed_total=fixed)
        assert hold(tmp_path, design=design)["treated"].sum() == places


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="needs bash and sha256sum")
@pytest.mark.filterwarnings("ignore:The fixed total counts clusters")
@pytest.mark.parametrize("cluster", [None, "school"])
@pytest.mark.parametrize("strata", [None, "site", ["site", "kind"]], ids=str)
@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("design", [WINDOW, BANDS], ids=["window", "bands"])
def test_a_shell_and_sha256sum_repeat_the_draw(design, fixed, strata, cluster, tmp_path):
    (tmp_path / "sha256sum").symlink_to(shutil.which("sha256sum"))  # the only program
    seed = f"dés {SEED} {fixed} {strata} {cluster}"
    options = {"strata": strata, "cluster": cluster, "public_seed": seed}
    drawn = hold(tmp_path, applicants(), replace(design, fixed_total=fixed), **options)
    drawn["unit"] = drawn[cluster or "id"]
    public = drawn[["unit", "probability", *np.atleast_1d(strata or [])]].astype(str)
    printed = subprocess.run(
        [shutil.which("bash"), RECOUNT, seed, *["fixed"] * fixed],
        input="\r\n".join(map("\t".join, public.to_numpy())).encode(),
        env={"PATH": str(tmp_path)},
        capture_output=True,
        check=True,
    )
    ours = drawn.dropna(subset="queue")
    lines = {f"{r.ticket} {r.queue:.0f} {r.treated} {r.unit}" for r in ours.itertuples()}
    assert not printed.stderr and len(lines) > 10
    assert sorted(printed.stdout.decode().splitlines()) == sorted(lines)


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize(
    ("design", "x", "strata"),
    [
        (WINDOW, [0], ()),
        (WINDOW, [0] * 5, ()),
        (BANDS, [-2, -1, -1, -1, 0, 0, 0.5, 0.5, 2], ["aabbaabcc"]),
    ],
    ids=["a batch of one", "five", "bands and strata"],
)
def test_everyone_has_the_designs_chance(design, x, strata, fixed):
    seeds = 10_000
    draws = redraws(replace(design, fixed_total=fixed), x, seeds, strata)
    wins = np.sum([draw.treated for draw in draws], axis=0)
    for won, p in zip(wins, design.probability(x), strict=True):
        assert stats.binomtest(int(won), seeds, p).pvalue > 1e-4


def test_late_applicants_have_it_too_with_one_seed():
    singly = [Entrants(np.zeros(1), [f"L{i}"], None, []) for i in range(10_000)]
    won = sum(tickets.draw(one, WINDOW, SEED).treated[0] for one in singly)
    assert stats.binomtest(won, len(singly), 0.3).pvalue > 1e-4


def test_every_order_of_the_queue_is_as_likely():
    orders = Counter(tuple(draw.queue) for draw in redraws(WINDOW, [-1, 0, 0, 1], 6000))
    assert set(orders) == set(itertools.permutations(range(1, 5)))
    assert stats.chisquare(list(orders.values())).pvalue > 1e-4


@pytest.mark.parametrize("fixed", [False, True])
def test_the_randomisation_tests_redraws_have_the_same_distribution(fixed):
    """Five strata of unequal size, so that the order in which they line up matters."""
    design, strata = replace(BANDS, fixed_total=fixed), "abbccccde"
    x = np.array([-1, -1, 0, 0, 0, 0, -1, 0, -1.0])
    public = np.array([draw.treated for draw in redraws(design, x, 30_000, [strata])])
    codes = np.unique(list(strata), return_inverse=True)[1]
    ours = draw_assignments(design, x, 30_000, np.random.default_rng(0), False, strata=codes)
    patterns = [pd.Series(d @ 2 ** np.arange(x.size)).value_counts() for d in (public, ours)]
    counts = pd.concat(patterns, axis=1).fillna(0)
    assert stats.chi2_contingency(counts).pvalue > 1e-4


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10**6), st.integers(8, 40), st.booleans())
def test_a_budget_is_met_in_total_and_shared_fairly_in_any_order_of_rows(
    tmp_path_factory, seed, places, certain
):
    folder = tmp_path_factory.mktemp("budget")
    table = applicants().assign(x=np.random.default_rng(seed).normal(size=60))
    budget = {"certain": places - 5, "randomised": 17} if certain else {"randomised": 15}
    design = Design.from_budget(table["x"], places=places, **budget)
    options = {"strata": ["site", "kind"], "public_seed": f"{SEED} {seed}"}
    drawn = hold(folder, table, design, **options)
    assert drawn["treated"].sum() == places
    shuffled = hold(folder, table.sample(frac=1, random_state=seed), design, **options)
    assert_frame_equal(shuffled.sort_index(), drawn)
    for _, group in drawn.dropna().sort_values("ticket").groupby(["site", "kind"]):
        assert group["queue"].tolist() == [*range(1, len(group) + 1)]
        assert group["treated"].is_monotonic_decreasing
        assert abs(group["treated"].sum() - group["probability"].sum()) < 1


def test_a_cluster_has_one_ticket_and_a_fixed_total_counts_clusters(tmp_path):
    table = applicants()
    schools = table.drop_duplicates("school")
    design = Design.from_budget(schools["x"], places=12, randomised=10, certain=7)
    alone = hold(tmp_path, schools, design, id="school").set_index("school")
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        drawn = hold(tmp_path, table, design, cluster="school")
    columns = ["treated", "ticket", "queue"]
    assert_frame_equal(drawn.set_index("school")[columns], alone.loc[table["school"], columns])
    assert alone["treated"].sum() == 12
    uneven = FIVE.assign(school=[1, 2, 2, 2, 2])
    with pytest.warns(StudyWarning, match="counts clusters"):
        hold(tmp_path, uneven, Design(0, 1, fixed_total=True), cluster="school")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_the_file_reads_back_as_it_was_returned(suffix, tmp_path):
    drawn = hold(tmp_path, applicants(), name=f"a.{suffix}")
    assert_frame_equal(read_table(tmp_path / f"a.{suffix}"), drawn)
    assert drawn["queue"].notna().equals(drawn["probability"] == 0.3)


@pytest.mark.parametrize(
    ("cell", "spelt"),
    [
        ("007", "007"),
        (7, "7"),
        (7.0, "7"),
        (np.float32(7), "7"),
        (10**20, "100000000000000000000"),
        (" Ann Lee\t", "Ann Lee"),
        ("Zoe\u0308", "Zo\u00eb"),
        ("Zo\u00eb", "Zo\u00eb"),
        ("=A1", "=A1"),
    ],
)
def test_how_an_identifier_is_spelt(cell, spelt, tmp_path):
    drawn = hold(tmp_path, pd.DataFrame({"id": [cell], "x": 0}), public_seed=f" {SEED}\n")
    assert drawn["ticket"][0] == hashlib.sha256(f"{SEED},{spelt}".encode()).hexdigest()


@pytest.mark.parametrize(
    "cell", [1.5, 1e16, np.float32(33554448), True, pd.Timestamp("2027-01-31")]
)
@pytest.mark.parametrize("role", ["id", "cluster"])
def test_a_label_with_several_spellings_is_refused(role, cell, tmp_path):
    with pytest.raises(ValueError, match="several ways.*text='odd'"):
        hold(tmp_path, FIVE.head(1).assign(odd=cell), **{role: "odd"})


def test_a_character_that_does_not_show_is_pointed_out(tmp_path):
    with pytest.warns(StudyWarning, match=r"does not show: 'A\\u200b1'"):
        hold(tmp_path, FIVE.replace("A1", "A\u200b1"))


@pytest.mark.parametrize(
    "seed", ["7", "2027-09-01", "3 1 4 1 5 2 6 5 3", "1" * 40, "HT" * 8, "?"]
)
def test_a_seed_that_can_be_guessed_gets_a_warning(seed, tmp_path):
    with pytest.warns(StudyWarning, match="enough to guess"):
        hold(tmp_path, public_seed=seed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rng": 1}, "exactly one"),
        ({"public_seed": None}, "exactly one"),
        ({"id": None}, "needs id="),
        ({"id": None, "cluster": "id"}, "needs id="),
        ({"stratified": True}, "stratified=True cannot go with public_seed="),
        ({"public_seed": 3141526535}, "must be text"),
        ({"public_seed": " "}, "must be text"),
        ({"public_seed": "3 1 4 1 5\n2 6 5 3 5"}, "does not show"),
        ({"names": ("p", "z", "t")}, "or four"),
        ({"names": ("p", "Queue")}, "different"),
        ({"names": ("p", "z", "t", "q"), "public_seed": None, "rng": 1}, "two different"),
    ],
)
def test_a_wrong_option_is_refused_and_nothing_is_written(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        hold(tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_a_column_called_ticket_is_kept(tmp_path):
    table = FIVE.assign(Ticket="bus")
    with pytest.raises(ValueError, match="already has a column 'Ticket'"):
        hold(tmp_path, table)
    drawn = hold(tmp_path, table, names=("p", "z", "lot", "place"), stratified=False)
    assert drawn["lot"].equals(hold(tmp_path)["ticket"]) and (drawn["Ticket"] == "bus").all()


def test_rng_none_still_asks_numpy_for_a_seed(tmp_path):
    drawn = hold(tmp_path, public_seed=None, rng=None)
    assert "ticket" not in drawn and drawn["treated"].sum() in (1, 2)


def test_a_late_batch_may_lie_outside_the_window(tmp_path):
    assert hold(tmp_path, FIVE.head(1).assign(x=5))["treated"].tolist() == [1]
    with pytest.warns(StudyWarning, match="one arm"):
        assert hold(tmp_path, FIVE.assign(x=-5))["queue"].isna().all()
