"""How many evenly spaced knots a spline needs.

They stay a period apart, so that they cannot imitate a tone.
"""

import math
from collections.abc import Iterator

import numpy as np

from sinetrend._evidence.length import is_white, short_memory_length
from sinetrend._model.piecewise import Piecewise, bsplines
from sinetrend._samples import Samples
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

_MOST_SPANS = 4096
_BLOCKS = 4 * _MOST_SPANS
"""Block means that stand in for a longer record while its even knots are counted."""
_SAMPLES_A_SPAN = 8
_SPANS_A_CYCLE = 0.9
"""Not 1: a spline's misfit ripples at its knots' rate, which must not be the tone's."""
_ALWAYS_SPANS = 6
"""Allowed however few the cycles, so that a short record can still have a bent trend."""
_LEAST_MEMORY = 2.0
"""Samples for which noise may remember, however fast the tone."""
_PATIENCE = 10
"""Trials in a row that may fail to shorten the description before a search gives up."""
_COUPLED_CYCLES = 12
"""With fewer cycles, tone and trend shape each other, and are always chosen together."""


def most_spans(samples: Samples, frequency: float) -> int:
    """The most even spans that a record supports beside a tone of this frequency (0: none)."""
    cycles = (
        max(
            _SPANS_A_CYCLE * frequency * samples.span,
            min(1.8 * frequency * samples.span, _ALWAYS_SPANS),
        )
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
    bare = samples.with_values(samples.y - solution.periodic(samples.t))
    if len(samples) > 4 * _BLOCKS and samples.sampling.even:
        bare = bare.block_means(_BLOCKS)
    memory = max(1 / (2 * math.pi * slowest * bare.sampling.step), _LEAST_MEMORY)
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
        elif (failures := failures + 1) >= _PATIENCE or (failures >= 2 and is_white(best)):
            break
    return best


def rebase(solution: Solution, basis: Piecewise) -> Solution:
    """Solve the same tones on another basis."""
    start = np.concatenate((np.zeros(basis.size), solution.coefficients[solution.basis.size :]))
    return banded.solve(solution.samples, basis, solution.waves, start)


def _slowest(solution: Solution) -> float:
    return min((wave.frequency for wave in solution.waves), default=0.0)
