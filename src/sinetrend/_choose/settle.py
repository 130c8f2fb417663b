"""From a proposal to a scored model: solve it, and let its noise and its knots follow."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sinetrend import _limits
from sinetrend._choose import family
from sinetrend._choose.noise import best_noise
from sinetrend._choose.score import CLOSE, noise_price, score
from sinetrend._choose.task import MOVES, REPEATS, Task
from sinetrend._errors import FitError
from sinetrend._model.model import Model
from sinetrend._model.piecewise import Piecewise
from sinetrend._model.smooth import Smooth, penalised
from sinetrend._model.wave import Wave
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution

_ROUNDS = 5
_HOPE = 10.0
_WORTHWHILE = 1.0
_CROWDED, _AMPLE = 0.55, 3.0
"""A spline needs more knots if the data determine over this share; else it gets so many each."""
_SILENT = 0.05
_AT_NYQUIST = 0.35
"""In bins."""
_DOMINANCE = 3.0
"""By how much a tone must vary more than the trend, if it has not been seen to repeat."""


class Scored(NamedTuple):
    """A solution and its score."""

    score: float
    solution: Solution


def settle(task: Task, model: Model, bar: float = math.inf) -> Scored:
    """The best state that a model reaches. One that is not allowed has an infinite score.

    The work stops early once the score is out of reach of the `bar` that it has to pass.
    """
    best, last = None, None
    with suppress(FitError):  # a filter can be so sharp that the normal matrix breaks down
        for state in _states(task, model, bar):
            if (
                best is not None
                and state.score > best.score - _WORTHWHILE
                and state.solution.band.shape == last
            ):
                best = min(best, state, key=by_score)
                break
            last = state.solution.band.shape
            best = state if best is None or state.score < best.score + _WORTHWHILE else best
    if best is None:
        return Scored(
            math.inf,
            banded.solve(task.samples, task.plan.basis, tuple(Wave(*w[:4]) for w in model.waves)),
        )
    return best if _admissible(task, best.solution) else best._replace(score=math.inf)


def settle_all(task: Task, models: Iterable[Model]) -> list[Scored]:
    """Several models, best first."""
    found: list[Scored] = []
    for model in models:
        found.append(
            settle(task, model, min((scored.score + CLOSE for scored in found), default=math.inf))
        )
    return sorted(found, key=by_score)


def by_score(scored: Scored) -> float:
    """The key to sort by."""
    return scored.score


def _states(task: Task, model: Model, bar: float) -> Iterator[Scored]:
    """Alternate between the model and its noise, until neither the noise nor the knots would change."""
    size = len(task.samples)
    for count in range(_ROUNDS + 1):
        solution = _solve(task, model)
        while (raised := family.raised(task, solution)) is not None:
            solution = _solve(task, raised)
        state = Scored(score(solution), solution)
        if state.score < math.inf:  # a noise to start from has no price
            yield state
        reknotted, (noise, length) = _reknotted(task, solution), best_noise(solution, task.memory)
        gain = size * math.log(solution.rss / size + 1e-300) + float(noise_price(solution)) - length
        if (
            reknotted is None
            and (solution.converged or count)
            and (gain < 2 * _WORTHWHILE or noise is solution.model.noise)
        ):
            return
        # New knots or a new noise could gain about so much, and no more.
        cramped = _is_cramped(solution, reknotted)
        if (
            math.inf > state.score - solution.rank - _HOPE > bar + 3 * max(gain, 0.0)
            and not cramped
        ):
            return
        # A curve that is still on its way leaves a misfit, which the noise would take for good.
        if (
            solution.model.noise is None
            and count < 2
            and solution.model.splines[1:]
            and (cramped or not solution.converged)
        ):
            noise = None
        model = (reknotted or solution.model)._replace(noise=noise)


def _is_cramped(solution: Solution, reknotted: Model | None) -> bool:
    splines = zip((reknotted or solution.model).splines, solution.model.splines, strict=True)
    return any(new.basis.size > old.basis.size for new, old in splines)


def _solve(task: Task, model: Model) -> Solution:
    waves = (
        w if task.request(i).count else _as_sampled(task, w) for i, w in enumerate(model.waves)
    )
    return solve(task.samples, model._replace(waves=tuple(map(_free_to_slip, waves))), rough=True)


def _free_to_slip(wave: Wave) -> Wave:
    """Where a tone stops and starts again, its phase has a smoothing of its own, and spoils no other."""
    if wave.phase is None or wave.envelope is None:
        return wave
    basis = wave.phase.basis
    sizes = np.abs(wave.envelope(basis.breaks))
    loud = np.flatnonzero(sizes > sizes.max() / 3)
    quiet = basis.breaks[loud[0] : loud[-1]][sizes[loud[0] : loud[-1]] < _SILENT * sizes.max()]
    if wave.departures or len(quiet) > len(sizes) / 2:
        quiet = quiet[:0]
    return wave._replace(phase=wave.phase._replace(basis=basis._replace(inserted=tuple(quiet))))


def _as_sampled(task: Task, wave: Wave) -> Wave:
    """At Nyquist the samples show one column of a harmonic. The other would take any size."""
    t, sampling = task.samples.t, task.samples.sampling
    number = round(sampling.nyquist / wave.frequency)
    near = abs(number * wave.frequency - sampling.nyquist) * task.samples.span < _AT_NYQUIST
    if not (sampling.on_grid and 1 < number <= wave.order and near):
        return wave._replace(unseen=None)
    wave = wave if wave.moves or not wave.coefficients.size else wave.moved_to(task.samples.centre)
    wave = wave if wave.moves else wave._replace(origin=task.samples.centre)
    at = t[min(int(t.searchsorted(wave.origin)), len(t) - 1)][None]
    pair = wave.rotations(at)[0, number - 1]
    unseen, coefficients = 2 * number - 1 - (abs(pair.real) < abs(pair.imag)), wave.harmonics.copy()
    coefficients[unseen] = 0.0
    return wave._replace(unseen=int(unseen), coefficients=coefficients)


def motion_spans(task: Task, wave: Wave) -> int:
    """The most spans of a phase or an envelope. With more, they would take the waveform's place."""
    cycles = wave.frequency * task.samples.span
    if task.samples.sampling.on_grid:  # near Nyquist, a tone beats with its own mirror image
        twice = 2 * task.samples.sampling.nyquist
        cycles = min(cycles, max(abs(twice - 2 * wave.frequency) * task.samples.span, cycles / 8))
    return max(int(min(cycles / 1.5, len(task.samples) / 10, _limits.MOTION_SPANS)), 1)


