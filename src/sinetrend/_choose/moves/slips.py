"""The move that takes slipped cycles out of a drift."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._choose.knots import spans_of
from sinetrend._choose.moves import UNPRICED, Proposal
from sinetrend._choose.moving_starts import dressed, with_turns
from sinetrend._choose.task import Task
from sinetrend._model import smooth
from sinetrend._model.model import Model
from sinetrend._model.piecewise import bsplines
from sinetrend._record.samples import plain_samples
from sinetrend._record.stream import Sketch
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution, robust_deviation
from sinetrend._spectra.ridges import Ridge, locked

_FEWEST_SPANS = 32
_SPANS, _ROUNDS = 6, 16
"""Of the frequency's course; and of Huber's iteration, which finds it."""
_FAR = 4.0
"""Deviations from that course at which the frequency has left the tone."""


def slips(task: Task, solution: Solution) -> Iterator[Proposal]:
    """Where a tone fades, its phase may follow the noise for a while, and gain whole cycles."""
    for tone, wave in enumerate(solution.waves[: len(task.requests)]):
        if not wave.phase or wave.breaks or wave.speed or wave.phase.basis.size < _FEWEST_SPANS:
            continue
        if isinstance(task.samples, Sketch) or task.samples.parts > 1:
            continue
        t = smooth.probe_times(wave.phase.basis)
        rate, course = wave.rate(t), _course(task, t, wave.rate(t))
        far = np.abs(rate - course) > _FAR * robust_deviation(rate - course)
        if np.abs(rate - course) @ (far * np.gradient(t)) > 1:
            build = partial(_locked, task, solution, tone, t, np.where(far, course, rate))
            yield Proposal("no slipped cycles", 2 * UNPRICED, build, tone)


def _course(task: Task, t: Floats, rate: Floats) -> Floats:
    """A stiff spline through the frequency, which its excursions do not pull."""
    basis = bsplines(smooth.even_knots(t, _SPANS), 3)
    course, values = rate, rate
    for _ in range(_ROUNDS):
        course = banded.solve(plain_samples(task.samples, t, values), basis).trend(t)
        reach = robust_deviation(rate - course)
        values = course + np.clip(rate - course, -reach, reach)
    return course


def _locked(task: Task, solution: Solution, tone: int, t: Floats, rate: Floats) -> Model:
    """With the tone demodulated afresh along this frequency."""
    samples, wave = task.samples, solution.waves[tone]
    assert wave.phase is not None
    spans = spans_of(wave.phase.basis)
    values = samples.weigh(samples.weigh(solution.residual + solution.tone(tone, samples.t)))
    powers = solution.powers(tone)
    ridge = Ridge(0.0, t, rate, powers, powers, 4 * samples.span / spans, values)
    wave = wave._replace(coefficients=np.empty(0), departures=())
    wave = with_turns(task, wave, *locked(samples, ridge), spans)
    return solution.model.with_wave(tone, dressed(task, wave, task.requests[tone]))
