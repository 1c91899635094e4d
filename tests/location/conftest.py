"""One small network across the date line, in a model with a sloping Moho, shared by all the tests."""

import numpy as np
import pytest

from benchmarks.synthetic_picks import exact_picks, network, scatter
from eikonal3d.bulletin.reading import bulletin_from_table
from eikonal3d.location.prediction import predict
from eikonal3d.location.tables import SearchTables
from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Threads
from tests.location.region import CENTRE


@pytest.fixture(scope="session")
def model():
    latitudes, longitudes = np.arange(40.0, 65), np.arange(160.0, 201)
    north, east = np.meshgrid(latitudes - CENTRE[0], longitudes - CENTRE[1], indexing="ij")
    moho_km, level = 38 + 5 * np.sin(east / 4) + 0.4 * north, np.ones_like(north)
    depths_km = np.stack([0 * level, moho_km / 2, moho_km / 2, moho_km, moho_km, 760 * level], axis=-1)
    vp = np.array([5.8, 6.1, 6.5, 6.8, 8.05, 10.0]) * (1 + 0.015 * np.sin(north / 3 + east / 5))[..., None]
    return Model.from_profiles(latitudes, longitudes, depths_km, vp, name="sloping")


@pytest.fixture(scope="session")
def tables(model):
    return SearchTables(model, Threads(1))


@pytest.fixture(scope="session")
def stations():
    return network(CENTRE, [0.2, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3.6], np.arange(10) * 137.5)


@pytest.fixture(scope="session")
def truth():
    return scatter(CENTRE, 1000, 0.6, (1, 30))


@pytest.fixture(scope="session")
def picks(model, tables, stations, truth):
    """Exact P and S at ten stations: twenty rows for each event."""
    rows = exact_picks(model, stations, truth, ("P", "S"))
    # Tables are then made once, for all the events, and not again as each test needs more.
    predict(bulletin_from_table(rows), tables)
    return rows
