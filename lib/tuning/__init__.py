"""Choosing the weights: a bandwidth or the optimal ones, and the bounds that they rest on.

It works on a summary of each arm, never on a study. Start with `bias`, then `bandwidth`.
"""
