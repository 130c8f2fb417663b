"""The plain arrays behind the figures that look inside a fit. Amplitudes are in the unit of y."""

from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from sinetrend._model.piecewise import polynomial
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background
from sinetrend._spectra.ridges import Grid, spectrogram
from sinetrend._spectra.spectrum import nyquist_band, spectrum_of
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
    before = spectrum_of(
        banded.solve(detrended, polynomial(samples.t[0], samples.t[-1], 0)), 0.0, high
    )
    after = spectrum_of(solution, 0.0, high)
    grid = after.grid(0.5 / samples.span, min(high, after.top))
    limit = background.background_curve(after, grid) * background.line_threshold(
        high * samples.span
    )
    powers = (before.at(grid), after.at(grid), limit)
    return Spectra(grid, *(np.sqrt(2 * p / len(samples)) * samples.scale for p in powers))


def cost(solution: Solution) -> tuple[Floats, Floats]:
    """The residual's RMS against the first tone's frequency, with all linear parts solved.

    It is that of a steady tone, even if the fitted one moves.
    """
    samples, wave = solution.samples, solution.waves[0]
    trend = banded.without_tone(solution, 0)
    count = int(np.clip(_COST_WORK / (len(samples) * (2 * wave.order + 6) ** 2), 40, 2000))
    reach = min(count / (12 * samples.span), 1.4 * wave.frequency)
    offsets = np.linspace(-1, 1, count | 1) * reach
    frequencies = wave.frequency + offsets[offsets > -0.7 * wave.frequency]
    left = trend.rss - banded.scan(trend, frequencies, wave.order).sum(axis=1)
    return frequencies, np.sqrt(
        np.maximum(left, solution.scatter * solution.dof) / len(samples)
    ) * samples.scale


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


def folded(solution: Solution, t0: float, rows: Any) -> tuple[Floats, Floats, Floats]:
    """These samples' fitted phases in turns, their values less all else, and one mean period.

    Under an envelope, the tone's share of each value is brought to its mean size.
    """
    wave, t, scale = solution.waves[0], solution.samples.t[rows], solution.samples.scale
    start = wave.turns(np.array([t0]))[0]
    sizes = wave.size(t)
    mean = np.sqrt(np.mean(sizes**2)) * (sizes @ wave.phasors(t)) / (sizes @ sizes)

    def shape(turns: Floats) -> Floats:
        rotations = np.exp(2j * np.pi * np.outer(turns % 1, np.arange(1, wave.order + 1)))
        return np.asarray((rotations @ mean).real * scale)

    turns = wave.turns(t)
    values = solution.residual[rows] * scale + shape(turns)
    return (turns - start) % 1, values, shape(start + np.linspace(0, 1, 2000))


def spectrogram_around(solution: Solution, curve: Floats) -> tuple[Floats, Floats, Floats]:
    """Times, frequencies and decibels of the data less the trend, around a frequency `curve`."""
    samples, low, high = solution.samples, float(curve.min()), float(curve.max())
    grid = Grid.of(samples, 2 * high)
    sweep = np.quantile(np.abs(np.diff(curve)), 0.8) * len(curve) / samples.span
    window = min(max(1.5 / np.sqrt(sweep + 1e-300), 5 / float(curve.mean())), samples.span / 5)
    length = 2 * max(int(window / grid.step / 2), 4)
    t, power, step, window = spectrogram(
        samples, samples.y - solution.trend(samples.t), grid, length
    )
    margin, last = max(0.25 * (high - low), 2.5 / window), power.shape[1] - 1
    columns = np.arange(max(int((low - margin) / step), 0), int((high + margin) / step) + 2)
    columns = columns[:: len(columns) // 600 + 1]
    shown = power[:, last - np.abs(columns % (2 * last) - last)][:: len(t) // 600 + 1]
    return t[:: len(t) // 600 + 1], columns * step, 10 * np.log10(shown + 1e-30)
