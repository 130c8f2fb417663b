"""From a table to a recording: its time base, then its channels."""

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table, complex_pairs, quoted
from sinetrend._readers.channels.missing import without_missing
from sinetrend._readers.channels.roles import mark_other_clocks, measured
from sinetrend._readers.recording import Recording
from sinetrend._readers.timing.timebase import build_time_base


@np.errstate(all="ignore")  # files hold infinities and NaN, which each stage sorts out
def assemble(table: Table, options: Options) -> Recording:
    """The measurements in a table, on their time base."""
    base, notes = build_time_base(table, options), table.notes
    columns = [
        column if column.name in base.sources else without_missing(column, table, options)
        for column in base.columns
    ]
    columns = mark_other_clocks(columns, base.sources)
    # The format says that I and Q are measurements, although "I" is also a name for a row counter.
    parts = [column for column in columns if column.part]
    channels = parts if table.is_iq else measured(columns, base.t, base.sources, notes)
    if not channels:
        names = quoted([column.name for column in columns], 20)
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
        _pairs=complex_pairs(channels),
        _is_iq=table.is_iq,
        _zone=base.zone,
    )
