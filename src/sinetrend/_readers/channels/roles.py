"""Which columns are measurements."""

import re
from dataclasses import replace

import numpy as np

from sinetrend._readers.base.steps import counts_rows, is_counter, is_steady, is_whole, share_onward
from sinetrend._readers.base.table import Array, Column
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import (
    mentions_time,
    names_counter,
    names_identifier,
    names_time,
    unit_in_name,
    words_of,
)
from sinetrend._readers.timing.calendars import date_fields
from sinetrend._readers.timing.digits import spelled_time

_ELSEWHERE = "on another clock"
_SERIAL = "a serial number"
_IDENTIFIER = "an identifier"
_FIELD = "a part of a date or of a count"
_RAMP = "proportional to time"


def mark_other_clocks(columns: list[Column], sources: tuple[str, ...]) -> list[Column]:
    """Where each channel has a time column of its own, mark those on other times as unusable."""
    chosen = next((column for column in columns if column.name in sources[:1]), None)
    if chosen is None:
        return columns
    marked, problem = [], ""
    for column in columns:
        is_alike = _stem(column.name) == _stem(chosen.name)
        is_alike |= len(sources) == 1 and _is_own_clock(column, chosen, columns)
        if column.kind == chosen.kind and is_alike:
            remedy = f"has its own times, which --time {column.position} selects"
            problem = "" if column is chosen or _agree(column.values, chosen.values) else remedy
        elif problem and column.kind == "number":
            column = replace(column, problem=f"{column.name!r} {problem}.")
        marked.append(column)
    return marked


def _is_own_clock(column: Column, chosen: Column, columns: list[Column]) -> bool:
    """Whether a column heads a block as wide as the chosen clock's, with times of its own."""
    width = column.position - chosen.position
    is_timed = mentions_time(column.name) or names_time(column.name) or not chosen.is_named
    if width < 2 or column.kind != chosen.kind or column.unit != chosen.unit or not is_timed:
        return False
    if all(len(columns) % size or width % size for size in (2, 3, 4)) or share_onward(column) < 1:
        return False
    own, first = _as_floats(column.values), _as_floats(chosen.values)
    is_near = (
        abs(own[0] - first[0]) < np.ptp(first)
        and 0.005 < np.nanmax(own - own[0]) / np.ptp(first) < 200
    )
    is_even = column.is_named or is_steady(column)
    return bool(is_near and is_even and not _agree(own - own[0], first - first[0]))


def _stem(name: str) -> str:
    """What the time columns of several channels have in common: "Time" of "Time 2"."""
    if mentions_time(name) or names_time(name):
        name = re.sub(r"[\s_.#-]*[0-9]+(?![0-9]*\s*[a-zµ]+[)\]])", "", name)
    return re.sub(r" #[0-9]+$", "", name)


def _agree(times: Array, chosen: Array) -> bool:
    """Whether two clocks stay within half a step of each other, as far as both go."""
    times, chosen = _as_floats(times), _as_floats(chosen)
    return not (np.abs(times - chosen) > np.ptp(chosen) / (2 * len(chosen))).any()


def _as_floats(times: Array) -> Array:
    """Times whose differences cannot overflow, as those of nanoseconds do after 292 years."""
    return times if times.dtype.kind == "f" else np.where(np.isnan(times), np.nan, times.view("i8"))


def measured(
    columns: list[Column], t: Array, sources: tuple[str, ...], notes: list[str]
) -> list[Column]:
    """The columns that hold measurements. A note says what each of the others holds."""
    clock_at = min((column.position for column in columns if column.name in sources), default=0)
    fields = list(date_fields(columns))
    columns = [column for column in columns if column.name not in sources]
    roles = [_other_role(c, t, clock_at) or _FIELD * (c in fields) for c in columns]
    if all(roles):  # if nothing else is left, a ramp is the signal
        roles = ["" if role in (_RAMP, _SERIAL, _IDENTIFIER, _FIELD) else role for role in roles]
    for column, role in zip(columns, roles, strict=True):
        if role == _ELSEWHERE:
            notes.append(column.problem)
        elif role and (column.is_named or role != "empty"):
            notes.append(f"{column.name!r} is {role}, not a channel.")
    return [column for column, role in zip(columns, roles, strict=True) if not role]


def _other_role(column: Column, t: Array, clock_at: int) -> str:
    """What a column is, in the words of a note; "" for a measurement."""
    if column.kind == "text":
        return "text"
    if column.kind != "number":
        return "another time column"
    if column.problem:
        return _ELSEWHERE
    if np.isnan(column.values[0]) and np.isnan(column.values).all():
        return "empty"
    if is_counter(column):
        return "a row counter"
    if _is_serial_number(column):
        return _SERIAL
    if _is_identifier(column, clock_at):
        return _IDENTIFIER
    if (mentions_time(column.name) or not column.is_named) and spelled_time(column) is not column:
        return "another time column"
    if not column.is_named:
        return _RAMP if keeps_pace(column, t) else ""
    is_timed = seconds_in(column.unit or unit_in_name(column.name))
    is_timed = is_timed or names_time(column.name) or mentions_time(column.name)
    return "another time column" if is_timed and keeps_pace(column, t) else ""


def _is_serial_number(column: Column) -> bool:
    """Whether a column counts rows, and comes first or has a name such as "entry_id"."""
    is_likely = column.position == 1 or names_counter("".join(words_of(column.name)[-1:]))
    return is_likely and not column.unit and counts_rows(column)


def _is_identifier(column: Column, clock_at: int) -> bool:
    """Whether a whole number is constant under a name such as "site_no".

    Without a name, it must stand before the time, where it may also count days or runs.
    """
    is_likely = names_identifier(column.name) if column.is_named else column.position < clock_at
    if column.unit or not is_likely or not is_whole(column.values):
        return False
    steps = np.diff(column.values)
    return not steps.any() or (not column.is_named and bool((steps >= 0).all()))


def keeps_pace(column: Column, t: Array) -> bool:
    """Whether a column advances in proportion to `t`; or at all, if it is plainly named a time."""
    stride = len(t) // 1000 + 1
    values, elapsed = column.values[::stride], _as_floats(t[::stride]) - _as_floats(t[:1])
    elapsed, values = elapsed[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < 3 or elapsed[-1] == elapsed[0] or values[-1] <= values[0]:
        return False
    if names_time(column.name) and (np.diff(values) >= 0).all():
        return True
    line = np.interp(elapsed, elapsed[[0, -1]], values[[0, -1]])
    return bool(np.abs(values - line).max() <= 1e-3 * (values[-1] - values[0]))
