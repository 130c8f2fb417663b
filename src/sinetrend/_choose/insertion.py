"""Local knots, inserted where the residual is largest, as the paper proposes.

Every trial solves for the tones too, so the knots never take them for trend. Knots that later
ones made needless are removed again. The description length decides when to stop.
"""

import math

import numpy as np

from sinetrend._choose.knots import rebase
from sinetrend._evidence.length import is_white, short_memory_length
from sinetrend._model.piecewise import bsplines
from sinetrend._solve import kernels
from sinetrend._solve.solution import Solution, band_form, robust_deviation
from sinetrend._types import Floats

_PATIENCE = 5
"""Rounds in a row that may fail to shorten the description."""
_MOST_ROUNDS = 100
_SPLIT_SHARE = 0.2
"""Spans with at least this share of the largest excess are split in the same round."""
_TONE_KEPT = 0.25
"""Share of a tone's own direction that insertion must leave outside the trend."""
_JUMP = 7.0
"""Deviations of the change between samples from which one is tried as a jump."""
_PLATEAU = 5
"""Samples on each side that must agree with a jump, which a spike's or a ramp's do not."""
_MOST_JUMPS = 200


def add_jumps(solution: Solution, kept: Floats) -> Solution:
    """Let the trend jump where the residual does, if that shortens the description."""
    if is_white(solution):
        return solution
    new = np.setdiff1d(_jumps(solution), solution.basis.breaks)
    if not 0 < new.size <= _MOST_JUMPS:
        return solution
    knots = np.sort(np.append(solution.basis.knots, new.repeat(solution.basis.width)))
    trial = _with_knots(solution, knots)
    if _swallows(trial, solution) or short_memory_length(trial) >= short_memory_length(solution):
        return solution
    return _prune(trial, kept)


def _jumps(solution: Solution) -> Floats:
    """The times at which the residual moves to a new level at once, and not once a period."""
    t, r = solution.samples.t, solution.residual
    change = np.diff(r)
    size = np.abs(change)
    found = np.flatnonzero(size > _JUMP * robust_deviation(change))
    found = found[(found >= _PLATEAU) & (found < len(size) - _PLATEAU)]
    near = found[:, None] + np.arange(-_PLATEAU, _PLATEAU + 1)
    alone = (size[near] > size[found, None] / 3).sum(axis=1) == 1
    found = found[alone & (t[found + 1] > t[found])]
    for wave in solution.waves:
        others = t.searchsorted(t[found, None] + np.array([-1, 1]) / wave.frequency)
        near = np.clip(others[..., None] + np.arange(-2, 3), 0, len(size) - 1)
        found = found[size[near].max(axis=(1, 2)) < size[found] / 3]
    return np.asarray((t[found] + t[found + 1]) / 2)


def refine(solution: Solution, kept: Floats) -> Solution:
    """Insert knots where they are needed. Those in `kept` are never removed."""
    best, trial, failures = solution, solution, 0
    shortest = short_memory_length(solution)
    for _ in range(_MOST_ROUNDS):
        if failures >= _PATIENCE or is_white(trial):
            break
        new = _splits(trial)
        if not new.size or trial.basis.size + len(new) > len(solution.samples) / 4:
            break
        trial = _with_knots(trial, np.sort(np.concatenate((trial.basis.knots, new))))
        if _swallows(trial, solution):
            break
        failures += 1
        if (length := short_memory_length(trial)) < shortest:
            best, shortest, failures = trial, length, 0
    return best if best is solution else _prune(best, kept)


def _with_knots(solution: Solution, knots: Floats) -> Solution:
    old = solution.basis
    inserted = np.setdiff1d(knots, np.setdiff1d(old.knots, old.inserted))
    return rebase(solution, bsplines(knots, old.width - 1)._replace(inserted=tuple(inserted)))


def _swallows(trial: Solution, original: Solution) -> bool:
    firsts = [trial.block(tone).start + k for tone in range(len(trial.waves)) for k in (0, 1)]
    outside = trial.factor.diagonal()[firsts] ** 2
    return bool((outside < _TONE_KEPT * original.factor.diagonal()[firsts] ** 2).any())


def _splits(solution: Solution) -> Floats:
    """A new knot for each of the spans with the most squared residual beyond the noise.

    The product of neighbouring residuals measures that excess with no estimate of the noise's
    size, and ignores a lone spike.
    """
    t, r = solution.samples.t, solution.weighted_residual
    running = np.concatenate(([0.0], np.cumsum(r[1:] * r[:-1]), [0.0]))
    running[-1] = running[-2]
    edges = solution.basis.edges(t)
    counts = np.diff(edges)
    excess = np.diff(running[edges]) - _recurring(solution, running)
    excess[counts < 2] = 0.0
    knots = []
    for span in np.flatnonzero(excess > max(_SPLIT_SHARE * excess.max(), 0.0)):
        start, stop = edges[span], edges[span + 1]
        middle = np.argmax(running[start:stop] >= (running[start] + running[stop]) / 2)
        margin = max(counts[span] // 8, 1)
        i = start + min(max(middle, margin), counts[span] - margin)
        knots.append((t[i - 1] + t[i]) / 2)
    return np.setdiff1d(knots, solution.basis.breaks)


def _recurring(solution: Solution, running: Floats) -> Floats:
    """Each short span's excess one period away. What recurs is the tone's, not the trend's."""
    breaks = solution.basis.breaks
    if not solution.waves:
        return np.zeros(len(breaks) - 1)
    t, period = solution.samples.t, 1 / solution.waves[0].frequency
    earlier, later = (np.diff(running[t.searchsorted(breaks + s)]) for s in (-period, period))
    earlier = np.where(breaks[:-1] - period < t[0], later, earlier)
    later = np.where(breaks[1:] + period > t[-1], earlier, later)
    return np.maximum(np.minimum(earlier, later), 0.0) * (np.diff(breaks) < period / 2)


def _prune(solution: Solution, kept: Floats) -> Solution:
    """Remove knots that do not pay for themselves, cheapest first, a few far apart at a time."""
    shortest = short_memory_length(solution)
    for _ in range(_MOST_ROUNDS):
        inner = solution.basis.breaks[1:-1]
        repeated = np.diff(solution.basis.first) > 1
        costs = np.where(np.isin(inner, kept) | repeated, np.inf, _removal_costs(solution))
        removed: list[int] = []
        for i in np.argsort(costs)[: int(np.sum(costs < math.log(len(solution.samples))))]:
            if all(abs(i - other) > solution.basis.width for other in removed):
                removed.append(i)
        if not removed:
            break
        knots = solution.basis.knots
        trial = _with_knots(solution, knots[~np.isin(knots, inner[removed])])
        if (length := short_memory_length(trial)) > shortest:
            break
        solution, shortest = trial, length
    return solution


def _removal_costs(solution: Solution) -> Floats:
    """The chi-square of the jump in the spline's highest derivative at each simple knot."""
    basis, width = solution.basis, solution.basis.width
    spans = np.diff(basis.breaks) / solution.samples.span
    highest = basis.pieces[:, :, -1] / spans[:, None] ** (width - 1)
    jump = np.zeros((len(spans) - 1, width + 1))
    jump[:, 1:] += highest[1:]
    jump[:, :-1] -= highest[:-1]
    columns = np.minimum(basis.first[:-1, None] + np.arange(width + 1), basis.size - 1)
    size = (jump * solution.spline[columns]).sum(axis=1)
    variance = band_form(kernels.invert_band(solution.band), columns, jump) * solution.variance
    return np.asarray(size**2 / np.maximum(variance, 1e-300))
