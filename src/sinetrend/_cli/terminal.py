"""Messages and progress, all on standard error."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from sinetrend._base.progress import listening


def complain(text: str) -> None:
    """Print a message as plain text."""
    print(plain(text), file=sys.stderr, flush=True)


def plain(text: str) -> str:
    """Without codes that a terminal would obey."""
    from sinetrend._present.units import printable

    return printable(text)


def print_json(value: Any) -> None:
    """Print strict JSON on standard output."""
    print(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def progress(task: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Show a bar on a terminal. Yields the function that advances it by one."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    counted = [MofNCompleteColumn()] if total else []
    columns: list[Any] = ["{task.description}", BarColumn(), *counted, TimeElapsedColumn()]
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        identity = bar.add_task(task, total=total)
        with (
            listening(lambda stage: bar.update(identity, description=f"{task}: {stage}"))
            if not total
            else nullcontext()
        ):
            yield lambda: bar.advance(identity)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so once, if the kernels have to be compiled."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                complain("Compiling for this computer. Each part is compiled once, in seconds.")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def show_notes(notes: Sequence[str]) -> None:
    """Print notes after all that has gone to standard output."""
    sys.stdout.flush()
    for note in notes:
        complain(f"Note: {note}")
