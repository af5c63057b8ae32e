"""Each page's outputs, kept for as long as nothing that they depend on changes."""

import atexit
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from .sources import BOOK, BUILD, ROOT, code_cells, executable_pages


class Job(NamedTuple):
    name: str
    cells: list[str]
    inputs: str
    target: str


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _name(file: Path) -> str:
    """Name a file from the project's root, or in full if it is elsewhere.

    On Windows, no relative path leads to a file on another drive.
    """
    return (file.relative_to(ROOT) if file.is_relative_to(ROOT) else file).as_posix()


def digest_files(paths: Iterable[Path]) -> str:
    """Digest the names and contents of files and folders. Dates play no part."""
    files = [f for path in paths for f in (path, *path.rglob("*")) if f.is_file()]
    return digest(
        [
            (_name(f), hashlib.sha256(f.read_bytes()).digest())
            for f in sorted(files)
            if "__pycache__" not in f.parts
        ]
    )


def _installed() -> dict[str, str]:
    """Return the versions in use, which are not the pins if they were set by hand."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    versions = {"python": sys.version}
    for line in sum(project["optional-dependencies"].values(), project["dependencies"]):
        name = re.split(r"[^\w-]", line)[0]
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def shared_inputs() -> str:
    """Digest what any page's outputs may depend on, apart from its own code."""
    names = ["lib", "data", "requirements.txt", ".ci/pins.txt", "book/_tools/runner.py"]
    paths = [ROOT / name for name in names] + list(BOOK.glob("*.py"))
    return digest(digest_files(paths), _installed())


def _named_files(cells: list[str]) -> list[Path]:
    """Return the files that the code names in quotes, such as a reader's own study."""
    quoted = re.findall(r"""(?=["']([^"'\n]+)["'])""", "\n".join(cells))
    paths = [BOOK / os.path.expanduser(text) for text in quoted]
    return [path for path in paths if os.path.isfile(path)]


class Runs:
    """Starts every page that has no stored outputs, and hands the outputs over."""

    def __init__(self) -> None:
        self.inputs = shared_inputs()
        self.jobs = {page: self._job(page) for page in executable_pages()}
        stale = [page for page, job in self.jobs.items() if not Path(job.target).exists()]
        # The longest go first, so that no core is left with a long one at the end.
        self.queue = sorted(stale, key=lambda page: -len("".join(self.jobs[page].cells)))
        print(f"Running {len(stale)} of {len(self.jobs)} pages; the rest are unchanged.")
        sys.stdout.flush()
        if stale:
            self._start([self.jobs[page] for page in self.queue])

    def _job(self, page: Path) -> Job:
        cells = code_cells(page)
        key = digest(self.inputs, cells, digest_files(_named_files(cells)))
        folder = BUILD / "cache" / page.stem
        folder.mkdir(parents=True, exist_ok=True)
        return Job(page.stem, cells, self.inputs, str(folder / f"{key}.json"))

    def _start(self, jobs: list[Job]) -> None:
        # Python trusts bytecode whose source has the same size and date, to the second.
        for folder in [*(ROOT / "lib").rglob("__pycache__"), *BOOK.glob("__pycache__")]:
            shutil.rmtree(folder, ignore_errors=True)
        # The pages fill the cores, so threads inside NumPy would only compete.
        threads = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
        self.process = subprocess.Popen(
            [sys.executable, "-m", "_tools.runner"],
            cwd=BOOK,
            env=os.environ | dict.fromkeys(threads, "1") | {"PYTHONPATH": str(ROOT)},
            stdin=subprocess.PIPE,
        )
        atexit.register(self.process.wait)
        assert self.process.stdin is not None
        with self.process.stdin as pipe:
            pipe.write(json.dumps(jobs).encode())

    def outputs(self, page: Path) -> list[list[dict[str, Any]]] | None:
        """Wait for the outputs of each of a page's code cells. None means it failed."""
        target = Path(self.jobs[page].target)
        while page in self.queue and not target.exists() and self.process.poll() is None:
            time.sleep(0.02)
        return json.loads(target.read_text("utf-8")) if target.exists() else None


@cache
def runs() -> Runs:
    return Runs()
