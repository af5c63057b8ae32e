"""The template chapter, with its settings changed as a reader would change them."""

import numpy as np
import pandas as pd
import pytest
from _tools.notebooks import standalone
from _tools.sources import ROOT
from nbclient.exceptions import CellExecutionError

from lib import Design, data_path, estimate, fingerprint, read_table

from .running import run

DICE = "5 2 2 6 1 4 3 6 6 1"


def template(halves=("Before", "After"), **settings):
    """Return the notebook with only these halves. Files are kept in the folder "study"."""
    notebook = standalone(ROOT / "book" / "18_your_own_data.md", solutions=True)
    heading, cells = "Settings", []
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and "\n## " in f"\n{cell.source}":
            heading = f"\n{cell.source}".rpartition("\n## ")[2]
        if heading.startswith(("Settings", *halves)):
            cells.append(cell)
    notebook.cells = cells
    (cell,) = [c for c in cells if "\nDESIGN = " in c.source]
    cell.source += "".join(f"\n{name} = {value!r}" for name, value in settings.items())
    cell.source += "\nFOLDER = Path('study')" if settings else ""
    cell.source += "\nimport warnings; warnings.showwarning = lambda text, *_: print(text)"
    return notebook


def test_unchanged_it_uses_the_papers_estimator_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    study = read_table(data_path("simulated_public_study.csv")).dropna(subset="First-year GPA")
    x, y = study["Entrance score"], study["First-year GPA"]
    fit = estimate(x, y, Design(70, 8), treated=study["treated"], smoothness=0.002)
    assert f"raised First-year GPA by {fit.format(fit.effect)}" in run(template(), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_whole_study_in_european_files(tmp_path):
    rng = np.random.default_rng(0)
    income = rng.lognormal(10, 0.4, 900).round(2)
    table = pd.DataFrame({"Nr": [f"{i:05d}" for i in range(900)], "Revenu Année": income})
    table.to_csv(tmp_path / "in.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    design = Design(20_000, 4000, p=0.4, treat="below")
    bounds = {"smoothness": 1e-5, "effect_smoothness": 2e-6}
    before = {"BEFORE_FILE": "in.csv", "ID": "nr", "SCORE": "revenu année", "DESIGN": design}
    before |= {"OTHER_RADII": [0], "NOISE_SD": 400, "BOUNDS": bounds}
    shown = run(template(["Before"], **before), tmp_path)
    code = fingerprint(table, design, score="Revenu Année", id="Nr")
    assert "read as cp1252" in shown and code in shown and "Nothing was drawn" in shown
    with pytest.raises(CellExecutionError, match="FINGERPRINT is not that of"):
        run(template(["Before"], **before, SEED=DICE, FINGERPRINT="0" * 64), tmp_path)
    assert not list((tmp_path / "study").iterdir())
    before["FINGERPRINT"] = code
    assert "of 900 are treated" in run(template(["Before"], **before, SEED=DICE), tmp_path)

    drawn = read_table(tmp_path / "study" / "assignment.xlsx")
    assert drawn["Nr"].equals(table["Nr"])
    drawn["Debt $"] = 5000 - 900 * drawn["treated"] + rng.normal(0, 400, 900)
    drawn.sort_values("Debt $").to_excel(tmp_path / "out.xlsx", index=False)
    # The design and the score's name must come from the record.
    after = {
        "KERNEL": "optimal",
        "AFTER_FILE": "out.xlsx",
        "OUTCOME": "debt $",
        "BOUNDS": bounds,
        "REPORT_OPTIONS": {},
    }
    shown = run(template(["After"], **after), tmp_path)
    fit = estimate(
        income, drawn["Debt $"], design, treated=drawn["treated"], kernel="optimal", **bounds
    )
    sentence = f"lowered Debt $ by {fit.format(-fit.effect)}"
    assert sentence in shown and sentence in (tmp_path / "study/report.html").read_text("utf-8")

    saved = (tmp_path / "study" / "assignment.xlsx").read_bytes()
    assert "left alone" in run(template(["Before"], **before, SEED=DICE[::-1]), tmp_path)
    assert (tmp_path / "study" / "assignment.xlsx").read_bytes() == saved


def test_an_rdd_with_clusters_and_gaps(tmp_path):
    import rdrobust

    rdrobust.rdrobust_RDsenate().drop(columns="class").to_stata(tmp_path / "senate.dta")
    code = fingerprint(
        read_table(tmp_path / "senate.dta"), Design(0), score="margin", id="index"
    )
    files = {"BEFORE_FILE": "senate.dta", "AFTER_FILE": "study/assignment.xlsx"}
    columns = {"ID": "index", "SCORE": "Margin", "OUTCOME": "vote"}
    options = {"cluster": "state", "smoothness": None}
    method = {"DESIGN": Design(0), "REPORT_OPTIONS": options, "SEED": DICE, "FINGERPRINT": code}
    shown = run(template(**files, **columns, **method), tmp_path)
    assert "Dropped 93 of 1,390 rows" in shown and "raised vote by 7." in shown
    assert "50 clusters" in shown and "Across the window" not in shown
