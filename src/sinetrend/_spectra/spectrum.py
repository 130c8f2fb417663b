"""The spectrum of a residual, on any sampling."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from sinetrend._base import limits
from sinetrend._base.threads import over_chunks
from sinetrend._base.types import Floats, Indices
from sinetrend._record.parts import by_parts, facing
from sinetrend._record.samples import Samples
from sinetrend._solve import statistics
from sinetrend._solve.solution import Solution

_AROUND = np.arange(-1.0, 2.0)
_OVERSAMPLING = 4
_LONG = 2**15
"""From this many bins, two points a bin suffice: a peak so long integrated is rarely close."""
_SPARSEST_GRID = 64
"""Grid points a sample beyond which a non-uniform transform is cheaper than filling in zeros."""
_CHEAP_MODES = 2**19
"""Modes that may go to reaching the harmonics above a band."""
_MARGIN = 80
"""Bins beyond each end of a band, which give its edges a background."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`power[i]` is the sum of squares that a sine of frequency `(first + i) * step` explains."""

    power: NDArray[Any]
    step: float
    first: int
    folds: bool
    """Whether the last entry is at Nyquist, beyond which the spectrum mirrors."""
    span: float
    blind: float
    """Bins that the trend has absorbed, from zero up."""
    dof: int
    stretch: float
    """The span over the time that the samples fill. Gaps make peaks this many bins wide."""
    stride: int
    """2 if every other entry is interpolated. Those leak less, and must not set a background."""
    averaged: int = 1
    """The number of segments, each of this `span`, whose mean this is."""

    @property
    def top(self) -> float:
        """The highest frequency held."""
        return (self.first + len(self.power) - 1) * self.step

    def index(self, frequencies: Floats) -> Indices:
        """The nearest entry to each frequency; the end's, for those out of reach."""
        index: Indices = np.abs(np.rint(frequencies / self.step)).astype(np.int64) - self.first
        last = len(self.power) - 1
        if self.folds:
            return last - np.abs(index % (2 * last) - last)
        return np.minimum(np.maximum(index, 0), last)

    def at(self, frequencies: Floats) -> Floats:
        """The power at each frequency; zero for those out of reach."""
        power = self.power[self.index(frequencies)].astype(np.float64)
        return power if self.folds else power * (frequencies <= self.top)

    def fold(self, frequencies: Floats) -> Floats:
        """Where each frequency appears, once aliased."""
        top = self.top
        return top - np.abs(frequencies % (2 * top) - top) if self.folds else frequencies

    def within(self, low: float, high: float) -> tuple[int, NDArray[Any]]:
        """The power over a band, and how many steps from zero it starts."""
        start = math.ceil(low / self.step)
        stop = max(math.floor(high / self.step), start) + 1
        if stop - self.first <= len(self.power):
            return start, self.power[start - self.first : stop - self.first]
        return start, self.at(self.grid(low, high))

    def grid(self, low: float, high: float) -> Floats:
        """The frequencies of the entries `within` a band."""
        start = math.ceil(low / self.step)
        return np.arange(start, max(math.floor(high / self.step), start) + 1) * self.step

    def summit(self, frequency: float) -> float:
        """The top of the peak at an entry's frequency, by a parabola through its neighbours."""
        i = round(frequency / self.step) - self.first
        inside = 0 < i < len(self.power) - 1
        near = self.power[i - 1 : i + 2] if inside else self.at(frequency + self.step * _AROUND)
        left, middle, right = map(math.sqrt, near.tolist())
        bend = 2 * middle - left - right
        if middle < max(left, right) or bend <= 0:
            return frequency
        return frequency + self.step * (right - left) / (2 * bend)


def spectrum_of(
    solution: Solution,
    low: float,
    high: float,
    order: int = 1,
    window: Floats | None = None,
    sign: int = 1,
) -> Spectrum:
    """The spectrum of a solution's residual over a band, and its first `order` harmonics.

    Harmonics are held as far as that is cheap. Single precision is enough to find a peak. Under
    a `window` with a mean square of 1, the power is that of a sine with this envelope. Of a
    complex record, it is the side of zero with this `sign`.
    """
    samples = solution.samples
    values = samples.weigh(solution.weighted_residual)
    values = values if window is None else values * window
    values = facing(values, sign)
    scale = 1 / math.sqrt(solution.scatter)  # keeps single precision in range
    points = samples.span / samples.sampling.step
    if samples.sampling.on_grid and points <= max(_SPARSEST_GRID * len(samples), _LONG):
        power, step, stride = on_grid(samples, values, scale)
        first, folds = 0, samples.parts == 1
    else:
        power, step, first = _off_grid(samples, values * scale, low, high, order)
        folds, stride = False, 1
    power *= 2 * solution.scatter / samples.observations
    blind, stretch = solution.trend_rank / 2, max(points / len(samples), 1.0)
    return Spectrum(power, step, first, folds, samples.span, blind, solution.dof, stretch, stride)


