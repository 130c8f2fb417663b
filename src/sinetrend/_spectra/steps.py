"""Steps in a sequence: of a residual, for a trend's jumps; of a baseband, for a tone's breaks.

At each of several scales, the mean after every place is held against the mean before it (the Haar
wavelet). Each scale has its own robust deviation, so the noise may have any colour. A step shows
first at the finest scale that can see it, and its contrast falls off to each side. That of a ramp
or a swell does not.
"""

import math
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Indices, Values
from sinetrend._solve import statistics
from sinetrend._solve.solution import robust_deviation

_ODDS = 8.0
"""Against a step at all, beside the price of its place. Noise then proposes one in 5 % of runs."""
_BESIDE = 0.5
"""Share of a step's contrast that is left just beyond its reach, at most."""
_AROUND = np.arange(2, 11)
"""Widths from a step at which the noise beside it is measured."""
_PASSAGE = 3
"""Values that one step may touch."""
_WIDEST = 512
"""Values to each side. A fainter step than that shows is lost in any trend."""


class Steps(NamedTuple):
    """In order."""

    places: Indices
    """The first value after each."""
    widths: Indices
    """How many values to each side it took to see it."""
    before: Values
    """Their means."""
    after: Values
    gains: Floats
    """What each should take off the score."""


def steps_in(values: Values, finest: int, least: float) -> Steps:
    """From the scale of `finest` values up. Their noise has a deviation of `least` or more."""
    size, sums = len(values), np.append(0.0, values.cumsum())
    price, seen = 2 * math.log(size) + _ODDS, np.zeros(size + 1, bool)
    found = [Steps(*(np.empty(0, kind) for kind in (int, int, sums.dtype, sums.dtype, float)))]
    width = finest
    while width <= min(size / 6, _WIDEST):
        means = (sums[width:] - sums[:-width]) / width
        contrast = means[width:] - means[:-width]
        deviation = max(robust_deviation(contrast[:: size // 4096 | 1]), least / math.sqrt(width))
        sizes = np.abs(contrast)
        clear = np.flatnonzero(sizes > deviation * math.sqrt(price))
        if not clear.size:
            width *= 2
            continue
        tops = _lone_tops(sizes, clear, width + 1, deviation)
        tops = np.array([i for i in tops if not seen[i : i + 2 * width].any()], np.int64)
        gains = (sizes[tops] / np.maximum(_nearby(sizes, tops, width), deviation)) ** 2 - price
        tops, gains = tops[gains > 0], gains[gains > 0]
        found.append(Steps(tops + width, 0 * tops + width, means[tops], means[tops + width], gains))
        seen[clear + width] = True
        width *= 2
    columns = [np.concatenate(column) for column in zip(*found, strict=True)]
    return Steps._make(column[columns[0].argsort()] for column in columns)


def plateaus(values: Values, price: float) -> Indices:
    """The edges of the best constant stretches, at a `price` each in squares.

    A stretch of a few values between two others is only the way from one to the other.
    """
    sums, found = np.append(0.0, values.cumsum()), [len(values)]
    starts = statistics.partition(sums.real.copy(), sums.imag.copy(), price)
    while found[-1]:
        found.append(int(starts[found[-1]]))
    inner = np.array(found[-2:0:-1], np.int64)
    runs = np.split(inner, np.flatnonzero(np.diff(inner) > _PASSAGE) + 1)
    middles = [(run[0] + run[-1]) // 2 for run in runs if run.size]
    return np.array([0, *middles, len(values)])


def _nearby(sizes: Floats, tops: Indices, width: int) -> Floats:
    """The usual contrast on the rougher side of each top. In a burst of noise, none is a step."""
    places = tops[:, None, None] + np.outer((-width, width), _AROUND)
    inside = (places >= 0) & (places < len(sizes))
    return np.asarray(np.median(sizes.take(places, mode="clip") * inside, axis=2).max(axis=1))


def _lone_tops(sizes: Floats, clear: Indices, reach: int, deviation: float) -> Indices:
    """The highest of each run of `clear` places, if the sizes fall off within `reach` of it."""
    starts = np.flatnonzero(np.diff(clear, prepend=-reach - 1) > reach)
    highest = np.maximum.reduceat(sizes[clear], starts)
    tops = clear[sizes[clear] > _BESIDE / 2 * highest.repeat(np.diff(starts, append=len(clear)))]
    around = np.clip(tops[:, None] + np.array((-reach, -1, 1, reach)), 0, len(sizes) - 1)
    near = np.where(around == tops[:, None], 0.0, sizes[around])
    is_top = (sizes[tops] > near[:, 1]) & (sizes[tops] >= near[:, 2])
    tops = tops[is_top & (near[:, ::3].max(axis=1, initial=0) < _BESIDE * sizes[tops] + deviation)]
    kept: list[int] = []
    for top in tops[np.argsort(-sizes[tops], kind="stable")][:_WIDEST].tolist():
        kept += [top] * all(abs(top - other) >= reach for other in kept)
    return np.array(kept, np.int64)
