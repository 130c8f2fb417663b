"""From a table to its time base: which rows, in which order, at which times."""

from dataclasses import dataclass

import numpy as np

from sinetrend._errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.steps import counts_rows, is_counter
from sinetrend._readers.base.table import Array, Column, Rows, Settings, Table, plural
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import names_time, unit_in_name, words_of
from sinetrend._readers.timing import segments
from sinetrend._readers.timing.calendars import Clock
from sinetrend._readers.timing.clocks import choose_clock
from sinetrend._readers.timing.grid import even_numbers, even_stamps
from sinetrend._readers.timing.order import in_order

_EPOCH_SECONDS = (6.3e8, 4.2e9)  # the years 1990 to 2100
_RECENT_SECONDS = (9.4e8, 2.2e9)  # 2000 to 2039: any wider would take in more counts from boot
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_SERIAL_DAYS = (20_000, 60_000)  # a spreadsheet's numbers for the years 1954 to 2064
_ALL = slice(None)


@dataclass(frozen=True)
class TimeBase:
    """The times of the table's `rows`, and the names of the columns that gave them."""

    t: Array
    unit: str
    rows: Rows
    sources: tuple[str, ...] = ()


def build_time_base(table: Table, options: Options) -> TimeBase:
    """The time base from `--rate`, a time column, a stated interval or the row number."""
    if not len(table):
        raise InputError("The file holds no samples. Check that it was saved completely.")
    clock = _clock(table, options)
    if clock is None:
        return _without_clock(table, options)
    notes = table.notes
    notes.append(f"Time is taken from {' and '.join(map(repr, clock.sources))} (--time).")
    column = clock.column
    notes.extend(column.remarks)
    size = _unit_size(column, table.settings, options, notes)
    t = _from_epoch(column, size, notes) if column.kind == "number" else column.values
    t, rows = in_order(t, column, table, options)
    if _is_index(column, size, table.settings, options):
        t, unit = _from_index(t, column, table.settings, options, notes)
    elif options.rate:
        notes.append(f"--rate replaces the file's times with {options.rate:g} samples a second.")
        t, unit = np.arange(len(t)) / options.rate, "s"
    elif _is_serial_date(t, column, size):
        notes.append("Time is read as a spreadsheet's day numbers (--time-unit).")
        seconds, unit = _from_times(t, 86400.0, table.settings, notes)
        t = np.datetime64("1899-12-30", "ns") + np.rint(seconds * 1e3).astype("m8[ms]")
    else:
        t, unit = _from_times(t, size, table.settings, notes)
    return TimeBase(t, unit, rows, clock.sources)


def _clock(table: Table, options: Options) -> Clock | None:
    try:
        return choose_clock(table, options.time)
    except InputError:
        if options.rate and options.time is None:
            return None
        raise


def _without_clock(table: Table, options: Options) -> TimeBase:
    parts = np.split(np.arange(len(table)), table.breaks) if len(table.breaks) else [np.empty(0)]
    rows = segments.choose(parts, options.segment, "the header is repeated", table.notes)
    index = np.arange(len(table) if rows is None else len(rows), dtype=np.float64)
    t, unit = _scaled_index(index, table.settings, options, table.notes)
    return TimeBase(t, unit, _ALL if rows is None else rows)


def _scaled_index(
    index: Array, settings: Settings, options: Options, notes: list[str]
) -> tuple[Array, str]:
    if options.rate:
        return index / options.rate, "s"
    if step := settings.interval:
        notes.append(f"Samples are {step:.9g} s apart, by {settings.interval_source} (--rate).")
        notes.extend(settings.doubts)
        return settings.start + index * step, "s"
    notes.append("The file gives no times, so time counts samples. Give --rate or --time.")
    return index, "sample"


def _is_index(column: Column, size: float | None, settings: Settings, options: Options) -> bool:
    """Whether the clock counts samples, and so needs a rate or an interval."""
    if column.kind != "number" or size or not counts_rows(column):
        return False
    is_labelled = column.is_named and is_counter(column)
    return bool(options.rate or settings.interval or (is_labelled and options.time is None))


def _from_index(
    t: Array, column: Column, settings: Settings, options: Options, notes: list[str]
) -> tuple[Array, str]:
    if t.dtype.kind == "M":  # whole epoch seconds
        t = (t - t[0]) / np.timedelta64(1, "s")
    # A stated start belongs to sample 0, unless the numbering starts from 1.
    keeps_origin = settings.start and not options.rate and t[0] != 1
    return _scaled_index(t if keeps_origin else t - t[0], settings, options, notes)


