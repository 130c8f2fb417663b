"""Clocks made of dates and times of day, in one column or spread over several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sinetrend._readers.base.dates import DAY, days_from_civil
from sinetrend._readers.base.steps import (
    PROBE,
    first_steps,
    is_steady,
)
from sinetrend._readers.base.table import Array, Column, lookup
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import mentions_time, names_time

_DAY_OF_YEAR = re.compile(r"(?i)doy|yday|day[ _]?of[ _]?year|julian[ _]?day")
_ELAPSED = re.compile(r"(?i)elapsed|relative|duration|dauer|run ?time|uptime")
_DATE_PARTS = (
    "year yr yyyy yy jahr",
    "month mon mo mm monat",
    "day dy dd tag",
    "hour hr hh stunde",
    "minute min mn mi mm",
    "second sec ss sekunde",
)


@dataclass(frozen=True)
class Clock:
    """A time column, and the names of the file's columns that it was made from."""

    column: Column
    sources: tuple[str, ...]


def join_parts(parts: Sequence[Column]) -> Clock | None:
    """One stamp from a date and a time of day, or from year, month, day and so on."""
    names = tuple(part.name for part in parts)
    if len(parts) == 2:
        date, clock = sorted(parts, key=lambda part: part.kind == "clock")
        date = from_digits(date) or date
        if date.kind == "stamp" and (time := _time_of_day(clock)) is not None:
            values = date.values.astype("M8[D]") + time
            remarks = date.remarks + clock.remarks
            column = replace(date, values=values, remarks=remarks, is_zoned=clock.is_zoned)
            return Clock(column, names)
    if len(parts) <= 6 and all(part.kind == "number" for part in parts):
        stamps = _from_parts([part.values for part in parts])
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
        digits = values * (100 if top <= 2400 else 1)
        if (digits % 100 >= 60).any() or (digits // 100 % 100 >= 60).any():
            return None
        seconds = digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100
    return None if (np.abs(seconds) > 86400).any() else np.rint(seconds * 1e9).astype("m8[ns]")


def _from_parts(parts: Sequence[Array]) -> Array:
    year, month, day, *time = [*parts, np.ones(len(parts[0]))] if len(parts) == 2 else parts
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    seconds = sum((p * s for p, s in zip(time, (3600, 60, 1), strict=False)), np.zeros(len(year)))
    seconds = np.where((seconds >= 0) & (seconds <= 86400), seconds, np.nan)
    stamps: Array = days_from_civil(year, month, day) + np.rint(seconds * 1e9).astype("m8[ns]")
    return stamps


def from_digits(column: Column) -> Column | None:
    """Stamps from numbers such as 20240131, 202401311430 or 20240131143000."""
    if column.kind != "number" or seconds_in(column.unit):
        return None
    low, high = np.fmin.reduce(column.values[:PROBE]), np.fmax.reduce(column.values[:PROBE])
    pairs = next((n for n in (1, 2, 3, 4, 5) if 1800 * 100**n < low <= high < 2100 * 100**n), 0)
    if not pairs or (pairs < 5 and (column.values % 1 > 0).any()):
        return None
    fields = [column.values // 100**n % (100 if n < pairs else 10_000) for n in range(pairs, 0, -1)]
    stamps = _from_parts([*fields, column.values % 100])
    is_calendar = all((field < 60).all() for field in [*fields[4:], column.values % 100])
    if not is_calendar or (np.isnan(stamps) != np.isnan(column.values)).any():
        return None
    remark = f"{column.name!r} is read as calendar digits, year first (--time-unit)."
    return replace(column, values=stamps, kind="stamp", exact=None, remarks=(remark,))


def calendar_clocks(columns: Sequence[Column]) -> Iterator[Clock]:
    """Every clock that the columns give as dates or times of day."""
    for column in columns:
        is_dated = not column.is_named or mentions_time(column.name)
        stamp = column if column.kind == "stamp" else is_dated and from_digits(column)
        if stamp:
            yield _with_time_of_day(stamp, columns) or _with_milliseconds(stamp, columns)
    if not any(column.problem for column in columns):
        yield from (_with_milliseconds(c, columns) for c in columns if c.kind == "clock")
    if (parts := _date_parts(columns)) and (clock := join_parts(parts)):
        yield clock
    elif date := _from_day_of_year(columns):
        timed = _with_time_of_day(date.column, columns) or Clock(date.column, ())
        yield Clock(timed.column, (*date.sources, *timed.sources[1:]))


def _from_day_of_year(columns: Sequence[Column]) -> Clock | None:
    """Stamps from a column of years and, next to it, one of days counted from 1."""
    for year, day in pairwise(column for column in columns if column.kind == "number"):
        if year.name.lower() in _DATE_PARTS[0].split() and _DAY_OF_YEAR.fullmatch(day.name):
            days = np.where((day.values >= 1) & (day.values < 367), day.values - 1, np.nan)
            stamps = _from_parts([year.values, np.ones(len(days))])
            stamps += np.rint(days * 86_400_000).astype("m8[ms]")
            column = Column(year.name, day.position, stamps, "stamp")
            return Clock(column, (year.name, day.name))
    return None


def _with_time_of_day(date: Column, columns: Sequence[Column]) -> Clock | None:
    """A date joined to the nearest column that gives the time within the day."""
    days = date.values[:PROBE]
    if date.problem or (days[~np.isnan(days)].view(np.int64) % DAY).any():
        return None
    for column in sorted(columns, key=lambda c: abs(c.position - date.position - 0.1)):
        if column is not date and _is_time_of_day(column, date):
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
    if column.kind != "number" or seconds_in(column.name):
        return column.kind != "text"
    # Plain numbers under "Time" could as well be elapsed seconds. Hours and clock digits show
    # themselves by a change of date, or by the jump from 59 to the next hundred.
    steps = first_steps(column)
    return not seconds_in(column.unit) and bool(first_steps(date).any() or (steps > 40).any())


def _with_milliseconds(column: Column, columns: Sequence[Column]) -> Clock:
    """Some loggers write whole seconds, and the milliseconds in the next column."""
    after = lookup(columns, column.position + 1)
    if after and after.kind == "number" and seconds_in(after.name) == 1e-3 and not column.problem:
        extra = after.values
        if ((extra >= 0) & (extra < 1000)).all():
            values = column.values + np.rint(extra * 1e6).astype("m8[ns]")
            return Clock(replace(column, values=values), (column.name, after.name))
    return Clock(column, (column.name,))


def _date_parts(columns: Sequence[Column]) -> list[Column]:
    """The columns named year, month, day and so on, as far as they go."""
    parts: list[Column] = []
    free = [column for column in columns if column.kind == "number"]
    for spellings in _DATE_PARTS:
        names = spellings.split()
        index = next((i for i, c in enumerate(free) if c.name.lower().strip("#") in names), None)
        if index is None:
            break
        parts.append(free.pop(index))
    return parts if len(parts) > 1 else []


def is_part_of_date(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a numeric column is one field of a stamp, such as its hour or its milliseconds."""
    before = lookup(columns, column.position - 1)
    follows_stamp = before is not None and before.kind in ("stamp", "clock")
    is_fraction = follows_stamp and re.fullmatch(r"(?i)ms(ec)?", column.name) is not None
    return is_fraction or any(part is column for part in _date_parts(columns))
