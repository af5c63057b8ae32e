"""Saving files that belong together: all of them, or none."""

import os
import secrets
import shutil
import stat
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path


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

    If a move fails, those before it are undone. That takes a copy of each replaced file
    but the last, so put the largest last.
    """
    with ExitStack() as cleanup, ExitStack() as undo:

        def sibling(target: Path) -> Path:
            # Not in a temporary folder, whose access list would follow the file on Windows.
            draft = target.with_name(f".draft-{secrets.token_hex(8)}")
            try:
                draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            except OSError as error:  # os.access does not know of every obstacle
                raise _unwritable(target.parent, error.strerror) from None
            cleanup.callback(draft.unlink, missing_ok=True)
            return draft

        drafts = {target: sibling(target) for target in writers}
        for target, write in writers.items():
            write(drafts[target])
            _flush(drafts[target], os.O_RDWR)
        for target, draft in drafts.items():
            if not (overwrite and target.exists()):
                try:
                    target.touch(exist_ok=False)
                except FileExistsError:
                    raise _exists(target) from None
                undo.callback(target.unlink)
            else:
                _copy_permissions(target, draft)
                if target != list(drafts)[-1]:
                    backup = shutil.copyfile(target, sibling(target))
                    _flush(backup, os.O_RDWR)
                    _copy_permissions(target, backup)
                    undo.callback(os.replace, backup, target)
            os.replace(draft, target)
        undo.pop_all()
    for folder in {target.parent for target in writers}:
        with suppress(OSError):  # Windows and some network drives cannot flush a folder
            _flush(folder, os.O_RDONLY)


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