def _is_serial_date(t: Array, column: Column, size: float | None) -> bool:
    is_date = words_of(column.name) in (("date",), ("datum",), ("datetime",), ("date", "time"))
    is_bare = is_date and not size and t.dtype.kind == "f"
    return bool(is_bare and _SERIAL_DAYS[0] < t[0] and t[-1] < _SERIAL_DAYS[1])


def _unit_size(
    column: Column, settings: Settings, options: Options, notes: list[str]
) -> float | None:
    """The seconds in one unit of a numeric time column, if anything states it."""
    if column.kind != "number":
        return None
    if options.time_unit:
        return seconds_in(options.time_unit)
    unit = (
        column.unit
        or unit_in_name(column.name)
        or (column.name if column.name in ("s", "min", "h") else "")
    )
    if not unit and not (counts_rows(column) and (settings.interval or is_counter(column))):
        unit = settings.time_unit
    size = seconds_in(unit)
    if size and size != 1:
        notes.append(f"Time is in {unit!r}, and is converted to seconds (--time-unit).")
    return size


def _from_epoch(column: Column, size: float | None, notes: list[str]) -> Array:
    """Date-times, if the numbers are as large as a count from 1970; else the numbers."""
    values = column.values
    if values[0] < _EPOCH_SECONDS[0] or (column.unit and not size and not names_time(column.name)):
        return values
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for name, unit in _EPOCH_UNITS.items():
        first, last = _EPOCH_SECONDS if size or unit == 1 else _RECENT_SECONDS
        if size in (None, unit) and first <= low * unit and high * unit < last:
            notes.append(f"Time is read as {name} since 1970 (--time-unit).")
            return _epoch_stamps(column, round(unit * 1e9))
    return values


def _epoch_stamps(column: Column, nanoseconds: int) -> Array:
    absent = np.isnan(column.values)
    if column.exact:
        whole, fraction = column.exact
        extra = np.rint(fraction * nanoseconds) if fraction.any() else 0
    else:  # a float of this size resolves a quarter of a microsecond: what is finer is noise
        values = np.where(absent, 0.0, column.values)
        whole = values.astype(np.int64)
        extra = np.rint((values - whole) * nanoseconds / 1000) * 1000
    ticks = whole * nanoseconds
    ticks += np.asarray(extra).astype(np.int64)
    stamps: Array = ticks.view("M8[ns]")
    stamps[absent] = np.datetime64("NaT", "ns")
    return stamps


def _from_times(
    t: Array, size: float | None, settings: Settings, notes: list[str]
) -> tuple[Array, str]:
    """Seconds or date-times where the unit is known, on their even grid where they have one."""
    interval = settings.interval
    if t.dtype.kind == "f":
        size = size or _size_from_interval(t, settings, notes)
        grid = even_numbers(t, interval and interval / (size or 1))
    else:
        grid = even_stamps(t, interval and interval * 1e9)
    if grid is not None:
        notes.append("The times are even but for their rounding; the even grid is restored.")
        t = grid
    elif ties := int(np.count_nonzero(t[1:] == t[:-1])):
        notes.append(
            f"{plural(ties, 'row')} with the time of the row before. "
            "If the samples are evenly spaced, give --rate."
        )
    if t.dtype.kind != "f":
        return (t / np.timedelta64(1, "s") if t.dtype.kind == "m" else t), "s"
    if size is None:
        notes.append("The file states no unit of time; times are as written (--time-unit).")
        return t, ""
    return (t if size == 1 else t * size if size > 1 else t / (1 / size)), "s"


def _size_from_interval(t: Array, settings: Settings, notes: list[str]) -> float | None:
    """The unit in which the column's mean step is the interval that the header states."""
    if not settings.interval or t[-1] == t[0]:
        return None
    step = (t[-1] - t[0]) / (len(t) - 1)
    for unit in ("s", "ms", "us", "ns", "min", "h"):
        size = seconds_in(unit) or 0.0
        if abs(step * size - settings.interval) < 0.02 * settings.interval:
            notes.append(
                f"Time is in {unit}, to agree with {settings.interval_source} (--time-unit)."
            )
            return size
    return None
