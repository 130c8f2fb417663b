"""Moves that change a tone's harmonics, or its fundamental."""

import math
from collections.abc import Iterable, Iterator
from functools import cache, partial

import numpy as np

from sinetrend._base.types import Floats, Indices
from sinetrend._choose import family
from sinetrend._choose.band import is_regular
from sinetrend._choose.moves import Proposal
from sinetrend._choose.noise import calm
from sinetrend._choose.principles import cycles_seen
from sinetrend._choose.score import (
    CLOSE,
    HARMONIC,
    calendar_period,
    price_of_absence,
    waveform_price,
)
from sinetrend._choose.task import FEWEST_TO_MOVE, LONG, REPEATS, Task
from sinetrend._model.model import Model
from sinetrend._model.wave import SHARP, Wave
from sinetrend._record.stream import Sketch
from sinetrend._solve.solution import Solution, noise_spectrum
from sinetrend._spectra.recurrence import among_samples, in_step
from sinetrend._spectra.spectrum import residual_spectrum

MORE, LOWER = "more harmonics", "a fundamental"
"""Names of proposals."""
MOST_HARMONICS = 96
_FIRST_LOOK = 8
"""Harmonics that are looked at first, in a long record."""
_SLIGHT = 1e-3
"""Share of the residual that a higher one must explain, to be worth its time."""
_EDGED = 4
"""Harmonics below Nyquist from which a waveform may have aliased ones too."""
_BLOCKS = 24
"""Of a record, whose scatter gives the noise at a harmonic to about a fifth."""
_DEEPEST = 12
"""The highest harmonic that a tone is suspected of being."""
_LEAKAGE = 1e-5
"""Until the strongest missing harmonic is fitted, it shows this much at the others."""


def _net_gains(gains: Floats) -> Floats:
    """What each harmonic takes off the score, given the variances that it explains."""
    return np.asarray(gains - 2 - 2 * np.log1p(gains / 2) - HARMONIC)


def count(task: Task, solution: Solution) -> Iterator[Proposal]:
    """For each tone, as many harmonics as pay."""
    for tone, wave in enumerate(solution.waves):
        if task.request(tone).order:
            continue
        most = most_harmonics(task, solution, tone)
        own = solution.gains(tone) / solution.variance
        few = _FIRST_LOOK if len(task.samples) >= LONG and not wave.sharp else most
        gains = np.append(own, _beyond(task, solution, wave, min(few, most)))
        if few < most and (_net_gains(gains[SHARP:]) > CLOSE).any():
            gains = np.append(own, _beyond(task, solution, wave, most))
        total, full = _net_gains(gains).cumsum(), wave.with_order(len(gains))
        price = waveform_price(solution, full, gains.repeat(2) / 2, np.ones(2 * len(gains)))
        total[-1] = gains.sum() - 2 * len(gains) - price - HARMONIC
        if (order := int(total.argmax()) + 1) != wave.order:
            build = partial(solution.model.with_wave, tone, wave.with_order(order))
            name = MORE if order > wave.order else "fewer harmonics"
            yield Proposal(name, total[order - 1] - total[wave.order - 1], build)


def _beyond(task: Task, solution: Solution, wave: Wave, order: int) -> Floats:
    """The variances that further harmonics explain: by the noise, or by the scatter of blocks."""
    size = len(task.samples)
    if order <= wave.order:
        return np.empty(0)
    blocks = int(np.clip(min(wave.frequency * task.samples.span / 2, size / 8), 1, _BLOCKS))
    parts = in_step(solution, wave, blocks, order)[:, wave.order :]
    level = noise_spectrum(solution, wave.with_order(order).multiples[wave.order :])
    level = np.minimum(level, solution.scatter)  # the noise may hold the very harmonics
    if 2 * blocks >= _BLOCKS:
        level = parts.var(axis=0, ddof=1) / 2 + task.samples.resolution
    sizes = np.ones((blocks, 1))
    if wave.kind != "steady" or wave.breaks:  # the tone fills only a part of the record
        t = task.samples.t[np.linspace(0, size - 1, 32 * blocks).astype(np.int64)]
        sizes = np.abs(wave.size(t)).reshape(blocks, -1) + 1e-300
    powers = np.abs(sizes.mean(axis=1) @ parts) ** 2 / np.sum(sizes.mean(axis=1) ** 2)
    high = powers[max(_FIRST_LOOK - wave.order, 0) :]
    high *= high > _SLIGHT * (solution.scatter * solution.dof - powers.sum())
    return np.asarray(powers / np.maximum(level, _LEAKAGE * powers.max()))


