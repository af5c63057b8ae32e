import errno
import itertools
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from lib import read_record, read_table
from lib.records import saving

from .test_record import draw


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("mode", [0o444, 0o400, 0o464])
@pytest.mark.parametrize("name", ["a.csv", "a.json"])
def test_a_read_only_file_is_not_replaced(tmp_path, name, mode):
    draw(tmp_path)
    before = contents(tmp_path)
    (tmp_path / name).chmod(mode)
    with pytest.raises(ValueError, match=f"{name} is read-only"):
        draw(tmp_path, rng=2, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("obstacle", ["access", "is_dir", "touch"])
def test_an_unwritable_folder_is_named(tmp_path, monkeypatch, obstacle):
    def refuse(*args, **options):
        raise PermissionError(errno.EACCES, "Permission denied")

    # Imitated, since no permission stops root.
    with monkeypatch.context() as patch:
        if obstacle == "access":
            patch.setattr(os, "access", lambda path, mode: False)
        else:
            patch.setattr(Path, obstacle, refuse)
        with pytest.raises(ValueError, match=re.escape(f"folder {tmp_path}: Permission")):
            draw(tmp_path)
    assert contents(tmp_path) == {}


@pytest.mark.skipif(os.name != "posix", reason="needs to flush a folder")
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_whole_files_reach_the_disk_before_any_move(tmp_path, monkeypatch, name):
    def state(file):
        status = os.stat(file)
        return status.st_ino, status.st_size

    def replace(source, target, real=os.replace):
        events.append("move")
        real(source, target)

    events = []
    draw(tmp_path, name=name)
    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append(state(descriptor)))
    monkeypatch.setattr(os, "replace", replace)
    draw(tmp_path, name=name, overwrite=True)
    assert set(map(state, tmp_path.iterdir())) <= set(events[: events.index("move")])
    assert events[-2:] == ["move", state(tmp_path)]


def test_a_failed_flush_leaves_the_old_files(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    draw(tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        draw(tmp_path, rng=2, overwrite=True)
    assert contents(tmp_path) == before


def interrupted(step, call):
    """Interrupt `call` at that call, line or return in `saving`. Say whether it got so far."""
    steps = itertools.count()

    def trace(frame, event, argument):
        if frame.f_code.co_filename != saving.__file__:
            return None
        if event != "exception" and next(steps) == step:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


@pytest.mark.parametrize("locked", [False, True], ids=["free", "open in a spreadsheet"])
@pytest.mark.parametrize("existing", [[], ["a.json"], ["a.csv"], ["a.json", "a.csv"]], ids=str)
def test_an_interrupt_at_any_step_leaves_one_pair(tmp_path, monkeypatch, existing, locked):
    """With a locked file, the interrupt also comes at each step of undoing the first move."""
    old, new = dict.fromkeys(existing, b"old"), {"a.json": b"new", "a.csv": b"new"}
    writers = {tmp_path / name: lambda draft: draft.write_bytes(b"new") for name in new}

    def replace(source, target, real=os.replace):
        if locked and target.name == "a.csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        real(source, target)

    def save():
        with suppress(PermissionError):
            saving.save_together(writers, overwrite=bool(existing))

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    found = []
    for step in itertools.count():
        for path in tmp_path.iterdir():
            path.unlink()
        for name, content in old.items():
            (tmp_path / name).write_bytes(content)
        stopped = interrupted(step, save)
        found.append(contents(tmp_path))
        if not stopped:
            break
    assert len(found) > 80
    assert [pair for pair, _ in itertools.groupby(found)] == ([old] if locked else [old, new])


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(("moves", "seed"), [(1, 1), (2, 2)])
def test_an_interrupted_draw_agrees_with_its_record(tmp_path, monkeypatch, moves, seed, name):
    made = itertools.count(1)

    def replace(source, target, real=os.replace):
        real(source, target)
        if next(made) == moves:
            raise KeyboardInterrupt

    draw(tmp_path, name=name, rng=1)
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(KeyboardInterrupt):
        draw(tmp_path, name=name, rng=2, overwrite=True)
    record = read_record(tmp_path / "a.json")
    record.verify(read_table(tmp_path / name))
    assert record.seed == seed and set(contents(tmp_path)) == {name, "a.json"}
