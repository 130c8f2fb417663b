"""Which column, or set of columns, is the time."""

from collections.abc import Iterator, Sequence

from sinetrend._errors import InputError
from sinetrend._readers.base.steps import (
    counts_rows,
    first_steps,
    is_counter,
    is_steady,
    share_distinct,
    share_onward,
)
from sinetrend._readers.base.table import Column, Table, find, lookup
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import mentions_time, names_time
from sinetrend._readers.timing.calendars import (
    Clock,
    calendar_clocks,
    from_digits,
    is_part_of_date,
    join_parts,
)


def choose_clock(table: Table, key: str | int | None) -> Clock | None:
    """The clock that `key` names; else the first that tells the samples apart; else the finest."""
    if key is not None:
        return _named(table.columns, key)
    if not table.may_hold_time:
        return None
    found = list(calendar_clocks(table.columns)) + list(_numeric_clocks(table.columns))
    found.sort(key=lambda clock: clock.column.position)
    usable = [clock for clock in found if not clock.column.problem]
    usable = [clock for clock in usable if share_onward(clock.column) >= 0.8] or usable
    shares = [share_distinct(clock.column) for clock in usable]
    if usable and max(shares) > 0:
        pairs = zip(usable, shares, strict=True)
        return next(clock for clock, share in pairs if share >= 0.9 * max(shares))
    for clock in found:
        if clock.column.problem:
            raise InputError(clock.column.problem)
    return _unlabelled_clock(table)


def _named(columns: Sequence[Column], key: str | int) -> Clock:
    is_list = "," in str(key) and lookup(columns, key) is None
    parts = [find(columns, part) for part in (str(key).split(",") if is_list else [key])]
    for part in parts:
        if part.problem:
            raise InputError(part.problem)
        if part.kind == "text":
            raise InputError(f"Column {part.name!r} holds no times. Give another with --time.")
    clock = join_parts(parts) if is_list else Clock(parts[0], (parts[0].name,))
    if clock is None:
        raise InputError(
            f"--time {key} cannot be joined. Name a date and a time of day, "
            "or the year, month, day and so on in that order."
        )
    return clock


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
        if is_time and not from_digits(column) and not is_part_of_date(column, columns):
            yield Clock(column, (column.name,))
        is_first = is_first and (is_counter(column) or not len(first_steps(column)))


def _unlabelled_clock(table: Table) -> Clock | None:
    """A column that only its values mark as the time, or failing that a row counter."""
    numbers = [c for c in table.columns if c.kind == "number" and len(first_steps(c))]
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
    if not column.is_named:
        return share_onward(column) >= 0.98 and share_distinct(column) > 0.1
    steps = first_steps(column)
    return not column.unit and len(steps) >= 50 and bool((steps > 0).all())
