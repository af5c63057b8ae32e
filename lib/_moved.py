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
_RENAMED = {"lib.files.fast": "lib.files.shapes"}


def restore_paths() -> None:
    """Make each old path import, and be an attribute of its old folder."""
    moved = {
        f"{old}.{n}": f"lib.{new}.{n}" for old, new, names in _MOVES for n in names.split()
    }
    for old, new in (moved | _RENAMED).items():
        folder, _, name = old.rpartition(".")
        sys.modules[old] = importlib.import_module(new)
        setattr(sys.modules[folder], name, sys.modules[old])
