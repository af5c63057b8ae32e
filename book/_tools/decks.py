"""A Sphinx extension for the slides: what they take from the book, and speaker's notes."""

from html import escape
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective, SphinxRole
from sphinx_revealjs.directives import RevealjsFragments
from sphinx_revealjs.nodes import revealjs_section

from .names import target_of, targets
from .results import number, result, the_one

logger = logging.getLogger(__name__)


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def _link(label: str) -> str:
    name, page = target_of(label)
    anchor = f"equation-{label}" if name.startswith("(") else label
    address = f"../book/{page.stem}.html" + ("" if label == page.name else f"#{anchor}")
    return f'<a href="{address}">{escape(name.replace("*", ""))}</a>'


class Show(SphinxDirective):
    """A figure or a slider from the book, with any content beside it."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        name = self.arguments[0]
        try:
            shown = result(name)
            pictures = [html for html in shown.of_type("text/html") if 'class="slider"' in html]
            pictures += [
                f'<img alt="{escape(shown.alt)}" src="data:image/png;base64,{png}">'
                for png in shown.of_type("image/png")
            ]
            picture = the_one(pictures, f"picture in {name!r}")
        except LookupError as error:
            raise self.error(str(error)) from None
        source = _link(name if name in targets() else shown.page.name)
        figure = _html(f"<figure>{picture}<figcaption>{source}</figcaption></figure>")
        box = nodes.container("", figure, classes=["show"])
        if self.content:
            box += nodes.container("", *self.parse_content_to_nodes(), classes=["beside"])
        return [box]


class Notes(SphinxDirective):
    """What to say, and in how many minutes. The speaker's view paces itself by these."""

    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        minutes = self.arguments[0]
        if not minutes.isdecimal():
            raise self.error(f"Give the slide's time in whole minutes, not as {minutes!r}.")
        return [
            revealjs_section("", **{"data-timing": 60 * int(minutes)}),
            _html(f'<aside class="notes"><p><b>{minutes} min</b></p>'),
            *self.parse_content_to_nodes(),
            _html("</aside>"),
        ]


class FromTheBook(SphinxRole):
    """`number` is a number that a chapter showed, and `book` a link to a label or a page."""

    def run(self) -> tuple[list[nodes.Node], list[Any]]:
        try:
            if self.name == "book":
                return [_html(_link(self.text))], []
            return [nodes.Text(number(self.text))], []
        except LookupError as error:
            logger.warning(str(error), location=self.get_location())
            return [], []


def setup(app: Sphinx) -> None:
    app.add_directive("show", Show)
    app.add_directive("notes", Notes)
    app.add_directive("steps", RevealjsFragments)
    for name in ("number", "book"):
        app.add_role(name, FromTheBook())
