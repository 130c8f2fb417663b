"""From the best model to the one that is reported."""

import math
from dataclasses import replace

from sinetrend._choose.choice import Candidate, Choice, Rival
from sinetrend._choose.colour import persistence
from sinetrend._choose.loop import Log
from sinetrend._choose.noise import calm
from sinetrend._choose.settle import Scored, settle_some
from sinetrend._choose.task import Task, require_cycles
from sinetrend._model.wave import Wave
from sinetrend._record.stream import Sketch
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import peaks
from sinetrend._spectra.spectrum import nyquist_band, spectrum_of
from sinetrend._spectra.surprise import SIGNIFICANT

_LASTING = 16
"""Samples for which noise may stay correlated, however fast the tone."""


def finished(
    task: Task, best: Scored, log: Log, surprises: tuple[float, ...] | None = None
) -> Choice:
    """The choice to report, from the best model."""
    whole = _with_lasting_noise_as_trend(task, best.solution)
    for wave, request in zip(whole.waves, task.requests, strict=False):
        if request.drifts[0] and (surprises is None or max(surprises) > SIGNIFICANT):
            require_cycles(wave.frequency * task.samples.span, len(task.samples))
    log.append(Candidate.of(*best))
    rivals = _rivals(best, log) if len(task.requests) == 1 else ()
    return Choice(_as_asked(task, whole), whole, task.plan, surprises, rivals, ranked(log))


def toneless(task: Task, trend: Solution, wave: Wave, surprise: float, log: Log) -> Choice:
    """The choice for a record with no tone: its trend, and the best candidate beside that."""
    request, trend = task.requests[0], _with_lasting_noise_as_trend(task, trend)
    sine = wave.steadied(task.samples.centre)._replace(order=request.order or 1)
    if wave.frequency < (lowest := min(trend.trend_rank / task.samples.span, wave.high / 2)):
        # It would take a part of the trend, so the highest peak beyond that is shown instead.
        band = peaks.Band(lowest, min(wave.high, max(nyquist_band(task.samples), 2 * lowest)))
        spectrum = spectrum_of(trend, *band, sign=wave.sign)
        top = peaks.summit(spectrum, float(peaks.standing_peaks(spectrum, band)[0][0]), band)
        sine = sine._replace(frequency=top)
    peak = solve(task.samples, trend.model._replace(waves=(sine,)), rough=True, tune=False)
    peak, rejected = replace(peak, converged=trend.converged), wave.signed
    is_shown = sine.frequency == wave.frequency
    return Choice(
        peak, trend, task.plan, (surprise,), (), ranked(log), None if is_shown else rejected
    )


def _with_lasting_noise_as_trend(task: Task, solution: Solution) -> Solution:
    """Noise that stays correlated for over a period is what the caller calls trend."""
    waves = solution.waves[: len(task.requests)]
    period = 1 / waves[0].frequency / task.samples.sampling.step if waves else 0.0
    if not task.plan.chooses_knots or persistence(solution) <= max(period, _LASTING):
        return solution
    again = settle_some(task, [task.afresh(solution.model, task.most_spans(waves))])
    return again[0].solution if again and again[0].score < math.inf else solution


def _as_asked(task: Task, whole: Solution) -> Solution:
    """Solve the caller's tones alone. Steady ones on given knots get ordinary least squares."""
    samples, count = task.samples, len(task.requests)
    model = whole.model._replace(waves=whole.waves[:count])
    smoothed = whole.smoothing is not None and whole.smoothing.penalised.any()
    if not (smoothed or any(wave.moves for wave in model.waves) or isinstance(samples, Sketch)):
        return banded.solve(samples, whole.basis._replace(spread=None), model.waves)
    if whole.noise.edges:  # they must not pass for motion, but they are what times the waveform
        model = model._replace(noise=calm(model.noise, samples))
    if len(whole.waves) == count:
        return solve(samples, model)
    further = sum(whole.tone(i, samples.t) for i in range(count, len(whole.waves)))
    return replace(solve(samples.with_values(samples.y - further), model), samples=samples)


def ranked(log: Log) -> tuple[Candidate, ...]:
    """The models that were compared and allowed, best first."""
    return tuple(sorted({c for c in log if c.score < math.inf}))


def _rivals(best: Scored, log: Log) -> tuple[Rival, ...]:
    """The other frequencies that were tried, each at its best score."""
    wave, span, found = best.solution.waves[0], best.solution.samples.span, []
    width = 0.5 / span + abs(wave.decay or 0.0) / 2 + 0.3 * wave.frequency * wave.drifts
    seen = [w.signed for w in best.solution.waves]
    for candidate in ranked(log):
        if candidate.tones and all(abs(candidate.tones[0][0] - f) > width for f in seen):
            seen.append(candidate.tones[0][0])
            found.append(Rival(seen[-1], candidate.score - best.score))
    return tuple(found)
