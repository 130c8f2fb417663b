"""A tone's course: when it is on, how even its cycles are, and how much of the record it is."""

import math

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._model.wave import Wave
from sinetrend._present.values import Episode
from sinetrend._solve.solution import Solution

_PROBES = 2**14
"""Times at which a curve is averaged. A longer record's other samples would change little."""
_A_SPAN = 8
"""Probes for each span of a tone's splines."""
_UNHURRIED = 8
"""Cycles for each swing of their length, from which it is a drift and no longer irregular."""


def ends_of(solution: Solution, tone: int) -> Floats:
    """The start and the last instant of each episode, on the record's clock."""
    ends = solution.waves[tone].episodes(*solution.samples.t[[0, -1]])
    return np.column_stack((ends[:, 0], np.nextafter(ends[:, 1], -np.inf)))


def episodes(solution: Solution, tone: int) -> tuple[Episode, ...]:
    """In the caller's units."""
    wave, samples, found = solution.waves[tone], solution.samples, []
    spans = max((spline.basis.size for spline in wave.splines), default=0)
    for start, stop in wave.episodes(*samples.t[[0, -1]]).tolist():
        t = np.linspace(start, np.nextafter(stop, start), max(_A_SPAN * spans, 256))
        sizes = np.abs(wave.with_order(1).phasors(t)[:, 0])
        size = sizes[0] if wave.kind == "decay" else math.sqrt(np.mean(sizes**2))
        rate = (
            np.diff(wave.turns(t[[0, -1]]))[0] / (stop - start) if wave.drifts else wave.frequency
        )
        first, last = (samples.clock.to_caller(time) for time in (start, stop))
        found.append(Episode(first, last, float(wave.sign * rate), float(size * samples.scale)))
    return tuple(found)


def period_spread(solution: Solution, tone: int) -> float:
    """The standard deviation of the cycles' lengths over their mean."""
    if not (wave := solution.waves[tone]).drifts:
        return 0.0
    lengths = np.concatenate([_cycle_lengths(wave, *ends) for ends in ends_of(solution, tone)])
    return float(lengths.std() / lengths.mean()) if lengths.size else 0.0


def _cycle_lengths(wave: Wave, start: float, stop: float) -> Floats:
    """Of whole cycles from all through an episode."""
    t = np.linspace(start, stop, _PROBES)
    turns = np.append(0.0, np.abs(np.diff(wave.turns(t))).cumsum())
    firsts = np.arange(0, math.floor(turns[-1]), turns[-1] // _PROBES + 1)
    return np.asarray(np.interp(firsts + 1, turns, t) - np.interp(firsts, turns, t))


def swings(solution: Solution, tone: int) -> int:
    """How often the cycles change from long to short or back: about how many are independent."""
    if not (wave := solution.waves[tone]).bends:
        return 0
    lengths = np.concatenate([_cycle_lengths(wave, *ends) for ends in ends_of(solution, tone)])
    return int(np.count_nonzero(np.diff(lengths > lengths.mean()))) if lengths.size else 0


def is_irregular(solution: Solution, tone: int) -> bool:
    """Whether the frequency changes from one cycle to the next few, and not in a slow drift."""
    cycles = solution.waves[tone].frequency * np.diff(ends_of(solution, tone)).sum()
    return bool(swings(solution, tone) > max(cycles / _UNHURRIED, 2))


def share(solution: Solution, tone: int) -> float:
    """The variance of the tone over that of the data less the trend."""
    samples = solution.samples
    whole = np.var(samples.y - solution.trend(samples.t))
    return float(np.var(solution.tone(tone, samples.t)) / whole) if whole else 0.0
