"""The verdict: the best model with a tone against the best without it."""

from dataclasses import replace

import numpy as np

from sinetrend._choose.loop import Log, climb
from sinetrend._choose.noise import best_noise
from sinetrend._choose.principles import cycles_seen, dominates
from sinetrend._choose.score import CLOSE
from sinetrend._choose.settle import Scored, settle, settle_all
from sinetrend._choose.task import FEWEST_TO_MOVE, Task
from sinetrend._model.piecewise import bsplines
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution, noise_floor
from sinetrend._spectra import background
from sinetrend._spectra.spectrum import residual_spectrum

_MARGIN = 3.0
"""By how much a tone must win. With its price, that leaves under 1 % of false alarms."""
_SMOOTHER = 6
"""The degree of a trend that follows a smooth curve with far fewer parameters than a cubic."""
_PLAINLY = 20.0
"""Times the residual's sum of squares. No random walk comes near."""
_IN_EDGES = 0.05
"""Share of a waveform's variance, beyond its fourth harmonic, that says it has edges."""


def wins(best: Scored, no_tone: Scored) -> bool:
    """Whether a model with a tone wins.

    A long filter's own errors raise the bar. So do local knots: they are only roughly placed, and
    a tone that moves can gather where they leave a misfit. And a waveform of two cycles can stand
    in for the knots of a trend that bends.
    """
    found = best.solution
    rough = len(no_tone.solution.basis.inserted) * any(wave.moves for wave in found.waves)
    margin = _MARGIN + no_tone.solution.noise.memory / 2 + min(2 * rough, 3 * CLOSE)
    slow = any(w.order > 1 and cycles_seen(found, w) < FEWEST_TO_MOVE for w in found.waves)
    return best.score + margin + CLOSE * (slow and found.trend_rank > 5) < no_tone.score


def without(task: Task, solution: Solution, tone: int, log: Log) -> Scored:
    """The best model that lacks this tone. Its place goes to the noise, or else to the trend."""
    task = replace(task, requests=task.requests[:tone] + task.requests[tone + 1 :])
    model = solution.model.with_wave(tone, None)
    left = solve(task.samples, model._replace(noise=task.first_noise), rough=True, tune=False)
    starts = [left.model._replace(noise=best_noise(left, task.memory)[0])]
    if model.noise is not None and not model.noise.edges:
        starts.append(model)
    if task.plan.chooses_knots:
        starts.append(
            model._replace(
                trend=task.trend_for(model.waves[: len(task.requests)]), noise=task.first_noise
            )
        )
    best = climb(task, settle_all(task, starts)[0], log)
    if (
        task.plan.chooses_knots
        and solution.waves[tone].frequency * task.samples.span < 4 * FEWEST_TO_MOVE
    ):
        # A slow tone can make up for a cubic's stiff pieces, so a smoother trend must lose too.
        smoother = replace(
            task, plan=task.plan._replace(basis=bsplines(task.plan.basis.knots, _SMOOTHER))
        )
        return best._replace(
            score=min(best.score, settle(smoother, smoother.start(model.waves)).score)
        )
    return best


def has_edges(solution: Solution, tone: int) -> bool:
    """Whether a sharp waveform plainly repeats.

    Jumps may describe a square wave more briefly than its harmonics do, and yet what recurs once
    a period belongs to the tone.
    """
    wave, powers = solution.waves[tone], solution.powers(tone)
    sharp = (
        powers[4:].sum() > _IN_EDGES * powers.sum()
        and np.count_nonzero(powers > 0.003 * powers.max()) > 4
    )
    plain = (
        powers.sum() > 4 * solution.scatter * solution.dof and powers[:2].max() > powers.max() / 3
    )
    sampled = len(solution.samples) * solution.samples.sampling.step > solution.samples.span / 3
    return bool(
        sharp
        and plain
        and sampled
        and (cycles_seen(solution, wave) >= FEWEST_TO_MOVE or dominates(solution))
    )


def is_beyond_doubt(solution: Solution, tone: int) -> bool:
    """Whether a tone has edges, is all but the whole record, or is very clear.

    A ring-down is also what resonant noise does after one blow, so the score cannot always part
    them. And no trend or noise holds many clear, steady cycles: that only saves time.
    """
    wave, power, samples = solution.waves[tone], solution.powers(tone).sum(), solution.samples
    cycles = cycles_seen(solution, wave)
    if wave.splines or power < 2 * samples.resolution * len(samples):
        return bool(wave.splines) and has_edges(solution, tone)
    sure = solution.gains(tone).sum() > 40 * CLOSE * max(solution.variance, samples.resolution)
    plain = (
        power > _PLAINLY * solution.scatter * solution.dof and solution.dof > 30 and wave.order <= 2
    )
    return bool(
        (sure and not wave.moves and cycles > 4 * FEWEST_TO_MOVE)
        or (plain and cycles >= FEWEST_TO_MOVE and dominates(solution, 0.3))
        or has_edges(solution, tone)
    )


def _stands_out(task: Task, solution: Solution, tone: int) -> bool:
    """Whether a tone that may not move stands far above the spectrum around it.

    If it does move, resonant noise may describe it better than a steady sine does.
    It is there all the same.
    """
    request, wave = task.requests[tone], solution.waves[tone]
    if request.drifts != (False,) or request.envelopes != ("steady",):
        return False
    spectrum, powers = residual_spectrum(solution, wave.sign), solution.powers(tone)
    if powers.sum() < noise_floor(task.samples) * len(task.samples):
        return False  # rounding errors have spectral peaks too
    at = wave.multiples[[powers.argmax()]]
    evidence = background.evidence(
        powers.max(keepdims=True),
        background.background(spectrum, at),
        background.room(spectrum, at),
    )
    return bool(
        evidence[0] > 1.5 * background.peak_threshold((wave.high - wave.low) * spectrum.span)
    )


def needs_no_contest(task: Task, solution: Solution, tone: int) -> bool:
    """Whether a tone is significant whatever a model without it may score."""
    return is_beyond_doubt(solution, tone) or _stands_out(task, solution, tone)


def verdicts(task: Task, solution: Solution) -> tuple[bool, ...]:
    """Whether each of the caller's tones is more than noise."""
    tones = range(len(task.requests))
    if all(sure := [needs_no_contest(task, solution, i) for i in tones]):
        return (True,) * len(tones)
    task = replace(task, judging=True)
    best = settle(task, solution.model)
    return tuple(sure[i] or wins(best, without(task, best.solution, i, [])) for i in tones)
