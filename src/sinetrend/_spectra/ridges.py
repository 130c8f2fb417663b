"""Where a residual may hold a tone whose frequency moves.

At each of several window lengths, a spectrogram is divided by its background and summed over
harmonics, and dynamic programming finds the best path through time. Demodulating along the path,
and adding the smoothed phase that is left, locks the path to the tone.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sinetrend._base.types import Floats, Indices, Values
from sinetrend._model.piecewise import bsplines, polynomial
from sinetrend._model.smooth import even_knots
from sinetrend._record.parts import by_parts
from sinetrend._record.samples import Samples
from sinetrend._solve import banded, statistics
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.recurrence import demodulate

_SHORTEST = 16
PADDING = 2
_RESOLVED = 2.0
"""Cycles a window below which a tone is lost in the trend."""
_APART = 4.0
"""Cycles a window from which harmonics lie clear of each other."""
_REACH, _STIFFNESS = 6, 0.15
"""The longest step between frames, in columns; and the price of its square."""
_DEPTH = 1e-4
"""A background this far below the highest power is only the window's leakage."""
_BY_CHANCE = 4.0
"""The power over the background that the best path through pure noise finds, for each frame."""
_AT_THE_FLOOR = 0.25
"""A path that spends this share at the least that its window resolves follows a slower tone."""
_WIDE = 2**13
"""Columns of a spectrogram."""
_BLOCKS = 8
"""For each window's length, when demodulating."""


class Spectrogram(NamedTuple):
    """Power, with one row a frame."""

    t: Floats
    power: NDArray[Any]
    step: float
    """Of frequency, between columns."""
    window: float
    """The frames' length in time."""


class Ridge(NamedTuple):
    """A path through a spectrogram."""

    evidence: float
    """The power along it, in backgrounds, beyond what noise would give."""
    t: Floats
    frequency: Floats
    strengths: Floats
    """The mean power of each harmonic, over its background."""
    power: Floats
    """The strongest one's, in each frame."""
    window: float
    values: Values = np.empty(0)
    """The weighted residual that it was found in, if that is held."""


class Grid(NamedTuple):
    """Even times that the samples are put on. Very long gaps are shortened."""

    points: Indices
    step: float

    @classmethod
    def of(cls, samples: Samples, highest: float) -> "Grid":
        """Fine enough for this frequency."""
        step, on_grid, _ = samples.sampling
        step = step if on_grid else max(min(step, 1 / (6 * highest)), step / 8)
        steps = np.diff(np.rint((samples.t - samples.t[0]) / step), prepend=0.0)
        longest = max(
            16 * len(samples) * samples.sampling.step / step / (steps > 64).sum(initial=1), 64
        )
        return cls(np.minimum(steps, longest).astype(np.int64).cumsum(), step)


def spectrogram(
    samples: Samples, values: Values, grid: Grid, length: int, signed: bool = False
) -> Spectrogram:
    """Under Hann windows of `length` points, which overlap by half, and reach both ends.

    The columns run from zero to Nyquist; or if `signed`, from minus to plus Nyquist.
    """
    half = length // 2
    size, is_complex = grid.points[-1] + length + half // 2, samples.parts > 1
    even = by_parts(
        lambda x: np.bincount(grid.points + half, x, size), values / (values.std() or 1.0)
    )
    frames = sliding_window_view(even.astype(np.complex64 if is_complex else np.float32), length)[
        ::half
    ]
    window = np.hanning(length + 2)[1:-1].astype(np.float32)
    transform: Any = scipy.fft.fft if is_complex else scipy.fft.rfft
    bins = transform(frames * window, PADDING * length)
    power = np.abs(scipy.fft.fftshift(bins, 1) if signed else bins[:, : PADDING * half + 1]) ** 2
    times = np.interp(np.arange(len(frames)) * half, grid.points, samples.t)
    return Spectrogram(times, power, 1 / (PADDING * length * grid.step), length * grid.step)


