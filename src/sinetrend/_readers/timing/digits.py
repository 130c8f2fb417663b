"""Numbers that spell a date or a time of day: 20240131, 1430, a spreadsheet's 45322."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sinetrend._readers.base.dates import DAY, days_from_civil
from sinetrend._readers.base.steps import PROBE, first_steps, is_whole, share_onward
from sinetrend._readers.base.table import Array, Column, Doubt
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import mentions_time, words_of

# The day that a program calls 0, in days from 1970; its numbers are taken from 1954 to 2064.
_DAY_ZERO = {"a spreadsheet's": -25_569, "MATLAB's": -719_529}
_DAYS = (-5_569, 34_431)


def spelled_time(column: Column) -> Column:
    """The column as stamps or as a time of day, if its numbers spell them; else as it is."""
    if column.kind != "number" or seconds_in(column.unit):
        return column
    is_dated = not column.is_named or mentions_time(column.name)
    date = (from_digits(column) or _from_whole_days(column)) if is_dated else None
    return date or _from_clock_digits(column) or column


def from_parts(parts: Sequence[Array]) -> Array:
    """Stamps from a year and a month, and as many further fields as are given."""
    year, month, day, *time = [*parts, np.ones(len(parts[0]))] if len(parts) == 2 else parts
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    seconds = sum((p * s for p, s in zip(time, (3600, 60, 1), strict=False)), np.zeros(len(year)))
    seconds = np.where((seconds >= 0) & (seconds <= 86400), seconds, np.nan)
    return np.asarray(days_from_civil(year, month, day) + np.rint(seconds * 1e9).astype("m8[ns]"))


def from_digits(column: Column) -> Column | None:
    """Stamps from numbers such as 20240131, 202401311430 or 20240131143000."""
    if column.kind != "number" or seconds_in(column.unit):
        return None
    low, high = np.fmin.reduce(column.values[:PROBE]), np.fmax.reduce(column.values[:PROBE])
    if century := next((20 * 100**n for n in (5, 6) if 21 < low / 100 ** (n - 1) < 40), 0):
        return from_digits(replace(column, values=column.values + century))  # a year of two digits
    pairs = next((n for n in (1, 2, 3, 4, 5) if 1800 * 100**n < low <= high < 2100 * 100**n), 0)
    if not pairs or (pairs < 5 and (column.values % 1 > 0).any()):
        return None
    fields = [column.values // 100**n % (100 if n < pairs else 10_000) for n in range(pairs, 0, -1)]
    stamps = from_parts([*fields, column.values % 100])
    is_calendar = all((field < 60).all() for field in [*fields[4:], column.values % 100])
    if not is_calendar or (np.isnan(stamps) != np.isnan(column.values)).any():
        return None
    remark = f"{column.name!r} is read as calendar digits, year first (--time-unit)."
    return replace(
        column, values=stamps, kind="stamp", exact=None, resolution=np.inf, remarks=(remark,)
    )


def clock_seconds(values: Array) -> Array:
    """Seconds from digits such as 143000, or 1430 if none is above 2400; NaN where invalid."""
    digits = values * (100 if np.fmax.reduce(values) <= 2400 and is_whole(values) else 1)
    seconds = digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100
    is_sexagesimal = (digits % 100 < 60) & (digits // 100 % 100 < 60)
    return np.where(is_sexagesimal & (digits >= 0) & (digits <= 240_000), seconds, np.nan)


def _from_clock_digits(column: Column) -> Column | None:
    """A time of day, if the step from 59 to the next hundred is one like any other."""
    values = column.values[:PROBE]
    values = values[~np.isnan(values)]
    if column.unit and not mentions_time(column.name):
        return None
    if len(values) < 8 or values.min() < 0 or share_onward(column) < 0.9:
        return None
    if np.isnan(seconds := clock_seconds(values)).any():
        return None
    steps = np.diff(seconds)
    is_carry = np.diff(values // (100 if (values % 100).any() else 10_000)) != 0
    inner = steps[~is_carry & (steps != 0)]
    if not is_carry.any() or not len(inner):
        return None
    usual, across = abs(np.median(inner)), abs(np.median(steps[is_carry]))
    if not 0.7 * usual < across < 1.4 * usual:
        return None
    time = np.rint(clock_seconds(column.values) * 1e6).astype("m8[us]").astype("m8[ns]")
    form = "hhmm" if np.fmax.reduce(column.values) <= 2400 and is_whole(values) else "hhmmss"
    remark = f"{column.name!r} is assumed to be a time of day written as {form} (--time-unit)."
    column = replace(column, values=time, kind="clock", exact=None, wraps_at=DAY)
    return replace(column, resolution=np.inf, remarks=(Doubt(remark),))


def day_zero(column: Column) -> tuple[str, int] | None:
    """Whose day numbers a column holds, if any, and their day 0 in days from 1970.

    Under a name other than "date", the step must show it: a whole number of seconds, and yet no
    round number as it stands.
    """
    low, high = np.fmin.reduce(column.values[:PROBE]), np.fmax.reduce(column.values[:PROBE])
    found = [
        pair for pair in _DAY_ZERO.items() if _DAYS[0] < low + pair[1] <= high + pair[1] < _DAYS[1]
    ]
    if not found or column.kind != "number" or seconds_in(column.unit):
        return None
    is_date = words_of(column.name) in (("date",), ("datum",), ("datetime",), ("date", "time"))
    return found[0] if is_date or _steps_by_clock_units(first_steps(column)) else None


def _steps_by_clock_units(steps: Array) -> bool:
    steps = np.abs(steps[steps != 0])  # the tags of a long table share their times
    median = np.median(steps) if len(steps) else 0.0
    usual = steps[np.abs(steps - median) < 0.3 * median]
    if len(usual) < 8:
        return False
    # The steps that a logger is set to, less those that are round both in days and as they stand.
    seconds = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200])
    return bool((np.abs(usual.mean() * 86400 / seconds - 1) < 1e-3).any())


def from_day_numbers(days: Array, zero: int) -> Array:
    """Stamps to the millisecond, which is all that such a number resolves."""
    return np.asarray(np.rint((days + zero) * 86_400_000).astype("M8[ms]").astype("M8[ns]"))


def _from_whole_days(column: Column) -> Column | None:
    if not is_whole(column.values) or (zero := day_zero(column)) is None:
        return None
    remark = f"{column.name!r} is read as {zero[0]} day numbers (--time-unit)."
    stamps = from_day_numbers(column.values, zero[1])
    return replace(column, values=stamps, kind="stamp", exact=None, remarks=(remark,))
