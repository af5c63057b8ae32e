"""A rebuild does little, and leaves nothing stale."""

import re
import shutil

import pytest
from _tools.sources import repository
from bs4 import BeautifulSoup

from .conftest import SmallBook


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A small book after its first build, what that printed, and a copy to restore."""
    book = SmallBook(tmp_path_factory.mktemp("book"))
    printed = book.make("book")
    return book, printed, shutil.copytree(book.root, tmp_path_factory.mktemp("copy") / "book")


@pytest.fixture
def book(built):
    book, _, copy = built
    shutil.rmtree(book.root)
    shutil.copytree(copy, book.root)
    return book


def shown(book, page):
    html = book.read(f"_build/html/book/{page}.html")
    return " ".join(re.sub(r"<[^>]*>", "", html).split())


def download(book, page):
    return book.read(f"_build/html/_sources/book/{page}.ipynb")


def ran(printed):
    return sorted(re.findall(r"ran (\w+) in", printed))


def test_first_build_shows_progress_and_no_warning(built, book):
    assert ran(built[1]) == ["00_zero", "01_one", "proofs"] and "warn" not in built[1].lower()
    assert "got 201" in shown(book, "00_zero")


def test_site_and_downloads_number_chapter_0_and_unnumbered_pages_alike(book):
    assert "Exercise 0.1" in shown(book, "00_zero") and "1. One" in shown(book, "00_zero")
    assert "0. Zero" in shown(book, "00_zero") and "0. Exercises" not in shown(book, "00_zero")
    assert "Exercise 0.1" in download(book, "00_zero")
    for text in (shown(book, "01_one"), download(book, "01_one")):
        assert "See Lemma 0.1, (0.1), Lemma 2, (2) and" in text
    assert '<p class="admonition-title">Proof</p>' in book.read("_build/html/book/first.html")


def test_appendices_are_lettered_on_the_site_and_in_downloads(book):
    assert "A. Tools" in shown(book, "index") and "Lemma A.1" in shown(book, "tools")
    for text in ("B. Proofs", "Lemma B.1", "(B.1)", "Fig. B.1"):
        assert text in shown(book, "proofs")
    for text in (shown(book, "01_one"), download(book, "01_one")):
        assert "Then Lemma B.1, (B.1) and Fig. B.1." in text


def index(book):
    """Return the index's letters, and its subjects with their places."""
    page = BeautifulSoup(book.read("_build/html/book/subject_index.html"), "html.parser")
    return [line.get_text("|").replace(", |", ", ") for line in page.select(".subject-index p")]


def test_the_index_lists_terms_and_subjects_and_no_api_name(book):
    assert index(book) == [
        "A",
        "abel, Niels|Chapter 1, Trials",
        "arm|definition|Chapter 1, Trials|Appendix B, Proofs",
        "M",
        "Malawi trial|Chapter 1, Trials",
        "N",
        "Nebraska|Chapter 1, Trials",
        "R",
        "RCT|definition",
    ]
    assert "**Arms** in Nebraska, one **arm** in Malawi, and him." in download(book, "01_one")


def test_the_index_follows_an_edit(book):
    book.edit("book/01_one.md", "## Trials", "## Studies")
    book.edit("book/01_one.md", "`Nebraska`", "`Ohio`")
    book.edit("book/tools.md", "So.", "So for an {term}`RCT`.")
    book.make("book")
    assert index(book)[-4:] == [
        "O",
        "Ohio|Chapter 1, Studies",
        "R",
        "RCT|definition|Appendix A, Tools",
    ]
    assert "Nebraska" not in shown(book, "subject_index")


def test_a_renumbered_chapter_keeps_its_old_address_through_later_builds(book):
    book.edit("_config.yml", "- 01_three_designs", "- 05_one")
    book.make("book")
    book.edit("book/01_one.md", 'print("one")', 'print("uno")')
    book.make("book")
    assert '"01_one.html"' in book.read("_build/html/book/05_one.html")
    assert "uno" in download(book, "05_one")


def test_a_docstring_links_to_a_page_and_a_source_and_fails_if_either_is_gone(book):
    docstring = 'Do it.\n\nIn the book:\n    See "Zero".\n\nSource:\n    Jones\n    (2002).\n'
    book.write("book/entries.py", f"def do():\n    {docstring!r}\n")
    book.edit(
        "book/second.md",
        "# Second",
        "# Second\n\n```{eval-rst}\n.. autofunction:: entries.do\n```",
    )
    book.make("book")
    entry = BeautifulSoup(book.read("_build/html/book/second.html"), "html.parser").dd
    links = [link["href"].partition("#")[0] for link in entry.select("a")]
    assert links == ["00_zero.html", "bibliography.html"]
    book.edit("book/00_zero.md", "# Zero", "# Nought")
    book.edit("book/references.bib", "2002", "2003")
    said = book.make("book", fails=True)
    assert 'the page "Zero", which the book lacks' in said and "bibliography lacks" in said


