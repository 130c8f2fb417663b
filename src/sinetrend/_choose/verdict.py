"""The verdict on a solved tone, as its surprise."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sinetrend._choose import evidence
from sinetrend._choose.band import is_regular
from sinetrend._choose.colour import persistence
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.principles import cycles_seen, dominates, is_ripple
from sinetrend._choose.score import curve_terms
from sinetrend._choose.settle import Scored, by_score, settle, settle_all, settle_some
from sinetrend._choose.task import A_HARMONIC, FEWEST_TO_MOVE, LONG, REPEATS, Task
from sinetrend._record.stream import Sketch
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra.flatten import has_runs
from sinetrend._spectra.surprise import SIGNIFICANT

_MOST = 4.0
"""A tone that divides what a stiff trend leaves by this is most of a record. With only two cycles
it must do so twice over, since one of them is free."""
_ODDS_TO_CHANCE = 1.5
"""Added to the log of a tone's odds, which noise reaches less often than they suggest. Not for a
waveform seen twice, which a trend of another shape than a spline's would explain."""
_SLOPE = 0.25
"""Of the surprise in the odds, short of significance. Only the strongest twentieth of all noise
reaches the contest, so a narrow loss is still rare. `benchmarks/false_alarms.py` checks it."""


class Verdict(NamedTuple):
    """On one tone of a model."""

    best: Scored
    """The model, which the contest may have improved."""
    surprise: float
    rival: Scored | None = None
    """The best model without the tone, if one was needed."""


def at_a_glance(task: Task, solution: Solution, tone: int) -> float:
    """From the factors alone."""
    samples = solution.samples
    total = solution.powers(tone).sum() + solution.scatter * solution.dof
    if total < 2 * samples.resolution * samples.observations:  # rounding has patterns of its own
        return -math.inf
    if is_ripple(task, solution, tone):
        return -math.inf
    return evidence.of_tone(task.request(tone), solution, tone, evidence.explained(solution, tone))


def judge(task: Task, best: Scored, tone: int, log: Log) -> Verdict:
    """A tone is real if it makes a line, or if it beats all that trend and smooth noise can do."""
    solution = best.solution
    if best.score == math.inf or (found := at_a_glance(task, solution, tone)) == -math.inf:
        return Verdict(best, -math.inf)
    if isinstance(task.samples, Sketch) or (
        found > evidence.CLEAR and is_plain(task, solution, tone)
    ):
        return Verdict(best, found)
    line = evidence.of_line(request := task.request(tone), solution, tone)
    if line <= SIGNIFICANT:
        ringing = evidence.of_ringing(request, solution, tone)
        line = max(line, ringing, evidence.of_swings(task, solution, tone))
    if line > SIGNIFICANT or found < SIGNIFICANT / 2:
        return Verdict(best, max(found, line))
    rival = without(task, solution, tone, log)
    if best.score + 2 * SIGNIFICANT > rival.score:  # its trend or noise may suit the tone too
        beside = rival.solution.model._replace(waves=solution.waves)
        best = min([best, *settle_some(task, [beside])], key=by_score)
    odds = (rival.score - best.score) / 2 + _ODDS_TO_CHANCE * _is_credible(task, solution, tone)
    odds += (1 - _SLOPE) * max(SIGNIFICANT - odds, 0.0)
    return Verdict(best, max(min(at_a_glance(task, best.solution, tone), odds), line), rival)


def _is_credible(task: Task, solution: Solution, tone: int) -> int:
    """1 for a tone that repeats or a sine that is the record; -1 for a waveform seen twice."""
    wave = solution.waves[tone]
    if cycles_seen(solution, wave) >= FEWEST_TO_MOVE or task.request(tone).aimed:
        return 1
    return -1 if wave.order > 1 else int(dominates(solution))


def is_plain(task: Task, solution: Solution, tone: int) -> bool:
    """Whether a tone has more cycles than a trend could follow, or repeats and is the record."""
    wave, samples, terms = solution.waves[tone], task.clipped, curve_terms(solution, tone)
    cycles = cycles_seen(solution, wave) - terms
    # Samples that come in tight groups have too few independent values to show a waveform.
    groups = 1 + np.count_nonzero(
        np.diff(samples.t) > min(samples.span / len(samples), 1 / wave.frequency) / 2
    )
    if groups < A_HARMONIC * wave.order and not is_regular(samples):
        return False
    if cycles > evidence.FEW_CYCLES + terms and has_runs(samples):
        return True
    values = solution.dof / max(persistence(solution), 1)  # nor has a residual that is smooth
    if cycles < REPEATS or values < A_HARMONIC * wave.order or not dominates(solution, 1):
        return False
    if cycles < FEWEST_TO_MOVE and not wave.sharp:  # a smooth trend is a fair rival to it
        return False
    rest = samples.with_values(samples.y - solution.periodic(samples.t))
    ratio = task.beside(1).rss / (banded.solve(rest, task.plan.basis).rss + 1e-300)
    return bool(ratio > _MOST ** max(1, 2 / (cycles - 1)))


def without(task: Task, solution: Solution, tone: int, log: Log) -> Scored:
    """The best model that lacks this tone. Its place goes to the trend, or to smooth noise."""
    others = task.requests[:tone] + task.requests[tone + 1 :]
    task = replace(task, requests=others, smooth_at=solution.main_frequencies(tone), judging=True)
    model = solution.model.with_wave(tone, None)
    return climb(task, settle_all(task, (task.start(model.waves), model))[0], log)


def verdicts(task: Task, solution: Solution) -> tuple[float, ...]:
    """For each of the caller's tones, in a model that was chosen without a verdict."""
    tones = range(len(task.requests))
    if solution.smoothing is None and len(task.samples) >= LONG:  # spare it the fit of its noise
        found = tuple(evidence.of_line(task.requests[i], solution, i) for i in tones)
        if min(found, default=math.inf) > evidence.CLEAR:
            return found
    best = settle(replace(task, judging=True), solution.model)
    return tuple(judge(task, best, i, []).surprise for i in tones)
