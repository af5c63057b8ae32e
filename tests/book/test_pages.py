"""Every page of the built site, opened once for two tests. `make book` must have run first."""

import re

import nbformat
import pytest
from _tools.names import targets
from _tools.sources import code_cells, executable_pages, pages

from .conftest import SITE, unfold, visiting
from .test_access import faults
from .test_site import SLIDERS

SCROLLING = """all => all
  .filter(code => code.checkVisibility() && code.scrollWidth > code.clientWidth)
  .map(code => code.innerText)"""


@pytest.fixture(scope="module", params=pages(), ids=lambda page: page.stem)
def source(request):
    return request.param


@pytest.fixture(scope="module")
def page(site, source):
    with visiting(site) as visit:
        yield visit(f"book/{source.stem}.html")


def test_page(page, source):
    unfold(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("mjx-merror, .math:not(:has(mjx-container))").count() == 0
    assert page.locator('mjx-container [style*="color: red"]').count() == 0  # an unknown macro
    assert (
        page.locator(".stderr, .traceback, article img:not([alt]), .problematic").count() == 0
    )
    assert page.evaluate(
        "[...document.querySelectorAll('article img')].every(i => i.naturalWidth)"
    )
    outputs = " ".join(page.locator(".cell_output").all_inner_texts())
    assert not re.findall(r"Warning|<\w[\w.]* .*>|np\.\w+\(|\bnan\b|NaN", outputs)
    prose = " ".join(page.locator("article p:not(:has(code))").all_inner_texts())
    assert not re.findall(r"\$|:::|\{\w+\}", prose)

    for link in page.locator("article a.reference.internal").evaluate_all(
        "all => all.map(a => [a.pathname, decodeURIComponent(a.hash.slice(1)), a.innerText])"
    ):
        path, anchor, text = link
        target = (SITE / path.lstrip("/")).read_text("utf-8")
        assert not anchor or f'id="{anchor}"' in target, link
        label = anchor.removeprefix("equation-")
        chapter = re.search(r"(?:Chapter|Appendix) (\w+)", text)
        if chapter and label in targets():  # words of its own, as in "Chapter 9's question"
            assert chapter[1] == str(pages()[targets()[label].page]), link
        elif re.search(r"\d", text) and label in targets():
            shown = re.sub(r" \(.+\)$", "", text.strip())  # without an exercise's title
            assert shown == targets()[label].name, "The notebooks number this differently."

    if source in executable_pages():
        download = page.locator("a.btn-download-notebook-button").evaluate("a => a.href")
        cells = nbformat.reads(page.request.get(download).text(), 4).cells
        prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
        assert prose[0].startswith("# ") and ":::" not in "".join(prose)
        assert set(code_cells(source)) <= {cell.source.strip() for cell in cells}
    assert page.locator(".slider").count() == SLIDERS.get(source.stem, 0)

    numbers = page.locator("article :is(div.proof, div.exercise, figure)[id]").evaluate_all(
        "all => all.map(e => [e.id, e.querySelector('.caption-number')?.textContent.trim()])"
    )
    for label, shown in numbers:
        if label in targets():
            assert shown == targets()[label].name, "The notebooks number this differently."

    page.set_viewport_size({"width": 1280, "height": 800})
    page.locator("details.hide").evaluate_all("all => all.forEach(d => d.open = false)")
    assert page.locator("article .cell_input pre").evaluate_all(SCROLLING) == []


def test_page_has_no_serious_fault(page):
    assert faults(page) == []
