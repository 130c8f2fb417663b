"""The noise that describes a residual best: its spikes, its size through time, and its colour.

Each part is kept only if it shortens the score by more than its own parameters cost.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from sinetrend._model.model import Noise
from sinetrend._samples import Samples
from sinetrend._solve import statistics
from sinetrend._solve.solution import Solution, robust_deviation, whitened
from sinetrend._spectra.recurrence import are_regular, recurs, turns_of
from sinetrend._types import Floats, Indices

_EXCERPT = 2**16
"""Samples from which the colour is estimated."""
_NEIGHBOURS = 4
"""Earlier samples that predict one on uneven times."""
_BLOCK = 16
"""The fewest samples that have a variance of their own."""
_SHARP = 4
"""Harmonics from which a waveform may have edges."""
_QUIETEST = 3e-3
"""Share of the mean variance below which no stretch is trusted: a stuck sensor has none."""


def best_noise(solution: Solution, memory: int) -> tuple[Noise | None, float]:
    """The noise, and the length that it gives the residual. `None` is white."""
    samples, residual = solution.samples, solution.residual

    def shortest(noises: Iterable[Noise]) -> Noise:
        first, *others = noises
        return min(first, *others, key=lambda noise: length(noise, residual)) if others else first

    if solution.scatter < 1.5 * samples.resolution:  # nothing is left to describe
        return None, -math.inf
    sized = (
        each
        for base in _by_phase(solution, shortest(_scatters(samples)))
        for each in _despiked(solution, base)
    )
    pairs = {
        id(own := shortest(_coloured(samples, residual, base, memory))): (own, base)
        for base in sized
    }
    noise, base = pairs[id(shortest(own for own, _ in pairs.values()))]
    # No part is shorter than a period, since what recurs once a period belongs to the tone.
    parts = min(
        [len(samples) / _BLOCK, *(wave.frequency * samples.span for wave in solution.waves)]
    )
    if sizes := _sizes(whitened(noise, residual), parts, samples.resolution * (not noise.memory)):
        price = base.price + sizes[1] - 2 * float(np.log(sizes[0]).sum())
        noise = shortest(
            [
                noise,
                *_coloured(samples, residual, base._replace(gains=sizes[0], price=price), memory),
            ]
        )
    is_white = not noise.memory and not noise.gains.size and noise.weights is samples.weights
    return None if is_white else noise, length(noise, residual)


def length(noise: Noise, residual: Floats) -> float:
    """The residual's share of the score."""
    innovations = whitened(noise, residual)
    return (
        len(residual) * math.log(innovations @ innovations / len(residual) + 1e-300) + noise.price
    )


def calm(noise: Noise | None, samples: Samples) -> Noise | None:
    """Only a noise's broad colour. The rest may stand for structure that a move is about to fit."""
    if noise is None or not noise.memory:
        return None
    base = _with_weights(samples.weights, 0.0)
    if len(noise.filters) > noise.memory + 1:
        return base._replace(filters=noise.filters, choice=noise.choice, price=math.inf)
    filters = noise.filters[:2, :2] / noise.filters[1, 0]
    return base._replace(filters=filters, choice=np.minimum(noise.choice, 1), price=math.inf)


def rings_at(noise: Noise | None, samples: Samples, frequency: float) -> bool:
    """Whether the noise has a peak at this frequency, and so may hold a tone's motion."""
    if noise is None or noise.memory < 2 or len(noise.filters) > noise.memory + 1:
        return False
    turns = frequency * samples.sampling.step * np.array([1, 0.7, 1.3])
    levels = (
        np.abs(
            np.exp(2j * np.pi * np.outer(turns, np.arange(noise.memory + 1))) @ noise.filters[-1]
        )
        ** -2
    )
    return bool(levels[0] > 2 * math.sqrt(levels[1] * levels[2]))


def persistence(solution: Solution) -> float:
    """The samples over which the residual stays correlated: its mean over so many is as uncertain as one."""
    noise = solution.noise
    if not noise.memory:
        return 0.0
    return (
        solution.variance
        / float(np.mean(noise.filters[-1:].sum() ** 2) + 1e-12)
        / solution.scatter
        / 2
    )


def _with_weights(weights: Floats, price: float) -> Noise:
    return Noise(weights, price=price - 2 * float(np.log(weights).sum()))


def _own_price(noise: Noise) -> float:
    return noise.price + 2 * float(np.log(noise.weights).sum())


def _scatters(samples: Samples) -> Iterator[Noise]:
    """The caller's weights; and those with scatter added, so that tiny sigmas do not rule."""
    yield _with_weights(samples.weights, 0.0)
    for scatter in np.geomspace(0.3, 100, 4) if samples.weights.size else ():
        weights = (samples.weights**-2 + scatter) ** -0.5
        yield _with_weights(weights / np.sqrt(np.mean(weights**2)), math.log(len(samples)))


def _despiked(solution: Solution, noise: Noise) -> Iterator[Noise]:
    """The noise as it is; and with a variance for each far sample, at the price of its place."""
    yield noise
    sizes = np.abs(noise.weigh(solution.residual))
    place = 2 * math.log(len(sizes))
    deviation = max(robust_deviation(sizes), math.sqrt(solution.samples.resolution))
    far = np.flatnonzero(
        sizes > deviation * math.sqrt(place + 10) * len(sizes) / max(solution.dof, 1)
    )
    far = far[~recurs(solution, sizes, far)]
    if not 0 < far.size <= len(sizes) / 10 or are_regular(solution.samples.t, far):
        return
    weights = noise.weigh(np.ones(len(sizes)))
    weights[far] *= deviation / sizes[far]
    yield _with_weights(weights, _own_price(noise) + place * len(far))._replace(
        spikes=far, edges=noise.edges
    )


