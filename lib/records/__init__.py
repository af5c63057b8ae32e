"""Holding the lottery: the assignment file, its record, and checking a table against it.

Start with `writing`, then `tickets` for the public draw, then `record`.
"""
