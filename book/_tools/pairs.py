"""The pairing of each Markdown page with its notebook."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import jupytext
from nbformat import NotebookNode

from .cache import digest
from .sources import ROOT, executable_pages

# What each pair held when its halves last agreed, in this checkout.
_AGREED = ROOT / ".pairs.json"


def contents(notebook: NotebookNode) -> list[tuple[object, ...]]:
    """Return what both halves of a pair must agree on."""
    return [
        (
            c.cell_type,
            c.source.strip(),
            c.metadata.get("tags") or [],
            c.metadata.get("mystnb"),
            c.metadata.get("name"),
        )
        for c in notebook.cells
    ]


def save(notebook: NotebookNode, path: Path) -> None:
    """Write a notebook with no outputs, and with cell ids that do not change between runs."""
    notebook.nbformat_minor = 5
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        jupytext.writes(notebook, path.suffix[1:].replace("md", "md:myst")).rstrip() + "\n",
        "utf-8",
        newline="\n",
    )


def _version(text: str, path: Path) -> str:
    form = "md:myst" if path.suffix == ".md" else "ipynb"
    return digest(json.dumps(contents(jupytext.reads(text, form)), sort_keys=True))


def _git(*arguments: str) -> str:
    with suppress(OSError):
        done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
        return done.stdout.decode("utf-8")
    return ""


def _committed(page: Path) -> tuple[str, str] | None:
    """Return the last commit at which a pair's halves agreed, and their version."""
    twin = page.with_suffix(".ipynb")
    halves = [p.relative_to(ROOT).as_posix() for p in (page, twin)]
    for commit in _git("log", "-20", "--format=%H", "--", *halves).split():
        texts = [_git("show", f"{commit}:./{half}") for half in halves]
        if all(texts) and _version(texts[0], page) == _version(texts[1], twin):
            return commit, _version(texts[0], page)
    return None


def _record() -> dict[str, list[str]]:
    return json.loads(_AGREED.read_text("utf-8")) if _AGREED.exists() else {}


def note_agreement(page: Path) -> None:
    """Remember a pair's contents, if its halves agree, as what later edits start from."""
    halves = (page, page.with_suffix(".ipynb"))
    versions = {_version(half.read_text("utf-8"), half) for half in halves}
    if len(versions) == 1:
        commit, _ = _committed(page) or ("", "")
        entry = {page.name: [commit, versions.pop()]}
        _AGREED.write_text(json.dumps(_record() | entry), "utf-8")


def edited_half(page: Path) -> Path | None:
    """Return the half to copy from, or None if neither is known to be unedited."""
    twin = page.with_suffix(".ipynb")
    if not twin.exists():
        return page
    ours, theirs = (_version(half.read_text("utf-8"), half) for half in (page, twin))
    if ours == theirs:
        return page
    commit, start = _committed(page) or ("", "")
    noted_at, noted = _record().get(page.name, (None, ""))
    if noted_at == commit:  # noted since that commit, so it is the later agreement
        start = noted
    return {ours: twin, theirs: page}.get(start)


def sync() -> None:
    """Copy each pair's edited half over the other, format the code, and clear outputs."""
    sources = {page: edited_half(page) for page in executable_pages()}
    if clashes := [page for page, source in sources.items() if source is None]:
        names = "".join(f"  book/{p.name} and book/{p.stem}.ipynb\n" for p in clashes)
        sys.exit(
            f"Nothing was changed. Both halves of these pairs were edited, or there is "
            f"no record of which was:\n{names}"
            "Bring the edits together in the .md, delete the .ipynb, and sync again."
        )
    twins = [page.with_suffix(".ipynb") for page in sources]
    for (page, source), twin in zip(sources.items(), twins, strict=True):
        notebook = jupytext.read(source)
        notebook.metadata = jupytext.read(page).metadata
        save(notebook, twin)
    ruff = [sys.executable, "-m", "ruff", "format", "--quiet"]
    formatted = subprocess.run([*ruff, *twins])
    for page, twin in zip(sources, twins, strict=True):
        save(jupytext.read(twin), page)
        note_agreement(page)
    if formatted.returncode:
        sys.exit("The pairs agree, but ruff could not format the code named above.")
