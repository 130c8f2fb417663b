"""Whatever rings is a tone, so a noise pays back what it gains by a peak or a notch.

A spectrum is smooth where it lies between its levels on the two sides. Any slope or edge does.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Values

_REACH, _POINTS = 1.6, 12
"""The factor in frequency over which a spectrum must be smooth, and the grid's points in it."""
_GRID = 0.5 * _REACH ** (np.arange(-16 * _POINTS, 1) / _POINTS)
"""In cycles a sample, up to Nyquist."""
_WIDTHS = 2 * np.gradient(_GRID)
"""Each point's share of the band."""
_HUMP = np.log(1.5)
"""By how much a smooth spectrum may pass both sides. So does a resonance with a Q of about 1.5."""
_LEAST_BINS = 6
"""Added around a tone, so that ringing has a price in a record of few cycles too."""


def near(tones: Floats) -> Floats:
    """1 at the points of the grid around these frequencies, in cycles a sample; elsewhere 0."""
    found = np.zeros(len(_GRID))
    for tone in tones.tolist():
        folded = abs(tone - round(tone))
        found[slice(*_GRID.searchsorted((folded / _REACH, folded * _REACH)))] = 1.0
    return found


def bins_of(size: int, tones: Floats, everywhere: bool) -> Floats:
    """The bins that each point of the grid stands for, as far as the noise must be smooth there."""
    own, around = _WIDTHS * size / 2, near(tones)
    return np.asarray(own * np.maximum(around, everywhere) + around * _LEAST_BINS / (2 * _POINTS))


def prices(filters: Floats, totals: Floats, bins: Floats, gap: int = 0) -> Floats:
    """What each filter gains in the score by ringing in these `bins` (Whittle's likelihood).

    The `totals` are the variances of the noises that the filters whiten to 1. A point's two sides
    begin a `gap` of points away from it.
    """
    power = _power(filters)
    # A sharp peak may fall between the points, so the highest gets the variance that is missing.
    top = (power * _WIDTHS).argmax(axis=1)
    power[np.arange(len(top)), top] += np.maximum(totals - power @ _WIDTHS, 0.0) / _WIDTHS[top]
    logs = np.log(power)
    sides = _means(logs, 2 * _POINTS + gap)
    below, above = sides[:, : len(_GRID)], sides[:, -len(_GRID) :]
    low, high = np.minimum(below, above) - _HUMP, np.maximum(below, above) + _HUMP
    excess = logs - np.minimum(np.maximum(logs, low), high)
    loss = np.log(_means(np.exp(excess), _POINTS)) - _means(excess, _POINTS)
    return np.asarray(2 * loss @ bins)


class Resonance(NamedTuple):
    """The highest peak of a noise's spectrum near a tone."""

    ratio: float
    """Its frequency over the tone's."""
    quality: float
    share: float
    """Of the noise's variance."""
    gain: float
    """In the score, over a spectrum that is level with what lies beyond the peak's skirts."""


def resonance(taps: Floats, tone: Floats, size: int) -> Resonance:
    """Of `size` samples of the noise that these taps whiten."""
    power = _power(taps)
    inside, total = 2 * np.abs(np.log(_GRID / tone)) < np.log(_REACH), power @ _WIDTHS
    top, bins = int((power * inside).argmax()), bins_of(size, tone, everywhere=False)
    width = _WIDTHS @ ((2 * power > power[top]) * near(tone)) / 2
    gain = prices(taps[None], np.array([total]), bins, _POINTS).item()
    return Resonance(
        _GRID[top] / tone[0], _GRID[top] / width, (power * inside) @ _WIDTHS / total, gain
    )


def _power(filters: Floats) -> Floats:
    """On the grid, of the noise that each filter whitens."""
    return np.asarray(1 / (np.abs(filters @ _lags(filters.shape[-1])) ** 2 + 1e-300))


@cache
def _lags(count: int) -> Values:
    return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(count), _GRID)))


def _means(values: Floats, reach: int) -> Floats:
    """Running means over `_POINTS` to each side, with `reach` more mirrored at each end."""
    padded = np.concatenate(
        (values[:, reach + 1 : 0 : -1], values, values[:, -2 : -reach - 2 : -1]), axis=1
    )
    sums, length = padded.cumsum(axis=1), 2 * _POINTS + 1
    return np.asarray((sums[:, length:] - sums[:, :-length]) / length)
