"""Where a search looks, given a band, a guess or nothing."""

import math

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._model.harmonics import Harmonics, band_of, guess_of
from sinetrend._record.samples import Samples
from sinetrend._spectra import background
from sinetrend._spectra.peaks import EDGE, Band
from sinetrend._spectra.spectrum import Spectrum, nyquist_band, peaks

_GUESS_REACH = 0.25
"""How far off a guess may be, as a share of it; but at least `_GUESS_BINS`."""
_GUESS_BINS = 2.0
_BEYOND, _BEYOND_BINS = 24, 2**14
"""Uneven times are searched up to this many times their mean Nyquist, as far as so many bins."""
_REGULAR = 0.6
"""The mean cosine of the turn that an alias gains over a step: the steps vary by under a sixth."""


def band_for(harmonics: Harmonics, samples: Samples, slowest: float) -> Band:
    """The band to search: by default, from `slowest` cycles to the most that the times resolve."""
    span, sampling = samples.span, samples.sampling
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
        high = nyquist_band(samples)
        beyond = max(high, min(_BEYOND * high, _BEYOND_BINS / span))
        high = high - EDGE / (3 * span) if is_regular(samples) else beyond
    low = low or min(slowest / span, high / 2)
    if low >= high:
        raise InputError(
            f"The band starts at {low:g}, above the {high:g} that the sampling supports. "
            "Give both of its ends, in cycles per unit of t."
        )
    return Band(low, min(high, low + 2 * sampling.nyquist) if sampling.on_grid else high)


def is_regular(samples: Samples) -> bool:
    """Whether the times are so nearly even, as months are, that they cannot tell aliases apart."""
    if samples.sampling.on_grid:
        return True
    steps = np.diff(samples.t[: 2**12]) / samples.sampling.step
    return bool(np.cos(2 * np.pi * steps).mean() > _REGULAR)


def near_guess(spectrum: Spectrum, band: Band, guess: float, count: int | None) -> Band:
    """The bins around the peak that a guess means.

    Peaks are discounted by their squared distance, a little more slowly than a tone's side lobes
    fall. So a tone beats its own lobes, but not a weaker tone that lies at the guess.
    """
    grid, order = spectrum.grid(*band), min(count or 3, 3)
    power = np.sum([spectrum.at(k * grid) for k in range(1, order + 1)], axis=0)
    nearness = 1 / (1 + ((grid - guess) * spectrum.span / _GUESS_BINS) ** 2)
    found = np.union1d(peaks(power, 32), peaks(power * nearness, 32))
    harmonics = np.outer(grid[found], np.arange(1, order + 1))
    evidence = background.peak_evidence(spectrum, harmonics.ravel()).reshape(-1, order)
    real = evidence.max(axis=1) > background.peak_threshold((band.high - band.low) * spectrum.span)
    roomy = background.room(spectrum, grid[found]) >= background.WIDEST / 4
    weights = np.where(real | ~roomy, 1.0, 1e-30) * (power * nearness)[found]
    centre = min(max(float(grid[found[weights.argmax()]]), band.low), band.high)
    return Band(
        max(centre - 1 / spectrum.span, band.low), min(centre + 1 / spectrum.span, band.high)
    )
