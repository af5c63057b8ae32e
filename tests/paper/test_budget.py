"""A budget is met exactly, however the scores were computed and whichever side is favoured."""

import numpy as np
import pandas as pd
import pytest

from lib import Design, fingerprint, plan, read_record, report, write_assignment

pytestmark = pytest.mark.filterwarnings("ignore::lib.StudyWarning")


def computed_scores(rng):
    """Return a weighted score as a computer finds it, and as a whole number, which is exact."""
    a, b = rng.integers(20, 70, (2, 300))
    scale, shift = rng.choice([1, 1 / 7, 1e-3, 1e4]), rng.choice([0, 44.2, -1000])
    return (0.6 * a + 0.4 * b - shift) * scale, 3 * a + 2 * b


@pytest.mark.parametrize("treat", ["above", "below"])
@pytest.mark.parametrize("budget", [(0, None), (40, None), (60, 70), (0, 100), (300, 0)])
def test_computed_scores_get_the_chances_of_exact_ones(treat, budget):
    options = {"places": 100, "treat": treat, "randomised": budget[0], "certain": budget[1]}
    for seed in range(150):
        x, exact = computed_scores(np.random.default_rng(seed))
        design, ideal = (Design.from_budget(scores, **options) for scores in (x, exact))
        assert design.probability(x).tolist() == ideal.probability(exact).tolist()
        assert design.assign(x, rng=seed).sum() == 100


def test_those_tied_by_rounding_are_not_displaced_from_places_that_they_share():
    x, exact = computed_scores(np.random.default_rng(292))
    for places in range(90, 130):
        displaced = [
            plan(
                s,
                Design.from_budget(s, places=places, randomised=80),
                noise_sd=1,
                target="average",
            )
            for s in (x, exact)
        ]
        assert displaced[0]["n_displaced"].item() == pytest.approx(
            displaced[1]["n_displaced"].item()
        )


def test_scores_that_differ_only_by_rounding_all_enter_the_lottery():
    x = [0.3, 0.1 + 0.2] * 5
    design = Design.from_budget(x, places=5, randomised=0)
    assert design.probability(x).tolist() == [0.5] * 10


def test_a_small_real_gap_is_cut_beside_a_huge_score():
    x = [1e9, 2.01, 2.0, 1.0]
    assert Design.from_budget(x, places=2, randomised=0) == Design(2.005)


@pytest.mark.parametrize("treat", ["above", "below"])
def test_a_lottery_of_everyone_keeps_its_direction(treat):
    x = np.arange(400.0)
    design = Design.from_budget(x, places=100, randomised=400, certain=0, treat=treat)
    assert design.treat == treat
    assert plan(x, design, noise_sd=1, target="average")["n_displaced"].item() == 75


def test_that_direction_has_no_part_in_a_fingerprint_or_in_matching_a_record(tmp_path):
    table = pd.DataFrame({"id": range(80), "x": np.arange(80.0), "y": np.sin(np.arange(80))})
    design = Design.from_budget(table["x"], places=20, randomised=80, certain=0, treat="below")
    released = Design(19.5, np.inf, p=0.25, fixed_total=True, bands=design.bands)
    roles, record = {"score": "x", "id": "id"}, tmp_path / "a.json"
    assert fingerprint(table, design, **roles) == fingerprint(table, released, **roles)
    for used in (design, released):
        options = roles | {"public_seed": "1 2 3", "record": record, "overwrite": True}
        drawn = write_assignment(table, tmp_path / "a.csv", used, **options)
        assert read_record(record).design == used
        assert report(drawn, design, score="x", outcome="y", record=record).alarms == ()
