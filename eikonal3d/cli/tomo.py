"""`eikonal3d tomo`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, echo

from eikonal3d.cli._extent import warn_of_places_outside
from eikonal3d.cli._options import ModelOption, SchedulerOption, StationsOption, WorkersOption
from eikonal3d.cli._picks import PicksArgument, check_outputs, echo_tally

if TYPE_CHECKING:
    from eikonal3d.tomography.results import Tomography


def tomo(
    picks: PicksArgument,
    out: Annotated[
        Path, Option(metavar="DIR", help="For the model, corrections, events, residuals and report.")
    ],
    config: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Settings, all optional: see docs/tomography.md.")
    ] = None,
    model: ModelOption = "asia",
    stations: StationsOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Refine a model by Pn and Sn tomography with relocation. A stopped run resumes when run again.

    Example: eikonal3d tomo picks.csv --out refined
    """
    from eikonal3d.base.config import read_config
    from eikonal3d.tomography.settings import TomographyConfig

    settings = read_config(config, TomographyConfig) if config else TomographyConfig()

    from eikonal3d.bulletin.reading import read_bulletin
    from eikonal3d.model.catalogue import load_model
    from eikonal3d.parallel.executors import open_executor
    from eikonal3d.plotting.tomography import write_tomography_report
    from eikonal3d.tomography.inversion import CHECKPOINT_FILE, check_tomography, run_tomography
    from eikonal3d.tomography.results import OUTPUT_FILES

    start, bulletin = load_model(model), read_bulletin(picks, stations)
    check_tomography(bulletin, start, settings)
    outputs = [out / name for name in (*OUTPUT_FILES, CHECKPOINT_FILE, "report.html")]
    check_outputs(outputs, [picks, config, stations, Path(model)])
    warn_of_places_outside(start, bulletin.stations, bulletin.events)
    with open_executor(workers, scheduler, settings.cluster) as executor:
        result = run_tomography(bulletin, start, settings, out, executor, progress=partial(echo, err=True))
    write_tomography_report(result, out / "report.html")
    _summarise(result, out)


def _summarise(result: "Tomography", out: Path) -> None:
    from eikonal3d.tomography.results import waves_made_worse

    ending = "Converged" if result.converged else "Stopped, still improving,"
    echo(f"{ending} after {len(result.history) - 1} iterations. See {out / 'report.html'}")
    misfits = result.held_out_misfit()
    for wave, misfit in misfits.iterrows():
        echo(
            f"{wave} rms of held-out events: {misfit.start_rms_s:.2f} s before, {misfit.refined_rms_s:.2f} s after."
        )
    echo("Picks:")
    echo_tally(result.picks["status"])
    if worse := waves_made_worse(misfits):
        echo(
            f"warning: the refined model predicts held-out {' and '.join(worse)} times worse than "
            f"{result.start.name} does. Keep {result.start.name}, or add events or stronger regularisation.",
            err=True,
        )
    advice = "To use it all the same" if worse else "Use it with"
    echo(f"{advice}: --model {out / 'model.h5'} --corrections {out / 'corrections.h5'}")
