"""From the caller's tones to a finished choice, beside a banded trend."""

import math
from dataclasses import replace

import numpy as np

from sinetrend._choose import family, starts, tone_moves, verdict
from sinetrend._choose.choice import Candidate, Choice, Rival
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.noise import calm, persistence
from sinetrend._choose.score import CLOSE
from sinetrend._choose.settle import Scored, by_score, settle, settle_all
from sinetrend._choose.task import MOVES, Request, Task, require_cycles
from sinetrend._errors import FitError
from sinetrend._model.smooth import UNKNOWN
from sinetrend._model.wave import Wave
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import peaks
from sinetrend._spectra.spectrum import nyquist_band, spectrum_of

_LASTING = 16
"""Samples for which noise may stay correlated, however fast the tone."""


def choose_tones(task: Task) -> Choice:
    """Make every choice that the task leaves open."""
    log: Log = []
    if not task.requests:
        if not task.plan.refines:
            return Choice(
                solution := banded.solve(task.samples, task.plan.basis), solution, task.plan, ()
            )
        return _finished(task, climb(task, settle(task, task.start(())), log), log, ())
    if len(task.requests) > 1:
        return _finished(task, _several(task, log), log)
    waves = starts.new_tones(task, task.requests[0], alone=True)
    if task.specified and len(waves) == 1 and (solution := _as_it_stands(task, waves[0])):
        return Choice(solution, solution, task.plan)
    first = settle_all(task, (task.start((w,)) for w in waves))
    log += [Candidate.of(*scored) for scored in first]
    best = climb(task, first[0], log)
    for other in first[1:]:
        best = _challenged(task, best, other, first[0], log)
    best = _strongest_first(task, best)
    if not task.plan.refines:
        return _finished(task, best, log)
    return _judged(task, best, log)


def _challenged(task: Task, best: Scored, other: Scored, first: Scored, log: Log) -> Scored:
    """Climb from another start too, if it was not far behind the `first`, or holds a far stronger tone."""
    held, new = best.solution, other.solution
    apart = abs(new.waves[0].frequency - held.waves[0].frequency) * task.samples.span > 0.5
    apart |= new.waves[0].order > 2 * held.waves[0].order
    stronger = new.powers(0).sum() > 2 * held.powers(0).sum()
    if not apart or other.score == math.inf:
        return best
    if stronger and verdict.has_edges(new, 0):
        return climb(task, other, log)
    if (
        stronger
        and not (task.specified or held.waves[0].splines)
        and held.gains(0).sum() > 10 * CLOSE * held.variance
    ):
        both = new.model.with_wave(1, held.waves[0].with_order(1))  # each had lacked the other
        other = min(
            other, settle(task, both._replace(noise=task.despiked[1]), first.score), key=by_score
        )
    clear = (
        stronger
        and not new.waves[0].splines
        and new.gains(0).sum() > 5 * CLOSE * new.variance
        and not verdict.is_beyond_doubt(held, 0)
    )
    return (
        min(best, climb(task, other, log), key=by_score)
        if clear or other.score < first.score + CLOSE
        else best
    )


def _as_it_stands(task: Task, wave: Wave) -> Solution | None:
    """The plain solution, if no move applies to it. This spares a specified fit the score."""
    solution = banded.solve(task.samples, task.plan.basis, (wave,))
    if wave.order > 1 and (
        family.raised(task, solution) or any(tone_moves.lower_fundamental(task, solution, 0))
    ):
        return None
    return solution


