"""The binary files of Rigol, Keysight, Tektronix and LeCroy oscilloscopes, through RigolWFM.

The library calls nearly every trace volts against seconds, and joins the segments of a sequence.
What the file states of those is looked up here.
"""

import gc
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

from sinetrend._errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.segments import choose_segment
from sinetrend._readers.base.table import Table
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.base.units import seconds_in, symbol
from sinetrend._readers.formats.columns import from_traces, held, sampled
from sinetrend._readers.source import File

_WFM = re.compile(rb"\xa5\xa5(\xa4\x01|\x38\0|\0\0)|\xa1\xa5\0\0|\x01\xff\xff\xff|.{0,3}LLWFM")
_BIN = re.compile(rb"(RG0[13]|AG(01|03|10)).{4}[\0-\x08].{0,6}\0", re.DOTALL)
_TEK = re.compile(rb"(\x0f\x0f|\xf0\xf0):WFM#00([123])")
_ISF = re.compile(rb"(:WFMP|:WFMO|:?BYT_N)[^\n#]{0,4000}:CURVE? ")
_LECROY = re.compile(rb".{0,64}?(WAVEDESC).{8}LECROY_(1_0|2_3)", re.DOTALL)
_UNITS = {"v": "V", "a": "A", "w": "W", "db": "dB", "hz": "Hz", "s": "s"}


class _Stated(NamedTuple):
    """What a file states and the library does not report."""

    time_unit: str = "s"
    unit: str | None = None
    segments: int = 1


def is_scope(file: File) -> bool:
    """Whether the file has a scope's signature. Rigol's DHO is weak, and needs .wfm too."""
    is_dho = file.raw[:4] == b"\2\0\0\0" and file.path and file.path.suffix.lower() == ".wfm"
    return bool(is_dho) or any(form.match(file.raw) for form in (_WFM, _BIN, _TEK, _ISF, _LECROY))


def load_scope(file: File, options: Options) -> Table:
    """The analogue channels of one acquisition."""
    from RigolWFM.wfm import Wfm

    # A sample takes at most four bytes, and there are at most four channels.
    limits.check(len(file.raw) // 16, limits.SAMPLES, "samples")
    stated = _stated(file.raw)
    if seconds_in(stated.time_unit or "s") != 1:
        raise InputError(f"The trace runs over {stated.time_unit}, not time. Save a waveform.")
    notes: list[str] = []
    suffix = ".bin" if _BIN.match(file.raw) else ".wfm"
    with _for_library(file).temporary_copy(suffix) as path, _closing(path):
        scope = Wfm.from_file(path)
        count = max(scope.frame_count, stated.segments)
        cause = "one for each trigger"
        chosen = choose_segment(count, options.segment, cause, notes, can_join=False) or 0
        if scope.frame_count > 1 and chosen:
            scope, chosen = Wfm.from_file(path, frame=chosen), 0
    channels = [channel for channel in scope.channels if channel.volts is not None]
    table = from_traces([_trace(channel, stated, chosen) for channel in channels], options, notes)
    return replace(table, is_one_segment=True)


@contextmanager
def _closing(path: str) -> Iterator[None]:
    """Close the handles on this path that the library drops, before the collector warns of them."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        for item in gc.get_objects(0):  # all that is new since the collector last ran
            if type(item) is io.BufferedReader and getattr(item, "name", None) == path:
                item.close()
        if was_collecting:
            gc.enable()


def _trace(channel: Any, stated: _Stated, segment: int) -> Trace:
    times, length = channel.times, len(channel.volts) // stated.segments
    step = (times[-1] - times[0]) / (len(times) - 1)
    # For two of Rigol's families, the library spreads n samples over n steps.
    if abs(step / channel.seconds_per_point - 1) < 1.5 / len(times):
        step = channel.seconds_per_point
    unit = _UNITS.get(getattr(channel.unit, "name", ""), "") if stated.unit is None else stated.unit
    values = channel.volts[segment * length : (segment + 1) * length]
    return held(channel.name, values, symbol(unit), sampled(step, "the scope's header", times[0]))


def _stated(raw: bytes) -> _Stated:
    if found := _LECROY.match(raw):
        block = raw[found.start(1) :]
        name = f"lecroy_{found[2].decode()}_{'le' if block[34] else 'be'}_trc"
        wave = _parsed(name, block).wavedesc
        return _Stated(_text(wave.hor_unit), _text(wave.vert_unit), max(wave.subarray_count, 1))
    if found := _TEK.match(raw):
        version, order = min(int(found[2]), 2), "le" if raw[0] == 0x0F else "be"
        header = _parsed(f"tektronix_wfm_00{version}_{order}_wfm", raw).wfm_header
        return _Stated(_text(header.imp_dim1.units), _text(header.exp_dim1.units))
    if found := _ISF.match(raw):
        units = dict(re.findall(rb'([XY])UN(?:IT)? "([^"]*)"', found[0]))
        return _Stated(_text(units.get(b"X", b"s")), _text(units.get(b"Y", b"V")))
    if raw.startswith(b"AG"):
        across = _parsed("agilent_agxx_bin", raw).waveforms[0].wfm_header.x_units
        return _Stated(_UNITS.get(getattr(across, "name", ""), "s"))
    return _Stated()


def _parsed(module: str, raw: bytes) -> Any:
    """The fields of a file, by one of the library's parsers. Each is named after its module."""
    parser = getattr(import_module(f"RigolWFM.{module}"), module.title().replace("_", ""))
    return parser.from_bytes(raw)


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("latin-1").strip()


def _for_library(file: File) -> File:
    """The file; but an ISF file is first checked for what the library would misread."""
    if (header := _ISF.match(file.raw)) is None:
        return file
    if re.search(rb"BN_F(MT)? (RP|FP)|ENC(DG)? ASC|BYT_NR? [^12]", header[0]):
        raise InputError("This ISF file's encoding is not read. Save it as RIBinary, or as CSV.")
    start = header.end() + 2 + int(file.raw[header.end() + 1 : header.end() + 2])
    end = start + int(file.raw[header.end() + 2 : start])
    if len(file.raw) < end:
        raise ValueError("it is cut short")
    if _ISF.search(file.raw, end):
        raise InputError("This ISF file holds several channels. Save each in a file of its own.")
    # The library strips bytes that look like line ends from the last sample. Two more protect it,
    # and are then dropped as surplus to the stated count.
    is_counted = re.search(rb"NR_PT? ", header[0]) and not re.search(rb"PT_F(MT)? ENV", header[0])
    return File(file.raw[:end] + b"\0\0" * bool(is_counted))
