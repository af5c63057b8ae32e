"""Names that are imported when they are first used, as in Scientific Python's SPEC 1."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from ._moved import MOVED


def on_first_use(
    package: str, exports: Mapping[str, str] | None = None
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return a package's `__getattr__` and `__dir__`, for its modules and its exports.

    `exports` has the names that each module supplies, with spaces between them.
    """
    folder = sys.modules[package]
    homes = {name: home for home, names in (exports or {}).items() for name in names.split()}

    def modules() -> set[str]:
        paths = (old.rpartition(".") for old in MOVED)
        moved = {name for parent, _, name in paths if parent == package}
        return moved | {module.name for module in iter_modules(folder.__path__)}

    def load(name: str) -> Any:
        if name in homes:
            setattr(folder, name, getattr(import_module(homes[name], package), name))
            return getattr(folder, name)
        if name in modules():
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load, lambda: sorted({*vars(folder), *homes, *modules()})
