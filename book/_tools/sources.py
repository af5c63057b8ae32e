"""The book's pages, and the pairing of each Markdown chapter with its notebook."""

import subprocess
import sys
from pathlib import Path

import jupytext
import yaml
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[2]


def pages() -> dict[Path, int | None]:
    """Return each page's Markdown file, in order, with its chapter number if it has one."""
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))
    found: dict[Path, int | None] = {ROOT / f"{toc['root']}.md": None}
    number = 0
    for part in toc["parts"]:
        for chapter in part["chapters"]:
            number += bool(part.get("numbered"))
            found[ROOT / f"{chapter['file']}.md"] = (
                number if part.get("numbered") else None
            )
    return found


def executable_pages() -> list[Path]:
    return [
        page for page in pages() if "```{code-cell}" in page.read_text("utf-8")
    ]


def contents(notebook: NotebookNode) -> list[tuple[object, ...]]:
    """Return what both halves of a pair must agree on."""
    return [
        (
            c.cell_type,
            c.source.strip(),
            c.metadata.get("tags") or [],
            c.metadata.get("mystnb"),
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
        jupytext.writes(
            notebook, path.suffix[1:].replace("md", "md:myst")
        ).rstrip()
        + "\n",
        "utf-8",
        newline="\n",
    )


def sync() -> None:
    """Copy the newer file of each pair to the older, format the code, and clear outputs."""
    notebooks = []
    for page in executable_pages():
        twin = page.with_suffix(".ipynb")
        newer = max(
            (p for p in (page, twin) if p.exists()),
            key=lambda p: p.stat().st_mtime,
        )
        notebook = jupytext.read(newer)
        notebook.metadata = jupytext.read(page).metadata
        save(notebook, twin)
        notebooks.append(twin)
    subprocess.run(
        [sys.executable, "-m", "ruff", "format", "--quiet", *notebooks],
        check=True,
    )
    for twin in notebooks:
        save(jupytext.read(twin), twin.with_suffix(".md"))
