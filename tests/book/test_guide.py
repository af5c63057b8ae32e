"""The guide's code on another programme, a day at a time, with its marked lines changed."""

import numpy as np
import pandas as pd
import pytest
from _tools.sources import BOOK, code_cells

from lib import read_table

SETTINGS = {
    "Path(rehearsal.name)": "Path('study')",
    '"Applicant", "Entrance score"': "'Pupil no', 'reading'",
    '250, "above"': "300, 'below'",
    "everyone[:760]": "read_table('pupils.xlsx', text=ID)",
    "everyone[760:]": "read_table('late.xlsx', text=ID)",
    "0.2, 0.35, 0.9, 0.95": "3, 6, 0.85, 0.95",
}


def day(*steps, changes=None, **known):
    """Run the settings and these steps, knowing nothing from any other day."""
    cells = code_cells(BOOK / "guide.md")
    code = "\n".join(next(c for c in cells if step in c) for step in ("FOLDER =", *steps))
    for old, new in (SETTINGS | (changes or {})).items():
        code = code.replace(old, new)
    exec(code, known)
    return known


@pytest.mark.filterwarnings("ignore:This list has only 3 scores", "ignore:The design treats")
def test_a_programme_for_the_lowest_scores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(5)
    pupils = pd.DataFrame({"Pupil no": [f"{i:04d}" for i in range(903)]})
    pupils = pupils.assign(Reading=rng.normal(40, 9, 903).round(), Age=rng.integers(7, 10, 903))
    pupils[:900].to_excel("pupils.xlsx", index=False)

    planned = day("EFFECT, SPREAD")
    size = planned["smallest"][0]
    rule = {"ENTER": size, "SURE": planned["options"]["sure places"][size]}
    own = {'"main", posted': f'"main", "{day("posted =", **rule)["posted"]}"'}
    with pytest.raises(ValueError, match="example's seed"):
        day("posted =", "offers = draw", changes=own, **rule)
    own['"example '] = '"'
    shorter = own | {"text=ID)  # yours: read": "text=ID)[1:]  #"}
    with pytest.raises(ValueError, match="not the one announced"):
        day("posted =", "offers = draw", changes=shorter, **rule)
    offers = day("posted =", "offers = draw", changes=own, **rule)["offers"]
    assert offers["treated"].sum() == 300 and offers.nsmallest(20, "Reading")["treated"].all()
    listed = pd.read_csv("study/main list.txt", sep="\t", header=None, dtype=str)
    queue = read_table("study/main queue.txt")
    assert sorted(listed[0]) == sorted(queue["Pupil no"]) and len(queue) == size

    pupils[900:].to_excel("late.xlsx", index=False)
    own['"late", lodged'] = f'"late", "{day("lodged =")["lodged"]}"'
    late = day("lodged =", "late_offers = draw", changes=own)["late_offers"]

    year = pd.concat([offers, late], ignore_index=True)
    willing = rng.random(len(year)) < 0.85
    took = year["treated"] * willing
    waiting = year[willing & (took == 0)].dropna().sort_values("queue")
    took[waiting.index[: year["treated"].sum() - took.sum()]] = 1
    outcome = year["Reading"] + 3 * took + rng.normal(0, 6, len(year))
    results = pd.DataFrame({"Pupil no": year["Pupil no"], "took a place": took, "GPA": outcome})
    results.sample(frac=0.97, random_state=0).to_excel("study/results.xlsx", index=False)
    found = day("findings = report")["findings"]
    assert not found.alarms and abs(found.average.effect - 3) < 3 * found.average.se
    assert found.flow["assigned"].iloc[0] == 903
    assert "On average" in (tmp_path / "study/report.html").read_text("utf-8")

    # A second year, with fewer places. One of last year's pupils applies again.
    numbers = ["0000", *(f"Y2-{i}" for i in range(399))]
    pupils[:400].assign(**{"Pupil no": numbers}).to_excel("pupils.xlsx", index=False)
    rule, second = (
        {"ENTER": 150, "SURE": 50},
        {'"main"': '"year 2"', "300, 'below'": "90, 'below'"},
    )
    second |= {'"example 5': '"4'}
    day("posted =", "offers = draw", changes=second, **rule)
    more = results[1:400].assign(**{"Pupil no": numbers[1:]})
    pd.concat([results, more]).to_excel("study/results.xlsx", index=False)
    found = day("findings = report", changes={'"late"]': '"late", "year 2"]'})["findings"]
    assert found.lotteries["subjects"].to_dict() == {"main": 900, "late": 3, "year 2": 399}
    assert "1 subject again, such as '0000'" in " ".join(found["reading"].blocks[3:])
