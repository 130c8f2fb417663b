"""Moves that add or drop a tone that the caller did not ask for."""

from collections.abc import Iterator

from sinetrend._choose import family
from sinetrend._choose.evident import with_evident_peaks
from sinetrend._choose.moves.harmonics import most_harmonics
from sinetrend._choose.score import CLOSE
from sinetrend._choose.task import Task
from sinetrend._model.model import Model
from sinetrend._model.wave import Wave
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import peaks
from sinetrend._spectra.spectrum import residual_spectrum

_FURTHER_TONES, _MODES = 5, 16


def further_tone(task: Task, solution: Solution) -> Iterator[Model]:
    """The strongest peak in the residual, if it is large enough to matter beside the first tone."""
    if task.plan.counts_tones:
        return
    if len(task.requests) != 1 or task.specified or len(solution.waves) > _FURTHER_TONES:
        return
    least = family.LEAST_SHARE / 2 * solution.powers(0).sum()
    if solution.scatter * solution.dof < least or solution.dof < 16:
        return
    band, request = task.further.band, task.requests[0]
    near = band
    if request.aimed:  # tones far from the caller's are left to the noise
        top = request.band.high * (solution.waves[0].order + 1)
        near = peaks.Band(max(band.low, request.band.low / 2), min(band.high, top))
    for sign in task.samples.signs:
        spectrum = residual_spectrum(solution, sign)
        if spectrum.power.max() <= least:
            continue
        frequency, power = peaks.significant_peak(spectrum, near) or (0.0, 0.0)
        own = (
            power > least
            and sign == solution.waves[0].sign
            and _is_its_own(task, solution, frequency)
        )
        if power > least and not own:
            wave = Wave(frequency, 1, *band, task.samples.centre, sign=sign)
            yield solution.model.with_wave(len(solution.waves), wave)


def _is_its_own(task: Task, solution: Solution, frequency: float) -> bool:
    """Whether a peak is a harmonic that the first tone may take, or itself just beyond its band."""
    wave, span = solution.waves[0], task.samples.span
    number = round(frequency / wave.frequency)
    if abs(frequency - number * wave.frequency) * span < 0.3 and not task.requests[0].order:
        return 1 < number <= most_harmonics(task, solution, 0)
    return 0 < max(wave.low - frequency, frequency - wave.high) * span < 3


def sidebands(task: Task, solution: Solution) -> Iterator[Model]:
    """A steady tone and further ones beside it, in place of an envelope that may be their beat."""
    if len(task.requests) == 1 and task.requests[0].steady and solution.waves[0].envelope:
        wave = solution.waves[0]
        steady = wave.steadied(task.samples.centre)
        trial = solve(
            task.samples, solution.model._replace(waves=(steady,), noise=None), rough=True
        )
        for _ in range(_FURTHER_TONES // 2):
            for model in further_tone(task, trial):
                trial = solve(task.samples, model, rough=True)
        if trial.scatter < 1.2 * solution.scatter:
            yield trial.model


def further_decays(task: Task, solution: Solution) -> Iterator[Model]:
    """Beside a ring-down, all its other modes at once, in place of noise that rings."""
    alone = len(task.requests) == 1 and not (task.specified or task.plan.counts_tones)
    if alone and solution.waves[0].decay and solution.noise.memory > 2:
        first = solve(task.samples, solution.model._replace(noise=task.first_noise), rough=True)
        room = min(_MODES - len(first.waves), first.dof // 32)
        found = with_evident_peaks(first, task.further._replace(envelopes=("decay",)), room)
        if len(found.waves) > len(first.waves):
            yield found.model


def no_further_tone(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """Without a tone that the caller did not ask for, if little is left of it."""
    if tone >= len(task.requests) and solution.gains(tone).sum() < 10 * CLOSE * solution.variance:
        yield solution.model.with_wave(tone, None)
