"""Files that LibreOffice really opened and saved. `test_labels.py` imitates the damage."""

import os
import shutil
import subprocess
from datetime import time

import numpy as np
import pandas as pd
import pytest

from lib import Design, StudyWarning, read_record, read_table, write_assignment

from .test_record import mismatch

SOFFICE = shutil.which("soffice")
pytestmark = pytest.mark.skipif(
    SOFFICE is None and "REQUIRE_LIBREOFFICE" not in os.environ,
    reason="needs LibreOffice's soffice on the path",
)

TEXT = "Text - txt - csv (StarCalc)"
SOURCES, TARGETS = ["csv", "tsv", "xlsx"], ["csv", "tsv", "xlsx", "ods"]
COLUMNS = {
    "id": [
        "-a",
        "'-b",
        "=1+1",
        "51840889537674248",
        "123456789012345678",
        "007",
        "Zoë",
        "_x0041_",
    ],
    "+score": [2.5487e-05, -1e-7 / 3, 1 / 3, 61.5, 61.5, 123456.789, 0, -2],
}
TABLES = {
    "booleans": COLUMNS | {"site": [True, False] * 4},
    "dates": COLUMNS | {"site": pd.to_datetime(["2027-01-04", "2027-02-01"] * 4)},
    "mixed": COLUMNS | {"site": ["-x", "1.10", "a b", time(9, 30)] * 2},
    "lossy": {
        "id": [str(123456789012345678 + i) for i in range(8)],
        "+score": np.arange(1, 9) * 1e-12 / 7,
        "site": "a",
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Save every file in every format, each in a folder named for the format."""
    assert SOFFICE, "REQUIRE_LIBREOFFICE is set, but soffice is not on the path."
    root = tmp_path_factory.mktemp("libreoffice")
    for name, columns in TABLES.items():
        for source in SOURCES:
            write_assignment(
                pd.DataFrame(columns),
                root / f"{name}-{source}.{source}",
                Design(0, np.inf),
                score="+score",
                id="id",
                strata="site",
                rng=1,
                record=root / f"{name}-{source}.json",
            )

    def convert(files, target, into, *options):
        delimiter = {"csv": 44, "tsv": 9}.get(target)
        how = f"{target}:{TEXT}:{delimiter},34,76" if delimiter else target
        profile = f"-env:UserInstallation={(root / 'profile').as_uri()}"
        command = [SOFFICE, profile, "--headless", *options, "--convert-to", how]
        subprocess.run([*command, "--outdir", root / into, *files], check=True, timeout=300)

    for target in TARGETS:
        # Split at commas and tabs, in UTF-8, as the dialogue for opening a text file offers.
        convert(root.glob("*.?sv"), target, target, f"--infilter={TEXT}:44/9,34,76")
        convert(root.glob("*.xlsx"), target, target)
    convert(root.glob("ods/*"), "csv", "ods then csv")
    return root


def saved_again(folder, name, source, target):
    (path,) = (folder / target).glob(f"{name}-{source}.*")
    return read_record(folder / f"{name}-{source}.json"), read_table(path)


@pytest.mark.parametrize("target", [*TARGETS, "ods then csv"])
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("name", ["booleans", "dates", "mixed"])
def test_a_saved_file_verifies_until_it_is_edited(folder, name, source, target):
    record, table = saved_again(folder, name, source, target)
    record.verify(table)
    table.loc[0, "site"] = table.loc[1, "site"]
    table.loc[2, "treated"] = 1 - table.loc[2, "treated"]
    assert mismatch(record, table) == {
        "reassigned": ["=1+1"],
        "moved to another cluster or stratum": ["-a"],
    }


def test_what_is_destroyed_is_not_vouched_for(folder):
    record, table = saved_again(folder, "lossy", "csv", "csv")
    with (
        pytest.warns(StudyWarning, match="no longer tells some identifiers apart"),
        pytest.warns(StudyWarning, match="only 3 digits of 7 scores"),
    ):
        record.verify(table)


@pytest.mark.parametrize("target", TARGETS)
def test_a_workbook_keeps_its_text(folder, target):
    record, table = saved_again(folder, "lossy", "xlsx", target)
    assert table["id"].tolist() == TABLES["lossy"]["id"]
    record.verify(table)


def test_an_escape_is_shown_as_it_was_typed(folder):
    assert saved_again(folder, "mixed", "xlsx", "csv")[1]["id"][7] == "_x0041_"
