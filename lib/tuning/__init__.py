"""Choosing the weights: a bandwidth or the optimal ones, and the bounds that they rest on.

It works on a summary of each arm, never on a study. Start with `bias`, then `bandwidth`.
"""

from .._lazy import load_on_first_use

load_on_first_use(__name__)
