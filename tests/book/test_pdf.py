"""The printed book, judged by its own text and pictures. `make pdf` must have run first."""

import re
import unicodedata
from collections import defaultdict

import numpy as np
import pypdfium2
import pytest
from _tools.browser import NO_CHROMIUM, find_chromium
from _tools.names import ROLE, targets
from _tools.pdf import TARGET
from _tools.sources import contents, pages, title_of
from pypdf import PdfReader

from .conftest import require

NUMBER = r"(?:\d+|[A-Z])\.\d+"
KINDS = "Theorem|Lemma|Proposition|Corollary|Assumption|Definition|Exercise|Fig\\."
PAGE = r"(?:\s\(|,\s)p\.\s(\d+)\)"
REFERENCE = rf"((?:{KINDS})\s{NUMBER}|\({NUMBER}\))(?:\s\([\w\s]+\))?{PAGE}"
SCREEN_ONLY = r"\b(?:sliders?|(?:un)?fold(?:ed|s)|unfold\w*|click\w*|drag|hover\w*|scroll\w*)\b"


def squeezed(text):
    """Drop the spaces, and the marks that differ between Markdown and type.

    PDFium gives a hyphen at the end of a line as the character 2.
    """
    return re.sub(r"[\s'’`*\x02-]", "", unicodedata.normalize("NFKC", text))


def title(page):
    number, words = pages()[page], title_of(page)
    return squeezed(words if number is None else f"{number}. {words}")


def openings(text):
    """Return the first line and the first two, since a title may take either."""
    text = re.sub(r"\[\d+\]\n", "", text)  # the bibliography's labels are drawn first
    return [squeezed("".join(text.split("\n")[:count])) for count in (1, 2)]


@pytest.fixture(scope="module")
def pdf():
    require(not TARGET.exists() and "The PDF is not built: run `make pdf`.")
    return pypdfium2.PdfDocument(TARGET)


@pytest.fixture(scope="module")
def sheets(pdf):
    """The text of each page by its number, without the footer."""
    return {
        number: sheet.get_textpage().get_text_bounded(bottom=45).replace("\r", "")
        for number, sheet in enumerate(pdf, 1)
    }


@pytest.fixture(scope="module")
def spans(sheets):
    """The pages that each source after the first takes up, found from its title."""
    starts, sources = [1], list(pages())[1:]
    for source in sources:
        later = range(starts[-1] + 1, len(sheets) + 1)
        starts.append(next(n for n in later if title(source) in openings(sheets[n])))
    return dict(
        zip(sources, map(range, starts[1:], [*starts[2:], len(sheets) + 1]), strict=True)
    )


@pytest.fixture(scope="module")
def ink(pdf):
    """Where each page is darker than any background, point by point, above the footer."""
    return {
        number: sheet.render(grayscale=True).to_numpy().squeeze()[:-45] < 200
        for number, sheet in enumerate(pdf, 1)
    }


def test_contents_give_the_parts_and_the_page_that_each_chapter_starts_on(sheets, spans):
    listed = squeezed("".join(sheets[number] for number in range(1, 5)))
    for source, span in spans.items():
        assert f"{title(source)}{span.start}" in listed
    for part in contents()["parts"]:
        first = next(p for p in spans if p.match(f"{part['chapters'][0]['file']}.md"))
        assert squeezed(part["caption"].upper()) + title(first) in listed


def test_the_introduction_has_a_heading(sheets):
    assert any("Introduction\nA scholarship" in sheets[number] for number in range(2, 6))


def test_no_page_is_blank(sheets):
    assert [number for number, text in sheets.items() if not text.strip()] == []


