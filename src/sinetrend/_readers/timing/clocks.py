"""Choosing the clock: the column, or set of columns, that gives the time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.steps import (
    counts_rows,
    first_steps,
    is_counter,
    is_rounded_ramp,
    is_sawtooth,
    is_steady,
    is_whole,
    share_distinct,
    share_onward,
)
from sinetrend._readers.base.table import Column, Table, find, lookup
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import mentions_time, names_time, unit_in_name
from sinetrend._readers.timing.calendars import calendar_clocks, is_part_of_date, join_parts
from sinetrend._readers.timing.digits import spelled_time
from sinetrend._readers.timing.fields import Clock, with_finer_fields
from sinetrend._readers.timing.tags import find_tags

_SEARCHED = 64  # columns among which digits are tried as a date or a time of day


def choose_clock(table: Table, options: Options) -> Clock | None:
    """The clock that `--time` or the format names; else the best candidate."""
    if options.time is not None:
        return _named(table.columns, options.time, is_plain=bool(options.time_unit))
    if table.time is not None:
        return Clock(find(table.columns, table.time), (table.time,))
    if not table.may_hold_time:
        return None
    columns = [*map(spelled_time, table.columns[:_SEARCHED]), *table.columns[_SEARCHED:]]
    clock = _best(columns, may_restart=options.segment is not None)
    if clock is None or _is_part_of_signal(clock.column, table.columns):
        return None
    if options.segment is None and _is_time_by_name_alone(clock.column, table.columns):
        raise InputError(
            f"{clock.column.name!r} is named like a time, but does not rise. Give --time "
            f"{clock.column.position} to sort the rows by it, or --rate to keep their order."
        )
    if options.time_unit and len(clock.sources) == 1:  # with a unit, 1430 is a number, not 14:30
        return Clock(find(table.columns, clock.column.name), clock.sources)
    return clock


def _is_time_by_name_alone(column: Column, columns: Sequence[Column]) -> bool:
    """Whether numbers are in no order, and are no dates, no shuffled grid and no tags' times."""
    if column.kind != "number" or share_onward(column) >= 0.8:
        return False
    distinct = np.unique(column.values[np.isfinite(column.values)])
    is_grid = is_steady(replace(column, values=distinct)) and 2 * len(distinct) > len(column.values)
    is_date = distinct[0] > 6e8 or (distinct[0] > 1e4 and "jd" in column.name.lower())
    return not (
        is_grid or is_date or is_sawtooth(column, np.inf) or find_tags(column.values, columns)
    )


