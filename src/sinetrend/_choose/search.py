"""The global frequency search, on what a given trend leaves.

It names up to two contenders. The line is the strongest peak that stands above its background.
The best fit is the frequency whose harmonics explain most, for their number. On an easy record
the line is plain to see, and the search costs one spectrum.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from sinetrend._choose.fundamental import LEAST_SHARE
from sinetrend._errors import InputError
from sinetrend._evidence import lines
from sinetrend._evidence.length import price, white_length
from sinetrend._evidence.spectrum import Spectrum, peaks, spectrum_of
from sinetrend._evidence.verdict import is_drift, widest_band
from sinetrend._model.harmonics import Harmonics, Wave, band_of, guess_of
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats

_ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_OPEN_ORDER = 12
"""Harmonics that the search sums when the data are to choose: enough for a narrow pulse."""
_CLOSE = 0.5
"""A peak with this share of the highest one's power may yet fit better."""
_RESOLVED = 50
"""Cycles from which a line has ample background on both sides."""
_BLOCKS = 2048
_GUESS_REACH = 0.25
"""How far off a guess may be, as a share of it; but at least `_GUESS_BINS`."""
_GUESS_BINS = 2.0
_SCORING_BUDGET = 40_000
"""Candidates times samples scored exactly for each order: short records need many."""
_EDGE = 0.3
"""Bins by which a start stays off Nyquist, where the sine's column vanishes."""


class Band(NamedTuple):
    """Where a fundamental may lie."""

    low: float
    high: float


class Found(NamedTuple):
    """The outcome of one search."""

    line: Wave
    significant: bool
    """Whether `line` stands out. If not, it is merely the most surprising peak."""
    best: tuple[Solution, ...]
    """The best fits, best first; none, if the line has no close rival."""
    spectrum: Spectrum


def band_for(harmonics: Harmonics, trend: Solution, slowest: float) -> Band:
    """The band to search. Unless the caller says otherwise, from `slowest` cycles to Nyquist."""
    span, sampling = trend.samples.span, trend.samples.sampling
    if (guess := guess_of(harmonics)) is not None:
        if harmonics.fixed:
            return Band(guess, guess)
        reach = max(_GUESS_REACH * guess, _GUESS_BINS / span)
        low, high = max(guess - reach, guess / 4), guess + reach
        if sampling.on_grid:  # stay on the guess's side of every mirror
            zone = math.ceil(guess / sampling.nyquist) - 1
            low, high = max(low, zone * sampling.nyquist), min(high, (zone + 1) * sampling.nyquist)
        return Band(low, high)
    low, high = band_of(harmonics) or (0.0, math.inf)
    if high == math.inf:
        high = widest_band(trend) - sampling.on_grid * _EDGE / (3 * span)
    low = low or min(slowest / span, high / 2)
    if low >= high:
        raise InputError(
            f"The band starts at {low:g}, above the {high:g} that the sampling supports. "
            "Give both of its ends, in cycles per unit of t."
        )
    return Band(low, min(high, low + 2 * sampling.nyquist) if sampling.on_grid else high)


