"""Stand-alone notebooks, with the book's directives turned into plain Markdown."""

import re
from collections import Counter
from functools import cache
from pathlib import Path

import jupytext
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell
from pybtex.database import parse_file

from .sources import ROOT, pages

_DIRECTIVE = re.compile(
    r"^:::\{(?:prf:)?(?P<kind>[\w-]+)\} ?(?P<title>.*)\n(?P<options>(?::\w+:.*\n)*)"
    r"(?P<body>(?:.*\n)*?):::$",
    re.M,
)
_EQUATION = re.compile(r"^\$\$ \(([\w-]+)\)$", re.M)
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_LINK = re.compile(r"\[([^]]*)\]\((?:#([\w-]+)|(\w+\.md))\)")
_TARGET = re.compile(r"^\(([\w-]+)\)=\n(?=#+ (.*))", re.M)


def _label(directive: re.Match[str]) -> str | None:
    found = re.search(r":label: (\S+)", directive["options"])
    return found[1] if found else None


def _figure(cell: NotebookNode) -> dict[str, str]:
    return cell.metadata.get("mystnb", {}).get("figure", {})


@cache
def names() -> dict[str, str]:
    """Return what the site calls each page, section, theorem, equation and figure."""
    found = {}
    for page, chapter in pages().items():
        text = page.read_text("utf-8")
        title = re.findall(r"^# (.*)", text, re.M)[0]
        found[page.name] = f"*{title}*" + (
            f" (Chapter {chapter})" if chapter else ""
        )
        found |= {
            label: f"*{heading}*" for label, heading in _TARGET.findall(text)
        }
        labels = [
            (m["kind"].title() + " {}", _label(m))
            for m in _DIRECTIVE.finditer(text)
        ]
        labels += [("({})", label) for label in _EQUATION.findall(text)]
        labels += [
            ("Fig. {}", _figure(c).get("name")) for c in jupytext.read(page).cells
        ]
        counts = Counter[str]()
        for form, label in labels:
            if label:
                counts[form] += 1
                found[label] = form.format(
                    f"{chapter}.{counts[form]}" if chapter else counts[form]
                )
    return found


@cache
def _citation(key: str, in_text: bool) -> str:
    entry = parse_file(ROOT / "book" / "references.bib").entries[key]
    people = [person.last_names[0] for person in entry.persons["author"]]
    who = " and ".join(people) if len(people) < 3 else f"{people[0]} et al."
    return (
        f"{who} ({entry.fields['year']})"
        if in_text
        else f"({who}, {entry.fields['year']})"
    )


def _role(match: re.Match[str]) -> str:
    role, target = match.groups()
    if role == "term":
        return f"**{target.partition(' <')[0]}**"
    return (
        _citation(target, role == "cite:t")
        if role.startswith("cite")
        else names()[target]
    )


def _directive(match: re.Match[str]) -> str:
    kind, title, label = match["kind"], match["title"], _label(match)
    if kind.startswith("solution"):
        return "**Solution.**" if kind == "solution-start" else ""
    heading = title or kind.title()
    if label:
        heading = names()[label] + (f" ({title})" if title else "")
    return f"---\n\n**{heading}**\n\n{match['body'].strip()}\n\n---"


def plain_markdown(text: str) -> str:
    text = _DIRECTIVE.sub(_directive, _TARGET.sub("", text))
    text = _EQUATION.sub(
        lambda m: f"\\tag{{{names()[m[1]].strip('()')}}}\n$$", text
    )
    text = _LINK.sub(
        lambda m: m[1] or names()[m[2] or m[3]], _ROLE.sub(_role, text)
    )
    return text.replace("\n---\n\n---\n", "\n---\n").strip()


def standalone(page: Path, *, solutions: bool) -> NotebookNode:
    """Return a page as a notebook that needs no MyST, with solutions or room to work."""
    notebook = jupytext.read(page)
    cells, in_solution = [], False
    for cell in notebook.cells:
        source = cell.source
        if "{solution-start}" in source and not solutions:
            cells += [
                new_markdown_cell(
                    plain_markdown(source.partition(":::{solution-start}")[0])
                )
            ]
            cells += [new_code_cell("# Your work")]
            in_solution = True
        if in_solution:
            in_solution = "{solution-end}" not in source
            source = (
                "" if in_solution else source.partition("{solution-end}\n:::")[2]
            )
        if not source.strip():
            continue
        if cell.cell_type == "markdown":
            cells.append(new_markdown_cell(plain_markdown(source)))
            continue
        folded = {"hide-input", "hide-cell", "remove-input"} & set(
            cell.metadata.get("tags", [])
        )
        cells.append(
            new_code_cell(
                source,
                metadata={"jupyter": {"source_hidden": True}} if folded else {},
            )
        )
        if figure := _figure(cell):
            cells.append(
                new_markdown_cell(
                    f"**{names()[figure['name']]}.** {figure['caption']}"
                )
            )
    notebook.cells = [cell for cell in cells if cell.source]
    notebook.metadata = NotebookNode(kernelspec=notebook.metadata.kernelspec)
    return notebook
