"""The core stands alone, and the toolkit is loaded on demand. Each case needs a new Python."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import lib

ROOT = Path(__file__).parents[1]
TOOLKIT = ("analysis", "tuning", "reporting", "records", "files")
LOADED = "import sys; print(*(name for name in sys.modules if name.startswith('lib.')))"


def printed(code):
    return subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()


def folders(modules):
    return {name.split(".")[1] for name in modules} & set(TOOLKIT)


def test_the_core_and_completion_load_none_of_the_toolkit():
    modules = printed(f"""
import lib, lib.design
lib.Design(0, 1).assign([-1, 0, 0.5, 1], rng=0)
assert {{*lib.__all__, "analysis", "__version__"}} <= set(dir(lib))
assert not hasattr(lib, "estimates") and not hasattr(lib.figures, "plot")
{LOADED}
""")
    assert "lib.paper.theory" in modules and not folders(modules)


def test_a_name_loads_only_the_part_of_the_toolkit_that_it_needs():
    assert folders(printed(f"from lib import estimate; {LOADED}")) == {"analysis", "tuning"}


@pytest.mark.parametrize(
    "code",
    [
        "from lib import *; print(report.__module__)",
        "import lib; print(lib.reporting.report.report.__module__)",
        "import lib; print(lib.figures.report.Report.__module__)",
        "from lib.figures.report import Report; print(Report.__module__)",
        "from lib.figures import report; print(report.__name__)",
        "import pickle; print(pickle.loads(b'clib.figures.report\\nReport\\n.').__module__)",
    ],
    ids=["star", "attribute", "old attribute", "old path", "old folder", "pickle"],
)
def test_the_toolkit_can_be_reached_before_it_is_loaded(code):
    assert printed(code) == ["lib.reporting.report"]


def test_threads_can_import_an_old_path_together():
    code = """
from concurrent.futures import ThreadPoolExecutor
import lib
def load(_):
    from lib.estimation import estimate
    return estimate is lib.estimate
print(*ThreadPoolExecutor(3).map(load, range(3)))
"""
    assert printed(code) == ["True"] * 3


def test_a_misspelt_name_is_refused_as_usual():
    with pytest.raises(ImportError, match="cannot import name 'estimates'"):
        from lib import estimates  # noqa: F401
    with pytest.raises(ModuleNotFoundError, match="lib.analysis.nothing"):
        import lib.analysis.nothing  # noqa: F401


def test_a_type_checker_sees_the_names_that_a_program_gets():
    tree = ast.parse((ROOT / "lib/__init__.py").read_bytes())
    imports = next(node for node in tree.body if isinstance(node, ast.If)).body
    checked = {f".{node.module}": " ".join(a.name for a in node.names) for node in imports}
    assert checked == lib._TOOLKIT


def test_in_the_analysis_and_the_report_only_a_public_function_warns():
    """`load_study` is the opening that the three estimators share."""
    for path in [*ROOT.glob("lib/analysis/*.py"), *ROOT.glob("lib/reporting/*.py")]:
        for node in ast.parse(path.read_bytes()).body:
            if re.search(r"\bwarn\(|record=True", ast.unparse(node)):
                assert node.name in [*lib.__all__, "load_study"], path


def lines(paths):
    """Count the lines of these files, apart from their docstrings."""
    total = 0
    for path in paths:
        source = path.read_text("utf-8")
        statements = (
            node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Expr)
        )
        docstrings = [node for node in statements if isinstance(node.value, ast.Constant)]
        total += source.count("\n") - sum(d.end_lineno - d.lineno + 1 for d in docstrings)
    return total


def test_the_readme_gives_the_real_sizes():
    every = set(ROOT.glob("lib/**/*.py"))
    toolkit = {p for p in every if p.parent.name in TOOLKIT or p.name == "plots.py"}
    readme = (ROOT / "README.md").read_text("utf-8")
    for part, paths in {"core": every - toolkit, "toolkit": toolkit}.items():
        stated = re.search(rf"\*\*{part}\*\*, about ([\d,]+) lines", readme)[1]
        assert int(stated.replace(",", "")) == pytest.approx(lines(paths), rel=0.05)
