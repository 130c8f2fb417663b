"""Moves that change the trend."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._choose.knots import spans_of
from sinetrend._choose.moves import UNPRICED, Proposal
from sinetrend._choose.noise import best_noise
from sinetrend._choose.task import LOCAL, LONG, Task
from sinetrend._model.model import Model
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import UNKNOWN, apart, level
from sinetrend._model.spline import LooseSpline
from sinetrend._record.stream import Sketch
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution, robust_deviation
from sinetrend._spectra.jumps import jumps_in
from sinetrend._spectra.misfit import splits

_ROUNDS = 24
"""Of splitting spans."""
_MOST_KNOTS = 500
"""Misfit that needs more is not local."""


def jumps(task: Task, solution: Solution) -> Iterator[Proposal]:
    """Where the residual steps to a new level, unless it does so once a period."""
    if not task.plan.refines:
        return
    basis = solution.basis
    tones = (*task.smooth_at, *(wave.frequency for wave in solution.waves), 0.0)
    times, gains = jumps_in(solution, tones[0])
    if times.size:
        gains *= ~np.isin(times, basis.jumps)
    if gains.any():
        build = partial(_with_repeats, task, solution, times[gains > 0], basis.width)
        yield Proposal("jumps", float(gains.sum() + _gathered(solution)), build)
    if any(isinstance(part, LooseSpline) for part in task.plan.trends):
        yield from _at_given_knots(task, solution)


def _gathered(solution: Solution) -> float:
    """What misfit that gathers in a few places adds to the score. It would mislead other moves."""
    some = solution.weighted_residual[:: len(solution.samples) // LONG | 1]
    bulk = robust_deviation(some) ** 2 + solution.samples.resolution + 1e-300
    return solution.dof * math.log(max(solution.scatter / bulk / 2, 1))


def _at_given_knots(task: Task, solution: Solution) -> Iterator[Proposal]:
    """A control's move may make a kink or a jump in the trend. The data say which."""
    basis, misfit = solution.basis, solution.scatter / solution.variance
    given = np.setdiff1d(basis.breaks[1:-1][np.diff(basis.first) == 1], basis.inserted)
    if given.size and basis.size + basis.width * len(given) < len(task.samples) / 3:
        for name, repeats in (("kinks", basis.width - 1), ("steps", basis.width)):
            build = partial(_with_repeats, task, solution, given, max(repeats, 1))
            yield Proposal(f"{name} at the control's moves", solution.dof * (misfit - 1), build)


def _with_repeats(task: Task, solution: Solution, times: Floats, repeats: int) -> Model:
    basis, reach = solution.basis, 1000 * task.samples.sampling.step
    old = np.r_[basis.knots[[0, -1]], apart(basis.knots[1:-1], times, reach)]
    model = _with_knots(solution.model, np.append(old, times.repeat(repeats)))
    if task.plan.chooses_knots:  # it was made rough to follow the jumps, and would stay so
        model = model._replace(trend=level(model.trend.basis._replace(spread=UNKNOWN), task.middle))
    return model._replace(noise=task.first_noise)


def local_knots(task: Task, solution: Solution) -> Iterator[Proposal]:
    """Split the spans where the residual gathers, as the paper proposes, until it does not."""
    if not task.plan.refines or isinstance(task.samples, Sketch):
        return
    model, basis, free = solution.model, solution.basis, task.plan.chooses_knots
    if (model.noise or not free) and splits(solution, anywhere=not free).size:
        start = model._replace(noise=task.first_noise)
        if free and solution.noise.memory and basis.width <= 4:  # the noise holds the slow misfit
            most = task.most_spans(model.waves[: len(task.requests)])
            start = task.afresh(model, min(most, 16 * spans_of(basis) + 64))
        gain = max(_gathered(solution), 2 * UNPRICED * (len(task.samples) < LONG or not free))
        yield Proposal("local knots", gain, partial(_split, task, start, not free))


def _split(task: Task, model: Model, anywhere: bool) -> Model:
    """The tones are held meanwhile, since each round is a solve."""
    first = solve(task.samples, model, rough=True)
    rest = task.samples.with_values(task.samples.y - first.periodic(task.samples.t))
    trial, held = first, any(w.bends or w.kind == "smooth" or w.sharp for w in first.waves)
    for _ in range(_ROUNDS):
        new, basis = splits(trial, anywhere), trial.basis
        if (
            not new.size
            or len(basis.inserted) >= _MOST_KNOTS
            or basis.size + len(new) > len(rest) / 3
        ):
            break
        model = _with_knots(trial.model, np.append(basis.knots, new))
        trial = solve(
            *((rest, model._replace(waves=())) if held else (task.samples, model)), rough=True
        )
    return trial.model._replace(waves=trial.waves or first.waves)


def _with_knots(model: Model, knots: Floats) -> Model:
    old = model.trend.basis
    inserted = np.setdiff1d(knots, np.setdiff1d(old.knots, old.inserted))
    spread = (old.spread or (math.inf,))[0], math.nan
    basis = bsplines(np.sort(knots), old.width - 1)._replace(
        inserted=tuple(inserted), spread=spread
    )
    return model._replace(trend=model.trend.on(basis))


def simpler(task: Task, solution: Solution) -> Iterator[Proposal]:
    """A single span; or far fewer even knots, whose work the noise or local knots take over."""
    if not task.plan.chooses_knots or solution.smoothing is None or len(task.samples) >= LONG:
        return
    spans = spans_of(solution.basis)
    if spans > 1 and solution.smoothing.determined[0, 0] < task.samples.parts:
        yield Proposal("a single span", UNPRICED, partial(_stiffer, task, solution, 1))
    elif spans > LOCAL < solution.trend_rank - 2 * (not solution.noise.memory):
        # Where trend and noise are both rich, one of them can do the work of the other.
        rank = int(solution.trend_rank)
        is_doubled = solution.noise.memory and rank > LOCAL**2
        build = partial(_stiffer, task, solution, LOCAL if is_doubled else rank // 4)
        yield Proposal("a stiffer trend", rank if is_doubled else UNPRICED, build)


def _stiffer(task: Task, solution: Solution, spans: int) -> Model:
    model = solution.model._replace(
        trend=solution.model.trend.on(task.trend_basis(spans, solution.basis))
    )
    if spans == 1:
        return model
    trial = solve(task.samples, model, rough=True)
    return trial.model._replace(noise=best_noise(task, trial)[0])
