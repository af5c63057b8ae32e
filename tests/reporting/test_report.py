"""The report as a user meets it: its arguments, its words and its file."""

import base64
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest

from lib import Design, StudyWarning, average_effect, estimate, report, write_assignment
from lib.analysis.results import format_number

from .test_report_checks import DESIGN, simulate

NAMES = {"score": "x", "outcome": "y", "treated": "z"}


def words(part):
    return " ".join(repr(part).split())


def test_every_option_reaches_the_estimates():
    table = simulate().assign(
        School=lambda t: t.index // 10,
        Size=lambda t: 1 + t.index % 3,
        Took_Up=lambda t: t["z"] & (t.index % 4 > 0),
    )
    options = {"kernel": "optimal", "smoothness": 0.002, "effect_smoothness": 0.0005}
    options |= {"at": 72, "variance": "hc1", "confidence_level": 0.9}
    names = {"cluster": "school", "weights": "SIZE", "received": "took up"}
    found = report(
        table, DESIGN, **NAMES, **names, covariates=["Age", "town"], stratified=True, **options
    )
    roles = {"treated": "z", "cluster": "School", "weights": "Size", "received": "Took_Up"}
    roles = {
        role: table[name] for role, name in (roles | {"covariates": ["age", "town"]}).items()
    }
    data = table["x"], table["y"], DESIGN
    assert found.estimate == estimate(*data, **roles, **options)
    assert found.average == average_effect(
        *data, **roles, stratified=True, confidence_level=0.9
    )
    assert not found.failures and "none on the effect" in found.by_bounds.index
    assert f"take-up by {100 * found.estimate.take_up.effect:.1f}" in words(found["take-up"])
    assert "90% interval" in words(found["reading"]) and "95%" not in words(found)


def test_a_polars_table_gives_the_same_report():
    polars = pytest.importorskip("polars")
    table = simulate(300)
    other = polars.DataFrame(table.to_dict("list"))
    first, second = (report(t, DESIGN, **NAMES, baseline="town") for t in (table, other))
    assert repr(first) == repr(second)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outcome": "gpa"}, "no column 'gpa'"),
        ({"baseline": ["age", "sex"]}, "no column 'sex'"),
        ({"cluster": np.arange(3)}, "name of one column"),
        ({"treated": None}, "treated="),
        ({"kernel": "best"}, "Unknown kernel"),
        ({"confidence_level": 95}, "between 0 and 1"),
        ({"record": 3}, "read_record"),
        ({"record": []}, "read_record"),
        ({"target": "mean"}, "Unknown target"),
    ],
)
def test_a_wrong_argument_is_an_error(change, message):
    with pytest.raises(ValueError, match=message):
        report(simulate(100), DESIGN, **NAMES | change)


@pytest.mark.parametrize("outcome", [np.nan, "absent"])
def test_checks_outlive_the_estimate(outcome):
    with pytest.warns(StudyWarning, match="estimate could not be computed"):
        found = report(simulate().assign(y=outcome), DESIGN, **NAMES, baseline="age")
    assert found.estimate is None and found.failures["estimate"] in words(found["reading"])
    assert found.balance["difference"].count() == 1 and found.counts["p_value"].count() == 9


@pytest.mark.filterwarnings("ignore::lib.StudyWarning")
@pytest.mark.parametrize("n", [1, 5, 20])
@pytest.mark.parametrize("design", [DESIGN, Design(70), Design(70, np.inf)], ids=str)
def test_a_tiny_study_still_gets_a_page(n, design):
    found = report(simulate(n, design), design, **NAMES, baseline=["age", "town"])
    assert found.flow["assigned"].iloc[0] == n and not re.search(r"\bnan\b", repr(found))
    assert ("estimate" in found.failures) == (found.estimate is None)


def test_the_reading_claims_only_what_the_interval_shows():
    table = simulate().assign(minus=lambda t: -t["y"], took=lambda t: t.index % 2)
    falls = report(table, DESIGN, **NAMES | {"outcome": "minus"})
    size = falls.estimate.format(-falls.estimate.effect)
    assert f"lowered minus by {size}" in words(falls["reading"])
    placebo = words(report(table, DESIGN, **NAMES | {"outcome": "age"})["reading"])
    assert placebo.count("does not show whether") == 1 and "excludes" not in placebo
    weak = words(report(table, DESIGN, **NAMES, received="took")["reading"])
    assert weak.count("cannot bound") == 1 and "taking it" not in weak and "raised y" in weak


@pytest.mark.parametrize("received", [None, "took"])
@pytest.mark.parametrize("target", ["threshold", "average"])
def test_it_opens_with_the_offer_then_the_compliers_and_then_the_arms(target, received):
    table = simulate().assign(took=lambda t: t["z"] & (t.index % 5 > 0))
    found = report(
        table, DESIGN, **NAMES, received=received, target=target, treatment="a grant"
    )
    fit = found.average if target == "average" else found.estimate
    sentence, *rest = next(iter(found.sections.values())).blocks
    offer, control = fit.intent_to_treat or fit, found.results.loc["y", "control_mean"]
    numbers = [format_number(value, offer) for value in (offer.effect, *offer.ci, control)]
    claim = "raised y by {} (95% interval {} to {})"
    ending = f"being offered a grant {claim}, against a mean of {{}} for the controls."
    assert sentence.endswith(ending.format(*numbers)) and ". " not in sentence
    inside = table["x"][table["x"].between(*DESIGN.window)]
    whom = f"(x {inside.min():g} to {inside.max():g})" if target == "average" else "x is 70"
    assert whom in sentence
    if received:
        compliers = rest.pop(0)
        assert claim.format(*map(fit.format, (fit.effect, *fit.ci))) in compliers
        offered, others = map(int, re.findall(r"(\d+)% (?:took|of the)", compliers))
        assert abs(offered - 80) < 6 and others == 0
    drawn = set(ElementTree.fromstring(rest[0].svg).itertext())
    assert {numbers[-1], format_number(control + offer.effect, offer), "controls"} <= drawn


