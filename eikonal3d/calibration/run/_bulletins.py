"""The events that calibrate, and the fresh ones that judge the calibration."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from eikonal3d.bulletin.reading import read_bulletin
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.calibration.run.config import CalibrationConfig, SyntheticSection
from eikonal3d.calibration.validation._networks import choose_references
from eikonal3d.earth.stations import Station, find_station
from eikonal3d.errors import InputError
from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Executor
from eikonal3d.tomography.synthetic import Synthetic, random_geometry, synthetic_bulletin

_SAME_ORIGIN = pd.Timedelta(seconds=5)
_SAME_EPICENTRE_DEG = 0.5


def real_bulletins(config: CalibrationConfig) -> tuple[Bulletin, Bulletin | None]:
    """The picks less the reference events, and those events, unless validation is skipped."""
    assert config.picks is not None
    bulletin = read_bulletin(config.picks, config.stations)
    if "validation" in config.skip:
        return bulletin, None
    if config.reference_picks is not None:
        reference = read_bulletin(config.reference_picks, config.stations)
        held = bulletin.events.index[_also_in(bulletin.events, reference.events)]
    else:
        held = _drawn_events(bulletin, config)
        reference = bulletin.with_picks(bulletin.picks["event_id"].isin(held))
    if len(held) == len(bulletin.events):
        raise InputError(
            f"Every event of {config.picks} is a reference event, so none is left to calibrate with."
        )
    return bulletin.with_picks(~bulletin.picks["event_id"].isin(held)), reference


def _drawn_events(bulletin: Bulletin, config: CalibrationConfig) -> pd.Index:
    """A random share of the events that can be relocated: of those with a `gt_km`, if any has one."""
    events = choose_references(bulletin, config.validation).testing.events
    candidates = (events.dropna(subset="gt_km") if events["gt_km"].notna().any() else events).index
    count = max(round(config.held_out_share * len(candidates)), 1)
    return candidates[np.random.default_rng(config.validation.seed).permutation(len(candidates))[:count]]


def _also_in(events: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """Whether each event is among `others`, by its origin, since two bulletins number their events differently."""
    found = np.zeros(len(events), bool)
    time, latitude, longitude = (events[name].to_numpy() for name in ("origin_time", "latitude", "longitude"))
    for other in others.itertuples():
        east_deg = ((longitude - other.longitude + 180) % 360 - 180) * np.cos(np.radians(other.latitude))
        apart = np.abs(time - other.origin_time.to_datetime64())
        at_once = np.where(np.isnat(apart), events.index == other.Index, apart <= _SAME_ORIGIN)
        found |= at_once & (np.hypot(latitude - other.latitude, east_deg) <= _SAME_EPICENTRE_DEG)
    return found


def synthetic_bulletins(
    section: SyntheticSection, start: Model, listed: Mapping[str, Station] | None, executor: Executor
) -> tuple[Synthetic, Synthetic]:
    """Mislocated events to calibrate with, and fresh ones with their true origins, from one true model."""
    codes = dict.fromkeys(section.stations or listed or ())
    geometry = random_geometry(
        section.events + section.fresh_events,
        [find_station(code, listed) for code in codes],
        max_distance_deg=section.max_distance_deg,
        s_share=section.s_share,
        seed=section.seed,
    )
    choices = {"checker_deg", "checker_percent", "noise_s", "mislocation_km", "reference_share", "seed"}
    whole = synthetic_bulletin(start, geometry, executor=executor, **section.model_dump(include=choices))
    is_fresh = whole.bulletin.event_index() >= section.events
    fresh = whole.bulletin.with_picks(is_fresh).with_origins(whole.true_events)
    parts = whole.bulletin.with_picks(~is_fresh), replace(fresh, events=fresh.events.assign(gt_km=0.0))
    calibrating, reference = (
        Synthetic(part, whole.true_events.loc[part.events.index], whole.true_model) for part in parts
    )
    return calibrating, reference
