"""Saving files that belong together: all of them, or none."""

import os
import secrets
import shutil
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal


def check_target(path: Path, overwrite: bool) -> Path:
    """Return the file that `path` leads to, through any links, if it may be written."""
    target = Path(os.path.realpath(path))
    try:
        is_folder = target.parent.is_dir()
    except PermissionError:
        raise _unwritable(target.parent) from None
    if not is_folder:
        raise ValueError(f"There is no folder {target.parent}.")
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise _unwritable(target.parent)
    if not target.exists():
        return target
    if not target.is_file():
        raise ValueError(f"{path} is a folder or a device. Name a file.")
    if not overwrite:
        raise _exists(path)
    # A move ignores the file's permissions, and so does os.access for root.
    if not (target.stat().st_mode & stat.S_IWUSR and os.access(target, os.W_OK)):
        raise ValueError(
            f"{path} is read-only, so it was not replaced. Choose another name, or make the "
            "file writable first."
        )
    return target


def save_together(writers: dict[Path, Callable[[Path], object]], overwrite: bool) -> None:
    """Have each writer fill a draft, and only then move the drafts onto their targets.

    The files are saved once the last has moved. If an error or an interrupt comes sooner, the
    moves are undone. That takes a copy of each replaced file but the last, so put the largest
    last.
    """
    moves = [_Move(target) for target in writers]
    try:
        try:
            for move in moves:
                _create(move.draft, move.target)
            for move in moves:
                writers[move.target](move.draft)
                _flush(move.draft, os.O_RDWR)
            for move in moves:
                move.make(overwrite, keep_a_copy=move is not moves[-1])
        finally:
            _tidy(moves)
    finally:
        _tidy(moves)  # in case the tidying itself was interrupted
    for folder in {target.parent for target in writers}:
        with suppress(OSError):  # Windows and some network drives cannot flush a folder
            _flush(folder, os.O_RDONLY)


class _Move:
    """The move of a draft onto its target.

    An interrupt can come between a step and any note that it was taken. So the intention is
    noted first, and the folder is asked how far it went.
    """

    def __init__(self, target: Path) -> None:
        self.target = target
        # Not in a temporary folder, whose access list would follow the file on Windows.
        self.draft = target.with_name(f".draft-{secrets.token_hex(8)}")
        self.backup = target.with_name(f".draft-{secrets.token_hex(8)}")
        self.intention: Literal["create", "replace"] | None = None

    def make(self, overwrite: bool, *, keep_a_copy: bool) -> None:
        if overwrite and self.target.exists():
            _copy_permissions(self.target, self.draft)
            if keep_a_copy:
                _create(self.backup, self.target)
                shutil.copyfile(self.target, self.backup)
                _flush(self.backup, os.O_RDWR)
                _copy_permissions(self.target, self.backup)
            self.intention = "replace"
        else:
            self.intention = "create"
            try:
                self.target.touch(exist_ok=False)  # an empty file holds the name
            except FileExistsError:
                self.intention = None
                raise _exists(self.target) from None
        os.replace(self.draft, self.target)

    def is_made(self) -> bool:
        return self.intention is not None and not self.draft.exists()

    def undo(self) -> None:
        if self.intention == "replace" and self.is_made() and self.backup.exists():
            os.replace(self.backup, self.target)
        created = self.intention == "create" and self.target.exists()
        if created and (self.is_made() or self.target.stat().st_size == 0):
            self.target.unlink()
        self.intention = None


def _tidy(moves: list[_Move]) -> None:
    """Leave all the old files or all the new, and no other. This is safe to repeat."""
    if not moves[-1].is_made():
        for move in moves:
            move.undo()
    for move in moves:
        for spare in filter(os.path.exists, (move.draft, move.backup)):
            spare.unlink()


def _create(draft: Path, target: Path) -> None:
    try:
        draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
    except OSError as error:  # os.access does not know of every obstacle
        raise _unwritable(target.parent, error.strerror) from None


def _flush(path: Path, flags: int) -> None:
    """Wait for the disk, or a power cut after the move could leave an empty file."""
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _copy_permissions(source: Path, draft: Path) -> None:
    status = source.stat()
    with suppress(AttributeError, OSError):  # no owners on Windows, or not ours to give
        os.chown(draft, -1, status.st_gid)
        os.chown(draft, status.st_uid, -1)
    shutil.copystat(source, draft)  # on Linux this takes the access list too
    os.utime(draft)


def _unwritable(folder: Path, reason: str | None = "Permission denied") -> ValueError:
    return ValueError(f"Cannot write in the folder {folder}: {reason}. Choose another folder.")


def _exists(path: Path) -> ValueError:
    return ValueError(
        f"{path} already exists, and may be the only record of an assignment. Choose "
        "another name, or pass overwrite=True."
    )
