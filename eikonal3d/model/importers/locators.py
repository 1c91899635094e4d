"""The 1-D models of other locators: NonLinLoc's LAYER lines, VELEST's .mod and SEISAN's STATION0.HYP."""

import itertools
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eikonal3d.base.arrays import Floats
from eikonal3d.errors import InputError
from eikonal3d.model.importers._knots import Knots
from eikonal3d.model.importers._rows import Line, is_comment, to_number
from eikonal3d.model.shear import DEFAULT_POISSON_RATIO, vp_over_vs
from eikonal3d.model.ump import BOTTOM_KM

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_LEADING_NUMBERS = re.compile(rf"\s*(?:{_NUMBER}(?:\s+|$))*")
_LAYER = re.compile(r"\s*LAYER\s+[-+.\d]")
_VELEST_COUNT = re.compile(r"\s*(\d{1,3})(\s+[^-+.\d\s].*|\s*)$")
_SEISAN_STATION = re.compile(r"RESET TEST|.{8,14}\d[NS][ \d]{5}[.\d][ \d]{2}[EW]")
_VELEST_TITLE_LINES = 3
_VP_AT_THE_BOTTOM = 11.0
_POSSIBLE_VP_OVER_VS = (1.2, 4.0)


def read_locator_model(lines: Sequence[Line], path: Path) -> Knots | None:
    """The model in these lines, or None if they are in none of the formats."""
    lines = [line for line in lines if not is_comment(line[1])]
    if any(_LAYER.match(text) for _, text in lines):
        return _nonlinloc(lines, path)
    if stations := [place for place, (_, text) in enumerate(lines) if _SEISAN_STATION.match(text)]:
        return _seisan(lines[stations[-1] + 1 :], path)
    for start, ((_, count), (_, first)) in enumerate(itertools.pairwise(lines[: _VELEST_TITLE_LINES + 2])):
        row = _numbers(first)
        if _VELEST_COUNT.match(count) and len(row) > 1 and row[1] <= 0 < row[0]:
            return _velest(lines[start:], path)
    return None


def _numbers(text: str) -> list[float]:
    """Those before the first word."""
    found = _LEADING_NUMBERS.match(text[:200])
    return [to_number(field) for field in found[0].split()] if found else []


def _rows(lines: Sequence[Line], width: int, meaning: str, path: Path) -> Floats:
    """The line numbers, and then each of the first `width` columns."""
    for number, text in lines:
        if len(_numbers(text)) < width:
            raise InputError(f'{path}, line {number}: expected {meaning}, but found "{text.strip()[:60]}".')
    return np.array([[number, *_numbers(text)[:width]] for number, text in lines]).T


def _nonlinloc(lines: Sequence[Line], path: Path) -> Knots:
    """The last layer's gradient holds until Vp is that of the earth at 760 km."""
    for number, text in lines:
        if text.split()[0] in ("POLYGON2", "POLYGON3", "SOLID", "SURFACE"):
            raise InputError(
                f"{path}, line {number}: only LAYER lines can be imported, not {text.split()[0]}."
            )
    rows = [(number, text.split(None, 1)[-1]) for number, text in lines if text.split()[0] == "LAYER"]
    meaning = "a depth, Vp, its gradient, Vs and its gradient after LAYER"
    numbers, tops_km, vp, vp_gradient, vs, vs_gradient = _rows(rows, 5, meaning, path)
    if (vs <= 0).all():
        warnings.warn(f"{path}: there is no Vs, so Poisson's ratio is {DEFAULT_POISSON_RATIO}.", stacklevel=4)
        vs, vs_gradient = vp / vp_over_vs(), vp_gradient / vp_over_vs()
    knots = Knots(tops_km, vp, vs, numbers.astype(int)).as_layers()
    if vp_gradient[-1] > 0:
        room_km = max(_VP_AT_THE_BOTTOM - vp[-1], 0) / vp_gradient[-1]
        knots.depths_km[-1] = min(tops_km[-1] + room_km, max(BOTTOM_KM, tops_km[-1]))
    thickness_km = knots.depths_km[1::2] - tops_km
    knots.vp[1::2] += vp_gradient * thickness_km
    knots.vs[1::2] += vs_gradient * thickness_km
    return knots


def _velest(lines: Sequence[Line], path: Path) -> Knots:
    """A count and that many rows of velocity and top for P, and perhaps the same for S, whose tops may differ."""
    waves: list[Floats] = []
    while lines and len(waves) < 2:
        (number, text), meaning = lines[0], "a velocity and the top of its layer, as VELEST has them"
        if not (found := _VELEST_COUNT.match(text)) or not 0 < (count := int(found[1])) < len(lines):
            raise InputError(
                f'{path}, line {number}: "{text.strip()[:40]}" is not the number of VELEST\'s layers beneath it.'
            )
        waves.append(_rows(lines[1 : count + 1], 2, meaning, path))
        lines = lines[count + 1 :]
    for number, _ in lines[:1]:
        warnings.warn(f"{path}, line {number}: what follows the S layers is not read.", stacklevel=4)
    for numbers, _, tops_km in waves:
        for above in np.flatnonzero(np.diff(tops_km) < 0):
            raise InputError(
                f"{path}, line {numbers[above + 1]:.0f}: layers cross: its top is above the last."
            )
    tops_km = np.unique(np.concatenate([wave[2] for wave in waves]))
    p, s = (wave[:, (np.searchsorted(wave[2], tops_km, "right") - 1).clip(0)] for wave in (waves * 2)[:2])
    return Knots(tops_km, p[1], s[1] if waves[1:] else p[1] / vp_over_vs(), p[0].astype(int)).as_layers()


def _seisan(lines: Sequence[Line], path: Path) -> Knots:
    """Rows of Vp, top and perhaps Vs, with N on the Moho's; then a control line whose fourth field is Vp/Vs."""
    numbered = [place for place, (_, text) in enumerate(lines) if re.match(r"\s*[-+.\d]", text)]
    if len(numbered) < 2:
        raise InputError(f"{path}: it lists stations, but no layers and control line as STATION0.HYP does.")
    rows, (number, control) = lines[: numbered[-1]], lines[numbered[-1]]
    rows = [(at, text.partition("!")[0]) for at, text in rows]
    ratios = (*_numbers(control[15:20]), *_numbers(control)[3:4])
    ratio = next((r for r in ratios if _POSSIBLE_VP_OVER_VS[0] < r < _POSSIBLE_VP_OVER_VS[1]), None)
    if ratio is None:
        raise InputError(f"{path}, line {number}: the control line has no Vp/Vs in columns 16 to 20.")
    unmarked = [(at, re.sub("[NB]", " ", text)) for at, text in rows]
    numbers, vp, tops_km = _rows(unmarked, 2, "a layer's Vp and top", path)
    # A third number further right is a density.
    own = [_numbers(text)[2:3] if text[14:21].strip() else [] for _, text in unmarked]
    vs = np.array([given[0] if any(given) else p / ratio for given, p in zip(own, vp, strict=True)])
    moho_km = next((top for top, (_, text) in zip(tops_km, rows, strict=True) if "N" in text), None)
    return Knots(tops_km, vp, vs, numbers.astype(int), moho_km).as_layers()
