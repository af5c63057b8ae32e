"""The decks: their sources, what they take from the book, and how they look in a browser."""

import re
from pathlib import Path

import pytest
from _tools import results
from _tools.browser import MATHS_READY
from _tools.names import ROLE
from _tools.slides import SOURCE, TARGET, decks
from _tools.sources import BOOK, ROOT, pages
from pypdf import PdfReader

from .conftest import SITE

FAULTS = Path(__file__).with_name("slide_faults.js").read_text("utf-8")
DECKS = pytest.mark.parametrize("deck", decks())
MATHS_OR_CODE = r"(?s)```.*?```|\$\$.*?\$\$|\$.*?\$|`.*?`"


def source(deck):
    return (SOURCE / f"{deck}.md").read_text("utf-8")


def phrases(text, length=12):
    words = re.findall(r"[a-z']+", re.sub(MATHS_OR_CODE, " ", text).lower())
    return {" ".join(words[i : i + length]) for i in range(len(words) - length + 1)}


@pytest.fixture
def present(site):
    """Open a deck from its file with no network, and fail if it asks for anything else."""
    problems = []
    with site[1].new_context(viewport={"width": 1280, "height": 720}, offline=True) as context:

        def open_deck(deck):
            page = context.new_page()
            page.on("pageerror", lambda error: problems.append(str(error)))
            page.on("requestfailed", lambda request: problems.append(request.url))
            page.goto((TARGET / f"{deck}.html").as_uri())
            page.evaluate(MATHS_READY)
            page.wait_for_function("Reveal.isReady()")
            return page

        yield open_deck
    assert problems == []


def test_the_guide_links_to_a_deck_for_each_week_and_the_lecture():
    linked = re.findall(r"slides/(\w+)\.html", (BOOK / "teaching.md").read_text("utf-8"))
    assert decks() == ["lecture", *(f"week{n}" for n in range(1, 8))]
    assert set(linked) == {"index", *decks()}


@DECKS
def test_each_meeting_is_timed_and_asks_the_room(deck):
    meetings = source(deck).split("\n## Second meeting")
    assert len(meetings) == (1 if deck == "lecture" else 2)
    assert ":::{steps}" in source(deck)
    for meeting in meetings:
        minutes = [re.findall(r":::\{notes\} (\d+)\n\S", s) for s in meeting.split("\n## ")]
        assert all(len(found) == 1 for found in minutes)
        assert sum(int(found[0]) for found in minutes) == 75
        assert ":::ask" in meeting


@DECKS
def test_no_decimal_is_typed_and_no_sentence_is_pasted(deck):
    assert re.findall(r"\d\.\d+", re.sub(MATHS_OR_CODE, "", source(deck))) == []
    ours = phrases(source(deck))
    for page in pages():
        assert ours & phrases(page.read_text("utf-8")) == set(), page.name


@DECKS
def test_nothing_comes_from_a_page_that_readers_rerun_on_their_own_data(deck):
    names = re.findall(r"\{show\} (\S+)", source(deck))
    roles = ROLE.findall(source(deck))
    names += [address.split()[0] for role, address in roles if role == "number"]
    homes = {results.cell_named(name).page.stem for name in names}
    assert homes and not any(re.search("guide|your_own_data", home) for home in homes)


@pytest.mark.parametrize("deck", ["index", *decks()])
def test_every_slide_fits_and_its_mathematics_renders(present, deck):
    page = present(deck)
    page.evaluate("Reveal.configure({fragments: false})")
    found = {}
    for number in range(page.evaluate("Reveal.getTotalSlides()")):
        page.evaluate("number => Reveal.slide(number)", number)
        if faults := page.evaluate(FAULTS):
            found[number + 1] = faults
    assert found == {} and page.evaluate("Reveal.isLastSlide()")

    for path, anchor in page.locator(".slides a").evaluate_all(
        "all => all.map(a => [a.getAttribute('href').split('#')[0], a.hash.slice(1)])"
    ):
        target = (TARGET / path).read_text("utf-8")
        assert not anchor or f'id="{anchor}"' in target, (path, anchor)


@pytest.mark.parametrize(
    "fault, markup",
    [
        ("overflow", "<p>Line</p>" * 12),
        ("overflow", f"<pre>{'wide ' * 30}</pre>"),
        ("overflow", f'<div class="math">\\[{"x + " * 40}x\\]</div>'),
        ("unrendered mathematics", r'<span class="math">\(\nosuchmacro\)</span>'),
        ("unrendered mathematics", r'<span class="math">\(\frac{1}\)</span>'),
        ("unrendered mathematics", '<aside class="notes">$x^2</aside>'),
    ],
    ids=["long", "code", "formula", "macro", "syntax", "dollar"],
)
def test_a_planted_fault_is_found(present, fault, markup):
    page = present("lecture")
    plant = (
        "html => {Reveal.getCurrentSlide().innerHTML = html; return MathJax.typesetPromise()}"
    )
    page.evaluate(plant, markup)
    assert page.evaluate(FAULTS) == [fault]


def test_a_slider_moves_and_then_gives_the_keys_back(present):
    page = present("lecture")
    slider = page.locator(".slider").first
    slider.evaluate("s => Reveal.slide(Reveal.getIndices(s.closest('section')).h)")
    before, slide = slider.locator(".readout").inner_text(), page.evaluate("Reveal.getState()")
    slider.locator("input").click(position={"x": 5, "y": 15})
    assert slider.locator(".readout").inner_text() != before
    page.keyboard.press("ArrowRight")
    assert page.evaluate("Reveal.getState()") != slide