def residual_spectrum(solution: Solution, sign: int = 1) -> Spectrum:
    """The residual's spectrum, over all that the sampling and the tones' bands cover."""
    samples = solution.samples
    high = max([nyquist_band(samples), *(wave.frequency * 1.5 for wave in solution.waves)])
    order = max([math.ceil(2 * w.order * w.frequency / high) for w in solution.waves], default=1)
    slowest = min((wave.frequency for wave in solution.waves), default=0.0)
    if slowest * samples.span > 2**20 + 8 * len(samples):  # far above the sampling rate
        return spectrum_of(solution, slowest, max(w.frequency for w in solution.waves), sign=sign)
    return spectrum_of(solution, 0.0, high, order, sign=sign)


def both_spectra(solution: Solution) -> dict[int, Spectrum]:
    """The residual's spectrum for each sign that a frequency can have."""
    return {sign: residual_spectrum(solution, sign) for sign in solution.samples.signs}


def nyquist_band(samples: Samples) -> float:
    """Half the mean sampling rate; less, for bursts far apart."""
    return min(samples.sampling.nyquist, (2**19 + 8 * len(samples)) / samples.span)


def on_grid(samples: Samples, values: Floats, scale: float) -> tuple[NDArray[Any], float, int]:
    """An FFT, with missing samples as zeros."""
    if samples.sampling.points is not None:
        values = by_parts(partial(np.bincount, samples.sampling.points), values)
    if samples.parts > 1:  # it does not mirror at Nyquist, where the other side begins
        size = scipy.fft.next_fast_len(len(values) * (2 if len(values) > _LONG else _OVERSAMPLING))
        both = scipy.fft.fft((values * scale).astype(np.complex64), size)[: size // 2 + 2]
        return np.square(np.abs(both), dtype=np.float64), 1 / (size * samples.sampling.step), 1
    is_full = samples.sampling.even or len(values) < 1.5 * len(samples)
    long = (is_full and len(values) > 4 * _LONG) or len(values) > 2**24
    wanted = len(values) if long else len(values) * _OVERSAMPLING
    size = 2 * scipy.fft.next_fast_len((wanted + 1) // 2, real=True)
    padded = np.zeros(size, np.float32)
    np.multiply(values, scale, out=padded[: len(values)], casting="same_kind")
    bins = scipy.fft.rfft(padded, overwrite_x=True)
    step = 1 / (size * samples.sampling.step)
    if not long:
        return np.square(np.abs(bins), dtype=np.float64), step, 1
    # A tone halfway between two bins shows in their difference: far cheaper than padding.
    power = np.empty(2 * len(bins) - 1, np.float32)
    parts = bins.view(np.float32)
    over_chunks(
        lambda start, stop: statistics.interleave_power(parts, start, stop, power), len(bins)
    )
    return power, step / 2, 2


def _off_grid(
    samples: Samples, values: Floats, low: float, high: float, order: int
) -> tuple[Floats, float, int]:
    """A non-uniform FFT, shifted so that its modes cover the band and nothing else."""
    import finufft

    span = samples.span
    long = len(samples) > _LONG
    step = 1 / (span * (2 if long else _OVERSAMPLING))
    top = high if long else max(high, min(high * order, _CHEAP_MODES * step))
    first = 0 if top < 2 * _CHEAP_MODES * step else max(0, int((low - _MARGIN / span) / step))
    limits.require_at_most(
        (top / step - first) - 2 * len(samples),
        limits.SEARCH_GRID,
        "trial frequencies",
        "Give a narrower band.",
    )
    modes = 2 * math.ceil(((top + _MARGIN / span) / step - first) / 2)
    turns = (samples.t - samples.centre) * step
    shift = turns * (first + modes // 2)
    shift = ((shift - np.rint(shift)) * (-2 * math.pi)).astype(np.float32)
    shifted = np.empty(len(samples), np.complex128)
    shifted.real, shifted.imag = np.cos(shift), np.sin(shift)
    shifted *= values
    turns *= 2 * math.pi
    bins = finufft.nufft1d1(
        turns, shifted, modes, eps=1e-4, isign=-1, nthreads=1, upsampfac=1.25, spread_sort=0
    )
    return np.square(np.abs(bins)), step, first


def peaks(values: NDArray[Any], count: int) -> Indices:
    """Where the `count` highest local maxima stand, highest first. The ends may be among them."""
    size = len(values) // (4 * count)
    if size > 16:  # no peak that counts is much lower than the `count`-th highest block's top
        tops = values[: 4 * count * size].reshape(-1, size).max(axis=1)
        found = np.flatnonzero(values >= np.partition(tops, -2 * count)[-2 * count])
    else:
        found = np.arange(len(values))
    here = values[found]
    rises = (found == 0) | (here > values[found - 1])
    found = found[rises & (here >= values[np.minimum(found + 1, len(values) - 1)])]
    if len(found) > count:
        found = np.sort(found[np.argpartition(values[found], -count)[-count:]])
    return found[np.argsort(-values[found], kind="stable")]
