"""Clocks made of dates and times of day, in one column or spread over several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sinetrend._readers.base.dates import DAY, most_regular
from sinetrend._readers.base.steps import (
    PROBE,
    first_steps,
    holds_years,
    is_sawtooth,
    is_steady,
    is_whole,
    share_distinct,
    share_onward,
)
from sinetrend._readers.base.table import Array, Column, lookup
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import (
    YEARS,
    field_name,
    mentions_time,
    names_counter,
    names_time,
)
from sinetrend._readers.timing.digits import clock_seconds, from_digits, from_parts
from sinetrend._readers.timing.fields import Clock, with_finer_fields

_DAY_OF_YEAR = re.compile(r"(?i)doy|yday|day|jday|day[ _]?of[ _]?year|julian[ _]?day")
_ELAPSED = re.compile(r"(?i)elapsed|relative|duration|dauer|run ?time|uptime")
_DATE_PARTS = (
    YEARS,
    "month mon mo mm monat mois mes maand 月",
    "day dy dd tag jour dia día dag 日",
    "hour hr hh stunde heure hora uur 時 时",
    "minute min mn mi mm 分",
    "second sec ss sekunde 秒",
)


def join_parts(parts: Sequence[Column]) -> Clock | None:
    """One stamp from a date and a time of day, or from year, month, day and so on."""
    names = tuple(part.name for part in parts)
    if len(parts) == 2:
        date, clock = sorted(parts, key=lambda part: part.kind == "clock")
        date = from_digits(date) or date
        if date.kind == "stamp" and (time := _time_of_day(clock)) is not None:
            values = date.values.astype("M8[D]") + time
            column = replace(date, values=values, remarks=date.remarks + clock.remarks)
            resolution = clock.resolution if clock.kind == "clock" else np.inf
            zoned = clock if clock.is_zoned else date
            column = replace(column, is_zoned=zoned.is_zoned, zone=zoned.zone)
            return Clock(replace(column, resolution=resolution), names)
    if len(parts) <= 6 and all(part.kind == "number" for part in parts):
        stamps = from_parts([part.values for part in parts])
        if not np.isnan(stamps).all():
            return Clock(Column(names[0], parts[0].position, stamps, "stamp"), names)
    return None


def _time_of_day(column: Column) -> Array | None:
    """A clock's values, or those of a number: hours, or digits as in 1430 and 143000."""
    values = column.values
    if column.kind == "stamp":  # a spreadsheet's time of day comes with a dummy date
        return values - values.astype("M8[D]")  # type: ignore[no-any-return]
    if column.kind == "clock":
        return values
    top = np.fmax.reduce(np.abs(values)) if column.kind == "number" else np.nan
    if not top <= 240_000:
        return None
    if size := seconds_in(column.unit or column.name):
        seconds = values * size
    elif top <= 24:
        seconds = values * 3600
    else:
        seconds = clock_seconds(values)
        if (np.isnan(seconds) != np.isnan(values)).any():
            return None
    return None if (np.abs(seconds) > 86400).any() else np.rint(seconds * 1e9).astype("m8[ns]")


def calendar_clocks(columns: Sequence[Column]) -> Iterator[Clock]:
    """Every clock that the columns give as dates or times of day."""
    dates = [Clock(column, (column.name,)) for column in columns if column.kind == "stamp"]
    joined = join_parts(parts) if (parts := _date_parts(columns)) else None
    yield from (_completed(date, columns) for date in [*dates, joined] if date)
    if not joined:
        yield from _beside_a_year(columns)
    if not any(column.problem for column in columns):
        clocks = (Clock(column, (column.name,)) for column in columns if column.kind == "clock")
        yield from (with_finer_fields(clock, columns) for clock in clocks)


def _completed(date: Clock, columns: Sequence[Column]) -> Clock:
    """A date with its time of day, and with any finer fields."""
    others = [column for column in columns if column.name not in date.sources]
    last = max(column.position for column in columns if column.name in date.sources)
    if timed := _with_time_of_day(replace(date.column, position=last), others):
        first = min(date.column.position, *(c.position for c in columns if c.name in timed.sources))
        date = Clock(replace(timed.column, position=first), date.sources + timed.sources[1:])
    return with_finer_fields(date, columns)


def _beside_a_year(columns: Sequence[Column]) -> Iterator[Clock]:
    """Clocks from a column of years and the fields beside it, whatever they are called."""
    for index, year in enumerate(columns[:8]):
        if not holds_years(year):
            continue
        after = list(takewhile(lambda c: c.kind == "number", columns[index + 1 : index + 4]))
        before = [c for c in columns[:index][-2:] if c.kind == "number" and is_sawtooth(c, 31)]
        orders = {"dmy": before[::-1], "mdy": before} if before else {}
        dates = {key: from_parts([year.values, *(c.values for c in orders[key])]) for key in orders}
        for fields in (after, *(orders[key] for key in most_regular(dates)[:1])):
            for stamps, used in _dates(year.values, fields):
                sources = tuple(column.name for column in (year, *fields[:used]))
                date = Clock(Column(year.name, year.position, stamps, "stamp"), sources)
                clock = _completed(date, columns)
                is_named = used == 1 and _DAY_OF_YEAR.fullmatch(fields[0].name)
                if is_named or _keeps_time(clock.column):
                    yield clock


