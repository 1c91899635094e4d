"""Hands text to ObsPy, and turns whatever it raises into one message."""

import importlib.util
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from eikonal3d.base.files import PathLike
from eikonal3d.base.text import read_bytes
from eikonal3d.errors import InputError, import_extra

_OPENING_LENGTH = 50_000


def read_xml(function: str, kind: str, text: str, path: PathLike) -> Any:
    """What `obspy.function` makes of `text`, which is of this `kind` of XML."""
    if "<!ENTITY" in text:
        raise InputError(f"{path}: it defines XML entities, which {kind} never does.")
    read = getattr(import_extra("obspy", "obspy"), function)
    # The text is decoded already, so the encoding that it declares no longer holds.
    content = re.sub(r"<\?xml[^>]*>", "", text, count=1).encode()
    try:
        with warnings.catch_warnings():
            # ObsPy leaves out an event of a type that it does not know, with only this warning.
            warnings.filterwarnings("error", message=".*event will be ignored")
            # Its name for SeisComP's format differs between releases, so it is left to find that.
            return read(io.BytesIO(content.lstrip()), format=None if " " in kind else kind.upper())
    except Exception as error:  # ObsPy raises many kinds, plain Exception among them.
        raise InputError(f"{path}: cannot be read as {kind} ({_syntax_fault(content) or error}).") from error


def read_seed(path: PathLike) -> Any:
    """The inventory in a dataless SEED volume, whose fields are counted in bytes."""
    read, content = import_extra("obspy", "obspy").read_inventory, read_bytes(path)
    try:
        return read(io.BytesIO(content), format="SEED")
    except Exception as error:
        raise InputError(f"{path}: cannot be read as dataless SEED ({error}).") from error


def knows_events(text: str) -> bool:
    """Whether ObsPy is installed, and takes the opening of `text` for one of its event formats."""
    if importlib.util.find_spec("obspy") is None or text.lstrip()[:1] == "<":
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            return len(_from_file(text[:_OPENING_LENGTH])) > 0
    except Exception as error:
        # Any other failure of a longer text may come of cutting it short.
        return len(text) > _OPENING_LENGTH and "Unknown format" not in str(error)


def read_events(text: str, path: PathLike, kind: str = "a bulletin") -> Any:
    """The catalogue in a text of any format that ObsPy detects."""
    import_extra("obspy", "obspy")
    try:
        return _from_file(text)
    except Exception as error:
        cause = "its layout is not the standard one" if "Unknown format" in str(error) else error
        raise InputError(
            f"{path}: ObsPy cannot read it as {kind} ({cause}). Convert it to QuakeML."
        ) from error


def _from_file(text: str) -> Any:
    """Some of ObsPy's readers take only a file's name."""
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / "events").write_text(text, encoding="utf-8")
        return import_extra("obspy", "obspy").read_events(str(copy))


def _syntax_fault(content: bytes) -> str:
    from xml.parsers import expat

    try:
        expat.ParserCreate().Parse(content, True)
    except expat.ExpatError as error:
        return str(error)
    return ""
