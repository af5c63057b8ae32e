"""The files in each release's folder were written by that release. They are never rewritten."""

import functools
import importlib
import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import lib

from . import calls, later_calls, public_calls

PROGRAMS = {"a503480": calls, "f1ed5e7": later_calls, "601ff93": public_calls}
HERE = Path(__file__).parent
LATER, PUBLIC = HERE / "f1ed5e7", HERE / "601ff93"

# Results that were wrong, by the start of their keys. The tests at the end show the faults.
TAKE_UP = [
    f"estimate: tbd, {feature}, {method} / take_up / ci"
    for feature in ("received", "all")
    for method in ("stated", "optimal, stated")
]
# A band's chance, and the average that 601ff93 found for an effect of 1 in that band alone.
TILTED = {"even bands": (0.45, 0.542), "bands": (0.3, 0.533), "falling bands": (0.5, 0.464)}
CORRECTED = (
    "estimate: 150 whole schools, optimal",
    *TAKE_UP,
    *(f"average: {design}, schools" for design in TILTED),
)

pytestmark = pytest.mark.filterwarnings("ignore::lib.StudyWarning")


def stored(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text("utf-8"))


def entries(name):
    return [
        pytest.param(key, value, id=f"{release}-{key}")
        for release in PROGRAMS
        for key, value in stored(release, name).items()
    ]


@pytest.mark.parametrize(("name", "old"), entries("signatures"))
def test_released_calls_still_bind(name, old):
    new = calls.signature(dict(calls.public_callables())[name])
    required = [p[0] for p in old if p[2] is None]  # one may gain a default, and still binds
    new = [[*p[:2], None] if p[0] in required else p for p in new]
    assert [p for p in old if p not in new] == []
    positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional
    assert all(default is not None for _, _, default in (p for p in new if p not in old))


@functools.cache
def numbers(release):
    return PROGRAMS[release].numbers()


def same(old, new):
    if not old or type(old[0]) is not float:
        return new == old
    return new == pytest.approx(old, 1e-8, 1e-12, nan_ok=True)


@pytest.mark.parametrize("release", PROGRAMS)
def test_numbers_and_seeded_draws_are_the_same(release):
    now = numbers(release)
    changed = {
        key: (old, now.get(key))
        for key, old in stored(release, "numbers").items()
        if not (key.startswith(CORRECTED) or same(old, now.get(key)))
    }
    assert changed == {}


@pytest.mark.parametrize(("module", "names"), entries("modules"))
def test_released_module_paths(module, names):
    imported = importlib.import_module(module)
    assert imported is functools.reduce(getattr, module.split(".")[1:], lib)
    assert all(getattr(imported, name) is getattr(lib, name) for name in names)


def test_a_module_with_no_public_name_still_imports():
    for module in (HERE / "every_module.txt").read_text("utf-8").split():
        imported = importlib.import_module(module)
        assert imported is functools.reduce(getattr, module.split(".")[1:], lib)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize("release", PROGRAMS)
