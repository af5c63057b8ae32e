"""The whole book as a PDF: built as one page, and printed by Chromium."""

import subprocess
import sys

from .browser import MATHS_READY, NO_CHROMIUM, chromium, find_chromium, serve
from .sources import ROOT

_PREPARE = (ROOT / "book" / "_tools" / "print.js").read_text("utf-8")
_FOOTER = '<div style="width:100%;text-align:center;font-size:9px" class="pageNumber"></div>'


def write_pdf() -> None:
    if find_chromium() is None:
        sys.exit(NO_CHROMIUM)
    build = "build . --all --warningiserror --builder singlehtml --path-output _build/print"
    subprocess.run(["jupyter-book", *build.split()], cwd=ROOT, check=True)
    site = ROOT / "_build" / "print" / "_build" / "singlehtml"
    # The page's links to images assume that it sits at the root.
    page_text = (site / "book" / "index.html").read_text("utf-8")
    (site / "print.html").write_text(page_text.replace('"../_', '"_'), "utf-8")
    target = ROOT / "_build" / "tie-breaker-designs.pdf"
    with serve(site) as address, chromium() as browser:
        page = browser.new_page(viewport={"width": 680, "height": 1000})
        page.emulate_media(media="print", color_scheme="light")
        page.goto(f"{address}/print.html", timeout=120_000)
        page.evaluate(MATHS_READY)
        page.evaluate(_PREPARE)
        margin = dict.fromkeys(["top", "bottom", "left", "right"], "18mm")
        page.pdf(
            path=target,
            format="A4",
            scale=0.75,
            margin=margin,  # type: ignore[arg-type]
            print_background=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template=_FOOTER,
            outline=True,
            tagged=True,
        )

    print(f"Wrote {target} ({target.stat().st_size / 1e6:.1f} MB)")
