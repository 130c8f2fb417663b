"""How far a moving tone may stray, beyond the record, from its last size and frequency.

It is taken to stray as far as it did within the record, over the same time.
"""

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave

_LAGS = np.append(0.0, np.geomspace(1e-3, 0.5, 24))
"""In lengths of the record. Longer lags fit into it too seldom to be measured."""
_STARTS = np.linspace(0.0, 1.0, 128)


def of_size(wave: Wave, t: Floats, distance: Floats) -> Floats:
    """The variance of the shared envelope, at times so far from the record."""
    if wave.envelope is None:
        return np.zeros(len(t))
    return _strayed(wave.envelope, distance) * wave.gate(t) ** 2


def of_frequency(wave: Wave, distance: Floats) -> Floats:
    """The variance of the frequency, so far from the record."""
    return _strayed(wave.phase, distance, slope=True) if wave.phase else np.zeros(len(distance))


def of_values(wave: Wave, t: Floats, distance: Floats) -> Floats:
    """The variance of the tone itself. Once its phase is lost, that is twice its own."""
    variance = of_size(wave, t, distance) * (wave.harmonics @ wave.harmonics) / 2
    if wave.phase is None:
        return variance
    turns = _strayed(wave.phase, distance, straight=True)
    angles = np.outer(turns, (2 * np.pi * np.arange(1, wave.order + 1)) ** 2)
    return np.asarray(variance - np.vecdot(np.abs(wave.phasors(t)) ** 2, np.expm1(-angles / 2)))


def _strayed(
    curve: Smooth, distance: Floats, slope: bool = False, straight: bool = False
) -> Floats:
    """The mean square by which a curve, or its `slope`, leaves a level or a `straight` line."""
    start, stop = curve.basis.knots[[0, -1]]
    lags = _LAGS * (stop - start)
    first = start + np.outer(stop - start - lags, _STARTS).ravel()
    ahead = lags.repeat(len(_STARTS))
    change = curve(first + ahead, slope) - curve(first, slope)
    change -= curve(first, slope=True) * ahead if straight else 0.0
    squares = np.maximum.accumulate((change.reshape(len(lags), -1) ** 2).mean(axis=1))
    further = np.maximum(distance / lags[-1], 1.0) ** (3 if straight else 1)  # as a random walk
    return np.asarray(np.interp(distance, lags, squares) * further)
