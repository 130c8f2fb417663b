"""Moves that change the trend."""

import math
from collections.abc import Iterator

import numpy as np

from sinetrend._choose.knots import spans_of
from sinetrend._choose.noise import best_noise
from sinetrend._choose.task import LOCAL, Task
from sinetrend._model.model import Model
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import apart
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra.misfit import splits, steps_in
from sinetrend._types import Floats

_MOST_JUMPS = 200
_ROUNDS = 24
_MOST_KNOTS = 500
"""Misfit that needs more is not local."""
_COSTLY = 40
"""Parameters of the tones from which, on a long record, they are held while knots are inserted."""


def jumps(task: Task, solution: Solution) -> Iterator[Model]:
    """At all of the residual's steps, or at the largest."""
    if not task.plan.refines:
        return
    times, sizes = steps_in(solution)
    if 0 < times.size <= min(_MOST_JUMPS, len(task.samples) / 30):
        largest = times[sizes > sizes.max() / 2]
        for new in (times, largest)[: 1 + (len(largest) < len(times))]:
            old = apart(solution.basis.knots, new, task.samples.sampling.step)
            knots = np.append(old, new.repeat(solution.basis.width))
            yield _with_knots(solution.model, knots)._replace(noise=task.first_noise)


def local_knots(task: Task, solution: Solution) -> Iterator[Model]:
    """Split the spans where the residual gathers, as the paper proposes, until it does not."""
    samples, most = task.samples, len(task.samples) / 3
    for model, anywhere in _showing_misfit(task, solution) if task.plan.refines else ():
        if solution.rank > _COSTLY + solution.trend_rank and len(samples) * solution.rank > 1e6:
            samples = task.samples.with_values(task.samples.y - solution.periodic(samples.t))
            model = model._replace(waves=())
        trial = start = solve(samples, model, rough=True)
        for _ in range(_ROUNDS):
            new, basis = splits(trial, anywhere), trial.basis
            if not new.size or len(basis.inserted) >= _MOST_KNOTS or basis.size + len(new) > most:
                break
            trial = solve(
                samples, _with_knots(trial.model, np.append(basis.knots, new)), rough=True
            )
        if trial is not start and len(trial.basis.inserted) < _MOST_KNOTS:
            yield trial.model._replace(waves=trial.waves or solution.waves)


def _showing_misfit(task: Task, solution: Solution) -> Iterator[tuple[Model, bool]]:
    """Models without what may hide a disturbance; each with whether any misfit at all counts."""
    model = solution.model
    basis = solution.basis
    rank = solution.trend_rank
    free = task.plan.chooses_knots
    if free and solution.noise.memory and basis.width <= 4:
        most = task.most_spans(model.waves[: len(task.requests)])
        yield task.afresh(model, min(most, 16 * spans_of(basis) + 64)), False
    elif model.noise or not free:
        yield model._replace(noise=task.first_noise), not free
    if not free or basis.inserted:
        return
    bends = np.sort(np.abs(np.diff(solution.spline[2:-2], 3)) ** 2)
    if rank > 2 * LOCAL and bends[-len(bends) // 5 :].sum() > 0.85 * bends.sum():
        yield task.afresh(model, LOCAL), False  # most of its bending is in a few places
    if LOCAL < rank < 4 * LOCAL and any(
        w.frequency * task.samples.span < rank for w in model.waves
    ):
        yield task.afresh(model, 1), True  # beside few cycles, each even knot takes from the tone


def _with_knots(model: Model, knots: Floats) -> Model:
    old = model.trend.basis
    inserted = np.setdiff1d(knots, np.setdiff1d(old.knots, old.inserted))
    spread = (old.spread or (math.inf,))[0], math.nan
    basis = bsplines(np.sort(knots), old.width - 1)._replace(
        inserted=tuple(inserted), spread=spread
    )
    return model._replace(trend=model.trend.on(basis))


def no_local_knots(task: Task, solution: Solution) -> Iterator[Model]:
    """Without the inserted knots, jumps apart."""
    basis = solution.basis
    simple = basis.breaks[1:-1][np.diff(basis.first) == 1]
    if (local := np.intersect1d(simple, basis.inserted)).size:
        yield _with_knots(solution.model, basis.knots[~np.isin(basis.knots, local)])


def stiffer(task: Task, solution: Solution) -> Iterator[Model]:
    """A single span; or far fewer even knots, whose work the noise or local knots take over."""
    if not task.plan.chooses_knots or solution.smoothing is None:
        return
    model, basis, spans = solution.model, solution.basis, spans_of(solution.basis)
    if spans > 1 and solution.smoothing.determined[0, 0] < 2 * task.samples.parts:
        yield model._replace(trend=model.trend.on(task.trend_basis(1, basis)))
    if (solution.noise.memory or basis.inserted) and spans >= 8 and solution.trend_rank > 8:
        trend = model.trend.on(task.trend_basis(int(solution.trend_rank) // 4, basis))
        trial = solve(task.samples, model._replace(trend=trend), rough=True)
        yield trial.model._replace(noise=best_noise(trial, task.memory)[0])
