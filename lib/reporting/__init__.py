"""The checks of a finished study, and the page that shows them.

Start with `report`. It gathers the `columns`, has `findings` run the estimates and the checks,
and has `layout` put them on a page.
"""

from .._lazy import load_on_first_use

load_on_first_use(__name__)
