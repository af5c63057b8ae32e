"""All that Kluger and Owen's paper needs, and nothing that it does not.

A student should be able to read it in an hour. Start with `design`, then `weights`.
"""
