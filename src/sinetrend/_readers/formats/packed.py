"""Uncompressed samples at known byte offsets, so that any range of them can be read alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinetrend._readers import limits
from sinetrend._readers.base.table import Array, Column, Doubt, Table, plural
from sinetrend._readers.source import Contents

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


def framed(
    contents: Contents, sample: SampleType, blocks: tuple[Block, ...], channels: int, outline: Table
) -> Packed:
    """Channels whose samples are interleaved. If the outline is IQ, each has an I and a Q."""
    is_scaled = sample.kind != "f" or outline.settings.value_unit == "FS"
    blank = Column("", 0, unit="FS" if is_scaled else "")
    parts: dict[str, Literal["real", "imag"]] = {"I": "real", "Q": "imag"}
    columns = [replace(blank, name=f"channel {n}") for n in range(1, channels + 1)]
    if outline.is_iq:
        columns = [
            replace(blank, name=letter + f" {n}" * (channels > 1), part=(str(n), part))
            for n in range(1, channels + 1)
            for letter, part in parts.items()
        ]
    columns = [replace(column, position=n) for n, column in enumerate(columns, 1)]
    notes = outline.notes + ["Values are fractions of full scale."] * is_scaled
    stride = len(columns) * sample.width
    tracks = [Track(contents, sample, blocks, stride, at) for at in range(0, stride, sample.width)]
    return Packed(replace(outline, columns=columns, notes=notes, may_hold_time=False), tracks)


def cut_short(spare: int) -> list[str]:
    """A note if there are `spare` bytes after the last whole sample."""
    doubt = Doubt(f"The file is cut short: {plural(spare, 'byte')} of a last sample left out.")
    return [doubt] if spare else []
