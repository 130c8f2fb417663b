"""From a proposal to a scored model: solve it, and let its noise and its knots follow."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from sinetrend._base.errors import FitError
from sinetrend._choose import family
from sinetrend._choose.knots import reknotted
from sinetrend._choose.noise import best_noise
from sinetrend._choose.principles import is_allowed
from sinetrend._choose.score import CLOSE, noise_price, score
from sinetrend._choose.task import LONG, Task
from sinetrend._model.model import Model
from sinetrend._model.wave import SHARP, Wave
from sinetrend._record.stream import Sketch
from sinetrend._solve import solve
from sinetrend._solve.moving import BREAKDOWN
from sinetrend._solve.solution import Solution

_ROUNDS = 5
_WORTHWHILE = 1.0
"""In the score."""
_AT_NYQUIST = 0.35
"""In bins."""


class Scored(NamedTuple):
    """A solution and its score."""

    score: float
    solution: Solution


def settle(task: Task, model: Model, bar: float = math.inf) -> Scored:
    """The best state that a model reaches. One that is not allowed has an infinite score.

    The work stops early once the score is out of reach of the `bar` that it has to pass.
    """
    best, shape = None, None
    with suppress(FitError):  # a filter can be so sharp that the normal matrix breaks down
        for state in _states(task, model, bar):
            same_knots, shape = state.solution.band.shape == shape, state.solution.band.shape
            if best and state.score > best.score + (-_WORTHWHILE if same_knots else CLOSE):
                best = min(best, state, key=by_score)
                break
            best = state if best is None or state.score < best.score + _WORTHWHILE else best
    if best is None:
        raise FitError(BREAKDOWN)
    return best if is_allowed(task, best.solution) else best._replace(score=math.inf)


def settle_some(task: Task, models: Iterable[Model], bar: float = math.inf) -> list[Scored]:
    """Those of several models that can be solved, best first."""
    found: list[Scored] = []
    for model in models:
        with suppress(FitError):
            found.append(settle(task, model, bar))
            bar = min(bar, found[-1].score + CLOSE)
    return sorted(found, key=by_score)


def settle_all(task: Task, models: Iterable[Model]) -> list[Scored]:
    """As `settle_some`, where at least one must be solved."""
    if not (found := settle_some(task, models)):
        raise FitError(BREAKDOWN)
    return found


def by_score(scored: Scored) -> float:
    """The key to sort by."""
    return scored.score


def _states(task: Task, model: Model, bar: float) -> Iterator[Scored]:
    """Alternate between the model and its noise, until neither noise nor knots would change."""
    size = task.samples.observations
    for count in range(_ROUNDS + 1):
        solution = _solve(task, model)
        state = Scored(score(solution), solution)
        other, (noise, length) = _next_knots(task, solution), best_noise(task, solution)
        gain = size * math.log(solution.rss / size + 1e-300) + noise_price(solution) - length
        same_noise = gain < 2 * _WORTHWHILE or noise is solution.model.noise
        is_final = other is None and same_noise and (solution.converged or count > 0)
        cramped = _is_cramped(solution, other)
        # Fewer knots or a new noise could gain about so much, and no more.
        hopeless = math.inf > state.score - solution.rank / 2 - CLOSE > bar + 2 * max(gain, 0.0)
        if is_final or (hopeless and not cramped):
            yield state
            return
        # A curve that is still on its way leaves a misfit, which the noise would take for good.
        early = count < 2 and solution.model.noise is None and len(solution.model.splines) > 1
        wait = early and (cramped or not solution.converged)
        if state.score < math.inf and not wait:  # a first noise has no score
            yield state
        model = (other or solution.model)._replace(noise=None if wait else noise)


def _next_knots(task: Task, solution: Solution) -> Model | None:
    """A pass with many harmonics on a long record is costly, so its knots settle without them."""
    model, waves = reknotted(task, solution), solution.waves
    is_costly = len(task.samples) >= LONG and sum(wave.order for wave in waves) > SHARP
    if model is None or not is_costly or len(model.splines) > 1 or any(w.level for w in waves):
        return model
    if isinstance(task.samples, Sketch):
        return model
    rest = task.samples.with_values(solution.residual + solution.trend(task.samples.t))
    for _ in range(_ROUNDS):
        trial = solve(rest, model._replace(waves=()), rough=True)
        trial = replace(trial, model=trial.model._replace(waves=waves))
        if (model := reknotted(task, trial)) is None:
            break
    return model or trial.model


def _is_cramped(solution: Solution, reknotted: Model | None) -> bool:
    splines = zip((reknotted or solution.model).splines, solution.model.splines, strict=True)
    return any(new.basis.size > old.basis.size for new, old in splines)


def _solve(task: Task, model: Model) -> Solution:
    """Solve, with each tone at its true fundamental."""
    waves = (
        w if task.request(i).order else _as_sampled(task, w) for i, w in enumerate(model.waves)
    )
    solution = solve(task.samples, model._replace(waves=tuple(waves)), rough=True)
    raised = family.raised(task, solution) or family.strongest_first(task, solution)
    return solution if raised is None else _solve(task, raised)


def _as_sampled(task: Task, wave: Wave) -> Wave:
    """At Nyquist the samples show one column of a harmonic. The other would take any size."""
    t, sampling = task.samples.t, task.samples.sampling
    number = round(sampling.nyquist / wave.frequency)
    near = abs(number * wave.frequency - sampling.nyquist) * task.samples.span < _AT_NYQUIST
    if task.samples.parts > 1 or not (sampling.on_grid and 1 < number <= wave.order and near):
        return wave._replace(unseen=None)
    wave = wave if wave.moves or not wave.coefficients.size else wave.moved_to(task.samples.centre)
    wave = wave if wave.moves else wave._replace(origin=task.samples.centre)
    at = t[min(int(t.searchsorted(wave.origin)), len(t) - 1)][None]
    pair = wave.rotations(at)[0, number - 1]
    unseen, coefficients = 2 * number - 1 - (abs(pair.real) < abs(pair.imag)), wave.harmonics.copy()
    coefficients[unseen] = 0.0
    return wave._replace(unseen=int(unseen), coefficients=coefficients)
