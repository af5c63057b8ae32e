"""Lines of text as rows of cells, which may be longer than the `csv` module allows.

That module has one limit for the whole process, and the limit is the user's to set. Each
instance of the parser behind it has its own, so we load another.
"""

import importlib.util
from collections.abc import Iterable
from typing import Any

_LONGEST = 10**8  # characters in a cell, so that an unclosed quote cannot fill the memory

_spec = importlib.util.find_spec("_csv")
assert _spec and _spec.loader
_parser = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(_parser)
_parser.field_size_limit(_LONGEST)

SplitError: type[Exception] = _parser.Error


def split(lines: Iterable[str], delimiter: str) -> Any:
    return _parser.reader(lines, delimiter=delimiter, skipinitialspace=True)
