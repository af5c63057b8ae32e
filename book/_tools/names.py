"""What the site calls each label and citation, worked out without Sphinx."""

import re
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pybtex.database import parse_file
from pybtex.richtext import Text

from .sources import BOOK, number_name, pages, title_of

DIRECTIVE = re.compile(
    r"^:::\{(?P<prf>prf:)?(?P<kind>[\w-]+)\} ?(?P<title>.*)\n(?P<options>(?::\w+:.*\n)*)"
    r"(?P<body>(?:.*\n)*?):::$",
    re.M,
)
EQUATION = re.compile(r"^\$\$ \(([\w-]+)\)$", re.M)
ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
LINK = re.compile(r"\[([^][]*)\]\((?:#([\w.-]+)|(\w+\.md)(?:#[\w-]+)?)\)")
_FIGURE = re.compile(r"^  figure:\n(?:(?:    .*)?\n)*?    name: (\S+)", re.M)
TARGET = re.compile(r"^\(([\w-]+)\)=\n(?=#+ (.*))", re.M)


class Target(NamedTuple):
    name: str
    page: Path


def label_of(directive: re.Match[str]) -> str | None:
    found = re.search(r":label: (\S+)", directive["options"])
    return found[1] if found else None


def _numbered(text: str) -> list[tuple[str, str | None]]:
    """Return the form and the label, if any, of all that takes a number on a page."""
    found = [
        (m["kind"].title() + " {}", label_of(m))
        for m in DIRECTIVE.finditer(text)
        if m["kind"] == "exercise" or (m["prf"] and m["kind"] != "proof")
        if ":nonumber:" not in m["options"]
    ]
    found += [("({})", label) for label in EQUATION.findall(text)]
    return found + [("Fig. {}", label) for label in _FIGURE.findall(text)]


@cache
def targets() -> dict[str, Target]:
    """Return what the site calls each page, section, theorem, equation and figure."""
    found = {}
    # The pages with no number or letter share one count.
    counts = Counter[tuple[int | str | None, str]]()
    for page, chapter in pages().items():
        text = page.read_text("utf-8")
        where = "" if chapter is None else f" ({number_name(chapter)})"
        found[page.name] = Target(f"*{title_of(page)}*{where}", page)
        for label, heading in TARGET.findall(text):
            found[label] = Target(f"*{heading}*", page)
        prefix = "" if chapter is None else f"{chapter}."
        for form, label in _numbered(text):
            counts[chapter, form] += 1
            if label:
                found[label] = Target(form.format(f"{prefix}{counts[chapter, form]}"), page)
    return found


def target_of(label: str) -> Target:
    if label not in targets():
        raise LookupError(f"The book has no label or page called {label!r}.")
    return targets()[label]


def name_of(label: str) -> str:
    """Return a label's name. An unknown one is left for the build to report."""
    return targets()[label].name if label in targets() else label


@cache
def _references() -> Any:
    return parse_file(BOOK / "references.bib").entries


def _citation(key: str, in_text: bool) -> str:
    if key not in _references():
        return key
    entry = _references()[key]
    authors = entry.persons.get("author") or entry.persons["editor"]
    people = [
        Text.from_latex(" ".join(p.prelast_names + p.last_names)).render_as("text")
        for p in authors
    ]
    who = " and ".join(people) if len(people) < 3 else f"{people[0]} et al."
    year = entry.fields["year"]
    return f"{who} ({year})" if in_text else f"{who}, {year}"


@cache
def citations() -> dict[str, str]:
    """Return the key of each work, by the words that cite it, such as "Holm (1979)"."""
    return {_citation(key, in_text=True): key for key in _references()}


def role_text(role: str, target: str) -> str:
    """Return what the site shows for a role, such as `eq` or `cite:t`."""
    if role.startswith("cite"):
        keys = [key.strip() for key in target.split(",")]
        cited = "; ".join(_citation(key, role == "cite:t") for key in keys)
        return cited if role == "cite:t" else f"({cited})"
    text, *titled = re.split(r"\s+<(?=[^<]*>$)", target)
    if role == "index":
        return text
    if role == "term":
        return f"**{text}**"
    return text if titled else name_of(target)
