"""How to know a file that `write_assignment` wrote, in which nothing has to be guessed."""

import io
import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from .splitting import split

_ADDED = ["probability", "treated", "ticket", "queue"]
_CHANCE = re.compile(r"[01]|0[.,]\d+")


def was_assigned(row: Mapping[Any, Any]) -> bool:
    """Whether a row has both a chance and an arm, as no sum or mean does."""
    chance, arm = str(row.get("probability")), str(row.get("treated"))
    return bool(_CHANCE.fullmatch(chance)) and arm in ("0", "1")


def starts_as_ours(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether a file's first two rows end with the columns of a draw, as they are written."""
    if len(rows) < 2 or len(rows[0]) != len(rows[1]):
        return False
    names, first = list(rows[0]), dict(zip(rows[0], rows[1], strict=True))
    ends = names[-2:] == _ADDED[:2] or names[-4:] == _ADDED
    return ends and was_assigned(first) and "," not in str(first["probability"])


def our_delimiter(data: bytes) -> str | None:
    """Return the delimiter of a text file, if the file is ours."""
    heading = re.search(rb"([,\t])probability\1treated", data[: 1 << 20])
    if heading is None:
        return None
    rows = split(map(bytes.decode, io.BytesIO(data)), delimiter := heading[1].decode())
    return delimiter if starts_as_ours(list(islice(rows, 2))) else None
