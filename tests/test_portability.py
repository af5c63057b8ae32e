"""What must hold on another machine, or in another process."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lib import KERNELS, SCENARIOS, Design, estimate

from .release.test_release import PROGRAMS

ROOT = Path(__file__).parents[1]
# These match or draw characters that they never print. Their sentences are still checked.
UNPRINTED = (
    "lib/files/",
    "lib/inputs/values.py",
    "lib/records/aliases.py",
    "lib/records/spreadsheets.py",
    "lib/figures/plots.py",
    "lib/reporting/pictures.py",
    "book/_tools/",
)
SENTENCE = re.compile(r"[A-Za-z]+ [a-z]+ [a-z]+")


def outside_cp1252(text):
    return set(text) - set(text.encode("cp1252", "ignore").decode("cp1252"))


def literals(path):
    """Yield each string in a file but the docstrings, in which `help` escapes what it must."""
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        is_string = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_string and node not in docstrings:
            yield node.value


def test_no_text_in_the_source_would_fail_to_print_in_cp1252():
    """That is the encoding of redirected output on Windows, in western countries."""
    paths = [*ROOT.glob("lib/**/*.py"), *ROOT.glob("book/_tools/*.py")]
    texts = [(p.relative_to(ROOT).as_posix(), text) for p in paths for text in literals(p)]
    printed = [(p, t) for p, t in texts if not p.startswith(UNPRINTED) or SENTENCE.search(t)]
    assert len(printed) > 1000
    assert [(path, text) for path, text in printed if outside_cp1252(text)] == []


@pytest.mark.filterwarnings("ignore::lib.StudyWarning")
def test_results_print_in_cp1252():
    latest = PROGRAMS["601ff93"]
    for shown in [*latest.objects(), latest.reported()]:
        assert not outside_cp1252(f"{shown} {shown!r}")


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_survives_pickling(name, study):
    copy = pickle.loads(pickle.dumps(KERNELS[name]))
    assert estimate(**study, kernel=copy) == estimate(**study, kernel=name)


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_survives_pickling(name):
    copy = pickle.loads(pickle.dumps(SCENARIOS[name]))
    assert copy == SCENARIOS[name]
    draws = [np.array(s.draw(50, Design(0, 0.25), rng=0)) for s in (copy, SCENARIOS[name])]
    assert_array_equal(*draws)
