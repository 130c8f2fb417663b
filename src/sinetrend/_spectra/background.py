"""A peak is judged against the spectrum around it.

The background at a frequency is the median of a window centred there. A median ignores other
peaks, and a centred one is not biased by a slope, however steep. Near zero there is little room
for the window, so the background is uncertain, and a peak must stand higher to count.

Evidence is minus the log of the chance that noise would reach so high at one given frequency.
It adds over harmonics.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.types import Floats
from sinetrend._spectra.spectrum import Spectrum
from sinetrend._spectra.surprise import SIGNIFICANT

WIDEST = 64.0
"""The window's largest half-width in bins: the background is then known to about 13 %."""
_ROOM = 0.7
"""The share of the way down to the trend's own bins that a window may reach."""
_WORTH = 0.75
"""Averaged bins that each bin of half-width is worth: a median's efficiency, less a margin."""
_OFFSETS = np.linspace(-1, 1, 257)
_NARROWEST = 2.0


def room(spectrum: Spectrum, frequencies: Floats) -> Floats:
    """The half-width, in bins, of the window at each frequency."""
    above_trend = spectrum.fold(frequencies) * spectrum.span - spectrum.blind
    return np.minimum(np.maximum(_ROOM * above_trend, 0.0), min(WIDEST, spectrum.dof / 4))


def background(spectrum: Spectrum, frequencies: Floats, narrowest: float = _NARROWEST) -> Floats:
    """The mean power of the noise around each frequency.

    Where a window of half-width `narrowest` has no room, it is moved up until it has.
    """
    above_trend = spectrum.fold(frequencies) * spectrum.span - spectrum.blind
    widest = min(WIDEST, spectrum.dof / 4) * spectrum.stretch
    width = np.maximum(np.minimum(_ROOM * above_trend, widest), narrowest) / spectrum.span
    centre = np.maximum(spectrum.fold(frequencies), spectrum.blind / spectrum.span + width)
    if not spectrum.folds:
        width = np.minimum(width, len(spectrum.power) * spectrum.step / 2)
        centre = np.clip(centre, spectrum.first * spectrum.step + width, spectrum.top - width)
    index = spectrum.index(centre[:, None] + width[:, None] * _OFFSETS)
    window = spectrum.power[index - index % spectrum.stride]
    window.partition(len(_OFFSETS) // 2, axis=1)
    median: Floats = window[:, len(_OFFSETS) // 2].astype(np.float64)
    return np.asarray(np.maximum(median / math.log(2), 1e-300))


def evidence(power: NDArray[Any], level: Floats, width: Floats) -> Floats:
    """For each power, over a background `level` measured in a window of half-width `width`."""
    bins = _WORTH * width + 1e-9
    return np.asarray(bins * np.log1p(np.minimum(power, 1e100 * level) / (level * bins)))


def peak_evidence(spectrum: Spectrum, frequencies: Floats) -> Floats:
    """The evidence for a peak at each frequency."""
    level = background(spectrum, frequencies)
    return evidence(spectrum.at(frequencies), level, room(spectrum, frequencies))


def background_curve(spectrum: Spectrum, frequencies: Floats) -> Floats:
    """As `background`, interpolated from as few windows as cover the spectrum."""
    lowest = max(spectrum.first * spectrum.step * spectrum.span, 1.0)
    highest = max(spectrum.top * spectrum.span, 2 * lowest if lowest < WIDEST else lowest + 1)
    bend = min(max(2 * WIDEST, lowest), highest)
    slow = np.geomspace(lowest, bend, 24 if bend > lowest else 0, endpoint=False)
    fast = np.linspace(bend, highest, min(int((highest - bend) / WIDEST) + 1, 2048))
    nodes = np.concatenate((slow, fast)) / spectrum.span
    levels = np.log(background(spectrum, nodes))
    return np.asarray(np.exp(np.interp(spectrum.fold(frequencies), nodes, levels)))


def peak_threshold(bins: float) -> float:
    """The evidence that makes a single peak significant in a search of `bins`."""
    rough = SIGNIFICANT + math.log1p(bins)
    return SIGNIFICANT + math.log1p(bins * math.sqrt(rough + 1))


def stands_out(spectrum: Spectrum, index: int, least: float) -> bool:
    """A quick test that an entry has the evidence `least`. It may miss one that has."""
    bins = spectrum.step * spectrum.span
    below = _ROOM * ((spectrum.first + index) * bins - spectrum.blind)
    width = min(below, (len(spectrum.power) - 1 - index) * bins, WIDEST, spectrum.dof / 4)
    reach = int(width / bins)
    if width < _NARROWEST or not reach <= index < len(spectrum.power) - reach:
        return False
    first = index - reach + (index - reach) % spectrum.stride
    window = spectrum.power[first : index + reach + 1 : spectrum.stride].copy()
    window.partition(len(window) // 2)
    median: float = window.item(len(window) // 2)
    needed = _WORTH * width * math.expm1(least / (_WORTH * width)) * median / math.log(2)
    return float(spectrum.power[index]) > needed
