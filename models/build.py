"""Rebuilds the bundled models. From the checkout's root: python -m models.build"""

from pathlib import Path

import numpy as np

from eikonal3d.model.catalogue import DATA_FOLDER
from eikonal3d.model.ump import Model

HERE = Path(__file__).parent


def reference_model(name: str) -> Model:
    """A 1-D model from its table, whose first line gives the credit."""
    credit, _, *rows = (HERE / "reference" / f"{name}.csv").read_text().splitlines()
    depths_km, vp, vs = np.loadtxt(rows, delimiter=",", unpack=True)
    return Model.from_profiles([0], [0], depths_km, vp, vs, name=name, description=credit.lstrip("# "))


if __name__ == "__main__":
    for name in ("iasp91", "ak135"):
        reference_model(name).save(DATA_FOLDER / f"{name}.h5")
