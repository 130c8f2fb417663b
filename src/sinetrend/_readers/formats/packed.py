"""Uncompressed samples at known byte offsets, so that any range of them can be read alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinetrend._readers import limits
from sinetrend._readers.base.table import Array, Column, Table
from sinetrend._readers.source import Contents

FULL_SCALE_NOTE = "Values are fractions of full scale."
_PIECE = 2**22  # bytes read at a time


@dataclass(frozen=True)
class SampleType:
    """How one number is stored: NumPy's letters for byte order and kind, and its width in bytes."""

    order: str
    kind: str
    width: int
    is_scaled: bool = True  # integers become fractions of full scale

    def decode(self, raw: bytes, stride: int, out: Array) -> None:
        """Fill `out` with the numbers that start every `stride` bytes."""
        stored = self._stored(raw, stride, len(out))
        out[:] = stored
        if self.is_scaled and self.kind != "f":
            out *= 2.0 ** (1 - 8 * stored.itemsize)
            if self.kind == "u":
                out -= 1

    def _stored(self, raw: bytes, stride: int, count: int) -> Array:
        """The numbers as stored. Those of 3, 5, 6 or 7 bytes fill the top of a 64-bit integer."""
        if self.kind == "f" or self.width in (1, 2, 4, 8):
            return np.ndarray(count, f"{self.order}{self.kind}{self.width}", raw, 0, (stride,))
        spare = bytes(8 - self.width)
        padded = spare + raw if self.order == "<" else raw + spare
        wide: Array = np.ndarray(count, f"{self.order}i8", padded, 0, (stride,))
        return wide & np.int64(-(256 ** len(spare)))


class Block(NamedTuple):
    """Consecutive samples: the offset of the first in bytes, and their number."""

    offset: int
    length: int


@dataclass(frozen=True)
class Track:
    """One channel. It starts `shift` bytes into each block, and has a sample every `stride`."""

    contents: Contents
    sample: SampleType
    blocks: tuple[Block, ...]
    stride: int
    shift: int = 0

    def __len__(self) -> int:
        return sum(block.length for block in self.blocks)

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """The samples from `start` up to `stop`, which must lie within the track."""
        values, done = np.empty(max(stop - start, 0)), 0
        for offset, length in self._pieces(start, stop):
            raw = self.contents[offset : offset + (length - 1) * self.stride + self.sample.width]
            with np.errstate(all="ignore"):  # widening a signalling NaN sets a flag
                self.sample.decode(raw, self.stride, values[done : done + length])
            done += length
        return values

    def _pieces(self, start: int, stop: int) -> Iterator[Block]:
        most = max(_PIECE // self.stride, 1)
        for offset, length in self.blocks:
            end = min(stop, length)
            for first in range(max(start, 0), end, most):
                yield Block(offset + self.shift + first * self.stride, min(most, end - first))
            start, stop = start - length, stop - length


@dataclass(frozen=True)
class Packed:
    """A file described but not loaded: a table without values, a track a column, and any rate."""

    outline: Table
    tracks: list[Track]
    rate: float | None = None

    def __len__(self) -> int:
        return len(self.tracks[0])

    def check_limits(self) -> None:
        """Refuse a file that is too large to be read whole."""
        limits.check(len(self.tracks[0].contents), limits.FILE_BYTES, "bytes", limits.STREAM_IT)
        limits.check_shape(len(self), len(self.tracks))

    def first_rows(self, rows: int) -> Table:
        """The table, up to that many rows."""
        pairs = zip(self.outline.columns, self.tracks, strict=True)
        columns = [replace(c, values=track.read(0, min(rows, len(self)))) for c, track in pairs]
        return replace(self.outline, columns=columns, notes=list(self.outline.notes))

    def load(self) -> Table:
        """The whole table."""
        self.check_limits()
        return self.first_rows(len(self))


def interleaved(
    contents: Contents, sample: SampleType, blocks: tuple[Block, ...], count: int
) -> list[Track]:
    """The tracks of `count` channels whose samples are interleaved."""
    stride = count * sample.width
    return [Track(contents, sample, blocks, stride, n * sample.width) for n in range(count)]


def real_columns(count: int, unit: str) -> list[Column]:
    """Columns without values, named "channel 1" and so on."""
    return [Column.blank(f"channel {n}", n, unit) for n in range(1, count + 1)]


def iq_columns(count: int, unit: str) -> list[Column]:
    """Columns without values for complex channels: "I" and "Q", numbered if there are several."""
    columns: list[Column] = []
    parts: dict[str, Literal["real", "imag"]] = {"I": "real", "Q": "imag"}
    for number in range(1, count + 1):
        for letter, part in parts.items():
            name, position = letter if count == 1 else f"{letter} {number}", len(columns) + 1
            columns.append(Column(name, position, np.empty(0), unit=unit, part=(str(number), part)))
    return columns
