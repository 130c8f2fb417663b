"""Where a spline needs knots.

Evenly spaced knots stay a period apart, so that they cannot imitate a tone. Local ones are then
inserted where the residual is largest, as the paper proposes, and those that later ones made
needless are removed. The description length decides when to stop.
"""

import math
from collections.abc import Iterator

import numpy as np

from sinetrend._evidence.length import is_white, short_memory_length
from sinetrend._model.piecewise import Piecewise, bsplines
from sinetrend._samples import Samples
from sinetrend._solve import banded, kernels
from sinetrend._solve.solution import Solution, band_form
from sinetrend._types import Floats

_MOST_SPANS = 4096
_SAMPLES_A_SPAN = 8
_ALWAYS_SPANS = 6
"""Allowed however few the cycles, so that a short record can still have a bent trend."""
_LEAST_MEMORY = 2.0
"""Samples for which noise may remember, however fast the tone."""
_PATIENCE = 5
"""Trials in a row that may fail to shorten the description before a search gives up."""
_MOST_ROUNDS = 100
_SPLIT_SHARE = 0.2
"""Spans with at least this share of the largest excess are split in the same round."""
_TONE_KEPT = 0.25
"""Share of a tone's own direction that insertion must leave outside the trend."""
_COUPLED_CYCLES = 12
"""With fewer cycles, tone and trend shape each other, and are always chosen together."""


def most_spans(samples: Samples, frequency: float) -> int:
    """The most even spans that a record supports beside a tone of this frequency (0: none)."""
    cycles = (
        max(frequency * samples.span, min(1.8 * frequency * samples.span, _ALWAYS_SPANS))
        if frequency
        else math.inf
    )
    return max(1, int(min(cycles, len(samples) / _SAMPLES_A_SPAN, _MOST_SPANS)))


def even_basis(samples: Samples, spans: int, degree: int) -> Piecewise:
    """A spline on even knots, less those that gaps leave without samples."""
    knots = np.linspace(samples.t[0], samples.t[-1], spans + 1)
    before = samples.t.searchsorted(knots)
    keep = np.append(True, (np.diff(before) >= 2) & (before[1:] < len(samples) - 2))
    keep[-1] = True
    return bsplines(knots[keep], degree)


def is_coupled(solution: Solution) -> bool:
    """Whether a tone is so slow that it cannot be judged apart from its trend."""
    return any(w.frequency * solution.samples.span < _COUPLED_CYCLES for w in solution.waves)


def choose_even(solution: Solution, follow: bool = False) -> Solution:
    """Solve again on the number of even knots that describes the record best.

    With `follow`, wander that outlasts a radian of the tone counts as trend, not as noise.
    """
    samples, slowest = solution.samples, _slowest(solution)
    ladder = _ladder(samples, solution.basis.width - 1, slowest)
    if not slowest or is_coupled(solution):
        return _shortest((rebase(solution, basis) for basis in ladder), math.inf)
    memory = max(1 / (2 * math.pi * slowest * samples.sampling.step), _LEAST_MEMORY)
    bare = samples.with_values(samples.y - solution.periodic(samples.t))
    trials = (banded.solve(bare, basis) for basis in ladder)
    return rebase(solution, _shortest(trials, memory if follow else math.inf).basis)


def _ladder(samples: Samples, degree: int, frequency: float) -> Iterator[Piecewise]:
    most, spans = most_spans(samples, frequency), 1
    while spans < most:
        yield even_basis(samples, spans, degree)
        spans = max(spans + 1, int(spans * math.sqrt(2)))
    yield even_basis(samples, most, degree)


def _shortest(trials: Iterator[Solution], memory: float) -> Solution:
    best = next(trials)
    shortest, failures = short_memory_length(best, memory), 0
    for trial in trials:
        if (length := short_memory_length(trial, memory)) < shortest:
            best, shortest, failures = trial, length, 0
        elif (failures := failures + 1) >= 2 * _PATIENCE or (failures >= 2 and is_white(best)):
            break
    return best


def rebase(solution: Solution, basis: Piecewise) -> Solution:
    """Solve the same tones on another basis."""
    start = np.concatenate((np.zeros(basis.size), solution.coefficients[solution.basis.size :]))
    return banded.solve(solution.samples, basis, solution.waves, start)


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


def _slowest(solution: Solution) -> float:
    return min((wave.frequency for wave in solution.waves), default=0.0)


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
        costs = np.where(np.isin(inner, kept), np.inf, _removal_costs(solution))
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
