"""`make grades` on a folder in which much has gone wrong, and the sources' own guards."""

import os
import subprocess
import tomllib

import nbformat
import pandas as pd
import psutil
import pytest
from _tools import problems
from _tools.marking import write_grades
from _tools.problems import questions
from _tools.sources import ROOT
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell
from problems.course import close, is_number, rng_for

LIMIT = 90


def test_each_bad_submission_loses_only_its_own_marks(built, tmp_path):
    folder, pid = tmp_path / "week 1's $work", tmp_path / "pid"

    def hand_in(file, identifier, code="", name="week1"):
        notebook = built(name, "solutions", identifier)
        notebook.cells.append(new_code_cell(code))
        notebook.metadata.kernelspec.name = "only-on-my-laptop"
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, folder / file)

    hang = f"import os, pathlib, time\npathlib.Path({str(pid)!r}).write_text(str(os.getpid()))"
    hand_in("a hangs.ipynb", "007", hang + "\ntime.sleep(10_000)")
    hand_in("b crashes.ipynb", "b2", "import os\nos._exit(1)")
    hand_in("c/raises (1).ipynb", "=C3 ", "1 / 0")
    hand_in("d unnamed.ipynb", "")
    hand_in("e other week.ipynb", "=c3", name="week2")
    hand_in(".ipynb_checkpoints/f.ipynb", "f6")
    (folder / "g torn.ipynb").write_text('{"cells": [')
    (folder / "h\a.pdf").write_bytes(b"%PDF\xff")

    done = subprocess.run(
        ["make", "grades", "SET=week1", f"LIMIT={LIMIT}"],
        cwd=ROOT,
        env=os.environ | {"FOLDER": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.index("runs the students' code") < done.stdout.index("a hangs")
    table = pd.read_excel(
        folder / "grades.xlsx", engine="openpyxl", dtype=object, keep_default_na=False
    )
    full = sum(q.marks for q in questions("week1") if not q.written)
    assert table[["identifier", "automatic total", "note"]].to_numpy().tolist() == [
        ["007", 0, f"Stopped after {LIMIT} s."],
        ["b2", 0, "It crashed before it could be marked."],
        ["=c3", full, "Another file has this identifier."],
        ["", 0, "It does not set STUDENT to an identifier."],
        ["=c3", 0, "Another file has this identifier. This notebook is for week2."],
        ["", 0, "This is not a notebook that can be read."],
        ["", 0, "This is not a notebook that can be read."],
    ]
    assert set(table.filter(like="written").to_numpy().ravel()) == {""}
    kernel = int(pid.read_text())
    assert not psutil.pid_exists(kernel) or psutil.Process(kernel).status() == "zombie"


def test_marking_refuses_before_it_runs_anything(tmp_path):
    with pytest.raises(SystemExit, match="no folder"):
        write_grades("week1", tmp_path / "nowhere", 1)
    with pytest.raises(SystemExit, match="no notebooks"):
        write_grades("week1", tmp_path, 1)
    with pytest.raises(SystemExit, match="LIMIT must be"):
        write_grades("week1", tmp_path, 0)
    (tmp_path / "grades.xlsx").write_text("typed")
    with pytest.raises(SystemExit, match="marks that you typed"):
        write_grades("week1", tmp_path, 1)
    assert (tmp_path / "grades.xlsx").read_text() == "typed"


@pytest.mark.parametrize(
    "body, complaint",
    [
        ("#### Solutions\n\nSo.", "no question, nor a part"),
        ("#### Solution\n\nSo.", "needs a rubric or a mark_"),
        ("So.\n\n#### Rubric\n\n- 2: so.", "has no solution"),
        ("#### Solution\n\n```python\nx = 1\n```\n\n#### Rubric", "no line marked"),
        ("See {book}`eq-gone`.", "no label or page called 'eq-gone'"),
    ],
)
def test_a_source_that_could_leak_or_mislead_is_refused(monkeypatch, tmp_path, body, complaint):
    (tmp_path / "opening.md").write_text("## Before you start")
    (tmp_path / "week9.md").write_text(f"# Set\n\n### 1a. Try (2 marks)\n\n{body}\n")
    monkeypatch.setattr(problems, "SOURCE", tmp_path)
    with pytest.raises((ValueError, LookupError), match=complaint):
        problems.assign("week9", tmp_path)


@given(st.text("abcxyzé0123456789", min_size=1), st.integers(1, 7))
def test_numbers_ignore_capitals_and_spaces_and_nothing_else(identifier, week):
    draw = rng_for(identifier, week).random()
    assert rng_for(f" {identifier.upper()}\t", week).random() == draw
    assert rng_for(f"0{identifier}", week).random() != draw
    assert rng_for(identifier, week + 1).random() != draw


@pytest.mark.parametrize("blank", [..., None, " ", "a\0", [], float("nan")])
def test_a_blank_is_no_identifier_and_no_answer(blank):
    with pytest.raises(ValueError, match="Set STUDENT"):
        rng_for(blank, 1)
    assert not is_number(blank) and not close(blank, 0.0)


def test_an_answer_must_have_the_right_shape():
    assert close([1, 2.001], [1, 2]) and not close([1, 2.01], [1, 2])
    assert not close(1, [1, 1]) and not close([1, 1], 1)


def test_only_its_own_group_installs_otter():
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["dependency-groups"]
    assert [name for name, group in groups.items() if "otter" in str(group)] == ["problems"]
    assert "problems" not in str(list(groups.values()))
    assert "otter" not in (ROOT / "requirements.txt").read_text("utf-8")
