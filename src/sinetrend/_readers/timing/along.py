"""Rows that hold a time and then several samples of one channel, such as a day's 24 hours."""

import re
from dataclasses import replace

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers.base.dates import DAY
from sinetrend._readers.base.steps import how_lines_join, is_whole
from sinetrend._readers.base.table import Column, Doubt, Table
from sinetrend._readers.timing.fields import Clock

_ROWS = 500
_HOURS = {"", "h", "he", "hr", "hour"}  # names without their numbers


def unrolled(table: Table, clock: Clock, *, is_asked: bool) -> Table | None:
    """A table of one sample a row, if the values after the clock run on from row to row."""
    last = max(column.position for column in table.columns if column.name in clock.sources)
    values = [c for c in table.columns if c.position > last and c.kind == "number"]
    values = [c for c in values if not np.isnan(c.values[:_ROWS]).all()]
    if paired := _from_pairs([clock.column, *values], table, is_asked=is_asked):
        return paired
    t, width = clock.column.values, len(values)
    steps = np.diff(t[:_ROWS][~np.isnan(t[:_ROWS])])
    if width < (2 if is_asked else 3) or not len(steps) or (step := np.median(steps)) <= 0:
        return None
    days = step / np.timedelta64(DAY, "ns") if t.dtype.kind == "M" else 0
    is_month = width == 31 and 28 <= days <= 31
    is_day = days == 1 and width % 24 == 0
    rows = np.column_stack([column.values[:_ROWS] for column in values])
    is_joined, is_sure = how_lines_join(rows, is_month or is_day)
    stems = _stems(values)
    is_sure |= is_joined and 0 <= len(t) * width - table.settings.count < width
    is_sure |= (is_day and stems <= _HOURS) or (is_month and stems <= {"", "d", "day"})
    if not (is_asked or (is_sure and len(stems) == 1)):  # names that differ are those of channels
        return None
    times = t[:, None] + np.arange(width) * (np.timedelta64(1, "D") if is_month else step / width)
    samples = np.column_stack([column.values for column in values])
    kept = times.astype("M8[M]") == t.astype("M8[M]")[:, None] if is_month else slice(None)
    doubt = f"Each row is read as {width} samples of one channel. If it is not, give --time."
    table.notes.append(Doubt(doubt))
    time = replace(clock.column, position=1, values=times[kept].ravel(), exact=None, resolution=0.0)
    value = Column("value", 2, samples[kept].ravel(), unit=values[0].unit, gain=values[0].gain)
    return replace(table, columns=[time, value], breaks={})


def _from_pairs(columns: list[Column], table: Table, *, is_asked: bool) -> Table | None:
    """A table of one sample a row, if each row holds pairs of a time and a value that run on."""
    if len(columns) % 2 or len(columns) < 4 or columns[0].kind != "number" or len(table) < 5:
        return None
    top = np.column_stack([column.values[:_ROWS] for column in columns])[:-1]
    if not (np.diff(top[:, ::2].ravel()) > 0).all() or len(_stems(columns[1::2])) > 1:
        return None
    is_joined, is_sure = how_lines_join(values := top[:, 1::2])
    if not (is_asked or is_sure):
        if is_joined and np.ptp(values.mean(0)) < values.std(0).min() and not columns[1].is_named:
            raise InputError(
                "Each line holds several pairs of a time and a value. Give --separator none for "
                "one channel, or --time for a channel in each pair."
            )
        return None
    doubt = "Each row is read as pairs of a time and a value. If it is not, give --time."
    table.notes.append(Doubt(doubt))
    pairs = np.column_stack([column.values for column in columns]).reshape(-1, 2)
    flat = [replace(c, values=v, exact=None) for c, v in zip(columns, pairs.T, strict=False)]
    return replace(table, columns=flat, breaks={})


def check_not_running_on(table: Table) -> None:
    """Refuse samples that run on along the rows, after fields that give them no times."""
    for first, field in enumerate(table.columns[:-4][:8], 1):
        values = table.columns[first:]
        is_label = field.kind == "text" or (field.kind == "number" and is_whole(field.values))
        if is_label and all(c.kind == "number" for c in values) and len(_stems(values)) == 1:
            rows = np.column_stack([column.values[:_ROWS] for column in values])
            if how_lines_join(rows)[1]:
                raise InputError(
                    f"From column {values[0].position} on, the samples seem to run on along the "
                    "lines. Save one sample a row or, for a channel in each column, name the "
                    "--separator."
                )


def _stems(columns: list[Column]) -> set[str]:
    """The names without their numbers."""
    return {re.sub(r"[\W\d_]", "", column.name.lower()) for column in columns}
