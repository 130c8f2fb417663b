"""Spectra of a long, evenly sampled record, which is read a window at a time."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.special import gammainccinv

from sinetrend._model.model import Model
from sinetrend._model.smooth import Smooth
from sinetrend._parts import facing
from sinetrend._solve.solution import subtract
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.recurrence import block_sums
from sinetrend._spectra.ridges import PADDING, Ridge, Spectrogram, ridge_in
from sinetrend._spectra.surprise import FALSE_ALARMS
from sinetrend._stream import Stream
from sinetrend._threads import LANES, in_parallel, over_chunks, over_windows
from sinetrend._types import Floats, Values

SEGMENT = 2**20
"""Samples in each of the spectra that are averaged."""
_LENGTHS = (2**8, 2**11, 2**14, 2**17)
"""Of a spectrogram's frames."""
_CELLS, _FRAMES = 2**19, 256
"""Samples that one spectrogram may take, unless it would have fewer frames than this."""
_NEIGHBOURS = 64
"""Bins that have one background."""


class Side(NamedTuple):
    """A record less a rough trend, turned so that frequencies of one sign are positive."""

    stream: Stream
    trend: Smooth | None
    """`None` if the stream is a residual already."""
    sign: int

    def values(self, start: int, stop: int) -> Values:
        """Of some samples. Missing ones are zero."""
        if self.trend is None:
            return self.stream.values(start, stop)
        values = subtract(Model(self.trend), *self.stream.window(start, stop))
        values = np.nan_to_num(values) if np.isnan(values.sum()) else values
        return facing(values, self.sign)

    def baseband(self, bounds: Floats, turns: Floats) -> Values:
        """The sums of the values times exp(-2 pi i turns) between these times."""
        edges = np.append(self.stream.place(bounds[:-1]), self.stream.size)

        def both(start: int, stop: int) -> tuple[Floats, Values]:
            return np.interp(self.stream.times(start, stop), bounds, turns), self.values(
                start, stop
            )

        return block_sums(self.stream, both, edges, 1)[:, 0]


