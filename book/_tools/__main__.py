"""The commands behind make's targets of the same names.

Each imports what it needs as it runs, since their packages are installed separately.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

from .sources import BUILD, chapters


def book() -> None:
    from .build import build
    from .slides import build_slides, decks

    started = time.monotonic()
    build("html", BUILD / "html")
    if decks():
        build_slides()
    print(f"Built {BUILD / 'html' / 'index.html'} in {time.monotonic() - started:.0f} s")


def pdf() -> None:
    from .pdf import write_pdf

    write_pdf()


def slides() -> None:
    from .slides import TARGET, build_slides

    build_slides()
    print(f"Built {TARGET / 'index.html'}")


def slides_pdf() -> None:
    from .slides import print_slides

    slides()
    print_slides(BUILD / "slides")
    print(f"Wrote a PDF of each deck to {BUILD / 'slides'}")


def student() -> None:
    from .notebooks import standalone
    from .pairs import save

    folder = BUILD / "student"
    for page in chapters():
        save(standalone(page, solutions=False), folder / f"{page.stem}.ipynb")
    print(f"Wrote the student notebooks to {folder}")


def problems() -> None:
    from .problems import TARGET, assign, sets

    for name in sets():
        assign(name, TARGET)
    print(f"Wrote the problem sets to {TARGET}. Hand out only what is in its student folder.")


def grades(*options: str) -> None:
    from .marking import write_grades
    from .problems import sets

    usage = "make grades SET=week1 FOLDER=submissions [LIMIT=seconds]"
    parser = argparse.ArgumentParser(usage=usage)
    parser.add_argument("SET", choices=sets())
    parser.add_argument("FOLDER", type=Path)
    parser.add_argument("LIMIT", type=float, nargs="?", default=300)
    given = parser.parse_args(options)
    write_grades(given.SET, given.FOLDER, given.LIMIT)


def sync() -> None:
    from . import pairs

    pairs.sync()


def lab(*options: str) -> None:
    from .lab import launch

    launch(*options)


if __name__ == "__main__":
    commands: dict[str, Callable[..., None]] = {
        command.__name__.replace("_", "-"): command
        for command in (book, pdf, slides, slides_pdf, student, problems, grades, sync, lab)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    arguments, options = parser.parse_known_args()
    if options and arguments.command not in ("grades", "lab"):
        parser.error(f"unknown arguments: {' '.join(options)}")
    commands[arguments.command](*options)
