"""ASAM MDF files, through asammdf."""

import re
import traceback
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Array, Doubt, Table
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.formats.columns import from_traces, held, with_times
from sinetrend._readers.source import File

_ZIPPED = re.compile(rb"##DZ\0{4}.{8}\0{8}.{8}(.{8})", re.DOTALL)  # ends in the unpacked size
_TIME = 1  # the sync type of a master channel that is time, not angle, distance or index
_ALL_INVALID = 1  # among a channel's flags
_NUMBERS = {"4": (*range(6), 15, 16), "3": (*range(4), *range(9, 17))}  # data types, by version


def load_mdf(file: File, options: Options) -> Table:
    """The numeric channels of the longest group, and of any other group with the same times."""
    sizes = (int.from_bytes(block[1], "little") for block in _ZIPPED.finditer(file.raw))
    limits.check(sum(sizes), limits.FILE_BYTES, "bytes unpacked")
    with _opened(file) as mdf:
        for group in mdf.groups:
            limits.check(group.channel_group.cycles_nr, limits.SAMPLES, "samples")
        notes: list[str] = []
        traces = [trace for n in range(len(mdf.groups)) for trace in _traces(mdf, n, notes)]
        return from_traces(traces, options, notes)


def _opened(file: File) -> Any:
    from asammdf import MDF

    try:
        return MDF(file.stream(), process_bus_logging=False)
    except Exception as error:
        # The half-made object would fail once more, and print a traceback, when it is collected.
        for frame, _ in traceback.walk_tb(error.__traceback__):
            if hasattr(made := frame.f_locals.get("self", ()), "masters_db"):
                with suppress(AttributeError):
                    made.close()
        raise


def _traces(mdf: Any, index: int, notes: list[str]) -> list[Trace]:
    group, master = mdf.groups[index], mdf.masters_db.get(index)
    length, numbers = group.channel_group.cycles_nr, _NUMBERS.get(mdf.version[0], _NUMBERS["3"])
    traces = [
        Trace(channel.name, length, partial(_values, mdf, index, n), _unit(channel))
        for n, channel in enumerate(group.channels)
        if n != master and channel.data_type in numbers and not group.channel_dependencies[n]
    ]
    if len(group.channels) > len(traces) + (master is not None):
        notes.append(Doubt("Channels of text, bytes, arrays or structures are left out."))
    if traces and length and master is not None:
        channel, times = group.channels[master], mdf.get_master(index)
        if len(times) != length:
            raise ValueError(f"{len(times):,} of {length:,} samples are there")
        # The standard has time in seconds, whatever the channel's own unit says.
        unit = "s" if getattr(channel, "sync_type", _TIME) == _TIME else _unit(channel)
        traces = with_times(held(channel.name or "time", times, unit), traces)
    name = getattr(group.channel_group, "acq_name", "") or f"group {index + 1}"
    return [replace(trace, group=name) for trace in traces]


def _unit(channel: Any) -> str:
    return str(getattr(channel, "unit", "") or getattr(channel.conversion, "unit", "")).strip()


def _values(mdf: Any, group: int, index: int) -> Array:
    """A channel's physical values, NaN where they are marked invalid.

    States keep their numbers. But in a channel that is scaled, a code that has a name is missing.
    """
    channel = mdf.groups[group].channels[index]
    blocks = getattr(channel.conversion, "referenced_blocks", None) or {}
    is_scaled = any(hasattr(block, "convert") for block in blocks.values())
    (signal,) = mdf.select([(None, group, index)], ignore_value2text_conversions=not is_scaled)
    values = signal.samples
    if values.dtype.kind in "SUO":
        values = [np.nan if isinstance(value, bytes | str) else value for value in values.tolist()]
    values = np.array(values, complex if signal.samples.dtype.kind == "c" else float)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, dtype=bool)] = np.nan
    if mdf.version >= "4" and channel.flags & _ALL_INVALID:
        values[:] = np.nan
    return np.asarray(values)
