"""Writes locations as QuakeML 1.2, through ObsPy."""

import re
from typing import Any

import pandas as pd

from eikonal3d.base.files import PathLike, atomic_path
from eikonal3d.base.version import VERSION
from eikonal3d.errors import import_extra
from eikonal3d.location.results import ABOVE_GROUND, Locations

_CONFIDENCE_PERCENT = 90.0


def write_quakeml(located: Locations, path: PathLike, model_name: str = "") -> None:
    """Write every event with its picks, and with its origin if it was located.

    Each event's id is its description and its status a comment, which its origin has too. A poor fit, or
    one on the search boundary, also has the evaluation status "rejected".
    """
    obspy = import_extra("obspy.core.event", "obspy")
    bulletin = located.bulletin
    picks = bulletin.picks.join(located.picks).join(bulletin.stations["code"], on="station")
    by_event = dict(list(picks.dropna(subset="arrival_time").groupby("event_id")))
    catalog = obspy.Catalog(resource_id=_identifier("catalog"), description=f"eikonal3d {VERSION}")
    for row in located.events.itertuples():
        own = by_event.get(row.Index, picks.iloc[:0])
        event = obspy.Event(
            resource_id=_identifier("event", row.Index),
            event_descriptions=[obspy.EventDescription(_printable(row.Index), "earthquake name")],
            comments=[_status(obspy, row.status)],
            picks=[_pick(obspy, pick) for pick in own.itertuples()],
        )
        if pd.notna(row.latitude) and pd.notna(row.origin_time):
            event.origins = [_origin(obspy, row, own, model_name)]
            event.preferred_origin_id = event.origins[0].resource_id
        catalog.append(event)
    with atomic_path(path) as partial:
        catalog.write(str(partial), format="QUAKEML")


def _origin(obspy: Any, row: Any, picks: pd.DataFrame, model_name: str) -> Any:
    return obspy.Origin(
        resource_id=_identifier("origin", row.Index),
        time=row.origin_time.isoformat(),
        time_errors=obspy.QuantityError(row.origin_time_error_s, confidence_level=_CONFIDENCE_PERCENT),
        latitude=row.latitude,
        longitude=row.longitude,
        depth=1e3 * row.depth_km,
        depth_errors=obspy.QuantityError(
            lower_uncertainty=1e3 * (row.depth_km - row.depth_min_km),
            upper_uncertainty=1e3 * (row.depth_max_km - row.depth_km),
            confidence_level=_CONFIDENCE_PERCENT,
        ),
        depth_type="operator assigned" if row.depth_fixed else "from location",
        method_id=_identifier("method", "grid-search"),
        earth_model_id=_identifier("model", model_name),
        origin_uncertainty=obspy.OriginUncertainty(
            min_horizontal_uncertainty=1e3 * row.semi_minor_km,
            max_horizontal_uncertainty=1e3 * row.semi_major_km,
            azimuth_max_horizontal_uncertainty=row.strike_deg,
            preferred_description="uncertainty ellipse",
            confidence_level=_CONFIDENCE_PERCENT,
        ),
        quality=obspy.OriginQuality(
            used_phase_count=row.n_picks,
            used_station_count=row.n_stations,
            standard_error=_known(row.rms_s),
            azimuthal_gap=row.gap_deg,
            secondary_azimuthal_gap=row.secondary_gap_deg,
            minimum_distance=_known(row.nearest_deg),
        ),
        evaluation_mode="automatic",
        evaluation_status="preliminary" if row.status in ("ok", ABOVE_GROUND) else "rejected",
        comments=[_status(obspy, row.status)],
        arrivals=[_arrival(obspy, pick) for pick in picks.itertuples()],
    )


def _pick(obspy: Any, pick: Any) -> Any:
    return obspy.Pick(
        resource_id=_identifier("pick", pick.Index),
        time=pick.arrival_time.isoformat(),
        time_errors=obspy.QuantityError(_known(pick.sigma_s)),
        waveform_id=obspy.WaveformStreamID("", _printable(pick.code)),
        phase_hint=_printable(pick.phase),
    )


def _arrival(obspy: Any, pick: Any) -> Any:
    return obspy.Arrival(
        resource_id=_identifier("arrival", pick.Index),
        pick_id=_identifier("pick", pick.Index),
        phase=_printable(pick.phase),
        distance=_known(pick.distance_deg),
        azimuth=_known(pick.azimuth_deg),
        time_residual=_known(pick.residual_s),
        time_correction=_known(pick.correction_s),
        time_weight=pick.weight,
        comments=[] if pick.status == "ok" else [_status(obspy, pick.status)],
    )


def _status(obspy: Any, status: str) -> Any:
    return obspy.Comment(text=f"status: {_printable(status)}", force_resource_id=False)


def _identifier(*parts: object) -> str:
    """A valid resource identifier. Characters that it may not hold become ~ and their code."""
    escaped = (re.sub(r"[^A-Za-z0-9._-]", lambda found: f"~{ord(found[0]):x}~", str(part)) for part in parts)
    return "/".join(["smi:local/eikonal3d", *escaped])


def _printable(text: str) -> str:
    """XML cannot hold control characters."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _known(value: float) -> float | None:
    return None if pd.isna(value) else float(value)
