"""As many unrelated tones as are significant.

Tones are added while the score improves. Noise with a long memory would hold the tones that are
still missing, so the residual's evident peaks are added together, in white noise, before a model
is scored. Then each doubtful tone must win against the best model without it.
"""

import math
from dataclasses import replace

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import FitError
from sinetrend._choose import verdict
from sinetrend._choose.choice import Choice
from sinetrend._choose.evident import CLEAR, are_apart, with_evident_peaks
from sinetrend._choose.finish import finished
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.settle import Scored, by_score, settle, settle_all, settle_some
from sinetrend._choose.several import choose_several, new_tones, without_other_tones
from sinetrend._choose.task import Request, Task
from sinetrend._model.model import Model
from sinetrend._model.tones import OneOfMany
from sinetrend._model.wave import Wave
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution, noise_spectrum
from sinetrend._spectra.peaks import summit
from sinetrend._spectra.pencil import poles
from sinetrend._spectra.spectrum import peaks, residual_spectrum
from sinetrend._spectra.surprise import SIGNIFICANT

_STIFF = 4
"""Spans of the trend beside which slow tones are sought."""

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
    owners, best = _pruned(task, found, log)
    choice = finished(_for(task, owners), best, log)
    order = _order(choice.solution, owners, task.plan.t0)
    if order == sorted(order):
        return choice
    model = best.solution.model._replace(waves=tuple(best.solution.waves[i] for i in order))
    best = Scored(best.score, solve(task.samples, model, rough=True))
    return finished(_for(task, tuple(sorted(owners))), best, log)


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
            if more is None or not (wanted or _is_promising(found[1], more[1])):
                break
            found = more
    return found


def _is_promising(old: Scored, new: Scored) -> bool:
    """Whether the score is better; or else the new tones are clear, and more may be missing."""
    solution, added = new.solution, range(len(old.solution.waves), len(new.solution.waves))
    clear = max(solution.gains(tone).sum() for tone in added) > CLEAR * solution.variance
    return new.score < old.score or (clear and solution.variance > solution.samples.resolution)


def _room(task: Task, found: _Found, owner: int) -> int:
    """How many more tones a part may take. Most samples are left to the noise."""
    owners, best = found
    if (wanted := _count(task, owner)) is not None:
        return wanted - owners.count(owner)
    return max(min(limits.TONES - len(owners), (best.solution.dof - 2 * len(owners) - 6) // 6), 0)


def _with_more(task: Task, found: _Found, owner: int, room: int) -> _Found | None:
    """The best model with one more tone, or with all that are evident then."""
    known, request = found[1].solution.waves, task.requests[owner]
    larger = _for(task, (*found[0], owner))
    rest = replace(larger, samples=without_other_tones(larger, found[1].solution, len(known)))
    waves = new_tones(rest, request) + _highest_peaks(found[1].solution, request)
    tried = settle_all(larger, (larger.start((*known, wave)) for wave in waves))
    options = [(len(known) + 1, scored) for scored in tried if are_apart(scored.solution)][:1]
    models = [larger.start(scored.solution.waves) for _, scored in options]
    if task.plan.chooses_knots:  # a trend that the data choose takes slow tones for its own
        models.append(Model(rest.beside(_STIFF).model.trend, known))
    for model in models:
        first = solve(task.clipped, model, rough=True)
        more = with_evident_peaks(first, request, len(known) + room - len(model.waves)).waves
        if len(more) > len(model.waves):
            largest = _for(task, found[0] + (owner,) * (len(more) - len(known)))
            options.append((len(more), settle(largest, largest.start(more))))
    if not known and 1 < len(modes := _modes(task, request)) <= room:
        largest = _for(task, (owner,) * len(modes))
        options += [(len(modes), x) for x in settle_some(largest, [largest.start(modes)])]
    allowed = [x for x in options if x[1].score < math.inf and are_apart(x[1].solution)]
    if not allowed:
        return None
    count, best = min(allowed, key=lambda pair: by_score(pair[1]))
    return found[0] + (owner,) * (count - len(known)), best


def _highest_peaks(solution: Solution, request: Request) -> list[Wave]:
    """A tone between two close ones hides in them, and leaves too little to stand out."""
    waves = []
    for sign, band in request.sides if request.steady and solution.waves else ():
        spectrum = residual_spectrum(solution, sign)
        start, power = spectrum.within(*band)
        tops = (start + peaks(power, limits.TONES * 8)) * spectrum.step
        top = summit(
            spectrum, tops[np.argmax(spectrum.at(tops) / noise_spectrum(solution, tops))], band
        )
        waves.append(Wave(float(top), 1, *band, solution.samples.centre, sign=sign))
    return waves


def _modes(task: Task, request: Request) -> tuple[Wave, ...]:
    """Those of a ring-down on even times."""
    samples, bands = task.clipped, dict(request.sides)
    if request.steady or request.breaks or not samples.sampling.even:
        return ()
    found = []
    for pole in (poles(samples.y) / samples.sampling.step).tolist():
        frequency, sign = abs(pole.imag) / math.tau, 1 if pole.imag > 0 else -1
        if sign in bands and bands[sign].low < frequency < bands[sign].high:
            found.append(
                Wave(frequency, 1, *bands[sign], samples.t[0], decay=-pole.real, sign=sign)
            )
    return tuple(found)


def _pruned(task: Task, found: _Found, log: Log) -> _Found:
    """Without the tones that the data chose, but that noise or the trend would explain."""
    owners, best = found
    gains = [best.solution.gains(tone).sum() for tone in range(len(owners))]
    for tone in np.argsort(gains).tolist():
        own = _for(task, owners)
        if (
            not _count(task, owners[tone])
            and verdict.judge(own, best, tone, log).surprise <= SIGNIFICANT
        ):
            owners, fewer = (
                owners[:tone] + owners[tone + 1 :],
                best.solution.model.with_wave(tone, None),
            )
            return _pruned(task, (owners, settle(_for(task, owners), fewer)), log)
    return found


def _order(solution: Solution, owners: tuple[int, ...], t0: float) -> list[int]:
    """The caller's order; and within each part, by the amplitudes that will be reported."""
    sizes = [np.abs(wave.phasors(np.array([t0]))).max() for wave in solution.waves]
    return sorted(range(len(owners)), key=lambda i: (owners[i], -sizes[i]))
