"""EDF and BDF files, through edfio."""

from typing import Any

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.formats.columns import from_traces, sampled
from sinetrend._readers.source import File

# The version, two texts of 80 bytes, then the date and the time of day.
EDF = rb"(0 {7}|\xffBIOSEMI)[^\n]{160}([ \d]{2}\D[ \d]{2}\D[ \dy]{2}){2}[ \d]{8}"


def load_edf(file: File, options: Options) -> Table:
    """The signals of one sampling rate, in their physical units."""
    import edfio

    is_bdf = file.raw[0] == 0xFF
    raw = _whole_records(file.raw, 3 if is_bdf else 2)
    read: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    edf = read(raw, header_encoding="latin-1")
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        raise InputError("The recording has gaps (EDF+D). Export each continuous part on its own.")
    notes: list[str] = []
    traces = [_trace(signal, edf.num_data_records, notes) for signal in edf.signals]
    return from_traces(traces, options, notes)


def _whole_records(raw: bytes, sample_bytes: int) -> bytes:
    """The file with just the records that it states; or with their count, if it states none."""
    signals, stated = int(raw[252:256]), int(raw[236:244])
    limits.check_shape(0, signals)
    start, counts_at = 256 * (signals + 1), 256 + 216 * signals
    counts = [int(raw[at : at + 8]) for at in range(counts_at, counts_at + 8 * signals, 8)]
    size = sum(counts) * sample_bytes
    present = (len(raw) - start) // size
    if stated > present:
        raise ValueError(f"{present:,} of {stated:,} records are there")
    records = stated if stated > 0 else present
    limits.check(records * sum(counts), limits.VALUES, "values")
    if records != stated:
        raw = raw[:236] + b"%-8d" % records + raw[244:]
    return raw[: start + records * size]


def _trace(signal: Any, records: int, notes: list[str]) -> Trace:
    is_scaled = signal.physical_min != signal.physical_max
    is_scaled &= signal.digital_min != signal.digital_max
    if not is_scaled:
        notes.append(f"{signal.label!r} states no scale, so its values are raw counts.")
    return Trace(
        signal.label.strip(),
        records * signal.samples_per_data_record,
        lambda: signal.data if is_scaled else signal.digital,
        signal.physical_dimension.strip() if is_scaled else "",
        sampled(1 / signal.sampling_frequency, "the EDF header"),
    )
