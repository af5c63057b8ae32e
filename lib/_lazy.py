"""Names that are imported when they are first used, as in Scientific Python's SPEC 1."""

import sys
from collections.abc import Mapping
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from ._moved import MOVED


def load_on_first_use(package: str, exports: Mapping[str, str] | None = None) -> None:
    """Give a package a `__getattr__` and a `__dir__`, for its modules and its exports.

    `exports` has the names that each module supplies, with spaces between them. A type checker
    does not see what this adds, and so still refuses a misspelt name.
    """
    folder = sys.modules[package]
    homes = {name: home for home, names in (exports or {}).items() for name in names.split()}

    def modules() -> set[str]:
        paths = (old.rpartition(".") for old in MOVED)
        moved = {name for parent, _, name in paths if parent == package}
        return moved | {module.name for module in iter_modules(folder.__path__)}

    def load(name: str) -> Any:
        if name in homes:
            return getattr(import_module(homes[name], package), name)
        if name in modules():
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    def names() -> list[str]:
        return sorted({*vars(folder), *homes, *modules()})

    vars(folder).update(__getattr__=load, __dir__=names)
