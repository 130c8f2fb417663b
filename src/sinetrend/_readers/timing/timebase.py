"""From a table to its time base: which rows, in which order, at which times."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.segments import choose_segment
from sinetrend._readers.base.steps import PROBE, counts_rows, is_counter, is_whole, unit_of_step
from sinetrend._readers.base.table import (
    NO_SAMPLES,
    Array,
    Column,
    Conversion,
    Doubt,
    Rows,
    Settings,
    Table,
    plural,
)
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import names_time, unit_in_name
from sinetrend._readers.timing.along import check_not_running_on, unrolled
from sinetrend._readers.timing.clocks import choose_clock
from sinetrend._readers.timing.counters import behind_packets, comes_in_bursts
from sinetrend._readers.timing.digits import day_zero, from_day_numbers
from sinetrend._readers.timing.fields import Clock
from sinetrend._readers.timing.grid import even_numbers, even_stamps
from sinetrend._readers.timing.order import each_in_order, in_order, rows_in_order
from sinetrend._readers.timing.tags import Tags, find_tags, side_by_side

_EPOCH_SECONDS = (6.3e8, 4.2e9)  # the years 1990 to 2100
_RECENT_SECONDS = (9.4e8, 2.2e9)  # 2000 to 2039: any wider would take in more counts from boot
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_OTHER_EPOCH = re.compile(
    r"(?i)since[ _](?!.*(1970|epoch|unix))|(?<![a-z])(gps|j2000)(?!.*(unix|utc))"
)
_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class TimeBase:
    """The times, their unit, the columns in the same row order, and the time columns' names."""

    t: Array
    unit: str
    columns: list[Column]
    sources: tuple[str, ...] = ()
    zone: str = ""  # the clock that date-times were written on, if that is known


def build_time_base(table: Table, options: Options) -> TimeBase:
    """The time base from `--rate`, a time column, a stated interval or the row number."""
    if not len(table):
        raise InputError(NO_SAMPLES)
    if table.is_one_segment:
        options = replace(options, segment=None)
    clock = _clock(table, options)
    is_open = options.time is None and options.separator in (None, "none") and table.time is None
    if clock and is_open and (flat := unrolled(table, clock, is_asked=bool(options.separator))):
        table, clock = flat, Clock(flat.columns[0], (flat.columns[0].name,))
    elif is_open and table.may_hold_time:
        check_not_running_on(table)
    table.notes.extend(_against_stated_count(table))
    if clock is None:
        return _without_clock(table, options)
    notes, column = table.notes, clock.column
    notes.append(f"Time is taken from {' and '.join(map(repr, clock.sources))} (--time).")
    notes.extend(column.remarks)
    size = _unit_size(column, table.settings, options, notes)
    t = _from_epoch(column, size, notes) if column.kind == "number" else column.values
    is_utc = t.dtype.kind == "M" and (column.is_zoned or column.kind == "number")
    t, rows, columns = _one_record(t, clock, table, options)
    if _is_index(column, size, table.settings, options):
        t, unit = _from_index(t, column, table.settings, options, notes)
    elif options.rate:
        notes.append(f"--rate replaces the file's times with {options.rate:g} samples a second.")
        t, unit = np.arange(len(t)) / options.rate, "s"
    elif t.dtype.kind == "f" and not size and (zero := day_zero(column)):
        notes.append(f"Time is read as {zero[0]} day numbers (--time-unit).")
        t, unit = from_day_numbers(_evened(t, rows, column, 86400.0, table), zero[1]), "s"
    else:
        size = size or _size_from_interval(t, table.settings, notes)
        t, unit = _in_seconds(_evened(t, rows, column, size, table), size, notes)
        notes.extend(_against_stated_rate(t, table.settings) if unit else ())
    zone = column.zone or "UTC" if is_utc and t.dtype.kind == "M" else ""
    return TimeBase(t, unit, columns, clock.sources, zone)


def _against_stated_count(table: Table) -> list[str]:
    """A doubt, unless the rows are about as many as the file states, or a multiple of that."""
    rows, count = len(table), table.settings.count
    is_off = count and not table.breaks and rows % count > 1 + rows // 100 < count - rows % count
    return [Doubt(f"The header states {count:,} samples, not {rows:,}.")] if is_off else []


