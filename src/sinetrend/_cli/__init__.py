"""The command line. Numerical modules are imported inside the commands, so help is instant."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from sinetrend import __version__
from sinetrend._base.errors import Error, InputError
from sinetrend._base.writing import as_write_error
from sinetrend._cli import adc, batch, fit, inspect, track
from sinetrend._cli.options import expand_groups
from sinetrend._cli.terminal import complain

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (fit.fit, inspect.inspect, adc.adc, track.track, batch.batch):
    app.command()(expand_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sinetrend {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Separate a measured signal into a tone of unknown frequency and a drifting trend."""


def main(arguments: list[str] | None = None) -> None:
    """Run, and exit with 0 when done, 1 for no fit, and 2 for bad input or usage."""
    if arguments is None:
        arguments = sys.argv[1:]
        gc.set_threshold(200_000)  # collecting amid the imports, and at exit, takes a third longer
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        with as_write_error("the output"), _flushing():
            app(arguments, prog_name="sinetrend", obj=arguments)
    except Error as error:
        complain(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        complain("Error: there is not enough memory. Fit a part, with --start and --stop.")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        sys.exit(1)


@contextmanager
def _flushing() -> Iterator[None]:
    """Write standard output now. If that fails, drop it, or Python would try again at exit."""
    try:
        yield
    finally:
        try:
            sys.stdout.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise
