"""The checks of a finished study, and the page that shows them.

Start with `report`. It gathers the `columns`, has `findings` run the estimates and the checks,
and has `layout` put them on a page.
"""

from .._lazy import on_first_use

__getattr__, __dir__ = on_first_use(__name__)
