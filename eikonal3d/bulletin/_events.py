"""Gives each event the origin that most of its picks have, and a further event of one id its own name."""

import itertools
import math
import warnings

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Integers
from eikonal3d.bulletin._readings import Readings, groups
from eikonal3d.bulletin._records import Origin
from eikonal3d.bulletin.tables import as_datetime
from eikonal3d.earth.geodesy import wrap_longitude

_SAME_EVENT_S = 600.0
_NAMESAKES_SEARCHED = 100


def gather_events(readings: Readings, source: str, merge_origins: bool) -> tuple[pd.DataFrame, Integers]:
    """The table of events, and each record's position in it; -1 for a record without an id."""
    event, first_rows = groups(readings.event_id)
    version, rows = groups(event, *readings[1:6])
    own_ids, values = np.asarray(readings.event_id[rows]), np.column_stack([of[rows] for of in readings[1:6]])
    firsts, position = version[first_rows], event[rows]
    ids, origins = own_ids[firsts].tolist(), values[firsts]
    # Only the ids that come with several origins need a closer look.
    disputed = np.flatnonzero((np.bincount(position)[position] > 1) & (own_ids != ""))
    disputed = disputed[np.argsort(-np.bincount(version)[disputed], kind="stable")]
    namesakes = _Namesakes(set(ids), merge_origins)
    names = [namesakes.place(Origin(own_ids[one], *values[one].tolist())) for one in disputed]
    namesakes.warn(source)

    index = pd.Index(list(dict.fromkeys([*ids, *namesakes.origins])), name="event_id")
    origins = np.concatenate([origins, np.empty((len(index) - len(ids), origins.shape[1]))])
    for place, origin in zip(index.get_indexer(namesakes.origins), namesakes.origins.values(), strict=True):
        origins[place] = origin[1:]
    position[disputed] = index.get_indexer(names)
    time, latitude, longitude, depth_km, gt_km = origins.T
    columns = {
        "origin_time": as_datetime(time),
        "latitude": latitude,
        "longitude": np.where(abs(longitude) > 180, wrap_longitude(longitude).round(9), longitude),
        "depth_km": depth_km,
        "gt_km": gt_km,
    }
    has_id = np.asarray(index != "")
    renumbered = np.where(has_id, np.cumsum(has_id) - 1, -1)
    return pd.DataFrame(columns, index=index)[has_id], renumbered[position[version]]


class _Namesakes:
    """Sorts the origins that share an id into events. The commonest must be placed first."""

    def __init__(self, taken: set[str], merge_origins: bool) -> None:
        self.origins: dict[str, Origin] = {}
        self._taken, self._merge = taken, merge_origins
        self._names: dict[str, list[str]] = {}
        self._disagreeing: dict[str, None] = {}
        self._reused: dict[str, None] = {}

    def place(self, origin: Origin) -> str:
        """The name of this origin's event, whose unknown parts it fills."""
        self.origins.setdefault(origin.event_id, origin)
        name = self._same_event(origin) or self._new_event(origin.event_id)
        known = self.origins.get(name, origin)
        if _differ(known, origin):
            self._disagreeing[name] = None
        pairs = zip(known[1:], origin[1:], strict=True)
        self.origins[name] = Origin(name, *(new if math.isnan(old) else old for old, new in pairs))
        return name

    def warn(self, source: str) -> None:
        if self._disagreeing:
            names = ", ".join(list(self._disagreeing)[:5])
            warnings.warn(
                f"{source}: rows differ on the origin of event {names}. The commonest is used.", stacklevel=5
            )
        if ids := list(self._reused):
            warnings.warn(
                f"{source}: events over ten minutes apart share the id {', '.join(ids[:5])}. "
                f"They are kept apart, as {ids[0]}, {ids[0]}#2 and so on.",
                stacklevel=5,
            )

    def _same_event(self, origin: Origin) -> str | None:
        names = self._names.setdefault(origin.event_id, [origin.event_id])
        if not self._merge:
            return None if _differ(self.origins[origin.event_id], origin) else origin.event_id
        # Only the first and the latest, so that one id on every event of a long file stays quick.
        for name in (names[0], *names[-_NAMESAKES_SEARCHED:]):
            if not abs(self.origins[name].time - origin.time) > _SAME_EVENT_S:
                return name
        return None

    def _new_event(self, event_id: str) -> str:
        names = self._names[event_id]
        numbered = (f"{event_id}#{count}" for count in itertools.count(len(names) + 1))
        names.append(name := next(name for name in numbered if name not in self._taken))
        self._taken.add(name)
        if self._merge:
            self._reused[event_id] = None
        return name


def _differ(first: Origin, second: Origin) -> bool:
    return any(abs(old - new) > 1e-6 for old, new in zip(first[1:], second[1:], strict=True))
