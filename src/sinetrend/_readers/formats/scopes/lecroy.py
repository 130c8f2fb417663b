"""LeCroy's .trc files, by the templates LECROY_1_0 and LECROY_2_3."""

import re

import numpy as np

from sinetrend._readers.base.traces import Trace
from sinetrend._readers.base.units import symbol
from sinetrend._readers.formats.columns import held, sampled
from sinetrend._readers.formats.scopes import library

SIGNATURE = re.compile(rb".{0,64}?WAVEDESC.{8}LECROY_(1_0|2_3)", re.DOTALL)
_NO_WAVEFORMS = {2: "a histogram", 4: "a filter", 5: "a complex spectrum", 6: "extrema"}
_UNKNOWN_SOURCE = 9


def traces(raw: bytes, segment: int | None, notes: list[str]) -> list[Trace]:
    """The valid samples of one trigger, timed from that trigger."""
    block = raw[raw.find(b"WAVEDESC") :]
    template = block[23:26].decode()
    file = library.parsed(f"lecroy_{template}_{'le' if block[34] else 'be'}_trc", block)
    wave = file.wavedesc
    library.require_time(library.text(wave.hor_unit))
    if template == "2_3" and wave.record_type in _NO_WAVEFORMS:
        raise library.unread(_NO_WAVEFORMS[wave.record_type])
    if template == "2_3" and (wave.sparsing_factor > 1 or wave.first_point):
        raise library.unread("a part of a trace (SPARSING_FACTOR or FIRST_POINT is set)")
    (trace,) = library.opened(raw, notes)[1]
    values = trace.fetch()
    if wave.last_valid_pnt > wave.first_valid_pnt >= 0:
        values[: wave.first_valid_pnt] = values[wave.last_valid_pnt + 1 :] = np.nan
    count = max(wave.subarray_count, 1)
    chosen, length = library.trigger(count, segment, notes), len(values) // count
    has_own_start = count > 1 and wave.trigtime_array_len >= 16 * count
    start = file.trigtime_array[chosen].trigger_offset if has_own_start else wave.horiz_offset
    step = float(str(np.float32(wave.horiz_interval)))  # the decimal that was rounded to 32 bits
    name = "trace" if wave.wave_source == _UNKNOWN_SOURCE else trace.name
    unit, settings = symbol(library.text(wave.vert_unit)), sampled(step, library.SOURCE, start)
    return [held(name, values[chosen * length : (chosen + 1) * length], unit, settings)]
