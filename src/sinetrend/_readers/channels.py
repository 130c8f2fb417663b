"""Which columns are measurements, and which of their numbers are not."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sinetrend._readers.clocks import is_counter
from sinetrend._readers.options import Options
from sinetrend._readers.table import Array, Column, plural
from sinetrend._readers.units import seconds_in
from sinetrend._readers.vocabulary import mentions_time, names_time

_OVER_RANGE = 9.8e37  # SCPI writes 9.9e37 for over-range and 9.91e37 for "not a number"
_NINES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)
_FILL_VALUES = frozenset((*_NINES, *(-value for value in _NINES), -99.9, -99.99, -999.25, -7999.0))


def without_missing(column: Column, options: Options, notes: list[str]) -> Column:
    """The column with NaN for over-range, for fill values such as -9999, and for `--missing`."""
    if column.kind != "number" or not len(column.values):
        return column
    values = column.values
    for number in _numbers(options.missing):
        values = np.where(values == number, np.nan, values)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if low <= -_OVER_RANGE or high >= _OVER_RANGE:
        over = np.abs(values) >= _OVER_RANGE
        notes.append(f"{column.name!r}: {plural(int(over.sum()), 'over-range value')} left out.")
        values = np.where(over, np.nan, values)
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for extreme in sorted({low, high} & _FILL_VALUES):
        if not names_time(column.name) and _stands_apart(extreme, values):
            notes.append(f"{column.name!r}: {extreme:g} is far from all else; taken as missing.")
            values = np.where(values == extreme, np.nan, values)
    return replace(column, values=values)


def _numbers(words: tuple[str, ...]) -> list[float]:
    numbers = []
    for word in words:
        with suppress(ValueError):
            numbers.append(float(word.replace(",", ".")))
    return numbers


def _stands_apart(extreme: float, values: Array) -> bool:
    """Whether the gap to the other values is more than twice their range."""
    rest = values[~np.isin(values, list(_FILL_VALUES)) & ~np.isnan(values)]
    return len(rest) > 2 and np.abs(rest - extreme).min() > 2 * np.ptp(rest) > 0


def is_channel(column: Column, t: Array, notes: list[str]) -> bool:
    """Whether a column holds measurements. If not, a note says what it holds."""
    role = _other_role(column, t)
    if role and (column.is_named or role != "empty"):
        notes.append(f"{column.name!r} is {role}, not a channel.")
    return not role


def _other_role(column: Column, t: Array) -> str:
    if column.kind == "text":
        return "text"
    if column.kind != "number":
        return "another clock"
    if np.isnan(column.values[0]) and np.isnan(column.values).all():
        return "empty"
    if is_counter(column):
        return "a row counter"
    return "another clock" if _is_second_clock(column, t) else ""


def _is_second_clock(column: Column, t: Array) -> bool:
    """Whether a column is named as a time, and advances in proportion to `t`."""
    has_time_unit = bool(seconds_in(column.unit))
    if not (has_time_unit or names_time(column.name) or mentions_time(column.name)):
        return False
    stride = len(t) // 1000 + 1
    values, elapsed = column.values[::stride], (t[::stride] - t[0]).astype(np.float64)
    elapsed, values = elapsed[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < 3 or elapsed[-1] == elapsed[0] or values[-1] <= values[0]:
        return False
    if names_time(column.name) and (np.diff(values) >= 0).all():
        return True
    line = np.interp(elapsed, elapsed[[0, -1]], values[[0, -1]])
    return bool(np.abs(values - line).max() <= 1e-3 * (values[-1] - values[0]))
