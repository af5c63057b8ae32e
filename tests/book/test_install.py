import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from unittest.mock import Mock

import pytest
from _tools.notebooks import standalone
from _tools.sources import BOOK, ROOT
from IPython.core.inputtransformer2 import TransformerManager
from nbformat.v4 import new_code_cell
from packaging.requirements import Requirement

from .running import commit_all, run

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
COLAB = {"pandas": "2.2.3", "numpy": "2.1.3", "matplotlib": "3.10.0", "ipython": "7.34.0"}


def required(*lists):
    return {r.name: r.specifier for lines in lists for r in map(Requirement, lines)}


def pins(name):
    return dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / name).read_text("utf-8"), re.M))


def pip_install(source, target):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    command = [sys.executable, "-m", "pip", "install", source, "--target", target]
    subprocess.run(command + offline, check=True)


def files(folder):
    found = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found if path.is_file()}


def git_url(folder):
    for name in ("lib", "data"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    commit_all(folder)
    return f"git+{folder.as_uri()}@main"


def test_installed_package_has_its_data_and_runs_the_classroom_notebook(tmp_path):
    site, empty = tmp_path / "site", tmp_path / "empty"
    empty.mkdir()
    pip_install(git_url(tmp_path / "source"), site)
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["lib"]
    assert files(ROOT / "lib") <= files(site / "lib")
    notebook = standalone(BOOK / "07_classroom.md", solutions=True)
    notebook.cells.append(
        new_code_cell("import lib; print(lib.data_path('classroom_summary.csv'))")
    )
    shown = run(notebook, empty, env=os.environ | {"PYTHONPATH": str(site)})
    assert str(site / "lib" / "data") in shown


def test_editable_install_exposes_lib_alone(tmp_path):
    code = "import importlib.util as u; print(*(n for n in %r if u.find_spec(n)))"
    command = [sys.executable, "-I", "-c", code % ["lib", "tests", "book", "data", "_tools"]]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).split() == ["lib"]


def test_the_dependencies_are_what_lib_imports():
    modules = set()
    for path in (ROOT / "lib").rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    always = {module.partition(".")[0].replace("_", "-") for module in modules}
    always -= {name.replace("_", "-") for name in sys.stdlib_module_names}
    declared = set(required(PROJECT["dependencies"]))
    assert always <= declared
    text = "".join(path.read_text("utf-8") for path in (ROOT / "lib").rglob("*.py"))
    for name in declared - always:  # imported only when it is needed
        assert re.search(rf"(import|from) {name.replace('-', '_')}\b", text), name


def test_the_pins_agree_and_the_lowest_are_the_bounds():
    bounds, lowest = required(PROJECT["dependencies"], *EXTRAS.values()), pins(".ci/lowest.txt")
    every = pins(".ci/pins.txt")
    assert pins("requirements.txt").items() <= every.items(), "Run `make pins`."
    for name, bound in bounds.items():
        assert every[name] in bound, "Run `make pins`."
        assert lowest[name] in Requirement(name + str(bound).replace(">=", "==")).specifier
    assert all(version in bounds[name] for name, version in COLAB.items())


@pytest.mark.parametrize("missing", [None, "tiebreaker-book", "causaldata"])
def test_first_cell_installs_the_package_only_if_it_is_missing(missing, monkeypatch):
    assert standalone(BOOK / "index.md", solutions=True).cells[0].cell_type == "markdown"
    monkeypatch.setenv("GITHUB_REPOSITORY", "owner/name")
    monkeypatch.setenv("GITHUB_SERVER_URL", "https://git.example")
    monkeypatch.setenv("GITHUB_REF_NAME", "main")
    source = standalone(BOOK / "index.md", solutions=True).cells[0].source
    real = metadata.distributions
    monkeypatch.setattr(
        metadata, "distributions", lambda name: [] if name == missing else real(name=name)
    )
    shell = Mock()
    exec(TransformerManager().transform_cell(source), {"get_ipython": lambda: shell})
    line = 'install --quiet "tiebreaker-book[book] @ git+https://git.example/owner/name@main"'
    calls = [call.args for call in shell.run_line_magic.call_args_list]
    assert calls == ([("pip", line)] if missing else [])


def test_unknown_data_file():
    from lib import data_path

    with pytest.raises(ValueError, match="classroom_summary.csv"):
        data_path("final4.dta")
