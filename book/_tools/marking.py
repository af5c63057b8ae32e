"""Mark a folder of notebooks with `otter run`, each in a process of its own."""

import ast
import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import pandas as pd
import psutil
from lib.records.spreadsheets import write_table
from problems.course import tidy_identifier

from .problems import KERNEL, assign, questions

WARNING = (
    "This runs the students' code on this computer, with all of your permissions.\n"
    "Use an account or a virtual machine that holds nothing private."
)


class Unmarked(Exception):
    """Why a submission could not be marked."""


def _identifier(notebook: nbformat.NotebookNode) -> str:
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    with suppress(IndexError, SyntaxError, ValueError):
        return tidy_identifier(ast.literal_eval(re.findall(r"^STUDENT *=(.*)", code, re.M)[-1]))
    return ""


def _stop(process: psutil.Popen) -> None:
    """Stop Otter and its kernel, which is in a process group of its own."""
    for member in [*process.children(recursive=True), process]:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def _run(notebook: nbformat.NotebookNode, autograder: Path, limit: float) -> dict[str, float]:
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # The notebook's first cell looks for it by the name that it was handed out with.
        copy, results = Path(scratch, f"{autograder.stem}.ipynb"), Path(scratch, "results.json")
        notebook.metadata.kernelspec = KERNEL
        copy.write_text(json.dumps(notebook), "utf-8")
        process = psutil.Popen(
            [sys.executable, "-m", "otter", "run", "-a", autograder, "-o", scratch, copy],
            cwd=scratch,
            env=os.environ | {"TMPDIR": scratch},
            **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL),
        )
        try:
            process.wait(limit)
        except psutil.TimeoutExpired:
            raise Unmarked(f"Stopped after {limit:g} s.") from None
        finally:
            if process.poll() is None:
                _stop(process)
        tests = json.loads(results.read_text("utf-8"))["tests"] if results.exists() else []
    if not (scores := {test["name"]: test["score"] for test in tests if "score" in test}):
        raise Unmarked("It crashed before it could be marked.")
    return scores


def _mark(path: Path, autograder: Path, limit: float, row: dict[str, Any]) -> None:
    try:
        notebook = nbformat.reads(path.read_text("utf-8-sig"), as_version=4)
        row["identifier"] = _identifier(notebook)
        made_for = notebook.metadata.get("otter", {}).get("assignment_name", autograder.stem)
    except Exception:  # nbformat raises many kinds
        raise Unmarked("This is not a notebook that can be read.") from None
    if made_for != autograder.stem:
        raise Unmarked(f"This notebook is for {made_for}.")
    if not row["identifier"]:
        raise Unmarked("It does not set STUDENT to an identifier.")
    scores = _run(notebook, autograder, limit)
    row |= {name: round(score, 2) for name, score in scores.items() if row.get(name) == 0}


def grade(name: str, folder: Path, limit: float) -> pd.DataFrame:
    """Return a row for each file in or below the folder. Written answers are left blank."""
    files = [path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file()]
    files = [file for file in files if not any(part.startswith(".") for part in file.parts)]
    if not any(file.suffix.lower() == ".ipynb" for file in files):
        sys.exit(f"There are no notebooks in {folder}.")
    asked = questions(name)
    marks = {question.name: None if question.written else 0 for question in asked}
    rows = []
    with TemporaryDirectory() as scratch:
        assign(name, Path(scratch))
        for file in files:
            shown = "".join(c if c.isprintable() else "?" for c in file.as_posix())
            row = {"file": shown, "identifier": "", **marks, "note": ""}
            try:
                _mark(folder / file, Path(scratch, "autograders", f"{name}.zip"), limit, row)
            except Unmarked as reason:
                row["note"] = str(reason)
            print(f"  {shown}: {row['note'] or 'marked'}", flush=True)
            rows.append(row)
    table = pd.DataFrame(rows)
    automatic = [question.name for question in asked if not question.written]
    table.insert(2, "automatic total", table[automatic].sum(axis=1).round(2))
    shared = table["identifier"].duplicated(keep=False) & table["identifier"].ne("")
    table.loc[shared, "note"] = (
        "Another file has this identifier. " + table["note"]
    ).str.strip()
    return table.rename(
        columns={q.name: f"{q.name} ({'written, ' * q.written}out of {q.marks})" for q in asked}
    )


def write_grades(name: str, folder: Path, limit: float) -> None:
    target = folder / "grades.xlsx"
    if not folder.is_dir():
        sys.exit(f"There is no folder {folder}.")
    if not os.access(folder, os.W_OK):
        sys.exit(f"Cannot write the grades in {folder}.")
    if target.exists():
        sys.exit(f"{target} exists, and may hold marks that you typed. Move it first.")
    if not limit > 0:
        sys.exit("LIMIT must be a positive number of seconds.")
    print(WARNING, flush=True)
    # A workbook, so that an identifier such as 007 or =1+1 stays as it was typed.
    write_table(grade(name, folder, limit), target, ".xlsx")
    print(f"Wrote {target}. Check its identifiers against your class list.")
