"""Refines a model from a bulletin."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from eikonal3d.base.files import PathLike, check_writable
from eikonal3d.bulletin.tables import Bulletin
from eikonal3d.model.catalogue import load_model
from eikonal3d.model.ump import Model
from eikonal3d.parallel.executors import Executor, Threads
from eikonal3d.tomography._changes import changed, with_grid_inside
from eikonal3d.tomography._corrections import straight_surfaces, surface_stations, term_corrections
from eikonal3d.tomography._loop import Loop
from eikonal3d.tomography._problem import Problem, pose_problem
from eikonal3d.tomography._rays import ThroughRays
from eikonal3d.tomography._resolution import checkerboard_tests
from eikonal3d.tomography._state import load_state, save_state
from eikonal3d.tomography._straight import AlongStraightPaths
from eikonal3d.tomography._tables import event_table, pick_table
from eikonal3d.tomography.results import Tomography
from eikonal3d.tomography.settings import TomographySettings
from eikonal3d.traveltime.lowered_stations import warn_of_lowered_stations

CHECKPOINT_FILE = "checkpoint.h5"


def run_tomography(
    bulletin: Bulletin,
    model: Model | PathLike = "asia",
    settings: TomographySettings | None = None,
    folder: PathLike | None = None,
    executor: Executor | None = None,
    *,
    progress: Callable[[str], object] = lambda line: None,
) -> Tomography:
    """Solve for Pn and Sn velocity, station terms and hypocentres together.

    The loop is that of Murphy et al. (2006, section 2.3.2), with the terms, the anisotropy and the
    straight-path method of Ritzwoller et al. (2002).

    Parameters
    ----------
    bulletin
        Events with origins, and their P, Pn, S and Sn picks.
    model
        The starting model, or its name or file.
    folder
        Where to write the results, and a checkpoint after each iteration. A run that finds its own
        checkpoint there goes on from it, to the same result as an unbroken run.
    executor
        What traces the paths. Threads of this process, unless given.
    progress
        Is given a line of text at each stage.

    Raises
    ------
    InputError
        If too few picks are usable, with the count that each rule removed.
    """
    settings, start, executor = settings or TomographySettings(), load_model(model), executor or Threads()
    problem = _checked(bulletin, start, settings)
    warn_of_lowered_stations(start, problem.bulletin.sites().values())
    checkpoint = None if folder is None else check_writable(folder) / CHECKPOINT_FILE
    resumed = load_state(problem, checkpoint) if checkpoint else None
    used, (n_rows, n_columns) = problem.bulletin, problem.grid.shape
    progress(
        f"{len(used.picks):,} of {len(bulletin.picks):,} picks, {len(used.events):,} events, {len(used.stations):,} "
        f"stations; {n_rows} x {n_columns} nodes at {problem.grid.spacing_deg:g}°."
    )
    progress(
        f"Resuming after iteration {len(resumed.history) - 1}."
        if resumed
        else "Tracing and cross-validating."
    )
    forward = (AlongStraightPaths if settings.is_straight else ThroughRays)(problem, executor)
    loop = Loop(problem, forward, resumed)
    for state in loop.iterations():
        if checkpoint:
            save_state(state, problem, checkpoint)
        line = state.history[-1]
        progress(
            f"Iteration {line.iteration}: rms {line.rms_s:.3f} s, objective {line.objective:.4f}, "
            f"step {line.step:g}, {line.seconds:.0f} s."
        )
    result = _result(loop, start, executor)
    if folder is not None:
        result.save(folder)
    return result


def check_tomography(bulletin: Bulletin, model: Model | PathLike, settings: TomographySettings) -> None:
    """Raise at once the InputError that `run_tomography` would raise before it traces anything."""
    _checked(bulletin, load_model(model), settings)


def _checked(bulletin: Bulletin, start: Model, settings: TomographySettings) -> Problem:
    problem = pose_problem(bulletin, start, settings)
    surface_stations(problem)
    return problem


def _result(loop: Loop, start: Model, executor: Executor) -> Tomography:
    problem, state, tuning = loop.problem, loop.finished(), loop.state.tuning
    maps, source = problem.maps(state.unknowns), Path(problem.given.source).name
    model = replace(
        changed(with_grid_inside(start, problem.grid), problem.grid, maps),
        name=f"{start.name}+tomo",
        description=f"{start.name}, refined by tomography on {source}. {start.description}".strip(),
    )
    events = event_table(problem, state)
    errors = {
        f"{wave}_pick_s": float(value)
        for wave, value in zip(problem.waves, tuning.errors.picks_s, strict=True)
    }
    sought = tuning.errors.prior(problem).max(axis=0)[1:] > 0
    origins = zip(
        ("epicentre_km", "depth_km", "origin_time_s"), tuning.errors.origins.tolist(), sought, strict=True
    )
    curves = {
        wave: state.unknowns[block] for (wave, field), block in problem.blocks.items() if field == "distance"
    }
    densities = {(wave, "path_density"): state.density[number] for number, wave in enumerate(problem.waves)}
    return Tomography(
        model=model,
        start=start,
        corrections=term_corrections(problem, state.unknowns, model),
        surfaces=straight_surfaces(problem, state.unknowns, executor)
        if problem.settings.is_straight
        else None,
        given=problem.given,
        bulletin=problem.given.with_origins(events),
        events=events,
        picks=pick_table(problem, state),
        grid=problem.grid,
        maps={key: values[problem.grid.owners] for key, values in (maps | densities).items()},
        distance_terms=pd.DataFrame(curves, pd.Index(problem.distance_knots_deg, name="distance_deg")),
        history=pd.DataFrame(state.history).set_index("iteration"),
        converged=state.converged,
        tried=pd.DataFrame(tuning.tried),
        strengths=tuning.strengths,
        errors=errors | {name: value for name, value, is_sought in origins if is_sought},
        settings=problem.settings,
        checkerboards=checkerboard_tests(loop),
    )
