"""Turns a finished loop into a `Tomography`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Executor, local_threads
from eikonal3d.tomography._corrections import straight_surfaces, term_corrections
from eikonal3d.tomography._loop import Loop
from eikonal3d.tomography._resolution import checkerboard_tests
from eikonal3d.tomography._tables import differential_table, event_table, pick_table
from eikonal3d.tomography.results import Tomography
from eikonal3d.tomography.volume._checkerboards import volume_checkerboards
from eikonal3d.tomography.volume._imaging import Imager
from eikonal3d.tomography.volume._parameters import Volume
from eikonal3d.tomography.volume._path_errors import path_errors
from eikonal3d.tomography.volume._posterior import sample_posterior


def outcome(loop: Loop, start: Model, executor: Executor) -> Tomography:
    """The model, the terms and the tables, with the tests of resolution."""
    problem, state, tuning = loop.problem, loop.finished(), loop.state.tuning
    source = Path(problem.given.source).name
    model = replace(
        problem.parameters.model(problem.parts(state.unknowns), whole=True),
        name=f"{start.name}+{'layered' if problem.is_layered else 'tomo'}",
        description=f"{start.name}, refined by tomography on {source}. {start.description}".strip(),
    )
    events = event_table(problem, state)
    errors = dict(zip(problem.error_classes[0], tuning.errors.picks_s.tolist(), strict=True))
    sought = tuning.errors.prior(problem).max(axis=0)[1:] > 0
    origins = zip(
        ("epicentre_km", "depth_km", "origin_time_s"), tuning.errors.origins.tolist(), sought, strict=True
    )
    curves = {
        wave: state.unknowns[block] for (wave, field), block in problem.blocks.items() if field == "distance"
    }
    volume = problem.parameters
    picture = (
        _of_volume(loop, volume, model, executor) if isinstance(volume, Volume) else _of_maps(loop, model)
    )
    return Tomography(
        start=start,
        corrections=term_corrections(problem, state.unknowns, model),
        surfaces=straight_surfaces(problem, state.unknowns, executor)
        if problem.settings.is_straight
        else None,
        given=problem.given,
        bulletin=problem.given.with_origins(events),
        events=events,
        picks=pick_table(problem, state),
        differential=differential_table(problem, state),
        distance_terms=pd.DataFrame(curves, pd.Index(problem.distance_knots_deg, name="distance_deg")),
        history=pd.DataFrame(state.history).set_index("iteration"),
        converged=state.converged,
        tried=pd.DataFrame(tuning.tried),
        strengths=tuning.strengths,
        errors=errors | {name: value for name, value, is_sought in origins if is_sought},
        settings=problem.settings,
        **picture,
    )


def _of_maps(loop: Loop, model: Model) -> dict[str, Any]:
    problem, state = loop.problem, loop.state
    densities = {(wave, "path_density"): state.density[number] for number, wave in enumerate(problem.waves)}
    maps = {
        key: values[problem.grid.owners]
        for key, values in (problem.parts(state.unknowns) | densities).items()
    }
    return {"model": model, "grid": problem.grid, "maps": maps, "checkerboards": checkerboard_tests(loop)}


def _of_volume(loop: Loop, volume: Volume, model: Model, executor: Executor) -> dict[str, Any]:
    if loop.problem.is_layered:
        return {"model": model, "grid": volume.grid, "maps": {}}
    threads = local_threads(executor)
    linear, errors, penalty = loop.linearised(), loop.state.tuning.errors, loop.penalty_matrix
    system = linear.system(errors, linear.weights(errors, np.nan_to_num(loop.state.residual_s)))
    posterior = (
        sample_posterior(volume, system, penalty, threads) if volume.settings.volume.error_samples else None
    )
    on_grid = volume.model(loop.problem.parts(loop.state.unknowns))
    if posterior is not None:
        model = replace(
            model,
            path_errors=path_errors(loop.problem, volume, on_grid, posterior, loop.state.unknowns, executor),
        )
    imager = Imager(volume, on_grid)
    image = imager.image(posterior)
    tests = volume_checkerboards(imager, image, system, penalty, threads)
    return {"model": model, "grid": volume.grid, "maps": {}, "volume": image, "checkerboards": tests}
