"""Where a residual steps to a new level. A long record shows that in its block means."""

import math

import numpy as np

from sinetrend._base.types import Floats, Indices, Values
from sinetrend._model.wave import Wave
from sinetrend._record.parts import block_edges, by_parts, products
from sinetrend._record.stream import Sketch, all_of, times_at
from sinetrend._solve.solution import Solution, subtract
from sinetrend._spectra.recurrence import in_step, recurs
from sinetrend._spectra.steps import steps_in

_FEWEST = 2
"""Values to each side of a jump. One alone is a spike."""
_MOST_BLOCKS = 2**15
_IN_STEP = 7.0
"""Minus the log of the chance that steps at random times are as close in phase."""
_REPEATS, _LOOSE = 4, 1 / 3
"""Steps of one sign that show a period; and the share of it by which a gap may be off."""


def jumps_in(solution: Solution, frequency: float) -> tuple[Floats, Floats]:
    """Their times, and what each should take off the score. What has this `frequency` is none."""
    samples, (edges, means) = solution.samples, _block_means(solution)
    t, least = times_at(samples, edges[:-1]), math.sqrt(samples.resolution / edges[1])
    steps = steps_in(means, _FEWEST, least)
    if not steps.places.size:
        return steps.gains, steps.gains
    sizes, rows = np.abs(np.diff(means, prepend=means[0])), steps.places
    new = ~(recurs(solution, sizes, rows, t) & (steps.widths == _FEWEST)) & (t[rows - 1] < t[rows])
    if _are_the_tone(solution, frequency, t[rows[new]], (steps.after - steps.before)[new]):
        new[:] = False
    if len(means) == len(samples):
        return (t[rows - 1] + t[rows])[new] / 2, steps.gains[new]
    found = (column[new] for column in (rows, steps.widths, steps.before, steps.after))
    times = [
        _placed(solution, edges[[i - w, i + w]], *sides)
        for i, w, *sides in zip(*found, strict=True)
    ]
    return np.array(times), steps.gains[new]


def lone_jumps(trend: Solution) -> tuple[Floats, Values]:
    """The times and heights of a residual's sharp steps, if they are too few to be a tone's."""
    t, least = trend.samples.t, math.sqrt(trend.samples.resolution)
    steps = steps_in(trend.residual, _FEWEST, least)
    kept = np.flatnonzero(steps.widths <= 2 * _FEWEST)
    kept = kept if len(kept) <= 2 * _REPEATS else kept[:0]
    rows = steps.places[kept]
    return (t[rows - 1] + t[rows]) / 2, (steps.after - steps.before)[kept]


def _are_the_tone(solution: Solution, frequency: float, times: Floats, heights: Values) -> bool:
    """Whether the steps of one sign come once a period, if loosely, as a sawtooth's do.

    If only some of them show, they still come at one phase of the tone (Rayleigh's test).
    """
    if len(times) < _REPEATS:
        return False
    times = times[products(heights, heights[[np.abs(heights).argmax()]]) > 0]
    for wave in solution.waves[:1]:
        if abs(np.exp(2j * np.pi * wave.turns(times)).sum()) ** 2 > _IN_STEP * len(times):
            return True
    near = np.abs(np.diff(times) * frequency - 1) < _LOOSE
    return len(times) >= _REPEATS and bool(near.mean() > 2 * _LOOSE)


def _block_means(solution: Solution) -> tuple[Indices, Values]:
    """Each block's first sample and the record's end; and the residual's means, without spikes."""
    size = len(all_of(solution.samples))
    edges = block_edges(size, min(size, _MOST_BLOCKS))
    if isinstance(solution.samples, Sketch):
        sums = in_step(solution, Wave(0.0, 1, 0.0, 0.0), len(edges) - 1, 1)[:, 0]
        means = sums / np.sqrt(2 / solution.samples.parts * np.diff(edges))
        return edges, means if solution.samples.parts > 1 else means.real
    residual = solution.residual
    if (spikes := solution.noise.spikes).size:
        around = residual.take(spikes[:, None] + np.arange(-1, 2), mode="clip")
        residual = residual.copy()  # a median keeps the corners of a step, which pass for spikes
        residual[spikes] = by_parts(lambda part: np.median(part, axis=1), around)
    return edges, np.add.reduceat(residual, edges[:-1]) / np.diff(edges)


def _placed(solution: Solution, rows: Indices, before: complex, after: complex) -> float:
    t, y = all_of(solution.samples).window(*rows)
    residual = np.nan_to_num(subtract(solution.model, t, y))
    return best_cut(t, residual - before, residual - after)


def best_cut(t: Floats, before: Values, after: Values) -> float:
    """The time between two samples that gives the least misfit: `before` it, and `after` it."""
    costs = np.cumsum(products(before, before) - products(after, after))[:-1]
    last = int(np.argmin(np.where(np.diff(t) > 0, costs, np.inf)))
    return float(t[last] + t[last + 1]) / 2
