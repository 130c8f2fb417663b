"""The binary files of oscilloscopes, through RigolWFM, with one module for each maker.

The library calls nearly every trace volts against seconds, and joins the segments of a sequence.
Each module looks up what the file states of those, in the library's own parser of its header.
"""

from dataclasses import replace

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table, as_iq
from sinetrend._readers.formats.columns import from_traces
from sinetrend._readers.formats.scopes import keysight, lecroy, rigol, tektronix
from sinetrend._readers.source import File

_READERS = {
    keysight.SIGNATURE: keysight.traces,
    lecroy.SIGNATURE: lecroy.traces,
    tektronix.WFM: tektronix.wfm_traces,
    tektronix.ISF: tektronix.isf_traces,
    rigol.SIGNATURE: rigol.traces,
}


def is_scope(file: File) -> bool:
    """Whether the file has a scope's signature. Rigol's DHO is weak, and needs .wfm too."""
    is_dho = file.raw[:4] == b"\2\0\0\0" and file.path and file.path.suffix.lower() == ".wfm"
    return bool(is_dho) or any(form.match(file.raw) for form in _READERS)


def load_scope(file: File, options: Options) -> Table:
    """The analogue channels of one acquisition."""
    # A sample takes at most four bytes, and there are as a rule at most four channels.
    limits.check(len(file.raw) // 16, limits.SAMPLES, "samples")
    read = next((read for form, read in _READERS.items() if form.match(file.raw)), rigol.traces)
    notes: list[str] = []
    table = from_traces(read(file.raw, options.segment, notes), options, notes)
    is_iq = [column.name for column in table.columns] == ["I", "Q"]
    return replace(as_iq(table) if is_iq else table, is_one_segment=True)
