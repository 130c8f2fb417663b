"""Moves that change a tone. Each only proposes; the score judges.

A move looks at the residual first, and proposes nothing where that shows nothing to gain.
"""

import math
from collections.abc import Iterator

import numpy as np

from sinetrend._choose import family
from sinetrend._choose.moving_starts import flat
from sinetrend._choose.noise import calm, rings_at
from sinetrend._choose.score import CLOSE, HARMONIC
from sinetrend._choose.settle import cycles_seen, motion_spans
from sinetrend._choose.task import MOVES, REPEATS, Task
from sinetrend._model import smooth
from sinetrend._model.model import Model
from sinetrend._model.wave import Departure, Wave
from sinetrend._samples import Samples
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background, peaks
from sinetrend._spectra.recurrence import in_step
from sinetrend._spectra.spectrum import residual_spectrum, spectrum_of
from sinetrend._types import Floats

MOST_HARMONICS = 96
_EDGED = 4
_DEEPEST = 12
"""The highest harmonic that a tone is suspected of being."""
_LEAKAGE = 1e-4
"""Until the strongest missing harmonic is fitted, it shows this much at the others."""
_FURTHER_TONES = 5
_MANY, _COSTLY, _MATERIAL = 16, 2e7, 0.25
"""So many harmonics on so long a record (samples times their square) take seconds to solve. They are
then set in motion only for this share of their variance; for less, the fit warns of a drift."""
_DEPARTING = 8
"""The strongest harmonics, which may have departures of their own."""


def _net_gains(gains: Floats) -> Floats:
    """What each harmonic takes off the score, given the variances that it explains."""
    return np.asarray(gains - 2 - 2 * np.log1p(gains / 2) - HARMONIC)


