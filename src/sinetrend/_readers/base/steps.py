"""Tests on the differences between a column's rows, which tell times and counters from signals."""

import numpy as np

from sinetrend._readers.base.table import Array, Column
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import YEARS, field_name, names_counter

PROBE = 5000  # rows that are enough to tell how a column behaves


def is_counter(column: Column) -> bool:
    """Whether a column numbers the rows."""
    is_labelled = names_counter(column.name) or column.unit.lower() in ("sequence", "rn", "index")
    if column.kind != "number" or not (is_labelled or (column.position == 1 and not column.unit)):
        return False
    steps = first_steps(column)
    if not len(steps) or (steps != np.rint(steps)).any():
        return False
    if is_labelled:
        return counts_rows(column) or bool((steps > 0).all() or (steps < 0).all())
    return not column.is_named and counts_rows(column)


def counts_rows(column: Column) -> bool:
    """Whether a column holds whole numbers that go up, or down, by one nearly every row."""
    if column.kind != "number":
        return False
    steps = first_steps(column)
    is_whole = len(steps) > 0 and (steps == np.rint(steps)).all()
    return bool(is_whole and max(np.mean(steps == 1), np.mean(steps == -1)) >= 0.8)


def first_steps(column: Column) -> Array:
    """The differences between the first values that are present."""
    values = column.values[:PROBE]
    return np.diff(values[np.isfinite(values)]).astype(np.float64)


def share_distinct(column: Column) -> float:
    """The fraction of rows that differ from the row before."""
    return np.count_nonzero(first_steps(column)) / max(min(len(column.values), PROBE) - 1, 1)


def share_onward(column: Column) -> float:
    """The fraction of nonzero steps that go in the commoner direction: 1 if monotonic."""
    steps = first_steps(column)
    ups, downs = int((steps > 0).sum()), int((steps < 0).sum())
    return max(ups, downs) / max(ups + downs, 1)


def is_steady(column: Column) -> bool:
    """Whether most steps are alike, as they are in no measured signal."""
    steps = first_steps(column)
    typical = np.median(steps) if len(steps) > 1 else 0.0
    return bool(typical and np.mean(np.abs(steps - typical) <= 0.12 * abs(typical)) >= 0.9)


def is_sawtooth(column: Column, top: float) -> bool:
    """Whether whole numbers up to `top` rise by one size of step, as a month or an hour does."""
    if column.kind != "number" or column.unit or not is_whole(first := column.values[:PROBE]):
        return False
    steps = first_steps(column)
    rises = steps[steps > 0]
    is_even = not len(rises) or np.mean(rises == np.median(rises)) >= 0.8
    return bool(
        is_even
        and (steps < 0).sum() <= len(rises) / 2 + 1
        and 0 <= first.min() <= first.max() <= top
    )


def holds_years(column: Column) -> bool:
    """Whether a column is named as the year; or has no name, and whole numbers that could be."""
    if column.kind != "number" or column.is_named:
        return column.kind == "number" and field_name(column.name) in YEARS.split()
    first = column.values[:PROBE]
    return bool(((first >= 1700) & (first <= 2100)).all()) and is_whole(first)


def is_rounded_ramp(column: Column) -> bool:
    """Whether a column is a straight line printed too coarsely: equal steps, equally far apart."""
    steps = first_steps(column)
    moves = np.flatnonzero(steps)
    if len(moves) < 8 or len(moves) == len(steps):
        return False
    is_regular = np.ptp(np.diff(moves)) <= 2 and moves[0] <= np.diff(moves).max()
    return bool(is_regular and np.ptp(steps[moves]) <= 1e-6 * abs(steps[moves[0]]))


def how_lines_join(rows: Array, may_repeat: bool = False) -> tuple[bool, bool]:
    """Whether the end of a line is like any other step; and whether that shows one series.

    It does if neighbours in a line are much closer than those in a column or, where the lines
    `may_repeat` as days do, than the line's values at large.
    """
    if len(rows) < 5:
        return False, False
    along = _mean_square(np.column_stack([np.diff(rows)[:-1], rows[1:, 0] - rows[:-1, -1]]))
    across = rows - np.median(rows, axis=1)[:, None] if may_repeat else np.diff(rows, axis=0)
    is_joined = bool(along.max() < 3 * np.sort(along)[(len(along) - 1) // 2])
    return is_joined, is_joined and bool(_mean_square(across).mean() > 2 * along.max())


def _mean_square(rows: Array) -> Array:
    """That of each column, without its largest tenth, which may be codes for missing values."""
    return np.asarray(np.sort(np.nan_to_num(rows) ** 2, axis=0)[: len(rows) * 9 // 10].mean(axis=0))


def is_whole(values: Array) -> bool:
    """Whether the first values that are present are whole numbers."""
    return not (values[:PROBE] % 1 > 0).any()


def unit_of_step(t: Array, interval: float) -> str:
    """The unit in which the mean step of these numbers is `interval` seconds, or ""."""
    step = (float(t[-1]) - float(t[0])) / max(len(t) - 1, 1)
    units = ("s", "ms", "us", "ns", "min", "h")
    return next((u for u in units if abs(step * (seconds_in(u) or 0) / interval - 1) < 0.02), "")
