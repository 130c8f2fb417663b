"""Which column, or set of columns, is the time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sinetrend._errors import InputError
from sinetrend._readers.dates import DAY, days_from_civil
from sinetrend._readers.table import Array, Column, Table, find, lookup
from sinetrend._readers.units import seconds_in
from sinetrend._readers.vocabulary import mentions_time, names_counter, names_time

_PROBE = 5000  # rows that are enough to tell how a column behaves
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


def choose_clock(table: Table, key: str | int | None) -> Clock | None:
    """The clock that `key` names; else the first that tells the samples apart; else the finest."""
    if key is not None:
        return _named(table.columns, key)
    if not table.may_hold_time:
        return None
    found = list(_calendar_clocks(table.columns)) + list(_numeric_clocks(table.columns))
    found.sort(key=lambda clock: clock.column.position)
    usable = [clock for clock in found if not clock.column.problem]
    usable = [clock for clock in usable if _share_onward(clock.column) >= 0.8] or usable
    shares = [_share_distinct(clock.column) for clock in usable]
    if usable and max(shares) > 0:
        pairs = zip(usable, shares, strict=True)
        return next(clock for clock, share in pairs if share >= 0.9 * max(shares))
    for clock in found:
        if clock.column.problem:
            raise InputError(clock.column.problem)
    return _unlabelled_clock(table)


def is_counter(column: Column) -> bool:
    """Whether a column numbers the rows."""
    is_labelled = names_counter(column.name) or column.unit.lower() in ("sequence", "rn")
    if column.kind != "number" or not (is_labelled or (column.position == 1 and not column.unit)):
        return False
    steps = _steps(column)
    if not len(steps) or (steps != np.rint(steps)).any():
        return False
    if is_labelled:
        return counts_rows(column) or bool((steps > 0).all() or (steps < 0).all())
    return not column.is_named and counts_rows(column)


def counts_rows(column: Column) -> bool:
    """Whether a column holds whole numbers that go up, or down, by one nearly every row."""
    if column.kind != "number":
        return False
    steps = _steps(column)
    is_whole = len(steps) > 0 and (steps == np.rint(steps)).all()
    return bool(is_whole and max(np.mean(steps == 1), np.mean(steps == -1)) >= 0.8)


def _steps(column: Column) -> Array:
    values = column.values[:_PROBE]
    return np.diff(values[np.isfinite(values)]).astype(np.float64)


def _share_distinct(column: Column) -> float:
    return np.count_nonzero(_steps(column)) / max(min(len(column.values), _PROBE) - 1, 1)


def _share_onward(column: Column) -> float:
    """Of the steps that move at all, the share that goes the usual way."""
    steps = _steps(column)
    ups, downs = int((steps > 0).sum()), int((steps < 0).sum())
    return max(ups, downs) / max(ups + downs, 1)


def _is_steady(column: Column) -> bool:
    """Whether most steps are alike, as they are in no measured signal."""
    steps = _steps(column)
    typical = np.median(steps) if len(steps) > 1 else 0.0
    return bool(typical and np.mean(np.abs(steps - typical) <= 0.12 * abs(typical)) >= 0.9)


def _named(columns: Sequence[Column], key: str | int) -> Clock:
    is_list = "," in str(key) and lookup(columns, key) is None
    parts = [find(columns, part) for part in (str(key).split(",") if is_list else [key])]
    for part in parts:
        if part.problem:
            raise InputError(part.problem)
        if part.kind == "text":
            raise InputError(f"Column {part.name!r} holds no times. Give another with --time.")
    clock = _joined(parts) if is_list else Clock(parts[0], (parts[0].name,))
    if clock is None:
        raise InputError(
            f"--time {key} cannot be joined. Name a date and a time of day, "
            "or the year, month, day and so on in that order."
        )
    return clock


def _joined(parts: Sequence[Column]) -> Clock | None:
    """One stamp from a date and a time of day, or from year, month, day and so on."""
    names = tuple(part.name for part in parts)
    if len(parts) == 2:
        date, clock = sorted(parts, key=lambda part: part.kind == "clock")
        date = _from_digits(date) or date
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


def _from_digits(column: Column) -> Column | None:
    """Stamps from numbers such as 20240131, 202401311430 or 20240131143000."""
    if column.kind != "number" or seconds_in(column.unit):
        return None
    low, high = np.fmin.reduce(column.values[:_PROBE]), np.fmax.reduce(column.values[:_PROBE])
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


def _calendar_clocks(columns: Sequence[Column]) -> Iterator[Clock]:
    for column in columns:
        is_dated = not column.is_named or mentions_time(column.name)
        stamp = column if column.kind == "stamp" else is_dated and _from_digits(column)
        if stamp:
            yield _with_time_of_day(stamp, columns) or _with_milliseconds(stamp, columns)
    if not any(column.problem for column in columns):
        yield from (_with_milliseconds(c, columns) for c in columns if c.kind == "clock")
    if (parts := _date_parts(columns)) and (clock := _joined(parts)):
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
    days = date.values[:_PROBE]
    if date.problem or (days[~np.isnan(days)].view(np.int64) % DAY).any():
        return None
    for column in sorted(columns, key=lambda c: abs(c.position - date.position - 0.1)):
        if column is not date and _is_time_of_day(column, date):
            clock = _joined([date, column])
            if clock and (column.kind == "clock" or _is_steady(clock.column)):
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
    steps = _steps(column)
    return not seconds_in(column.unit) and bool(_steps(date).any() or (steps > 40).any())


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


def _numeric_clocks(columns: Sequence[Column]) -> Iterator[Clock]:
    numbers = [column for column in columns if column.kind == "number" and column.is_named]
    is_first = True
    for column in numbers:
        has_time_unit = bool(seconds_in(column.unit))
        if column.unit and not has_time_unit and not names_time(column.name):
            is_time = False
        elif names_time(column.name):
            is_time = is_first or _share_onward(column) >= 0.8
        elif has_time_unit:
            is_time = (is_first or _is_steady(column)) and _share_onward(column) >= 0.9
        else:
            is_time = (
                mentions_time(column.name)
                and not counts_rows(column)
                and _share_onward(column) >= 0.9
                and (is_first or _is_steady(column))
            )
        if is_time and not _from_digits(column) and not _is_part_of_date(column, columns):
            yield Clock(column, (column.name,))
        is_first = is_first and (is_counter(column) or not len(_steps(column)))


def _is_part_of_date(column: Column, columns: Sequence[Column]) -> bool:
    before = lookup(columns, column.position - 1)
    follows_stamp = before is not None and before.kind in ("stamp", "clock")
    is_fraction = follows_stamp and re.fullmatch(r"(?i)ms(ec)?", column.name) is not None
    return is_fraction or any(part is column for part in _date_parts(columns))


def _unlabelled_clock(table: Table) -> Clock | None:
    """A column that only its values mark as the time, or failing that a row counter."""
    numbers = [c for c in table.columns if c.kind == "number" and len(_steps(c))]
    if len(numbers) < 2:
        return None
    counters = [column for column in numbers[:1] if counts_rows(column)]
    rest = numbers[len(counters) :]
    for column in rest if len(rest) > 1 else []:
        if column is rest[0] and not counters and not column.is_named:
            is_time = _share_onward(column) >= 0.98 and _share_distinct(column) > 0.1
            is_time = is_time or _is_steady(column)
        else:
            is_candidate = column is rest[0] or not column.is_named
            is_time = is_candidate and _is_steady(column) and _share_onward(column) >= 0.98
        if is_time and not is_counter(column):
            return Clock(column, (column.name,))
    return Clock(counters[0], (counters[0].name,)) if counters else None