def _by_phase(solution: Solution, noise: Noise) -> Iterator[Noise]:
    """The noise as it is; and larger at some phases, as at edges that are timed only to a sample."""
    yield noise
    for wave in solution.waves[:1]:
        if wave.order >= _SHARP:
            order = np.argsort((turns_of(wave, solution.samples.t) % 1).astype(np.float32))
            sizes = _sizes(
                noise.weigh(solution.residual)[order], len(order) / 6, solution.samples.resolution
            )
            if sizes is not None:
                weights = np.empty(len(order))
                weights[order] = sizes[0]
                yield _with_weights(noise.weigh(weights), _own_price(noise) + sizes[1])._replace(
                    edges=True
                )


def _sizes(innovations: Floats, most: float, least: float) -> tuple[Floats, float] | None:
    """Weights for a variance that differs between halves, quarters and so on; and their price."""
    size, price = len(innovations), math.log(len(innovations)) + 6
    levels = int(math.log2(max(min(most, 4096), 1)))
    edges = np.linspace(0, size, 2**levels + 1).astype(np.int64)
    sums, counts = np.add.reduceat(innovations**2, edges[:-1]), np.diff(edges)
    floor = max(_QUIETEST * sums.sum() / size, least)
    variances, parts = np.maximum(sums / counts, floor), np.ones(len(sums))
    costs = counts * np.log(variances) + sums / variances
    for level in range(1, levels + 1):
        sums, counts, parts, costs = (x[::2] + x[1::2] for x in (sums, counts, parts, costs))
        pooled = np.maximum(sums / counts, floor)
        own = counts * np.log(pooled) + sums / pooled
        merge = own < costs + price
        variances = np.where(merge.repeat(2**level), pooled.repeat(2**level), variances)
        costs, parts = np.where(merge, own, costs + price), np.where(merge, 1, parts)
    if parts[0] == 1:
        return None
    weights = np.repeat(variances**-0.5, np.diff(edges))
    return weights / math.exp(np.log(weights).mean()), price * float(parts[0] - 1)


def _coloured(samples: Samples, residual: Floats, noise: Noise, memory: int) -> list[Noise]:
    """The noise as it is; and with a filter: autoregressive along unbroken runs, or fading with the time gap."""
    values, depth = noise.weigh(residual), samples.depth
    unbroken, found = np.count_nonzero(depth) / (len(depth) - 1), [noise]
    if unbroken > 0.6:
        found += _autoregression(values, depth, noise, memory)
    if unbroken < 0.995:
        found += _fading(samples.t, noise.levelled(residual), noise)
    return found


def _autoregression(values: Floats, depth: Indices, noise: Noise, memory: int) -> list[Noise]:
    size, most = len(values), min(memory, len(values) // 12)
    some = slice(start := max((size - _EXCERPT) // 2, 0), start + _EXCERPT)
    weights = noise.gains[some] ** 2 if noise.gains.size else np.ones(min(size, _EXCERPT))
    filters, variances = statistics.burg(values[some], weights, depth[some], most)
    if not variances[-1] > 0:
        return []
    counts = np.bincount(np.minimum(depth[some], most), minlength=most + 1)
    logs = np.log(variances)
    lengths = (counts * logs).cumsum() + (counts.sum() - counts.cumsum()) * logs
    if not (order := int(np.argmin(lengths + math.log(size) * np.arange(most + 1)))):
        return []
    gains, choice = np.sqrt(variances[order] / variances[: order + 1]), np.minimum(depth, order)
    price = (
        noise.price
        + order * math.log(size)
        - 2 * float(np.bincount(choice, None, order + 1) @ np.log(gains))
    )
    filters = filters[: order + 1, : order + 1] * gains[:, None]
    return [noise._replace(filters=filters, choice=choice, price=price)]


def _fading(t: Floats, values: Floats, noise: Noise) -> list[Noise]:
    """A share of the noise is correlated. It fades with time, or starts afresh after a long gap."""
    gaps = np.diff(t)
    alike, close = values[1:] * values[:-1], gaps <= np.median(gaps)
    if all(x.sum() < 2 * math.sqrt(x @ x) for x in (alike, alike[close])):
        return []
    typical, part = float(np.median(gaps[gaps > 0])), values[: _EXCERPT // 16]

    def fitted(power: float, time: int, share: int, size: int) -> Noise:
        filters = statistics.fading_filters(
            t[:size], typical * 2.0**time, 1 - 2.0**-share, power, _NEIGHBOURS * (1 + (power > 1))
        )
        price = 2 * math.log(len(t)) - 2 * float(np.log(filters[:, 0]).sum())
        return Noise(np.empty(0), filters, np.arange(len(filters)), price=price)

    @cache
    def cost(point: tuple[float, int, int]) -> float:
        return (
            length(fitted(*point, len(part)), part)
            if -6 <= point[1] <= 12 and 0 < point[2] <= 20
            else math.inf
        )

    def descend(here: tuple[float, int, int]) -> tuple[float, int, int]:
        steps = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
        best = min(((here[0], here[1] + a, here[2] + b) for a, b in steps), key=cost)
        return here if best == here else descend(best)

    powers = (1.0, 24.0) if gaps.max() > 6 * typical else (1.0,)
    own = fitted(*min((descend((power, 3, 2)) for power in powers), key=cost), len(t))
    return [noise._replace(filters=own.filters, choice=own.choice, price=noise.price + own.price)]