def test_the_opening_names_only_the_scores_that_the_average_covers():
    design = Design.from_bands({40: 0.5, 70: 0.95, 80: 1})
    table = simulate(400, design)
    table["z"] |= table["x"] >= 70
    sentence = report(table, design, **NAMES, target="average")["reading"].blocks[0]
    assert f"to {table['x'][table['x'] < 70].max():.10g}, leaving out any band" in sentence


def test_the_opening_says_when_it_is_not_the_effect_that_was_asked_for():
    design = Design(0, np.inf)
    table = simulate(300, design)
    assert not report(table, design, **NAMES, target="average").alarms
    with pytest.warns(StudyWarning, match="outside the data"):
        sentence = report(table, design, **NAMES)["reading"].blocks[0]
    assert sentence.startswith("On average") and "not the effect that was asked for" in sentence


def test_reversed_take_up_is_not_the_answer():
    found = report(simulate().assign(took=lambda t: ~t["z"]), DESIGN, **NAMES, received="took")
    sentence, shares, _, alarm, *_ = found["reading"].blocks
    assert "being offered the treatment raised y" in sentence and "lowered take-up" in alarm
    assert shares.endswith("0% took it up, and so did 100% of the controls.")


def test_an_rdd_has_no_average_to_open_with():
    with pytest.raises(ValueError, match='target="average"'):
        report(simulate(100, Design(70)), Design(70), **NAMES, target="average")


def test_failed_checks_follow_the_answer_and_are_said_once():
    table = simulate()
    table["y"] = table["y"].mask(~table["z"] & (table["age"] > 7))
    found = report(table, DESIGN, **NAMES, baseline="age")
    assert "control arm lost" in found.alarms[0] and found.alarms[1].endswith("age.")
    sentence, _, *rest = found["reading"].blocks
    assert sentence.endswith("several checks below failed.") and (*rest[:2],) == found.alarms
    for page in (words(found), found._repr_html_()):
        assert [page.count(alarm) for alarm in found.alarms] == [1, 1]
    assert found.alarms[1] in words(found["balance"])  # for when it is shown alone
    assert f"Dropped {table['y'].isna().sum()} of 1,500" in words(found["warnings"])


def test_the_record_supplies_the_columns_and_is_checked(tmp_path):
    table, path = simulate(400).drop(columns="z").reset_index(), tmp_path / "lottery.json"
    drawn = write_assignment(
        table, tmp_path / "a.csv", DESIGN, score="x", id="index", rng=1, record=path
    )
    given = {"score": "x", "outcome": "y", "record": path}
    sources = words(report(drawn, DESIGN, **given)["sources"])
    assert "holds the subjects" in sources and "stratified = True" in sources
    with pytest.warns(StudyWarning) as raised:
        found = report(drawn.drop(7), replace(DESIGN, p=0.49), **given)
    assert tuple(str(w.message) for w in raised) == found.alarms[:2]
    assert "not the recorded one" in found.alarms[0] and "1 subject removed" in found.alarms[1]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_file_stands_alone_and_keeps_text_as_text(tmp_path):
    odd = r'<i>"收入" $\bad$ &amp;'
    table = simulate(400).replace({"east": "<u>"}).rename(columns={"y": odd, "x": "<b>\x0b$x$"})
    with plt.rc_context({"text.usetex": True, "font.size": 30}):
        before, figures = dict(plt.rcParams), plt.get_fignums()
        names = {"score": "<b>$x$", "outcome": odd, "treated": "z", "covariates": "town"}
        found = report(table, DESIGN, **names, title="</title><script>")
        assert dict(plt.rcParams) == before and plt.get_fignums() == figures
    found.save(tmp_path / "report.html")
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert not page.tags & {"i", "b", "u", "script", "link"}
    assert all(text in page.text for text in (odd, "town: <u>", "</title><script>"))
    assert len(page.links) == 4 and all(link.startswith("data:") for link in page.links)
    plot = ElementTree.fromstring(base64.b64decode(page.links[2].partition(",")[2]))
    assert {odd, "<b> $x$"} <= set(plot.itertext())
    style = re.sub(r"/\*.*?\*/|@media.*", "", found._repr_html_().partition("</style>")[0][7:])
    assert all(rule.strip().startswith(".tbd-report") for rule in re.findall(r"(.*)\{", style))
    with pytest.raises(ValueError, match="file type"):
        found.save(tmp_path / "study.csv")


@pytest.mark.parametrize("gap", ["y", "age", "size"])
def test_the_curve_spans_the_scores_that_were_analysed(gap):
    design = Design(70, np.inf)
    table = simulate(400, design).assign(size=1.0)
    table.loc[table["x"].idxmin(), gap] = 0 if gap == "size" else np.nan
    found = report(table, design, **NAMES, covariates="age", weights="size")
    assert not found.failures and len(found.curve) == 11
    assert found.curve["at"].min() == table["x"].nsmallest(2).max()


def test_a_score_with_no_fit_costs_the_curve_that_score_alone():
    design = Design(70, np.inf)
    found = report(simulate(400, design), design, **NAMES, bandwidth=4)
    left_out = 11 - len(found.curve)
    assert 0 < left_out < 6 and f"leaves out {left_out} score" in words(found["warnings"])
