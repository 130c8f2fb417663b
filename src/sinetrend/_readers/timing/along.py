"""Rows that hold a time and then several samples of one channel, such as a day's 24 hours."""

import re
from dataclasses import replace

import numpy as np

from sinetrend._readers.base.dates import DAY
from sinetrend._readers.base.steps import how_lines_join
from sinetrend._readers.base.table import Column, Doubt, Table
from sinetrend._readers.timing.fields import Clock

_ROWS = 500
_HOURS = {"", "h", "he", "hr", "hour"}  # names without their numbers


def unrolled(table: Table, clock: Clock, *, is_asked: bool) -> Table | None:
    """A table of one sample a row, if the values after the clock run on from row to row."""
    last = max(column.position for column in table.columns if column.name in clock.sources)
    values = [c for c in table.columns if c.position > last and c.kind == "number"]
    values = [c for c in values if not np.isnan(c.values[:_ROWS]).all()]
    t, width = clock.column.values, len(values)
    steps = np.diff(t[:_ROWS][~np.isnan(t[:_ROWS])])
    if width < (2 if is_asked else 3) or not len(steps) or (step := np.median(steps)) <= 0:
        return None
    days = step / np.timedelta64(DAY, "ns") if t.dtype.kind == "M" else 0
    is_month = width == 31 and 28 <= days <= 31
    is_day = days == 1 and width % 24 == 0
    rows = np.column_stack([column.values[:_ROWS] for column in values])
    is_joined, is_sure = how_lines_join(rows, is_month or is_day)
    stems = {re.sub(r"[\W\d_]", "", column.name.lower()) for column in values}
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
