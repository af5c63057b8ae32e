"""The analysis of a public draw, and of a study that was drawn in several batches."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lib import (
    Design,
    StudyWarning,
    average_effect,
    randomisation_test,
    read_record,
    report,
    write_assignment,
)

from .test_report import words
from .test_report_checks import DESIGN, simulate

SEED = "3 1 4 1 5 2 6 5 3 5"
NAMES = {"score": "x", "outcome": "y"}
TABLE = simulate(400).drop(columns="z").reset_index(names="id")


def hold(folder, name, table, design=DESIGN, **options):
    options = {"id": "id", "public_seed": f"{SEED} {name}"} | options
    path = folder / f"{name}.json"
    drawn = write_assignment(
        table, path.with_suffix(".csv"), design, score="x", record=path, **options
    )
    return drawn, path


@pytest.mark.parametrize("strata", [None, "town"])
def test_the_report_takes_the_lottery_from_the_record(strata, tmp_path):
    drawn, path = hold(tmp_path, "a", TABLE, strata=strata)
    found, record = report(drawn, DESIGN, **NAMES, record=path), read_record(path)
    roles = {"treated": drawn["treated"], "strata": strata and drawn[strata]}
    assert found.average == average_effect(drawn["x"], drawn["y"], DESIGN, **roles)
    for text in (record.public_seed, record.fingerprint, "gives the same arms"):
        assert text in words(found["sources"])
    with pytest.raises(ValueError, match="stratified=True cannot go with this record"):
        report(drawn, DESIGN, **NAMES, record=path, stratified=True)


def test_a_record_that_the_seed_does_not_give_is_an_alarm(tmp_path):
    drawn, path = hold(tmp_path, "a", TABLE)
    with pytest.warns(StudyWarning, match="changed after the draw"):
        found = report(
            drawn, DESIGN, **NAMES, record=replace(read_record(path), public_seed="1")
        )
    assert "a check below failed" in found["reading"].blocks[0]
    assert "same arms" not in words(found)


@pytest.mark.parametrize("late", [{}, {"public_seed": None, "rng": 1}], ids=["public", "rng"])
def test_batches_share_a_report(late, tmp_path):
    first, a = hold(tmp_path, "a", TABLE[:370])
    second, b = hold(tmp_path, "b", TABLE[370:].reset_index(drop=True), **late)
    both = pd.concat([first, second])
    found = report(both, DESIGN, **NAMES, record=[a, read_record(b)])
    assert not found.alarms and words(found["sources"]).count("was drawn at") == 2
    assert found.average == average_effect(
        both["x"], both["y"], DESIGN, treated=both["treated"]
    )
    with pytest.warns(StudyWarning, match="(?s)30 subjects added.*list of every record"):
        report(both, DESIGN, **NAMES, record=a)
    with pytest.warns(StudyWarning, match="30 subjects removed"):
        report(first, DESIGN, **NAMES, record=[a, b])


@pytest.mark.parametrize("private", [0, 1, 2])
@pytest.mark.parametrize(
    ("column", "finding"), [("queue", "moved in the queue"), ("ticket", "given another ticket")]
)
def test_each_public_batch_is_checked_beside_a_private_one(column, finding, private, tmp_path):
    batches, records = [], []
    for k, rows in enumerate([TABLE[:150], TABLE[150:300], TABLE[300:]]):
        options = {"public_seed": None, "rng": 1} if k == private else {}
        drawn, path = hold(tmp_path, str(k), rows, **options)
        batches.append(drawn)
        records.append(path)
    table = pd.concat(batches)
    assert not report(table, DESIGN, **NAMES, record=records).alarms
    for k in {0, 1, 2} - {private}:
        pair, swapped = batches[k].nlargest(2, "queue").index, table.copy()
        swapped.loc[pair, column] = table.loc[pair[::-1], column].to_numpy()
        with pytest.warns(StudyWarning, match=f"2 subjects {finding}"):
            report(swapped, DESIGN, **NAMES, record=records)


def test_a_private_batch_may_have_a_queue_of_its_own(tmp_path):
    first, a = hold(tmp_path, "a", TABLE[:300])
    late = TABLE[300:].assign(queue=range(100), ticket="bus")
    second, b = hold(tmp_path, "b", late, public_seed=None, rng=1)
    assert not report(pd.concat([first, second]), DESIGN, **NAMES, record=[a, b]).alarms


def test_public_batches_must_name_their_queue_alike_beside_a_private_one(tmp_path):
    first, a = hold(tmp_path, "a", TABLE[:150], public_seed=None, rng=1)
    second, b = hold(tmp_path, "b", TABLE[150:300])
    third, c = hold(tmp_path, "c", TABLE[300:], names=("probability", "treated", "ticket", "q"))
    with pytest.raises(ValueError, match="differ in their queue"):
        report(pd.concat([first, second, third]), DESIGN, **NAMES, record=[a, b, c])


def test_a_cluster_that_two_batches_split_is_an_alarm(tmp_path):
    table = TABLE.assign(school=TABLE["id"] % 50, x=50 + TABLE["id"] % 50)
    first, a = hold(tmp_path, "a", table[:300], cluster="school")
    second, b = hold(tmp_path, "b", table[300:], cluster="school")
    both = pd.concat([first, second])
    split = (both.groupby("school")["treated"].nunique() > 1).sum()
    with pytest.warns(StudyWarning, match=f"put {split} clusters in both arms"):
        report(both, DESIGN, **NAMES, record=[a, b])


def test_someone_who_applies_again_counts_in_their_first_draw(tmp_path):
    first, a = hold(tmp_path, "a", TABLE[:300])
    second, b = hold(tmp_path, "b", TABLE[295:])
    records = [replace(read_record(b), date="2099-01-01T00:00:00+00:00"), a]
    both = pd.concat([first, second])
    found = report(both.drop_duplicates("id"), DESIGN, **NAMES, record=records)
    assert not found.alarms and "lists 5 subjects again" in words(found["sources"])
    for table in (both, both.drop_duplicates("id", keep="last")):
        with pytest.warns(StudyWarning, match="(?s)failed.*Each counts once"):
            report(table, DESIGN, **NAMES, record=records)


@pytest.mark.filterwarnings("ignore:Without id=")
@pytest.mark.parametrize(
    ("one", "other", "message"),
    [
        ({}, {"design": replace(DESIGN, p=0.4)}, "differ in their design.*Leave it out"),
        ({}, {"names": ("probability", "treated", "t", "q")}, "differ in their ticket"),
        ({}, {"names": ("p", "treated")}, "differ in their probability"),
        ({}, {"strata": "town"}, "differ in their strata"),
        (*[{"id": None, "public_seed": None, "rng": 1}] * 2, "drawn with id="),
    ],
)
def test_lotteries_that_are_not_one_study_are_refused(one, other, message, tmp_path):
    first, a = hold(tmp_path, "a", TABLE[:300], **one)
    second, b = hold(tmp_path, "b", TABLE[300:], **other)
    with pytest.raises(ValueError, match=message):
        report(pd.concat([first, second]), DESIGN, **NAMES, record=[a, b])


def test_the_randomisation_test_counts_the_queues_that_could_have_been(tmp_path):
    y = np.array([9.0, 1, 2, 8, 0, 3, 4, 30])
    table, design = pd.DataFrame({"id": range(8), "x": range(8), "y": y}), Design(4, 5)
    treated = hold(tmp_path, "a", table, design)[0]["treated"] == 1
    halves = np.array([y[[*half]].sum() for half in itertools.combinations(range(8), 4)])
    exact = np.mean(np.abs(halves - y.sum() / 2) >= abs(y[treated].sum() - y.sum() / 2))
    given = {"treated": treated, "rng": 0, "draws": 100_000, "public": True}
    found = randomisation_test(table["x"], y, design, **given)
    assert found.draws == 100_000  # coins would have left an arm empty in some
    assert found.p_value == pytest.approx(exact, abs=0.005)
    with pytest.raises(ValueError, match="stratified=True cannot go with public=True"):
        randomisation_test(table["x"], y, design, **given, stratified=True)


def test_the_randomisation_test_sees_that_a_public_draw_has_no_blocks(tmp_path):
    drawn, _ = hold(tmp_path, "a", TABLE)
    with pytest.warns(StudyWarning, match="public="):
        randomisation_test(drawn["x"], drawn["y"], DESIGN, treated=drawn["treated"], rng=0)
