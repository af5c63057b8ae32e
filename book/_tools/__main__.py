"""The commands behind `make sync`, `make student` and `make pdf`."""

import argparse

from .notebooks import standalone
from .pdf import write_pdf
from .sources import ROOT, pages, save, sync


def student() -> None:
    folder = ROOT / "_build" / "student"
    for page, chapter in pages().items():
        if chapter:
            save(standalone(page, solutions=False), folder / f"{page.stem}.ipynb")
    print(f"Wrote the student notebooks to {folder}")


if __name__ == "__main__":
    commands = {"sync": sync, "student": student, "pdf": write_pdf}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    commands[parser.parse_args().command]()
