"""Reads values out of a model, for the tests."""

import numpy as np


def velocity(model, latitude, longitude, depth_km, wave="vp"):
    profile = model.profiles_at(latitude, longitude)
    return np.interp(depth_km, profile.depths_km, getattr(profile, wave))


def moho_km(model, latitude, longitude):
    return model.profiles_at(latitude, longitude).depths_km[..., model.moho_knot]
