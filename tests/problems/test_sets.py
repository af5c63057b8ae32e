"""Each set, through Otter for one student and in this process for many."""

import inspect
import re
import shutil
import subprocess
import sys
from functools import partial
from itertools import pairwise

import matplotlib.pyplot as plt
import nbformat
import pytest
from _tools import marking
from _tools.problems import SOURCE, Question, questions, read, sets
from _tools.sources import BOOK
from nbformat.v4 import new_code_cell, new_notebook

# One worker takes all of a set's tests, and so builds it only once.
pytestmark = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in sets()]
)
CLASS = [f"ab{number}" for number in range(101, 111)]


@pytest.fixture(autouse=True)
def beside_the_notebook(monkeypatch):
    monkeypatch.syspath_prepend(SOURCE)
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))


def automatic(name):
    return [question for question in questions(name) if not question.written]


def work(name, identifier, mistake=None):
    """Run the solution, or stop after a mistake in one question, and return its names."""
    names = {}
    for item in read(name):
        slips = isinstance(item, Question) and item.name == mistake
        if isinstance(item, Question):
            cells = item.code("") + item.code("Typical mistake" if slips else "Solution")
        else:
            cells = [item.source] if item.cell_type == "code" else []
        for cell in cells:
            exec(cell.replace('STUDENT = "solution"', f"STUDENT = {identifier!r}"), names)
        if slips:
            break
    return names


def failures(question, names):
    failed = {}
    for source in question.tests:
        exec(source, defined := {})
        test = defined[re.match(r"def (\w+)", source)[1]]
        try:
            test(*(names[name] for name in inspect.signature(test).parameters))
        except AssertionError as error:
            failed[test.__name__] = error
    return failed


def loses_marks(question, names):
    return any(test.startswith("mark_") for test in failures(question, names))


def test_otter_gives_the_solution_all_a_blank_none_and_a_mistake_some(
    name, built, tmp_path, monkeypatch
):
    slip = next(question for question in automatic(name) if question.code("Typical mistake"))
    mistaken = built(name, "solutions", "mistaken")
    (right,), (wrong,) = slip.code("Solution"), slip.code("Typical mistake")
    (cell,) = [cell for cell in mistaken.cells if cell.source == right]
    cell.source = wrong
    nbformat.write(mistaken, tmp_path / "mistaken.ipynb")
    nbformat.write(built(name, "student", "blank"), tmp_path / "blank.ipynb")
    nbformat.write(built(name, "solutions", "right"), tmp_path / "right.ipynb")

    copy_the_build = partial(shutil.copytree, built.folder, dirs_exist_ok=True)
    monkeypatch.setattr(marking, "assign", lambda name, target: copy_the_build(target))
    table = marking.grade(name, tmp_path, limit=600).set_index("identifier")
    assert list(table["note"]) == [""] * 3
    totals, full = table["automatic total"], sum(q.marks for q in automatic(name))
    assert 0 == totals["blank"] < totals["mistaken"] < totals["right"] == full
    assert table.loc["mistaken", f"{slip.name} (out of {slip.marks})"] < slip.marks


def test_the_solution_suits_everyone_and_copied_values_lose_marks_in_each_question(name):
    worked = {identifier: work(name, identifier) for identifier in CLASS}
    for question in automatic(name):
        for author, copier in pairwise([*CLASS, CLASS[0]]):
            assert not failures(question, worked[author]), (author, question.name)
            copied = worked[author] | {"STUDENT": copier}
            assert loses_marks(question, copied), (copier, question.name)


def test_every_typical_mistake_loses_marks(name):
    slips = [question for question in automatic(name) if question.code("Typical mistake")]
    assert len(slips) >= 2
    for question, identifier in zip(slips, CLASS, strict=False):
        assert loses_marks(question, work(name, identifier, question.name)), question.name


def test_a_student_gets_a_check_for_each_question_and_no_solution(name, built):
    cells = built(name, "student", "ab101").cells
    files = list((built.folder / "student" / name).rglob("*.py"))
    given = "\n".join([cell.source for cell in cells] + [f.read_text("utf-8") for f in files])
    assert not re.search(r"mark_|SOLUTION|#### (Solution|Rubric|Typical)|\{\w+\}`", given)
    for question in questions(name):
        assert question.written or f'grader.check("{question.name}")' in given
        for part in ("Solution", "Rubric", "Typical mistake"):
            for cell in question.parts[part]:
                text = cell.source.removeprefix(f"#### {part}").strip()
                assert not text or text not in given


def test_the_marks_add_up(name):
    assert sum(question.marks for question in questions(name)) == 40
    written = [question for question in questions(name) if question.written]
    assert len(written) >= 2
    for question in written:
        rubric = "\n".join(cell.source for cell in question.parts["Rubric"])
        assert sum(map(int, re.findall(r"^- (\d+):", rubric, re.M))) == question.marks


def test_the_code_passes_ruff(name, tmp_path):
    cells = []
    for item in read(name):
        if isinstance(item, Question):
            cells += [code for part in item.parts for code in item.code(part)] + item.tests
        elif item.cell_type == "code":
            cells.append(item.source)
    nbformat.write(new_notebook(cells=list(map(new_code_cell, cells))), tmp_path / "set.ipynb")
    # A mistake redefines what the solution defined, and a test imports for itself.
    check = ["check", "--config", BOOK / "ruff.toml", "--ignore", "F811,I001,ANN,B018"]
    done = subprocess.run(
        [sys.executable, "-m", "ruff", *check, tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
