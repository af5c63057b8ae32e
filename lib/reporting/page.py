"""The pieces of a report, as HTML and as plain text. All text is escaped here."""

import base64
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from html import escape
from importlib.resources import files
from typing import TypeAlias

import pandas as pd

from ..analysis.results import Summary
from ..inputs.messages import wrapped

_PAGE_STYLE = (
    "body { font-family: system-ui, sans-serif; color: #111; background: #fff; "
    "max-width: 46rem; margin: 2rem auto; padding: 0 1rem; } @page { margin: 18mm; } "
    "@media print { body { font-size: 10pt; margin: 0; padding: 0; } }"
)


class Alarm(str):
    """A paragraph that the reader must not miss."""


class Doubt(str):
    """A reservation about a check that passed."""


class Lead(str):
    """The sentence that a report opens with."""


class Small(str):
    """A paragraph of small print."""


@dataclass(frozen=True)
class Picture:
    svg: bytes
    caption: str


@dataclass(frozen=True, repr=False)
class Facts(Summary):
    """A titled list of facts in words."""

    title: str
    rows: list[tuple[str, str]]
    notes: tuple[str, ...] = ()

    def _title(self) -> str:
        return self.title

    def _rows(self) -> list[tuple[str, str]]:
        return self.rows


Block: TypeAlias = str | pd.DataFrame | Summary | Picture


@dataclass(frozen=True, repr=False, eq=False)
class Section:
    """One part of a report. It shows in a notebook by itself."""

    heading: str
    blocks: tuple[Block, ...]
    folded: bool = False  # on the whole page, until the reader opens it

    def __repr__(self) -> str:
        return "\n\n".join([self.heading.upper(), *map(_text, self.blocks)])

    def _repr_html_(self) -> str:
        return fragment([replace(self, folded=False)])


def said_once(sections: Iterable[Section]) -> Iterator[Section]:
    """Where a page would repeat an alarm, point back to it."""
    said: set[str] = set()
    for section in sections:
        blocks = [b for b in section.blocks if not (isinstance(b, Alarm) and b in said)]
        if len(blocks) < len(section.blocks):
            blocks.append(Alarm("See the failed checks at the top."))
        said |= {block for block in section.blocks if isinstance(block, Alarm)}
        yield replace(section, blocks=tuple(blocks))


def fragment(sections: Iterable[Section], title: str | None = None) -> str:
    style = files(__package__).joinpath("report.css").read_text("utf-8")
    heading = "" if title is None else f"<h1>{escape(title)}</h1>"
    body = "\n".join(map(_section, said_once(sections)))
    # The two "ignore" classes keep a notebook from reading dollar signs as mathematics.
    classes = "tbd-report tex2jax_ignore mathjax_ignore" + (" excerpt" if title is None else "")
    return f'<style>{style}</style><div class="{classes}">{heading}{body}</div>'


def document(sections: Iterable[Section], title: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_PAGE_STYLE}</style></head>\n"
        f"<body><main>{fragment(sections, title)}</main></body></html>\n"
    )


def _section(section: Section) -> str:
    heading, body = f"<h2>{escape(section.heading)}</h2>", "".join(map(_html, section.blocks))
    if section.folded:
        return f"<details><summary>{heading}</summary>{body}</details>"
    return f"<div>{heading}{body}</div>"


def _html(block: Block) -> str:
    if isinstance(block, str):
        kind = "" if type(block) is str else f' class="{type(block).__name__.lower()}"'
        text = re.sub(r"(?m)^    (.+)", r"<code>\1</code>", escape(block))
        return f"<p{kind}>{text}</p>"
    if isinstance(block, Picture):
        source = f"data:image/svg+xml;base64,{base64.b64encode(block.svg).decode()}"
        caption = escape(block.caption)
        image = f'<img alt="{caption.partition(". ")[0]}" src="{source}">'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"
    if isinstance(block, Summary):
        return _scrolling(block._repr_html_())
    head = "".join(f'<th scope="col">{escape(name)}</th>' for name in ["", *block.columns])
    rows = "".join(
        f'<tr><th scope="row">{escape(name)}</th>'
        f"{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for name, *cells in block.itertuples()
    )
    table = f"<thead><tr>{head}</tr></thead><tbody>{rows}</tbody>"
    return _scrolling(f'<table class="dataframe">{table}</table>')


def _scrolling(table: str) -> str:
    """Put a table in a box that scrolls on a narrow screen, by keyboard too."""
    return f'<div class="scroll" tabindex="0" role="group" aria-label="Table">{table}</div>'


def _text(block: Block) -> str:
    if isinstance(block, pd.DataFrame):
        return block.to_string(index_names=False)
    if isinstance(block, Summary):
        return repr(block)
    return wrapped(block if isinstance(block, str) else f"[Figure] {block.caption}")
