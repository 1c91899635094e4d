"""1-D models in TauP's .tvel and .nd formats."""

import re
from pathlib import Path

import numpy as np

from eikonal3d.errors import InputError
from eikonal3d.model.importers._knots import MOHO_NAMES, Knots
from eikonal3d.model.importers._rows import content_lines, is_comment, numbers_in

_TVEL_HEADER_LINES = 2
_MOST_ROWS = 100_000
_LABEL = re.compile(r"[a-z]\S*|(inner|outer) core")
_DAMAGED_ROW = re.compile(r"\W*\d\S*([\s,;]+\S*\d\S*){2}")


def read_taup(text: str, path: Path, *, is_tvel: bool) -> Knots:
    """Rows of depth, Vp and Vs, and the depth at which the mantle is named."""
    rows: list[list[float]] = []
    lines, moho_km, n_titles = [], None, 0
    for count, (number, line) in enumerate(content_lines(text)):
        if count >= _MOST_ROWS:
            raise InputError(f"{path}: more than the limit of {_MOST_ROWS:,} lines for a 1-D model.")
        if is_comment(line):
            continue
        line = line.partition("//")[0]
        values, label = numbers_in(line), line.partition("#")[0].strip(' \t,;"').lower()
        if values and len(values) >= 3 and np.isfinite(values[:3]).all():
            rows.append(values[:3])
            lines.append(number)
        elif is_tvel and not rows and n_titles < _TVEL_HEADER_LINES and not _DAMAGED_ROW.match(line[:200]):
            n_titles += 1
        elif not is_tvel and (_LABEL.fullmatch(label) or (not rows and label.startswith("depth"))):
            moho_km = rows[-1][0] if rows and label in MOHO_NAMES else moho_km
        else:
            raise InputError(f'{path}, line {number}: expected depth, Vp and Vs, but found "{line[:60]}".')
    depths_km, vp, vs = np.reshape(rows, (-1, 3)).T
    return Knots(depths_km, vp, vs, np.array(lines), moho_km)
