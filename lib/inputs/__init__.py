"""Checks on arguments and columns, and the wording of errors and warnings.

A value is checked here once, where it enters. Start with `columns`.
"""
