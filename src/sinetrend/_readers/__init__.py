"""Files to recordings, in four steps, each in a module or package of its own.

1. `source.py` fetches the bytes.
2. `formats/`, or `text/` for delimited text, makes a `Table` of typed columns and stated settings.
3. `timing/` finds the time base, and puts the rows of one record in its order.
4. `channels/` marks missing values, and keeps the columns that are measurements.

`assembly.py` runs the last two, and `base/` holds what all share. `streaming.py` opens a long file
without loading it.
"""

import os
from collections.abc import Sequence

import numpy as np

from sinetrend._readers.assembly import assemble
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Conversion, Doubt
from sinetrend._readers.channels.default import first_measurement
from sinetrend._readers.forks import safe_after_fork
from sinetrend._readers.formats import describe, load
from sinetrend._readers.recording import FileColumn, LongRecording, Recording, iq_pairs, is_iq
from sinetrend._readers.source import File, open_file
from sinetrend._readers.streaming import open_long

__all__ = [
    "Conversion",
    "Doubt",
    "FileColumn",
    "LongRecording",
    "Recording",
    "first_measurement",
    "iq_pairs",
    "is_iq",
    "open_long",
    "read",
]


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
        separator: One character, or "tab", or "space" for any run of blanks; or "none" where
            the samples of one channel run on along each line.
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
    options = Options.checked(**{key: value for key, value in locals().items() if key != "path"})
    if (packed := describe(path, options)) is not None:
        packed.check_limits()
        if not packed.outline.may_hold_time:  # a time column needs its integers exact, not floats
            return assemble(packed.load(), options)
    return safe_after_fork(_recording, open_file(path), options)


@np.errstate(all="ignore")  # files hold infinities and NaN, which each stage sorts out
def _recording(file: File, options: Options) -> Recording:
    return assemble(load(file, options), options)
