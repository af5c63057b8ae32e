"""Holding the lottery: the assignment file, its record, and checking a table against it.

Start with `writing`, then `tickets` for the public draw, then `record`.
"""

from .._lazy import load_on_first_use

load_on_first_use(__name__)
