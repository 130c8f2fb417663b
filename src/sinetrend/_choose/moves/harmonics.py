"""Moves that change a tone's harmonics, or its fundamental."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sinetrend._choose import family
from sinetrend._choose.knots import reknotted
from sinetrend._choose.noise import calm
from sinetrend._choose.principles import cycles_seen
from sinetrend._choose.score import HARMONIC
from sinetrend._choose.task import LONG, REPEATS, Task
from sinetrend._model.model import Model
from sinetrend._model.wave import Wave
from sinetrend._parts import facing
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background
from sinetrend._spectra.recurrence import among_samples, in_step
from sinetrend._spectra.spectrum import spectrum_of
from sinetrend._stream import Sketch
from sinetrend._types import Floats, Values

MOST_HARMONICS = 96
_FIRST_LOOK = 8
"""Harmonics that are looked at first, in a long record."""
_EDGED = 4
"""Harmonics below Nyquist from which a waveform may have aliased ones too."""
_DEEPEST = 12
"""The highest harmonic that a tone is suspected of being."""
_LEAKAGE = 1e-4
"""Until the strongest missing harmonic is fitted, it shows this much at the others."""


def _net_gains(gains: Floats) -> Floats:
    """What each harmonic takes off the score, given the variances that it explains."""
    return np.asarray(gains - 2 - 2 * np.log1p(gains / 2) - HARMONIC)


def more_harmonics(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """As many as the residual shows, by the noise's size or by the scatter from block to block."""
    wave, size = solution.waves[tone], len(task.samples)
    most = most_harmonics(task, solution, tone)
    if task.request(tone).order or most <= wave.order:
        return
    order = min(max(4 * wave.order, 32 if size < 2**15 else _FIRST_LOOK), most)
    if size >= LONG and wave.order >= _FIRST_LOOK - 1:  # each further round would be a long one
        order = most
    blocks = int(np.clip(min(wave.frequency * task.samples.span / 2, size / 8), 1, 24))
    parts = in_step(solution, wave, blocks, order)[:, wave.order :]
    level = np.full(order - wave.order, min(solution.scatter, solution.variance))
    if blocks >= 6:
        level = np.minimum(solution.scatter, parts.var(axis=0, ddof=1) / 2 + 1e-300)
    powers = np.abs(parts.sum(axis=0)) ** 2 / blocks
    total = _net_gains(powers / np.maximum(level, _LEAKAGE * powers.max())).cumsum()
    if total.max() > -2:
        more = wave.with_order(wave.order + int(total.argmax()) + 1)
        if size >= LONG and wave.kind == "steady":  # starting from their sizes saves a pass
            seen = parts.sum(axis=0).conj() * math.sqrt(2 / task.samples.observations / blocks)
            more = more._replace(
                coefficients=np.append(wave.harmonics, seen.view(np.float64))[: 2 * more.order]
            )
        yield solution.model.with_wave(tone, more)


def with_harmonics(task: Task, model: Model) -> Model:
    """The model with the harmonics that it shows in white noise.

    On a long record, a filter that stood in for the missing ones would make each pass far slower.
    """
    solution = solve(task.samples, model, rough=True)
    more = next(more_harmonics(task, solution, 0), solution.model)
    if solution.waves[0].order < _FIRST_LOOK - 1 <= more.waves[0].order:  # they go on beyond it
        return with_harmonics(task, more)
    while more.waves[0].order > 4 * _FIRST_LOOK and (other := reknotted(task, solution)):
        if other.trend.basis.size >= solution.basis.size:
            break
        solution = solve(task.samples, other, rough=True)  # knots are shed while passes are short
        more = more._replace(trend=solution.model.trend)
    return reknotted(task, replace(solution, model=more)) or more