def more_harmonics(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """As many as the residual shows, by the noise's size or by the scatter from block to block."""
    wave, size = solution.waves[tone], len(task.samples)
    most = _most_harmonics(task, solution, tone)
    if task.request(tone).count or most <= wave.order:
        return
    order = min(max(4 * wave.order, 32 if size < 2**15 else 8), most)
    blocks = int(np.clip(min(wave.frequency * task.samples.span / 2, size / 8), 1, 24))
    parts = in_step(solution, wave, blocks, order)[:, wave.order :]
    level = np.full(order - wave.order, min(solution.scatter, solution.variance))
    if blocks >= 6:
        level = np.minimum(solution.scatter, parts.var(axis=0, ddof=1) / 2 + 1e-300)
    powers = np.abs(parts.sum(axis=0)) ** 2 / blocks
    total = _net_gains(powers / np.maximum(level, _LEAKAGE * powers.max())).cumsum()
    if total.max() > -2:
        yield solution.model.with_wave(tone, wave.with_order(wave.order + int(total.argmax()) + 1))


def _most_harmonics(task: Task, solution: Solution, tone: int) -> int:
    """They leave most samples to the noise, and stop short of a tone that the caller listed."""
    wave, span = solution.waves[tone], task.samples.span
    most = min(MOST_HARMONICS, (solution.dof + 2 * wave.order) // 4)
    for other in solution.waves[: len(task.requests)]:
        number = round(other.frequency / wave.frequency)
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
    if not task.request(tone).count:
        total = _net_gains(solution.gains(tone) / solution.variance).cumsum()
        if (order := int(total.argmax()) + 1) < wave.order:
            yield solution.model.with_wave(tone, wave.with_order(order))


def lower_fundamental(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """A half, a third and so on of the frequency, where the harmonics that this adds are there."""
    wave, span, count = solution.waves[tone], task.samples.span, task.request(tone).count
    lowest = max(wave.low, REPEATS / span)
    deepest = min(
        count or _DEEPEST, _DEEPEST, int(wave.frequency / lowest), 3 + 9 * (not wave.drifts)
    )
    if tone >= len(task.requests) or wave.speed is not None or deepest < 2:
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
    stiff = [spans for spans in task.searched if spans < wave.frequency * task.samples.span / 2]
    trend, spectrum = task.beside(max([1, *stiff]))
    if wave.drifts:
        parts = in_step(trend, wave, 16, int(numbers.max()))[:, numbers - 1]
        power = np.abs(parts.sum(axis=0)) ** 2 / len(parts)
        return np.asarray(power * (power > background.SURPRISING * parts.var(axis=0)))
    frequencies = wave.frequency * numbers
    power = spectrum.at(frequencies) * (
        (frequencies < 1.001 * spectrum.top) | (wave.frequency > spectrum.top)
    )
    if power.sum() <= least:
        return power
    own = task.samples.with_values(trend.residual - solution.tone(tone, task.samples.t))
    spectrum = spectrum_of(banded.solve(own, trend.basis), wave.frequency, float(frequencies[-1]))
    power = np.minimum(power, 2 * spectrum.at(frequencies))
    return np.asarray(
        power * (power > background.SURPRISING * background.background(spectrum, frequencies))
    )


def restarted(task: Task, solution: Solution, tone: int, wave: Wave) -> Model:
    """With a new wave for a tone, and without the parts that may have been standing in for it."""
    waves = solution.model.with_wave(tone, wave).waves[: len(task.requests)]
    trend = solution.model.trend
    if task.plan.chooses_knots and task.most_spans(waves) < len(trend.basis.breaks) / 1.2 - 1:
        trend = trend.on(task.trend_for(waves).basis)
    return Model(
        trend,
        waves,
        noise=calm(solution.model.noise, task.samples)
        if task.despiked[1] is None
        else task.despiked[1],
    )


def rest(task: Task, solution: Solution, tone: int) -> Samples:
    """The values, less the caller's other tones."""
    samples, others = task.samples, range(min(len(task.requests), len(solution.waves)))
    parts = [solution.tone(i, samples.t) for i in others if i != tone]
    return samples.with_values(samples.y - sum(parts)) if parts else samples


def _wobble(task: Task, solution: Solution, tone: int) -> Floats:
    """For each harmonic, into how many parts its residual is worth cutting; 0 if it is only noise.

    The power in step with the harmonic, over long blocks, is held against that over short ones.
    """
    wave = solution.waves[tone]
    levels = int(math.log2(motion_spans(task, wave))) + 1
    order = min(wave.order, 2 * _DEPARTING)
    parts, powers = in_step(solution, wave, 2**levels, order), []
    for _ in range(levels):
        powers.insert(0, np.mean(np.abs(parts[::2] - parts[1::2]) ** 2, axis=0) / 2)
        parts = (parts[::2] + parts[1::2]) / math.sqrt(2)
    ratios = np.array(powers) / (
        np.minimum(np.min(powers[-2:], axis=0), 2 * solution.scatter) + 1e-300
    )
    counts = 2.0 ** np.arange(levels)[:, None]
    gains = 2 * counts * (ratios - 1 - np.log(ratios + 1e-300)) * (ratios > 1)
    worth = (gains > CLOSE * 0.7) | ((levels < 5) & (counts == counts[-1]))
    if wave.order >= _MANY and len(task.samples) * wave.order**2 > _COSTLY:
        excess = (np.array(powers) - np.min(powers[-2:], axis=0)) * counts
        worth &= excess.sum() > _MATERIAL * solution.powers(tone).sum()
    return np.asarray((worth * counts * 4).max(axis=0))


def motion(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """A decay, an envelope, a drift or a harmonic's departure, where the residual is in step."""
    wave, request, samples = solution.waves[tone], task.request(tone), task.samples
    if (
        request.drifts == (False,)
        and "smooth" not in request.envelopes
        and len(request.envelopes) == 1
    ):
        return
    wobble = _wobble(task, solution, tone)
    if not (spans := int(wobble.max())) or (
        tone >= len(task.requests) and solution.waves[0].splines
    ):
        return
    new = []
    may_bend = wave.frequency * samples.span >= MOVES
    if wave.kind == "steady" and "decay" in request.envelopes:
        new.append(wave.moved_to(float(samples.t[0]))._replace(decay=0.0))
    if wave.kind != "smooth" and "smooth" in request.envelopes and may_bend:
        basis = flat(task, wave, 2, 1.0, spans).basis
        size = wave.size(times := smooth.probe_times(basis))
        new.append(wave._replace(envelope=smooth.through(basis, times, size), decay=None))
    if wave.phase is None and request.drifts[-1] and may_bend:
        new.append(wave._replace(phase=flat(task, wave, 3, 0.0, spans)))
    if wave.kind == "smooth":
        new += _departing(task, solution, tone, wobble)
    yield from (_moved(task, solution, tone, each) for each in new)


def _departing(task: Task, solution: Solution, tone: int, wobble: Floats) -> list[Wave]:
    wave, powers = solution.waves[tone], solution.powers(tone)[: len(wobble)]
    taken = {departure.harmonic for departure in wave.departures}
    if wave.phase is not None or (task.request(tone).drifts[-1] and wave.speed is None):
        taken.add(int(powers.argmax()))  # the envelope and the phase are its own
    wanted = [k for k in np.argsort(-powers)[:_DEPARTING].tolist() if wobble[k] and k not in taken]
    flats = [flat(task, wave, 2, 0.0, int(wobble[k])) for k in wanted]
    new = [Departure(k, flat, flat) for k, flat in zip(wanted, flats, strict=True)]
    groups = [new[:1], new] if len(new) > 1 else [new] * len(new)
    return [wave._replace(departures=(*wave.departures, *group)) for group in groups]


def _moved(task: Task, solution: Solution, tone: int, wave: Wave) -> Model:
    """Further tones close beside a tone may have been standing in for its motion."""
    model = solution.model.with_wave(tone, wave)
    kept = max(len(task.requests), tone + 1)
    apart = [w for w in model.waves[kept:] if abs(w.frequency / wave.frequency - 1) > 0.3]
    hides = (
        rings_at(model.noise, task.samples, wave.frequency)
        and len(solution.waves[tone].splines) < 2
    )
    noise = calm(model.noise, task.samples) if hides else model.noise
    return model._replace(waves=(*model.waves[:kept], *apart), noise=noise)


def plainer_noise(task: Task, solution: Solution) -> Iterator[Model]:
    """The tones' curves afresh, in white noise: a coloured one may hold their motion."""
    model = solution.model
    if (
        solution.noise.memory > 2
        and model.splines[1:]
        and 1.2 < solution.scatter / solution.variance < 30
    ):
        fresh = [
            s._replace(basis=s.basis._replace(spread=smooth.UNKNOWN)) for s in model.splines[1:]
        ]
        yield model.with_splines([model.trend, *fresh])._replace(noise=task.despiked[1])


def less_motion(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """Without the drift, or with a simpler envelope."""
    wave, request, samples = solution.waves[tone], task.request(tone), task.samples
    t = np.linspace(samples.t[0], samples.t[-1], 256)
    weights = wave.size(t) ** 2 + 1e-300
    weights /= weights.max()
    new = []
    if wave.phase is not None and not request.drifts[0]:
        axis, ahead = wave.axis(t), wave.phase(t)
        slope, offset = np.polyfit(axis / samples.span, ahead, 1, w=np.sqrt(weights) + 1e-6)
        if np.average((ahead - slope * axis / samples.span - offset) ** 2, weights=weights) < 0.1:
            frequency = min(max(wave.frequency + slope / samples.span, wave.low), wave.high)
            middle = wave.origin if wave.decay else float(np.average(t, weights=weights))
            size = wave.envelope and wave.envelope._replace(
                coefficients=np.abs(wave.envelope.coefficients)
            )
            new.append(
                wave._replace(
                    frequency=frequency, origin=middle, phase=None, envelope=size, departures=()
                )
            )
    if wave.kind != "steady" and "steady" in request.envelopes and np.quantile(weights, 0.3) > 0.01:
        new.append(wave._replace(envelope=None, decay=None, departures=()))
    if wave.kind == "smooth" and "decay" in request.envelopes:
        slope = np.polyfit(
            (t - t[0]) / samples.span, np.log(weights + 1e-300) / 2, 1, w=np.sqrt(weights) + 1e-6
        )[0]
        simple = wave._replace(envelope=None, departures=()).moved_to(
            float(t[0 if slope < 0 else -1])
        )
        new.append(simple._replace(decay=-slope / samples.span))
    yield from (solution.model.with_wave(tone, w._replace(coefficients=np.empty(0))) for w in new)


def further_tone(task: Task, solution: Solution) -> Iterator[Model]:
    """The strongest peak in the residual, if it is large enough to matter beside the first tone."""
    if len(task.requests) != 1 or task.specified or len(solution.waves) > _FURTHER_TONES:
        return
    least = family.LEAST_SHARE / 2 * solution.powers(0).sum()
    if solution.scatter * solution.dof < least or solution.dof < 16:
        return
    spectrum, band = residual_spectrum(solution), task.further.band
    near = peaks.Band(max(band.low, spectrum.blind / spectrum.span), min(band.high, spectrum.top))
    if task.requests[0].aimed:  # tones far from the caller's are the noise's affair
        low, high = task.requests[0].band
        near = peaks.Band(
            max(near.low, low / 2), min(near.high, high * (solution.waves[0].order + 1))
        )
    if near.low < near.high:
        found, real = peaks.standing_peaks(spectrum, near)
        first, number = solution.waves[0], found[0] / solution.waves[0].frequency
        own = (
            abs(number - round(number)) * first.frequency * spectrum.span < 0.3
            and not task.requests[0].count
        )
        beside = (
            0 < max(first.low - found[0], found[0] - first.high) * spectrum.span < 3
        )  # then the band is too narrow
        if (
            real
            and spectrum.at(found[:1])[0] > least
            and not beside
            and not (own and 1.5 < number < _most_harmonics(task, solution, 0) + 0.5)
        ):
            wave = Wave(
                peaks.summit(spectrum, float(found[0]), band), 1, *band, task.samples.centre
            )
            yield solution.model.with_wave(len(solution.waves), wave)


def sidebands(task: Task, solution: Solution) -> Iterator[Model]:
    """A steady tone and further ones beside it, in place of an envelope that may be their beat."""
    if len(task.requests) == 1 and task.requests[0].steady and solution.waves[0].envelope:
        wave = solution.waves[0]
        steady = Wave(wave.frequency, wave.order, wave.low, wave.high, task.samples.centre)
        trial = solve(
            task.samples, solution.model._replace(waves=(steady,), noise=None), rough=True
        )
        for _ in range(_FURTHER_TONES // 2):
            for model in further_tone(task, trial):
                trial = solve(task.samples, model, rough=True)
        if trial.scatter < 1.2 * solution.scatter:
            yield trial.model


def no_further_tone(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """Without a tone that the caller did not ask for, if little is left of it."""
    if tone >= len(task.requests) and solution.gains(tone).sum() < 10 * CLOSE * solution.variance:
        yield solution.model.with_wave(tone, None)
