"""Hands XML to ObsPy, and turns whatever it raises into one message."""

import io
import re
import warnings
from typing import Any

from eikonal3d.base.files import PathLike
from eikonal3d.errors import InputError, import_extra


def read_with_obspy(function: str, format_name: str, text: str, path: PathLike) -> Any:
    """What `obspy.function` makes of `text`."""
    if "<!ENTITY" in text:
        raise InputError(f"{path}: it defines XML entities, which {format_name} never does.")
    read = getattr(import_extra("obspy", "obspy"), function)
    # The text is decoded already, so the encoding that it declares no longer holds.
    content = re.sub(r"<\?xml[^>]*>", "", text, count=1).encode()
    try:
        with warnings.catch_warnings():
            # ObsPy leaves out an event of a type that it does not know, with only this warning.
            warnings.filterwarnings("error", message=".*event will be ignored")
            return read(io.BytesIO(content), format=format_name.upper())
    except Exception as error:  # ObsPy raises many kinds, plain Exception among them.
        raise InputError(
            f"{path}: cannot be read as {format_name} ({_syntax_fault(content) or error})."
        ) from error


def _syntax_fault(content: bytes) -> str:
    from xml.parsers import expat

    try:
        expat.ParserCreate().Parse(content, True)
    except expat.ExpatError as error:
        return str(error)
    return ""
