import numpy as np
import pandas as pd
import pytest

from lib import Design, StudyWarning, write_assignment

DESIGN = Design(50, 15)


@pytest.fixture(params=["assign", "write_assignment"])
def assign(request, tmp_path):
    def call(scores, rng, cluster=None):
        if request.param == "assign":
            return DESIGN.assign(scores, rng=rng, cluster=cluster).tolist()
        table = pd.DataFrame({"id": range(len(scores)), "x": scores, "school": cluster})
        options = {"score": "x", "cluster": cluster and "school", "overwrite": True}
        saved = write_assignment(table, tmp_path / "a.csv", DESIGN, rng=rng, **options)
        return saved["treated"].tolist()

    return call


@pytest.mark.parametrize("seed", [2028, np.int64(0)])
@pytest.mark.parametrize(
    ("scores", "cluster", "drawn"),
    [
        ([40], None, "1 subject"),
        ([40, 50, 60, 1, 2, 98, 99], None, "3 subjects"),
        ([40] * 5 + [60] * 5 + [1, 99], list("aaaaabbbbbcd"), "2 clusters"),
    ],
)
def test_a_seed_on_a_small_batch_warns_once(assign, seed, scores, cluster, drawn):
    with pytest.warns(StudyWarning, match=f"only {drawn}.*needs a new seed") as said:
        treated = assign(scores, seed, cluster)
    assert [warning.filename for warning in said] == [__file__]
    assert treated == assign(scores, np.random.default_rng(seed), cluster)


def test_a_larger_batch_or_no_lottery_does_not(assign):
    assert sum(assign([40, 45, 55, 60], 1)) == 2
    assert assign([1, 99], 1) == [0, 1]
