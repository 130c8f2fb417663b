"""Files to recordings, in four steps, each a wing of its own.

1. `source.py` fetches the bytes.
2. `formats/`, or `text/` for delimited text, makes a `Table` of typed columns and stated settings.
3. `timing/` finds the time base, and puts the rows of one record in its order.
4. `channels/` marks missing values, and keeps the columns that are measurements.

`base/` holds what they share.
"""

import os
from collections.abc import Sequence

import numpy as np

from sinetrend._errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.channels.default import first_measurement
from sinetrend._readers.channels.missing import without_missing
from sinetrend._readers.channels.roles import mark_other_clocks, measured
from sinetrend._readers.forks import safe_after_fork
from sinetrend._readers.formats import load
from sinetrend._readers.recording import Recording
from sinetrend._readers.source import File, open_file
from sinetrend._readers.timing.timebase import build_time_base

__all__ = ["Recording", "first_measurement", "read"]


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
        path: Delimited text, or any format in docs/files.md. "-" is standard input.
        time: The time column, by name or by position from 1. "date,time" joins two.
        rate: Samples a second. Replaces the file's own time base.
        time_unit: The unit of a numeric time column, such as "ms" or "h".
        date_order: "dmy", "mdy" or "ymd".
        separator: One character, or "tab", or "space" for any run of blanks.
        decimal: The decimal mark, "." or ",".
        encoding: The text's encoding, by any name that Python knows.
        skip: How many lines to ignore at the top.
        sheet: A workbook's sheet or a group of channels, by name or by position from 1. Where
            channels have different clocks, a channel's name reads those on its clock.
        segment: Which of several stacked records or tags to read, from 1. With 0, all are kept.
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
    return safe_after_fork(_recording, open_file(path), options)


@np.errstate(all="ignore")  # files hold infinities and NaN, which each stage sorts out
def _recording(file: File, options: Options) -> Recording:
    table = load(file, options)
    base, notes = build_time_base(table, options), table.notes
    columns = [
        column if column.name in base.sources else without_missing(column, table, options)
        for column in base.columns
    ]
    columns = mark_other_clocks(columns, base.sources)
    channels = measured(columns, base.t, base.sources, notes)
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
        _columns=(*columns, *table.elsewhere),
    )
