"""The global frequency search, on what a given trend leaves.

It names up to two contenders. The line is the strongest peak that stands above its background.
The best fit is the frequency whose harmonics explain most, for their number. On an easy record
the line is plain to see, and the search costs one spectrum.
"""

import math
from typing import NamedTuple

import numpy as np

from sinetrend._choose.band import Band, near_guess, starting_wave
from sinetrend._choose.candidates import (
    CLOSE_PEAK,
    best_fits,
    climb_fringes,
    harmonic_sums,
    propose,
)
from sinetrend._choose.fundamental import LEAST_SHARE
from sinetrend._evidence import lines
from sinetrend._evidence.length import white_length
from sinetrend._evidence.spectrum import Spectrum, peaks, spectrum_of
from sinetrend._evidence.verdict import PLAINLY, is_drift
from sinetrend._model.harmonics import Harmonics, Wave, guess_of
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats

_OPEN_ORDER = 12
"""Harmonics that the search sums when the data are to choose: enough for a narrow pulse."""
_RESOLVED = 50
"""Cycles from which a line has ample background on both sides."""
LONG = 2**15
"""Samples from which exact scoring is costly enough to be worth avoiding."""
_BLOCKS = 2048


class Found(NamedTuple):
    """The outcome of one search."""

    line: Wave
    significant: bool
    """Whether `line` stands out. If not, it is merely the most surprising peak."""
    best: tuple[Solution, ...]
    """The best fits, best first; none, if the line has no close rival."""
    spectrum: Spectrum


def search(trend: Solution, harmonics: Harmonics, band: Band) -> Found:
    """Search the residual of `trend` for a tone."""
    order = harmonics.count or max(1, min(_OPEN_ORDER, trend.dof // 8 + 1))
    spectrum = spectrum_of(trend, *band, min(order, 4))
    least = lines.line_threshold((band.high - band.low) * spectrum.span)
    near = band
    if (guess := guess_of(harmonics)) is not None:
        near = near_guess(spectrum, band, guess, min(order, 3), least)
    start, power = spectrum.within(*near)
    highest = int(power.argmax())
    frequency = (start + highest) * spectrum.step
    towers = lines.towers(spectrum, start + highest - spectrum.first, least)
    if towers and _alone(spectrum, near, frequency):
        return Found(starting_wave(spectrum, frequency, band), True, (), spectrum)
    frequency, significant = _strongest_line(spectrum, near, order, least)
    line = starting_wave(spectrum, frequency, band)
    if significant and _only_slower_rivals(trend, spectrum, near, frequency):
        return Found(line, True, (), spectrum)
    best = best_fits(trend, propose(spectrum, near, order), order, band)
    if not trend.samples.sampling.even:
        plain = best[0].gains(0).argmax() == 0  # else its harmonics may only sample the fringes
        first = best[0] if plain else banded.solve(trend.samples, trend.basis, (line,))
        best = tuple(sorted((*best, *climb_fringes(first, spectrum, near)), key=white_length))
    return Found(line, significant, best, spectrum)


def _alone(spectrum: Spectrum, band: Band, frequency: float) -> bool:
    """Whether a peak lies inside the band, and no other there comes close to it."""
    start, power = spectrum.within(*band)
    own = round(frequency / spectrum.step) - start
    if not 0 < own < len(power) - 1:
        return False
    close = np.flatnonzero(power >= CLOSE_PEAK * power[own])
    return bool((close[-1] - close[0]) * spectrum.step * spectrum.span < 2)


def glance(trend: Solution, stiffest: Solution, band: Band) -> Found | None:
    """The strongest line, if it is so plain that no costlier search could displace it."""
    spectrum = spectrum_of(trend, *band)
    least = lines.line_threshold((band.high - band.low) * spectrum.span)
    frequency = _first_real(spectrum, band, spectrum.within(*band)[1], least)
    if frequency is None or not _only_slower_rivals(stiffest, spectrum, band, frequency):
        return None
    return Found(starting_wave(spectrum, frequency, band), True, (), spectrum)


def _first_real(spectrum: Spectrum, band: Band, power: Floats, least: float) -> float | None:
    """The highest of the peaks of `power`, over the band, that stands above its background."""
    found = (math.ceil(band.low / spectrum.step) + peaks(power, 256)) * spectrum.step
    real = found[lines.line_evidence(spectrum, found) > least]
    return float(real[0]) if real.size else None


def _only_slower_rivals(trend: Solution, spectrum: Spectrum, band: Band, frequency: float) -> bool:
    """Whether all that rivals a well-resolved line is left-over trend, far below it.

    A faint line may still be a spur on a slow tone. In a long record, block means rule that out.
    """
    fast = Band(max(band.low, frequency / 2), band.high)
    if frequency * spectrum.span < _RESOLVED or not _alone(spectrum, fast, frequency):
        return False
    if spectrum.at(np.array([frequency]))[0] > LEAST_SHARE * trend.rss:
        return True
    if len(trend.samples) < LONG:
        return False
    slow = Band(band.low, min(frequency / 2, _RESOLVED / spectrum.span))
    if slow.low >= slow.high:
        return True
    coarse = banded.solve(trend.samples.block_means(_BLOCKS), trend.basis)
    candidates = propose(spectrum_of(coarse, *slow, 4), slow, _OPEN_ORDER)
    fits = best_fits(coarse, candidates, _OPEN_ORDER, slow)
    return not any(PLAINLY * fit.rss < coarse.rss and not is_drift(fit) for fit in fits)


def _strongest_line(spectrum: Spectrum, band: Band, order: int, least: float) -> tuple[float, bool]:
    """The strongest significant line; else the tone that is most surprising for its background."""
    power = spectrum.within(*band)[1]
    if frequency := _first_real(spectrum, band, power, least):
        return frequency, True
    # A faint line can stand out above a red background, far below the highest peaks.
    every = (spectrum.first + np.arange(len(spectrum.power))) * spectrum.step
    level = lines.background_curve(spectrum, every)
    tall = power > least / 2 * level[spectrum.index(spectrum.grid(*band))]
    if frequency := _first_real(spectrum, band, power * tall, least):
        return frequency, True
    evidence = lines.evidence(spectrum.power, level, lines.room(spectrum, every))
    best = (-math.inf, band.low)
    for h, trial, sums in harmonic_sums(spectrum, evidence, band, order):
        surprise = lines.surprise(sums.max(), h, (band.high - band.low) * spectrum.span)
        best = max(best, (float(surprise), float(trial[sums.argmax()])))
    return best[1], best[0] > lines.SURPRISING
