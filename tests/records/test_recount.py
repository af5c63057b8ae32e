"""The shell's recount agrees with the library or refuses, however the list was saved."""

import re
import shutil
import subprocess
import sys
import unicodedata
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lib import Design
from lib.records.tickets import sha256

from .test_public_draw import FIVE, RECOUNT, SEED, hold

pytestmark = [
    pytest.mark.skipif(not shutil.which("sha256sum"), reason="needs bash and sha256sum"),
    pytest.mark.filterwarnings("ignore:Some labels in column"),
]

LIST = "".join(f"{name}\t0.3\n" for name in FIVE["id"])
RESPELT = [
    "Zoe\u0308",
    "\u1112\u1161\u11ab",  # a Korean syllable, letter by letter
    "\u212b",  # the sign for angstroms, which becomes a letter
    "q\u0307\u0323",  # marks that change places
    "\u0958",  # a letter that is taken apart
    "\u00a0B1\u3000",
    "B1\x1f",
]


@pytest.fixture(scope="module")
def recount(tmp_path_factory):
    """Run the script where the only programs are sha256sum and, if asked for, python3."""
    bare, full = (tmp_path_factory.mktemp("programs") for _ in range(2))
    for folder in (bare, full):
        (folder / "sha256sum").symlink_to(shutil.which("sha256sum"))
    (full / "python3").symlink_to(sys.executable)

    def run(listed, arguments=(SEED,), python=False):
        done = subprocess.run(
            [shutil.which("bash"), RECOUNT, *arguments],
            input=listed if isinstance(listed, bytes) else listed.encode(),
            env={"PATH": str(full if python else bare)},
            capture_output=True,
        )
        if done.returncode:
            assert not done.stdout
            raise ValueError(done.stderr.decode(errors="replace"))
        assert not done.stderr
        return sorted(line.split(b" ")[:3] for line in done.stdout.split(b"\n")[:-1])

    return run


def outcome(drawn):
    rows = drawn.dropna(subset="queue").itertuples()
    return sorted(f"{r.ticket} {r.queue:.0f} {r.treated}".encode().split() for r in rows)


def published(drawn, *strata):
    return drawn[["id", "probability", *strata]].to_csv(sep="\t", header=False, index=False)


@pytest.mark.parametrize("role", ["id", "site", "seed"])
@pytest.mark.parametrize("text", RESPELT, ids=ascii)
def test_unicode_is_composed_with_python_and_refused_without(text, role, recount, tmp_path):
    table, seed = FIVE.assign(site=unicodedata.normalize("NFC", text.strip())), SEED
    if role == "seed":
        seed = f"{SEED} {text.lstrip()}"
    else:
        table.loc[0, role] = text
    drawn = hold(tmp_path, table, strata="site", public_seed=seed)
    assert recount(published(drawn, "site"), [seed], python=True) == outcome(drawn)
    with pytest.raises(ValueError, match="cannot tell how the rule spells.*install python3"):
        recount(published(drawn, "site"), [seed])


def test_what_bash_takes_as_it_stands_is_never_respelt():
    settings = re.search(r"^more=.*\n(plain=.*\n)+", RECOUNT.read_text("utf-8"), re.M)[0]
    command = [shutil.which("bash"), "-c", f'{settings}printf %s "$plain"']
    plain = re.compile(subprocess.run(command, capture_output=True, check=True).stdout)
    every = [chr(code) for code in range(0x110000) if not 0xD800 <= code < 0xE000]
    taken = {c for c in every if plain.fullmatch(c.encode())}
    joining = {mark for c in every for mark in unicodedata.normalize("NFD", c)[1:]}
    assert set("AëłΩж李") <= taken and not taken & joining
    assert [c for c in taken if c.isspace() or unicodedata.combining(c)] == [" "]
    assert all(unicodedata.is_normalized("NFC", c) for c in taken)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r\r\n", "\t\r\n", " \n\n"], ids=ascii)
