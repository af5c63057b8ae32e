"""A worksheet that shows something other than what it stores."""

import os
import re
import shutil
import subprocess
import zipfile

import pytest
from openpyxl import Workbook

from lib import StudyWarning, read_table

SOFFICE = shutil.which("soffice")
needs_libreoffice = pytest.mark.skipif(
    SOFFICE is None and "REQUIRE_LIBREOFFICE" not in os.environ,
    reason="needs LibreOffice's soffice on the path",
)
SAVED = [
    pytest.param(f"{to}/{{}}.{to}", marks=needs_libreoffice) for to in ("xlsx", "ods", "xls")
]
FORMATS = ["{}.xlsx", *SAVED]


def applicants(n=8):
    """Return a sheet with a title, a header in row 2, and subjects from row 3."""
    sheet = Workbook().active
    sheet.title = "Année 1"
    sheet.append(["Applicants"])
    sheet.append(["id", "score", "school", "status"])
    for i in range(n):
        sheet.append([f"A{i}", 40 + i, "North" if i < 4 else "South", "in" if i % 4 else "out"])
    return sheet


def sheets():
    names = ["filtered", "merged", "across", "formulas", "harmless", "second"]
    made = {name: applicants() for name in names} | {"long": applicants(3000)}
    made["filtered"].auto_filter.ref = "A2:D10"
    made["filtered"].auto_filter.add_filter_column(3, ["in"])
    for name, rows in {"filtered": (3, 7), "long": (2999, 3000), "harmless": (1, 15)}.items():
        for row in rows:
            made[name].row_dimensions[row].hidden = True
    for name, ranges in {
        "merged": "C3:C6 C7:C10",
        "across": "C4:D4",
        "second": "C3:C6",
    }.items():
        for cells in ranges.split():
            made[name].merge_cells(cells)
    made["formulas"]["E2"], made["formulas"]["F2"] = "double", "note"
    for row in range(3, 11):
        made["formulas"][f"E{row}"] = f"=B{row}*2"
        made["formulas"][f"F{row}"] = f'=IF(B{row}>46,"high","")'
    made["harmless"]["C3"] = None
    for cells in ("A1:D1", "C3:C4", "F3:G9"):
        made["harmless"].merge_cells(cells)
    made["second"].row_dimensions[4].hidden = True
    other = made["second"].parent.create_sheet("Другой", 0)
    for row in applicants().values:
        other.append(row)
    return made


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("layout")
    for name, sheet in sheets().items():
        sheet.parent.save(root / f"{name}.xlsx")
    for to in ("xlsx", "ods", "xls") if SOFFICE else ():
        profile = f"-env:UserInstallation={(root / 'profile').as_uri()}"
        command = [SOFFICE, profile, "--headless", "--convert-to", to, "--outdir", root / to]
        subprocess.run([*command, *root.glob("*.xlsx")], check=True, timeout=300)
    return root


def rewritten(source, target, pattern, replacement):
    """Copy a workbook, with a substitution in its sheets."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "content.xml" or "worksheets/" in name:
                data, changes = re.subn(pattern, replacement, data)
                assert changes
            new.writestr(name, data)
    return target


@pytest.mark.parametrize("file", FORMATS)
def test_hidden_rows_are_read_and_named(folder, file):
    with pytest.warns(StudyWarning, match=r"2 rows hidden or filtered out.*: 3, 7\. .*delete"):
        table = read_table(folder / file.format("filtered"))
    assert table["score"].tolist() == list(range(40, 48))
    assert table.query("status == 'in'")["score"].tolist() == [41, 42, 43, 45, 46, 47]
    with pytest.warns(StudyWarning, match=r"2 rows hidden.*: 2999, 3000\."):
        assert len(read_table(folder / file.format("long"))) == 3000


def test_deleting_hidden_rows_leaves_them_out(tmp_path):
    sheet = applicants()
    for row in (7, 3):
        sheet.delete_rows(row)
    sheet.auto_filter.ref = "A2:D8"
    sheet.parent.save(tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx")["status"].tolist() == ["in"] * 6


def test_a_filter_that_hides_nothing_is_silent(tmp_path):
    sheet = sheets()["filtered"]
    for row in (3, 7):
        sheet.row_dimensions[row].hidden = False
    sheet.parent.save(tmp_path / "a.xlsx")
    assert len(read_table(tmp_path / "a.xlsx")) == 8


@pytest.mark.parametrize("file", FORMATS)
def test_merged_cells_are_named_and_can_be_filled(folder, file):
    with pytest.warns(StudyWarning, match="merged cells, first C3:C6.* 6 cells missing.*ffill"):
        table = read_table(folder / file.format("merged"))
    assert table["school"].count() == 2
    assert table["school"].ffill().tolist() == ["North"] * 4 + ["South"] * 4
    with pytest.warns(StudyWarning, match="first C4:D4.* 1 cell missing"):
        read_table(folder / file.format("across"))


@pytest.mark.parametrize("file", FORMATS)
def test_what_touches_no_subject_is_silent(folder, file):
    assert read_table(folder / file.format("harmless")).shape == (8, 4)


@pytest.mark.parametrize("file", FORMATS)
def test_only_the_sheet_that_is_read_counts(folder, file):
    assert len(read_table(folder / file.format("second"), sheet="Другой")) == 8
    with pytest.warns(StudyWarning, match="hidden"), pytest.warns(StudyWarning, match="merged"):
        read_table(folder / file.format("second"), sheet="Année 1")


def test_formulas_with_no_result_are_named(folder):
    with pytest.warns(StudyWarning, match="16 formulas with no stored result.*E3.*recalculate"):
        assert read_table(folder / "formulas.xlsx")["double"].isna().all()


@pytest.mark.parametrize("file", SAVED)
def test_saving_in_a_spreadsheet_stores_the_results(folder, file):
    table = read_table(folder / file.format("formulas"))
    assert table["double"].tolist() == list(range(80, 96, 2))
    assert table["note"].dropna().tolist() == ["high"]


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb"<v ?/>|<v></v>", b""),
        (rb"<v ?/>|<v></v>", b"<v>0</v>"),  # as XlsxWriter stores them
        (rb' r="[A-Z]*\d+"', b""),
        (rb"<(/?)(?=\w)|xmlns(?==)", lambda m: b"xmlns:x" if m[1] is None else m[0] + b"x:"),
    ],
    ids=["no result", "zeros", "no addresses", "prefixes"],
)
def test_formulas_as_other_programs_write_them(folder, tmp_path, pattern, replacement):
    path = rewritten(folder / "formulas.xlsx", tmp_path / "a.xlsx", pattern, replacement)
    with pytest.warns(StudyWarning, match="16 formulas with no stored result.*E3"):
        assert len(read_table(path)) == 8


@needs_libreoffice
def test_formulas_with_no_result_in_opendocument(folder, tmp_path):
    worked = rb'(table:formula="[^"]*\*2")[^>]*><text:p>\d+</text:p>'
    path = rewritten(folder / "ods/formulas.ods", tmp_path / "a.ods", worked, rb"\1>")
    with pytest.warns(StudyWarning, match="8 formulas with no stored result.*E3"):
        assert read_table(path)["double"].isna().all()