def ridges(samples: Samples, band: Band, order: int) -> list[Ridge]:
    """The best path at each window length, most evident first."""
    grid = Grid.of(samples, band.high * min(order, 2))
    shortest = max(1.5 * _RESOLVED / band.high, 0.5 / (band.high - band.low)) / grid.step
    longest = max(int(math.log2(grid.points[-1] / 2.5 + 1)), 3)
    first = min(
        math.ceil(math.log2(max(shortest, _SHORTEST * samples.sampling.step / grid.step))), longest
    )
    found = [_ridge(samples, grid, 2**power, band, order) for power in range(first, longest + 1)]
    return sorted(found, key=lambda ridge: -ridge.evidence)


def through_zero(samples: Samples, band: Band) -> Ridge | None:
    """The most evident path of a complex tone, if it runs well into both sides of zero."""
    grid, found = Grid.of(samples, max(band.high, -band.low)), []
    level = banded.solve(samples, polynomial(samples.t[0], samples.t[-1], 1))
    values, nyquist = samples.weigh(level.weighted_residual), 0.5 / grid.step
    shifted = Band(max(band.low + nyquist, 0.0), min(band.high, nyquist) + nyquist)
    for power in range(4, int(math.log2(grid.points[-1] / 8 + 1)) + 1):
        ridge = ridge_in(spectrogram(samples, values, grid, 2**power, signed=True), shifted, 1)
        found.append(ridge._replace(frequency=ridge.frequency - nyquist, values=values))
    for ridge in sorted(found, key=lambda ridge: -ridge.evidence)[:3]:
        clear = ridge.frequency[ridge.power > 2 * _BY_CHANCE] * ridge.window
        if (
            ridge.evidence > 0
            and clear.size
            and min(np.mean(clear > 1), np.mean(clear < -1)) > 0.05
        ):
            return ridge
    return None