def search(trend: Solution, harmonics: Harmonics, band: Band) -> Found:
    """Search the residual of `trend` for a tone."""
    order = harmonics.count or max(1, min(_OPEN_ORDER, trend.dof // 8 + 1))
    spectrum = spectrum_of(trend, *band, min(order, 4))
    least = lines.line_threshold((band.high - band.low) * spectrum.span)
    near = band
    if (guess := guess_of(harmonics)) is not None:
        near = _near_guess(spectrum, band, guess, min(order, 3), least)
    start, power = spectrum.within(*near)
    highest = int(power.argmax())
    frequency = (start + highest) * spectrum.step
    if lines.towers(spectrum, start + highest - spectrum.first, least) and _alone(
        spectrum, near, frequency
    ):
        return Found(_start(spectrum, frequency, band), True, (), spectrum)
    frequency, significant = _strongest_line(spectrum, near, order, least)
    line = _start(spectrum, frequency, band)
    if significant and _only_slower_rivals(trend, spectrum, near, frequency):
        return Found(line, True, (), spectrum)
    best = _best_fits(trend, _candidates(spectrum, near, order), order, band)
    if not trend.samples.sampling.even:
        plain = best[0].gains(0).argmax() == 0
        first = best[0] if plain else banded.solve(trend.samples, trend.basis, (line,))
        best = tuple(sorted((*best, *_climb_fringes(first, spectrum, near)), key=white_length))
    return Found(line, significant, best, spectrum)


def _alone(spectrum: Spectrum, band: Band, frequency: float) -> bool:
    """Whether a peak lies inside the band, and no other there comes close to it."""
    start, power = spectrum.within(*band)
    own = round(frequency / spectrum.step) - start
    if not 0 < own < len(power) - 1:
        return False
    close = np.flatnonzero(power >= _CLOSE * power[own])
    return bool((close[-1] - close[0]) * spectrum.step * spectrum.span < 2)


def _only_slower_rivals(trend: Solution, spectrum: Spectrum, band: Band, frequency: float) -> bool:
    """Whether all that rivals a well-resolved line is left-over trend, far below it.

    A faint line may still be a spur on a slow tone. In a long record, block means rule that out.
    """
    fast = Band(max(band.low, frequency / 2), band.high)
    if frequency * spectrum.span < _RESOLVED or not _alone(spectrum, fast, frequency):
        return False
    if spectrum.at(np.array([frequency]))[0] > LEAST_SHARE * trend.rss:
        return True
    if len(trend.samples) < 16 * _BLOCKS:
        return False
    coarse = banded.solve(trend.samples.block_means(_BLOCKS), trend.basis)
    slow = Band(band.low, min(frequency / 2, _RESOLVED / spectrum.span))
    if slow.low >= slow.high:
        return True
    candidates = _candidates(spectrum_of(coarse, *slow, 4), slow, _OPEN_ORDER)
    fits = _best_fits(coarse, candidates, _OPEN_ORDER, slow)
    return not any(fit.rss < coarse.rss / 10 and not is_drift(fit) for fit in fits)


def _start(spectrum: Spectrum, frequency: float, band: Band) -> Wave:
    frequency = spectrum.summit(frequency)
    if spectrum.folds and abs(frequency - spectrum.top) < _EDGE / spectrum.span:
        frequency = spectrum.top - _EDGE / spectrum.span
    return Wave(min(max(frequency, band.low), band.high), 1, *band)


def _near_guess(spectrum: Spectrum, band: Band, guess: float, order: int, least: float) -> Band:
    """The bins around the peak that a guess means.

    Peaks are discounted by their squared distance, a little more slowly than a line's side lobes
    fall. So a line beats its own lobes, but not a weaker line that lies at the guess.
    """
    start, power = spectrum.within(*band)
    grid = (start + np.arange(len(power))) * spectrum.step
    power = sum(spectrum.at(k * grid) for k in range(1, order + 1)) + np.zeros(len(grid))
    nearness = 1 / (1 + ((grid - guess) * spectrum.span / _GUESS_BINS) ** 2)
    found = np.union1d(peaks(power, 32), peaks(power * nearness, 32))
    harmonics = np.outer(grid[found], np.arange(1, order + 1))
    evidence = lines.line_evidence(spectrum, harmonics.ravel()).reshape(-1, order)
    real = evidence.max(axis=1) > least
    roomy = lines.room(spectrum, grid[found]) >= lines.WIDEST / 4
    weights = np.where(real | ~roomy, 1.0, 1e-30) * (power * nearness)[found]
    centre = min(max(float(grid[found[weights.argmax()]]), band.low), band.high)
    return Band(
        max(centre - 1 / spectrum.span, band.low), min(centre + 1 / spectrum.span, band.high)
    )


def _strongest_line(spectrum: Spectrum, band: Band, order: int, least: float) -> tuple[float, bool]:
    """The strongest significant line; else the tone that is most surprising for its background."""
    start, power = spectrum.within(*band)
    found = (start + peaks(power, 256)) * spectrum.step
    if (real := found[lines.line_evidence(spectrum, found) > least]).size:
        return float(real[0]), True
    every = (spectrum.first + np.arange(len(spectrum.power))) * spectrum.step
    level = lines.background_curve(spectrum, every)
    tall = (
        power > least / 2 * level[spectrum.index((start + np.arange(len(power))) * spectrum.step)]
    )
    found = (start + peaks(power * tall, 1024)) * spectrum.step
    if (real := found[lines.line_evidence(spectrum, found) > least]).size:
        return float(real[0]), True
    evidence = lines.evidence(spectrum.power, level, lines.room(spectrum, every))
    bins = (band.high - band.low) * spectrum.span
    best = (-math.inf, band.low)
    for h in _orders(order):
        trial, sums = _harmonic_sums(spectrum, evidence, band, h)
        if trial.size:
            surprise = float(lines.surprise(sums.max(), h, bins))
            best = max(best, (surprise, float(trial[sums.argmax()])))
    return best[1], best[0] > lines.SURPRISING


def _orders(most: int) -> list[int]:
    return [order for order in _ORDERS if order < most] + [min(most, _ORDERS[-1])]


def _harmonic_sums(
    spectrum: Spectrum, values: Floats, band: Band, order: int
) -> tuple[Floats, Floats]:
    """Trial frequencies, finer for more harmonics, and the sum of `values` over their harmonics."""
    step = spectrum.step / order
    high = band.high if order == 1 else min(band.high, spectrum.top / order)
    trial = np.arange(math.ceil(band.low / step), math.floor(high / step) + 1) * step
    sums = np.zeros(len(trial))
    for k in range(1, order + 1):
        sums += values[spectrum.index(k * trial)]
    return trial, sums


def _candidates(spectrum: Spectrum, band: Band, order: int) -> Floats:
    """The best peaks of the power summed to each order, and the slowest frequencies.

    The trend distorts the spectrum's lowest bins, so those are tried one by one.
    """
    count = min(max(_SCORING_BUDGET // max(spectrum.dof, 1), 2), 200 if order > 1 else 20)
    reach = min(band.high, (min(spectrum.blind, 8) + 3) / spectrum.span)
    found = [np.arange(band.low, reach, 0.25 / spectrum.span), np.array([sum(band) / 2])]
    for h in _orders(order):
        trial, sums = _harmonic_sums(spectrum, spectrum.power, band, h)
        found.append(trial[peaks(sums, count)])
    candidates = np.concatenate(found)
    if spectrum.folds:
        at_nyquist = np.abs(candidates - spectrum.top) < _EDGE / spectrum.span
        candidates[at_nyquist] = max(spectrum.top - _EDGE / spectrum.span, band.low)
    return np.unique(candidates)


def _best_fits(trend: Solution, candidates: Floats, order: int, band: Band) -> tuple[Solution, ...]:
    """Score each candidate exactly, at its own best order, and refine the best few.

    The penalty for each harmonic is what stops half a frequency from tying with it.
    """
    size, span = len(trend.samples), trend.samples.span
    left = trend.rss - banded.scan(trend, candidates, order).cumsum(axis=1)
    lengths = size * np.log(np.maximum(left, 1e-12 * trend.rss) + 1e-300)
    lengths += price(size, trend.rank + 1 + 2 * np.arange(1.0, order + 1))
    if trend.samples.sampling.on_grid:  # an alias can land on anything, slow drift included
        aliased = np.outer(candidates, np.arange(2, order + 1)) > trend.samples.sampling.nyquist
        lengths[:, 1:][aliased] = np.inf
    fits: list[Solution] = []
    tried: list[float] = []
    for i in np.argsort(lengths.min(axis=1), kind="stable"):
        if len(tried) >= min(max(_SCORING_BUDGET // (4 * size), 3), 12):
            break
        wave = Wave(float(candidates[i]), int(lengths[i].argmin()) + 1, *band)
        if all(abs(wave.frequency - other) * span > 0.5 / wave.order for other in tried):
            tried.append(wave.frequency)
            fits.append(_trimmed(trend, banded.solve(trend.samples, trend.basis, (wave,))))
    return tuple(sorted(fits, key=white_length))


def _trimmed(trend: Solution, fit: Solution) -> Solution:
    """Drop the harmonics that only made up for a start that was slightly off."""
    gains, size = fit.gains(0), len(fit.samples)
    left = fit.variance * fit.dof + np.append(gains[:0:-1].cumsum()[::-1], 0.0) + 1e-300
    order = int(np.argmin(size * np.log(left) + 2 * math.log(size) * np.arange(len(gains)))) + 1
    if order == len(gains):
        return fit
    return banded.solve(trend.samples, trend.basis, (fit.waves[0]._replace(order=order),))


def _climb_fringes(fit: Solution, spectrum: Spectrum, band: Band) -> list[Solution]:
    """The best of the peaks beside a fit's own, and its neighbours, by ever shorter strides.

    Bursts far apart split a line into fringes too alike for the spectrum to rank.
    """
    wave = fit.waves[0]
    start, power = spectrum.within(*band)
    tall = power > _CLOSE * power.max()
    fringes = np.sort(start + peaks(power * tall, 4096)) * spectrum.step
    fringes = fringes[np.abs(fringes - wave.frequency) * spectrum.span < spectrum.stretch]
    if len(fringes) < 8:
        return []

    @cache
    def fit_at(i: int) -> Solution:
        trial = wave._replace(frequency=min(max(spectrum.summit(fringes[i]), wave.low), wave.high))
        return banded.solve(fit.samples, fit.basis, (trial,))

    def around(i: int, stride: int) -> list[int]:
        return [k for k in (i, i - stride, i + stride) if 0 <= k < len(fringes)]

    here, stride = int(np.abs(fringes - wave.frequency).argmin()), len(fringes) // 4
    while stride:
        best = min(around(here, stride), key=lambda k: fit_at(k).rss)
        here, stride = best, stride // 2 if best == here else stride
    return [fit_at(i) for i in around(here, 1)]
