"""Calling RigolWFM, and what all makers' modules ask of a file."""

import gc
import io
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from sinetrend._base.errors import InputError
from sinetrend._readers.base.segments import choose_segment
from sinetrend._readers.base.table import Doubt
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.formats.columns import held, sampled
from sinetrend._readers.source import File

UNITS = {"v": "V", "a": "A", "w": "W", "db": "dB", "hz": "Hz", "s": "s"}
SOURCE = "the scope's header"


def opened(raw: bytes, notes: list[str], frame: int = 0) -> tuple[Any, list[Trace]]:
    """The library's reading of a file, and its analogue channels."""
    from RigolWFM.wfm import Wfm

    suffix = ".bin" if raw.startswith(b"RG") else ".wfm"
    with File(raw).temporary_copy(suffix) as path, _closing(path):
        try:
            scope = Wfm.from_file(path, frame=frame)
        except ValueError as error:
            if "supported" not in str(error):
                raise
            raise unread(f"a feature that is not read ({str(error).split('.')[0]})") from error
    if scope.logic_channels:
        notes.append(Doubt("The logic channels are left out."))
    return scope, [_trace(channel) for channel in scope.channels if channel.volts is not None]


@contextmanager
def _closing(path: str) -> Iterator[None]:
    """Close the handles on this path that the library drops, before the collector warns of them."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        for item in gc.get_objects(0):  # all that is new since the collector last ran
            if type(item) is io.BufferedReader and getattr(item, "name", None) == path:
                item.close()
        if was_collecting:
            gc.enable()


def _trace(channel: Any) -> Trace:
    times = channel.times
    step = (times[-1] - times[0]) / (len(times) - 1)
    # For two of Rigol's families, the library spreads n samples over n steps.
    if abs(step / channel.seconds_per_point - 1) < 1.5 / len(times):
        step = channel.seconds_per_point
    unit = UNITS.get(getattr(channel.unit, "name", ""), "")
    return held(channel.name, channel.volts, unit, sampled(step, SOURCE, times[0]))


def parsed(module: str, raw: bytes) -> Any:
    """The fields of a file, by one of the library's parsers. Each is named after its module."""
    parser = getattr(import_module(f"RigolWFM.{module}"), module.title().replace("_", ""))
    return parser.from_bytes(raw)


def text(field: bytes) -> str:
    """A string of fixed width, without its padding."""
    return field.partition(b"\0")[0].decode("latin-1").strip()


def trigger(count: int, wanted: int | None, notes: list[str]) -> int:
    """The index of the wanted segment of a sequence."""
    return choose_segment(count, wanted, "one for each trigger", notes, can_join=False) or 0


def require_time(unit: str) -> None:
    """Refuse a trace whose horizontal unit is not the second."""
    if seconds_in(unit or "s") != 1:
        raise InputError(f"The trace runs over {unit}, not time. Save a waveform.")


def unread(what: str) -> InputError:
    """The refusal of a sound file that holds something other than plain samples."""
    return InputError(f"The scope's file holds {what}. Save a plain waveform, or export CSV.")
