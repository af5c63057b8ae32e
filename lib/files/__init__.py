"""Reading a table from a file, as the reader saved it.

Start with `reading`, which picks a reader by format, then `cells`, which types the columns.
"""

from .._lazy import load_on_first_use

load_on_first_use(__name__)
