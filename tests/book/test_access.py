"""The check by axe-core, with all unfolded. `test_pages` runs it on each page of the book."""

import pandas as pd
import pytest
from axe_playwright_python.base import AXE_SCRIPT

from lib import SCENARIOS, Design, report

from .conftest import unfold

# On a phone things scroll, and on a wide screen the sidebars show.
VIEWS = [("light", 390), ("dark", 1280)]

# Contrast is slow to measure, and a page has thousands of tokens of code, cells and links.
# So of those that are drawn alike on the same backgrounds, the first three stand for all.
AXE = """async () => {
  const look = element => {
    const { backgroundColor, opacity, filter } = getComputedStyle(element);
    const own = `${backgroundColor} ${opacity} ${filter};`;
    const behind = element.parentElement ? look(element.parentElement) : "";
    return own === "rgba(0, 0, 0, 0) 1 none;" ? behind : own + behind;
  };
  const seen = {};
  for (const element of document.querySelectorAll("body :is(span, td, th, a, p, em, strong)")) {
    const { color, fontSize, fontWeight } = getComputedStyle(element);
    const key = [element.tagName, color, fontSize, fontWeight, look(element)].join();
    element.toggleAttribute("data-alike", seen[key] >= 3);
    const worded = [...element.childNodes].some(node => /\\w\\w/.test(node.nodeValue ?? ""));
    if (worded && element.checkVisibility()) seen[key] = (seen[key] ?? 0) + 1;
  }
  axe.configure({ rules: [{ id: "color-contrast", selector: ":not([data-alike])" }] });
  // To preload, axe would look for the theme's imported style sheet in the wrong folder.
  const { violations } = await axe.run({ resultTypes: ["violations"], preload: false });
  return violations
    .filter(fault => ["serious", "critical"].includes(fault.impact))
    .flatMap(fault => fault.nodes.map(n => [fault.id, n.html.slice(0, 200), n.failureSummary]));
}"""


def faults(page, views=VIEWS):
    """Return the rule, markup and advice for each serious or critical fault."""
    page.evaluate(AXE_SCRIPT)
    # What is still fading in would be judged too faint.
    page.add_style_tag(content="* { transition: none !important; animation: none !important; }")
    unfold(page)
    found = []
    for scheme, width in views:
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function(
            "scheme => (document.documentElement.dataset.theme ?? scheme) === scheme",
            arg=scheme,
        )
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        found += page.evaluate(AXE)
    return found


def test_the_search_page_has_no_serious_fault(visit):
    page = visit("search.html?q=stratified")
    page.wait_for_selector("#search-results .context")
    assert faults(page) == []


def test_the_sidebars_by_day_and_a_phone_by_night(visit):
    assert faults(visit("book/files.html"), [("light", 1280), ("dark", 390)]) == []


def test_a_saved_report_has_no_serious_fault(site, tmp_path):
    design = Design(threshold=0, radius=0.25)
    x, y, treated = SCENARIOS["sine"].draw(2000, design, rng=0)
    study = pd.DataFrame({"x": x, "y": y, "treated": treated})
    report(study, design, score="x", outcome="y", treated="treated").save(tmp_path / "a.html")
    with site[1].new_page() as page:
        page.goto((tmp_path / "a.html").as_uri())
        assert faults(page, [("light", 280)]) == []


@pytest.mark.parametrize(
    "rule, markup",
    [
        ("image-alt", '<img src="../_static/file.png">'),
        ("label", '<details><summary>More</summary><input type="range"></details>'),
        ("color-contrast", '<p style="color: #ccc">Faint by day</p>'),
        ("color-contrast", '<p style="color: #333">Faint by night</p>'),
        (
            "scrollable-region-focusable",
            f'<div style="overflow: auto; white-space: nowrap">{"<b>Wide</b> " * 15}</div>',
        ),
    ],
    ids=["picture", "folded control", "light", "dark", "scrolling"],
)
def test_a_planted_fault_is_found(visit, rule, markup):
    page = visit("book/subject_index.html")
    page.locator("article").evaluate(
        "(article, markup) => article.innerHTML = '<p>Plain words</p>'.repeat(5) + markup",
        markup,
    )
    assert {fault[0] for fault in faults(page)} == {rule}
