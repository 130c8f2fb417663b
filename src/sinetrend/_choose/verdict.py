"""The verdict: the best model with a tone against the best without it."""

from dataclasses import replace

from sinetrend._choose.loop import Log, climb
from sinetrend._choose.noise import best_noise
from sinetrend._choose.score import CLOSE
from sinetrend._choose.settle import Scored, cycles_seen, dominates, settle, settle_all
from sinetrend._choose.task import MOVES, Task
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution

_MARGIN = 3.0
"""By how much a tone must win. With its price, that leaves under 1 % of false alarms."""
_PLAINLY = 20.0
_SHARP = 0.05
"""Share of a waveform's variance, beyond its fourth harmonic, that says it has edges."""


def wins(best: Scored, bare: Scored) -> bool:
    """Whether a model with a tone beats the best without. A long filter's own errors raise the bar."""
    return best.score + _MARGIN + bare.solution.noise.memory / 2 < bare.score


def without(task: Task, solution: Solution, tone: int, log: Log) -> Scored:
    """The best model that lacks this tone. Its place goes to the noise, or else to the trend."""
    task = replace(task, requests=task.requests[:tone] + task.requests[tone + 1 :])
    model = solution.model.with_wave(tone, None)
    left = solve(task.samples, model._replace(noise=None), rough=True, tune=False)
    starts = [left.model._replace(noise=best_noise(left)[0])]
    if model.noise is not None and not model.noise.edges:
        starts.append(model)
    if task.plan.chooses_knots:
        starts.append(model._replace(trend=task.trend_for(model.waves[: len(task.requests)]), noise=None))
    return climb(task, settle_all(task, starts)[0], log)


def is_beyond_doubt(solution: Solution, tone: int) -> bool:
    """Whether a tone needs no contest.

    Neither a trend nor noise can hold many steady cycles that explain so much: that only saves
    time. But jumps may describe a square wave more briefly than its harmonics do, and yet what
    recurs once a period belongs to the tone.
    """
    wave, powers = solution.waves[tone], solution.powers(tone)
    cycles = cycles_seen(solution, wave)
    if powers[4:].sum() > _SHARP * powers.sum() > solution.scatter * solution.dof * _SHARP * 4:
        return cycles >= MOVES or dominates(solution)
    plainly = powers.sum() > _PLAINLY * solution.scatter * solution.dof and not wave.splines
    if plainly and cycles >= MOVES and wave.order <= 2 and solution.dof > 30 and dominates(solution, 0.3):
        return True
    sure = solution.gains(tone).sum() > 40 * CLOSE * max(solution.variance, solution.samples.resolution)
    return bool(sure and not wave.moves and cycles > 4 * MOVES and powers.sum() > solution.samples.resolution * 2 * len(solution.samples))


def verdicts(task: Task, solution: Solution) -> tuple[bool, ...]:
    """Whether each of the caller's tones is more than noise."""
    tones = range(len(task.requests))
    if all(sure := [is_beyond_doubt(solution, i) for i in tones]):
        return (True,) * len(tones)
    best = settle(task, solution.model)
    return tuple(sure[i] or wins(best, without(task, best.solution, i, [])) for i in tones)