def _ridge(samples: Samples, grid: Grid, length: int, band: Band, order: int) -> Ridge:
    spans = min(max(round(samples.span / (length * grid.step)), 1), 4096, len(samples) // 8 + 1)
    trend = banded.solve(samples, bsplines(even_knots(samples.t, spans), 3))
    values = samples.weigh(trend.weighted_residual)
    return ridge_in(spectrogram(samples, values, grid, length), band, order)._replace(values=values)


def ridge_in(frames: Spectrogram, band: Band, order: int) -> Ridge:
    """The best path through one spectrogram, for a tone of up to `order` harmonics."""
    t, power, step, window = frames
    low = min(max(band.low, _RESOLVED / window), (band.low + band.high) / 2)
    first, last = round(low / step), power.shape[1] - 1
    columns = np.arange(first, max(min(round(band.high / step), first + last), first) + 1)
    sums, ratios = np.zeros((len(t), len(columns)), np.float32), []
    level = _background(power)
    for k in range(1, order + 1):
        at = k * columns if k == 1 else k * columns[k * columns < last - k]
        at = last - np.abs(at % (2 * last) - last)
        whole = k == 1 and columns[-1] <= last
        ratio = power[:, at[0] : at[-1] + 1].copy() if whole else power[:, at]
        for offset in range(1, (k + 1) // 2, 2):  # the fundamental is known to half a column
            ratio = np.maximum(ratio, np.maximum(power[:, at - offset], power[:, at + offset]))
        ratio /= level[at]
        if k > 1:
            ratio[:, : np.count_nonzero(columns < _APART * PADDING)] = 1.0
        sums[:, : len(at)] += (np.log1p(ratio) - (0.6 if k < 3 else 1.1)) * np.float32(k**-0.3)
        ratios.append(ratio)
    path = statistics.best_path(sums, _REACH, _STIFFNESS)
    along = np.zeros((order, len(t)))
    for own, ratio in zip(along, ratios, strict=True):
        seen = np.flatnonzero(path < ratio.shape[1])
        own[seen] = ratio[seen, path[seen]]
    strengths = along.mean(axis=1)
    # A path at a half or a third of a tone has all its power in one harmonic, or in its multiples.
    present = (
        np.flatnonzero(strengths >= min(max(_BY_CHANCE, strengths.max() / 30), strengths.max())) + 1
    )
    multiple = int(np.gcd.reduce(present))
    if multiple * np.median(columns[path]) * step > band.high:
        multiple = 1
    strengths, along = strengths[multiple - 1 :: multiple], along[multiple - 1 :: multiple]
    surplus = strengths - _BY_CHANCE
    evidence = len(t) * float(
        max(surplus.max(), surplus[surplus > 0].sum() or -np.inf)
    ) - 3 * math.log(len(columns) + 1)
    if low > band.low and np.mean(path == 0) > _AT_THE_FLOOR:
        evidence = -math.inf
    return Ridge(
        evidence,
        t,
        np.clip(multiple * columns[path] * step, *band),
        strengths,
        along[strengths.argmax()],
        window,
    )


def _background(power: NDArray[Any]) -> NDArray[Any]:
    """The noise at each frequency: the median over time, and then over nearby frequencies."""
    some = power[:: len(power) // 24 + 1]
    loudness = some.sum(axis=1)
    loud = some[loudness >= 1e-3 * np.median(loudness[loudness > 0] if loudness.any() else 0)]
    columns = np.arange(power.shape[1])
    if len(columns) > _WIDE:  # a block of neighbours holds enough values, and is far quicker
        blocks = loud[:: len(loud) // 4 or 1, : (len(columns) - 1) // 128 * 128 : PADDING]
        blocks = np.sort(np.hstack(blocks.reshape(len(blocks), -1, 64)))
        level = np.interp(
            columns, 64 + 128 * np.arange(len(blocks)), blocks[:, blocks.shape[1] // 2]
        )
    else:
        near = sliding_window_view(np.pad(np.median(loud, axis=0), 16, mode="reflect"), 33)[::4]
        level = np.interp(columns, 4 * np.arange(len(near)), np.median(near, axis=1))
    floor = _DEPTH * some.max(axis=1).mean() + 1e-30
    return np.asarray(np.maximum(level / math.log(2), floor), np.float32)


def locked(
    samples: Samples, ridge: Ridge, baseband: Callable[[Floats, Floats], Values] | None = None
) -> tuple[Floats, Floats]:
    """Times, and the tone's turns there.

    A long record's `baseband` gives its sums between times along some turns, and is asked once.
    """
    count = min(max(round(_BLOCKS * samples.span / ridge.window), _BLOCKS), 4 * len(samples))
    bounds = np.linspace(samples.t[0], samples.t[-1], count + 1)
    edges = np.append(samples.t.searchsorted(bounds[:-1]), len(samples))
    smoother = np.hanning(_BLOCKS + 3)[1:-1]
    rate = np.interp((bounds[1:] + bounds[:-1]) / 2, ridge.t, ridge.frequency)
    rate = np.convolve(np.pad(rate, _BLOCKS // 2, mode="edge"), smoother / smoother.sum(), "valid")
    turns = np.append(0.0, np.cumsum(rate * np.diff(bounds)))
    k = int(ridge.strengths.argmax()) + 1
    first = baseband and (baseband(bounds, k * turns), turns.copy())
    for _ in range(3):
        if first:
            sums = first[0] * np.exp(
                -1j * np.pi * k * np.convolve(turns - first[1], (1, 1), "valid")
            )
        else:
            sums = demodulate(k * np.interp(samples.t, bounds, turns), ridge.values, edges, 1)[:, 0]
        near = np.convolve(sums, np.convolve(smoother, (1, 1)))
        near = near[_BLOCKS // 2 : _BLOCKS // 2 + count + 1]
        seen = np.abs(near) > 1e-3 * np.abs(near).mean()
        if seen.any():
            turns += np.interp(bounds, bounds[seen], np.unwrap(np.angle(near[seen]))) / (
                2 * np.pi * k
            )
    return bounds, turns
