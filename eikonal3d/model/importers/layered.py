"""1-D models in TauP's .tvel and .nd formats."""

import re
from pathlib import Path

import numpy as np

from eikonal3d.earth.geodesy import EARTH_RADIUS_KM
from eikonal3d.errors import InputError
from eikonal3d.model import _layers as layers
from eikonal3d.model._checks import FASTEST_KM_S
from eikonal3d.model.importers._rows import content_lines, is_comment, numbers_in
from eikonal3d.model.ump import BOTTOM_KM, Model, Profiles

_MOHO_NAMES = ("mantle", "moho")
_TVEL_HEADER_LINES = 2
_LABEL = re.compile(r"[a-z]\S*|(inner|outer) core")
_DAMAGED_ROW = re.compile(r"\W*\d\S*([\s,;]+\S*\d\S*){2}")
# Room for an earth a little larger than ours.
_DEEPEST_KM = 1.01 * EARTH_RADIUS_KM


def read_layered(path: Path, name: str, *, is_tvel: bool) -> Model:
    """The model in rows of depth, Vp and Vs, cut at 760 km and without its ocean."""
    rows, lines, moho_km = _read_knots(path, is_tvel)
    if len(rows) < 2:
        raise InputError(f"{path}: a 1-D model needs at least two rows of depth, Vp and Vs.")
    for (above_km, *_), (depth_km, *_), line in zip(rows, rows[1:], lines[1:], strict=False):
        if depth_km < above_km:
            raise InputError(
                f"{path}, line {line}: layers cross: depth {depth_km:g} km follows {above_km:g} km."
            )
    if rows[-1][0] > _DEEPEST_KM:
        raise InputError(
            f"{path}, line {lines[-1]}: depth {rows[-1][0]:g} km is past the earth's centre. Is it in metres?"
        )
    table = np.array(rows)
    first = int((table[:, 2] != 0).argmax())
    last = first + int(np.searchsorted(table[first:, 0], BOTTOM_KM)) + 1
    for (depth_km, vp, vs), line in zip(rows[first:last], lines[first:last], strict=True):
        if not 0 < vs <= vp <= FASTEST_KM_S:
            advice = (
                "Velocities are in km/s, not m/s."
                if vp > FASTEST_KM_S
                else "Vs must be positive and below Vp."
            )
            raise InputError(
                f"{path}, line {line}: Vp {vp:g} and Vs {vs:g} at depth {depth_km:g} km. {advice}"
            )
    profile = Profiles(*table[first:last].T)
    if profile.depths_km[-1] > BOTTOM_KM:
        profile = layers.above(profile, BOTTOM_KM)
    moho_knot = None
    if moho_km is not None and profile.depths_km[0] < moho_km < profile.depths_km[-1]:
        crust, mantle = (layers.simplified(cut(profile, moho_km)) for cut in (layers.above, layers.below))
        profile, moho_knot = layers.joined(crust, mantle), crust.vp.size
    else:
        profile = layers.simplified(profile)
    try:
        return Model.from_profiles([0], [0], *profile, name=name, moho_knot=moho_knot)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _read_knots(path: Path, is_tvel: bool) -> tuple[list[list[float]], list[int], float | None]:
    """Rows of depth, Vp and Vs; their line numbers; and the depth at which the mantle is named."""
    rows: list[list[float]] = []
    lines, moho_km, n_titles = [], None, 0
    for number, line in content_lines(path):
        if is_comment(line):
            continue
        line = line.partition("//")[0]
        values, label = numbers_in(line), line.partition("#")[0].strip(' \t,;"').lower()
        if values and len(values) >= 3 and np.isfinite(values[:3]).all():
            rows.append(values[:3])
            lines.append(number)
        elif is_tvel and not rows and n_titles < _TVEL_HEADER_LINES and not _DAMAGED_ROW.match(line):
            n_titles += 1
        elif not is_tvel and (_LABEL.fullmatch(label) or (not rows and label.startswith("depth"))):
            moho_km = rows[-1][0] if rows and label in _MOHO_NAMES else moho_km
        else:
            raise InputError(f'{path}, line {number}: expected depth, Vp and Vs, but found "{line[:60]}".')
    return rows, lines, moho_km
