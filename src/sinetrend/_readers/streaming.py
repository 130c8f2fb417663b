"""Opening a long file without loading it."""

import os
from dataclasses import replace
from typing import Any

from sinetrend._base.errors import InputError
from sinetrend._readers.assembly import assemble
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.steps import PROBE
from sinetrend._readers.base.table import complex_pairs
from sinetrend._readers.formats import describe
from sinetrend._readers.formats.packed import Packed
from sinetrend._readers.recording import FileColumn, LongRecording
from sinetrend._readers.timing.timebase import build_time_base


def open_long(path: str | os.PathLike[str], least: int, **keywords: Any) -> LongRecording | None:
    """A WAV, NPY, raw IQ or SigMF file of more than `least` samples, left on disk.

    `keywords` are those of `read`. The result is `None` wherever `read` is needed: for any other
    file, for one that may have a time column, with `time` or `missing`, and for a damaged file.
    """
    options = Options.checked(**keywords)
    if options.time is not None or options.missing:
        return None
    try:
        packed = describe(path, options)
        if packed is None or len(packed) <= max(least, 0):
            return None
        return _long_recording(packed, options)
    except InputError:
        return None


def _long_recording(packed: Packed, options: Options) -> LongRecording | None:
    table = packed.first_rows(1)
    unit = build_time_base(replace(table, may_hold_time=False), options).unit
    notes = tuple(dict.fromkeys(table.notes))
    if table.may_hold_time:  # the first rows must show no time, counter or missing-value code
        opening = assemble(packed.first_rows(PROBE), options)
        if opening.notes != notes or len(opening.channels) != len(packed.tracks):
            return None
    pairs = zip(table.columns, packed.tracks, strict=True)
    return LongRecording(
        rate=float(options.rate or packed.rate or 1),
        time_unit=unit,
        size=len(packed),
        channels={column.name: FileColumn(track) for column, track in pairs},
        units={column.name: column.unit for column in table.columns},
        notes=notes,
        _columns=tuple(packed.outline.columns),
        _pairs=complex_pairs(table.columns),
        _is_iq=table.is_iq,
    )
