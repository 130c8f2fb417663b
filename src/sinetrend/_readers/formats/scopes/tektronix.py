"""Tektronix's .wfm files, by its Reference Waveform File Format, and its .isf files."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers.base.table import Doubt
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.base.units import symbol
from sinetrend._readers.formats.columns import sampled
from sinetrend._readers.formats.scopes import library

WFM = re.compile(rb"(\x0f\x0f|\xf0\xf0):WFM#00[123]|.{0,3}LLWFM")
ISF = re.compile(rb"(:WFMP|:WFMO|:?BYT_N)[^\n#]{0,4000}:CURVE? ")
_VECTOR = 2
_SIGNED = {0: "i2", 1: "i4", 7: "i1"}  # by the curve's format


def wfm_traces(raw: bytes, segment: int | None, notes: list[str]) -> list[Trace]:
    """One frame, timed from its trigger. In an IQ file, I and Q take a step each."""
    if b"LLWFM" in raw[:8]:
        library.trigger(1, segment, notes)
        return library.opened(raw, notes)[1]
    version, order = "001" if raw[9:10] == b"1" else "002", "le" if raw[0] == 0x0F else "be"
    file = library.parsed(f"tektronix_wfm_{version}_{order}_wfm", raw)
    header, frames = file.wfm_header, file.static_file_info.n_fast_frames_minus_1 + 1
    across, upward = header.imp_dim1, header.exp_dim1
    library.require_time(library.text(across.units))
    if header.data_type != _VECTOR:
        raise library.unread("logic, a measurement or a waveform database")
    has_summary = frames > 1 and bool(getattr(header, "summary_frame_type", 0))  # no acquisition
    frame = library.trigger(frames - has_summary, segment, notes)
    scope, found = library.opened(raw, notes, frame)
    if upward.storage_type and not scope.iq_info:
        raise library.unread("an envelope or a histogram")
    if centre := scope.iq_info.get("IQ_centerFrequency"):
        notes.append(f"The centre frequency is {centre:.12g} Hz; frequencies are relative to it.")
    update = file.frame_update_specs[frame - 1] if frame else header.update_spec
    start = across.dim_offset + update.tt_offset * across.dim_scale
    settings = sampled(across.dim_scale * len(found), library.SOURCE, start)
    for trace in found:
        _blank_codes(trace, upward, "<" if order == "le" else ">", notes)
    return [replace(t, unit=symbol(library.text(upward.units)), settings=settings) for t in found]


def _blank_codes(trace: Trace, axis: Any, order: str, notes: list[str]) -> None:
    """Set NaN for the codes that stand for no sample, and for one out of range. 0 is no code."""
    if axis.format in _SIGNED:
        fields = axis.n_value, axis.over_range, axis.under_range
        codes = np.array([np.frombuffer(f, order + _SIGNED[axis.format])[0] for f in fields], float)
        levels = (codes[codes != 0] * axis.dim_scale + axis.dim_offset).astype(np.float32)
        if (is_code := np.isin(trace.fetch(), levels)).any():
            trace.fetch()[is_code] = np.nan
            notes.append(Doubt(f"{is_code.sum():,} samples that are out of range are left out."))


def isf_traces(raw: bytes, segment: int | None, notes: list[str]) -> list[Trace]:
    """The one curve, under its source's name."""
    library.trigger(1, segment, notes)
    preamble = raw[: raw.index(b" ", raw.index(b":CURV")) + 1]
    units = dict(re.findall(rb'([XY])UN(?:IT)? "([^"]*)"', preamble))
    library.require_time(library.text(units.get(b"X", b"s")))
    if re.search(rb"BN_F(MT)? (RP|FP)|ENC(DG)? ASC|BYT_NR? [^12]|PT_F(MT)? [^YE]", preamble):
        raise InputError("This ISF file's encoding is not read. Save it as RIBinary, or as CSV.")
    if not (re.search(rb"XIN(CR)? ", preamble) and re.search(rb"YMU(LT)? ", preamble)):
        raise ValueError("it lacks XINCR or YMULT")
    if is_envelope := re.search(rb"PT_F(MT)? ENV", preamble):
        notes.append(Doubt("The curve is an envelope; each sample is the middle of its range."))
    # The library strips bytes that look like line ends from the last sample. Two more protect it,
    # and are then dropped as surplus to the stated count.
    guard = b"\0\0" if re.search(rb"NR_PT? ", preamble) and not is_envelope else b""
    (trace,) = library.opened(raw[: _curve_end(raw, len(preamble))] + guard, notes)[1]
    source = re.search(rb'WFID? "([^",]+)', preamble)
    name = re.sub(r"(?i)^ch ?", "CH ", library.text(source[1])) if source else trace.name
    return [replace(trace, name=name, unit=symbol(library.text(units.get(b"Y", b"V"))))]


def _curve_end(raw: bytes, at: int) -> int:
    start = at + 2 + int(raw[at + 1 : at + 2])
    end = start + int(raw[at + 2 : start])
    if len(raw) < end:
        raise ValueError("it is cut short")
    if ISF.search(raw, end):
        raise InputError("This ISF file holds several channels. Save each in a file of its own.")
    return end
