"""The problem sets: from Markdown to Otter's master notebook, and through `otter assign`.

`book/problems/README.md` describes the sources.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import jupytext
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_raw_cell

from .names import target_of
from .pairs import save
from .sources import BOOK, BUILD

SOURCE = BOOK / "problems"
TARGET = BUILD / "problems"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_QUESTION = re.compile(r"### (\d+[a-z]?)\. .* \((\d+) marks?\)$", re.M)


@dataclass
class Question:
    name: str
    marks: int
    # The cells under each heading. The question's own are under "".
    parts: dict[str, list[NotebookNode]] = field(
        default_factory=lambda: {"": [], "Solution": [], "Rubric": [], "Typical mistake": []}
    )
    tests: list[str] = field(default_factory=list)

    @property
    def written(self) -> bool:
        return bool(self.parts["Rubric"])

    def code(self, part: str) -> list[str]:
        return [cell.source for cell in self.parts[part] if cell.cell_type == "code"]

    def check(self) -> None:
        if self.written == any(test.startswith("def mark_") for test in self.tests):
            raise ValueError(f"{self.name} needs a rubric or a mark_ function, and not both.")
        if not self.parts["Solution"]:
            raise ValueError(f"{self.name} has no solution.")
        if not all(re.search("# (BEGIN )?SOLUTION", code) for code in self.code("Solution")):
            raise ValueError(f"{self.name} has a solution with no line marked to be hidden.")


def sets() -> list[str]:
    return sorted(path.stem for path in SOURCE.glob("week*.md"))


def _cells(name: str) -> list[NotebookNode]:
    text = (SOURCE / f"{name}.md").read_text("utf-8")
    text = re.sub(r"\{book\}`([^`]+)`", lambda role: target_of(role[1]).name, text)
    return jupytext.reads(text, {"extension": ".md", "split_at_heading": True}).cells


def read(name: str) -> list[NotebookNode | Question]:
    """Return a set's questions and the cells between them, with the opening that all share."""
    title, *cells = _cells(name)
    opening = _cells("opening")
    for cell in opening:
        cell.source = cell.source.replace("weekN", name)
    found: list[NotebookNode | Question] = []
    question, part = None, ""
    for cell in [title, *opening, *cells]:
        heading = cell.source.partition("\n")[0] if cell.cell_type == "markdown" else ""
        if start := _QUESTION.match(heading):
            question, part = Question(f"q{start[1]}", int(start[2])), ""
            found.append(question)
        elif heading.startswith("## "):
            question = None
        elif question and heading.startswith("#### ") and heading[5:] in question.parts:
            part = heading[5:]
        elif heading.startswith("###"):  # which might show the students a solution
            raise ValueError(f"{name}.md: {heading!r} is no question, nor a part of one.")
        if question is None:
            found.append(cell)
        elif re.match("def (check|mark)_", cell.source):
            question.tests.append(cell.source)
        else:
            question.parts[part].append(cell)
    return found


def questions(name: str) -> list[Question]:
    return [item for item in read(name) if isinstance(item, Question)]


def _block(kind: str, cells: list[NotebookNode], **config: object) -> list[NotebookNode]:
    settings = f"\n{yaml.safe_dump(config)}" if config else ""
    return [new_raw_cell(f"# BEGIN {kind}{settings}"), *cells, new_raw_cell(f"# END {kind}")]


def _tests(question: Question) -> Iterator[NotebookNode]:
    """A check is public and earns nothing. The hidden tests share the marks equally."""
    hidden = [test for test in question.tests if test.startswith("def mark_")]
    for test in question.tests:
        points = question.marks / len(hidden) if test in hidden else 0
        config = f"hidden: {test in hidden}\npoints: {points}"
        yield new_code_cell(f'""" # BEGIN TEST CONFIG\n{config}\n""" # END TEST CONFIG\n{test}')


def _for_otter(question: Question) -> list[NotebookNode]:
    question.check()
    # A mistake's code is shown and not run.
    mistake = [
        new_markdown_cell(f"```python\n{c.source}\n```") if c.cell_type == "code" else c
        for c in question.parts["Typical mistake"]
    ]
    answer = question.parts["Solution"] + question.parts["Rubric"] + mistake
    cells = question.parts[""] + _block("SOLUTION", answer)
    if question.tests:
        cells += _block("TESTS", list(_tests(question)))
    config = {"manual": True, "points": question.marks} if question.written else {}
    return _block("QUESTION", cells, name=question.name, **config)


def assign(name: str, target: Path) -> None:
    """Write a set's `student` and `solutions` folders, and its zip in `autograders`."""
    files = ["course.py", f"{name}_numbers.py"]
    config = {
        "name": name,
        "files": files,
        "tests": {"files": True, "ok_format": False},
        "strip_solutions_from_all_cells": True,
        "export_cell": False,
        "generate": True,
        "run_tests": False,
    }
    cells = [new_raw_cell(f"# ASSIGNMENT CONFIG\n{yaml.safe_dump(config)}")]
    for item in read(name):
        cells += _for_otter(item) if isinstance(item, Question) else [item]
    with TemporaryDirectory() as scratch:
        master, made = Path(scratch, f"{name}.ipynb"), Path(scratch, "made")
        save(new_notebook(cells=cells, metadata={"kernelspec": KERNEL}), master)
        for file in files:
            shutil.copy(SOURCE / file, scratch)
        subprocess.run([sys.executable, "-m", "otter", "assign", master, made], check=True)
        (target / "autograders").mkdir(parents=True, exist_ok=True)
        shutil.move(next(made.glob("autograder/*.zip")), target / "autograders" / f"{name}.zip")
        for theirs, ours in (("student", "student"), ("autograder", "solutions")):
            shutil.rmtree(target / ours / name, ignore_errors=True)
            shutil.copytree(made / theirs, target / ours / name)
