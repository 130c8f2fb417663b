"""Several tones that the caller listed."""

from dataclasses import replace

import numpy as np

from sinetrend._base.errors import FitError
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.moving_starts import dressed
from sinetrend._choose.openings import openings
from sinetrend._choose.search import search
from sinetrend._choose.settle import Scored, settle_all
from sinetrend._choose.task import Request, Task
from sinetrend._model.wave import Wave
from sinetrend._record.samples import Samples
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution


def choose_several(task: Task, log: Log) -> Scored:
    """Add the tones one by one, seek each again beside the others, and then climb."""
    turns = sorted(range(len(task.requests)), key=lambda i: _turn(task, task.requests[i]))
    ordered, best = tuple(task.requests[i] for i in turns), None
    for count in range(1, len(ordered) + 1):
        best = _sought(replace(task, requests=ordered[:count]), best and best.solution, count - 1)
    assert best is not None
    task = replace(task, requests=ordered)
    for tone in range(len(ordered) - 1) if len(ordered) < 8 else ():
        again = _sought(task, best.solution, tone)
        best = again if again.score < best.score - 1 else best
    best = climb(task, best, log)
    _check_apart(best.solution)
    waves = tuple(best.solution.waves[i] for i in np.argsort(turns))
    return Scored(
        best.score, solve(task.samples, best.solution.model._replace(waves=waves), rough=True)
    )


def _turn(task: Task, request: Request) -> tuple[int, float]:
    """Fixed tones go first, then guesses by their strength, then bands; and moving ones last."""
    if request.band.low == request.band.high or request.speed is not None:
        return 0, -request.band.low
    if request.guess is None or request.drifts[0]:
        return 3 - request.aimed + 2 * request.drifts[0], 0.0
    near = np.abs(request.guess + np.linspace(-0.5, 0.5, 5) / task.samples.span)
    return 1, -float(banded.scan(task.beside(1), near, 1, request.sides[0][0]).max())


def _sought(task: Task, solution: Solution | None, tone: int) -> Scored:
    """The best of the waves that the values hold for one tone, once the others are taken out."""
    rest = (
        task
        if solution is None
        else replace(task, samples=without_other_tones(task, solution, tone))
    )
    others = solution.waves if solution else ()
    found = new_tones(rest, task.requests[tone])
    tried = ((*others[:tone], wave, *others[tone + 1 :]) for wave in found)
    return settle_all(task, (task.start(waves) for waves in tried))[0]


def new_tones(task: Task, request: Request) -> list[Wave]:
    """The waves worth trying for one of several tones."""
    task = replace(task, plan=task.plan._replace(counts_tones=True))  # the others are no stand-ins
    starts = search(task, request, alone=False)
    if request.steady:  # its motion waits until the other tones are there, or it would take them
        return [dressed(task, start.wave, request) for start in starts]
    found = (openings(task, request, start) for start in starts)
    return [waves[0] for each in found for waves in each.moved or [(each.wave,)]]


def _check_apart(solution: Solution) -> None:
    span = solution.samples.span
    cycles = np.sort([w.signed for w in solution.waves if not w.moves]) * span
    if (np.diff(cycles) < 1e-3).any():
        raise FitError(
            f"Two tones coincide at {cycles[np.diff(cycles).argmin()] / span:g}, and cannot be "
            "told apart. Fit one tone there, or give each a band of its own."
        )


def without_other_tones(task: Task, solution: Solution, tone: int) -> Samples:
    """The values, less the caller's other tones."""
    samples, others = task.samples, range(min(len(task.requests), len(solution.waves)))
    parts = [solution.tone(i, samples.t) for i in others if i != tone]
    return samples.with_values(samples.y - sum(parts)) if parts else samples
