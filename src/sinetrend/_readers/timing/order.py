"""The rows of one record, in ascending time."""

import numpy as np

from sinetrend._errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.steps import is_counter
from sinetrend._readers.base.table import Array, Column, Rows, Table, plural
from sinetrend._readers.timing import segments
from sinetrend._readers.timing.local_time import undo_clock_changes, unwrap

_LARGEST = 1e30


def in_order(t: Array, column: Column, table: Table, options: Options) -> tuple[Array, Rows]:
    """One record's times in ascending order, and the table's rows that they belong to."""
    notes = table.notes
    is_local = column.kind == "stamp" and not column.is_zoned
    ticks = t if t.dtype.kind == "f" else t.view(np.int64)
    if _is_time(t[[0, -1]]).all() and (ticks[1:] > ticks[:-1]).all():
        segments.choose([t], options.segment, "", notes)
        return undo_clock_changes(t, notes) if is_local else t, slice(None)
    rows = np.flatnonzero(_is_time(t))
    if not len(rows):
        raise InputError(f"Column {column.name!r} holds no times. Give --time or --rate.")
    if len(rows) < len(t):
        notes.append(f"{plural(len(t) - len(rows), 'row')} without a readable time left out.")
    t = unwrap(t[rows], column.wraps_at, notes) if column.kind == "clock" else t[rows]
    if (t[1:] < t[:-1]).sum() > 2 * (t[1:] > t[:-1]).sum():
        notes.append("The newest row comes first; the rows are reversed.")
        t, rows = t[::-1].copy(), rows[::-1]
    if is_local:
        t = undo_clock_changes(t, notes)
    if is_counter(column) and column.is_named:
        t = _counting_on(t)
    kept = _one_segment(t, rows, table, options)
    if kept is not None:
        t, rows = t[kept], rows[kept]
    if (t[1:] < t[:-1]).any():
        notes.append("Some rows are out of order; they are sorted by time.")
        order = np.argsort(t, kind="stable")
        t, rows = t[order], rows[order]
    return t, rows


def _is_time(t: Array) -> Array:
    return np.abs(t) < _LARGEST if t.dtype.kind == "f" else ~np.isnan(t)


def _counting_on(count: Array) -> Array:
    """A counter of 8 or 16 bits, continued past its overflows."""
    if count.dtype.kind != "f" or count.max() not in (255, 65535):
        return count
    return np.unwrap(count, period=count.max() + 1)


def _one_segment(t: Array, rows: Array, table: Table, options: Options) -> Array | None:
    parts = segments.stacked(t)
    cause = f"time starts again at data row {rows[parts[1][0]] + 1}" if len(parts) > 1 else ""
    if len(parts) == 1 and len(np.unique(t)) <= 0.7 * len(t):
        labelled = segments.interleaved(t, [column.take(rows) for column in table.columns])
        if labelled:
            cause, parts = f"times repeat, once for each value of {labelled[0]!r}", labelled[1]
    return segments.choose(parts, options.segment, cause, table.notes)
