"""Chooses a quilt's grid: the background's nodes, with more wherever a submodel needs them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.base.memory import require_memory
from eikonal3d.model.outline import Outline
from eikonal3d.model.ump import Model

_COARSEST_STEP_DEG = 1.0
_FEWEST_STEPS, _STEPS_WHEN_REFINED = 3, 8


class Window(NamedTuple):
    """Where a submodel lies along one axis, and its own nodes on that axis."""

    low: float
    high: float
    nodes: Floats


def coverage(model: Model) -> Outline:
    """The area that a model's grid describes. An axis of one node, or one that nears a pole, has no end."""
    latitudes, longitudes = model.latitudes, model.longitudes
    step = np.diff(latitudes).max() if latitudes.size > 1 else 180
    if longitudes.size > 1 and not model.circles_the_earth:
        south, north = latitudes[[0, -1]] if latitudes.size > 1 else (-90, 90)
        return Outline.box(south, north, longitudes[0], longitudes[-1])
    south, north = latitudes[0], latitudes[-1]
    return Outline.box(-90 if south - step <= -90 else south, 90 if north + step >= 90 else north, -180, 180)


def quilt_axes(
    background: Model, parts: Sequence[tuple[Model, Outline]], step_deg: float | None
) -> tuple[Floats, Floats]:
    """Latitudes and longitudes for `parts` laid over `background`."""
    latitudes, longitudes = background.latitudes, background.longitudes
    for model, outline in parts:
        west, south, east, north = outline.shape.bounds
        latitudes = _refined(latitudes, Window(south, north, model.latitudes), step_deg, turn=None)
        longitudes = _refined(longitudes, Window(west, east, model.longitudes), step_deg, turn=360)
    if background.circles_the_earth:
        west = background.longitudes[0]
    else:
        west = longitudes[(np.diff(longitudes, append=longitudes[0] + 360).argmax() + 1) % longitudes.size]
        west -= 360 * (west >= 180)
    return latitudes, _distinct(west + np.round(longitudes - west, 9) % 360)


def _distinct(nodes: Floats) -> Floats:
    return np.unique(np.round(nodes, 9))


def _step(nodes: Floats) -> float:
    return float(np.median(np.diff(nodes))) if nodes.size > 1 else np.inf


def _refined(axis: Floats, window: Window, step_deg: float | None, turn: float | None) -> Floats:
    """`axis` with the window's own nodes, or evenly spaced ones, unless it is already as fine there."""
    low, high, own = window

    def within(nodes: Floats) -> Floats:
        nodes = np.sort(low + (nodes - low) % turn) if turn else nodes
        return nodes[(nodes >= low) & (nodes <= high)]

    step = step_deg or min(_step(own), _COARSEST_STEP_DEG, (high - low) / _STEPS_WHEN_REFINED)
    require_memory(1e3 * (high - low) / step, f"A grid with steps of {step:g}°", "Raise step_deg.")
    enough = step_deg or min(_step(own), _COARSEST_STEP_DEG, (high - low) / _FEWEST_STEPS)
    if np.diff(np.r_[low, within(axis), high]).max() <= 1.001 * enough:
        return axis
    inner = within(own) if step == _step(own) else own[:0]
    if not inner.size:
        inner = np.array([step * np.round((low + high) / 2 / step)])
    added = np.r_[_ladder(inner[0], low, -step), inner, _ladder(inner[-1], high, step)]
    if turn and high - low >= turn:
        added = added[(added >= low) & (added < high - step / 4)]
    added = _distinct(added % turn if turn else added.clip(-90, 90))
    if axis.size == 1:
        return added
    gaps = np.abs(axis[:, None] - added)
    gaps = np.minimum(gaps % turn, -gaps % turn) if turn else gaps
    kept = axis[gaps.min(axis=1) > step / 4]
    return _distinct(np.r_[kept % turn if turn else kept, added])


def _ladder(start: float, end: float, step: float) -> Floats:
    """Steps from `start` to the first beyond `end`, so that the background has a node outside the window."""
    return start + step * np.arange(1, np.floor((end - start) / step + 1e-6) + 2)