def _judged(task: Task, best: Scored, log: Log) -> Choice:
    """Hold the tone against the best model without it, and look once more beside that model."""
    if best.score < math.inf and (
        verdict.is_beyond_doubt(best.solution, 0) or verdict.stands_out(task, best.solution, 0)
    ):
        return _finished(task, best, log, (True,))
    bare, request = verdict.without(task, best.solution, 0, log), task.requests[0]
    misled = bare.solution.basis.inserted or bare.solution.noise.spikes.size
    if misled and best.score > bare.score - 10 * CLOSE:
        cleared = _cleared(task, bare.solution)
        model = bare.solution.model._replace(waves=())
        tried = settle_all(
            task, (model.with_wave(0, w) for w in starts.new_tones(cleared, request, alone=True))
        )
        if (again := climb(task, tried[0], log)).score < best.score:
            best, bare = (
                again,
                min(bare, verdict.without(task, again.solution, 0, log), key=by_score),
            )
    real = verdict.wins(best, bare) or (
        best.score < math.inf and verdict.is_beyond_doubt(best.solution, 0)
    )
    if real or request.aimed or not request.steady:
        return _finished(task, best, log, (real,))
    model = bare.solution.model._replace(waves=(_best_peak(bare.solution, request),))
    peak = solve(task.samples, model, tune=False)
    peak = replace(
        peak, model=peak.model.with_wave(0, peak.waves[0]._replace(low=request.band.low))
    )
    return Choice(peak, bare.solution, task.plan, (False,), (), _ranked(log))


def _cleared(task: Task, bare: Solution) -> Task:
    """The same task on what a model leaves, with its spikes taken out."""
    values = bare.residual.copy()
    values[bare.noise.spikes] = 0.0
    return replace(task, samples=task.samples.with_values(values))


def _best_peak(bare: Solution, request: Request) -> Wave:
    """For a record with no tone: the most surprising peak that its trend leaves."""
    high = min(request.band.high, max(nyquist_band(bare.samples), 2 * request.band.low))
    band = peaks.Band(
        max(request.band.low, min(bare.trend_rank / bare.samples.span, high / 2)), high
    )
    spectrum = spectrum_of(bare, *band)
    frequency = peaks.summit(spectrum, float(peaks.standing_peaks(spectrum, band)[0][0]), band)
    return Wave(frequency, request.count or 1, band.low, request.band.high, bare.samples.centre)


def _strongest_first(task: Task, best: Scored) -> Scored:
    """Where the caller left it open, the tone to report is the one that explains most."""
    solution, request = best.solution, task.requests[0]
    if (
        len(solution.waves) < 2
        or request.count
        or request.aimed
        or not request.steady
        or solution.waves[0].drifts
    ):
        return best
    # A slow wave may be the larger, yet no clearer than the trend's own wander.
    slow = solution.waves[0].frequency * task.samples.span < 4 * MOVES
    sizes = [
        (solution.gains if slow else solution.powers)(i).max() for i in range(len(solution.waves))
    ]
    if (top := int(np.argmax(sizes))) == 0 or solution.gains(top).sum() < solution.gains(0).sum():
        return best
    waves = list(solution.waves)
    waves[0], waves[top] = (
        waves[top]._replace(low=request.band.low, high=request.band.high),
        waves[0],
    )
    swapped = tone_moves.restarted(task, solution, 0, waves[0])._replace(waves=tuple(waves))
    return climb(task, settle(task, swapped), [])


def _several(task: Task, log: Log) -> Scored:
    """Add the tones one by one, seek each again beside the others, and then climb."""
    turns = sorted(range(len(task.requests)), key=lambda i: _turn(task, task.requests[i]))
    ordered, best = tuple(task.requests[i] for i in turns), None
    for count in range(1, len(ordered) + 1):
        best = _sought(replace(task, requests=ordered[:count]), best and best.solution, count - 1)
    assert best is not None
    task = replace(task, requests=ordered)
    for tone in range(len(ordered) - 1) if len(ordered) < 8 else ():
        again = _sought(task, best.solution, tone)
        best = again if again.score < best.score - 1 else best
    best = climb(task, best, log)
    _check_apart(best.solution)
    waves = tuple(best.solution.waves[i] for i in np.argsort(turns))
    return Scored(
        best.score, solve(task.samples, best.solution.model._replace(waves=waves), rough=True)
    )


