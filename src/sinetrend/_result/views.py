"""The plain arrays behind the figures that look inside a fit. Amplitudes are in the unit of y."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from sinetrend._spectra import background
from sinetrend._spectra.spectrum import nyquist_band, spectrum_of
from sinetrend._model.piecewise import polynomial
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats

_COST_WORK = 4e8
"""Multiplications that the cost figure may spend, in round terms."""
_MOST_COLUMNS = 40


class Spectra(NamedTuple):
    """Amplitude spectra on one grid."""

    frequency: Floats
    detrended: Floats
    residual: Floats
    threshold: Floats
    """What a single line must reach to be significant."""


def spectra(solution: Solution) -> Spectra:
    """Of the data less the trend, and of the residual."""
    samples = solution.samples
    high = max([nyquist_band(samples), *(1.5 * wave.frequency for wave in solution.waves)])
    detrended = samples.with_values(samples.y - solution.trend(samples.t))
    before = spectrum_of(banded.solve(detrended, polynomial(samples.t[0], samples.t[-1], 0)), 0.0, high)
    after = spectrum_of(solution, 0.0, high)
    grid = after.grid(0.5 / samples.span, min(high, after.top))
    limit = background.background_curve(after, grid) * background.line_threshold(high * samples.span)
    powers = (before.at(grid), after.at(grid), limit)
    return Spectra(grid, *(np.sqrt(2 * p / len(samples)) * samples.scale for p in powers))


def cost(solution: Solution) -> tuple[Floats, Floats]:
    """The residual's RMS against the first tone's frequency, with all linear parts solved."""
    samples, wave = solution.samples, solution.waves[0]
    trend = banded.without_tone(solution, 0)
    count = int(np.clip(_COST_WORK / (len(samples) * (2 * wave.order + 6) ** 2), 40, 2000))
    reach = min(count / (12 * samples.span), 1.4 * wave.frequency)
    offsets = np.linspace(-1, 1, count | 1) * reach
    frequencies = wave.frequency + offsets[offsets > -0.7 * wave.frequency]
    left = trend.rss - banded.scan(trend, frequencies, wave.order).sum(axis=1)
    return frequencies, np.sqrt(np.maximum(left, solution.rss) / len(samples)) * samples.scale


def trend_spectra(solution: Solution) -> tuple[Floats, Floats]:
    """Frequencies, and the spectrum of each of the trend's columns with a peak of 1."""
    samples, basis = solution.samples, solution.basis
    cycles = max([basis.size, *(wave.frequency * samples.span * 2 for wave in solution.waves)])
    size = int(np.clip(8 * cycles, 512, 2**16))
    t = np.linspace(samples.t[0], samples.t[-1], size)
    index, values = basis.rows(t)
    some = np.unique(np.linspace(0, basis.size - 1, min(basis.size, _MOST_COLUMNS)).astype(int))
    columns = [(values * (index == i)).sum(axis=1) for i in some]
    columns += [column for term in solution.terms for column in term.columns(t).T]
    magnitudes = np.abs(scipy.fft.rfft(np.reshape(columns, (-1, size)), 4 * size))
    frequencies = scipy.fft.rfftfreq(4 * size, samples.span / (size - 1))
    return frequencies, magnitudes / np.maximum(magnitudes.max(axis=1, keepdims=True), 1e-300)


def autocorrelation(solution: Solution, lags: int) -> Floats:
    """Of the weighted residual, by lag in samples from 0."""
    r = solution.weighted_residual[: 2**20]
    size = scipy.fft.next_fast_len(len(r) + lags, real=True)
    products = scipy.fft.irfft(np.abs(scipy.fft.rfft(r, size)) ** 2, size)[: lags + 1]
    return np.asarray(products / (products[0] or 1.0))
