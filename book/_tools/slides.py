"""The slide decks, built into the site and printed to PDF."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from .cache import digest, digest_files, runs
from .names import targets
from .sources import BOOK, BUILD, cell_options

SOURCE = BOOK / "slides"
TARGET = BUILD / "html" / "slides"


def decks() -> list[str]:
    return sorted(
        path.stem for path in SOURCE.glob("*.md") if path.stem not in ("index", "README")
    )


def _inputs() -> str:
    """Digest all that a deck can show. The chapters' prose is no part of it."""
    cells = [(job, cell_options(page)) for page, job in runs().jobs.items()]
    return digest(digest_files([SOURCE, BOOK / "_tools"]), cells, targets())


def build_slides() -> None:
    """Build every deck afresh if any input has changed, and exit if there is any warning."""
    if any(runs().outputs(page) is None for page in runs().jobs):
        sys.exit("A page's code failed, as shown above.")
    stamp = TARGET / f".built-from-{_inputs()}"
    if stamp.exists():
        return
    shutil.rmtree(TARGET, ignore_errors=True)
    # In a process of its own, since the book's Sphinx leaves its directives behind.
    sphinx = [sys.executable, "-m", "sphinx", "-b", "revealjs", "-qW", "--keep-going"]
    with TemporaryDirectory() as doctrees:
        command = [*sphinx, "-d", doctrees, str(SOURCE), str(TARGET)]
        if subprocess.run(command, cwd=BOOK, stdout=subprocess.DEVNULL).returncode:
            shutil.rmtree(TARGET, ignore_errors=True)
            sys.exit("The slides failed to build.")
    stamp.touch()


def print_slides(folder: Path) -> None:
    """Write each deck as a PDF, with a page for each slide and all of its steps showing."""
    from .browser import MATHS_READY, chromium, require_chromium

    require_chromium()
    with chromium() as browser:
        for deck in decks():
            page = browser.new_page()
            page.goto(f"{(TARGET / f'{deck}.html').as_uri()}?print-pdf")
            page.wait_for_selector(".pdf-page")
            page.evaluate(MATHS_READY)
            # These would lead into this computer's folders.
            page.locator("a").evaluate_all("all => all.forEach(a => a.removeAttribute('href'))")
            page.pdf(
                path=folder / f"{deck}.pdf", prefer_css_page_size=True, print_background=True
            )
            page.close()
