"""Decodes users' text files, however they were saved."""

import codecs
import gzip
import re
import warnings
import zlib
from pathlib import Path

from eikonal3d.base.files import PathLike
from eikonal3d.errors import InputError

MAX_TEXT_BYTES = 500_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BINARY_KINDS = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    b"\x89HDF": "an HDF5 file, where a text file is needed",
    b"%PDF": "a PDF file, where a text file is needed",
}
# What word processors and web pages leave behind. Widths are kept, for the fixed-column formats.
_PLAIN = {
    "\r\r\n": "\n",
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
}


def read_text(path: PathLike, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, with plain line ends, spaces and minus signs.

    Reads UTF-8, UTF-16 and UTF-32, gzipped or not. Anything else is read as Windows-1252, with a warning.
    """
    text = _decode(read_bytes(path, max_bytes), path).rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: binary data in a text file. Is it damaged, or the wrong file?"
        )
    for found, plain in _PLAIN.items():
        text = text.replace(found, plain)
    return text


def read_bytes(path: PathLike, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped, and refused if it is longer than `max_bytes`."""
    too_large = InputError(f"{path}: larger than the limit of {max_bytes / 1e6:,g} MB. Split it.")
    try:
        if Path(path).stat().st_size > max_bytes:
            raise too_large
        with Path(path).open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if packed else file).read(max_bytes + 1)
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file.") from error
    except IsADirectoryError as error:
        raise InputError(f"{path} is a folder. Give the name of a file.") from error
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', None) or error}).") from error
    if len(content) > max_bytes:
        raise too_large
    return content


def _decode(content: bytes, path: PathLike) -> str:
    for signature, kind in _BINARY_KINDS.items():
        if content.startswith(signature):
            raise InputError(f"{path}: this is {kind}.")
    encoding = _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(f"{path}, line {line}: damaged {encoding} text. Save it as UTF-8.") from error
        if b"\0" not in content:
            warnings.warn(
                f"{path}, line {line}: not UTF-8, so read as Windows-1252. If names look odd, save as UTF-8.",
                stacklevel=3,
            )
    # Only the stray bytes, so that UTF-8 with one line pasted in from elsewhere keeps its other names.
    return re.sub("[\udc80-\udcff]+", _as_windows_text, content.decode("utf-8", "surrogateescape"))


def _as_windows_text(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "backslashreplace")


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero in every other byte of unmarked UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None
