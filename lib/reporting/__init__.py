"""The checks of a finished study, and the page that shows them.

Start with `report`. It has `findings` run the checks, and `sections` lay them out.
"""