def _is_part_of_signal(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column is half of a complex signal. Times stored as complex have no other half."""
    if column.part is None:
        return False
    imaginary = (column.part[0], "imag")
    return any(other.part == imaginary and other.values.any() for other in columns)


def _best(columns: Sequence[Column], *, may_restart: bool) -> Clock | None:
    """The first candidate with most distinct times, unless it restarts or only counts rows."""
    found = [*calendar_clocks(columns), *_numeric_clocks(columns)]
    if found and _has_plain_clock(columns, found):
        found = []
    found.sort(key=lambda clock: clock.column.position)
    usable = [clock for clock in found if not clock.column.problem]
    usable = [clock for clock in usable if share_onward(clock.column) >= 0.8] or usable
    shares = [share_distinct(clock.column) for clock in usable]
    if usable and max(shares) > 0:
        fine = [c for c, share in zip(usable, shares, strict=True) if share >= 0.9 * max(shares)]
        if may_restart or len(fine) == 1:
            return fine[0]
        return min(fine, key=lambda clock: (_restarts(clock.column), _only_counts(clock.column)))
    for clock in found:
        if clock.column.problem:
            raise InputError(clock.column.problem)
    return _unlabelled_clock(columns)


def _has_plain_clock(columns: Sequence[Column], found: Sequence[Clock]) -> bool:
    """Whether unnamed fields of a date only repeat what one further column gives as a number."""
    sources = {name for clock in found for name in clock.sources}
    if any(c.is_named or c.kind != "number" for c in columns if c.name in sources):
        return False
    plain = _unlabelled_clock(columns)
    if plain is None or plain.column.name in sources:
        return False
    return not (_restarts(plain.column) or counts_rows(plain.column))


def _only_counts(column: Column) -> bool:
    """Whether a number with no unit goes up by one a row, and is no count of seconds from 1970."""
    has_unit = seconds_in(column.unit or unit_in_name(column.name) or column.name)
    return not has_unit and counts_rows(column) and not column.values[0] > 1e8


def _restarts(column: Column) -> bool:
    """Whether a number falls back by half its range or more, as a timer that is reset does."""
    if column.kind != "number":
        return False
    steps, half = np.diff(column.values), np.ptp(np.nan_to_num(column.values)) / 2
    is_rising = (steps > 0).sum() >= (steps < 0).sum()
    return bool(((-steps if is_rising else steps) > half).any())


def _named(columns: Sequence[Column], key: str | int, *, is_plain: bool) -> Clock:
    is_list = "," in str(key) and lookup(columns, key) is None
    parts = [find(columns, part) for part in (str(key).split(",") if is_list else [key])]
    for part in parts:
        if part.problem:
            raise InputError(part.problem)
        if part.kind == "text":
            raise InputError(f"Column {part.name!r} holds no times. Give another with --time.")
    if not is_list:
        return Clock(parts[0] if is_plain else spelled_time(parts[0]), (parts[0].name,))
    first = Clock(parts[0], (parts[0].name,))
    ways = [
        join_parts(parts),
        *calendar_clocks([*map(spelled_time, parts)]),
        with_finer_fields(first, parts),
    ]
    for clock in ways:
        if clock and len(clock.sources) == len(parts):
            return clock
    raise InputError(
        f"--time {key} cannot be joined. Name a date and a time of day, "
        "or the year, month, day and so on in that order."
    )


def _numeric_clocks(columns: Sequence[Column]) -> Iterator[Clock]:
    numbers = [column for column in columns if column.kind == "number" and column.is_named]
    is_first = True
    for column in numbers:
        has_time_unit = bool(seconds_in(column.unit))
        if column.unit and not has_time_unit and not names_time(column.name):
            is_time = False
        elif names_time(column.name):
            is_time = is_first or share_onward(column) >= 0.8
        elif has_time_unit:
            is_time = (is_first or is_steady(column)) and share_onward(column) >= 0.9
        else:
            is_time = (
                mentions_time(column.name)
                and not counts_rows(column)
                and share_onward(column) >= 0.9
                and (is_first or is_steady(column))
            )
        if is_time and not is_part_of_date(column, columns):
            yield with_finer_fields(Clock(column, (column.name,)), columns)
        is_first = is_first and (is_counter(column) or not len(first_steps(column)))


def _unlabelled_clock(columns: Sequence[Column]) -> Clock | None:
    """A column that only its values mark as the time, or failing that a row counter."""
    numbers = [c for c in columns if c.kind == "number" and len(first_steps(c))]
    if len(numbers) < 2:
        return None
    counters = [column for column in numbers[:1] if counts_rows(column)]
    rest = numbers[len(counters) :]
    for column in rest if len(rest) > 1 else []:
        if column is numbers[0]:
            is_time = is_steady(column) or _only_advances(column)
        else:
            is_candidate = column is rest[0] or not column.is_named
            is_time = is_candidate and is_steady(column) and share_onward(column) >= 0.98
        if is_time and not is_counter(column):
            return Clock(column, (column.name,))
    return Clock(counters[0], (counters[0].name,)) if counters else None


def _only_advances(column: Column) -> bool:
    """Whether a first column moves as an uneven clock does. Under a name, it must do so plainly."""
    is_coarse = is_rounded_ramp(column) and not is_whole(column.values)  # whole ones count cycles
    if not column.is_named:
        return share_onward(column) >= 0.98 and (share_distinct(column) > 0.1 or is_coarse)
    steps = first_steps(column)
    is_rising = len(steps) >= 50 and bool((steps > 0).all())
    return not column.unit and (is_rising or is_coarse)
