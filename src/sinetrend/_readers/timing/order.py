"""The rows of one record, in ascending time."""

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers.base.segments import choose_segment
from sinetrend._readers.base.table import Array, Column, Doubt, Rows, Table, plural
from sinetrend._readers.timing.counters import counting_on
from sinetrend._readers.timing.local_time import (
    as_one_year,
    on_common_clock,
    order_of_repeated_hours,
    skipped_hours,
    undo_clock_changes,
    unwrap,
)
from sinetrend._readers.timing.segments import stacked

_LARGEST = 1e30


def in_order(t: Array, column: Column, table: Table, segment: int | None) -> tuple[Array, Rows]:
    """One record's times in ascending order, and the table's rows that they belong to."""
    ticks = t if t.dtype.kind == "f" else t.view(np.int64)
    if _is_time(t[[0, -1]]).all() and (ticks[1:] > ticks[:-1]).all():
        choose_segment(1, segment, "", table.notes)
        return _without_summer_time(t, slice(None), column, table)
    return rows_in_order(t, np.arange(len(t)), column, table, segment)


def rows_in_order(
    t: Array, among: Array, column: Column, table: Table, segment: int | None
) -> tuple[Array, Array]:
    """As `in_order`, for the rows `among` only."""
    notes = table.notes
    rows = among[_is_time(t[among])]
    if not len(rows):
        raise InputError(f"Column {column.name!r} holds no times. Give --time or --rate.")
    if len(rows) < len(among):
        doubt = f"{plural(len(among) - len(rows), 'row')} without a readable time left out."
        notes.append(Doubt(doubt))
    t = unwrap(t[rows], column.wraps_at, notes) if column.kind == "clock" else t[rows]
    if (t[1:] < t[:-1]).sum() > 2 * (t[1:] > t[:-1]).sum():
        note = "The newest row comes first; the rows are reversed."
        notes.append(Doubt(note) if t.dtype.kind == "f" else note)  # numbers may count down
        t, rows = t[::-1].copy(), rows[::-1]
    t = as_one_year(t, notes) if column.kind == "stamp" else t
    if _is_local(column) and (order := order_of_repeated_hours(t)) is not None:
        t, rows = t[order], rows[order]
    t, kept = _without_summer_time(t, rows, column, table)
    if t.dtype.kind == "f" and not segment and (continued := counting_on(t, column)) is not t:
        doubt = f"{column.name!r} starts again, and is assumed to count on (--segment)."
        notes.append(Doubt(doubt))
        t = continued
    t, rows = _one_segment(t, np.asarray(kept), segment, notes)
    if (t[1:] < t[:-1]).any():
        notes.append(Doubt("Some rows are out of order; they are sorted by time."))
        order = np.argsort(t, kind="stable")
        t, rows = t[order], rows[order]
    return t, rows


def each_in_order(
    t: Array, groups: list[Array], column: Column, table: Table
) -> list[tuple[Array, Array]]:
    """As `in_order`, for each group of rows, with summer time undone alike in all."""
    series = [rows_in_order(t, among, column, table, 0) for among in groups]
    times, rows = [own for own, _ in series], [own for _, own in series]
    if _is_local(column):
        times = on_common_clock([t[own] for own in rows], times)
    return list(zip(times, rows, strict=True))


def _is_time(t: Array) -> Array:
    """Which of these are times, and not missing."""
    return np.abs(t) < _LARGEST if t.dtype.kind == "f" else ~np.isnan(t)


def _is_local(column: Column) -> bool:
    return column.kind == "stamp" and not column.is_zoned


def _without_summer_time(t: Array, rows: Rows, column: Column, table: Table) -> tuple[Array, Rows]:
    """Local stamps without the changes of summer time, or blank rows for an hour that never was."""
    if not _is_local(column):
        return t, rows
    numbers = [c.values for c in table.columns if c.kind == "number" and not c.problem]
    if numbers and (is_blank := np.isnan(numbers[-1][rows])).any():
        is_kept = ~skipped_hours(t, is_blank)
        if not is_kept.all():
            t, rows = t[is_kept], np.arange(len(table))[rows][is_kept]
    return undo_clock_changes(t, table.notes), rows


def _one_segment(
    t: Array, rows: Array, wanted: int | None, notes: list[str]
) -> tuple[Array, Array]:
    parts = stacked(t)
    cause = f"time starts again at data row {rows[parts[1][0]] + 1}" if len(parts) > 1 else ""
    index = choose_segment(len(parts), wanted, cause, notes)
    return (t, rows) if index is None else (t[parts[index]], rows[parts[index]])
