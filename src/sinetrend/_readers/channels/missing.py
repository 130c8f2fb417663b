"""Numbers that stand for a missing value."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import OVER_RANGE, Array, Column, Doubt, Table, plural

# Runs of one digit, the ends of the integer types, and sizes of 1e20 or more.
_CODE = re.compile(
    r"-?(99+(\.9+)?|9\.99+|[67]999|8888+|7777+|999\.25|3276[78]|65535|214748364[78]|.*e\+[23]\d)"
)
_MOST_CODES = 4
_SAMPLE = 20_000


def without_missing(column: Column, table: Table, options: Options) -> Column:
    """The column with NaN for over-range, for codes such as -9999, and for `--missing`."""
    if column.kind != "number" or not len(column.values):
        return column
    values, notes = column.values, table.notes
    for number in (*options.missing, *table.settings.missing):
        with suppress(ValueError):  # a word, which the parser has taken out
            values = np.where(values == float(str(number).replace(",", ".")), np.nan, values)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if low <= -OVER_RANGE or high >= OVER_RANGE:
        over = np.abs(values) >= OVER_RANGE
        doubt = f"{column.name!r}: {plural(int(over.sum()), 'over-range value')} left out."
        notes.append(Doubt(doubt))
        values = np.where(over, np.nan, values)
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for code in _codes(values, low, high):
        notes.append(f"{column.name!r}: {code:g} is far from the other values; taken as missing.")
        values = np.where(values == code, np.nan, values)
    if table.may_hold_time and (level := _far_level(values, low, high)) is not None:
        is_code = level < 0 <= np.fmin.reduce(values[values != level])
        remedy = "taken as missing" if is_code else f"assumed to be real (--missing {level:g})"
        note = f"{column.name!r}: {level:g} recurs far from the other values; {remedy}."
        notes.append(note if is_code else Doubt(note))
        values = np.where(values == level, np.nan, values) if is_code else values
    return replace(column, values=values if column.gain == 1 else values * column.gain)


def _looks_like_code(value: float) -> bool:
    return _CODE.fullmatch(f"{value:.10g}" if value % 1 == 0 else f"{value:.7g}") is not None


def _codes(values: Array, low: float, high: float) -> list[float]:
    """The outermost values that look like codes, and stand apart from all that do not."""
    suspects: list[float] = []
    rest = values
    while len(suspects) < _MOST_CODES and (found := set(filter(_looks_like_code, (low, high)))):
        suspects += sorted(found)
        rest = rest[~np.isin(rest, suspects) & ~np.isnan(rest)]
        if len(rest) < 3:
            return []
        low, high = rest.min(), rest.max()
    return [code for code in suspects if _stands_apart(code, low, high, (values == code).sum())]


def _stands_apart(code: float, low: float, high: float, count: int) -> bool:
    """Whether the gap is twice the range of the rest, or half of it for a code that recurs.

    Against a constant, only a negative code counts: a positive one may be a square wave's top.
    """
    gap = max(low - code, code - high)
    if low == high:
        return code < 0 <= low
    return gap > (0.5 if count > 1 and abs(code) > 100 else 2) * (high - low)


def _far_level(values: Array, low: float, high: float) -> float | None:
    """A whole number that interrupts a varying signal again and again, far outside its range."""
    some = values[:: len(values) // _SAMPLE + 1]
    for level in (float(end) for end in (low, high) if end % 1 == 0):
        is_level = some == level
        if np.count_nonzero(np.diff(is_level)) < 3 or is_level.mean() > 0.5:
            continue
        rest = np.unique(some[~is_level & ~np.isnan(some)])
        if len(rest) > 8 and max(rest[0] - level, level - rest[-1]) > 3 * np.ptp(rest):
            return level
    return None
