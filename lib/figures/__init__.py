"""The book's style, the standard plots, and sliders.

Start with `style`, then `plots`.
"""
