"""An evenly sampled record that is read a window at a time, and never held whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.threads import over_windows
from sinetrend._base.types import Floats, Indices, Values
from sinetrend._record.samples import INFINITE, Samples, as_signal, plain_samples, prepare
from sinetrend._record.sampling import Sampling

WINDOW = 2**18
"""Samples that are read at once."""
_PROBES = 2**18
_BLOCK = 8192
"""The most samples in a block whose mean is kept."""


class Sliceable(Protocol):
    """An array, a memory map, or a column of a file."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Stream:
    """Sample i of `source` is at the time `origin` + i / `rate`. Only its `rows` are in use."""

    source: Sliceable
    rate: float
    rows: range
    scale: float = 1.0
    """As in `Samples`."""
    origin: float = 0.0

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def size(self) -> int:
        """The caller's rows, those without a value included."""
        return len(self.rows)

    @property
    def given(self) -> Floats:
        """All of the times."""
        limits.require_at_most(self.size, limits.SAMPLES, "samples", "Give t, a part at a time.")
        return self.times(0, self.size)

    def times(self, start: int, stop: int) -> Floats:
        """Of some samples."""
        rows = self.rows[start:stop]
        times = np.arange(rows.start, rows.stop, dtype=np.float64)
        times /= self.rate
        return np.add(times, self.origin, out=times) if self.origin else times

    def values(self, start: int, stop: int) -> Values:
        """Of some samples, in the caller's unit. The result may share the source's memory."""
        rows = self.rows[start:stop]
        return as_signal(self.source[rows.start : rows.stop], "y")

    def rows_of(self, start: int, stop: int) -> tuple[Floats, Values]:
        """The times and the values of some samples, in the caller's unit."""
        return self.times(start, stop), self.values(start, stop)

    def window(self, start: int, stop: int) -> tuple[Floats, Values]:
        """The times and the scaled values of some samples. Missing ones are NaN."""
        return self.times(start, stop), self.values(start, stop) * (1 / self.scale)

    def place(self, t: Floats) -> Indices:
        """How many samples lie before each time."""
        places = np.ceil((t - self.origin) * self.rate - 1e-6) - self.rows.start
        return np.asarray(np.clip(places, 0, self.size), np.int64)

    def scan(self, work: Callable[[int, int, int], None], task: str) -> None:
        """Call `work(lane, start, stop)` on each window. `task` says what for."""
        over_windows(work, self.size, WINDOW, task)


@dataclass(frozen=True, eq=False)
class Sketch(Samples):
    """A stream, with some of its samples from all through it, the first and the last included.

    Whatever looks only at where the samples lie, or at their typical size, sees a record. The
    passes of a solver read the stream.
    """

    stream: Stream
    count: int
    """The stream's samples that have a value."""
    means: Samples
    """Of its blocks."""

    @property
    def observations(self) -> int:
        """Real numbers in the whole stream."""
        return self.count * self.parts

    def stretch(self, size: int, at: float = 0.5) -> Samples:
        """So many samples in a row, from the start (0) or the middle of those that have values."""
        start = max(int(self.stream.place(self.t[[int(len(self) * at)]])[0] - size * at), 0)
        t, y = self.stream.window(start, start + size)
        known = ~np.isnan(y)
        return plain_samples(self, t[known], y[known])


def sketch_of(stream: Stream) -> Sketch:
    """Read a stream once, to check it, and to take its probes and its block means."""
    block = min(2 ** int(math.log2(stream.size / 1024)), _BLOCK)
    stride, jitter = max(stream.size // _PROBES, 1), np.random.default_rng(0).uniform(size=WINDOW)
    found: dict[int, tuple[Any, ...]] = {}

    def survey(_: int, start: int, stop: int) -> None:
        t, y = stream.rows_of(start, stop)
        edges = np.arange(0, len(t), block)
        if not np.isfinite(sums := np.add.reduceat(y, edges)).all():
            if (infinite := np.isinf(y)).any():
                raise InputError(INFINITE.format("y", start + infinite.argmax()))
            rows = np.flatnonzero(~np.isnan(y))
            t = t[rows]
            y = y[rows]
            edges = np.unique(rows.searchsorted(edges[edges <= rows.max(initial=-1)]))
            sums = np.add.reduceat(y, edges)
        if len(t):
            counts, places = np.diff(edges, append=len(t)), np.arange(0, len(t), stride)
            some = np.unique(
                np.r_[0, places + stride * jitter[: len(places)], len(t)]
                .astype(int)
                .clip(0, len(t) - 1)
            )
            found[start] = (
                t[some],
                y[some],
                np.add.reduceat(t, edges) / counts,
                sums / counts,
                counts,
            )

    stream.scan(survey, "reading")
    if not found:
        raise InputError("Too few samples: all are NaN or masked. Check the column.")
    t, y, centres, means, counts = map(
        np.concatenate, zip(*(found[k] for k in sorted(found)), strict=True)
    )
    if counts.sum() < stream.size / 2:
        raise InputError("Most of this long record is NaN. Fit the stretches that have values.")
    probes = prepare(t, y)
    weights = np.sqrt(counts / counts.mean()) if np.ptp(counts[:-1]) else np.empty(0)
    whole = slice(None if weights.size or counts[-1] == block else -1)
    blocks = plain_samples(probes, centres[whole], means[whole] / probes.scale, weights)
    sampling, scaled = Sampling(1 / stream.rate, True), replace(stream, scale=probes.scale)
    return Sketch(
        t, probes.y, probes.weights, sampling, probes.scale, 1.0, probes.clock, None, t,
        scaled, int(counts.sum()), blocks,
    )  # fmt: skip


def all_of(samples: Samples) -> Samples | Stream:
    """What gives windows of all of a record's samples, whether it is held or streamed."""
    return samples.stream if isinstance(samples, Sketch) else samples


def times_at(samples: Samples, rows: Indices) -> Floats:
    """Of some rows of `all_of` a record."""
    if isinstance(samples, Sketch):
        return np.asarray(samples.stream.times(0, 1) + rows / samples.stream.rate)
    return samples.t[rows]
