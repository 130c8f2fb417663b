"""Where a residual may hold a steady or a decaying tone."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from sinetrend._model.wave import Wave
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background
from sinetrend._spectra.spectrum import Spectrum, peaks, spectrum_of
from sinetrend._types import Floats, Indices

EDGE = 0.3
"""Bins by which a start stays off Nyquist, where the sine's column vanishes."""
_CLOSE = 0.5
"""A peak with this share of the highest one's power may yet fit better."""
_FINE, _BLOCK = 2**15, 32
_ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_BUDGET = 40_000
"""Trial frequencies times samples that are fitted exactly: short records need many."""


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


def has_sidebands(spectrum: Spectrum, frequency: float) -> bool:
    """Whether there is more beside a peak than a steady tone's own side lobes."""
    offsets = (
        np.arange(1.2 + spectrum.stride // 2, min(10, frequency * spectrum.span / 3), 0.25)
        / spectrum.span
    )
    beside = spectrum.at(frequency + np.append(offsets, -offsets)).max(initial=0.0)
    return bool(beside > 0.09 * spectrum.at(np.array([frequency]))[0])


def harmonics_in(spectrum: Spectrum, frequency: float, most: int) -> int:
    """Up to which multiple of a frequency the spectrum plainly has peaks."""
    multiples = frequency * np.arange(1, min(most, max(int(spectrum.top / frequency), 1)) + 1)
    plain = background.peak_evidence(spectrum, multiples) > 2 * background.SURPRISING
    return int(np.flatnonzero(plain).max(initial=0)) + 1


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


def best_fits(
    trend: Solution, spectrum: Spectrum, near: Band, band: Band, order: int
) -> list[Solution]:
    """The tones of up to `order` harmonics that take most off the residual, for their number."""
    size, span, sampling = len(trend.samples), trend.samples.span, trend.samples.sampling
    trials = _trial_frequencies(spectrum, near, order)
    lengths = _lengths(trend, trend.rss - banded.scan(trend, trials, order).cumsum(axis=1))
    alias = np.outer(trials, np.arange(2, order + 1)) > sampling.nyquist
    lengths[:, 1:][(alias & sampling.on_grid) | (trials[:, None] * span < 1.5)] = np.inf
    fits: list[Solution] = []
    tried: list[float] = []
    for i in np.argsort(lengths.min(axis=1), kind="stable"):
        if len(tried) >= min(max(_BUDGET // (16 * size), 3), max(12, 1000 // size)):
            break
        wave = Wave(float(trials[i]), int(lengths[i].argmin()) + 1, *band)
        if all(abs(wave.frequency - other) * span > 0.5 / wave.order for other in tried):
            tried.append(wave.frequency)
            fits.append(_trimmed(trend, banded.solve(trend.samples, trend.basis, (wave,))))
    return sorted(fits, key=lambda fit: _lengths(trend, np.full(fit.waves[0].order, fit.rss))[-1])


def _lengths(trend: Solution, left: Floats) -> Floats:
    """A quick stand-in for the score in white noise, given what 1, 2, 3 ... harmonics leave."""
    size = trend.samples.observations
    count = trend.rank + 1 + 2 * np.arange(1.0, left.shape[-1] + 1)
    price = count * math.log(size) * size / np.maximum(size - count - 1, 0.5)
    return np.asarray(size * np.log(np.maximum(left, 1e-12 * trend.rss) + 1e-300) + price)


def _trimmed(trend: Solution, fit: Solution) -> Solution:
    """Drop the harmonics that only made up for a start that was slightly off."""
    left = fit.rss + np.append(fit.gains(0)[:0:-1].cumsum()[::-1], 0.0)
    order = int(_lengths(trend, left).argmin()) + 1
    if order == len(left):
        return fit
    return banded.solve(trend.samples, trend.basis, (fit.waves[0].with_order(order),))


def _trial_frequencies(spectrum: Spectrum, band: Band, most: int) -> Floats:
    """The best peaks of the power summed over harmonics; and the slowest frequencies."""
    count = min(max(_BUDGET * 20 // max(spectrum.dof, 1) ** 2, 2), 200 if most > 1 else 20)
    reach = min(band.high, (min(spectrum.blind, 8) + 3) / spectrum.span)
    found = [np.arange(band.low, reach, 0.25 / spectrum.span), np.array([sum(band) / 2])]
    for order in [*(h for h in _ORDERS if h < most), min(most, _ORDERS[-1])]:
        step = spectrum.step / order
        high = band.high if order == 1 else min(band.high, spectrum.top / order)
        trial = np.arange(math.ceil(band.low / step), math.floor(high / step) + 1) * step
        if trial.size:
            sums = sum(spectrum.power[spectrum.index(k * trial)] for k in range(1, order + 1))
            found.append(trial[peaks(np.asarray(sums), count)])
    trials = np.concatenate(found)
    if spectrum.folds:
        edge = EDGE / spectrum.span
        trials[np.abs(trials - spectrum.top) < edge] = max(spectrum.top - edge, band.low)
    return np.unique(trials)


def fringes(fit: Solution, spectrum: Spectrum, band: Band) -> list[Solution]:
    """The best of the peaks beside a fit's own, and its neighbours, by ever shorter strides.

    Bursts far apart split a peak into fringes too alike for the spectrum to rank.
    """
    wave = fit.waves[0]
    start, power = spectrum.within(*band)
    found = np.sort(start + peaks(power * (power > _CLOSE * power.max()), 4096)) * spectrum.step
    found = found[np.abs(found - wave.frequency) * spectrum.span < spectrum.stretch]
    if len(found) < 8:
        return []

    @cache
    def fit_at(i: int) -> Solution:
        trial = wave._replace(frequency=summit(spectrum, found[i], Band(wave.low, wave.high)))
        return banded.solve(fit.samples, fit.basis, (trial,))

    def around(i: int, stride: int) -> list[int]:
        return [k for k in (i, i - stride, i + stride) if 0 <= k < len(found)]

    here, stride = int(np.abs(found - wave.frequency).argmin()), len(found) // 4
    while stride:
        best = min(around(here, stride), key=lambda k: fit_at(k).rss)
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
