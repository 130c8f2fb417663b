"""From the caller's tones to a finished choice, beside a banded trend."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sinetrend._choose import evidence, family, verdict
from sinetrend._choose.choice import Choice
from sinetrend._choose.finish import finished, toneless
from sinetrend._choose.loop import Log, climb, priced
from sinetrend._choose.many import choose_many
from sinetrend._choose.moves import harmonics
from sinetrend._choose.openings import opened
from sinetrend._choose.principles import cycles_seen
from sinetrend._choose.score import CLOSE
from sinetrend._choose.search import Start, search
from sinetrend._choose.second_looks import last_resorts, or_steady, or_stronger
from sinetrend._choose.settle import Scored, settle, settle_some
from sinetrend._choose.several import choose_several
from sinetrend._choose.task import FEWEST_TO_MOVE, Task
from sinetrend._choose.verdict import Verdict
from sinetrend._record.parts import dot
from sinetrend._record.stream import Sketch
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra.surprise import SIGNIFICANT


def choose_tones(task: Task) -> Choice:
    """Make every choice that the task leaves open."""
    log: Log = []
    if task.plan.counts_tones:
        return choose_many(task)
    if len(task.requests) > 1:
        return finished(task, choose_several(task, log), log)
    is_held = not isinstance(task.samples, Sketch)
    if not task.requests and (task.plan.refines or not is_held):
        return finished(task, trend_alone(task, log), log, ())
    if not task.requests:
        plain = banded.solve(task.samples, task.plan.basis)
        return Choice(plain, plain, task.plan, ())
    starts = search(task, task.requests[0], alone=True)
    is_plain = task.specified and is_held and len(starts) == 1
    if is_plain and (solution := _as_it_stands(task, starts[0])):
        return Choice(solution, solution, task.plan)
    return from_starts(task, starts, log)


def trend_alone(task: Task, log: Log) -> Scored:
    """The best model with no tone."""
    task = replace(task, requests=())
    return climb(task, settle(task, task.start(())), log)


def from_starts(task: Task, starts: list[Start], log: Log) -> Choice:
    """The choice that the best start leads to. A specified fit's verdict waits until asked for."""
    if task.specified:
        return finished(task, climb(task, opened(task, starts, log)[0], log), log)
    return reported(task, best_tone(task, starts, log), log)


def best_tone(task: Task, starts: list[Start], log: Log) -> Verdict:
    """The model that the best start climbs to, with its verdict."""
    judged = []
    for first in _firsts(task, starts, log):
        best = or_steady(task, starts, climb(task, first, log), log)
        judged.append(verdict.judge(task, best, 0, log))
        if judged[-1].surprise > SIGNIFICANT or not task.plan.refines:
            break
    else:
        judged += last_resorts(task, starts, log)
    return or_stronger(task, max(judged, key=lambda each: each.surprise), log)


def _firsts(task: Task, starts: list[Start], log: Log) -> Iterator[Scored]:
    """The first models in turn; then the search's best line, if no steady tone has shown it."""
    yield from (tried := _in_turn(task, opened(task, starts, log)))
    cycles = starts[0].wave.frequency * task.samples.span
    known = np.array([each.solution.waves[0].frequency for each in tried]) * task.samples.span
    is_line = starts[0].surprise > SIGNIFICANT and cycles > evidence.FEW_CYCLES
    if is_line and np.abs(known - cycles).min() > 1:
        yield from settle_some(task, [task.start((starts[0].wave,))])


def _in_turn(task: Task, settled: list[Scored]) -> list[Scored]:
    """The best score, unless another tone is far stronger; then the others that look real.

    The score favours the tone that stands highest above the noise, but the caller means the one
    that is largest in a plot.
    """
    if len(settled) == 1:
        return settled
    toneless = settled[0].score + evidence.explained(settled[0].solution, 0) + CLOSE
    allowed = [x for x in settled if x.score < toneless or verdict.is_plain(task, x.solution, 0)]
    allowed = [each for each in allowed if each.score < math.inf] or settled[:1]
    glances = [verdict.at_a_glance(task, each.solution, 0) for each in allowed]
    powers = [_power(task, each.solution) for each in allowed]
    real = [i for i, glance in enumerate(glances) if glance > SIGNIFICANT]
    if not task.plan.refines:  # on given knots all were solved on equal terms
        real = sorted({0, *real})
    first = real[0] if real else int(np.argmax(glances))
    strong = [
        i
        for i in real
        if powers[i] > family.STRONGER * max(powers[first], 0)
        and _apart(task, allowed[i].solution, allowed[first].solution)
        and _repeats(task, allowed[i], allowed[first])
    ]
    found: list[Scored] = []
    for each in (allowed[i] for i in (*strong[:1], first, *real)):
        found += [each] * all(_apart(task, each.solution, other.solution) for other in found)
    return found


def _repeats(task: Task, slow: Scored, fast: Scored) -> bool:
    """Beside a faster tone, a few cycles are its trend, unless they are plain or score as well."""
    wave, is_as_good = slow.solution.waves[0], slow.score < fast.score + CLOSE
    cycles = cycles_seen(slow.solution, wave)
    if cycles >= (FEWEST_TO_MOVE if is_as_good else evidence.FEW_CYCLES):
        return True
    # Two swings can take the faster tone in as their harmonics, and so look plain.
    holds_it = cycles < FEWEST_TO_MOVE and wave.multiples[-1] > fast.solution.waves[0].frequency
    return (is_as_good or not holds_it) and verdict.is_plain(task, slow.solution, 0)


def _power(task: Task, solution: Solution) -> float:
    """What the first tone takes off a stiff trend's residual. Its own trend may cancel a part."""
    tone = solution.tone(0, task.samples.t)
    return 2 * dot(task.beside(1).residual, tone) - dot(tone, tone)


def _apart(task: Task, a: Solution, b: Solution) -> bool:
    """Whether their strongest harmonics are different lines."""
    ours, theirs = (each.waves[0].sign * each.main_frequencies(0)[-1] for each in (a, b))
    return abs(ours - theirs) * task.samples.span > 1


def reported(task: Task, found: Verdict, log: Log) -> Choice:
    """The tone; or where it is not real and nobody asked for it there, the trend alone."""
    best, surprise, rival = found
    if surprise > SIGNIFICANT or not task.may_lack_tone:
        return finished(task, best, log, (surprise,))
    alone = rival if rival and not rival.solution.waves else trend_alone(task, log)
    return toneless(task, alone.solution, best.solution.waves[0], surprise, log)


def _as_it_stands(task: Task, start: Start) -> Solution | None:
    """The plain solution, if no move applies to it. This spares a specified fit the score."""
    wave = start.wave.with_order(task.requests[0].order or 1)
    solution = banded.solve(task.samples, task.plan.basis, (wave,))
    if wave.order > 1 and (
        family.raised(task, solution) or priced(task, solution, (harmonics.lower_fundamental,))
    ):
        return None
    return solution