def spans_of(basis: Piecewise) -> int:
    """How many even spans a spline was made with."""
    even = np.setdiff1d(basis.breaks, basis.inserted) if basis.inserted else basis.breaks
    return round(float((even[-1] - even[0]) / np.diff(even).min()))


def _reknotted(task: Task, solution: Solution) -> Model | None:
    """The model with as many even knots as its smoothing needs, if it has too few or too many."""
    if solution.smoothing is None:
        return None
    model, splines = solution.model, solution.model.splines
    limits = [task.most_spans(model.waves[: len(task.requests)]) * task.plan.chooses_knots]
    limits += [motion_spans(task, wave) for wave in model.waves for _ in wave.splines]
    counts = solution.smoothing.penalised[:, 0], solution.smoothing.determined[:, 0]
    new: list[Smooth] = []
    for spline, most, rows, needed in zip(splines, limits, *counts, strict=True):
        basis = spline.basis
        spans = wanted = spans_of(basis) if most and rows else 0
        if needed > _CROWDED * rows:
            wanted *= 4 if needed > 0.85 * rows else 2
        elif 2.5 * _AMPLE * needed + 1 < rows:
            wanted = math.ceil(spans * _AMPLE * needed / rows)
        wanted = min(max(wanted, 1), most) if spans else 0
        if not 0.8 * spans <= wanted <= 1.2 * spans or wanted == 1 < spans:
            even = penalised(task.samples.t, wanted, basis.width - 1)._replace(spread=basis.spread)
            spline = spline.on(even if new else task.trend_basis(wanted, basis))
        new.append(spline)
    return (
        None if all(a is b for a, b in zip(new, splines, strict=True)) else model.with_splines(new)
    )


def cycles_seen(solution: Solution, wave: Wave) -> float:
    """The cycles in which a tone is present: under an envelope, fewer than the record's."""
    cycles = wave.frequency * solution.samples.span
    if wave.kind == "steady":
        return cycles
    size = np.abs(wave.size(np.linspace(solution.samples.t[0], solution.samples.t[-1], 2048)))
    return cycles * float(np.mean(size > size.max() / 20))


def dominates(solution: Solution, factor: float = _DOMINANCE) -> bool:
    """Whether the periodic part varies several times as much as the trend."""
    t = solution.samples.t[:: len(solution.samples) // 2048 | 1]
    return bool(solution.periodic(t).std() > factor * solution.trend(t).std())


def _within_a_sample(solution: Solution, wave: Wave) -> bool:
    """Whether a drift only follows where the edges happen to fall between samples."""
    t = np.linspace(0, 1, 64)
    turns = wave.turns(solution.samples.t[0] + t * solution.samples.span)
    ahead = turns - np.polynomial.Polynomial.fit(t, turns, 1)(t)
    return bool(np.ptp(ahead) < 1.5 * wave.frequency * solution.samples.sampling.step)


def _admissible(task: Task, solution: Solution) -> bool:
    """A waveform must repeat, or else it could be any curve. What the caller demands is allowed."""
    for tone, wave in enumerate(solution.waves):
        request, cycles = task.request(tone), cycles_seen(solution, wave)
        if request.band.low == request.band.high:
            continue
        bends = (wave.phase and not request.drifts[0]) or (
            wave.envelope and request.envelopes[0] != "smooth"
        )
        decays = wave.decay is not None and request.envelopes[0] != "decay"
        if (
            cycles < MOVES
            if bends
            else cycles < REPEATS and (decays or (wave.order > 1 and not request.count))
        ):
            return False
        if (
            wave.phase
            and not request.drifts[0]
            and solution.noise.edges
            and _within_a_sample(solution, wave)
        ):
            return False
        if (
            cycles < REPEATS
            and task.plan.refines
            and not request.aimed
            and request.steady
            and not dominates(solution)
        ):
            return False
    return True
