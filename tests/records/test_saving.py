import errno
import os
import re
from pathlib import Path

import pytest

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
