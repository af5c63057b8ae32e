"""A Sphinx extension: notebook downloads, repository buttons, and the one-page build."""

import os
from pathlib import Path
from typing import Any

import matplotlib.font_manager  # noqa: F401  (builds its cache here, not in a page's output)
from sphinx.application import Sphinx
from sphinx.config import Config

from .notebooks import standalone
from .sources import ROOT, executable_pages, save


def use_repository(app: Sphinx | None, config: Config) -> None:
    """Turn on the source and Binder buttons, if the environment names a repository."""
    repository = os.environ.get("GITHUB_REPOSITORY")
    if not repository:
        return
    server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
    options = config.html_theme_options
    options.update(
        repository_url=f"{server}/{repository}",
        repository_branch=os.environ.get("GITHUB_REF_NAME", "main"),
        use_repository_button=True,
        use_source_button=True,
    )
    options["launch_buttons"].update(
        binderhub_url="https://mybinder.org", notebook_interface="jupyterlab"
    )


def share_html_handlers(app: Sphinx, config: Config) -> None:
    """Give the one-page builder the node handlers that extensions register for HTML."""
    handlers = app.registry.translation_handlers
    handlers["singlehtml"] = handlers["html"] | handlers.get("singlehtml", {})


def offer_download(
    app: Sphinx, page: str, template: str, context: Any, tree: Any
) -> None:
    if ROOT / f"{page}.md" in executable_pages():
        context["ipynb_source"] = f"{page}.ipynb"


def drop_thebe(
    app: Sphinx, page: str, template: str, context: Any, tree: Any
) -> None:
    """Remove the scripts of Jupyter Book's live kernel: unused here, and declared twice."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes}"
    ]


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        for page in executable_pages():
            target = Path(
                app.outdir,
                "_sources",
                page.relative_to(ROOT).with_suffix(".ipynb"),
            )
            save(standalone(page, solutions=True), target)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", use_repository)
    app.connect("config-inited", share_html_handlers)
    app.connect(
        "html-page-context", offer_download, priority=400
    )  # before the theme's buttons
    app.connect("html-page-context", drop_thebe)
    app.connect("build-finished", write_downloads)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
