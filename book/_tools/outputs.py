"""A Sphinx extension that hands MyST-NB each page as a notebook that has already run.

`nb_custom_formats` in `_config.yml` tells MyST-NB to expect that.
"""

import json

from myst_nb.core.read import read_myst_markdown_notebook
from myst_parser.config.main import MdParserConfig
from sphinx.application import Sphinx
from sphinx.util import logging

from .cache import runs
from .sources import ROOT

logger = logging.getLogger(__name__)


def add_outputs(app: Sphinx, name: str, source: list[str]) -> None:
    """Replace a page's Markdown with a notebook's JSON, once its code has run."""
    page = ROOT / f"{name}.md"
    syntax = MdParserConfig(enable_extensions=app.config.myst_enable_extensions)
    notebook = read_myst_markdown_notebook(source[0], syntax, add_source_map=True, path=page)
    if cells := [cell for cell in notebook.cells if cell.cell_type == "code"]:
        notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
        if [cell.source.strip() for cell in cells] != runs().jobs[page].cells:
            logger.warning("This is not the code that ran. Try `make sync`.", location=name)
        elif (outputs := runs().outputs(page)) is None:
            logger.warning("The page's code failed, as shown above.", location=name)
        else:
            for cell, shown in zip(cells, outputs, strict=True):
                cell.outputs = shown
    source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_outputs)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
