"""Which of a family of spectral peaks is the fundamental.

This is a definition, and no matter of evidence: with enough samples, any faint peak at a half or
a third of a tone's frequency is significant. A lower fundamental must bring in harmonics that
carry `LEAST_SHARE` of the tone's variance. If it is absent itself, the ratio must be simple, those
harmonics must keep in step, and no unrelated tone may be stronger than they are.
"""

import numpy as np

from sinetrend._base.types import Floats, Mask
from sinetrend._choose.score import CALENDAR, calendar_period
from sinetrend._choose.task import Task
from sinetrend._model.model import Model
from sinetrend._model.wave import Wave
from sinetrend._solve.solution import Solution, noise_floor
from sinetrend._spectra.recurrence import cycle_scatter
from sinetrend._spectra.surprise import SIGNIFICANT, surprise

LEAST_SHARE = 0.012
STRONGER = 2.0
"""By this factor in power, a clear tone goes before one that scores better."""
_BEND = 2.3
_SIMPLE = 3
"""The lowest harmonic that is present is at most this one."""
_PRESENT = 12.0
"""Variances that a harmonic explains, from which it is not noise."""


def times(wave: Wave, factor: float, order: int) -> Wave:
    """The same motion at another frequency, with its coefficients yet to be found."""
    phase = wave.phase
    if phase is not None:
        spread = phase.basis.spread and (phase.basis.spread[0] * factor, phase.basis.spread[1])
        phase = phase._replace(
            basis=phase.basis._replace(spread=spread), coefficients=phase.coefficients * factor
        )
    return wave._replace(
        frequency=wave.frequency * factor,
        order=order,
        phase=phase,
        coefficients=np.empty(0),
        departures=(),
        unseen=None,
    )


def raised(task: Task, solution: Solution) -> Model | None:
    """The model with a tone moved up to its true fundamental, if one of them is below it."""
    for tone, wave in enumerate(solution.waves):
        if wave.order > 1 and wave.speed is None and (step := _step(task, solution, tone)):
            new = times(wave, step, task.request(tone).order or wave.order // step)
            model = solution.model.with_wave(tone, new)
            is_first = not tone and len(task.requests) == 1 < len(solution.waves)
            return _with_stray(task, solution, model, step) if is_first else model
    return None


def _with_stray(task: Task, solution: Solution, model: Model, step: int) -> Model:
    """The strongest harmonic that was dropped becomes a further tone, and none stands twice."""
    (new, *others), wave, powers = model.waves, solution.waves[0], solution.powers(0)
    stray, kept = powers * (np.arange(1, wave.order + 1) % step != 0), [new]
    if not wave.drifts and stray.max() > LEAST_SHARE * powers.sum():
        frequency = float(wave.multiples[stray.argmax()])
        others.insert(0, Wave(frequency, 1, *task.further.band, wave.origin, sign=wave.sign))
    for other in others:
        kept += [other] * all(abs(other.signed - w.signed) * task.samples.span > 1 for w in kept)
    return model._replace(waves=tuple(kept))


def _step(task: Task, solution: Solution, tone: int) -> int:
    """Which harmonic is the true fundamental; 0 for the first."""
    wave, powers = solution.waves[tone], solution.powers(tone)
    if not (strongest := int(powers.argmax())):
        return 0
    scatter, dof = cycle_scatter(solution, wave)
    scatter *= not calendar_period(solution.samples, wave)  # a season may change with the years
    repeats = 2 * surprise(powers / (scatter + noise_floor(solution.samples)), 2, dof)
    present = _present(task, solution, tone, np.where(scatter > 0, repeats, np.inf))
    present[strongest] = True
    further = range(len(task.requests), len(solution.waves))
    other = max((solution.powers(i).max() for i in further if i != tone), default=0.0)
    is_simple = present[:_SIMPLE].any() and not (
        present.sum() == 2 and present[2 * _SIMPLE :].any()
    )
    for step in range(strongest + 1, 1, -1):
        if (strongest + 1) % step == 0 and wave.frequency * step <= wave.high:
            between = present & (np.arange(1, wave.order + 1) % step != 0)
            power, slip = powers[between].sum(), _SIMPLE * dof * scatter[between].sum()
            is_stray = not present[0] and (not is_simple or power < max(other, slip))
            if power < LEAST_SHARE * powers.sum() or is_stray:
                return step
    return 0


def _present(task: Task, solution: Solution, tone: int, most: Floats) -> Mask:
    """Which harmonics are no noise, where each explains at `most` so many variances."""
    wave, powers = solution.waves[tone], solution.powers(tone)
    # A drifting tone's own phase hides how well its harmonics are known, so its powers serve.
    gains = powers / solution.scatter if wave.phase else solution.gains(tone) / solution.variance
    gains = np.minimum(gains, most)
    present = (gains > _PRESENT) & (powers > LEAST_SHARE / 10 * powers.sum())
    if task.plan.refines:  # so few cycles may be a bend in the trend
        present &= wave.multiples * task.samples.span >= _BEND
    faint = gains[~present]
    if surprise(faint.sum(), 2 * max(len(faint), 1), solution.dof) > SIGNIFICANT / 2:
        present |= (gains > _PRESENT / 3) & (powers > LEAST_SHARE * powers.sum())  # as a pattern
    return np.asarray(present)


def completes_a_season(old: Solution, new: Solution) -> bool:
    """Whether a tone has become a calendar's pattern, whose further harmonics are significant."""
    wave, step = new.waves[0], round(old.waves[0].frequency / new.waves[0].frequency)
    period = calendar_period(new.samples, wave)
    shorter = CALENDAR[period > CALENDAR] * step
    if not period or step < 2 or not (shorter % period).all():  # a shorter season comes first
        return False
    own = new.gains(0)[np.arange(1, wave.order + 1) % step > 0]
    return bool(surprise(own.sum() / new.variance, 2 * len(own), new.dof) > SIGNIFICANT)


def strongest_first(task: Task, solution: Solution) -> Model | None:
    """The model with a further tone in the caller's place, if it is the stronger."""
    waves, request = list(solution.waves), task.request(0)
    if (
        len(task.requests) != 1
        or len(waves) < 2
        or request.aimed
        or request.order
        or waves[0].moves
    ):
        return None
    powers = [solution.powers(tone).sum() for tone in range(len(waves))]
    least = powers[0] * (STRONGER if waves[0].order > 1 else 1.1)  # it would lose its harmonics
    if powers[top := int(np.argmax(powers))] < least or waves[top].moves:
        return None
    waves[0], waves[top] = waves[top], waves[0].with_order(1)
    return solution.model._replace(waves=tuple(waves)) if top else None
