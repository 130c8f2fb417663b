"""COMTRADE records, as one .cff file or a .cfg file with its .dat, through python-comtrade."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.formats.columns import from_traces, held, sampled, with_times
from sinetrend._readers.source import File, open_file
from sinetrend._readers.text.decode import decode

_COMBINED = re.compile(rb"(?i)(?:\xef\xbb\xbf)?\s*--- file type: CFG ---")
_SECTION = re.compile(rb"(?i)--- file type: ([a-z]+)[^\n]*?--- *\r?\n")
_COUNTS = re.compile(rb"(?i)[^\n]*,[^\n]*\n *\d+ *, *(\d+) *A *, *(\d+) *D *\r?\n")
_ANALOG_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}


def is_comtrade(file: File) -> bool:
    """Whether the file is a combined record, a configuration, or the data beside one."""
    if _COMBINED.match(file.raw) or _COUNTS.match(file.raw[:1000]):
        return True
    is_data = file.path is not None and file.path.suffix.lower() == ".dat"
    beside = file.beside(".cfg") if is_data else None
    return beside is not None and _COUNTS.match(open_file(beside).raw[:1000]) is not None


def load_comtrade(file: File, options: Options) -> Table:
    """The analogue channels, scaled as the record states, and the status channels."""
    import comtrade

    configuration, data = _parts(file)
    if (counts := _COUNTS.match(configuration)) is None:
        raise ValueError("its second line does not count the channels")
    limits.check_shape(0, int(counts[1]) + int(counts[2]))
    text = decode(configuration, options.encoding, []).decode("utf-8", "replace")
    cfg = comtrade.Cfg(ignore_warnings=True)
    cfg.read(text)
    limits.check_shape(cfg.sample_rates[-1][1], cfg.analog_count + cfg.status_count)
    record = comtrade.Comtrade(
        ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True
    )
    record.read(text, _whole(data, cfg))
    notes = []
    if any(c.pors.upper() == "S" and c.primary != c.secondary for c in cfg.analog_channels):
        notes.append("Values are the transformers' secondary ones, as the record states them.")
    return from_traces(_traces(record), options, notes)


def _parts(file: File) -> tuple[bytes, bytes]:
    """The configuration and the data."""
    raw = file.raw
    if _COMBINED.match(raw):
        sections = list(_SECTION.finditer(raw))
        data = next((section for section in sections if section[1].upper() == b"DAT"), None)
        if data is None:
            raise ValueError("it has no data section")
        return raw[sections[0].end() : sections[1].start()], raw[data.end() :]
    is_configuration = _COUNTS.match(raw[:1000])
    if (other := file.beside(".dat" if is_configuration else ".cfg")) is None:
        raise InputError(
            "This COMTRADE configuration holds no samples. Keep the .dat file of the same name "
            "beside it, and give the path of either."
        )
    return (raw, open_file(other).raw) if is_configuration else (open_file(other).raw, raw)


def _whole(data: bytes, cfg: Any) -> bytes:
    """The data, if all of them are there: the library fills a short record with zeros."""
    if cfg.ft.upper() == "ASCII":
        rows = data.replace(b" ", b"").rstrip(b"\0\x1a").split()  # it misses a padded 99999
        commas = 1 + cfg.analog_count + cfg.status_count
        present = sum(row.count(b",") >= commas for row in rows)
        data = b"\n".join(_with_known_gaps(row, cfg) for row in rows)
    else:
        analog = cfg.analog_count * _ANALOG_BYTES[cfg.ft.upper()]
        present = len(data) // (8 + analog + 2 * math.ceil(cfg.status_count / 16))
    if present < (stated := cfg.sample_rates[-1][1]):
        raise ValueError(f"{present:,} of {stated:,} samples are there")
    return data


def _with_known_gaps(row: bytes, cfg: Any) -> bytes:
    """The row with missing values as the library expects them, in each revision of the standard.

    They are 999999 in that of 1991, 99999 in that of 1999, and empty in that of 2013.
    """
    stated, known = (b"999999", b"") if cfg.rev_year == "1991" else (b"", b"99999")
    cells, analog = row.split(b","), slice(2, 2 + cfg.analog_count)
    cells[analog] = [known if cell == stated else cell for cell in cells[analog]]
    return b",".join(cells)


def _traces(record: Any) -> list[Trace]:
    cfg = record.cfg
    traces = [
        replace(held(channel.name, values, channel.uu), lag=channel.skew * 1e-6)
        for channel, values in zip(cfg.analog_channels, record.analog, strict=True)
    ]
    traces += map(held, record.status_channel_ids, record.status)
    times, rate = np.asarray(record.time), cfg.sample_rates[0][0]
    if cfg.timestamp_critical or not np.allclose(np.diff(times) * rate, 1):
        return with_times(held("time", times, "s"), traces)
    return [replace(t, settings=sampled(1 / rate, "the COMTRADE header")) for t in traces]