def test_only_the_end_of_a_chapter_leaves_half_a_page_empty(ink, spans):
    front = min(span.start for span in spans.values())
    ends = {span[-1] for span in spans.values()}
    inner = [number for number in ink if number >= front and number not in ends]
    assert [n for n in inner if not ink[n][len(ink[n]) // 2 :].any()] == []


def test_nothing_runs_into_the_margin(ink):
    """Chromium cuts a page off at its margin, so a wide thing leaves ink on that edge."""
    edge = round((210 - 18) / 25.4 * 72) - 1
    assert [number for number, dark in ink.items() if dark[:, edge:].any()] == []


def test_no_heading_ends_a_page(pdf, ink, spans):
    box = rf"(Solution to )?({KINDS}) {NUMBER}( \([^.]*\))?({PAGE})?|Proof|Note"
    box += "|Parameters:|Returns:|In the book:|Source:|Example"
    for source, span in spans.items():
        headings = re.findall(
            r"^(?:##+|:::\{admonition\}) (.*)", source.read_text("utf-8"), re.M
        )
        for number in span:
            sheet = pdf[number - 1]
            written = ink[number].sum(axis=1) > 8  # more than the bars beside a box
            foot = sheet.get_height() - np.flatnonzero(written)[-1]
            last = sheet.get_textpage().get_text_bounded(bottom=45, top=foot + 8).strip()
            assert squeezed(last) not in map(squeezed, headings), number
            assert not re.fullmatch(box, last), number


def holds(text, name):
    """Whether a page has the heading, caption or equation of this name."""
    text = re.sub(REFERENCE, "", text)
    form = r"(^|\s){}$" if name.startswith("(") else r"^{}(\s|$)"
    return re.search(form.format(re.escape(name)), text, re.M)


def test_numbered_references_give_the_right_page(sheets):
    found = [
        (here, " ".join(name.split()), int(there))
        for here, text in sheets.items()
        for name, there in re.findall(REFERENCE, text)
    ]
    assert len(found) > 200
    assert [f for f in found if f[0] == f[2] or not holds(sheets[f[2]], f[1])] == []


def test_references_to_chapters_give_the_right_page(sheets, spans):
    """Such a reference leads to the chapter's start, or to the section that its link names."""
    right = {(str(pages()[source]), span.start) for source, span in spans.items()}
    prose = "".join(source.read_text("utf-8") for source in pages())
    for name, label in re.findall(r"\[(?:Chapter|Appendix)\s(\w+)\]\(#([\w-]+)\)", prose):
        heading, source = targets()[label]
        right |= {
            (name, number)
            for number in spans[source]
            if squeezed(heading) in map(squeezed, sheets[number].split("\n"))
        }
    found = re.findall(rf"(?:Chapter|Appendix)\s(\w+)(?:’s)?{PAGE}", "\n".join(sheets.values()))
    assert len(found) > 50
    assert {(name, int(there)) for name, there in found} - right == set()


def test_every_reference_to_another_page_has_its_number(sheets, spans):
    """Follow the links. Those to sections have no fixed words to be known by in the text."""
    reader, checked = PdfReader(TARGET), 0
    places = reader.named_destinations
    for here in range(min(span.start for span in spans.values()), len(sheets) + 1):
        links = [note.get_object() for note in reader.pages[here - 1].annotations or []]
        for name in {link["/Dest"] for link in links if "/Dest" in link}:
            if (
                name.startswith("/print-heading-")
                or name[1:].removeprefix("equation-") in targets()
            ):
                there = reader.get_destination_page_number(places[name]) + 1
                nearby = sheets[here] + sheets.get(here + 1, "")[:100]
                assert there == here or str(there) in re.findall(PAGE, nearby), (here, name)
                checked += 1
    assert checked > 300


def test_index_gives_each_page_that_mentions_a_subject_once(sheets, spans):
    mentions = defaultdict(list)
    for source, span in spans.items():
        for role, text in ROLE.findall(source.read_text("utf-8")):
            if role == "index" or (role == "term" and pages()[source] is not None):
                words, _, subject = " ".join(text.split()).removesuffix(">").partition(" <")
                mentions[(subject or words).lower()].append((words.split(), span))
    by_name = {source.stem: span for source, span in spans.items()}
    index = "\n".join(sheets[number] for number in by_name["subject_index"])
    assert len(mentions) > 20
    for subject, uses in mentions.items():
        name = r"\s*".join(map(re.escape, subject.split("; ")[-1].replace("'", "’").split()))
        lines = re.findall(rf"^{name}((?:,\s+\d+)+)$", index, re.M | re.I)
        assert lines, subject
        listed = [[int(number) for number in re.findall(r"\d+", line)] for line in lines]
        assert any(is_right(numbers, subject, uses, sheets, by_name) for numbers in listed), (
            subject
        )


def starts_on(sheets, number, words):
    """Whether a page has the words, or the first of them with the rest overleaf."""
    here, overleaf = squeezed(sheets[number]), squeezed(sheets[number + 1])
    return any(
        squeezed("".join(words[:cut])) in here
        and overleaf.startswith(squeezed("".join(words[cut:])))
        for cut in range(1, len(words) + 1)
    )


def is_right(numbers, subject, uses, sheets, spans):
    """Whether the pages are in order, each has one of the uses, and each use has a page."""
    if numbers[0] in spans["glossary"]:
        terms = map(squeezed, sheets[numbers.pop(0)].lower().split("\n"))
        if squeezed(subject) not in terms:
            return False
    shows = [
        [n in span and starts_on(sheets, n, words) for words, span in uses] for n in numbers
    ]
    in_order = bool(numbers) and numbers == sorted(set(numbers))
    return in_order and np.any(shows, axis=0).all() and np.any(shows, axis=1).all()


def test_no_instruction_needs_a_screen(sheets, spans):
    (reference,) = [
        part for part in contents()["parts"] if part["caption"] == "Library reference"
    ]
    exempt = [
        number
        for source, span in spans.items()
        if any(source.match(f"{chapter['file']}.md") for chapter in reference["chapters"])
        for number in span
    ]
    found = [
        (number, line)
        for number, text in sheets.items()
        for line in text.split("\n")
        if number not in exempt and re.search(SCREEN_ONLY, line, re.I)
    ]
    assert found == []


def test_a_small_book_prints_its_numbers_and_refuses_wrong_ones(small_book):
    require(not find_chromium() and NO_CHROMIUM)
    small_book.make("pdf")
    printed = small_book.root / "_build" / TARGET.name
    text = " ".join(" ".join(p.extract_text() for p in PdfReader(printed).pages).split())
    assert "See Lemma 0.1 (p. 3), (0.1) (p. 3), Lemma 2 (p. 8)" in text
    assert "abel, Niels, 4 arm, 9, 4, 6 M Malawi trial, 4 N Nebraska, 4" in text
    printed.unlink()
    small_book.edit("book/_tools/pdf.py", "range(1, _MOST_DRAFTS + 1)", "range(0)")
    assert "would be wrong" in small_book.make("pdf", fails=True) and not printed.exists()
