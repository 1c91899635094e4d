"""QuakeML, SeisComP XML and ObsPy's other event formats. A pick's "line" is its place among the picks, from 1."""

import itertools
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

from eikonal3d.base.files import PathLike
from eikonal3d.bulletin._obspy import read_events, read_xml
from eikonal3d.bulletin._records import (
    MARKED_REJECTED,
    NO_WEIGHT,
    Origin,
    Reading,
    Record,
    Rejection,
    opening_matches,
)
from eikonal3d.bulletin.streams import Stream
from eikonal3d.errors import InputError

# How a pick's comment starts if it holds a code that is too long for QuakeML.
LONG_CODE_MARK = "{} code: "
_ROOT = re.compile(r"<(?:\w+:)?(quakeml|seiscomp)\b")
_GSE2 = r"DATA_TYPE +BULLETIN +GSE|Sta +Dist +EvAz +Phase +Date"
# Agencies put words of their own in these elements. None is needed, and ObsPy drops events over them.
_VOCABULARY = re.compile(r"<((?:\w+:)?(?:type|evaluationMode))>[^<]*</\1>")
_TIME_NOT_USED = re.compile(r"<timeUsed>\s*(?:false|0)\s*</timeUsed>")


def recognises(text: str) -> bool:
    """Whether the text is QuakeML, SeisComP XML or GSE2."""
    return _ROOT.search(text[:10_000]) is not None or opening_matches(_GSE2, text)


def read(text: str, path: PathLike) -> Iterator[Record]:
    """Each event's preferred origin, or else its last, and all its picks."""
    places = itertools.count(1)
    for event in _catalog(text, path):
        event_id = str(event.resource_id)
        ranked = sorted(event.origins, key=lambda origin: origin.resource_id == event.preferred_origin_id)
        try:
            origin = _origin(event_id, ranked[-1]) if ranked else Origin(event_id)
        except InputError as error:
            origin = Origin(event_id)
            yield Rejection(0, event_id, f"event {event_id}: {error}")
        yield origin
        phases = {str(arrival.pick_id): arrival.phase for found in ranked for arrival in found.arrivals}
        weights = {
            str(arrival.pick_id): arrival.time_weight for found in ranked[-1:] for arrival in found.arrivals
        }
        for pick in event.picks:
            phase = phases.get(str(pick.resource_id)) or pick.phase_hint or ""
            yield _record(next(places), pick, phase, weights.get(str(pick.resource_id)), origin)


def _catalog(text: str, path: PathLike) -> Any:
    root = _ROOT.search(text[:10_000])
    if root is None:
        return read_events(text, path, "a GSE2 bulletin" if opening_matches(_GSE2, text) else "a bulletin")
    text = _VOCABULARY.sub("", text)
    if root[1] == "quakeml":
        return read_xml("read_events", "QuakeML", text, path)
    catalog = read_xml(
        "read_events", "SeisComP XML", "<arrival".join(map(_weighted, text.split("<arrival"))), path
    )
    # SeisComP keeps picks apart from events, and ObsPy takes only those that an event refers to.
    n_read = len({str(pick.resource_id) for event in catalog for pick in event.picks})
    if (n_loose := len(re.findall(r"<pick\s", text)) - n_read) > 0:
        fault = f"{path}: {n_loose:,} picks in this SeisComP XML are not yet grouped into events"
        if not n_read:
            raise InputError(f"{fault}. Associate them first, as scevent does for origins.")
        warnings.warn(f"{fault}, and are left out.", stacklevel=4)
    return catalog


def _weighted(arrival: str) -> str:
    """ObsPy forgets that a SeisComP arrival's time is not used, but keeps a weight of zero."""
    if not _TIME_NOT_USED.search(arrival):
        return arrival
    unweighted = re.sub(r"<weight>[^<]*</weight>", "", arrival)
    return _TIME_NOT_USED.sub("<timeUsed>true</timeUsed><weight>0</weight>", unweighted)


def _origin(event_id: str, origin: Any) -> Origin:
    values = (origin.time, origin.latitude, origin.longitude, origin.depth)
    time, latitude, longitude, depth_m = map(_known, values)
    return Origin(event_id, time, latitude, longitude, depth_m / 1e3).checked()


def _record(place: int, pick: Any, phase: str, weight: float | None, origin: Origin) -> Record:
    network, station, location, channel = (_code(pick, part) for part in Stream._fields)
    if pick.evaluation_status == "rejected":
        return Rejection(place, origin.event_id, MARKED_REJECTED, station, phase)
    if weight == 0:
        return Rejection(place, origin.event_id, NO_WEIGHT, station, phase)
    if pick.time is None:
        return Rejection(place, origin.event_id, "the pick has no readable time.", station, phase)
    errors = pick.time_errors
    half_width_s = (_known(errors.lower_uncertainty) + _known(errors.upper_uncertainty)) / 2
    reading = Reading(
        place, origin, station, phase, _known(pick.time), sigma_s=errors.uncertainty or half_width_s
    )
    return reading._replace(network=network, location=location, channel=channel)


def _code(pick: Any, part: str) -> str:
    code, mark = getattr(pick.waveform_id, f"{part}_code", None) or "", LONG_CODE_MARK.format(part)
    whole = (one.text for one in pick.comments if (one.text or "").startswith(mark + code))
    return next(whole, code).removeprefix(mark)


def _known(value: Any) -> float:
    return math.nan if value is None else float(value)