def _dates(year: Array, after: Sequence[Column]) -> Iterator[tuple[Array, int]]:
    """Each valid date from the year and the next fields, and how many of those it takes."""
    fields = [column.values for column in after]
    by_day = None
    if fields and (not after[0].is_named or _DAY_OF_YEAR.fullmatch(after[0].name)):
        days = np.where((fields[0] >= 1) & (fields[0] < 367), fields[0] - 1, np.nan)
        by_day = from_parts([year, np.ones(len(days))]) + np.rint(days * 864e5).astype("m8[ms]")
        if len(fields) == 3 and (by_day == from_parts([year, *fields[1:]])).all():
            yield by_day, 3  # some add the month and the day
    by_month = [(from_parts([year, *fields[:n]]), n) for n in (2, 1) if n <= len(fields)]
    if by_day is not None and not np.diff(fields[0][:2]).any():  # a month has one row, or days
        by_month = [(stamps, used) for stamps, used in by_month if used > 1]
    yield from (
        (stamps, used)
        for stamps, used in by_month
        if all(map(is_whole, fields[:used])) and not np.isnan(stamps[:PROBE]).any()
    )
    if by_day is not None:
        yield by_day, 1


def _keeps_time(column: Column) -> bool:
    return is_steady(column) and share_onward(column) >= 0.98 and share_distinct(column) >= 0.9


def _with_time_of_day(date: Column, columns: Sequence[Column]) -> Clock | None:
    """A date joined to the nearest column that gives the time within the day."""
    days = date.values[:PROBE]
    if date.problem or (days[~np.isnan(days)].view(np.int64) % DAY).any():
        return None
    for column in sorted(columns, key=lambda c: abs(c.position - date.position - 0.1)):
        if _is_time_of_day(column, date):
            clock = join_parts([date, column])
            if clock and (column.kind == "clock" or is_steady(clock.column)):
                return clock
    return None


def _is_time_of_day(column: Column, date: Column) -> bool:
    if _ELAPSED.search(column.name):
        return False
    if column.kind == "clock":
        is_beside = abs(column.position - date.position) == 1
        return is_beside or not column.is_named or mentions_time(column.name)
    if column.position != date.position + 1 or not names_time(column.name):
        return False
    if column.kind == "stamp":  # whose date is a dummy, or the same; else it is a clock of its own
        day = column.values[0].astype("M8[D]")
        return bool(day < np.datetime64("1971") or day == date.values[0])
    if column.kind != "number" or seconds_in(column.name):
        return column.kind != "text"
    # Plain numbers under "Time" could as well be elapsed seconds. Hours and clock digits show
    # themselves by a change of date, or by the jump from 59 to the next hundred.
    steps = first_steps(column)
    if np.fmax.reduce(column.values) <= 1:  # a fraction of the day
        return False
    return not seconds_in(column.unit) and bool(first_steps(date).any() or (steps > 40).any())


def _date_parts(columns: Sequence[Column]) -> list[Column]:
    """The columns named year, month, day and so on, as far as they go."""
    parts: list[Column] = []
    free = [column for column in columns if column.kind == "number"]
    for spellings in _DATE_PARTS:
        names = spellings.split()
        index = next((i for i, c in enumerate(free) if field_name(c.name) in names), None)
        if index is None:
            break
        parts.append(free.pop(index))
    return parts if len(parts) > 1 else []


def date_fields(columns: Sequence[Column]) -> Iterator[Column]:
    """The columns that count as fields of a date do, and are named so or stand beside the year."""
    names = {*" ".join(_DATE_PARTS).split(), "week", "weekday", "quarter"}
    first = next((n for n, column in enumerate(columns[:8]) if holds_years(column)), len(columns))
    for side in (columns[first + 1 :], columns[:first][::-1] if first < len(columns) else ()):
        yield from takewhile(lambda c: not c.is_named and is_sawtooth(c, 2400), side)
    for column in columns:
        name = field_name(column.name)
        is_plain = name in ("year", "month", "day", "hour") and column.kind == "number"
        is_named = name in names or _DAY_OF_YEAR.fullmatch(name) or names_counter(name)
        if (is_plain and is_whole(column.values)) or (is_named and is_sawtooth(column, np.inf)):
            yield column


def is_part_of_date(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a numeric column is one field of a stamp, such as its hour or its milliseconds."""
    before = lookup(columns, column.position - 1)
    follows_stamp = before is not None and before.kind in ("stamp", "clock")
    is_fraction = follows_stamp and re.fullmatch(r"(?i)ms(ec)?", column.name) is not None
    return is_fraction or any(part is column for part in _date_parts(columns))
