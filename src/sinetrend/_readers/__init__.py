"""Files to recordings.

A format's loader (`formats`) turns bytes into a `Table` of typed columns and stated settings.
From there every format takes the same road: missing values, the time base, the channels.
"""

import os
from collections.abc import Sequence

import numpy as np

from sinetrend._errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.channels.roles import mark_other_clocks, measured, without_missing
from sinetrend._readers.formats import load
from sinetrend._readers.recording import Recording
from sinetrend._readers.timing.timebase import build_time_base

__all__ = ["Recording", "read"]


def read(
    path: str | os.PathLike[str],
    *,
    time: str | int | None = None,
    rate: float | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int | None = None,
    sheet: str | int | None = None,
    segment: int | None = None,
    missing: Sequence[float | str] = (),
) -> Recording:
    """Read a file as an instrument, a logger or a spreadsheet wrote it.

    Whatever had to be inferred is listed in the result's `notes`, and has an argument here.

    Args:
        path: Delimited text, LVM, WAV, NumPy, Parquet, MATLAB, Excel or TDMS. "-" is standard
            input.
        time: The time column, by name or by position from 1. "date,time" joins two.
        rate: Samples a second. Replaces the file's own time base.
        time_unit: The unit of a numeric time column, such as "ms" or "h".
        date_order: "dmy", "mdy" or "ymd".
        separator: One character, or "tab", or "space" for any run of blanks.
        decimal: The decimal mark, "." or ",".
        encoding: The text's encoding, by any name that Python knows.
        skip: How many lines to ignore at the top.
        sheet: A workbook's sheet or a TDMS group, by name or by position from 1.
        segment: Which of several stacked records to read, from 1. With 0, all are kept.
        missing: Numbers or words that stand for a missing value.

    Raises:
        InputError: The file cannot be read, or can be read in more than one way.
    """
    options = Options.checked(
        time=time,
        rate=rate,
        time_unit=time_unit,
        date_order=date_order,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        skip=skip,
        sheet=sheet,
        segment=segment,
        missing=missing,
    )
    with np.errstate(all="ignore"):  # files hold infinities and NaN, which each stage sorts out
        return _assemble(load(path, options), options)


def _assemble(table: Table, options: Options) -> Recording:
    notes = table.notes
    base = build_time_base(table, options)
    columns = [column.take(base.rows) for column in table.columns]
    columns = [c if c.name in base.sources else without_missing(c, options, notes) for c in columns]
    columns = mark_other_clocks(columns, base.sources)
    others = [column for column in columns if column.name not in base.sources]
    channels = measured(others, base.t, notes)
    if not channels:
        names = ", ".join(repr(column.name) for column in columns[:20])
        raise InputError(
            f"There is no column of measured values, only {names}. "
            "If the table was split wrongly, give --separator, --decimal or --skip."
        )
    return Recording(
        t=base.t,
        channels={column.name: column.values for column in channels},
        units={column.name: column.unit for column in channels},
        notes=tuple(dict.fromkeys(notes)),
        time_unit=base.unit,
        _columns=tuple(columns),
    )
