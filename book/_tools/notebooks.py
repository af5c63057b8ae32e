"""Stand-alone notebooks, with the book's directives turned into plain Markdown."""

import re
from collections.abc import Iterator
from pathlib import Path

import jupytext
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from .names import (
    DIRECTIVE,
    EQUATION,
    LINK,
    ROLE,
    TARGET,
    label_of,
    name_of,
    role_text,
    targets,
)
from .sources import repository

_FOLDED = {"hide-input", "hide-cell", "remove-input"}


def _directive(match: re.Match[str]) -> str:
    kind, title, label = match["kind"], match["title"], label_of(match)
    if kind.startswith("solution"):
        return "**Solution.**" if kind == "solution-start" else ""
    if kind == "proof":
        return f"**Proof.** {title}\n{match['body'].strip()}"
    heading = title or kind.title()
    if label in targets():
        heading = name_of(label) + (f" ({title})" if title else "")
    return f"---\n\n**{heading}**\n\n{match['body'].strip()}\n\n---"


def plain_markdown(text: str) -> str:
    text = DIRECTIVE.sub(_directive, TARGET.sub("", text))
    text = EQUATION.sub(lambda m: f"\\tag{{{name_of(m[1]).strip('()')}}}\n$$", text)
    text = ROLE.sub(lambda m: role_text(*m.groups()), text)
    text = LINK.sub(lambda m: m[1] or name_of(m[2] or m[3]), text)
    return text.replace("\n---\n\n---\n", "\n---\n").strip()


def _install_cell(address: str, branch: str) -> NotebookNode:
    return new_code_cell(
        "# Install the book's package if it is missing, as it is on Colab.\n"
        "from importlib.metadata import distributions\n\n"
        'needed = ["tiebreaker-book", "causaldata", "sympy"]\n'
        "if not all(any(distributions(name=name)) for name in needed):\n"
        f'    %pip install --quiet "tiebreaker-book[book] @ git+{address}@{branch}"'
    )


def _without_solutions(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Yield the cells, with room to work in place of each solution."""
    in_solution = False
    for cell in cells:
        before, starts, _ = cell.source.partition(":::{solution-start}")
        _, ends, after = cell.source.partition("{solution-end}\n:::")
        if starts:
            yield new_markdown_cell(before)
            yield new_code_cell("# Your work")
            in_solution = True
        if not in_solution:
            yield cell
        elif ends:
            yield new_markdown_cell(after)
            in_solution = False


def _plain_cells(cell: NotebookNode) -> Iterator[NotebookNode]:
    """Yield a cell without its MyST, and then its figure's caption if it has one."""
    if cell.cell_type == "markdown":
        yield new_markdown_cell(plain_markdown(cell.source))
        return
    folded = _FOLDED.intersection(cell.metadata.get("tags", []))
    metadata = {"jupyter": {"source_hidden": True}} if folded else {}
    yield new_code_cell(cell.source, metadata=metadata)
    if figure := cell.metadata.get("mystnb", {}).get("figure"):
        caption = plain_markdown(figure["caption"])
        yield new_markdown_cell(f"**{name_of(figure['name'])}.** {caption}")


def standalone(page: Path, *, solutions: bool) -> NotebookNode:
    """Return a page as a notebook that needs no MyST, with solutions or room to work."""
    notebook = jupytext.read(page)
    cells = notebook.cells if solutions else _without_solutions(notebook.cells)
    notebook.cells = [new for cell in cells for new in _plain_cells(cell) if new.source.strip()]
    if known := repository():
        notebook.cells.insert(0, _install_cell(*known))
    notebook.metadata = NotebookNode(kernelspec=notebook.metadata.kernelspec)
    return notebook
