"""A Sphinx extension that writes every page again when anything that can be cited changes.

Left to itself, Sphinx would show an old title or number on the pages that cite it.
"""

from collections.abc import Iterator

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from .cache import digest


def _is_plain_subsection(node: nodes.Element, tree: nodes.document) -> bool:
    """Whether this is a section below a page's title that has no label to be cited by."""
    nested = isinstance(node, nodes.section) and isinstance(node.parent, nodes.section)
    return nested and not any(tree.nametypes.get(name) for name in node["names"])


def _outline(tree: nodes.document) -> Iterator[str]:
    """Yield a page's titles, targets and citations in order, which fixes their numbers."""
    for node in tree.findall(nodes.Element):
        if _is_plain_subsection(node.parent if isinstance(node, nodes.title) else node, tree):
            continue
        if isinstance(node, nodes.Titular | nodes.caption | nodes.term):
            yield node.pformat()
        elif node["ids"] or node.get("refdomain") == "cite":
            yield node.starttag()


def note_outline(app: Sphinx, tree: nodes.document) -> None:
    app.env.metadata[app.env.docname]["outline"] = digest(*_outline(tree))


def pages_to_write(app: Sphinx, env: BuildEnvironment) -> set[str]:
    before = getattr(env, "book_outline", None)
    now = {name: env.metadata[name]["outline"] for name in env.found_docs}
    env.book_outline = now  # type: ignore[attr-defined]
    return env.found_docs if now != before else set()


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", note_outline, priority=900)  # after others change the tree
    app.connect("env-updated", pages_to_write)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
