"""A column means the same in every role, however a program stored it."""

import numpy as np
import pandas as pd
import pytest

from lib import Design, average_effect, fingerprint, read_table, report, write_assignment

pa, pl = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
pytestmark = pytest.mark.filterwarnings("ignore::lib.StudyWarning")
DESIGN, N = Design.from_window(2.8, 3.2), 400


def study():
    """Single-precision scores on the window's edges, and a gap or a blank in every column."""
    rng = np.random.default_rng(0)
    x = rng.integers(26, 35, N) / 10
    treated = DESIGN.assign(x, rng=1)
    taken = treated & (rng.random(N) < 0.8)
    table = pd.DataFrame(
        {
            "x": x.astype(np.float32),
            "y": (5 + taken + rng.normal(size=N)).round(2).astype(np.float32),
            "passed": np.where(rng.random(N) < 0.5, "yes", "no"),
            "treated": treated,
            "arm": np.where(treated, "treated", "control"),
            "offer": treated.astype(int),
            "taken": taken,
            "share": (0.7 * taken).astype(np.float32),
            "school": rng.choice([f"s{i}" for i in range(40)] + ["", " ", "NA", "s1 "], N),
            "site": rng.integers(5, size=N),
            "weight": rng.integers(1, 5, N),
            "age": rng.integers(18, 30, N),
            "region": rng.choice(["north", "south", "east", ""], N),
        }
    )
    return {
        name: pa.array(column.to_numpy(), mask=rng.random(N) < 0.02)
        for name, column in table.items()
    }


def arrow(values):
    return pd.Series(values, dtype=pd.ArrowDtype(values.type))


def nullable(values):
    kinds = {"float": "Float32", "int64": "Int64", "bool": "boolean"}
    return pd.Series(values.to_pylist(), dtype=kinds.get(str(values.type), "string"))


TYPES = {
    "nullable": nullable,
    "Arrow": arrow,
    "Arrow dictionary": lambda values: arrow(values.dictionary_encode()),
    "categorical": lambda values: values.to_pandas().astype("category"),
    "categorical of nullable": lambda values: nullable(values).astype("category"),
    "categorical of Arrow": lambda values: arrow(values).astype("category"),
    "Polars": pl.from_arrow,
    "bare Arrow": lambda values: values,
}
ROLES = [
    ("x", "x"),
    *(("y", name) for name in ("y", "passed", "age", "taken")),
    *(("treated", name) for name in ("treated", "arm", "offer")),
    *((role, name) for role in ("cluster", "strata") for name in ("school", "site")),
    *(("received", name) for name in ("taken", "share")),
    ("weights", "weight"),
    *(("covariates", name) for name in ("age", "region", "taken")),
]


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize(("role", "name"), ROLES)
def test_each_role_gives_the_result_of_numpy_types(role, name, kind):
    columns = study()
    given = {key: columns[key].to_pandas() for key in ("x", "y", "treated")}

    def result(column):
        column = {name: column} if role == "covariates" else column
        found = average_effect(**given | {role: column}, design=DESIGN)
        return found.effect, found.se, found.n_treated, found.n_control, found.n_clusters

    plain = columns[name].to_pandas()
    if role == "covariates" and kind.startswith("categorical") or "dictionary" in kind:
        plain = plain.astype("category")  # which says that a covariate's numbers are labels
    assert result(TYPES[kind](columns[name])) == pytest.approx(result(plain))


def as_table(columns, kind):
    if kind == "Polars":
        return pl.DataFrame({name: pl.from_arrow(values) for name, values in columns.items()})
    convert = TYPES.get(kind, lambda values: values.to_pandas())
    return pd.DataFrame({name: convert(values) for name, values in columns.items()})


TABLES = [kind for kind in TYPES if kind != "bare Arrow"]


@pytest.mark.parametrize("kind", TABLES)
def test_a_draw_its_file_and_its_record_do_not_depend_on_the_types(kind, tmp_path):
    columns = {
        "id": pa.array(range(10**17, 10**17 + 20)),
        "x": pa.array(np.arange(20, 40, dtype=np.float32) / np.float32(10)),
        "site": pa.array(["north", "south "] * 10),
    }
    roles = {"score": "x", "id": "id", "strata": "site"}
    plain, table = as_table(columns, "NumPy"), as_table(columns, kind)
    drawn = write_assignment(table, tmp_path / "a.csv", DESIGN, **roles, rng=1)
    assert drawn["probability"].tolist() == [0] * 8 + [0.5] * 5 + [1] * 7
    prints = {fingerprint(t, DESIGN, **roles) for t in (plain, table)}
    assert prints == {fingerprint(read_table(tmp_path / "a.csv"), DESIGN, **roles)}


@pytest.mark.parametrize("kind", TABLES)
def test_a_report_does_not_depend_on_the_types(kind):
    names = {"score": "x", "outcome": "y", "treated": "arm", "weights": "weight"}
    names |= {"cluster": "school", "strata": "site", "by": "passed", "baseline": "region"}
    plain, found = (report(as_table(study(), k), DESIGN, **names) for k in ("NumPy", kind))
    assert found.failures == plain.failures == {} and found.alarms == plain.alarms
    assert found.average.ci == pytest.approx(plain.average.ci)
    for part in ("flow", "balance", "counts"):
        pd.testing.assert_frame_equal(getattr(found, part), getattr(plain, part))
    pd.testing.assert_frame_equal(*(r.subgroups.table.sort_index() for r in (found, plain)))


def test_each_column_of_polars_covariates_keeps_its_type():
    columns = study()
    given = {key: columns[key].to_pandas() for key in ("x", "y", "treated")}
    some = {name: columns[name] for name in ("age", "region", "taken")}
    plain, polars = (
        average_effect(**given, design=DESIGN, covariates=as_table(some, kind))
        for kind in ("NumPy", "Polars")
    )
    assert polars.ci == pytest.approx(plain.ci) and polars.covariates == tuple(some)