def test_assignment_file_opens_whole_and_is_drawn_again(release, suffix, tmp_path):
    old, new = HERE / release / f"assignment.{suffix}", tmp_path / f"new.{suffix}"
    drawn = PROGRAMS[release].write_assignment(new)
    given = PROGRAMS[release].applicants()
    pd.testing.assert_frame_equal(drawn.iloc[:, : given.shape[1]], given)
    pd.testing.assert_frame_equal(lib.read_table(old), drawn)
    assert suffix == "xlsx" or new.read_bytes() == old.read_bytes()


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_record_of_format_1_opens_whole(suffix):
    record, table = lib.read_record(LATER / "record.json"), later_calls.applicants()
    assert record == pickle.loads((LATER / "record.pickle").read_bytes())
    assert record.design == lib.Design(50, 35, p=0.4, fixed_total=True)
    assert (record.id, record.cluster, record.strata) == ("id", "school", "site")
    assert (record.seed, record.checksum) == (5, stored("f1ed5e7", "record")["checksum"])
    saved = lib.read_table(LATER / f"assignment.{suffix}")
    record.verify(saved)
    with pytest.raises(ValueError, match=f"1 subject removed: '{table['id'][0]}'"):
        record.verify(saved.iloc[1:])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_public_record_of_format_2_opens_whole(suffix):
    record, content = lib.read_record(PUBLIC / "record.json"), stored("601ff93", "record")
    assert content["format"] == 2
    assert record == pickle.loads((PUBLIC / "record.pickle").read_bytes())
    assert record.design == public_calls.PUBLIC_DESIGN
    assert (record.cluster, record.strata) == ("school", ("site", "year"))
    assert (record.public_seed, record.checksum) == (public_calls.SEED, content["checksum"])
    saved = lib.read_table(PUBLIC / f"assignment.{suffix}")
    record.verify(saved)
    assert lib.fingerprint(saved, record.design, **public_calls.ROLES) == record.fingerprint
    with pytest.raises(ValueError, match="moved in the queue"):
        record.verify(saved.assign(queue=saved["queue"] + 1))


@pytest.mark.parametrize("release", PROGRAMS)
def test_pickles_load_and_work(release):
    loaded = pickle.loads((HERE / release / "objects.pickle").read_bytes())
    for old, new in zip(loaded, PROGRAMS[release].objects(), strict=True):
        assert repr(old) == repr(new)
        if isinstance(old, lib.Design):
            assert old == new and old.probability(0.1) == 0.5
        else:
            assert old._repr_html_() == new._repr_html_()
            pd.testing.assert_frame_equal(old.to_frame(), new.to_frame())


@pytest.mark.parametrize("release", ["f1ed5e7", "601ff93"])
def test_a_pickled_report_loads_and_saves(release, tmp_path):
    old = pickle.loads((HERE / release / "report.pickle").read_bytes())
    new = PROGRAMS[release].reported()
    assert repr(old.estimate) == repr(new.estimate) and old.alarms == new.alarms
    old.save(tmp_path / "old.html")
    page = (tmp_path / "old.html").read_text("utf-8")
    assert old.estimate.format(old.estimate.effect) in page


@pytest.mark.parametrize(
    ("method", "effect"), [("optimal", 0.414756), ("optimal, stated", 0.322059)]
)
def test_corrected_where_rounding_chose_between_two_results(method, effect):
    """Given equal weights, f1ed5e7 returned its stored effect or this one, by their scale."""
    table = later_calls.pupils(whole=True)
    given = later_calls.data(table) | later_calls.METHODS[method] | {"cluster": table["school"]}
    for weights in (None, *([k / 10] * len(table) for k in range(1, 10))):
        assert lib.estimate(**given, weights=weights).effect == pytest.approx(effect, abs=1e-6)


@pytest.mark.parametrize("key", TAKE_UP)
def test_corrected_where_take_up_had_an_interval_that_said_little(key):
    old = stored("f1ed5e7", "numbers")
    (low, high), (se,) = old[key], old[key.removesuffix("ci") + "se"]
    new_low, new_high = numbers("f1ed5e7")[key]
    assert high - low > 7 * se and low < new_low < 0.7 < new_high < high  # the truth is 0.7


@pytest.mark.parametrize("name", TILTED)
def test_corrected_where_small_strata_tilted_the_average(name):
    design, (p, released) = public_calls.DESIGNS[name], TILTED[name]
    table = later_calls.pupils(design)
    chance = design.probability(table["x"])
    given = later_calls.data(table, design) | {"y": 1.0 * table["z"] * (chance == p)}
    truth = (chance == p).sum() / ((chance > 0) & (chance < 1)).sum()
    found = lib.average_effect(**given, strata=table["school"]).effect
    assert abs(released - truth) > 0.02 and abs(found - truth) < abs(released - truth) / 2
