"""How large a table may be, and whether there is memory for it."""

import os
import re
import sys
from pathlib import Path

MAX_BYTES = 4 * 10**9
MAX_CELLS = 10**9
MAX_COLUMNS = 200_000

NUMBER = 22  # the bytes that reading a number from a typed file takes
CELL = 40  # the least bytes that a cell takes while it is held as typed
_TEXT_MEMORY = 5  # times its size, that reading a text file may take
_ROW, _COLUMN = 20, 5000  # bytes for each, besides its cells
_ADVICE = "Save a copy with only the rows and columns that the study needs."
# Where each version of Linux's control groups keeps a container's limit, and what counts in it.
_GROUPS = {
    "": ("memory.max", "anon"),
    "memory": ("memory.limit_in_bytes", "total_rss"),
}


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{path.name} holds at least {size / 1e9:,.1f} GB, and the limit is "
            f"{MAX_BYTES / 1e9:g} GB. {_ADVICE}"
        )


def check_table(path: Path, rows: int, columns: int, needed: float = 0) -> None:
    """Refuse a table that has too many cells, or needs more bytes than are free."""
    shape = f"{rows:,} by {columns:,} cells"
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        raise ValueError(
            f"{path.name} spans {shape}, and the limit is {MAX_CELLS:,} cells, in at most "
            f"{MAX_COLUMNS:,} columns. {_ADVICE}"
        )
    check_free(path, needed + _ROW * rows + _COLUMN * columns, f", for its {shape}")


def check_free(path: Path, needed: float, why: str = "") -> None:
    if needed > (free := free_memory()):
        raise _too_large(path, needed, f"{why}, and {free / 1e9:,.1f} GB is free")


def check_text_size(path: Path) -> None:
    """Refuse a text file that is too large for the machine, or for what is free of it."""
    size, memory = path.stat().st_size, _memory()
    if _TEXT_MEMORY * size > memory:
        why = f", and this machine has {memory / 1e9:,.1f} GB"
        raise _too_large(path, _TEXT_MEMORY * size, why)
    check_free(path, size)


def check_lines(path: Path, characters: int) -> None:
    """Refuse lines that are too long to be split into cells."""
    check_free(path, 20 * characters, ", since its lines are so long")


def exhausted(path: Path) -> ValueError:
    return ValueError(f"Reading {path.name} takes more memory than is free. {_ADVICE}")


def free_memory() -> float:
    """Return the least room left on the machine, in the container and for this process."""
    if sys.platform != "linux":
        return _memory()
    import resource

    spare = _figure("/proc/meminfo", "MemAvailable") + _figure("/proc/meminfo", "SwapFree")
    rooms = [1024 * spare or _memory()]
    for cap, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(cap)[0]) != resource.RLIM_INFINITY:
            rooms.append(limit - 1024 * _figure("/proc/self/status", used))
    for kind, group in re.findall(r"^\d+:(memory|):/(.*)", _text("/proc/self/cgroup"), re.M):
        name, used = _GROUPS[kind]
        for parent in (Path(group), *Path(group).parents):
            folder = Path("/sys/fs/cgroup", kind, parent)
            if limit := _figure(folder / name):
                rooms.append(limit - _figure(folder / "memory.stat", used))
    return max(min(rooms), 0)


def _memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows does not say
        return float("inf")


def _text(file: str | Path) -> str:
    try:
        return Path(file).read_text(errors="replace")
    except OSError:
        return ""


def _figure(file: str | Path, name: str = "") -> int:
    """Return the number after `name` in one of the system's files, or 0 if there is none."""
    line = re.search(rf"^{name}[:\s]*(\d+)", _text(file), re.M)
    return int(line[1]) if line else 0


def _too_large(path: Path, needed: float, why: str) -> ValueError:
    return ValueError(
        f"Reading {path.name} takes about {needed / 1e9:,.1f} GB of memory{why}. {_ADVICE}"
    )