def _against_stated_rate(t: Array, settings: Settings) -> list[str]:
    """A doubt, if neither the usual step nor the mean one is the interval that the file states."""
    steps = np.diff(t[:PROBE]) / (1 if t.dtype.kind == "f" else _SECOND)
    if not settings.interval or not len(steps):
        return []
    step = min(np.median(steps), steps.mean(), key=lambda x: abs(x - (settings.interval or 0)))
    if abs(step / settings.interval - 1) <= 0.05:
        return []
    stated = f"{settings.interval:.6g} s by {settings.interval_source}"
    return [Doubt(f"Times are {step:.6g} s apart, but {stated}. If that is right, give --rate.")]


def _clock(table: Table, options: Options) -> Clock | None:
    try:
        return choose_clock(table, options)
    except InputError:
        if options.rate and options.time is None:
            return None
        raise


def _one_record(
    t: Array, clock: Clock, table: Table, options: Options
) -> tuple[Array, Rows | None, list[Column]]:
    """The times of the chosen segment or of all tags, their rows, and the columns on them."""
    others = [column for column in table.columns if column.name not in clock.sources]
    tags = _tags(t, others, table, options)
    if tags is None:
        t, rows = in_order(t, clock.column, table, options.segment)
    elif options.segment is not None:
        index = choose_segment(len(tags.groups), options.segment, tags.cause, table.notes)
        among = np.arange(len(t)) if index is None else tags.groups[index]
        t, rows = rows_in_order(t, among, clock.column, table, 0)
    else:
        series = each_in_order(t, tags.groups, clock.column, table)
        t, rows, channels = side_by_side(tags, series, table, clock.sources)
        is_merged = len(t) > max(len(own) for own, _ in series)
        if options.rate and is_merged:
            raise InputError("The tags have different times. With --rate, choose one: --segment 1.")
        times = [column.take(rows) for column in table.columns if column not in others]
        return t, None if is_merged else rows, times + channels
    return t, rows, [column.take(rows) for column in table.columns]


def _tags(t: Array, columns: list[Column], table: Table, options: Options) -> Tags | None:
    """The tags of a long table. Where they are in doubt, only `--segment` goes by them."""
    tags = find_tags(t, columns) if table.may_hold_time else None
    if tags and not tags.is_sure and options.segment is None:
        cause = f"The rows are assumed to be one series. If they are {len(tags.groups)}, "
        table.notes.append(Doubt(cause + f"{tags.cause}, choose one with --segment."))
        return None
    return tags


def _without_clock(table: Table, options: Options) -> TimeBase:
    notes, index = table.notes, np.arange(len(table), dtype=np.float64)
    tags = None if table.breaks else _tags(index, table.columns, table, options)
    if tags and options.segment is None:
        series = [(index[: len(rows)], rows) for rows in tags.groups]
        index, _, columns = side_by_side(tags, series, table, ())
        return TimeBase(*_scaled_index(index, table.settings, options, notes), columns)
    if not tags and not table.breaks:
        choose_segment(1, options.segment, "", notes)
        columns = [column.take(slice(None)) for column in table.columns]
        return TimeBase(*_scaled_index(index, table.settings, options, notes), columns)
    parts = tags.groups if tags else np.split(np.arange(len(table)), list(table.breaks))
    settings = [table.settings] * len(parts) if tags else [table.settings, *table.breaks.values()]
    cause = tags.cause if tags else "the header is repeated"
    if (chosen := choose_segment(len(parts), options.segment, cause, notes)) is None:
        return TimeBase(*_end_to_end(parts, settings, options, notes), table.columns)
    t, unit = _scaled_index(index[: len(parts[chosen])], settings[chosen], options, notes)
    return TimeBase(t, unit, [column.take(parts[chosen]) for column in table.columns])


def _end_to_end(
    parts: list[Array], settings: list[Settings], options: Options, notes: list[str]
) -> tuple[Array, str]:
    """The times of segments that follow each other without a gap, each at its own rate."""
    times, start = [], settings[0].start if settings[0].interval and not options.rate else 0.0
    for rows, own in zip(parts, settings, strict=True):
        t, unit = _scaled_index(np.arange(len(rows) + 1.0), replace(own, start=0.0), options, notes)
        times.append(start + t[:-1])
        start += t[-1]
    return np.concatenate(times), unit


def _scaled_index(
    index: Array, settings: Settings, options: Options, notes: list[str]
) -> tuple[Array, str]:
    if options.rate:
        return index / options.rate, "s"
    if step := settings.interval:
        notes.append(f"Samples are {step:.9g} s apart, by {settings.interval_source} (--rate).")
        notes.extend(settings.doubts)
        return settings.start + index * step, "s"
    notes.append(Doubt("The file gives no times, so time counts samples. Give --rate or --time."))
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


