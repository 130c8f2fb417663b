"""The noise that describes a residual best: its spikes, its size through time, and its colour.

Each part is kept only if it shortens the score by more than its own parameters cost.
"""

import math
from collections.abc import Iterable, Iterator
from operator import itemgetter

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._choose import ringing
from sinetrend._choose.colour import EXCERPT, MOST_MEMORY, autoregression, coloured, length
from sinetrend._choose.score import MOTION, is_whole
from sinetrend._choose.task import LONG, Task
from sinetrend._model.model import Noise
from sinetrend._model.wave import SHARP
from sinetrend._record.parts import block_edges, products, stacked
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Sketch
from sinetrend._solve import statistics
from sinetrend._solve.solution import Solution, robust_deviation, subtract, whitened
from sinetrend._spectra.recurrence import are_regular, recurs, turns_of

_BLOCK = 16
"""The fewest samples that have a variance of their own."""
_CLEARLY = 20.0
"""In the score."""
_QUIETEST = 3e-3
"""Share of the mean variance below which no stretch is trusted: a stuck sensor has none."""


def best_noise(task: Task, solution: Solution) -> tuple[Noise | None, float]:
    """The noise, and the length that it gives the residual. `None` is white."""
    samples, residual = solution.samples, solution.residual
    # A fit that is specified ends in least squares, so its noise must not absorb a rival peak.
    is_brief = task.specified and not (task.judging or isinstance(samples, Sketch))
    memory, own = 1 if is_brief else MOST_MEMORY, range(len(solution.waves[: len(task.requests)]))
    tones = np.concatenate([task.smooth_at, *map(solution.main_frequencies, own)])
    smooth = ringing.bins_of(len(samples), tones * samples.sampling.step, task.smooth_everywhere)
    if solution.scatter < 1.5 * samples.resolution:  # nothing is left to describe
        return None, -math.inf
    if isinstance(samples, Sketch):
        return _of_stream(solution, samples, smooth)
    if _only_edges_are_left(solution):
        return None, -math.inf

    def best(bases: Iterable[Noise]) -> tuple[float, Noise, Noise]:
        noises = (
            (each, base) for base in bases for each in coloured(solution, base, memory, smooth)
        )
        return min(
            ((length(each, residual), each, base) for each, base in noises), key=itemgetter(0)
        )

    base = min(_scatters(samples), key=lambda x: length(x, residual) if x.weights.size else 0.0)
    shortest, noise, base = best(
        x for by in _by_phase(solution, base) for x in _despiked(solution, by)
    )
    # No part is shorter than a period, since what recurs once a period belongs to the tone.
    parts = min([len(samples) / _BLOCK, *(w.frequency * samples.span for w in solution.waves)])
    innovations = whitened(noise, residual)
    blocks = _sizes(innovations, parts, samples.resolution * (not noise.memory))
    for sizes in filter(None, (blocks, _by_level(solution, innovations))):
        price = base.price + sizes[1] - 2 * float(np.log(sizes[0]).sum())
        varying = best([base._replace(gains=sizes[0], price=price)])
        shortest, noise = varying[:2] if varying[0] < shortest else (shortest, noise)
    is_white = not noise.memory and not noise.gains.size and noise.weights is samples.weights
    return None if is_white else noise, shortest


def _only_edges_are_left(solution: Solution) -> bool:
    """Whether a long record of a sharp waveform has no slow noise.

    Its edges would be given a filter, which is dropped again before the fit is reported. With so
    many harmonics, that takes many seconds.
    """
    samples, waves = solution.samples, solution.waves
    if len(samples) < LONG or solution.model.noise or len(waves) != 1 or waves[0].order < 2 * SHARP:
        return False
    squares = statistics.haar_squares(stacked(solution.weighted_residual))[1:-8]
    return bool(squares.max() < 1.25 * solution.scatter and not solution.samples.weights.size)


def _of_stream(solution: Solution, sketch: Sketch, smooth: Floats) -> tuple[Noise | None, float]:
    """Only the colour, from one stretch. It changes only if it is clearly better there."""
    samples, old = sketch.stretch(EXCERPT), solution.model.noise
    residual, size = subtract(solution.model, samples.t, samples.y), sketch.observations
    order = solution.noise.memory
    present = solution.noise._replace(
        choice=np.minimum(samples.depth, order), price=order * math.log(EXCERPT)
    )
    white = Noise(samples.weights)
    (new,) = autoregression(residual, samples.depth, white, MOST_MEMORY, smooth) or [white]
    gain = length(present, residual) - length(new, residual)
    now = size * math.log(solution.rss / size) + sketch.parts * solution.noise.price
    if gain < _CLEARLY:
        return old, now
    noise = Noise(samples.weights, new.filters, price=new.memory * math.log(size))
    return noise if new.memory else None, now - gain * sketch.count / len(samples)


