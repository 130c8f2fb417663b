"""Keysight's .bin files: waveforms of floats, each with its own label, axes and segment."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinetrend._readers.base.table import left_out
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.formats.columns import held, sampled
from sinetrend._readers.formats.scopes.library import SOURCE, UNITS, parsed, trigger, unread

SIGNATURE = re.compile(rb"AG(01|03|10).{4}[\0-\x08].{0,6}\0|AG10.{4}..\0\0\x8c\0\0\0", re.DOTALL)
_BUFFERS = {1: "", 2: " max", 3: " min"}  # those of floats; the last two are of peak detection
_HISTOGRAMS_AND_LOGIC = (4, 5, 6)


def traces(raw: bytes, segment: int | None, notes: list[str]) -> list[Trace]:
    """The waveforms of one trigger that run over time."""
    waveforms = parsed("agilent_agxx_bin", raw).waveforms
    timed = list(filter(_is_timed, waveforms))
    if not timed:
        raise unread("only spectra, histograms or logic, not time records")
    others = {w.wfm_header.waveform_label: None for w in waveforms if not _is_timed(w)}
    notes += left_out("Spectra, histograms and logic", list(others))
    indices = sorted({waveform.wfm_header.segment_index for waveform in timed})
    chosen = indices[trigger(len(indices), segment, notes)]
    return [t for w in timed if w.wfm_header.segment_index == chosen for t in _buffers(w)]


def _is_timed(waveform: Any) -> bool:
    """Whether a waveform is analogue, and runs over seconds or over no stated unit."""
    header = waveform.wfm_header
    is_analogue = all(buffer.data_header.buffer_type in _BUFFERS for buffer in waveform.buffers)
    is_trace = header.waveform_type not in _HISTOGRAMS_AND_LOGIC
    return is_analogue and is_trace and header.x_units in (0, 2)


def _buffers(waveform: Any) -> Iterator[Trace]:
    header = waveform.wfm_header
    name = re.sub(r"(?i)^(?:ch(?:an(?:nel)?)?)? ?(\d+)$", r"CH \1", header.waveform_label.strip())
    unit = UNITS.get(getattr(header.y_units, "name", ""), "")
    settings = sampled(header.x_increment, SOURCE, header.x_origin)
    for buffer in waveform.buffers:
        values = np.frombuffer(buffer.data_raw, "<f4")
        if len(values) != header.n_pts:
            raise ValueError(f"{name!r} has {len(values):,} of {header.n_pts:,} samples")
        part = _BUFFERS[buffer.data_header.buffer_type]
        yield held((name or "trace") + part, values, unit, settings)