def test_a_named_repository_adds_buttons_and_the_downloads_install_the_package(book):
    page = "_build/html/book/00_zero.html"
    assert "mybinder.org" not in book.read(page)
    book.make("book", GITHUB_REPOSITORY="owner/name")
    assert "mybinder.org/v2/gh/owner/name/main" in book.read(page)
    assert "github.com/owner/name/blob/main/book/00_zero.md" in book.read(page)
    notebook = download(book, "00_zero")
    assert "%pip install" in notebook and ":::" not in notebook


def test_the_repository_may_be_on_another_server(monkeypatch):
    monkeypatch.setenv("GITHUB_REPOSITORY", "owner/name")
    monkeypatch.setenv("GITHUB_SERVER_URL", "https://git.example")
    assert repository()[0] == "https://git.example/owner/name"


def test_an_edit_to_code_and_a_heading_runs_and_writes_that_page_alone(book):
    other = book.root / "_build/html/book/second.html"
    before = other.stat().st_mtime_ns
    book.edit("book/00_zero.md", "+ 1)", "+ 7)")
    book.edit("book/00_zero.md", "## Exercises", "## Problems")
    assert ran(book.make("book")) == ["00_zero"]
    assert "got 207" in shown(book, "00_zero") and "+ 7)" in download(book, "00_zero")
    assert other.stat().st_mtime_ns == before


@pytest.mark.parametrize(
    "name, old, new, answer",
    [
        ("lib/__init__.py", "2", "3", 301),
        ("data/number.txt", "100", "400", 801),
        ("requirements.txt", "numpy==", "numpy==1!", 201),
    ],
    ids=["lib", "data", "pins"],
)
def test_a_shared_input_runs_every_page(book, name, old, new, answer):
    book.edit(name, old, new)
    assert ran(book.make("book")) == ["00_zero", "01_one", "proofs"]
    assert f"got {answer}" in shown(book, "00_zero")


def test_a_file_that_a_page_names_is_an_input(book):
    book.edit("book/01_one.md", '"one"', 'open("mine.txt").read()')
    for text in ("first draft", "second draft"):
        book.write("book/mine.txt", text)
        assert ran(book.make("book")) == ["01_one"] and text in shown(book, "01_one")


@pytest.mark.parametrize(
    "name, old, new, cited",
    [
        ("00_zero.md", "$$\nx", "$$\ny\n$$ (eq-new)\n\n$$\nx", "See Lemma 0.1, (0.2)"),
        ("first.md", "# First", "# First\n\n:::{prf:lemma}\nNew.\n:::", "Lemma 3, (2)"),
        ("first.md", "# First", "# Renamed", "(2) and Renamed"),
        ("references.bib", "Smith", "Smyth", "by Smyth"),
    ],
    ids=["equation", "lemma", "title", "bibliography"],
)
def test_a_new_number_or_title_reaches_the_page_that_cites_it(book, name, old, new, cited):
    book.edit(f"book/{name}", old, new)
    assert ran(book.make("book")) == []
    assert cited in shown(book, "01_one")
    assert cited in download(book, "01_one").replace("*", "")


def test_a_labelled_heading_reaches_the_page_that_cites_it(book):
    book.edit("book/first.md", "# First", "# First\n\n(part)=\n## Old words")
    book.edit("book/01_one.md", "See ", "See {ref}`part`, ")
    book.make("book")
    book.edit("book/first.md", "Old words", "New words")
    book.make("book")
    assert "See New words" in shown(book, "01_one")


def test_a_new_lemma_renumbers_later_pages_and_its_citation_is_listed(book):
    assert "Jones" not in shown(book, "bibliography")
    book.edit("book/first.md", "# First", "# First\n\n:::{prf:lemma}\n{cite:t}`jones`\n:::")
    book.make("book")
    assert "Lemma 3" in shown(book, "second") and "Jones" in shown(book, "bibliography")


@pytest.mark.parametrize(
    "name, old, new, complaint",
    [
        ("book/second.md", "lem-second", "lem-gone", "'lem-second' not found"),
        ("book/01_one.md", 'print("one")', "assert 1 > 2", "AssertionError"),
        ("book/01_one.md", 'print("one")', "import warnings; warnings.warn('hm')", "stderr"),
    ],
    ids=["label", "assertion", "warning"],
)
def test_a_fault_fails_every_build_until_it_is_mended(book, name, old, new, complaint):
    book.edit(name, old, new)
    for _ in range(2):
        assert complaint in book.make("book", fails=True)
    book.edit(name, new, old)
    book.make("book")
    assert "Lemma 2, (2)" in shown(book, "01_one")
