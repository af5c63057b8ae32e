"""The book's pages, their numbers and their code. This is quick to import."""

import os
import re
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parents[2]
BOOK = ROOT / "book"
BUILD = ROOT / "_build"

_CODE_CELL = re.compile(
    r"^(`{3,})\{code-cell\}.*\n(---\n(?:.*\n)*?---\n|(?::.*\n)*)((?:.*\n)*?)\1 *$", re.M
)


def contents() -> dict[str, Any]:
    return yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))


def pages() -> dict[Path, int | str | None]:
    """Return each page's Markdown file, in order, with its number or letter if it has one.

    A chapter's number is the one that its file's name starts with, so it may be 0. The
    pages of the part "Appendices" take letters in order.
    """
    toc = contents()
    found: dict[Path, int | str | None] = {ROOT / f"{toc['root']}.md": None}
    for part in toc["parts"]:
        for place, chapter in enumerate(part["chapters"]):
            page = ROOT / f"{chapter['file']}.md"
            number = re.match(r"\d+", page.name)
            if part["caption"] == "Appendices":
                found[page] = ascii_uppercase[place]
            elif not part.get("numbered"):
                found[page] = None
            elif number:
                found[page] = int(number[0])
            else:
                raise ValueError(f"Start the name of {page.name} with its chapter number.")
    return found


def title_of(page: Path) -> str:
    return re.findall(r"^# (.*)", page.read_text("utf-8"), re.M)[0]


def chapters() -> list[Path]:
    return [page for page, number in pages().items() if isinstance(number, int)]


def number_name(number: int | str) -> str:
    return f"Chapter {number}" if isinstance(number, int) else f"Appendix {number}"


def docname(page: Path) -> str:
    """Return Sphinx's name for a page."""
    return page.relative_to(ROOT).with_suffix("").as_posix()


def code_cells(page: Path) -> list[str]:
    return [code.strip() for *_, code in _CODE_CELL.findall(page.read_text("utf-8"))]


def cell_options(page: Path) -> list[str]:
    """Return each code cell's options as YAML, in whichever way the page wrote them."""
    found = _CODE_CELL.findall(page.read_text("utf-8"))
    return [re.sub(r"(?m)^(:|---$)", "", options) for _, options, _ in found]


def executable_pages() -> list[Path]:
    return [page for page in pages() if code_cells(page)]


def repository() -> tuple[str, str] | None:
    """Return the repository's address and branch, if the environment names them."""
    if not (name := os.environ.get("GITHUB_REPOSITORY")):
        return None
    server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
    return f"{server}/{name}", os.environ.get("GITHUB_REF_NAME", "main")
