"""The result of reading a file, or of opening a long one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.errors import InputError
from sinetrend._readers.base.table import OVER_RANGE, Column, find, quoted
from sinetrend._readers.formats.packed import Track


@dataclass(frozen=True, eq=False)
class Recording:
    """The samples of a file, on one time base.

    Attributes:
        t: Seconds where the file states a unit, `datetime64[ns]` for calendar and epoch stamps,
            else the time column as written, else the sample index. Never decreasing.
        channels: Name to values, in file order, NaN where missing. Time columns, row counters,
            identifiers and text are left out. A long table has a channel for each tag.
        units: Each channel's unit, or "" where the file states none.
        notes: Each thing that was inferred, and the option that overrides it.
        time_unit: "s" for seconds and date-times, "sample" for the index, "" for as written.
    """

    t: NDArray[Any]
    channels: dict[str, NDArray[np.float64]]
    units: dict[str, str]
    notes: tuple[str, ...] = ()
    time_unit: str = ""
    _columns: tuple[Column, ...] = field(default=(), repr=False)
    _pairs: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    _is_iq: bool = field(default=False, repr=False)
    _zone: str = field(default="", repr=False)

    def column(self, key: str | int) -> tuple[str, NDArray[np.float64]]:
        """The name and the values of any numeric column of the file, a channel or not.

        `key` is a name, in any letter case and with or without its unit, or else a position
        from 1 among the file's columns.
        """
        columns = self._columns or [
            Column(name, position, values)
            for position, (name, values) in enumerate(self.channels.items(), 1)
        ]
        column = find(columns, key)
        if column.kind != "number":
            held = "no numbers" if column.kind == "text" else "times, not values"
            choices = quoted(list(self.channels))
            raise InputError(f"Column {column.name!r} holds {held}. Choose one of {choices}.")
        if column.problem:
            raise InputError(column.problem)
        return column.name, column.values


@dataclass(frozen=True, eq=False)
class FileColumn:
    """A channel that stays on disk. It can be pickled, and sliced from several threads at once."""

    _track: Track

    def __len__(self) -> int:
        return len(self._track)

    def __getitem__(self, rows: slice) -> NDArray[np.float64]:
        """A new array of these consecutive samples, with NaN for over-range."""
        if not isinstance(rows, slice) or rows.step not in (None, 1):
            raise TypeError("A FileColumn takes only slices with a step of 1.")
        values = self._track.read(*rows.indices(len(self))[:2])
        if self._track.sample.kind == "f":
            values[np.abs(values) >= OVER_RANGE] = np.nan
        return values


@dataclass(frozen=True, eq=False)
class LongRecording:
    """Evenly spaced samples that stay on disk. Names, units and notes are as in `Recording`.

    Attributes:
        rate: Samples a second, or 1 where `time_unit` is "sample". The first is at time 0.
        size: The number of samples in each channel.
    """

    rate: float
    time_unit: str
    size: int
    channels: dict[str, FileColumn]
    units: dict[str, str]
    notes: tuple[str, ...]
    _columns: tuple[Column, ...] = field(repr=False)
    _pairs: tuple[tuple[str, str], ...] = field(repr=False)
    _is_iq: bool = field(repr=False)

    def column(self, key: str | int) -> tuple[str, FileColumn]:
        """The name and the samples of a channel, by the same keys as `Recording.column`."""
        name = find(self._columns, key).name
        return name, self.channels[name]


def all_columns(recording: Recording | LongRecording) -> tuple[Column, ...]:
    """Every column of the file, a channel or not. Those of a `LongRecording` hold no values."""
    return recording._columns


def iq_pairs(recording: Recording | LongRecording) -> tuple[tuple[str, str], ...]:
    """The (real, imaginary) channel names that the file itself stores as one complex signal."""
    return recording._pairs


def zone(recording: Recording | LongRecording) -> str:
    """The clock that the file's date-times were written on; empty if it does not say."""
    return recording._zone if isinstance(recording, Recording) else ""


def is_iq(recording: Recording | LongRecording) -> bool:
    """Whether the file is a raw IQ file or a complex SigMF recording."""
    return recording._is_iq
