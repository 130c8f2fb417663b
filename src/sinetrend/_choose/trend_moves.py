"""Moves that change the trend or the noise. Each only proposes; the score judges."""

import math
from collections.abc import Iterator

import numpy as np

from sinetrend._choose.noise import best_noise
from sinetrend._choose.settle import spans_of
from sinetrend._choose.task import LOCAL, Task
from sinetrend._model.model import Model
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import UNKNOWN, apart
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution, robust_deviation
from sinetrend._spectra.misfit import splits
from sinetrend._spectra.recurrence import are_regular, recurs
from sinetrend._types import Floats

_JUMP = 5.0
"""Deviations of the change between samples from which one is tried as a jump."""
_PLATEAU = 3
"""Samples on each side that must agree with a jump, which a spike's or a ramp's do not."""
_MOST_JUMPS = 200
_ROUNDS = 24
_MOST_KNOTS = 500
"""Misfit that needs more is not local."""
_COSTLY = 40
"""Parameters of the tones from which, on a long record, they are held while knots are inserted."""


def jumps(task: Task, solution: Solution) -> Iterator[Model]:
    """Where the residual moves to a new level at once, and not once a period."""
    if not task.plan.refines:
        return
    t, change = task.samples.t, np.diff(solution.residual)
    size, deviation = (
        np.abs(change),
        max(robust_deviation(change), math.sqrt(task.samples.resolution)),
    )
    found = np.flatnonzero(size > _JUMP * deviation)
    found = found[(found >= _PLATEAU) & (found < len(size) - _PLATEAU)]
    near = found[:, None] + np.arange(-_PLATEAU, _PLATEAU + 1)
    alone = (size[near] > size[found, None] / 2).sum(axis=1) == 1
    found = found[alone & (t[found + 1] > t[found])]
    found = found[~recurs(solution, size, found)]
    found = found[
        ~np.isin(
            (t[found] + t[found + 1]) / 2,
            solution.basis.breaks[1:-1][np.diff(solution.basis.first) > 1],
        )
    ]
    if 0 < found.size <= min(_MOST_JUMPS, len(t) / 30) and not are_regular(t, found):
        largest = found[size[found] > size[found].max() / 2]
        for rows in (found, largest)[: 1 + (len(largest) < len(found))]:
            new = (t[rows] + t[rows + 1]) / 2
            knots = np.append(
                apart(solution.basis.knots, new, task.samples.sampling.step),
                new.repeat(solution.basis.width),
            )
            yield _with_knots(solution.model, knots)._replace(noise=task.despiked[1])


def local_knots(task: Task, solution: Solution) -> Iterator[Model]:
    """Split the spans where the residual gathers, as the paper proposes, until it no longer does."""
    for start, anywhere in _with_misfit(task, solution) if task.plan.refines else ():
        trial = start
        for _ in range(_ROUNDS):
            new = splits(trial, anywhere)
            if (
                not new.size
                or len(trial.basis.inserted) >= _MOST_KNOTS
                or trial.basis.size + len(new) > len(task.samples) / 3
            ):
                break
            trial = solve(
                start.samples,
                _with_knots(trial.model, np.append(trial.basis.knots, new)),
                rough=True,
            )
        if trial is not start and len(trial.basis.inserted) < _MOST_KNOTS:
            yield trial.model._replace(waves=trial.waves or solution.waves)


def _with_misfit(task: Task, solution: Solution) -> Iterator[tuple[Solution, bool]]:
    """Fits in white noise, since noise or even knots may hide a disturbance; and whether any misfit counts."""
    model, basis, samples = (
        solution.model._replace(noise=task.despiked[1]),
        solution.basis,
        task.samples,
    )
    most = task.most_spans(model.waves[: len(task.requests)])
    if not (solution.model.noise or not task.plan.chooses_knots or solution.trend_rank > LOCAL):
        return
    if solution.rank > _COSTLY + solution.trend_rank and len(samples) * solution.rank > 1e6:
        samples, model = (
            samples.with_values(samples.y - solution.periodic(samples.t)),
            model._replace(waves=()),
        )

    def on(spans: int) -> Solution:
        trend = model.trend.on(task.trend_basis(spans, basis)._replace(spread=UNKNOWN))
        return solve(samples, model._replace(trend=trend), rough=True)

    if task.plan.chooses_knots and solution.noise.memory and basis.width <= 4:
        yield on(min(most, 16 * spans_of(basis) + 64)), False
    elif solution.model.noise or not task.plan.chooses_knots:
        yield solve(samples, model, rough=True), not task.plan.chooses_knots
    if task.plan.chooses_knots and solution.trend_rank > 2 * LOCAL and not basis.inserted:
        bends = np.sort(np.diff(solution.spline[2:-2], 3) ** 2)
        if (
            bends[-len(bends) // 5 :].sum() > 0.85 * bends.sum()
        ):  # most of its bending is in a few places
            yield on(LOCAL), False
    # Beside few cycles every even knot takes something from the tone, so they are spent with care.
    slow = any(wave.frequency * task.samples.span < solution.trend_rank for wave in solution.waves)
    if (
        task.plan.chooses_knots
        and slow
        and LOCAL < solution.trend_rank < 4 * LOCAL
        and not basis.inserted
    ):
        yield on(1), True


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
    """A single span; or far fewer even knots, whose work the noise or the inserted knots take over."""
    if (
        task.plan.chooses_knots
        and spans_of(solution.basis) > 1
        and solution.smoothing
        and solution.smoothing.determined[0, 0] < 2
    ):
        yield solution.model._replace(
            trend=solution.model.trend.on(task.trend_basis(1, solution.basis))
        )
    if task.plan.chooses_knots and (solution.noise.memory or solution.basis.inserted):
        if (spans := spans_of(solution.basis)) >= 8 and solution.trend_rank > 8:
            trend = solution.model.trend.on(
                task.trend_basis(max(int(solution.trend_rank) // 4, 1), solution.basis)
            )
            model = solution.model._replace(trend=trend)
            trial = solve(task.samples, model, rough=True)
            yield trial.model._replace(noise=best_noise(trial, task.memory)[0])
