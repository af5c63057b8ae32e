"""Sphinx's settings for the slides. Everything that a deck loads is copied beside it."""

from importlib.metadata import distribution

project = "Tie-breaker designs"
language = "en"
exclude_patterns = ["README.md"]
extensions = ["myst_parser", "sphinx_revealjs", "_tools.decks"]
myst_enable_extensions = ["colon_fence", "dollarmath"]
html_copy_source = False
html_permalinks = False

# This build of MathJax is one file, and needs no fonts.
mathjax_path = "tex-svg-full.js"
mathjax3_config = {"tex": {"packages": {"[-]": ["noundefined"]}}}
_mathjax = distribution("sphinx-mathjax-offline").locate_file(
    f"sphinx-mathjax-offline/static/mathjax/{mathjax_path}"
)

revealjs_html_theme = "revealjs-simple"
revealjs_static_path = ["_static", str(_mathjax)]
revealjs_style_theme = "slides.css"
revealjs_js_files = ["slides.js"]
revealjs_script_plugins = [
    {"name": "RevealNotes", "src": "revealjs/plugin/notes/notes.js"}
]
revealjs_script_conf = {
    "width": 1280,
    "height": 720,
    "margin": 0,
    "center": False,
    "hash": True,
    "transition": "none",
    "navigationMode": "linear",
    "controls": False,
    "slideNumber": "c/t",
    "defaultTiming": 60,
    "pdfSeparateFragments": False,
    "pdfMaxPagesPerSlide": 1,
}
