"""StationXML and SeisComP's inventories, through ObsPy."""

import math
import re
from typing import Any

from eikonal3d.base.files import PathLike
from eikonal3d.bulletin._epochs import Epoch, placed
from eikonal3d.bulletin._obspy import read_xml
from eikonal3d.bulletin.station_formats._shared import fdsn_sensors
from eikonal3d.errors import InputError

_ROOT = re.compile(r"<(?:\w+:)?(FDSNStationXML|seiscomp)\b")


def recognises(text: str) -> bool:
    """Whether the text is XML with the root element of either."""
    return _ROOT.search(text[:10_000]) is not None


def read(text: str, path: PathLike) -> list[Epoch]:
    """Each channel's sensor, and each station for the time in which it has no channel."""
    kind = "StationXML" if "FDSNStationXML" in text[:10_000] else "SeisComP XML"
    channels: list[tuple[Epoch, float]] = []
    sites, bare = [], []
    try:
        for network in read_xml("read_inventory", kind, text, path):
            for site in network:
                sites.append(whole := _epoch(site, site.code, network.code))
                own = [_epoch(one, site.code, network.code, one.location_code, one.code) for one in site]
                channels += zip(own, ((one.depth or 0) / 1e3 for one in site), strict=True)
                bare += _uncovered(whole, own)
        return bare + fdsn_sensors(channels, sites, path)
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


def _epoch(node: Any, code: str, *codes: str) -> Epoch:
    station = placed(code, node.latitude, node.longitude, node.elevation / 1e3)
    start, end = (math.nan if date is None else float(date) for date in (node.start_date, node.end_date))
    return Epoch(station, *codes)._replace(start=start, end=end)  # type: ignore[arg-type]


def _uncovered(site: Epoch, channels: list[Epoch]) -> list[Epoch]:
    """The parts of a station's epoch before its first channel and after its last."""
    if not channels:
        return [site]
    first = min(-math.inf if math.isnan(epoch.start) else epoch.start for epoch in channels)
    last = max(math.inf if math.isnan(epoch.end) else epoch.end for epoch in channels)
    before = [site._replace(end=first)] if site.start < first else []
    return before + ([site._replace(start=last)] if last < site.end else [])
