"""The book's style, the standard plots, and sliders.

`style`, `window` and `sliders` belong to the core. `plots` draws the results of an analysis,
and so is loaded with the toolkit.
"""

from .._lazy import load_on_first_use

load_on_first_use(__name__)
