"""Spectra of a long, evenly sampled record, which is read a window at a time."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from sinetrend._base.threads import in_parallel, over_chunks, over_windows
from sinetrend._base.types import Floats, Values
from sinetrend._model.model import Model
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave
from sinetrend._record.parts import by_parts, facing
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Sketch, Stream
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution, subtract
from sinetrend._spectra.peaks import Band, fringes
from sinetrend._spectra.recurrence import block_sums
from sinetrend._spectra.ridges import PADDING, Ridge, Spectrogram, ridge_in
from sinetrend._spectra.spectrum import Spectrum, on_grid

SEGMENT = 2**20
"""Samples in each of the spectra that are averaged."""
_LENGTHS = (2**8, 2**11, 2**14, 2**17)
"""Of a spectrogram's frames."""
_CELLS, _FRAMES = 2**19, 256
"""Samples that one spectrogram may take, unless it would have fewer frames than this."""
_RESOLVED = 16
"""Cycles in a segment from which its spectrum shows a tone. The block means reach beyond that."""
_SPARSE = 4
"""The span over the time that the samples fill, from which a record is mostly gaps."""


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


def side_of(trend: Solution) -> Side | None:
    """A held record's residual, with zeros in its gaps; `None` on times far from even."""
    samples, (step, on_a_grid, points) = trend.samples, trend.samples.sampling
    if not on_a_grid or samples.span > _SPARSE * step * len(samples):
        return None
    values = samples.weigh(trend.weighted_residual)
    values = values if points is None else by_parts(partial(np.bincount, points), values)
    return Side(Stream(values, 1 / step, range(len(values)), 1.0, samples.t.item(0)), None, 1)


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


def lowest(samples: Samples, cycles: float) -> float:
    """The frequency of so many cycles; or for a stream, the least that its segments resolve."""
    resolved = _RESOLVED / (SEGMENT * samples.sampling.step) * isinstance(samples, Sketch)
    return max(cycles / samples.span, resolved)


def mean_spectrum(side: Side, trend: Solution) -> Spectrum:
    """Of a stream's segments (Bartlett's method), in the unit of one spectrum of it all."""
    samples, size = trend.samples, side.stream.size
    length, scale = min(SEGMENT, size), 1 / math.sqrt(trend.scatter)
    starts = np.linspace(0, size - length, count := math.ceil(size / length)).astype(np.int64)
    lanes: dict[int, tuple[Floats, float, int]] = {}

    def add(lane: int, segment: int, _: int) -> None:
        values = side.values(starts[segment], starts[segment] + length)
        power, step, stride = on_grid(samples, values, scale)
        lanes[lane] = (power + lanes[lane][0] if lane in lanes else power, step, stride)

    over_windows(add, count, 1, "taking the spectrum")
    _, step, stride = lanes[0]
    power = np.sum([lanes[lane][0] for lane in sorted(lanes)], axis=0)
    power = power * (2 * trend.scatter * size / (count * length**2 * samples.parts))
    span, blind = length * samples.sampling.step, trend.trend_rank / 2 * length / size
    folds, averaged = samples.parts == 1, size // length
    return Spectrum(power, step, 0, folds, span, blind, length, 1.0, stride, averaged)


def mean_square(side: Side, ridge: Ridge) -> float:
    """Of the tone along a ridge, from a few of its frames."""
    length = round(ridge.window * side.stream.rate)
    t, power, step, _ = spectrogram(side, length, 32)
    offsets = np.arange(power.shape[1]) - np.interp(t, ridge.t, ridge.frequency)[:, None] / step
    on_ridge = np.sum(power, where=np.abs(offsets) <= 2 * PADDING, dtype=np.float64)
    return float(on_ridge) / len(t) * 16 / (3 * PADDING * length**2)  # Parseval, for Hann's window


def sharpened(
    frequency: float, trend: Solution, side: Side | None, spectrum: Spectrum
) -> tuple[float, bool]:
    """The whole record's peak near that of a stream's segments; or the best of a peak's fringes.

    Also whether it keeps its phase from segment to segment. A slow drift does not widen it in one.
    """
    samples = trend.samples
    if side is not None and isinstance(samples, Sketch):
        bounds = np.linspace(samples.t[0], samples.t[-1], 16 * spectrum.averaged + 1)
        sums = side.baseband(bounds, frequency * (bounds - bounds[0]))
        power = np.abs(scipy.fft.fft(sums, 16 * len(sums))) ** 2
        offsets = scipy.fft.fftfreq(len(power), bounds[1] - bounds[0])
        top = np.argmax(power * (np.abs(offsets) < 2 / spectrum.span))
        return frequency + float(offsets[top]), bool(2 * power[top] > len(sums) * power.mean())
    if spectrum.stretch < _SPARSE:
        return frequency, True
    band = Band(*(frequency + np.array((-1, 1)) * spectrum.stretch / spectrum.span))
    fit = banded.solve(samples, trend.basis, (Wave(frequency, 1, *band),))
    best = min([fit, *fringes(fit, spectrum, band)], key=lambda each: each.rss)
    return best.waves[0].frequency, True
