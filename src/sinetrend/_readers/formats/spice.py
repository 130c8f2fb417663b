"""SPICE raw files, text and binary, as ngspice, Xyce, LTspice and QSPICE write them.

A file is a run of plots. Each has a header of "Key: value" lines, a list of its variables, and
then "Values:" with text or "Binary:" with little-endian numbers, one point after another.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.segments import choose_segment
from sinetrend._readers.base.table import Array, Table
from sinetrend._readers.formats.columns import from_traces, held, with_times
from sinetrend._readers.source import File

_HEADER_BYTES = 2**20
_HEADER_END = re.compile(r"(?m)^(Binary|Values):[ \r]*\n")
_UNITS = {"time": "s", "voltage": "V", "current": "A", "power": "W"}


@dataclass(frozen=True)
class _Plot:
    """One analysis: its header's keys, each variable's name and kind, and its numbers as bytes."""

    keys: dict[str, str]
    variables: list[tuple[str, str]]
    points: int
    is_binary: bool
    encoding: str

    def has(self, flag: str) -> bool:
        return flag in self.keys.get("flags", "").lower().split()

    @property
    def is_ltspice(self) -> bool:
        return self.encoding != "latin-1" or "ltspice" in self.keys.get("command", "").lower()

    @property
    def types(self) -> list[str]:
        """How each variable is stored. LTspice keeps all but the first in single precision."""
        count = len(self.variables)
        if self.has("complex"):
            return ["<c16"] * count
        is_single = self.is_ltspice and not self.has("double")
        return ["<f8", *["<f4" if is_single else "<f8"] * (count - 1)]


def is_spice(file: File) -> bool:
    """Whether the file opens with a title, and names a plot and its variables."""
    head = file.raw[:4096].replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    return head.startswith(b"Title:") and b"\nPlotname:" in head and b"\nNo. Variables:" in head


def load_spice(file: File, options: Options) -> Table:
    """The variables of a transient analysis. Several, or the steps of one, are segments."""
    plots = [(plot, body) for plot, body in _plots(file.raw) if plot.variables[0][1] == "time"]
    if not plots:
        raise InputError("The SPICE file holds no transient analysis. Run one, with .tran.")
    notes: list[str] = []
    runs = [(plot, run) for plot, body in plots for run in _runs(plot, _vectors(plot, body))]
    cause = "one for each run"
    plot, run = runs[choose_segment(len(runs), options.segment, cause, notes, can_join=False) or 0]
    time, *traces = (
        held(name, values, _UNITS.get(kind.rpartition("_")[2], ""))
        for (name, kind), values in zip(plot.variables, run, strict=True)
    )
    return replace(from_traces(with_times(time, traces), options, notes), is_one_segment=True)


def _plots(raw: bytes) -> Iterator[tuple[_Plot, memoryview]]:
    """Each plot and its body. What is left of a file must be another plot."""
    encoding = "utf-16-le" if b"\0" in raw[:8] else "latin-1"
    title = "Title:".encode(encoding)
    at = raw.find(title)
    while at < len(raw):
        plot, at = _header(raw, at, encoding)
        if plot.is_binary:
            end = at + plot.points * sum(np.dtype(kind).itemsize for kind in plot.types)
        else:
            end = at + found if (found := raw[at:].find(title)) >= 0 else len(raw)
        following = raw.find(title, end)
        rest = raw[end : following if following >= 0 else None]
        if end > len(raw) or rest.strip(b"\0\r\n "):
            raise ValueError(f"its size is not that of {plot.points:,} points")
        yield plot, memoryview(raw)[at:end]
        at = end + len(rest)


def _header(raw: bytes, at: int, encoding: str) -> tuple[_Plot, int]:
    """The plot whose header starts at this byte, and the byte after the header."""
    text = raw[at : at + _HEADER_BYTES].decode(encoding, "replace")
    if (end := _HEADER_END.search(text)) is None:
        raise ValueError("its header does not end")
    top, _, listed = text[: end.start()].partition("\nVariables:")
    lines = (line.partition(":") for line in top.splitlines())
    keys = {key.strip().lower(): value.strip() for key, _, value in lines}
    points, count = int(keys["no. points"]), int(keys["no. variables"])
    limits.check_shape(points, count)
    rows = [line.split("\t" if "\t" in line.strip() else None) for line in listed.splitlines()]
    cells = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    variables = [(row[1], row[2].split()[0].lower()) for row in cells if len(row) > 2]
    if len(variables) != count or min(points, count) < 1:
        raise ValueError(
            f"it states {points:,} points, and lists {len(variables)} of {count} variables"
        )
    plot = _Plot(keys, variables, points, end[1] == "Binary", encoding)
    return plot, at + len(text[: end.end()].encode(encoding, "replace"))


def _vectors(plot: _Plot, body: memoryview) -> list[Array]:
    """The values of each variable."""
    if not plot.is_binary:
        numbers = np.array(str(body, plot.encoding).split(), dtype=np.float64)
        rows = numbers.reshape(plot.points, len(plot.variables) + 1)
        return list(rows[:, 1:].T)  # each point opens with its number
    is_by_variable = plot.has("fastaccess")
    shape = (plot.points,) if is_by_variable else ()
    records = np.frombuffer(body, [(str(n), kind, shape) for n, kind in enumerate(plot.types)])
    return [records[str(n)].ravel() for n in range(len(plot.types))]


def _runs(plot: _Plot, vectors: list[Array]) -> Iterator[list[Array]]:
    """The vectors of each step of a stepped analysis, where time starts again."""
    # LTspice keeps a mark of its compression in the sign of the time.
    time = np.abs(vectors[0]) if plot.is_ltspice else vectors[0]
    vectors = [time + float(plot.keys.get("offset", 0)), *vectors[1:]]
    starts = np.flatnonzero(time[1:] < time[:-1]) + 1
    for start, stop in zip([0, *starts], [*starts, len(time)], strict=True):
        yield [vector[start:stop] for vector in vectors]
