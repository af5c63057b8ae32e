"""Jupyter Book's build, with the pages started before Sphinx is imported."""

import gc
import sys
from pathlib import Path

from .cache import runs
from .sources import ROOT


def build(builder: str, target: Path) -> None:
    """Build into a folder, or exit if there is any warning."""
    runs()
    # Sphinx makes many long-lived objects, so looking for garbage often only slows it.
    gc.set_threshold(100_000)
    from jupyter_book.sphinx import build_sphinx

    from .rebuild import note_clean_build

    doctrees = target.parent / ".doctrees"
    failure = build_sphinx(
        ROOT,
        target,
        builder=builder,
        doctreedir=doctrees,
        noconfig=True,
        path_config=ROOT / "_config.yml",
        confoverrides={
            "external_toc_path": (ROOT / "_toc.yml").as_posix(),
            "latex_individualpages": False,
        },
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    if failure:
        sys.exit("The build failed.")
    note_clean_build(target, doctrees)
