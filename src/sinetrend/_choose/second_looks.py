"""Other routes, for where the loop has ended on a doubtful model, or on no tone.

The loop takes one move at a time. Before the trend has its local knots, harmonics, motion and noise
may each take a part of a peak or a step, and no single move then undoes that.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sinetrend._base.errors import FitError
from sinetrend._choose import evidence, family, verdict
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.moves import harmonics, trend
from sinetrend._choose.moving_starts import by_edges, dressed
from sinetrend._choose.principles import is_owed
from sinetrend._choose.score import CLOSE, calendar_period
from sinetrend._choose.search import Start, search
from sinetrend._choose.settle import Scored, settle_some
from sinetrend._choose.task import FEWEST_TO_MOVE, LOCAL, LONG, Task
from sinetrend._choose.verdict import Verdict
from sinetrend._model.wave import Wave
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra.lines import LEAST_Q
from sinetrend._spectra.misfit import splits
from sinetrend._spectra.surprise import SIGNIFICANT


def or_steady(task: Task, starts: list[Start], best: Scored, log: Log) -> Scored:
    """The best model; or its line as a steady tone, if what else it does was the trend's misfit."""
    with suppress(FitError):
        line = _clear_line(task, starts) if _is_doubtful(task, best.solution) else None
        if line and _may_replace(task, best.solution, line):
            for steady in _trend_first(task, line, log):
                is_closer = steady.solution.scatter < best.solution.scatter
                if is_closer and steady.score < best.score - CLOSE:
                    return climb(task, steady, log)
    return best


def _is_doubtful(task: Task, solution: Solution) -> bool:
    """Whether the noise is correlated, and the model has parts that could be standing in."""
    if not (task.plan.refines and solution.noise.memory and len(task.samples) < LONG):
        return False
    is_lower = solution.powers(0).argmax() and not calendar_period(task.samples, solution.waves[0])
    if _is_seen_twice(solution) or is_lower or solution.basis.inserted:
        return True
    return solution.waves[0].moves and splits(solution, anywhere=False).size > 0


def _is_seen_twice(solution: Solution) -> bool:
    wave = solution.waves[0]
    return wave.order > 1 and wave.frequency * solution.samples.span < FEWEST_TO_MOVE


def _may_replace(task: Task, solution: Solution, line: Wave) -> bool:
    """Not another tone; nor motion that is most of the record, as a fault current's is."""
    if _is_seen_twice(solution):
        return True
    if abs(line.frequency / solution.main_frequencies(0)[-1] - 1) > 1 / LEAST_Q:
        return False
    if not solution.waves[0].moves:
        return True
    still = solve(task.samples, solution.model.with_wave(0, line)._replace(noise=None), rough=True)
    return not is_owed(task, still, solution, is_motion=True)


def or_stronger(task: Task, found: Verdict, log: Log) -> Verdict:
    """The tone; or a far stronger, slower one, which the trend's jumps hid from the search."""
    solution = found.best.solution
    start = _behind_the_jumps(task, solution) if task.may_lack_tone else None
    if start is None:
        return found
    waves = start.wave, solution.waves[0].steadied(task.samples.centre).with_order(1)
    model = task.afresh(solution.model._replace(waves=waves), task.most_spans(waves))
    for first in settle_some(task, [model]):
        if (other := verdict.judge(task, climb(task, first, log), 0, log)).surprise > SIGNIFICANT:
            return other
    return found


def _behind_the_jumps(task: Task, solution: Solution) -> Start | None:
    """Beside a fast tone, the trend has the knots to follow it."""
    samples, least = task.samples, family.STRONGER * solution.powers(0).sum()
    times = solution.basis.jumps
    if not times.size or solution.trend_rank < solution.basis.width * len(times) + LOCAL**2:
        return None
    after, before = (solution.trend(np.nextafter(times, side)) for side in (np.inf, -np.inf))
    stairs = np.append(0.0, (after - before).cumsum())[times.searchsorted(samples.t)]
    rest = samples.with_values(samples.y - solution.periodic(samples.t) - stairs)
    request = task.requests[0]._replace(order=1, drifts=(False,), envelopes=("steady",))
    for start in search(replace(task, samples=rest), request, alone=True):
        repeats = start.wave.frequency * samples.span > FEWEST_TO_MOVE
        if repeats and start.surprise > SIGNIFICANT and start.power > least:
            return start
    return None


def last_resorts(task: Task, starts: list[Start], log: Log) -> Iterator[Verdict]:
    """For a record in which no start has led to a tone."""
    line = _clear_line(task, starts)
    for first in _trend_first(task, line, log) if line else ():
        yield (found := verdict.judge(task, climb(task, first, log), 0, log))
        if found.surprise > SIGNIFICANT:
            return
    yield from _by_its_edges(task, log)


def _clear_line(task: Task, starts: list[Start]) -> Wave | None:
    """The strongest harmonic of the first clear start in which that has many cycles."""
    request = task.requests[0]
    for wave, surprise, _, basis, _ in starts if request.steady and not request.breaks else ():
        if surprise > evidence.CLEAR:
            number = int(banded.solve(task.clipped, basis, (wave,)).gains(0).argmax()) + 1
            line = family.times(wave, number, request.order or wave.order // number)
            if evidence.FEW_CYCLES / task.samples.span < line.frequency <= wave.high:
                return line
    return None


def _trend_first(task: Task, line: Wave, log: Log) -> Iterator[Scored]:
    """A steady tone, once the trend has the jumps and the knots that it needs."""
    for first in settle_some(task, [task.start((line,))]):
        yield climb(task, first, log, (trend.jumps, trend.local_knots, harmonics.count))


def _by_its_edges(task: Task, log: Log) -> Iterator[Verdict]:
    """Loose cycles, if their edges show them. The trend may not take those edges for jumps."""
    request = task.requests[0]
    for wave, surprise in (
        by_edges(task, request) if request.drifts[-1] and not request.breaks else ()
    ):
        for first in settle_some(task, [task.start((dressed(task, wave, request),))]):
            if first.score < math.inf and verdict.at_a_glance(task, first.solution, 0) > -math.inf:
                yield Verdict(climb(task, first, log, (harmonics.count,)), surprise)
