"""A Sphinx extension that links a docstring to the other names, chapters and sources.

The docstrings stay plain, for `help`. They give a page by its title, in double quotes under
"In the book:", and a work by its authors and year, under "Source:".
"""

import re
from functools import cache, partial
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

from .names import citations
from .sources import docname, pages, title_of


def _name(match: re.Match[str]) -> str:
    import lib

    is_entry = match[1] in lib.__all__ or match[1][0].isupper()
    return f":py:obj:`.{match[1]}`" if is_entry else match[0]


@cache
def _pages_by_title() -> dict[str, str]:
    return {title_of(page): docname(page) for page in pages()}


def _page(entry: str, match: re.Match[str]) -> str:
    if page := _pages_by_title().get(match[1]):
        return f":doc:`/{page}`"
    getLogger(__name__).warning(f"{entry} names the page {match[0]}, which the book lacks.")
    return match[0]


def _in_the_book(entry: str, section: re.Match[str]) -> str:
    return re.sub(r'"([^"]+)"', partial(_page, entry), section[0])


def _source(entry: str, section: re.Match[str]) -> str:
    text = " ".join(section[1].split())
    for words, key in citations().items():
        text = text.replace(words, f":cite:t:`{key}`")
    if re.search(r"\(\d{4}\)", text):
        getLogger(__name__).warning(f"{entry} has a source that the bibliography lacks: {text}")
    return f"Source:\n    {text}\n"


def add_links(app: Sphinx, kind: str, entry: str, _: Any, __: Any, lines: list[str]) -> None:
    text = re.sub(r"`([A-Za-z]\w*(?:\.\w+)?)`", _name, "\n".join([*lines, ""]))
    text = re.sub(r"In the book:\n(?: .*\n)+", partial(_in_the_book, entry), text)
    lines[:] = re.sub(r"Source:\n((?: .*\n)+)", partial(_source, entry), text).split("\n")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", add_links, priority=400)  # before Napoleon
    return {"parallel_read_safe": True, "parallel_write_safe": True}
