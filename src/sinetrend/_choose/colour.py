"""The filter that whitens a residual, and the length that a noise gives it."""

import math
from functools import cache

import numpy as np

from sinetrend._base.types import Floats, Indices, Values
from sinetrend._choose import ringing
from sinetrend._model.model import Noise
from sinetrend._record.parts import count_parts, dot, products, split, stacked
from sinetrend._solve import statistics
from sinetrend._solve.solution import Solution, whitened
from sinetrend._spectra.flatten import has_runs

EXCERPT = 2**16
"""Samples from which the colour is estimated."""
MOST_MEMORY = 24
"""Of a filter, in samples."""
_NEIGHBOURS = 4
"""Earlier samples that predict one on uneven times."""
_Point = tuple[float, int, int]
"""A fading correlation: its power, and the binary logs of its time and of its independent share."""


def length(noise: Noise, residual: Floats) -> float:
    """The residual's share of the score."""
    innovations = whitened(noise, residual)
    size, parts = len(residual), count_parts(residual)
    variance = dot(innovations, innovations) / size / parts
    return parts * (size * math.log(variance + 1e-300) + noise.price)


def coloured(solution: Solution, noise: Noise, memory: int, smooth: Floats) -> list[Noise]:
    """The noise as it is; and with a filter along unbroken runs, or one that fades with time."""
    samples, residual = solution.samples, solution.residual
    unbroken, found = np.count_nonzero(samples.depth) / (len(samples) - 1), [noise]
    if has_runs(samples):
        found += autoregression(noise.weigh(residual), _depth(solution), noise, memory, smooth)
    if unbroken < 0.995:
        found += _fading(samples.t, noise.levelled(residual), noise)
    return found


def _depth(solution: Solution) -> Indices:
    """The filter starts afresh at a tone's break. Else the corner there would rule the fit."""
    t, depth = solution.samples.t, solution.samples.depth
    if not (breaks := [wave.breaks.times for wave in solution.waves if wave.breaks]):
        return depth
    rows, last = t.searchsorted(np.concatenate(breaks)), np.zeros(len(t), np.int64)
    last[rows] = rows
    return np.asarray(
        np.minimum(depth, np.arange(len(t)) - np.maximum.accumulate(last)), depth.dtype
    )


def burg(values: Values, weights: Floats, depth: Indices, order: int) -> tuple[Floats, Floats]:
    """As `statistics.burg`, with one real filter for both parts of a complex record."""
    if count_parts(values) > 1:
        weights, depth = np.tile(weights, 2), np.tile(np.minimum(depth, np.arange(len(depth))), 2)
    return statistics.burg(stacked(values), weights, depth, order)


def autoregression(
    values: Floats, depth: Indices, noise: Noise, memory: int, smooth: Floats
) -> list[Noise]:
    """The noise with the best filter along unbroken runs; or nothing, if none pays.

    It pays for ringing in the `smooth` bins.
    """
    size, most = len(values), min(memory, len(values) // 12)
    some = slice(start := max((size - EXCERPT) // 2, 0), start + EXCERPT)
    weights = noise.gains[some] ** 2 if noise.gains.size else np.ones(min(size, EXCERPT))
    filters, variances = burg(values[some], weights, depth[some], most)
    if not variances[-1] > 0:
        return []
    counts = np.bincount(np.minimum(depth[some], most), minlength=most + 1)
    logs = np.log(variances)
    lengths = (counts * logs).cumsum() + (counts.sum() - counts.cumsum()) * logs
    lengths, prices = lengths * size / len(weights), math.log(size) * np.arange(most + 1)
    order = int(np.argmin(lengths + prices))
    if smooth.any() and (order > 1 or (order and filters[1, 1] > 0)):  # a mere lag cannot ring
        own = slice(1, order + 1)
        prices[own] += ringing.prices(
            filters[own, : order + 1], variances[0] / variances[own], smooth
        )
    if not (order := int(np.argmin((lengths + prices)[: order + 1]))):
        return []
    gains, choice = np.sqrt(variances[order] / variances[: order + 1]), np.minimum(depth, order)
    price = (
        noise.price
        + prices[order]
        - 2 * float(np.bincount(choice, None, order + 1) @ np.log(gains))
    )
    filters = filters[: order + 1, : order + 1] * gains[:, None]
    return [noise._replace(filters=filters, choice=choice, price=price)]


def _fading(t: Floats, values: Floats, noise: Noise) -> list[Noise]:
    """A share of the noise is correlated. It fades with time, or starts afresh after a long gap."""
    gaps = np.diff(t)
    alike, close = products(values[1:], values[:-1]), gaps <= np.median(gaps)
    if all(x.sum() < 2 * math.sqrt(x @ x) for x in (alike, alike[close])):
        return []
    typical, part = float(np.median(gaps[gaps > 0])), np.array(split(values[: EXCERPT // 16]))

    def fade(point: _Point, parts: Floats, rows: int) -> tuple[Floats, float, float]:
        power, time, share = point
        filters = np.empty((rows, _NEIGHBOURS * (1 + (power > 1)) + 1))
        shape = typical * 2.0**time, 1 - 2.0**-share, power
        return filters, *statistics.fade(t[: parts.shape[1]], parts, *shape, filters)

    @cache
    def cost(point: _Point) -> float:
        if not (-6 <= point[1] <= 12 and 0 < point[2] <= 20):
            return math.inf
        _, squares, determinant = fade(point, part, 1)
        return len(part[0]) * math.log(squares + 1e-300) + determinant

    def descend(here: _Point) -> _Point:
        steps = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
        best = min(((here[0], here[1] + a, here[2] + b) for a, b in steps), key=cost)
        return here if best == here else descend(best)

    powers = (1.0, 24.0) if gaps.max() > 6 * typical else (1.0,)
    best = min((descend((power, 3, 2)) for power in powers), key=cost)
    filters, _, determinant = fade(best, np.empty((0, len(t))), len(t))
    price = noise.price + 2 * math.log(len(t)) + determinant
    return [noise._replace(filters=filters, choice=np.arange(len(t)), price=price)]


def persistence(solution: Solution) -> float:
    """For how many samples the residual stays correlated, from its spectrum at zero."""
    slowest = solution.variance / float(solution.noise.filters[-1].sum() ** 2 + 1e-12)
    return slowest / solution.scatter / 2 if solution.noise.memory else 0.0
