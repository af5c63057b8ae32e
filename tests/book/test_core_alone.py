"""The chapters on the paper, solutions and checks included, with the toolkit deleted."""

import os
import shutil

import pytest
from _tools.notebooks import standalone
from _tools.sources import ROOT, contents
from nbformat.v4 import new_code_cell

from ..test_core import TOOLKIT
from .running import run

(PART,) = [part for part in contents()["parts"] if part["caption"] == "The paper"]


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")
    for name in ("lib", "data"):
        shutil.copytree(ROOT / name, folder / name)
    for name in TOOLKIT:
        shutil.rmtree(folder / "lib" / name)
    return folder


@pytest.mark.parametrize("chapter", [chapter["file"] for chapter in PART["chapters"]])
def test_a_chapter_on_the_paper_runs_on_the_core_alone(chapter, core, tmp_path):
    notebook = standalone(ROOT / f"{chapter}.md", solutions=True)
    notebook.cells.append(new_code_cell("import lib; print(lib.__file__)"))
    shown = run(notebook, tmp_path, env=os.environ | {"PYTHONPATH": str(core)})
    assert shown.endswith(str(core / "lib" / "__init__.py"))
