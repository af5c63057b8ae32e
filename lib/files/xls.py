"""The hidden rows and merged cells of an .xls workbook, as Excel 97 and later save it.

Such a file is a small file system (Microsoft's [MS-CFB]), in which the workbook is a stream of
records ([MS-XLS]).
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_BEGIN, _END, _SHEET, _ROW, _MERGED = 0x809, 0x0A, 0x85, 0x208, 0xE5  # kinds of record
_HIDDEN = 0x20  # among a row's flags
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64  # bytes


def is_xls(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\xd0\xcf\x11\xe0"


def hidden_and_merged(path: Path, sheet: str) -> tuple[list[Any], list[Any]]:
    """Return ranges of rows as (top, bottom), and of cells as (top, bottom, left, right)."""
    stream, starts, hidden = _workbook(path.read_bytes()), {}, []
    merged: list[Any] = []
    for kind, data in _records(stream, 0):
        if kind == _SHEET:
            name = data[8:].decode("utf-16-le" if data[7] & 1 else "latin-1")
            starts[name] = _numbers(data[:4])[0]
    for kind, data in _records(stream, starts[sheet]):
        if kind == _ROW and data[12] & _HIDDEN:
            hidden.append(struct.unpack_from("<H", data) * 2)
        elif kind == _MERGED:
            merged += struct.iter_unpack("<4H", data[2:])
    return hidden, merged


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Yield the records of the part that begins here, which may enclose charts."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, at)
        if not (depth := depth + (kind == _BEGIN) - (kind == _END)):
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook(file: bytes) -> bytes:
    size = 1 << struct.unpack_from("<H", file, 30)[0]
    sectors = file[size:]
    n_tables, directory, _, _, small_table, _, more, n_more = _numbers(file[44:76])
    tables = _numbers(file[76:512])
    for _ in range(min(n_more, len(sectors) // size)):
        *listed, more = _numbers(sectors[more * size : (more + 1) * size])
        tables += listed
    tables = tables[: min(n_tables, len(sectors) // size)]
    following = _numbers(b"".join(sectors[i * size : (i + 1) * size] for i in tables))
    entries = list(
        struct.iter_unpack("<64s52xII4x", _chain(sectors, size, following, directory))
    )
    streams = {name.decode("utf-16-le").split("\0")[0].lower(): at for name, *at in entries}
    first, length = streams["workbook"]
    if length >= _SMALL_STREAM:
        return _chain(sectors, size, following, first)
    small_sectors = _chain(sectors, size, following, entries[0][1])
    small_following = _numbers(_chain(sectors, size, following, small_table))
    return _chain(small_sectors, _SMALL_SECTOR, small_following, first)


def _chain(sectors: bytes, size: int, following: list[int], at: int) -> bytes:
    """Join the sectors that follow one another from `at`, until the last or a repeat."""
    parts: dict[int, bytes] = {}
    while at < len(following) and at not in parts:
        parts[at], at = sectors[at * size : (at + 1) * size], following[at]
    return b"".join(parts.values())


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack(f"<{len(data) // 4}I", data))