def calm(noise: Noise | None, samples: Samples) -> Noise | None:
    """Only a noise's broad colour. The rest may stand for structure that a move is about to fit."""
    if noise is None or not noise.memory or isinstance(samples, Sketch):
        return None
    base = _with_weights(samples.weights, 0.0)
    if len(noise.filters) > noise.memory + 1:
        return base._replace(filters=noise.filters, choice=noise.choice, price=math.inf)
    filters = noise.filters[:2, :2] / noise.filters[1, 0]
    return base._replace(filters=filters, choice=np.minimum(noise.choice, 1), price=math.inf)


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
    sizes = np.abs(errors := noise.weigh(solution.residual))
    place = 2 * math.log(len(sizes))
    deviation = max(robust_deviation(errors), math.sqrt(solution.samples.resolution))
    far = np.flatnonzero(
        sizes
        > deviation * math.sqrt(place + 10) * solution.samples.observations / max(solution.dof, 1)
    )
    if not far.size:
        return
    far = far[~recurs(solution, sizes, far)]
    if not 0 < far.size <= len(sizes) / 10 or are_regular(solution.samples.t, far):
        return
    weights = noise.weigh(np.ones(len(sizes)))
    weights[far] *= deviation / sizes[far]
    yield _with_weights(weights, _own_price(noise) + place * len(far))._replace(
        spikes=far, edges=noise.edges
    )


def _by_level(solution: Solution, innovations: Floats) -> tuple[Floats, float] | None:
    """Weights for noise in proportion to the trend, and their price; if they suit it better."""
    if solution.samples.parts > 1 or solution.terms or not solution.basis.size:
        return None
    if not (solution.spline.min() > 0 or (solution.waves and solution.waves[0].level)):
        return None
    level, size = np.abs(solution.fitted_trend), len(innovations)
    logs = np.log(np.maximum(level, level.sum() / size * math.sqrt(_QUIETEST) + 1e-100))
    weights = np.exp(logs.sum() / size - logs)
    levelled = innovations * weights
    gain = size * math.log(innovations @ innovations / (levelled @ levelled))
    return (weights, MOTION) if gain > MOTION else None


def _by_phase(solution: Solution, noise: Noise) -> Iterator[Noise]:
    """The noise as it is; and larger at some phases, as at edges between samples."""
    yield noise
    if not solution.waves or (wave := solution.waves[0]).order == 1:
        return
    if is_whole(solution, wave) and wave.multiples[-1] > solution.samples.sampling.nyquist / 2:
        return
    samples, some = solution.samples, slice(None, None, len(solution.samples) // EXCERPT | 1)
    phases = turns_of(wave, samples.t[some]) % 1
    order = np.argsort(phases)
    errors = noise.weigh(solution.residual)[some][order]
    if (sizes := _sizes(errors, len(order) / 6, samples.resolution)) is not None:
        places = phases[order].searchsorted(turns_of(wave, samples.t) % 1)
        weights = noise.weigh(sizes[0].take(places, mode="clip"))
        yield _with_weights(weights, _own_price(noise) + sizes[1])._replace(edges=wave.sharp)


def _sizes(innovations: Floats, most: float, least: float) -> tuple[Floats, float] | None:
    """Weights for a variance that differs between halves, quarters and so on; and their price."""
    size, price = len(innovations), math.log(len(innovations)) + 6
    levels = int(math.log2(max(min(most, 4096), 1)))
    if not levels:
        return None
    edges = block_edges(size, 2**levels)
    sums, counts = (
        np.add.reduceat(products(innovations, innovations), edges[:-1]),
        edges[1:] - edges[:-1],
    )
    floor = max(_QUIETEST * sums.sum() / size, least)
    variances, parts = np.maximum(sums / counts, floor), np.ones(len(sums))
    costs = counts * np.log(variances) + sums / variances
    if size * (math.log(sums.sum() / size + 1e-300) + 1) - costs.sum() < price:  # none could pay
        return None
    for level in range(1, levels + 1):
        sums, parts, costs = (x[::2] + x[1::2] for x in (sums, parts, costs))
        counts = counts[::2] + counts[1::2]
        pooled = np.maximum(sums / counts, floor)
        own = counts * np.log(pooled) + sums / pooled
        merge = own < costs + price
        variances = np.where(merge.repeat(2**level), pooled.repeat(2**level), variances)
        costs, parts = np.where(merge, own, costs + price), np.where(merge, 1, parts)
    if parts[0] == 1:
        return None
    weights = np.repeat(variances**-0.5, np.diff(edges))
    return weights / math.exp(np.log(weights).mean()), price * float(parts[0] - 1)
