"""The codes that name a sensor, and the labels in which programs join them."""

import functools
import re
from typing import NamedTuple

_DOTTED = re.compile(r"([A-Za-z\d]{0,8})\.([^\s.]+)(?:\.([\w-]{0,8})(?:\.([\w?*]{0,3}|--))?)?")
# NonLinLoc's NET_STA_LOC, and the FDSN's source identifier. A_1 is more likely a station's own name.
_UNDERSCORED = re.compile(
    r"(?:FDSN:)?([A-Z\d]{1,2})_([A-Z\d]{3,}|[A-Z\d]+(?=_))(?:_([A-Z\d-]{0,3})(?:_(\w{0,5}))?)?"
)
_LONGEST_NETWORK, _LONGEST_LOCATION, _LONGEST_CHANNEL = 2, 2, 3


class Stream(NamedTuple):
    """A sensor's codes. Those that are not known are blank."""

    network: str
    station: str
    location: str = ""
    channel: str = ""


@functools.lru_cache(maxsize=65_536)
def stream_of(label: str, network: str = "", location: str = "", channel: str = "") -> Stream:
    """The codes in a station's label. Those given apart from it come first.

    >>> stream_of("II.AAK.00.BHZ") == stream_of("II.AAK.BHZ.00") == stream_of("AAK", "II", "00", "BHZ")
    True
    >>> stream_of("AK_RC01_--")
    Stream(network='AK', station='RC01', location='', channel='')
    """
    own = Stream("", label)
    match = _DOTTED.fullmatch(label) or _UNDERSCORED.fullmatch(label)
    if match and (len(match[1]) <= _LONGEST_NETWORK or match[3] is not None or match[1].isupper()):
        first, station, third, fourth = match.groups("")
        if len(third) == _LONGEST_CHANNEL and len(fourth) <= _LONGEST_LOCATION:
            # ComCat and Earthworm put the channel before the location.
            third, fourth = fourth, third
        own = Stream(first, station, third, fourth.replace("_", ""))
    network, location, channel = (
        given.strip(" -?*") or found.strip("-?*")
        for given, found in zip((network, location, channel), (own.network, *own[2:]), strict=True)
    )
    # A spreadsheet saves the location 00 as 0.
    return Stream(network, own.station, location.zfill(2) if location.isdecimal() else location, channel)


def are_codes(texts: list[str], key: str) -> bool:
    """Whether a column called location or channel holds codes, and not the names of places or instruments."""
    return (
        max(map(len, texts), default=0) <= {"location": _LONGEST_LOCATION, "channel": _LONGEST_CHANNEL}[key]
    )
