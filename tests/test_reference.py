"""What `help` shows for each public name: that it is complete, and that its example runs."""

import dataclasses
import doctest
import inspect
import re
from importlib import metadata
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import lib
from lib.records.record import Record
from lib.reporting.subgroups import Subgroups

ENTRIES = {name: getattr(lib, name) for name in lib.__all__ if callable(getattr(lib, name))}
ENTRIES |= {"Record": Record, "Subgroups": Subgroups}
METHODS = {
    f"{name}.{method}": value
    for name, entry in ENTRIES.items()
    if dataclasses.is_dataclass(entry)
    for method, value in inspect.getmembers(entry, inspect.isroutine)
    if not method.startswith("_")
}
FUNCTIONS = {name: e for name, e in ENTRIES.items() if inspect.isfunction(e)} | METHODS
EXAMPLES = [name for name, e in (ENTRIES | METHODS).items() if ">>>" in inspect.getdoc(e)]


def described(entry, heading):
    """Return the names that a section of the docstring lists, in order."""
    section = inspect.getdoc(entry).partition(f"\n{heading}:\n")[2].partition("\n\n")[0]
    return re.findall(r"^    \**(\w+): \S", section, re.M)


@pytest.mark.parametrize("name", ENTRIES)
def test_an_entry_has_an_example_and_a_place_in_the_book(name):
    text = inspect.getdoc(ENTRIES[name])
    assert re.search(r'\nIn the book:\n    .*"', text)
    assert name in EXAMPLES and "\nExample:\n" in text


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_parameter_and_what_it_returns(name):
    function = FUNCTIONS[name]
    parameters = [p for p in inspect.signature(function).parameters if p != "self"]
    assert described(function, "Args") == parameters
    assert "\nReturns:\n" in inspect.getdoc(function)


@pytest.mark.parametrize("name", [n for n, e in ENTRIES.items() if dataclasses.is_dataclass(e)])
def test_a_class_describes_each_field(name):
    entry = ENTRIES[name]
    fields = {field.name for field in dataclasses.fields(entry) if field.name[0] != "_"}
    listed = {*described(entry, "Args"), *described(entry, "Attributes")}
    assert listed <= fields <= listed | set(re.findall(r"`(\w+)`", inspect.getdoc(entry)))


@pytest.mark.parametrize("name", [name for name in ENTRIES if name != "StudyWarning"])
def test_a_signature_names_its_types_and_does_not_spell_them_out(name):
    parameters = inspect.signature(ENTRIES[name]).parameters.values()
    assert [str(p) for p in parameters if len(str(p)) > 80] == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_as_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc((ENTRIES | METHODS)[name])
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    said = []
    with plt.rc_context():
        outcome = doctest.DocTestRunner(False, False, doctest.NORMALIZE_WHITESPACE).run(
            example, out=said.append
        )
    plt.close("all")
    assert outcome.attempted and not outcome.failed, "".join(said)


def test_the_readme_is_short_and_its_example_prints_what_it_shows(capsys):
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    code, shown = re.search(r"(?s)```python\n(.*?)```\s+```text\n(.*?)```", readme).groups()
    exec(code, {})
    assert capsys.readouterr().out == shown and len(readme.split()) <= 900


def test_the_version_is_that_of_the_installed_package():
    assert lib.__version__ == metadata.version("tiebreaker-book")
