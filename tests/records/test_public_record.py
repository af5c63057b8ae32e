"""The fingerprint, and the record of a public draw. `stored/public.*` are never rewritten."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lib import Design, StudyWarning, fingerprint, read_record, read_table

from .test_public_draw import BANDS, SEED, applicants, hold
from .test_record import STORED, mismatch

DESIGN = replace(BANDS, fixed_total=True)
ROLES = {"score": "x", "id": "id", "cluster": "school", "strata": ["site", "kind"]}

pytestmark = pytest.mark.filterwarnings("ignore:The fixed total counts clusters")


def sha256(content):
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


@pytest.fixture
def held(tmp_path):
    path = tmp_path / "a.json"
    return hold(tmp_path, applicants(), DESIGN, record=path, **ROLES), path


def rewrite(path, change):
    """Change a record as someone would who knows how its checksum is made."""
    content = json.loads(path.read_bytes())
    del content["checksum"]
    change(content)
    path.write_text(json.dumps(content | {"checksum": sha256(content)}))
    return read_record(path)


def test_the_record_has_the_seed_and_the_fingerprint_that_is_documented(held):
    drawn, path = held
    record, content = read_record(path), json.loads(path.read_bytes())
    assert (content["format"], record.public_seed, record.stratified) == (2, SEED, False)
    ids, scores, _, clusters, *strata = zip(*sorted(content["subjects"]), strict=True)
    listed = {"id": ids, "score": scores, "cluster": clusters, "strata": sorted(strata)}
    by_hand = sha256(listed | {"design": content["design"]})
    assert record.fingerprint == by_hand == fingerprint(applicants(), DESIGN, **ROLES)
    record.verify(drawn.sample(frac=1, random_state=0))


def test_a_stored_public_draw_still_verifies():
    record = read_record(STORED / "public.json")
    record.verify(table := read_table(STORED / "public.csv"))
    assert record.fingerprint == fingerprint(table, DESIGN, **ROLES)


def test_the_fingerprint_ignores_how_the_list_is_stored():
    table = applicants()
    other = table.sample(frac=1, random_state=1).rename(columns={"x": "Mark"})
    other = other.assign(notes="new", kind=other["kind"].astype(float), id=other["id"] + " ")
    other["Mark"] = other["Mark"].astype("float32")
    roles = ROLES | {"score": "mark", "strata": ["kind", "site"]}
    assert fingerprint(other, DESIGN, **roles) == fingerprint(table, DESIGN, **ROLES)
    zeros = [
        table.assign(x=table["x"].where(table["kind"] == 0, zero)) for zero in (0, 0.0, -0.0)
    ]
    assert len({fingerprint(t, DESIGN, **ROLES) for t in zeros}) == 1


def test_the_fingerprint_changes_with_all_that_the_draw_depends_on():
    table, plain = applicants(), {"score": "x", "id": "id"}
    tables = [table, table[1:], table.replace("007", "07"), table.replace("north", "west")]
    tables += [table.assign(x=table["x"] + 1e-12 * (table.index == 3))]
    tables += [table.assign(id=table["id"].to_numpy()[::-1])]
    found = [fingerprint(t, DESIGN, **plain, strata="site") for t in tables]
    window = Design(0, 1)
    changes = [{}, {"p": 0.51}, {"radius": 1.01}, {"threshold": 0.01}, {"treat": "below"}]
    designs = [replace(window, **c) for c in (*changes, {"fixed_total": True})]
    found += [fingerprint(table, d, **plain) for d in (*designs, BANDS, DESIGN)]
    found += [
        fingerprint(table, DESIGN, **plain, **{r: "school"}) for r in ("cluster", "strata")
    ]
    assert len(set(found)) == len(found)


def test_a_short_list_is_warned_that_its_scores_can_be_found():
    with pytest.warns(StudyWarning, match="only 9 scores"):
        fingerprint(applicants().head(9), DESIGN, score="x", id="id")
    with pytest.warns(StudyWarning, match="only 30 scores"):  # with three values between them
        fingerprint(applicants(30).round(), DESIGN, score="x", id="id")


def test_a_list_that_cannot_be_drawn_has_no_fingerprint():
    with pytest.raises(ValueError, match="repeated"):
        fingerprint(applicants(), DESIGN, score="x", id="site")
    with pytest.raises(ValueError, match="Scores differ within cluster"):
        fingerprint(applicants(), DESIGN, score="x", id="id", cluster="site")


def test_a_rewritten_seed_is_refused(held):
    drawn, path = held
    record = rewrite(path, lambda content: content.update(public_seed=f"{SEED} 6"))
    with pytest.raises(ValueError, match="changed after the draw: its seed"):
        record.verify(drawn.drop(columns=["ticket", "queue"]))


@pytest.mark.parametrize("row", [0, 17, 59])
def test_a_rewritten_arm_is_refused_though_the_table_agrees(row, held):
    drawn, path = held
    drawn.loc[row, "treated"] = arm = 1 - int(drawn["treated"][row])
    record = rewrite(path, lambda content: content["subjects"][row].__setitem__(2, arm))
    with pytest.raises(ValueError, match=f"other arm to 1 subject, such as '{drawn.id[row]}'"):
        record.verify(drawn)


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content["subjects"].pop(),
        lambda content: content["subjects"][0].__setitem__(1, 0.123),
        lambda content: content["design"].update(fixed_total=False),
        lambda content: content.update(fingerprint="0" * 64),
    ],
)
def test_a_rewritten_list_or_design_is_refused(change, held):
    with pytest.raises(ValueError, match="do not give its fingerprint"):
        rewrite(held[1], change).verify(held[0])


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content.pop("public_seed"),
        lambda content: content.update(subjects=[]),
        lambda content: content["columns"].update(cluster=None),
        lambda content: content["options"].update(stratified=True),
        lambda content: content.update(public_seed=None, fingerprint=None),
        lambda content: [content.pop(key) for key in ("public_seed", "fingerprint")],
    ],
)
def test_a_public_record_that_could_not_have_been_written_is_damaged(change, held):
    with pytest.raises(ValueError, match="damaged"):
        rewrite(held[1], change)


def test_the_queue_and_the_tickets_are_checked_if_the_table_has_them(held):
    drawn, record = held[0], read_record(held[1])
    row = drawn["queue"].idxmax()
    drawn.loc[row, ["queue", "ticket"]] = 1, "0" * 64
    assert set(mismatch(record, drawn)) == {"moved in the queue", "given another ticket"}
    assert set(mismatch(record, drawn.drop(columns="ticket"))) == {"moved in the queue"}
    record.verify(drawn.drop(columns=["queue", "ticket"]))


@pytest.mark.parametrize("gap", ["", "NA"])
def test_the_queue_may_come_back_as_text(gap, held, tmp_path):
    held[0].to_csv(tmp_path / "again.csv", index=False, na_rep=gap)  # as 29.0
    again = pd.read_csv(tmp_path / "again.csv", dtype=str, keep_default_na=False)
    read_record(held[1]).verify(again)


def test_identifiers_that_became_numbers_still_verify(tmp_path):
    table = pd.DataFrame({"id": ["007", "7", "08", "9"], "x": [0.1, 0.2, 0.3, 5]})
    hold(tmp_path, table, record=tmp_path / "a.json")
    saved = pd.read_csv(tmp_path / "a.csv")
    assert saved["id"].tolist() == [7, 7, 8, 9]
    read_record(tmp_path / "a.json").verify(saved)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize("kind", ["weighted", "single precision", "of any size"])
def test_our_own_file_has_the_fingerprint_of_its_list(kind, suffix, tmp_path):
    rng = np.random.default_rng(0)
    scores = {
        "weighted": 0.6 * rng.integers(0, 100, 200) + 0.4 * rng.integers(0, 100, 200),
        "single precision": rng.normal(size=200).astype("float32"),
        "of any size": rng.normal(size=200) * 10.0 ** rng.integers(-30, 30, 200),
    }
    table = applicants(200).assign(x=scores[kind], site=[0.3, 0.1 + 0.2] * 100)
    design, roles = Design(0, np.inf), {"score": "x", "id": "id", "strata": "site"}
    hold(tmp_path, table, design, f"a.{suffix}", **roles)
    saved = read_table(tmp_path / f"a.{suffix}")
    assert fingerprint(saved, design, **roles) == fingerprint(table, design, **roles)