def most_harmonics(task: Task, solution: Solution, tone: int) -> int:
    """They leave most samples to the noise, and stop short of a tone that the caller listed."""
    wave, span = solution.waves[tone], task.samples.span
    most = min(MOST_HARMONICS, (solution.dof + 2 * wave.order) // 4)
    for other in solution.waves[: len(task.requests)]:
        number = round(other.signed / wave.signed)
        if number > 1 and abs(number * wave.frequency - other.frequency) * span < 0.5:
            most = min(most, number - 1)
    if task.samples.sampling.on_grid:  # and of one whose alias lands on another, or on the trend
        places = wave.frequency * task.samples.sampling.step * np.arange(most + 1)
        places = np.abs(places - np.rint(places)) * span / task.samples.sampling.step
        clashes = np.tril(np.abs(places[:, None] - places) < 0.7, -1).any(axis=1)
        # Only a waveform with edges has aliases. Else they would let a harmonic pass for the tone.
        edged = not wave.drifts and wave.frequency * _EDGED <= task.samples.sampling.nyquist
        clashes[2:] |= (not edged) & (
            wave.frequency * np.arange(2, most + 1) > task.samples.sampling.nyquist + 0.3 / span
        )
        most = int(np.append(clashes[2:], True).argmax()) + 1
    return most if cycles_seen(solution, wave) >= REPEATS or not wave.low < wave.high else 1


def fewer_harmonics(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """Without the last ones, as far as they do not pay."""
    wave = solution.waves[tone]
    if not task.request(tone).order:
        total = _net_gains(solution.gains(tone) / solution.variance).cumsum()
        if (order := int(total.argmax()) + 1) < wave.order:
            yield solution.model.with_wave(tone, wave.with_order(order))


def lower_fundamental(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """A half, a third and so on of the frequency, where the harmonics that this adds are there."""
    wave, span, count = solution.waves[tone], task.samples.span, task.request(tone).order
    lowest = max(wave.low, REPEATS / span)
    deepest = min(
        count or _DEEPEST, _DEEPEST, int(wave.frequency / lowest), 3 + 9 * (not wave.drifts)
    )
    if tone >= len(task.requests) or not wave.is_mean or deepest < 2:
        return
    least, found = family.LEAST_SHARE / 2 * solution.powers(tone).sum(), []
    for divisor in range(2, deepest + 1):
        numbers = np.arange(1, min(count or MOST_HARMONICS, 4 * divisor) + 1)
        numbers = numbers[numbers % divisor != 0]
        power = _power_at(task, solution, tone, family.times(wave, 1 / divisor, 1), numbers, least)
        if power.sum() > least:
            order = max(divisor * wave.order, int(numbers[power > power.max() / 20].max()))
            found.append((power.sum() / divisor**0.1, divisor, order))
    for _, divisor, order in sorted(found, reverse=True)[:2]:
        most = min(MOST_HARMONICS, max(solution.dof // 4, divisor))
        if task.samples.sampling.on_grid and wave.frequency < task.samples.sampling.nyquist:
            most = min(most, int(task.samples.sampling.nyquist / wave.frequency * divisor + 0.02))
        yield restarted(
            task, solution, tone, family.times(wave, 1 / divisor, count or min(order, most))
        )


def _power_at(
    task: Task, solution: Solution, tone: int, wave: Wave, numbers: np.ndarray, least: float
) -> Floats:
    """At these harmonics, where it stands out, beside a trend too stiff to have absorbed them."""
    if isinstance(task.samples, Sketch):
        power = _standing(among_samples(solution, wave, 16, int(numbers.max()))[:, numbers - 1])
        return power * (task.samples.count / len(task.samples))
    side = task.facing(wave.sign)
    stiff = [spans for spans in side.searched if spans < wave.frequency * task.samples.span / 2]
    trend, spectrum = side.beside(max([1, *stiff]))
    if wave.drifts:
        return _standing(
            in_step(trend, wave._replace(sign=1), 16, int(numbers.max()))[:, numbers - 1]
        )
    frequencies = wave.frequency * numbers
    power = spectrum.at(frequencies) * (
        (frequencies < 1.001 * spectrum.top) | (wave.frequency > spectrum.top)
    )
    if power.sum() <= least:
        return np.asarray(power)
    values = solution.tone(tone, task.samples.t)
    own = task.samples.with_values(trend.residual - facing(values, wave.sign))
    spectrum = spectrum_of(banded.solve(own, trend.basis), wave.frequency, float(frequencies[-1]))
    power = np.minimum(power, 2 * spectrum.at(frequencies))
    return np.asarray(
        power * (power > background.SURPRISING * background.background(spectrum, frequencies))
    )


def _standing(parts: Values) -> Floats:
    """The power that blocks have in common, where it stands out from their scatter."""
    power = np.abs(parts.sum(axis=0)) ** 2 / len(parts)
    return np.asarray(power * (power > background.SURPRISING * parts.var(axis=0)))


def restarted(task: Task, solution: Solution, tone: int, wave: Wave) -> Model:
    """With a new wave for a tone, and without the parts that may have been standing in for it."""
    waves = solution.model.with_wave(tone, wave).waves[: len(task.requests)]
    trend = solution.model.trend
    if task.plan.chooses_knots and task.most_spans(waves) < len(trend.basis.breaks) / 1.2 - 1:
        trend = trend.on(task.trend_for(waves).basis)
    return Model(trend, waves, noise=task.first_noise or calm(solution.model.noise, task.samples))
