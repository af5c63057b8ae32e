"""The table that a funder asks for, and the page that a funder reads."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from lib import Design, StudyWarning, average_effect, estimate, read_table, report
from lib.reporting.outcomes import holm
from lib.reporting.page import Picture

from ..analysis.test_lotteries import DESIGNS, sites
from .test_report import NAMES, Page, words
from .test_report_checks import DESIGN, simulate

OUTCOMES = ["y", "passed", "age"]


def study():
    table = simulate().assign(took=lambda t: np.where(t["z"], t.index % 5 > 0, t.index % 5 > 2))
    table["passed"] = np.where(table["y"] > 1.5, "yes", "no")
    return table.assign(y=table["y"].mask(table.index % 13 == 0), school=table.index % 12)


@pytest.mark.filterwarnings("ignore::lib.StudyWarning")
@pytest.mark.parametrize("received", [None, "took"])
@pytest.mark.parametrize(
    ("target", "run"), [("average", average_effect), ("threshold", estimate)]
)
def test_each_row_is_that_outcomes_own_analysis(target, run, received):
    table, options = study(), {"received": received, "cluster": "school"}
    results = report(
        table, DESIGN, **NAMES | {"outcome": OUTCOMES}, target=target, **options
    ).results
    assert type(results) is pd.DataFrame and list(results.index) == OUTCOMES
    assert ("complier_effect" in results) == bool(received)
    roles = {role: table[name] for role, name in options.items() if name} | {
        "treated": table["z"]
    }
    for name, row in results.iterrows():
        fit = run(table["x"], table[name], DESIGN, **roles)
        offer = fit.intent_to_treat or fit
        assert list(row[["effect", "se", "ci_low", "ci_high"]]) == [
            offer.effect,
            offer.se,
            *offer.ci,
        ]
        assert row["n"] == fit.n_treated + fit.n_control
        if received:
            assert list(row.filter(like="complier")) == [fit.effect, *fit.ci]
    # At the level that a p-value gives, the interval just reaches zero.
    level = 1 - results.loc["age", "p_value"]
    fixed = {} if run is average_effect else {"bandwidth": fit.bandwidth}
    edge = run(table["x"], table["age"], DESIGN, **roles, **fixed, confidence_level=level)
    assert np.abs((edge.intent_to_treat or edge).ci).min() < 1e-6
    holms = multipletests(results["p_value"], method="holm")[1]
    assert list(results["p_adjusted"]) == pytest.approx(holms)


def test_holm_against_statsmodels_with_ties_and_gaps():
    p = np.random.default_rng(0).random(30).round(1) ** 3 / 4
    assert holm(p) == pytest.approx(multipletests(p, method="holm")[1])
    assert holm(np.array([0.04, np.nan, 0.01])) == pytest.approx(
        [0.08, np.nan, 0.03], nan_ok=True
    )


def test_the_controls_mean_is_that_of_the_window_with_the_entrants_mix():
    table = study()
    found = report(table, DESIGN, **NAMES, target="average")
    controls = table[table["x"].between(*DESIGN.window) & ~table["z"]]
    assert found.results.loc["y", "control_mean"] == pytest.approx(controls["y"].mean())
    table = sites()
    found = report(table, DESIGNS, **NAMES, strata="site", cluster="class", target="average")
    entered = table.query("0 < chance < 1")
    means = entered[~entered["z"]].groupby(["site", "chance"])["y"].mean()
    expected = np.average(means, weights=entered.groupby(["site", "chance"]).size())
    assert found.results.loc["y", "control_mean"] == pytest.approx(expected)


def test_pandas_writes_the_table(tmp_path):
    results = report(study(), DESIGN, **NAMES | {"outcome": OUTCOMES}, received="took").results
    results.to_excel(tmp_path / "table.xlsx")
    again = read_table(tmp_path / "table.xlsx").set_index("outcome")
    assert np.allclose(again, results) and list(again) == list(results)


def test_losses_are_counted_and_checked_for_each_outcome():
    table = study()
    table["age"] = table["age"].mask(~table["z"] & (table.index % 3 == 0))
    found = report(table, DESIGN, **NAMES | {"outcome": OUTCOMES})
    entered = table[table["x"].between(*DESIGN.window)]
    gaps = entered[OUTCOMES].isna().groupby(entered["z"]).sum()
    assert list(found.losses["treated_lost"]) == list(gaps.loc[True])
    assert list(found.losses["control_lost"]) == list(gaps.loc[False])
    assert len(found.alarms) == 1 and found.alarms[0].startswith("For 'age', one arm lost")
    assert f"{gaps.loc[False, 'age']} (" in words(found["flow"])
    assert found.flow.equals(report(table, DESIGN, **NAMES).flow)


def test_an_outcome_that_fails_costs_its_row_alone():
    table = study().assign(note="see file")
    with pytest.warns(StudyWarning, match="For note: .*text where a number belongs"):
        found = report(table, DESIGN, **NAMES | {"outcome": ["y", "note"]})
    first, second = found.results.to_dict("records")
    assert np.isnan(second["effect"]) and second["n"] == 0
    assert first["p_adjusted"] == 2 * first["p_value"]
    with pytest.warns(StudyWarning, match="estimate could not be computed"):
        found = report(table, DESIGN, **NAMES | {"outcome": ["note", "y"]})
    assert found.results.loc["y", "effect"] == first["effect"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outcome": []}, "one column or more"),
        ({"outcome": ["y", "Y"]}, "each once"),
        ({"outcome": OUTCOMES, "by": "passed"}, "is the outcome"),
        ({"outcome": OUTCOMES, "smoothness": 0.01}, "smoothness= is in one outcome's units"),
        ({"treatment": " "}, "treatment must be a name"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        report(study(), DESIGN, **NAMES | change)


def test_a_yes_or_no_outcome_is_in_points_and_take_up_is_by_arm():
    table, names = study(), NAMES | {"outcome": "passed", "treatment": "a <b>grant"}
    found = report(table, DESIGN, **names, received="took", target="average")
    row, opening = 100 * found.results.loc["passed"], words(found["reading"])
    assert f"a <b>grant raised passed by {row['effect']:.1f} percentage points" in opening
    assert f"a rate of {row['control_mean']:.1f}% for the controls" in opening
    entered = table[table["x"].between(*DESIGN.window)]
    others, offered = entered.groupby("z")["took"].mean()
    for text in (opening, words(found["take-up"])):
        assert re.search(f"{offered:.0%} .*took it up, and so did {others:.0%} of the", text)
    assert "b" not in Page(found._repr_html_()).tags and found.title.startswith(
        "The effect of a"
    )


@pytest.mark.filterwarnings("ignore::lib.StudyWarning")
@pytest.mark.parametrize("design", [DESIGN, Design.from_bands({40: 0.3, 70: 0.8, 80: 1})])
@pytest.mark.parametrize("options", [{}, {"at": 1}, {"treated": "nobody"}])
def test_the_page_never_says_tbd(design, options):
    table = simulate(300, design).assign(chance=0.1, nobody=0)
    assert "TBD" not in repr(report(table, design, **NAMES | options))


def test_with_the_average_as_target_single_scores_are_folded_at_the_end():
    table, options = study(), {"received": "took", "by": "town", "baseline": "age"}
    usual = report(table, DESIGN, **NAMES, **options)
    found = report(table, DESIGN, **NAMES, **options, target="average")
    assert set(found.sections) == set(usual.sections) and found.estimate == usual.estimate
    assert found.curve.equals(usual.curve) and "<details>" not in usual._repr_html_()
    shown, _, folded = found._repr_html_().partition("<details>")
    assert not re.search("(?i)at score|bandwidth|across the window", Page(shown).text)
    assert all(
        text in Page(folded).text for text in ("At score 70", "by town", "across the window")
    )
    assert list(found.sections)[-2:] == ["estimate", "sensitivity"]
    assert "<details>" not in found["estimate"]._repr_html_()


def test_the_effect_is_drawn_only_at_scores_that_occur():
    design, rng = Design.from_window(3.5, 6.5), np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.integers(1, 10, 900)})
    table["z"] = design.assign(table["x"], rng=rng)
    found = report(table.assign(y=rng.normal(size=900) / 100), design, **NAMES)
    (drawing,) = [block for block in found["window"].blocks if isinstance(block, Picture)]
    labels = set(ElementTree.fromstring(drawing.svg).itertext())
    assert {"4", "5", "6"} <= labels and not {"3.5", "4.5", "estimate"} & labels
    assert found.curve["at"].min() == 3.5  # the released table keeps its grid


def test_the_balance_table_has_each_arms_mean():
    table = simulate()
    found = report(table, DESIGN, **NAMES, baseline="age")
    control, treated = table[table["x"].between(*DESIGN.window)].groupby("z")["age"].mean()
    means = found.balance.loc["age", ["treated_mean", "control_mean"]]
    assert list(means) == pytest.approx([treated, control])
    assert f"{treated:.4g} {control:.4g}" in words(found["balance"])


@pytest.mark.parametrize("kind", [float, "Int64", "category", "n/a"])
def test_the_lines_in_the_message_keep_rows_that_lack_only_a_covariate(kind):
    table = simulate()
    age = table["age"].round().mask(table.index % 10 == 0)
    table["pupil's age"] = (
        table["town"].mask(age.isna(), kind) if kind == "n/a" else age.astype(kind)
    )
    found = report(table, DESIGN, **NAMES | {"outcome": ["y", "x"]}, covariates="pupil's age")
    lines = [line.strip() for line in repr(found).splitlines() if line.startswith("    table")]
    assert len(lines) == 2 and found._repr_html_().count("<code>") == 2
    exec("\n".join(lines), {"table": table})
    found = report(table, DESIGN, **NAMES, covariates=["pupil's age", "pupil's age missing"])
    assert found.flow["lost"].max() == 0 and len(found.average.covariates) == 2


def test_no_lines_are_offered_for_rows_that_also_lack_an_outcome():
    table = simulate()
    table.loc[:20, ["y", "age"]] = np.nan
    notes = words(report(table, DESIGN, **NAMES, covariates="age")["warnings"])
    assert "21 in the covariate" in notes and "fillna" not in notes


def test_a_fitted_rate_is_never_below_zero():
    table = simulate(600, Design(70))
    table["y"] = (table["x"] < 64) | (table["x"] >= 70) & (table.index % 2 == 0)
    found = report(table, Design(70), **NAMES, bandwidth=12)
    assert found.estimate.levels.control < 0 == found.results.loc["y", "control_mean"]


def test_a_few_losses_are_described_as_losses():
    table = simulate()
    table.loc[table.index[table["x"].between(*DESIGN.window)][:2], "y"] = np.nan
    notes = report(table, DESIGN, **NAMES).notes["attrition"]
    assert notes == ["Too few subjects were lost to test whether the arms differ."]
