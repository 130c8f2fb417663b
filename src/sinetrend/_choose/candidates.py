"""Frequencies proposed by sums of power over their harmonics, and then scored exactly."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from sinetrend._choose.band import EDGE, Band
from sinetrend._evidence.length import price, white_length
from sinetrend._evidence.spectrum import Spectrum, peaks
from sinetrend._model.harmonics import Wave
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats

_ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
CLOSE_PEAK = 0.5
"""A peak with this share of the highest one's power may yet fit better."""
_SCORING_BUDGET = 40_000
"""Candidates times samples scored exactly for each order: short records need many."""


def harmonic_sums(
    spectrum: Spectrum, values: Floats, band: Band, most: int
) -> Iterator[tuple[int, Floats, Floats]]:
    """Orders up to `most`, each with trial frequencies and `values` summed over their harmonics."""
    for order in [*(h for h in _ORDERS if h < most), min(most, _ORDERS[-1])]:
        step = spectrum.step / order
        high = band.high if order == 1 else min(band.high, spectrum.top / order)
        trial = np.arange(math.ceil(band.low / step), math.floor(high / step) + 1) * step
        sums = np.zeros(len(trial))
        for k in range(1, order + 1):
            sums += values[spectrum.index(k * trial)]
        if trial.size:
            yield order, trial, sums


def propose(spectrum: Spectrum, band: Band, order: int) -> Floats:
    """The best peaks of the power summed to each order, and the slowest frequencies.

    The trend distorts the spectrum's lowest bins, so those are tried one by one.
    """
    count = min(max(_SCORING_BUDGET // max(spectrum.dof, 1), 2), 200 if order > 1 else 20)
    reach = min(band.high, (min(spectrum.blind, 8) + 3) / spectrum.span)
    found = [np.arange(band.low, reach, 0.25 / spectrum.span), np.array([sum(band) / 2])]
    for _, trial, sums in harmonic_sums(spectrum, spectrum.power, band, order):
        found.append(trial[peaks(sums, count)])
    candidates = np.concatenate(found)
    if spectrum.folds:
        at_nyquist = np.abs(candidates - spectrum.top) < EDGE / spectrum.span
        candidates[at_nyquist] = max(spectrum.top - EDGE / spectrum.span, band.low)
    return np.unique(candidates)


def best_fits(trend: Solution, candidates: Floats, order: int, band: Band) -> tuple[Solution, ...]:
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
        if len(tried) >= min(max(_SCORING_BUDGET // (4 * size), 3), max(12, 1000 // size)):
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


def climb_fringes(fit: Solution, spectrum: Spectrum, band: Band) -> list[Solution]:
    """The best of the peaks beside a fit's own, and its neighbours, by ever shorter strides.

    Bursts far apart split a line into fringes too alike for the spectrum to rank.
    """
    wave = fit.waves[0]
    start, power = spectrum.within(*band)
    tall = power > CLOSE_PEAK * power.max()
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
