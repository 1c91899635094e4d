"""What every format's reader yields. Unknown numbers are NaN; times are UTC seconds since 1970."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from eikonal3d.errors import InputError

MAX_BULLETIN_BYTES = 250_000_000
_DEPTH_RANGE_KM = (-10.0, 1000.0)


class Origin(NamedTuple):
    """An event, with as much of its origin as the file gives."""

    event_id: str
    time: float = math.nan
    latitude: float = math.nan
    longitude: float = math.nan
    depth_km: float = math.nan
    gt_km: float = math.nan

    def checked(self) -> "Origin":
        """This origin, if it is a possible one."""
        if abs(self.latitude) > 90:
            raise InputError(
                f"event latitude {self.latitude:g} is not between -90 and 90. Is it the longitude?"
            )
        if self.depth_km < _DEPTH_RANGE_KM[0] or self.depth_km > _DEPTH_RANGE_KM[1]:
            raise InputError(
                f"event depth {self.depth_km:g} km is not between -10 and 1000. Is it in metres?"
            )
        if self.gt_km < 0:
            raise InputError(f"gt_km {self.gt_km:g} is negative. Leave it blank if it is unknown.")
        return self


class Reading(NamedTuple):
    """One pick. It has an arrival time, a travel time, or neither."""

    line: int
    origin: Origin
    station: str
    phase: str
    arrival_time: float = math.nan
    travel_time_s: float = math.nan
    sigma_s: float = math.nan
    station_latitude: float = math.nan
    station_longitude: float = math.nan
    station_elevation_km: float = math.nan
    network: str = ""


class Rejection(NamedTuple):
    """A line that gives no usable pick. `file` is set where a bulletin has several files."""

    line: int
    event_id: str
    reason: str
    station: str = ""
    phase: str = ""
    file: str = ""


Record: TypeAlias = Origin | Reading | Rejection


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    return ((number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip())


def opening_matches(pattern: str, text: str) -> bool:
    """Whether a line near the top of `text` starts with `pattern`."""
    return re.search(f"^(?:{pattern})", text[:200_000], re.MULTILINE | re.IGNORECASE) is not None


def blocks(lines: Iterable[tuple[int, str]], opening: str) -> Iterator[list[tuple[int, str]]]:
    """Runs of lines that each begin with a match of `opening`, after any run that comes before the first."""
    opens = re.compile(opening, re.IGNORECASE).match
    block: list[tuple[int, str]] = []
    for number, line in lines:
        if block and opens(line):
            yield block
            block = []
        block.append((number, line))
    if block:
        yield block
