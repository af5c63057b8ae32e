"""The built site, in a browser. `make book` must have run first."""

import re

import pytest
from _tools.browser import MATHS_READY
from _tools.sources import code_cells, pages

import lib

SLIDERS = {
    page.stem: count
    for page in pages()
    if (count := len(re.findall(r"\bslider\(", "\n".join(code_cells(page)))))
}


@pytest.mark.parametrize("name", SLIDERS)
def test_slider_moves_by_keyboard_and_prints(visit, name):
    page = visit(f"book/{name}.html")
    slider = page.locator(".slider").first
    drawing, readout = slider.locator("svg"), slider.locator(".readout")
    states = []
    for key in ("Home", "ArrowRight", "End"):
        slider.get_by_role("slider").press(key)
        states.append((drawing.screenshot(), readout.inner_text()))
    assert all(len(set(values)) == 3 for values in zip(*states, strict=True))
    page.emulate_media(media="print")
    assert drawing.is_visible() and not slider.locator("input").is_visible()


def test_slider_says_that_it_can_be_dragged_on_screen_only(visit):
    page = visit(f"book/{min(SLIDERS)}.html")
    hint = page.locator(".slider").first.get_by_text("drag")
    assert hint.is_visible()
    page.emulate_media(media="print")
    assert not hint.is_visible()


def test_api_gives_each_attribute_its_own_entry(visit):
    entries = visit("book/api.html").locator(".field-list li").all_inner_texts()
    assert any(entry.startswith("treated (str) – The name") for entry in entries)
    assert [entry for entry in entries if re.match(r"\w+ \(\w+,", entry)] == []


def test_api_lists_every_name_and_links_it_to_the_others_and_to_the_book(visit):
    page = visit("book/api.html")
    listed = page.locator("article > section > ul a").evaluate_all(
        "all => all.map(a => a.hash)"
    )
    assert {f"#lib.{name}" for name in lib.__all__} <= set(listed)
    for name in lib.__all__:
        part = "toolkit" if name in " ".join(lib._TOOLKIT.values()).split() else "core"
        assert page.locator(f'#the-{part} dt[id="lib.{name}"]').count() == 1, name
    entry = page.locator('dt[id="lib.estimate"] + dd')
    for target in ("#lib.Estimate", "#lib.Kernel", "_intervals.html", "bibliography.html"):
        assert entry.locator(f'a[href*="{target}"]').count(), target
    assert not re.findall(r":\w+:|`", page.locator("article").inner_text())


def test_slider_leaves_a_picture_without_scripts(site):
    address, browser = site
    page = browser.new_page(java_script_enabled=False)
    page.goto(f"{address}/book/{min(SLIDERS)}.html")
    assert page.locator(".slider img").first.bounding_box()["height"] > 100
    page.close()


def test_contents_open_on_a_phone(visit):
    page = visit("book/index.html")
    page.locator(".primary-toggle:visible").click()
    page.locator("a.reference:visible", has_text="7. Classroom data").click()
    page.wait_for_url("**/07_classroom.html")
    page.evaluate(MATHS_READY)
    assert page.locator(".solution .cell_input").first.is_visible() is False


@pytest.mark.parametrize(
    "source",
    [page for page in pages() if "{prf:proof}\n:class: dropdown" in page.read_text("utf-8")],
    ids=lambda page: page.stem,
)
def test_folded_proof_opens_by_its_title(visit, source):
    proof = visit(f"book/{source.stem}.html").locator("div.proof.dropdown").first
    assert "toggle-hidden" in proof.get_attribute("class")
    proof.locator(".admonition-title").click()
    assert "toggle-hidden" not in proof.get_attribute("class")


def test_search(visit):
    page = visit("search.html?q=stratified")
    page.wait_for_selector("#search-results a[href*='04_efficiency']")
    assert page.locator("#search-results li").count() > 2
