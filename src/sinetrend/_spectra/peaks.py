"""Where a residual may hold a steady or a decaying tone."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Indices
from sinetrend._model.wave import Wave
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background
from sinetrend._spectra.flatten import has_runs
from sinetrend._spectra.spectrum import Spectrum, peaks, spectrum_of

EDGE = 0.3
"""Bins by which a start stays off Nyquist, where the sine's column vanishes."""
_CLOSE = 0.5
"""A peak with this share of the highest one's power may yet fit better."""
_FINE, _BLOCK = 2**15, 32
_ORDERS = (1, 2, 3, 6, 12)
"""Harmonics that are summed. Any waveform's number is within a factor of two of one."""
_FINEST = 6
"""Trial frequencies for each entry of the spectrum, at most."""


class Band(NamedTuple):
    """Where a fundamental may lie."""

    low: float
    high: float


def summit(spectrum: Spectrum, frequency: float, band: Band) -> float:
    """The top of this peak, inside the band and off Nyquist."""
    frequency = spectrum.summit(frequency)
    if spectrum.folds and abs(frequency - spectrum.top) < EDGE / spectrum.span:
        frequency = spectrum.top - EDGE / spectrum.span
    return min(max(frequency, band.low), band.high)


def lone_peak(spectrum: Spectrum, band: Band) -> float | None:
    """The highest peak, if it stands out inside the band and no other comes close to it."""
    start, power = spectrum.within(*band)
    top = int(power.argmax())
    least = background.peak_threshold((band.high - band.low) * spectrum.span)
    if not (
        0 < top < len(power) - 1
        and background.stands_out(spectrum, start + top - spectrum.first, least)
    ):
        return None
    (close,) = (power >= _CLOSE * power[top]).nonzero()
    alone = (close.item(-1) - close.item(0)) * spectrum.step * spectrum.span < 2
    return (start + top) * spectrum.step if alone else None


def standing_peaks(spectrum: Spectrum, band: Band) -> tuple[Floats, bool]:
    """The peaks that stand above their background, highest first; or else the nearest to it."""
    start, power = spectrum.within(*band)
    least = background.peak_threshold((band.high - band.low) * spectrum.span)
    found = (start + peaks(power, 128)) * spectrum.step
    if (real := found[background.peak_evidence(spectrum, found) > least]).size:
        return real, True
    # A faint tone can stand out above a red background, far below the highest peaks.
    tops = _tops(power)
    level = background.background_curve(spectrum, (start + tops) * spectrum.step)
    found = np.append((start + tops[peaks(power[tops] / level, 16)]) * spectrum.step, found[:16])
    evidence = background.peak_evidence(spectrum, found)
    return found[[evidence.argmax()]], bool(evidence.max() > least)


def _tops(power: Floats) -> Indices:
    """All entries; but far up a long spectrum, only the highest of each block."""
    blocks = power[_FINE:][: max(len(power) - _FINE, 0) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    coarse = _FINE + _BLOCK * np.arange(len(blocks)) + blocks.argmax(axis=1)
    return np.append(np.arange(min(len(power), _FINE)), coarse)


def significant_peak(spectrum: Spectrum, band: Band) -> tuple[float, float] | None:
    """The frequency and power of the highest significant peak above the trend's own bins."""
    low, high = max(band.low, spectrum.blind / spectrum.span), min(band.high, spectrum.top)
    if low >= high:
        return None
    found, real = standing_peaks(spectrum, Band(low, high))
    power = float(spectrum.at(found)[0])
    return (summit(spectrum, float(found[0]), band), power) if real else None


def comb_peaks(spectrum: Spectrum, band: Band, order: int, count: int) -> Floats:
    """Where the power summed over up to `order` harmonics is highest; `count` for each number."""
    found: list[Floats] = []
    for harmonics in np.unique(np.minimum(_ORDERS, order)).tolist():
        step = spectrum.step / min(harmonics, _FINEST)
        high = min(band.high, spectrum.top / max(harmonics - 1, 1)) if found else band.high
        trials = np.arange(math.ceil(band.low / step), math.floor(high / step) + 1) * step
        if trials.size:
            sums = sum(spectrum.power[spectrum.index(k * trials)] for k in range(1, harmonics + 1))
            found.append(trials[peaks(np.asarray(sums), count)])
    return np.concatenate([*found, [sum(band) / 2] * (not found)])


def fringes(fit: Solution, spectrum: Spectrum, band: Band) -> list[Solution]:
    """The best of the peaks beside a fit's own, and its neighbours, by ever shorter strides.

    Bursts far apart split a peak into fringes too alike for the spectrum to rank.
    """
    wave, k = fit.waves[0], int(fit.powers(0).argmax()) + 1
    start, power = spectrum.within(band.low, max(band.high, k * wave.frequency))
    found = np.sort(start + peaks(power * (power > _CLOSE * power.max()), 4096)) * spectrum.step
    burst = (fit.samples.depth.max() + 1) * fit.samples.sampling.step
    reach = 1 / burst if has_runs(fit.samples) else spectrum.stretch / spectrum.span
    found = found[np.abs(found - k * wave.frequency) < reach]
    if len(found) < 8:
        return []

    @cache
    def fit_at(i: int) -> Solution:
        trial = wave._replace(
            frequency=summit(spectrum, found[i], Band(k * wave.low, k * wave.high)) / k
        )
        return banded.solve(fit.samples, fit.basis, (trial,))

    def around(i: int, stride: int) -> list[int]:
        return [j for j in (i, i - stride, i + stride) if 0 <= j < len(found)]

    here, stride = int(np.abs(found - k * wave.frequency).argmin()), len(found) // 4
    while stride:
        best = min(around(here, stride), key=lambda i: fit_at(i).rss)
        here, stride = best, stride // 2 if best == here else stride
    return [fit_at(i) for i in around(here, 1)]


def decays(trend: Solution, band: Band, sign: int = 1) -> Iterator[tuple[float, Wave]]:
    """For each of several decay rates, the best matched decaying sine and what it explains."""
    samples, span = trend.samples, trend.samples.span
    faster = (2.5 * 3**k for k in range(9) if 2.5 * 3**k < max(len(samples) / 6, 3))
    for rate in (x / span for x in (-3.0, *faster)):
        origin = float(samples.t[0 if rate > 0 else -1])
        window = np.exp(-np.minimum(rate * (samples.t - origin), 30.0))
        spectrum = spectrum_of(trend, *band, window=window / np.sqrt(np.mean(window**2)), sign=sign)
        # Below this, a peak is the window's own or the trend's, and less than a cycle is seen.
        low = max(band.low, min(max(abs(rate) / 2, spectrum.blind / span), band.high / 2))
        start, power = spectrum.within(low, band.high)
        top = peaks(power, 2)
        top = top[top > 0][:1] if top.any() else top
        frequency = summit(spectrum, (start + int(top[0])) * spectrum.step, band)
        yield float(power[top[0]]), Wave(frequency, 1, *band, origin, decay=rate, sign=sign)
