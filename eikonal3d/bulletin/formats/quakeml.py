"""QuakeML, through ObsPy. A pick's "line" is its place among the file's picks, from 1."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

from eikonal3d.base.files import PathLike
from eikonal3d.bulletin._records import Origin, Reading, Record, Rejection
from eikonal3d.bulletin._xml import read_with_obspy
from eikonal3d.errors import InputError

# Agencies put words of their own in these elements. None is needed, and ObsPy drops events over them.
_VOCABULARY = re.compile(r"<((?:\w+:)?(?:type|evaluationMode))>[^<]*</\1>")


def recognises(text: str) -> bool:
    """Whether the text is XML with a quakeml element."""
    return re.search(r"<(\w+:)?quakeml\b", text[:10_000]) is not None


def read(text: str, path: PathLike) -> Iterator[Record]:
    """Each event's preferred origin, or else its last, and all its picks."""
    places = itertools.count(1)
    for event in read_with_obspy("read_events", "QuakeML", _VOCABULARY.sub("", text), path):
        event_id = str(event.resource_id)
        ranked = sorted(event.origins, key=lambda origin: origin.resource_id == event.preferred_origin_id)
        try:
            origin = _origin(event_id, ranked[-1]) if ranked else Origin(event_id)
        except InputError as error:
            origin = Origin(event_id)
            yield Rejection(0, event_id, f"event {event_id}: {error}")
        yield origin
        phases = {str(arrival.pick_id): arrival.phase for found in ranked for arrival in found.arrivals}
        for pick in event.picks:
            phase = phases.get(str(pick.resource_id)) or pick.phase_hint or ""
            yield _record(next(places), pick, phase, origin)


def _origin(event_id: str, origin: Any) -> Origin:
    values = (origin.time, origin.latitude, origin.longitude, origin.depth)
    time, latitude, longitude, depth_m = map(_known, values)
    return Origin(event_id, time, latitude, longitude, depth_m / 1e3).checked()


def _record(place: int, pick: Any, phase: str, origin: Origin) -> Record:
    stream = pick.waveform_id
    station = (stream.station_code or "") if stream else ""
    if pick.evaluation_status == "rejected":
        return Rejection(place, origin.event_id, "the file marks it as rejected.", station, phase)
    if pick.time is None:
        return Rejection(place, origin.event_id, "the pick has no readable time.", station, phase)
    errors = pick.time_errors
    half_width_s = (_known(errors.lower_uncertainty) + _known(errors.upper_uncertainty)) / 2
    return Reading(
        place,
        origin,
        station,
        phase,
        _known(pick.time),
        sigma_s=errors.uncertainty or half_width_s,
        network=(stream.network_code or "") if stream else "",
    )


def _known(value: Any) -> float:
    return math.nan if value is None else float(value)
