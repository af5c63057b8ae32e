"""Where the modules of earlier releases are now. Programs and pickles name the old paths."""

import importlib
import sys

# The folder that they were in, the folder that they are in, and the modules.
_MOVES = [
    ("lib", "inputs", "checks columns messages"),
    ("lib", "paper", "datasets design ik kernels lottery scenarios simulation theory weights"),
    ("lib", "tuning", "bandwidth bins smoothness"),
    ("lib", "analysis", "estimation intervals planning results study variance"),
    ("lib", "figures", "plots sliders style"),
    ("lib", "files", "cells delimited grid reading"),
    ("lib", "records", "writing"),
    ("lib.analysis", "tuning", "bandwidth bias bins effect_bound optimal smoothness"),
    ("lib.analysis", "reporting", "audit findings sensitivity sorting"),
    ("lib.figures", "reporting", "page report sections wording"),
    ("lib.files", "records", "record roster saving writing"),
]


def restore_paths() -> None:
    """Make each old path import, and be an attribute of its old folder."""
    for old, new, names in _MOVES:
        for name in names.split():
            module = importlib.import_module(f"lib.{new}.{name}")
            sys.modules[f"{old}.{name}"] = module
            setattr(sys.modules[old], name, module)