def _turn(task: Task, request: Request) -> tuple[int, float]:
    """Fixed tones go first, then guesses by their strength, then bands; and moving ones last."""
    if request.band.low == request.band.high or request.speed is not None:
        return 0, -request.band.low
    if request.guess is None or request.drifts[0]:
        return 3 - request.aimed + 2 * request.drifts[0], 0.0
    near = np.abs(request.guess + np.linspace(-0.5, 0.5, 5) / task.samples.span)
    return 1, -float(banded.scan(task.beside(1)[0], near, 1).max())


def _sought(task: Task, solution: Solution | None, tone: int) -> Scored:
    """The best of the waves that the values hold for one tone, once the others are taken out."""
    rest = (
        task if solution is None else replace(task, samples=tone_moves.rest(task, solution, tone))
    )
    others = solution.waves if solution else ()
    found = starts.new_tones(rest, task.requests[tone], alone=False)
    tried = ((*others[:tone], wave, *others[tone + 1 :]) for wave in found)
    return settle_all(task, (task.start(waves) for waves in tried))[0]


def _check_apart(solution: Solution) -> None:
    span = solution.samples.span
    cycles = np.sort([wave.frequency for wave in solution.waves if not wave.moves]) * span
    if (np.diff(cycles) < 1e-3).any():
        raise FitError(
            f"Two tones coincide at {cycles[np.diff(cycles).argmin()] / span:g}, and cannot be told "
            "apart. Fit one tone there, or give each a band of its own."
        )


def _finished(
    task: Task, best: Scored, log: Log, significant: tuple[bool, ...] | None = None
) -> Choice:
    """Solve the caller's tones alone. Steady ones on given knots get ordinary least squares."""
    samples, whole, count = task.samples, best.solution, len(task.requests)
    if (
        task.plan.chooses_knots
        and count
        and persistence(whole) > max(1 / whole.waves[0].frequency / samples.sampling.step, _LASTING)
    ):
        # Noise that stays correlated for over a period is what the caller calls trend.
        whole = settle(
            task,
            whole.model._replace(
                trend=whole.model.trend.on(
                    task.trend_basis(task.most_spans(whole.waves[:count]), whole.basis)._replace(
                        spread=UNKNOWN
                    )
                ),
                noise=task.despiked[1],
            ),
        ).solution
    model = whole.model._replace(waves=whole.waves[:count])
    if whole.noise.edges:  # they must not pass for motion, but they are what times the waveform
        model = model._replace(noise=calm(model.noise, samples))
    for wave, request in zip(model.waves, task.requests, strict=True):
        if request.drifts[0] and (significant is None or any(significant)):
            require_cycles(wave.frequency * samples.span, len(samples))
    smoothed = whole.smoothing is not None and whole.smoothing.penalised.any()
    if smoothed or any(wave.moves for wave in model.waves):
        further = sum(whole.tone(i, samples.t) for i in range(count, len(whole.waves)))
        solution = solve(
            samples.with_values(samples.y - further) if len(whole.waves) > count else samples, model
        )
        solution = replace(solution, samples=samples)
    else:
        solution = banded.solve(samples, whole.basis._replace(spread=None), model.waves)
    log.append(Candidate.of(*best))
    return Choice(
        solution,
        whole,
        task.plan,
        significant,
        _rivals(best, log) if count == 1 else (),
        _ranked(log),
    )


def _ranked(log: Log) -> tuple[Candidate, ...]:
    return tuple(sorted({c for c in log if c.score < math.inf}))


def _rivals(best: Scored, log: Log) -> tuple[Rival, ...]:
    """The other frequencies that were tried, each at its best score."""
    wave, span, found = best.solution.waves[0], best.solution.samples.span, []
    width = 0.5 / span + abs(wave.decay or 0.0) / 2 + 0.3 * wave.frequency * wave.drifts
    seen = [w.frequency for w in best.solution.waves]
    for candidate in _ranked(log):
        if candidate.tones and all(abs(candidate.tones[0][0] - f) > width for f in seen):
            seen.append(candidate.tones[0][0])
            found.append(Rival(seen[-1], candidate.score - best.score))
    return tuple(found)
