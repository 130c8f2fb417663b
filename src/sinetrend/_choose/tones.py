"""From the caller's tones to a finished choice, beside a banded trend."""

import math
from dataclasses import replace

import numpy as np

from sinetrend._choose import family, starts, verdict
from sinetrend._choose.choice import Candidate, Choice
from sinetrend._choose.finish import finished, toneless
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.many import choose_many
from sinetrend._choose.moves import harmonics
from sinetrend._choose.score import CLOSE
from sinetrend._choose.settle import Scored, by_score, settle, settle_all
from sinetrend._choose.several import choose_several
from sinetrend._choose.task import FEWEST_TO_MOVE, LONG, Task
from sinetrend._model.wave import Wave
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution


def choose_tones(task: Task) -> Choice:
    """Make every choice that the task leaves open."""
    log: Log = []
    if task.plan.counts_tones:
        return choose_many(task)
    if len(task.requests) > 1:
        return finished(task, choose_several(task, log), log)
    if not task.requests and task.plan.refines:
        return finished(task, climb(task, settle(task, task.start(())), log), log, ())
    if not task.requests:
        trend = banded.solve(task.samples, task.plan.basis)
        return Choice(trend, trend, task.plan, ())
    waves = starts.new_tones(task, task.requests[0], alone=True)
    if task.specified and len(waves) == 1 and (solution := _as_it_stands(task, waves[0])):
        return Choice(solution, solution, task.plan)
    models = [task.start((wave,)) for wave in waves]
    if len(task.samples) >= LONG and waves[0].order > 4 and not task.requests[0].order:
        models[0] = harmonics.with_harmonics(task, models[0])
    first, *others = settle_all(task, models)
    log += [Candidate.of(*scored) for scored in (first, *others)]
    best = climb(task, first, log)
    for other in others:
        best = _challenged(task, best, other, first.score, log)
    best = _strongest_first(task, best)
    return _judged(task, best, log) if task.plan.refines else finished(task, best, log)


def _challenged(task: Task, best: Scored, other: Scored, bar: float, log: Log) -> Scored:
    """Climb from another start too, if it came near the `bar`, or holds a far stronger tone."""
    held, new = best.solution, other.solution
    apart = abs(new.waves[0].signed - held.waves[0].signed) * task.samples.span > 0.5
    if other.score == math.inf or not (apart or new.waves[0].order > 2 * held.waves[0].order):
        return best
    # Coloured noise can hold what a moving tone has missed, and another ridge may have it.
    power, known = new.powers(0).sum(), held.powers(0).sum()
    ridge = new.waves[0].drifts and power > 0.7 * known
    clear = ridge and held.waves[0].moves and held.noise.memory > 2
    if power > 2 * known:
        if verdict.has_edges(new, 0):
            return climb(task, other, log)
        if _explains(held, 10 * CLOSE) and not task.specified:  # each start may lack the other
            both = new.model.with_wave(1, held.waves[0].with_order(1))
            other = min(
                other, settle(task, both._replace(noise=task.first_noise), bar), key=by_score
            )
        clear |= _explains(new, 5 * CLOSE) and not verdict.is_beyond_doubt(held, 0)
    if clear or other.score < bar + CLOSE:
        return min(best, climb(task, other, log), key=by_score)
    return best


def _explains(solution: Solution, variances: float) -> bool:
    """Whether the first tone, with no curves of its own, explains so many variances."""
    return not solution.waves[0].splines and solution.gains(0).sum() > variances * solution.variance


def _as_it_stands(task: Task, wave: Wave) -> Solution | None:
    """The plain solution, if no move applies to it. This spares a specified fit the score."""
    solution = banded.solve(task.samples, task.plan.basis, (wave,))
    if wave.order > 1 and (
        family.raised(task, solution) or any(harmonics.lower_fundamental(task, solution, 0))
    ):
        return None
    return solution


def _judged(task: Task, best: Scored, log: Log) -> Choice:
    """Hold the tone against the best model without it, and look once more beside that model."""
    if best.score < math.inf and verdict.needs_no_contest(task, best.solution, 0):
        return finished(task, best, log, (True,))
    no_tone, request = verdict.without(task, best.solution, 0, log), task.requests[0]
    misled = no_tone.solution.basis.inserted or no_tone.solution.noise.spikes.size
    close = misled and best.score > no_tone.score - 10 * CLOSE
    if close and (again := _second_look(task, no_tone.solution, log)).score < best.score:
        best = again
        no_tone = min(no_tone, verdict.without(task, again.solution, 0, log), key=by_score)
    real = verdict.wins(best, no_tone) or (
        best.score < math.inf and verdict.is_beyond_doubt(best.solution, 0)
    )
    if real or request.aimed or not request.steady:
        return finished(task, best, log, (real,))
    return toneless(task, no_tone.solution, log)


def _second_look(task: Task, no_tone: Solution, log: Log) -> Scored:
    """Search what a model with no tone leaves. Its jumps or spikes had misled the first search."""
    values = no_tone.residual.copy()
    values[no_tone.noise.spikes] = 0.0
    cleared = replace(task, samples=task.samples.with_values(values))
    waves = starts.new_tones(cleared, task.requests[0], alone=True)
    return climb(
        task, settle_all(task, (no_tone.model._replace(waves=(w,)) for w in waves))[0], log
    )


def _strongest_first(task: Task, best: Scored) -> Scored:
    """Where the caller left it open, the tone to report is the one that explains most."""
    solution, request = best.solution, task.requests[0]
    if (
        len(solution.waves) < 2
        or request.order
        or request.aimed
        or not request.steady
        or solution.waves[0].drifts
    ):
        return best
    # A slow wave may be the larger, yet no clearer than the trend's own wander.
    slow = solution.waves[0].frequency * task.samples.span < 4 * FEWEST_TO_MOVE
    sizes = [
        (solution.gains if slow else solution.powers)(i).max() for i in range(len(solution.waves))
    ]
    if (top := int(np.argmax(sizes))) == 0 or solution.gains(top).sum() < solution.gains(0).sum():
        return best
    waves = list(solution.waves)
    waves[0], waves[top] = (
        waves[top]._replace(low=request.band.low, high=request.band.high),
        waves[0],
    )
    swapped = harmonics.restarted(task, solution, 0, waves[0])._replace(waves=tuple(waves))
    return climb(task, settle(task, swapped), [])
