"""Splines that hold their value, or their slope, beyond their ends.

Each gains a span at both ends and keeps its coefficients, so their covariance still applies.
"""

import numpy as np

from sinetrend._model.model import Model
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave


def held(spline: Smooth, slope: bool = False) -> Smooth:
    """The same spline, constant beyond its ends; or straight, if it is to keep its `slope`."""
    basis = spline.basis
    ends = basis.breaks[[0, -1]]
    length = ends[1] - ends[0]
    outer = np.zeros((2, basis.width, basis.width))
    outer[:, :, 0] = basis.rows(ends)[1]
    if slope and basis.width > 1:  # a series counts from the middle of its span
        outer[:, :, 1] = basis.rows(ends, slope=True)[1] * length / 2
        outer[:, :, 0] += outer[:, :, 1] * [[-1], [1]]
    longer = basis._replace(
        breaks=np.r_[ends[0] - length, basis.breaks, ends[1] + length],
        first=np.r_[basis.first[0], basis.first, basis.first[-1]],
        pieces=np.concatenate((outer[:1], basis.pieces, outer[1:])),
    )
    return Smooth(longer, spline.coefficients)


def held_model(model: Model) -> Model:
    """The same model, whose splines keep the last level, size and frequency beyond the record."""
    trend = held(model.trend)

    def held_wave(wave: Wave) -> Wave:
        splines = [held(spline, slope=spline is wave.phase) for spline in wave.splines]
        return wave.with_splines(splines)._replace(level=wave.level and trend)

    return model._replace(trend=trend, waves=tuple(map(held_wave, model.waves)))
