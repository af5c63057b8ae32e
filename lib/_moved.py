"""Where the modules of earlier releases are now. Programs and pickles name the old paths."""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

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
MOVED = {
    f"{old}.{name}": f"lib.{new}.{name}" for old, new, names in _MOVES for name in names.split()
} | {"lib.files.fast": "lib.files.shapes"}


class OldPaths(Loader):
    """Python asks this for a module that it cannot find. An old path gets today's module."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """Return a stand-in, which another thread may get before `exec_module` replaces it."""
        stand_in = ModuleType(spec.name)
        vars(stand_in).update(vars(import_module(MOVED[spec.name])), __name__=spec.name)
        return stand_in

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