def test_spaces_and_line_endings_do_not_change_the_recount(ending, recount, tmp_path):
    table = FIVE.assign(id=[" A1", "A2  ", "A  3", "A4\f", "A5"], year=[1, " 1", 1, "1 ", 1])
    table["site"] = ["north", "north ", " north", "north", "north"]
    drawn = hold(tmp_path, table, strata=["site", "year"], public_seed=f" {SEED}\r")
    listed = ending.join(published(drawn, "site", "year").replace("\r", "").split("\n"))
    assert recount(listed, [f" {SEED}\r"]) == outcome(drawn)


@pytest.mark.parametrize(
    ("listed", "message"),
    [
        (LIST.encode("utf-8-sig"), "byte-order mark"),
        (LIST.encode("utf-16"), "not in UTF-8"),
        (f"{LIST}Zoë\t0.3".encode("cp1252"), "in UTF-8"),
        (LIST.replace("\n", "\r"), "Line 1 has no chance"),
        (LIST.replace("\n", "\tnorth\r"), "Line 1 .* carriage return"),
        (f"id\tchance\n{LIST}", "remove any header"),
        (f"{LIST}B1\t1e-05", "Line 6 has no chance"),
        (f"{LIST}B1\t0,3", "Line 6 has no chance"),
        (f"{LIST} \t0.3", "blank"),
        (f"{LIST}B\t1\t0.3", "Line 6 does not have 2 cells"),
        (f"{LIST}7.0\t0.3", "plain digits"),
        (f"{LIST}1.23457E+11\t0.3", "plain digits"),
        (f'{LIST}"O""Neil"\t0.3', "starts with a quote"),
        (f"{LIST}'=A1\t0.3", "starts with a quote"),
        (f"{LIST}A1\t0.5", "A1 a second chance"),
        (f"{LIST}A1\t1", "A1 a second chance"),
    ],
)
def test_a_list_that_is_in_doubt_is_refused(listed, message, recount):
    with pytest.raises(ValueError, match=message):
        recount(listed, python=True)


@pytest.mark.parametrize("arguments", [[], [" "], SEED.split(), [SEED, "False"]], ids=str)
def test_a_seed_that_is_missing_or_unquoted_is_refused(arguments, recount):
    with pytest.raises(ValueError, match="seed in quotes"):
        recount(LIST, arguments)


def test_a_chance_is_the_same_with_trailing_zeros(recount, tmp_path):
    listed = LIST.replace("0.3", "0.300", 2) + "B1\t1.00\nB2\t0.0\nB3\t0\n"
    assert recount(listed) == outcome(hold(tmp_path))


@pytest.mark.parametrize("fixed", [False, True])
def test_chances_that_differ_in_the_last_digit_are_two_groups(fixed, recount, tmp_path):
    design = replace(Design.from_bands({0: 0.3, 2: 0.1 + 0.2, 9: 1}), fixed_total=fixed)
    drawn = hold(tmp_path, FIVE.assign(x=range(5)), design)
    assert drawn["queue"].max() == 3
    assert recount(published(drawn), [SEED, *["fixed"] * fixed]) == outcome(drawn)


def test_a_place_that_hangs_on_the_lost_decimals_is_refused(recount, tmp_path):
    u = int(sha256("".join(sorted(hold(tmp_path)["ticket"])))[:13], 16) / 16**13
    for gap in (-1e-9, 1e-9):
        drawn = hold(tmp_path, design=Design(0, 1, p=(1 + u + gap) / 5))
        assert recount(published(drawn)) == outcome(drawn)
    for gap in (-1e-13, 1e-13):
        drawn = hold(tmp_path, design=Design(0, 1, p=(1 + u + gap) / 5))
        with pytest.raises(ValueError, match="too close to call"):
            recount(published(drawn))


@given(st.text("e7.0 \t\r\n\"'=\\*$[]\u0308\u00a0\ufeff\u200bë", min_size=1, max_size=5))
def test_any_identifier_is_recounted_or_refused(recount, tmp_path_factory, name):
    table = pd.DataFrame({"id": [name, "A1", "A2"], "x": 0})
    try:
        drawn = hold(tmp_path_factory.mktemp("any"), table)
        recounted = recount(published(drawn), python=True)
    except ValueError as error:
        assert re.match("Line [12] |The identifier .* is missing", str(error))
    else:
        assert recounted == outcome(drawn)
