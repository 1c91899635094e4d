"""Decodes users' text files, however they were saved."""

import codecs
import gzip
import itertools
import re
import warnings
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from eikonal3d.base.files import PathLike
from eikonal3d.errors import InputError

MAX_TEXT_BYTES = 500_000_000
MAX_LINE_LENGTH = 1_000_000
_BATCH_LENGTH = 100_000
# A long run of blank lines, or of a spreadsheet's empty rows, is passed in one step.
_EMPTY_RUN = re.compile(r"\n[\s,;|]{32,}\n")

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
    b"CDF\x01": "a netCDF file, where a text file is needed",
    b"CDF\x02": "a netCDF file, where a text file is needed",
    b"PAR1\x15": "a Parquet file, where a text file is needed",
    b"BZh9": "packed with bzip2. Unpack it",
    b"\xfd7zXZ": "packed with xz. Unpack it",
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
    return decoded(read_bytes(path, max_bytes), path)


def decoded(content: bytes, path: PathLike) -> str:
    """What `read_text` makes of a file's content."""
    text = _decode(content, path).rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: binary data in a text file. Is it damaged, or the wrong file?"
        )
    for found, plain in _PLAIN.items():
        text = text.replace(found, plain) if found[0] in text else text
    return text


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers. Only a batch of them is in memory at a time."""
    return itertools.chain.from_iterable(
        itertools.compress(enumerate(lines, first), map(str.strip, lines)) for first, lines in _batches(text)
    )


def check_lines(text: str, path: PathLike, most_lines: int) -> None:
    """Refuse a text with more lines than `most_lines`, or with a line of over a million characters."""
    count, has_few = 0, text.count("\n") < most_lines
    for start, end in _stretches(text, () if has_few else _EMPTY_RUN.finditer(text)):
        count += 0 if has_few else text.count("\n", start, end) + 1
        if count > most_lines:
            raise InputError(f"{path}: more than the limit of {most_lines:,} lines. Split it.")
        if end - start > _BATCH_LENGTH + MAX_LINE_LENGTH:
            line = text.count("\n", 0, end) + 1
            raise InputError(
                f"{path}, line {line}: longer than the limit of {MAX_LINE_LENGTH:,} characters. "
                "Is it the right file?"
            )


def _batches(text: str) -> Iterator[tuple[int, list[str]]]:
    number, counted = 1, 0
    for start, end in _stretches(text, _EMPTY_RUN.finditer(text)):
        number, counted = number + text.count("\n", counted, start), start
        yield number, text[start:end].split("\n")


def _stretches(text: str, gaps: Iterable[re.Match[str]]) -> Iterator[tuple[int, int]]:
    """The starts and ends of runs of whole lines, between the `gaps`."""
    start = 0
    for stop, resume in itertools.chain(map(re.Match.span, gaps), [(len(text), 0)]):
        while start < stop:
            end = text.find("\n", start + _BATCH_LENGTH, stop)
            end = stop if end < 0 else end
            yield start, end
            start = end + 1
        start = resume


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
