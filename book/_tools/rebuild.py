"""A Sphinx extension that reads only what an edit touched, and leaves nothing stale.

- A page is read again when its text or its outputs change, whatever its date.
- Everything is redone when the settings, these tools or `lib` change, and after a
  build that failed or warned, since Sphinx would not repeat the warning.
"""

import json
import os
import shutil
from functools import cache
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from .cache import digest, digest_files, runs
from .sources import ROOT, docname, pages, repository

_SETTINGS = [
    "_config.yml",
    "_toc.yml",
    "book/_static",
    "book/_tools",
    "book/bibliography.md",
    "book/references.bib",
]
# What the last build was made from. It is among the doctrees only if that build was clean.
_LEDGER = "ledger.json"


@cache
def _sources(site: Path) -> dict[str, str]:
    """Digest each page, and the settings, as they were when this build began."""
    jobs = runs().jobs
    found = {docname(page): digest(page.read_bytes(), jobs.get(page)) for page in pages()}
    files = digest_files(ROOT / name for name in _SETTINGS)
    return found | {"settings": digest(files, runs().inputs, repository(), str(site))}


def note_clean_build(site: Path, doctrees: Path) -> None:
    (doctrees / _LEDGER).write_text(json.dumps(_sources(site.resolve())), "utf-8")


def _take_changes(site: Path, doctrees: Path) -> set[str]:
    """Return what differs from the ledger, and remove it until this build proves clean."""
    ledger = doctrees / _LEDGER
    before = json.loads(ledger.read_text("utf-8")) if ledger.exists() else {}
    ledger.unlink(missing_ok=True)
    return {name for name, now in _sources(site.resolve()).items() if before.get(name) != now}


def read_as_they_finish(app: Sphinx, env: BuildEnvironment, names: list[str]) -> None:
    place = {docname(page): n for n, page in enumerate(runs().queue)}
    names.sort(key=lambda name: place.get(name, -1))


def write_on_every_core(app: Sphinx, env: BuildEnvironment) -> None:
    """Go parallel once all is read. Sphinx's `jobs` would cover reading, and break proofs."""
    print("Writing the pages.", flush=True)
    app.parallel = (os.cpu_count() or 1) + 1  # Sphinx keeps one for itself


def setup(app: Sphinx) -> dict[str, bool]:
    changed = _take_changes(Path(app.outdir), Path(app.doctreedir))
    if "settings" in changed:
        for folder in (app.doctreedir, app.outdir):
            shutil.rmtree(folder, ignore_errors=True)
    app.connect("env-get-outdated", lambda *_: changed - {"settings"})
    app.connect("env-before-read-docs", read_as_they_finish)
    app.connect("env-updated", write_on_every_core)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
