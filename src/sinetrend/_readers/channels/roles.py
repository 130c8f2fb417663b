"""Which columns are measurements, and which of their numbers are not."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sinetrend._readers.base.options import Options
from sinetrend._readers.base.steps import counts_rows, is_counter
from sinetrend._readers.base.table import Array, Column, plural
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import mentions_time, names_counter, names_time, words_of

_ELSEWHERE = "on another clock"
_SERIAL = "a serial number"
_RAMP = "proportional to time"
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
        if _stands_apart(extreme, values):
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


def mark_other_clocks(columns: list[Column], sources: tuple[str, ...]) -> list[Column]:
    """Where each channel has a time column of its own, bar those whose times are not the chosen."""
    chosen = next((column for column in columns if column.name in sources[:1]), None)
    if chosen is None:
        return columns
    marked, problem = [], ""
    for column in columns:
        if column.kind == chosen.kind and _stem(column.name) == _stem(chosen.name):
            remedy = f"has its own times, which --time {column.position} selects"
            problem = "" if column is chosen or _agree(column.values, chosen.values) else remedy
        elif problem and column.kind == "number":
            column = replace(column, problem=f"{column.name!r} {problem}.")
        marked.append(column)
    return marked


def _stem(name: str) -> str:
    return re.sub(r" #[0-9]+$", "", name)


def _agree(times: Array, chosen: Array) -> bool:
    """Whether two clocks stay within half a step of each other, as far as both go."""
    return not (np.abs(times - chosen) > np.ptp(chosen) / (2 * len(chosen))).any()


def measured(columns: list[Column], t: Array, notes: list[str]) -> list[Column]:
    """The columns that hold measurements. A note says what each of the others holds."""
    roles = [_other_role(column, t) for column in columns]
    if all(roles):  # a lone ramp is a signal after all
        roles = ["" if role in (_RAMP, _SERIAL) else role for role in roles]
    for column, role in zip(columns, roles, strict=True):
        if role == _ELSEWHERE:
            notes.append(column.problem)
        elif role and (column.is_named or role != "empty"):
            notes.append(f"{column.name!r} is {role}, not a channel.")
    return [column for column, role in zip(columns, roles, strict=True) if not role]


def _other_role(column: Column, t: Array) -> str:
    if column.kind == "text":
        return "text"
    if column.kind != "number":
        return "another clock"
    if column.problem:
        return _ELSEWHERE
    if np.isnan(column.values[0]) and np.isnan(column.values).all():
        return "empty"
    if is_counter(column):
        return "a row counter"
    if _is_serial_number(column):
        return _SERIAL
    if not column.is_named:
        return _RAMP if _keeps_pace(column, t) else ""
    is_timed = seconds_in(column.unit) or names_time(column.name) or mentions_time(column.name)
    return "another clock" if is_timed and _keeps_pace(column, t) else ""


def _is_serial_number(column: Column) -> bool:
    """Whether a column counts rows, and comes first or has a name such as "entry_id"."""
    is_likely = column.position == 1 or names_counter("".join(words_of(column.name)[-1:]))
    return is_likely and not column.unit and counts_rows(column)


def _keeps_pace(column: Column, t: Array) -> bool:
    """Whether a column advances in proportion to `t`; or at all, if it is plainly named a time."""
    stride = len(t) // 1000 + 1
    values, elapsed = column.values[::stride], (t[::stride] - t[0]).astype(np.float64)
    elapsed, values = elapsed[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < 3 or elapsed[-1] == elapsed[0] or values[-1] <= values[0]:
        return False
    if names_time(column.name) and (np.diff(values) >= 0).all():
        return True
    line = np.interp(elapsed, elapsed[[0, -1]], values[[0, -1]])
    return bool(np.abs(values - line).max() <= 1e-3 * (values[-1] - values[0]))
