"""Rigol's .wfm and .bin files."""

import re
from contextlib import suppress

import numpy as np

from sinetrend._readers.base.table import Doubt
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.formats.scopes import library

SIGNATURE = re.compile(
    rb"\xa5\xa5(\xa4\x01|\x38\0|\0\0)|\xa1\xa5\0\0|\x01\xff\xff\xff|RG0[13].{4}[\0-\x08].{0,6}\0",
    re.DOTALL,
)
_BIN_PARSERS = {b"RG01": "rigol_mso5000_bin", b"RG03": "rigol_dho800_1000_bin"}
_HERTZ = 6


def traces(raw: bytes, segment: int | None, notes: list[str]) -> list[Trace]:
    """The analogue channels."""
    library.trigger(1, segment, notes)
    if fault := _misread_in_bin(raw):
        raise library.unread(fault)
    scope, found = library.opened(raw, notes)
    if scope.parser_name == "wfm1000z":
        note = "A DS1000Z's volts are approximate: the scale can be 15 % off, and the offset too."
        notes.append(Doubt(f"{note} For amplitudes, export CSV from the scope."))
    return found


def _misread_in_bin(raw: bytes) -> str:
    """What the library would take for volts against time. Some firmware has another header."""
    with suppress(KeyError, EOFError, ValueError):
        for waveform in library.parsed(_BIN_PARSERS[raw[:4]], raw).waveforms:
            if waveform.wfm_header.x_units == _HERTZ:
                return "a spectrum, not time records alone"
            is_float = waveform.data_header.buffer_type == 1
            if is_float and np.isnan(np.frombuffer(waveform.data_raw, "<f4")).any():
                return "samples that are NaN"
    return ""
