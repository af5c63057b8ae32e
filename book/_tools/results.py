"""What the chapters' cells showed, looked up by name.

A cell answers to its `name`, and to the name of its figure.
"""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from bs4 import BeautifulSoup, Tag

from .cache import runs
from .sources import cell_options, executable_pages

_NUMBER = r"(?<![\w.,])[-−+]?\d(?:[\d,]*\d)?(?:\.\d+)?%?(?![.,]?\d)"


class Result(NamedTuple):
    page: Path
    alt: str
    outputs: list[dict[str, Any]]

    def of_type(self, mime: str) -> list[str]:
        return [shown["data"][mime] for shown in self.outputs if mime in shown.get("data", {})]


class Cell(NamedTuple):
    page: Path
    place: int  # among the page's code cells
    alt: str


@cache
def _cells() -> dict[str, list[Cell]]:
    named: dict[str, list[Cell]] = {}
    for page in executable_pages():
        for place, text in enumerate(cell_options(page)):
            cell = yaml.safe_load(text) or {}
            options = cell.get("mystnb", {})
            alt = options.get("image", {}).get("alt", "")
            for name in filter(None, {cell.get("name"), options.get("figure", {}).get("name")}):
                named.setdefault(name, []).append(Cell(page, place, alt))
    return named


@cache
def _outputs(page: Path) -> list[list[dict[str, Any]]] | None:
    return runs().outputs(page)


def the_one(found: list[Any], what: str) -> Any:
    if len(found) != 1:
        raise LookupError(f"Expected one {what}, and found {len(found)}.")
    return found[0]


def cell_named(name: str) -> Cell:
    """Find a cell without running its page."""
    return the_one(_cells().get(name, []), f"cell or figure named {name!r} in the book")


def result(name: str) -> Result:
    page, place, alt = cell_named(name)
    if (outputs := _outputs(page)) is None:
        raise LookupError(f"{name!r} is on {page.name}, which failed to run.")
    return Result(page, alt, outputs[place])


def _grid(table: Tag) -> list[list[Tag]]:
    """Return a table's rows, with a merged cell repeated in each place that it covers."""
    places: dict[int, dict[int, Tag]] = {}
    for top, row in enumerate(table.select("tr")):
        for cell in row.select("th, td"):
            taken = places.setdefault(top, {})
            left = min(set(range(len(taken) + 1)) - taken.keys())
            down, across = (int(str(cell.get(span, "1"))) for span in ("rowspan", "colspan"))
            for y in range(top, top + down):
                places.setdefault(y, {}).update(dict.fromkeys(range(left, left + across), cell))
    return [[row[x] for x in sorted(row)] for row in places.values()]


def _entries(html: str, labels: set[str]) -> list[str]:
    """Return the entries whose row and column between them have all the labels."""
    found = []
    for table in BeautifulSoup(html, "html.parser").select("table"):
        rows = _grid(table)
        heads = [row for row in rows if all(cell.name == "th" for cell in row)]
        for row in rows:
            stub = [cell for cell in row if cell.name == "th"] or row[:1]
            for x, cell in enumerate(row):
                own = {label.text.strip() for label in stub + [head[x] for head in heads]}
                if cell.name == "td" and labels <= own:
                    found.append(cell.text.strip())
    return found


def number(address: str) -> str:
    """Return a number as the book shows it.

    `cell | row | column` is an entry of a table. `cell | some # words` is the number that
    stands in the place of the # in the cell's text, and `...` among the words is any other.
    """
    name, *keys = (" ".join(part.split()) for part in address.split("|"))
    shown = result(name)
    if len(keys) == 1 and "#" in keys[0]:
        printed = [output["text"] for output in shown.outputs if "text" in output]
        text = " ".join(printed + shown.of_type("text/markdown") + shown.of_type("text/plain"))
        sides = [map(re.escape, side.split("...")) for side in keys[0].split("#", 1)]
        pattern = f"({_NUMBER})".join(map(_NUMBER.join, sides))
        found = re.findall(pattern, " ".join(text.replace("*", "").split()))
    else:
        found = _entries("".join(shown.of_type("text/html")), set(keys))
    return re.sub(r"(?<![\w])-(?=\d)", "−", the_one(found, f"number at {address!r}"))
