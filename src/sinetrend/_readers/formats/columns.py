"""Traces and arrays to the columns of a table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import (
    NO_SAMPLES,
    Array,
    Column,
    Kind,
    Settings,
    Table,
    unique_names,
)
from sinetrend._readers.base.traces import Trace, on_one_clock


def held(name: str, values: Array, unit: str = "", settings: Settings | None = None) -> Trace:
    """A trace whose values are in memory already."""
    return Trace(name, len(values), lambda: values, unit, settings or Settings())


def with_times(time: Trace, traces: Sequence[Trace]) -> list[Trace]:
    """A trace of exact times, and the traces that are sampled at them, marked as on one clock."""
    key = fingerprint(time.fetch())
    return [replace(time, times=key, is_time=True), *(replace(t, times=key) for t in traces)]


def fingerprint(times: Array) -> int:
    """A hash of the times, to find the traces that have the same ones."""
    return hash(tuple(times.tolist()) if times.dtype.kind == "O" else times.tobytes())


def sampled(interval: float, source: str, start: float = 0.0) -> Settings:
    """The settings of a format that states its step in seconds."""
    if not (1e-20 < interval < 1e20 and abs(start) < 1e20):
        raise ValueError(f"it states a step of {interval:g} s from {start:g} s")
    return Settings(interval=float(interval), interval_source=source, start=float(start))


def from_traces(traces: Sequence[Trace], options: Options, notes: Sequence[str] = ()) -> Table:
    """The table of those traces that share one clock."""
    names = unique_names([trace.name for trace in traces])
    traces = [replace(t, name=t.name and name) for t, name in zip(traces, names, strict=True)]
    if not any(trace.length for trace in traces):
        raise InputError(NO_SAMPLES)
    notes = list(notes)
    lead, kept, elsewhere = on_one_clock(traces, options.sheet, notes)
    time = next((trace for trace in kept if trace.is_time), None)
    kept = [trace for trace in kept if trace is time or not trace.is_time]
    limits.check_shape(lead.length, len(kept))
    columns: list[Column] = []
    for trace in kept:
        first, array = len(columns), trace.fetch()
        for name, values, is_named in _vectors(trace.name, array, lead.length):
            position = trace.position or len(columns) + 1
            limits.check_shape(lead.length, len(columns) + 1)
            name = name or f"column {position}"
            label = Column(name, position, unit=trace.unit, is_named=is_named)
            column = to_column(label, values, options, notes)
            columns.append(replace(column, resolution=0.0) if trace is time else column)
        if array.dtype.kind == "c":
            columns[first:] = _as_parts(trace.name, columns[first:])
    table = Table(columns, lead.settings, notes, may_hold_time=False, elsewhere=elsewhere)
    return replace(table, time=time.name if time else None)


def _as_parts(name: str, columns: Sequence[Column]) -> list[Column]:
    """The columns of a complex array, marked as its parts. All the real ones come first."""
    half = len(columns) // 2
    return [
        replace(column, part=(f"{name} {index % half}", "real" if index < half else "imag"))
        for index, column in enumerate(columns)
    ]


def _vectors(name: str, array: Array, rows: int) -> Iterator[tuple[str, Array, bool]]:
    """Each column of an array: its name, its values, and whether the name is its own."""
    if len(array) != rows:
        raise ValueError(f"{name!r} has {len(array):,} samples where {rows:,} are stated")
    if array.dtype.kind == "c":
        yield from _vectors(f"{name} real".strip(), array.real, rows)
        yield from _vectors(f"{name} imag".strip(), array.imag, rows)
    elif array.ndim == 1:
        yield name, array, bool(name)
    else:
        for number, values in enumerate(array.T, 1):
            yield name and f"{name} {number}", values, False


def to_column(blank: Column, values: Array, options: Options, notes: list[str]) -> Column:
    """The column `blank`, filled with numbers, date-times, durations or strings."""
    if values.dtype.kind in "Mm":
        ticks = values.astype(f"{values.dtype.kind}8[ns]")
        is_held = np.array_equal(ticks.astype(values.dtype), values, equal_nan=True)
        problem = f"The times in {blank.name!r} do not fit 64-bit nanoseconds. Give --rate."
        kind: Kind = "stamp" if values.dtype.kind == "M" else "clock"
        return replace(blank, values=ticks, kind=kind, problem="" if is_held else problem)
    if values.dtype.kind in "UO":
        import polars as pl

        from sinetrend._readers.text.columns import parse_columns

        frame = pl.DataFrame({"cells": values.tolist()}, schema={"cells": pl.String})
        return parse_columns(frame, {0: blank}, ",", options, notes)[0][0]
    is_wide = values.dtype.kind in "iu" and values.dtype.itemsize == 8
    exact = (values.astype(np.int64), np.zeros(len(values))) if is_wide else None
    return replace(blank, values=values.astype(np.float64), exact=exact)
