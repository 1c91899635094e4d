"""The Pg and Lg group velocities of `asia`: each province's from its curves, and elsewhere by the crust's age."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.group_velocity import GUIDED_PHASES
from eikonal3d.model.provinces import Province, load_provinces
from eikonal3d.model.quilt import Submodel, quilt
from eikonal3d.model.ump import Model
from models.smoothing import BASEMENT_KNOT, smoothed

# The province whose velocities serve all old crust.
_OLD_PROVINCE = "Platform areas (west)"
# CRUST1.0's means run from the first value in Nevada and Yunnan to the second under northern Eurasia's platforms.
_CRYSTALLINE_VP, _PN = (6.33, 6.48), (8.0, 8.2)
_GENERALISED = "table 4"
_NEAREST_KM, _CONTINENTAL_MOHO_KM = 200.0, 25.0


def with_regional_group_velocities(model: Model, young_km_s: Mapping[str, float]) -> Model:
    """`model`, on CRUST1.0's nodes and layers, with group velocities. `young_km_s` has one for Pg and for Lg."""
    provinces, is_old = load_provinces(), old_crust_share()
    old = provinces.named(_OLD_PROVINCE)
    maps = (young_km_s[p] + is_old * (curve_velocity(model, old, p) - young_km_s[p]) for p in GUIDED_PHASES)
    submodels = [
        Submodel(
            province.name,
            outline=province.outline,
            part="crust",
            # The generalised provinces lie over the others.
            priority=province.approximate or _GENERALISED not in province.source,
            pg_km_s=curve_velocity(model, province, "Pg"),
            lg_km_s=curve_velocity(model, province, "Lg"),
        )
        for province in provinces.members
        if set(GUIDED_PHASES) <= set(province.curves)
    ]
    return replace(
        model, group_velocities=quilt(model.with_group_velocities(*maps), submodels).group_velocities
    )


def old_crust_share() -> Floats:
    """On CRUST1.0's nodes: 1 where both crust and Pn are as fast as a platform's, and 0 where either is slow."""
    crust1 = load_model("crust1")
    moho = crust1.require_moho("group velocities")
    thickness_km = np.diff(crust1.depths_km[..., BASEMENT_KNOT : moho + 1 : 2])
    crossing_s = (thickness_km / crust1.vp[..., BASEMENT_KNOT:moho:2]).sum(axis=-1)
    vp = smoothed(crust1, thickness_km.sum(axis=-1)) / smoothed(crust1, crossing_s)
    pn = smoothed(crust1, crust1.vp[..., moho])
    return np.minimum(np.interp(vp, _CRYSTALLINE_VP, [0, 1]), np.interp(pn, _PN, [0, 1]))


def curve_velocity(model: Model, province: Province, phase: str) -> float:
    """The velocity that best gives the province's curve from 200 km, with its sediments' delay at both ends."""
    inside = province.outline.contains(model.latitudes[:, None], model.longitudes)
    inside &= model.depths_km[..., model.moho_knot] > _CONTINENTAL_MOHO_KM
    thickness_km = np.diff(model.depths_km[inside, : BASEMENT_KNOT + 1 : 2])
    sediment = (model.vp if phase == "Pg" else model.vs)[inside, :BASEMENT_KNOT:2]
    near_km, far_km = province.curves[phase].range_km
    distance_km = np.linspace(max(near_km, _NEAREST_KM), far_km)
    time_s = province.curves[phase].time(distance_km)
    vertical = np.sqrt(np.maximum(sediment**-2.0 - (time_s[-1] / far_km) ** 2, 0))
    delay_s = 2 * (thickness_km * vertical).sum(axis=-1).mean()
    # Least squares, for a variance that grows in step with distance.
    return float(distance_km.sum() / (time_s - delay_s).sum())
