"""Finds where each differential time was measured."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from eikonal3d.base.arrays import Booleans, Integers
from eikonal3d.bulletin._epochs import same_site
from eikonal3d.bulletin.differential import PLACE_COLUMNS
from eikonal3d.bulletin.streams import stream_of
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.earth.stations import Station, named_stations

_UNPLACED, _AMBIGUOUS = -1, -2


def with_stations_of(pairs: pd.DataFrame, bulletin: Bulletin) -> tuple[Bulletin, Integers, Booleans]:
    """`bulletin` with any further stations; each pair's place among them, or negative; and whose code has several.

    A pair's own position comes first, then the bulletin's station of that code, then the bundled one.
    """
    sites, of_code, bundled = bulletin.sites(), dict[str, list[tuple[int, Station]]](), named_stations()
    for place, site in enumerate(sites.values()):
        of_code.setdefault(stream_of(site.code).station, []).append((place, site))

    def find(code: str, latitude: float, longitude: float, elevation_km: float) -> int:
        known = of_code.setdefault(code, [])
        if np.isnan(latitude) and known:
            return known[0][0] if all(same_site(known[0][1], site) for _, site in known) else _AMBIGUOUS
        own = bundled.get(code) if np.isnan(latitude) else Station(code, latitude, longitude, elevation_km)
        if own is None:
            return _UNPLACED
        for place, site in known:
            if same_site(own, site):
                return place
        name = code
        while name in sites:
            name += "#"
        known.append((len(sites), own))
        sites[name] = own
        return len(sites) - 1

    columns = ["station", *PLACE_COLUMNS]
    which = pairs.groupby(columns, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    distinct = pairs.iloc[np.unique(which, return_index=True)[1]][columns]
    found = np.array([find(*row) for row in distinct.itertuples(index=False)], int)[which]
    stations = pd.DataFrame(
        map(astuple, sites.values()),
        pd.Index(list(sites), name="station"),
        ["code", "latitude", "longitude", "elevation_km"],
    )
    return replace(bulletin, stations=stations), np.maximum(found, _UNPLACED), found == _AMBIGUOUS
