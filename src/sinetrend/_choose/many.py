"""As many unrelated tones as are significant.

Tones are added while the score improves. Noise with a long memory would hold the tones that are
still missing, so the residual's evident peaks are added together, in white noise, before a model
is scored. Then each doubtful tone must win against the best model without it.
"""

import math
from dataclasses import replace

import numpy as np

from sinetrend import _limits
from sinetrend._choose import starts, verdict
from sinetrend._choose.choice import Choice
from sinetrend._choose.finish import finished
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.settle import Scored, by_score, settle, settle_all
from sinetrend._choose.several import choose_several, without_other_tones
from sinetrend._choose.task import Request, Task
from sinetrend._errors import FitError
from sinetrend._model.tones import OneOfMany
from sinetrend._model.wave import Wave
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import peaks
from sinetrend._spectra.spectrum import residual_spectrum

_APART = 0.25
"""Bins below which two tones are one tone that is not steady."""

_Found = tuple[tuple[int, ...], Scored]
"""Which of the caller's parts each tone belongs to, and the model."""


def choose_many(task: Task) -> Choice:
    """The choice for a plan with `Tones` in it. Its plan lists each tone that was found."""
    log: Log = []
    listed = tuple(i for i, tone in enumerate(task.plan.tones) if not isinstance(tone, OneOfMany))
    first = _for(task, listed)
    best = choose_several(first, log) if listed else settle(first, first.start(()))
    found = _grown(task, (listed, best))
    climbed = climb(_for(task, found[0]), found[1], log)
    if climbed.score < found[1].score - 1:  # a jump or a disturbance may have hidden a tone
        found = _grown(task, (found[0], climbed))
    owners, best = _in_order(task, _pruned(task, found, log))
    counted = all(_count(task, owner) is None for owner in owners)
    return finished(_for(task, owners), best, log, (True,) * len(owners) if counted else None)


def _for(task: Task, owners: tuple[int, ...]) -> Task:
    plan = task.plan._replace(tones=tuple(task.plan.tones[i] for i in owners))
    return replace(task, plan=plan, requests=tuple(task.requests[i] for i in owners), judging=True)


def _count(task: Task, owner: int) -> int | None:
    """How many tones one of the caller's parts is to have."""
    tone = task.plan.tones[owner]
    return tone.many if isinstance(tone, OneOfMany) else 1


def _grown(task: Task, found: _Found) -> _Found:
    """Add tones until each count is reached, and as long as that improves the score."""
    for owner in range(len(task.requests)):
        wanted = _count(task, owner)
        while room := _room(task, found, owner):
            more = _with_more(task, found, owner, room)
            if more is None and wanted:
                raise FitError(
                    f"Only {found[0].count(owner)} of {wanted} tones can be told apart. "
                    "Ask for fewer, or leave their number to the data."
                )
            if more is None or not (wanted or more[1].score < found[1].score):
                break
            found = more
    return found


def _room(task: Task, found: _Found, owner: int) -> int:
    """How many more tones a part may take. Most samples are left to the noise."""
    owners, best = found
    if (wanted := _count(task, owner)) is not None:
        return wanted - owners.count(owner)
    return max(min(_limits.TONES - len(owners), (best.solution.dof - 2 * len(owners) - 6) // 6), 0)


def _with_more(task: Task, found: _Found, owner: int, room: int) -> _Found | None:
    owners, known, request = (*found[0], owner), found[1].solution, task.requests[owner]
    larger = _for(task, owners)
    rest = replace(larger, samples=without_other_tones(larger, known, len(known.waves)))
    waves = starts.new_tones(rest, request, alone=False)
    tried = settle_all(larger, (larger.start((*known.waves, wave)) for wave in waves))
    options = [(owners, scored) for scored in tried if _are_apart(scored.solution)][:1]
    if options and request.steady:
        start = larger.start(options[0][1].solution.waves)
        waves = list(_with_evident_peaks(solve(task.samples, start, rough=True), request, room - 1))
        if extra := len(waves) - len(owners):
            largest = _for(task, owners := owners + (owner,) * extra)
            options.append((owners, settle(largest, largest.start(tuple(waves)))))
    allowed = [pair for pair in options if pair[1].score < math.inf]
    allowed = [pair for pair in allowed if _are_apart(pair[1].solution)]
    return min(allowed, key=lambda pair: by_score(pair[1]), default=None)


def _with_evident_peaks(solution: Solution, request: Request, room: int) -> tuple[Wave, ...]:
    """The tones, and then the highest significant peak of each residual in turn."""
    for _ in range(room):
        found = []
        for sign, band in request.sides:
            spectrum = residual_spectrum(solution, sign)
            if peak := peaks.significant_peak(spectrum, band, solution.samples.resolution):
                found.append((peak[1], Wave(peak[0], 1, *band, solution.samples.centre, sign=sign)))
        if not found:
            break
        model = solution.model.with_wave(len(solution.waves), max(found, key=lambda x: x[0])[1])
        if not _are_apart(trial := solve(solution.samples, model, rough=True)):
            break
        solution = trial
    return solution.waves


def _are_apart(solution: Solution) -> bool:
    steady = [wave.signed for wave in solution.waves if not wave.moves]
    return bool((np.diff(np.sort(steady)) * solution.samples.span > _APART).all())


def _pruned(task: Task, found: _Found, log: Log) -> _Found:
    """Without the tones that the data chose, but that noise or the trend would explain."""
    owners, best = found
    gains = [best.solution.gains(tone).sum() for tone in range(len(owners))]
    for tone in np.argsort(gains).tolist():
        own = _for(task, owners)
        if _count(task, owners[tone]) or verdict.needs_no_contest(own, best.solution, tone):
            continue
        if not verdict.wins(best, fewer := verdict.without(own, best.solution, tone, log)):
            owners = owners[:tone] + owners[tone + 1 :]
            return _pruned(task, (owners, settle(_for(task, owners), fewer.solution.model)), log)
    return found


def _in_order(task: Task, found: _Found) -> _Found:
    """In the caller's order, and strongest first within each part."""
    owners, (score, solution) = found
    order = sorted(range(len(owners)), key=lambda i: (owners[i], -solution.powers(i).sum()))
    model = solution.model._replace(waves=tuple(solution.waves[i] for i in order))
    return tuple(sorted(owners)), Scored(score, solve(task.samples, model, rough=True))
