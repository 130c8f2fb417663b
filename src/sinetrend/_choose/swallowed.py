"""A tone that the caller's own knots are close enough to follow.

The score is then indifferent, since the spline is free. But the caller wants to hear of the tone
and of its interaction with the trend, and not of the ripple that the spline leaves of it.
"""

import numpy as np

from sinetrend._choose.choice import Choice
from sinetrend._choose.evident import CLEAR
from sinetrend._choose.plan import with_free_spline
from sinetrend._choose.task import Task, make_task
from sinetrend._choose.tones import choose_tones
from sinetrend._model.wave import Wave
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

_ONE_PEAK = 0.6
"""Share of a spline's bending that lies within one bin, when it follows a tone."""
_MANY_KNOTS = 7
"""Knots from which a spline can hold several cycles of a tone."""


def unless_swallowed(task: Task, choice: Choice) -> Choice:
    """Look again without the caller's knots, if they may have swallowed the tone."""
    solution, samples, plan = choice.solution, task.samples, task.plan
    if (
        plan.counts_tones
        or len(plan.basis.breaks) < _MANY_KNOTS
        or len(solution.waves) != 1
        or solution.smoothing
    ):
        return choice
    if not solution.waves[0].free or samples.parts > 1 or not _is_ripple(solution):
        return choice
    free = choose_tones(make_task(samples, with_free_spline(plan, samples)))
    if free.significant != (True,) or free.solution.powers(0).sum() < 2 * solution.powers(0).sum():
        return choice
    frequency, order = free.solution.waves[0][:2]
    near = Wave(frequency, order, frequency - 0.25 / samples.span, frequency + 0.25 / samples.span)
    return Choice(solution := banded.solve(samples, plan.basis, (near,)), solution, plan)


def _is_ripple(solution: Solution) -> bool:
    """Whether the tone is faint, or is the mirror image of one that the spline follows."""
    if solution.gains(0).sum() < CLEAR * solution.variance:
        return True
    spans = len(solution.basis.breaks) - 1
    cycles = solution.waves[0].frequency * solution.samples.span
    if cycles > spans or spans < 2 * _MANY_KNOTS:
        return False
    bending = np.abs(np.fft.rfft(np.diff(solution.spline[2:-2], 2), 4 * spans)) ** 2
    is_peak = np.convolve(bending, np.ones(9), "same").max() > _ONE_PEAK * bending.sum()
    return bool(is_peak and abs(spans - bending.argmax() / 4 - cycles) < 1)