def _unit_size(
    column: Column, settings: Settings, options: Options, notes: list[str]
) -> float | None:
    """The seconds in one unit of a numeric time column, if anything states it."""
    if column.kind != "number":
        return None
    if options.time_unit:
        return seconds_in(options.time_unit)
    bare = column.name if column.name in ("s", "min", "h") else ""
    unit = column.unit or unit_in_name(column.name) or bare
    if not unit and not (counts_rows(column) and (settings.interval or is_counter(column))):
        unit = settings.time_unit
    size = seconds_in(unit)
    if size and size != 1:
        notes.append(Conversion(f"Time in {unit!r} is converted to seconds (--time-unit)."))
    return size


def _from_epoch(column: Column, size: float | None, notes: list[str]) -> Array:
    """Date-times, if the numbers are as large as a count from 1970; else the numbers."""
    values = column.values
    if values[0] < _EPOCH_SECONDS[0] or (column.unit and not size and not names_time(column.name)):
        return values
    if _OTHER_EPOCH.search(f"{column.name} {column.unit}"):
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


def _evened(t: Array, rows: Rows | None, column: Column, size: float | None, table: Table) -> Array:
    """The times on their even grid, if only rounding or the arrival of packets hides one.

    `rows` is `None` for the merged times of several tags, which are not those of one sampler.
    """
    if rows is None:
        return t
    grid = _grid(t, column, size, table.settings.interval)
    if grid is not None and _take_turns(column, table):
        return t
    if grid is not None:
        table.notes.append("The times are even but for their rounding; the even grid is restored.")
        return grid
    is_number = t.dtype.kind == "f"
    if table.settings.interval:
        seconds = t * (size or 1) if is_number else (t - t[0]) / _SECOND
        if (even := behind_packets(seconds, rows, table)) is not None:
            late = even / (size or 1) if is_number else np.rint(even * 1e9).astype("m8[ns]")
            return np.asarray(t[0] + late)
    remedy = "If the samples are evenly spaced, give --rate."
    if ties := int(np.count_nonzero(t[1:] == t[:-1])):
        doubt = f"{plural(ties, 'row')} with the time of the row before. {remedy}"
        table.notes.append(Doubt(doubt))
    elif comes_in_bursts(t):
        table.notes.append(Doubt(f"The times come in bursts, as those of packets do. {remedy}"))
    return t


def _grid(t: Array, column: Column, size: float | None, interval: float | None) -> Array | None:
    if t.dtype.kind != "f":
        resolution = np.inf if column.kind == "number" else column.resolution * 1e9
        return even_stamps(t, interval and interval * 1e9, resolution)
    # Whole seconds, or whole numbers of no stated unit, are counts unless they repeat.
    is_count = not interval and (size or 1) >= 1 and is_whole(t)
    resolution = 0.0 if is_count else column.resolution
    return even_numbers(t, interval and interval / (size or 1), resolution)


def _take_turns(clock: Column, table: Table) -> bool:
    """Whether each row holds only some channels, so that rows of one time belong together."""
    others = [c for c in table.columns if c.kind == "number" and c.name != clock.name]
    shares = [np.isnan(column.values[:PROBE]).mean() for column in others]
    return sum(share < 1 for share in shares) > 1 and min(shares) > 0.3


def _in_seconds(t: Array, size: float | None, notes: list[str]) -> tuple[Array, str]:
    """Seconds or date-times where the unit is known."""
    if t.dtype.kind != "f":
        return (t / _SECOND if t.dtype.kind == "m" else t), "s"
    if size is None:
        notes.append(Doubt("The file states no unit of time; times are as written (--time-unit)."))
        return t, ""
    if size < 1:  # 1000 is exact as a float, and 0.001 is not
        return t / (1 / size), "s"
    return (t if size == 1 else t * size), "s"


def _size_from_interval(t: Array, settings: Settings, notes: list[str]) -> float | None:
    """The unit in which the column's mean step is the interval that the header states."""
    if t.dtype.kind != "f" or not settings.interval:
        return None
    if unit := unit_of_step(t, settings.interval):
        notes.append(f"Time is in {unit}, to agree with {settings.interval_source} (--time-unit).")
    return seconds_in(unit)
