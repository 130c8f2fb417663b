"""The move that adds tones which the caller did not ask for. They keep the noise honest."""

import math
from collections.abc import Iterator
from functools import partial

from sinetrend._choose import family
from sinetrend._choose.evident import MUCH, with_evident_peaks
from sinetrend._choose.moves import Proposal
from sinetrend._choose.moves.harmonics import most_harmonics
from sinetrend._choose.task import Task
from sinetrend._model.model import Model
from sinetrend._model.wave import Wave
from sinetrend._record.stream import Sketch
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution, noise_spectrum
from sinetrend._spectra import peaks
from sinetrend._spectra.spectrum import residual_spectrum
from sinetrend._spectra.surprise import SIGNIFICANT

_MOST = 6
"""Tones in a model, the caller's included. The noise's filter holds any others."""


def further_tones(task: Task, solution: Solution) -> Iterator[Proposal]:
    """The strongest peak in the residual, if it is large enough to matter beside the first tone."""
    is_alone = len(task.requests) == 1 and not task.plan.counts_tones
    if task.specified or not is_alone or isinstance(task.samples, Sketch):
        return
    least, first = family.LEAST_SHARE * solution.powers(0).sum(), solution.waves[0]
    if solution.scatter * solution.dof < least or not len(solution.waves) < min(
        _MOST, solution.dof / 8
    ):
        return
    band = near = task.further.band
    if task.requests[0].aimed:  # tones far from the caller's are left to the noise
        near = peaks.Band(max(band.low, first.frequency / 2), min(band.high, 2 * first.frequency))
    for sign in task.samples.signs:
        spectrum = residual_spectrum(solution, sign)
        if spectrum.power.max() < max(
            least, 2 * (SIGNIFICANT + math.log(solution.dof)) * solution.variance
        ):
            continue
        frequency, power = peaks.significant_peak(spectrum, near) or (0, 0)
        if power > least and not (sign == first.sign and _is_its_own(task, solution, frequency)):
            wave = Wave(frequency, 1, *band, task.samples.centre, sign=sign)
            # Sidebands come in pairs, and so explain twice what the higher one does.
            gain = 2 * power / min(noise_spectrum(solution, wave.multiples)[0], solution.scatter)
            is_much = power > MUCH * solution.scatter * solution.dof and task.requests[0].steady
            build = partial(_with, task, solution, wave, near, least)
            yield Proposal("further tones", gain, build, is_rival=is_much)


def _with(task: Task, solution: Solution, wave: Wave, near: peaks.Band, least: float) -> Model:
    """Added singly, each would lose to noise or to motion that holds the others."""
    model = solution.model.with_wave(len(solution.waves), wave)._replace(noise=task.first_noise)
    kinds = ("decay",) if solution.waves[0].decay and not solution.waves[0].breaks else ("steady",)
    if kinds == ("decay",):
        model = model._replace(waves=solution.waves)
    request = task.further._replace(
        envelopes=kinds, sides=tuple((s, near) for s in task.samples.signs)
    )
    room = min(_MOST - len(model.waves), 1 + (kinds == ("decay",)) * _MOST)
    return with_evident_peaks(
        solve(task.samples, model, rough=True, tune=False), request, room, least
    ).model


def _is_its_own(task: Task, solution: Solution, frequency: float) -> bool:
    """Whether a peak is a harmonic that the first tone may take, or itself just beyond its band."""
    wave, span = solution.waves[0], task.samples.span
    number = round(frequency / wave.frequency)
    if abs(frequency - number * wave.frequency) * span < peaks.EDGE and not task.requests[0].order:
        return 1 < number <= most_harmonics(task, solution, 0)
    return 0 < max(wave.low - frequency, frequency - wave.high) * span < 3