def test_steps_come_one_at_a_time_and_the_question_after_them(present):
    page = present("lecture")
    page.evaluate("Reveal.slide(1)")
    slide = page.locator("section.present:not(.stack)")
    for step in slide.locator(".fragment").all():
        assert not step.is_visible() and not slide.locator(".ask").is_visible()
        page.keyboard.press("Space")
        step.wait_for()
    assert slide.locator(".fragment").count() == 3 and slide.locator(".ask").is_visible()


def test_the_speaker_sees_the_notes(present):
    page = present("lecture")
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    opened.value.locator(".speaker-controls-notes", has_text=re.compile(r"\d+ min")).wait_for()
    assert not page.locator(".notes").first.is_visible()


TABLE = """<table><thead><tr><th></th><th></th><th colspan="2">boxcar</th></tr>
<tr><th></th><th></th><th>low</th><th>high</th></tr></thead><tbody>
<tr><th rowspan="2">RDD</th><th>1</th><td>-0.50</td><td>1.25</td></tr>
<tr><th>2</th><td>3</td><td>4%</td></tr></tbody></table>"""


@pytest.mark.parametrize(
    "keys, expected",
    [
        ("RDD | 1 | low", "−0.50"),
        ("2 | RDD | boxcar | high", "4%"),
        ("takes # times", "2.79"),
        ("# subjects", "1,234"),
        ("fell to #", "−0.5"),
        ("takes ... times #", "1,234"),
        ("RDD | low", None),
        ("TBD | low", None),
        ("needs # times", None),
        ("#", None),
    ],
)
def test_a_number_is_found_once_or_refused(monkeypatch, keys, expected):
    words = "It takes\n**2.79** times 1,234 subjects, and fell to -0.5."
    outputs = [{"data": {"text/html": TABLE}}, {"data": {"text/markdown": words}}]
    monkeypatch.setattr(results, "result", lambda name: results.Result(ROOT, "", outputs))
    if expected:
        assert results.number(f"cell | {keys}") == expected
    else:
        with pytest.raises(LookupError, match="Expected one number"):
            results.number(f"cell | {keys}")


def test_slides_follow_the_book_print_and_fail_when_a_name_is_gone(site, small_book):
    for name in ("conf.py", "index.md", "_static/slides.css", "_static/slides.js"):
        small_book.write(f"book/slides/{name}", (SOURCE / name).read_text("utf-8"))
    small_book.edit("book/00_zero.md", "ipython3\nfrom", "ipython3\n:name: total\n\nfrom")
    small_book.write(
        "book/slides/talk.md",
        "# Talk\n\nWe have {number}`total | got #`, by {book}`lem-zero`.\n\n"
        "## Steps\n\n:::{steps}\nFirst $x$.\n\nSecond.\n:::\n\n:::{notes} 2\nUnsaid.\n:::\n\n"
        "## Picture\n\n:::{show} fig-proofs\n:::\n",
    )
    small_book.make("book")
    assert "We have 201" in small_book.read("_build/html/slides/talk.html")

    talk = small_book.root / "_build/html/slides/talk.html"
    for file, old, new, rebuilds in [
        ("book/00_zero.md", "Try.", "Try it.", False),
        ("book/00_zero.md", "# Zero", "# Nought", True),
        ("book/proofs.md", "  figure:", "  image: {alt: Dots}\n  figure:", True),
        ("book/slides/talk.md", "First", "Firstly", True),
    ]:
        before = talk.stat().st_mtime_ns
        small_book.edit(file, old, new)
        small_book.make("slides")
        assert (talk.stat().st_mtime_ns != before) == rebuilds, new

    small_book.edit("lib/__init__.py", "2", "3")
    small_book.make("slides-pdf")
    sheets = PdfReader(small_book.root / "_build/slides/talk.pdf").pages
    first, steps, _ = (" ".join(sheet.extract_text().split()) for sheet in sheets)
    assert "We have 301" in first and "Lemma 0.1" in first and sheets[2].images
    assert "Second" in steps and "Unsaid" not in steps

    small_book.edit("book/00_zero.md", ":name: total", ":name: sum")
    small_book.edit("book/00_zero.md", "lem-zero", "lem-nought")
    small_book.edit("book/proofs.md", "fig-proofs", "fig-other")
    said = small_book.make("slides", fails=True)
    assert all(f"'{name}'" in said for name in ("total", "lem-zero", "fig-proofs"))
    assert not (small_book.root / "_build/html/slides").exists()


def test_no_problem_set_is_in_the_site_or_the_pdf():
    sets = "".join(path.read_text("utf-8") for path in BOOK.glob("problems/week*.md"))
    answers = phrases(" ".join(re.findall(r"(?ms)^#### .*?(?=^###? |\Z)", sets)), 16)
    assert len(answers) > 1000
    published = [*pages(), *SOURCE.glob("*.md")]
    assert [p.name for p in published if answers & phrases(p.read_text("utf-8"), 16)] == []
    for folder in (SITE, ROOT / "_build/print"):
        for path in folder.rglob("*"):
            if path.suffix in (".html", ".md", ".ipynb", ".js", ".py", ".txt"):
                assert not re.search(b"# SOLUTION|Typical mistake|def mark_", path.read_bytes())
