"""A text file in any encoding, as UTF-8 with one kind of line ending."""

import codecs
import io
import re
from itertools import islice
from pathlib import Path

from charset_normalizer import from_bytes

from ..inputs.messages import warn
from . import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]


def as_utf8(path: Path, encoding: str | None) -> bytes:
    """Return the contents, with a line feed after each line and no empty line at the end."""
    limits.check_text_size(path)
    encoding, copy = encoding or _encoding(path), io.BytesIO()
    gap = unbroken = 0  # line feeds held back, and characters in blocks that have none
    try:
        with path.open(encoding=encoding) as file:
            while block := file.read(1 << 18):
                block = block if copy.tell() else block.lstrip("\ufeff")  # or it hides a quote
                if filled := block.rstrip("\n"):
                    copy.write(b"\n" * gap + filled.encode())
                gap = len(block) - len(filled) + (0 if filled else gap)
                if unbroken := 0 if "\n" in block else unbroken + len(block):
                    limits.check_lines(path, unbroken)
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Try encoding='cp1252'.") from None
    except UnicodeError as error:
        raise ValueError(
            f"{path.name} is not valid {encoding} ({error}). Name its encoding with encoding=."
        ) from None
    copy.write(b"\n")
    if b"\0" in (data := copy.getvalue()):
        raise ValueError(
            f"{path.name} holds NUL bytes, so it is damaged, or is a binary file of a kind "
            "that read_table does not know. Export the table as CSV from the program that "
            "made it. If it is text, name its encoding with encoding=."
        )
    return data


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
        for mark, name in _MARKS.items():
            if head.startswith(mark):
                return name
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) > len(head) / 8:  # the empty halves of UTF-16 digits
            return "utf-16-be" if even > odd else "utf-16-le"
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block := file.read(1 << 20):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            # Any one-byte encoding lets a binary file get as far as the check for NUL bytes.
            return "latin-1" if b"\0" in head else _code_page(error.object, path)
    return "utf-8"


def _code_page(block: bytes, path: Path) -> str:
    """Guess from the cells that are not ASCII. Numbers read the same in every code page."""
    cells = (m[0] for m in re.finditer(rb"[^,;\t\r\n]+", block) if not m[0].isascii())
    words = list(dict.fromkeys(islice(cells, 2000)))
    sample = b" ".join(words)
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    best = matches.best()
    guess = "cp1252" if best is None else best.encoding
    # Western text is too short on accents for the detector to tell from its neighbours.
    letters = re.findall(rb"[A-Za-z\x80-\xff]", sample)
    mostly_ascii = sum(not letter.isascii() for letter in letters) < len(letters) / 2
    western = any("cp1252" in m.could_be_from_charset for m in matches)
    if western and (mostly_ascii or len(letters) < 4):
        guess = "cp1252"
    example = words[0].decode(guess, "replace")[:40]
    warn(
        f"{path.name} is not UTF-8, so it was read as {guess}. If text such as {example!r} "
        "looks wrong, name the right code page with encoding=."
    )
    return guess
