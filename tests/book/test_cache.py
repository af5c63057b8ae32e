"""The names under which the build's cache knows its files."""

import ntpath
import os
from pathlib import PureWindowsPath

from _tools import cache


class WindowsFile(PureWindowsPath):
    """A file as Windows would name it, on any system."""

    content = b"1"

    def is_file(self):
        return True

    def rglob(self, pattern):
        return []

    def read_bytes(self):
        return self.content


def digest(monkeypatch, root, file):
    with monkeypatch.context() as patch:
        patch.setattr(cache, "ROOT", PureWindowsPath(root))
        patch.setattr(os, "path", ntpath)
        return cache.digest_files([WindowsFile(file)])


def test_a_file_on_another_drive_is_known_by_its_name_and_contents(monkeypatch):
    files = ["C:/study.csv", "D:/study.csv", "E:/study.csv", "//office/share/study.csv"]
    digests = {digest(monkeypatch, "C:/book", file) for file in files}
    monkeypatch.setattr(WindowsFile, "content", b"2")
    digests |= {digest(monkeypatch, "C:/book", file) for file in files}
    assert len(digests) == 2 * len(files)


def test_moving_the_project_keeps_its_digests(monkeypatch):
    here = digest(monkeypatch, "C:/book", "C:/book/data/a.csv")
    assert here == digest(monkeypatch, "D:/work/copy", "D:/work/copy/data/a.csv")
