import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from _tools.browser import MATHS_READY, NO_CHROMIUM, chromium, find_chromium, serve
from _tools.sources import ROOT

SITE = ROOT / "_build" / "html"


class SmallBook:
    """A book of a few lines, built by a copy of the real tools and settings."""

    header = (ROOT / "book" / "index.md").read_text("utf-8").partition("\n# ")[0] + "\n"

    def __init__(self, root):
        self.root = root
        for folder in ("book/_tools", "book/_static"):
            shutil.copytree(ROOT / folder, root / folder)
        for name in ("_config.yml", "pyproject.toml", "requirements.txt", "book/ruff.toml"):
            shutil.copy(ROOT / name, root / name)
        self.write("lib/__init__.py", "FACTOR = 2\n")
        self.write("data/number.txt", "100")
        self.write(
            "book/references.bib",
            "@misc{smith, author={Smith, A.}, title={A}, year={2001}}\n"
            "@misc{jones, author={Jones, B.}, title={B}, year={2002}}\n",
        )
        self.write("book/bibliography.md", "# Bibliography\n\n```{bibliography}\n```\n")
        self.write("book/index.md", "# Small\n")
        self.write(
            "_toc.yml",
            "format: jb-book\nroot: book/index\nparts:\n"
            "- {caption: A, numbered: 1, chapters: [file: book/00_zero]}\n"
            "- {caption: B, numbered: 1, chapters: [file: book/01_one]}\n"
            "- {caption: Appendices, chapters: [file: book/tools, file: book/proofs]}\n"
            "- {caption: C, chapters: [file: book/first, file: book/second]}\n"
            "- {caption: D, chapters: [file: book/glossary, file: book/subject_index]}\n"
            "- {caption: E, chapters: [file: book/bibliography]}\n",
        )
        shutil.copy(ROOT / "book/subject_index.md", root / "book")
        self.write(
            "book/glossary.md",
            "# Glossary\n\n```{glossary}\narm\n  Half of an {term}`RCT`.\n\n"
            "RCT\n  A lottery.\n```\n\n```{py:function} estimate()\n```\n",
        )
        lemma = ":::{{prf:lemma}}\n:label: lem-{0}\n\nSo.\n:::\n\n$$\nx\n$$ (eq-{0})\n\n"
        self.write(
            "book/00_zero.md",
            f"{self.header}# Zero\n\n{lemma.format('zero')}"
            "## Exercises\n\n:::{exercise}\n:label: ex-zero\n\nTry.\n:::\n\n"
            "```{code-cell} ipython3\nfrom pathlib import Path\n\nimport lib\n\n"
            'folder = Path(lib.__file__).parents[1] / "data"\n'
            'print("got", lib.FACTOR * int((folder / "number.txt").read_text()) + 1)\n```\n',
        )
        self.write(
            "book/01_one.md",
            f"{self.header}# One\n\nSee {{prf:ref}}`lem-zero`, {{eq}}`eq-zero`, "
            "{prf:ref}`lem-second`, {eq}`eq-second` and [](first.md), by {cite:t}`smith`.\n\n"
            "Then {prf:ref}`lem-proofs`, {eq}`eq-proofs` and {numref}`fig-proofs`.\n\n"
            "## Trials\n\n{term}`Arms <Arm>` in {index}`Nebraska`, one {term}`arm` in "
            "{index}`Malawi\n<Malawi trial>`, and {index}`him <abel, Niels>`.\n\n"
            '```{code-cell} ipython3\nprint("one")\n```\n',
        )
        self.write("book/tools.md", f"# Tools\n\n{lemma.format('tools')}")
        self.write(
            "book/proofs.md",
            f"{self.header}# Proofs\n\nEach {{term}}`arm`.\n\n{lemma.format('proofs')}"
            "```{code-cell} ipython3\n---\nmystnb:\n  figure:\n    caption: Three.\n"
            "    name: fig-proofs\n---\nfrom IPython.display import Image\n\n"
            f'Image("{ROOT.as_posix()}/book/_static/three-designs.png")\n```\n',
        )
        proof = ":::{prf:proof}\n:class: dropdown\n\nPlainly.\n:::\n"
        self.write("book/first.md", f"# First\n\n{lemma.format('first')}{proof}")
        self.write("book/second.md", f"# Second\n\n{lemma.format('second')}")

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text, "utf-8")

    def read(self, name):
        return (self.root / name).read_text("utf-8")

    def edit(self, name, old, new):
        """Change a file but not its date, so that only its contents can betray it."""
        text, before = self.read(name), (self.root / name).stat()
        assert old in text
        self.write(name, text.replace(old, new, 1))
        os.utime(self.root / name, ns=(before.st_atime_ns, before.st_mtime_ns))

    def make(self, command, *, fails=False, **variables):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("GITHUB_")}
        done = subprocess.run(
            [sys.executable, "-m", "_tools", command],
            cwd=self.root / "book",
            env=environment | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert bool(done.returncode) == fails, done.stdout
        return done.stdout


@pytest.fixture(autouse=True)
def no_repository(monkeypatch):
    """Make notebooks the same in GitHub's workflows as elsewhere."""
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)


def require(missing):
    """Skip if the site, the PDF or Chromium is missing, or fail where they must be there."""
    if missing:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)(missing)


def unfold(page):
    page.locator("article details").evaluate_all("all => all.forEach(d => d.open = true)")
    show = "all => all.forEach(box => box.classList.remove('toggle-hidden'))"
    page.locator(".toggle-hidden").evaluate_all(show)


@pytest.fixture(scope="module")
def site():
    require(not find_chromium() and NO_CHROMIUM)
    require(not (SITE / "index.html").exists() and "The site is not built: run `make book`.")
    with serve(SITE) as address, chromium() as browser:
        yield address, browser


@contextmanager
def visiting(site):
    """Open a page at phone width, and fail afterwards if anything went wrong on it."""
    address, browser = site
    problems, contexts = [], []

    def route(request):
        if request.request.url.startswith(address + "/"):
            request.continue_()
        else:
            problems.append(f"outside request: {request.request.url}")
            request.abort()

    def open_page(path, **options):
        contexts.append(browser.new_context(viewport={"width": 390, "height": 800}, **options))
        page = contexts[-1].new_page()
        page.route("**/*", route)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("response", lambda r: r.status < 400 or problems.append(f"missing: {r.url}"))
        page.goto(f"{address}/{path}")
        page.evaluate(MATHS_READY)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []


@pytest.fixture
def visit(site):
    with visiting(site) as open_page:
        yield open_page


@pytest.fixture
def small_book(tmp_path):
    return SmallBook(tmp_path)
