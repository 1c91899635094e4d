"""Finds the command, runs it, and turns its failures into one message and an exit status."""

import importlib
import pkgutil
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from eikonal3d import cli
from eikonal3d.base.version import VERSION
from eikonal3d.errors import InputError, InstallationError

_BAD_INPUT = 2
_FAILURE = 1


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"eikonal3d {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """3-D travel times, tomography and source-specific station corrections (SSSCs).

    Example: eikonal3d trace --station LZDM --depths 0,10,...,200
    """


def application(arguments: Sequence[str]) -> typer.Typer:
    """The command line with only the command that was asked for, since imports take time."""
    names = [module.name for module in pkgutil.iter_modules(cli.__path__) if not module.name.startswith("_")]
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    for name in [name for name in names if name in arguments[:1]] or names:
        command = getattr(importlib.import_module(f"eikonal3d.cli.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _fail(message: object, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 when done, 2 for bad input, 1 for anything else."""
    arguments = sys.argv[1:] if arguments is None else arguments
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    # A batch system's polite kill then removes partial files, as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        application(arguments)(list(arguments), prog_name="eikonal3d")
    except InputError as error:
        _fail(error, _BAD_INPUT)
    except InstallationError as error:
        _fail(error, _FAILURE)
    except MemoryError:
        _fail("out of memory. Use fewer --workers or a smaller job.", _FAILURE)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error, _FAILURE)
    except (KeyboardInterrupt, SystemExit) as stop:
        # Typer reports Ctrl-C as an exit with the shell's status for it.
        if isinstance(stop, SystemExit) and stop.code != 128 + signal.SIGINT:
            raise
        _fail("interrupted. Finished files are kept, and none is half written.", _FAILURE)
