"""The whole book as a PDF: built as one page, and printed by Chromium."""

import io
import sys
from pathlib import Path

from playwright.sync_api import Page
from pypdf import PdfReader

from .browser import MATHS_READY, chromium, require_chromium, serve
from .build import build
from .sources import BUILD, contents

TARGET = BUILD / "tie-breaker-designs.pdf"
_FOOTER = '<div style="width:100%;text-align:center;font-size:9px" class="pageNumber"></div>'
_SCALE = 0.75
_MARGIN_MM = 18
_WIDTH_PX = int((210 - 2 * _MARGIN_MM) / 25.4 * 96 / _SCALE)
_MOST_DRAFTS = 15
# A draft has the book's layout with nothing drawn, which is much quicker to print.
_DRAFT = "body * { visibility: hidden !important; }"


def _script(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _print(page: Page, *, final: bool) -> bytes:
    margin = f"{_MARGIN_MM}mm"
    return page.pdf(
        format="A4",
        scale=_SCALE,
        margin={"top": margin, "bottom": margin, "left": margin, "right": margin},
        print_background=True,
        display_header_footer=final,
        header_template="<span></span>",
        footer_template=_FOOTER,
        outline=final,
        tagged=final,
    )


def target_pages(pdf: bytes) -> dict[str, int]:
    """Return the page of each id that a link leads to."""
    reader = PdfReader(io.BytesIO(pdf))
    return {
        name.lstrip("/"): (reader.get_destination_page_number(place) or 0) + 1
        for name, place in reader.named_destinations.items()
    }


def _print_with_page_numbers(page: Page) -> bytes:
    """Chromium cannot refer to a page number, so print drafts until the numbers settle."""
    renumber = page.evaluate_handle(_script("page_numbers.js"))

    def numbers_change(pdf: bytes | None) -> bool:
        return renumber.evaluate("(write, pages) => write(pages)", pdf and target_pages(pdf))

    numbers_change(None)
    blank = page.add_style_tag(content=_DRAFT)
    for draft in range(1, _MOST_DRAFTS + 1):
        print(f"Printing draft {draft}.", flush=True)
        if not numbers_change(_print(page, final=False)):
            break
    blank.evaluate("style => style.remove()")
    print("Printing the book.", flush=True)
    pdf = _print(page, final=True)
    if numbers_change(pdf):
        sys.exit("The page numbers in the PDF would be wrong.")
    return pdf


def print_site(site: Path) -> bytes:
    # The page's links to images assume that it sits at the root.
    page_text = (site / "book" / "index.html").read_text("utf-8")
    (site / "print.html").write_text(page_text.replace('"../_', '"_'), "utf-8")
    with serve(site) as address, chromium() as browser:
        page = browser.new_page(viewport={"width": _WIDTH_PX, "height": 1000})
        page.emulate_media(media="print", color_scheme="light")
        page.goto(f"{address}/print.html", timeout=0)
        page.evaluate(MATHS_READY)
        page.evaluate(_script("print.js"), [part["caption"] for part in contents()["parts"]])
        return _print_with_page_numbers(page)


def write_pdf() -> None:
    require_chromium()
    site = BUILD / "print" / "singlehtml"
    build("singlehtml", site)
    pdf = print_site(site)
    TARGET.write_bytes(pdf)
    print(f"Wrote {TARGET} ({len(pdf) / 1e6:.1f} MB)")