def most_harmonics(task: Task, solution: Solution, tone: int) -> int:
    """They leave most samples to the noise, and stop short of a tone that the caller listed."""
    wave, span = solution.waves[tone], task.samples.span
    most = min(MOST_HARMONICS, (solution.dof + 2 * wave.order) // 3)
    for other in solution.waves[: len(task.requests)]:
        number = round(other.signed / wave.signed)
        if number > 1 and abs(number * wave.frequency - other.frequency) * span < 0.5:
            most = min(most, number - 1)
    if is_regular(task.samples):  # and of one whose alias lands on another, or on the trend
        places = wave.frequency * task.samples.sampling.step * np.arange(most + 1)
        places = np.abs(places - np.rint(places)) * span / task.samples.sampling.step
        clashes = np.tril(np.abs(places[:, None] - places) < 0.7, -1).any(axis=1)
        # Only a waveform with edges has aliases. Else they would let a harmonic pass for the tone.
        edged = (
            not (wave.splines or wave.breaks or wave.speed)
            and wave.frequency * _EDGED <= task.samples.sampling.nyquist
        )
        edged |= task.request(tone).aimed and not solution.powers(tone).argmax()
        clashes[2:] |= (not edged) & (
            wave.frequency * np.arange(2, most + 1) > task.samples.sampling.nyquist + 0.3 / span
        )
        most = int(np.append(clashes[2:], True).argmax()) + 1
    return most if cycles_seen(solution, wave) >= REPEATS or not wave.low < wave.high else 1


def lower_fundamental(task: Task, solution: Solution) -> Iterator[Proposal]:
    """A half, a third and so on of a frequency, where the harmonics that this adds are there."""
    for tone in range(min(len(task.requests), len(solution.waves))):
        yield from _lower(task, solution, tone)


def _lower(task: Task, solution: Solution, tone: int) -> Iterator[Proposal]:
    """The most promising divisor; and the shortest that makes the tone a calendar's pattern."""
    wave, count = solution.waves[tone], task.request(tone).order
    found = _divisors(task, solution, tone)
    is_open = not (count or wave.bends or calendar_period(task.samples, wave))
    for gain, divisor, order in found:
        most = min(MOST_HARMONICS, max(solution.dof // 3, divisor))
        if task.samples.sampling.on_grid and wave.frequency < task.samples.sampling.nyquist:
            most = min(most, int(task.samples.sampling.nyquist / wave.frequency * divisor + 0.1))
        new = family.times(wave, 1 / divisor, count or min(order, most))
        pattern = None if count or wave.bends else _as_pattern(task, new)
        if pattern and is_open:  # its harmonics pay less than they are priced
            gain, is_open = gain + CLOSE, False
        elif gain < max(found)[0] and not pattern:
            continue
        elif not pattern:
            gain -= (price := price_of_absence(divisor))
            if gain > 0 and not wave.moves:  # its sidebands would pass for harmonics
                power, level = _in_cycles(solution, new, _between(new.order, divisor))
                gain = min(gain, _net_gains(power / level).cumsum().max() - price)
        build = partial(restarted, task, solution, tone, pattern or new)
        yield Proposal(f"{LOWER} of 1/{divisor}", gain, build)


def _divisors(task: Task, solution: Solution, tone: int) -> list[tuple[float, int, int]]:
    """The gain, the divisor and the harmonics of each lower fundamental that would matter."""
    wave, count = solution.waves[tone], task.request(tone).order
    lowest = max(wave.low, REPEATS / task.samples.span)
    deepest = min(count or _DEEPEST, 3 if wave.drifts else _DEEPEST, int(wave.frequency / lowest))
    least, found = family.LEAST_SHARE / 2 * solution.powers(tone).sum(), []
    if wave.speed or wave.low < 0 or deepest < 2:
        return []
    sets = [_between(min(count or MOST_HARMONICS, SHARP * k), k) for k in range(2, deepest + 1)]
    for divisor, (power, level) in enumerate(_powers(task, solution, wave, sets, least), 2):
        total = _net_gains(power / level).cumsum()
        if power[: (last := int(total.argmax())) + 1] @ (power > 2 * level)[: last + 1] > least:
            order = max(divisor * wave.order, int(sets[divisor - 2][last]))
            found.append((total[last], divisor, order))
    return found


@cache
def _between(order: int, divisor: int) -> Indices:
    """The harmonics that a fundamental gains, if it is divided."""
    return np.flatnonzero(np.arange(order + 1) % divisor)


def _powers(
    task: Task, solution: Solution, wave: Wave, sets: list[Indices], least: float
) -> Iterable[tuple[Floats, Floats]]:
    """For a half, a third and so on: the residual's power at these harmonics, and the noise's."""
    if wave.phase or isinstance(task.samples, Sketch):
        lower = (family.times(wave, 1 / divisor, 1) for divisor in range(2, len(sets) + 2))
        return map(partial(_in_cycles, solution), lower, sets)
    frequencies = wave.frequency * np.concatenate([own / k for k, own in enumerate(sets, 2)])
    cuts, side = np.cumsum([len(own) for own in sets[:-1]], dtype=int), task.facing(wave.sign)
    first = side.spectrum(side.rough_trend)  # the search has it already
    seen = (frequencies < 1.001 * first.top) | (wave.frequency > first.top)
    if np.add.reduceat(first.at(frequencies) * seen, [0, *cuts]).max() <= least:
        return []
    power = residual_spectrum(solution, wave.sign).at(frequencies) * seen
    level = np.minimum(noise_spectrum(solution, frequencies), solution.scatter)
    return zip(np.split(power, cuts), np.split(level, cuts), strict=True)


def _in_cycles(solution: Solution, wave: Wave, numbers: Indices) -> tuple[Floats, Floats]:
    """The residual's power at these harmonics of a wave, and its scatter between the cycles."""
    samples = solution.samples
    blocks = int(min(max(wave.frequency * samples.span + 0.5, FEWEST_TO_MOVE), _BLOCKS))
    parts = among_samples(solution, wave, blocks, int(numbers.max()))[:, numbers - 1]
    parts *= math.sqrt(samples.observations / samples.parts / len(samples))
    return np.abs(parts.sum(axis=0)) ** 2 / len(parts), parts.var(axis=0, ddof=1) / 2 + 1e-300


def _as_pattern(task: Task, wave: Wave) -> Wave | None:
    """With all harmonics up to Nyquist, if the period is near that of a calendar."""
    if not (period := calendar_period(task.samples, wave)):
        return None
    return wave._replace(frequency=1 / (period * task.samples.sampling.step), order=period // 2)


def restarted(task: Task, solution: Solution, tone: int, wave: Wave) -> Model:
    """With a new wave for a tone, and without the parts that may have been standing in for it."""
    waves = solution.model.with_wave(tone, wave).waves[: len(task.requests)]
    trend = solution.model.trend
    if task.plan.chooses_knots and task.most_spans(waves) < len(trend.basis.breaks) / 1.2 - 1:
        trend = trend.on(task.trend_for(waves).basis)
    return Model(trend, waves, noise=task.first_noise or calm(solution.model.noise, task.samples))
