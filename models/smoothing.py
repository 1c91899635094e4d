"""CRUST1.0 with only a share of its detail: the background of `asia`."""

from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.modify import with_mantle_change
from eikonal3d.model.ump import Model

WIDTH_DEG = 2.0
# In `crust1` each layer has a knot at its top and one at its base. Two sediments lie on three crystalline layers.
BASEMENT_KNOT = 4
_THINNEST_CRYSTALLINE_KM = 4.0
# Airy's root for each km of land, and of water: densities of 2.75 and 1.03 against a mantle that is 0.5 denser.
_ROOT_ON_LAND, _ROOT_AT_SEA = 5.5, 3.5


class Shares(NamedTuple):
    """How much of each part of CRUST1.0 is kept. Its detail is what a Gaussian of `WIDTH_DEG` smooths away."""

    crust_detail: float
    isostasy: float
    """Of the Moho's detail that Airy's rule gives from the ground, in place of what is not kept."""
    fast_mantle: float
    """Of the smoothed Pn and Sn, where they are faster than iasp91's."""
    slow_mantle: float
    mantle_detail: float
    offshore: float
    """A further factor on the details and the slow mantle, at coasts, arcs and seas.

    There the profiles behind CRUST1.0 are few, and a slow Pn often lies over a fast slab, which the model lacks.
    """


def smoothed(model: Model, maps: Floats, width_deg: float = WIDTH_DEG) -> Floats:
    """Maps on a global model's nodes, shape (latitude, longitude, ...), under a Gaussian of this deviation."""
    cosines = np.maximum(np.cos(np.radians(model.latitudes)), 1e-6)
    cycles_per_deg = np.fft.rfftfreq(model.longitudes.size, 360 / model.longitudes.size)
    response = np.exp(-2 * (np.pi * width_deg * cycles_per_deg / cosines[:, None]) ** 2)
    weights = cosines * np.exp(-0.5 * ((model.latitudes[:, None] - model.latitudes) / width_deg) ** 2)
    northward = np.tensordot(weights / weights.sum(axis=1, keepdims=True), maps, 1)
    spectra = np.einsum("ij,ij...->ij...", response, np.fft.rfft(northward, axis=1))
    return np.fft.irfft(spectra, model.longitudes.size, axis=1)


def smoothed_crust1(shares: Shares) -> Model:
    """`crust1` with these shares of its parts. The ground stays where it is."""
    crust1, iasp91 = load_model("crust1"), load_model("iasp91")
    moho = crust1.require_moho("smoothing")
    depths_km, vp, vs = (np.array(field, float) for field in (crust1.depths_km, crust1.vp, crust1.vs))
    ground_km, thickness_km = depths_km[..., :1], np.diff(depths_km[..., : moho + 1 : 2])
    # It is 1 in a continent's interior, and 0 where half the surroundings are sea.
    inland = np.clip(2 * smoothed(crust1, 1.0 * (ground_km <= 0), 2 * WIDTH_DEG) - 1, 0, 1)
    trust = inland + shares.offshore * (1 - inland)
    detail = trust * shares.crust_detail

    def kept(maps: Floats, weights: Floats | None = None) -> Floats:
        broad = (
            smoothed(crust1, maps)
            if weights is None
            else smoothed(crust1, weights * maps) / smoothed(crust1, weights)
        )
        return broad + detail * (maps - broad)

    sediments_km, crystalline_km = np.split(kept(thickness_km).clip(0), [BASEMENT_KNOT // 2], axis=-1)
    root_km = -shares.isostasy * ground_km * np.where(ground_km < 0, _ROOT_ON_LAND, _ROOT_AT_SEA)
    moho_km = kept(depths_km[..., moho, None] - root_km) + root_km
    basement_km = ground_km + sediments_km.sum(axis=-1, keepdims=True)
    crystalline_km *= np.maximum(moho_km - basement_km, _THINNEST_CRYSTALLINE_KM) / crystalline_km.sum(
        axis=-1, keepdims=True
    )
    bases_km = ground_km + np.cumsum(np.concatenate([sediments_km, crystalline_km], axis=-1), axis=-1)
    depths_km[..., 1 : moho + 1] = np.repeat(bases_km, 2, axis=-1)

    changes = []
    for velocity, reference in ((vp, iasp91.vp), (vs, iasp91.vs)):
        velocity[..., :moho] = kept(velocity[..., :moho], np.repeat(thickness_km, 2, axis=-1) + 1e-3)
        anomaly = velocity[..., [moho]] - reference[0, 0, iasp91.moho_knot]
        broad = smoothed(crust1, anomaly)
        share = np.where(broad > 0, shares.fast_mantle, trust * shares.slow_mantle)
        changes.append((share * broad + trust * shares.mantle_detail * (anomaly - broad) - anomaly)[..., 0])
    crust = Model.from_profiles(
        crust1.latitudes, crust1.longitudes, depths_km, vp, vs, name="smoothed crust1", moho_knot=moho
    )
    return with_mantle_change(crust, *changes)