def _power(frames: Values, size: int) -> NDArray[Any]:
    """From zero to Nyquist, under a Hann window, in single precision."""
    length, is_complex = frames.shape[-1], frames.dtype.kind == "c"
    window = np.sin(np.arange(0.5, length, dtype=np.float32) * np.float32(np.pi / length)) ** 2
    windowed = frames.astype(np.complex64 if is_complex else np.float32) * window
    transform: Any = scipy.fft.fft if is_complex else scipy.fft.rfft
    return np.asarray(
        np.abs(transform(windowed, size, overwrite_x=True)[..., : size // 2 + 1]) ** 2
    )


def spectrogram(side: Side, length: int, frames: int) -> Spectrogram:
    """At most so many frames, spread evenly, and side by side at the closest."""
    stream = side.stream
    starts = np.linspace(0, stream.size - length, min(frames, stream.size // length)).astype(
        np.int64
    )

    def some(first: int, last: int) -> NDArray[Any]:
        own = starts[first // length : last // length]
        if not own.size or own[-1] - own[0] > 16 * length * len(own):
            rows = np.reshape([side.values(start, start + length) for start in own], (-1, length))
        elif (np.diff(own) == length).all():
            rows = side.values(own[0], own[-1] + length).reshape(-1, length)
        else:
            rows = side.values(own[0], own[-1] + length)[
                (own - own[0])[:, None] + np.arange(length)
            ]
        return _power(rows, PADDING * length)

    power = np.vstack(over_chunks(some, len(starts) * length))
    t = stream.times(0, 1) + (starts + (length - 1) / 2) / stream.rate
    return Spectrogram(t, power, stream.rate / (PADDING * length), length / stream.rate)


def ridges(side: Side, band: Band) -> list[Ridge]:
    """The best path at each of a few frame lengths, most evident first."""
    rate, size = side.stream.rate, side.stream.size

    def at(length: int) -> Ridge:
        frames = min(max(_CELLS // length, _FRAMES), 2**24 // length)
        return ridge_in(spectrogram(side, length, frames), band, 1)

    lengths = [
        (length,)
        for length in _LENGTHS[::-1]
        if band.high * length > 3 * rate
        and length <= size / 8
        and ((band.high - band.low) * length > rate / 2 or length == _LENGTHS[-1])
    ]
    return sorted(in_parallel(at, lengths), key=lambda ridge: -ridge.evidence)


class Peak(NamedTuple):
    """The highest significant peak in a band; or else the one that comes nearest to it."""

    frequency: float
    power: float
    """The mean square of a steady tone that would make it."""
    significant: bool


def averaged_peak(side: Side, band: Band) -> Peak:
    """In the mean spectrum of all segments (Welch's method)."""
    stream, count = side.stream, side.stream.size // SEGMENT
    lanes = np.zeros((LANES, SEGMENT // 2 + 1))

    def add(lane: int, start: int, stop: int) -> None:
        lanes[lane] += _power(side.values(start, stop), SEGMENT)

    over_windows(add, count * SEGMENT, SEGMENT, "taking the spectrum")
    power, step = lanes.sum(axis=0)[:-1] / count, stream.rate / SEGMENT
    medians = np.median(power.reshape(-1, _NEIGHBOURS), axis=1)
    padded = np.pad(medians, 1, mode="edge")  # the flank of a sweep or of a slope is no peak
    level = np.max((padded[:-2], medians, padded[2:]), axis=0).repeat(_NEIGHBOURS)
    bins = np.arange(round(band.low / step), round(band.high / step) + 1)
    seen = np.minimum(np.abs((bins + len(power)) % SEGMENT - len(power)), len(power) - 1)
    ratios = power[seen] / (level[seen] + 1e-12 * power.max() + 1e-300)
    chance = FALSE_ALARMS / 10 / len(bins)
    least = gammainccinv(count, chance) / gammainccinv(count, 0.5) * (1 + 1 / math.sqrt(2 * count))
    best = int(np.argmax(power[seen] * (ratios > least) if ratios.max() > least else ratios))
    frequency = min(max(bins[best] * step, band.low), band.high)
    return Peak(frequency, 8 * float(power[seen[best]]) / SEGMENT**2, bool(ratios[best] > least))


def mean_square(side: Side, ridge: Ridge) -> float:
    """Of the tone along a ridge, in the unit of a `Peak`'s power, from a few of its frames."""
    length = round(ridge.window * side.stream.rate)
    t, power, step, _ = spectrogram(side, length, 32)
    offsets = np.arange(power.shape[1]) - np.interp(t, ridge.t, ridge.frequency)[:, None] / step
    on_ridge = np.sum(power, where=np.abs(offsets) <= 2 * PADDING, dtype=np.float64)
    return float(on_ridge) / len(t) * 16 / (3 * PADDING * length**2)  # Parseval, for Hann's window


def steady_frequency(side: Side, peak: Peak) -> tuple[float, float]:
    """The whole record's peak within some bins of the segments'; and its share of the tone.

    The share is held against the power close by, and against the segments' peak: a wide sweep
    is level close by, and would pass for the noise.
    """
    near = peak.frequency
    start, stop = side.stream.times(0, 1)[0], side.stream.times(-1, side.stream.size)[0]
    bounds = np.linspace(start, stop, 64 * (side.stream.size // SEGMENT) + 1)
    sums = side.baseband(bounds, near * (bounds - start))
    power = np.abs(scipy.fft.fft(sums, 16 * len(sums))) ** 2 / len(sums)
    offsets = scipy.fft.fftfreq(len(power), bounds[1] - bounds[0])
    close = np.abs(offsets) < 2 * side.stream.rate / SEGMENT
    best, noise = int(np.argmax(power * close)), np.median(power) / math.log(2)
    excess = (np.sum(power - noise) - 3 * noise * math.sqrt(16 * len(power))) / 16  # at the least
    in_segments = peak.power * side.stream.size**2 / (2 * len(sums))
    return near + float(offsets[best]), float(power[best] / max(excess, in_segments, power[best]))
