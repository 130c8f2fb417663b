"""Moves that change how a tone drifts, how its size varies, and where it breaks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from sinetrend._base.types import Floats, Values
from sinetrend._choose.moves import Proposal
from sinetrend._choose.moves.breaks import best_decay, broken, new_breaks, rings_down
from sinetrend._choose.moves.episodes import episodes
from sinetrend._choose.moving_starts import flat
from sinetrend._choose.noise import calm
from sinetrend._choose.score import CLOSE, ENVELOPE, MOTION, curve_price
from sinetrend._choose.task import FEWEST_TO_MOVE, Request, Task
from sinetrend._model import smooth
from sinetrend._model.model import Model
from sinetrend._model.wave import Departure, Wave
from sinetrend._record.parts import dot
from sinetrend._record.stream import Sketch
from sinetrend._solve.solution import Solution, noise_spectrum, whitened
from sinetrend._spectra.baseband import Baseband, basebands, slow_part, smoothed
from sinetrend._spectra.lines import LEAST_Q

_LEADING = 0.1
"""Share of the strongest harmonic's power from which a lower one carries phase and envelope."""
_DEPARTING = 8
"""The lowest harmonics, which may have departures of their own."""
_MATERIAL = 0.01
"""Share of the residual, or of a fainter tone, that motion must explain. On a long record, any
real tone has some motion that is significant, costly to follow, and of no consequence."""
_SWINGS = 32
"""Terms of a cosine series, from which a phase that goes nowhere is no drift."""
_SPANS_A_TERM = 2
"""Of a new curve, for each term of the cosine series that its baseband shows."""


def motion(task: Task, solution: Solution) -> Iterator[Proposal]:
    """For each of the caller's tones, what its baseband shows."""
    for tone, (wave, request) in enumerate(zip(solution.waves, task.requests, strict=False)):
        if request.drifts[-1] or request.breaks is None or request.envelopes != ("steady",):
            powers = solution.powers(tone)
            leading = int(np.argmax(powers >= _LEADING * powers.max()))
            departs = wave.kind == "smooth" and wave.breaks is None
            alone = _without_sidebands(task, solution.model, wave)
            own = (
                solution
                if len(alone.waves) == len(solution.waves)
                else replace(solution, model=alone)
            )
            bands = basebands(own, wave, max(min(wave.order, _DEPARTING * departs), leading + 1))
            changes = _of_tone(task, own, tone, bands[leading])
            least = _least_gain(solution, tone)
            for name, gain, build in (*changes, *_departing(task, request, wave, bands, leading)):
                if gain > (0 if name == "episodes" and wave.splines else least):
                    model = partial(_moved, task, solution, tone, build)
                    yield Proposal(name, gain, model, tone, is_rival=name == "breaks")


def less_motion(task: Task, solution: Solution) -> Iterator[Proposal]:
    """Drop a curve that has come out flat. It only helped the rest of the model to settle."""
    for tone, (wave, request) in enumerate(zip(solution.waves, task.requests, strict=False)):
        if not wave.splines or wave.departures or wave.breaks or wave.speed:
            continue
        power = _in_variances(solution, tone)
        t, replaced = task.samples.probes(256), partial(solution.model.with_wave, tone)
        if wave.kind == "smooth" and "steady" in request.envelopes:
            sizes = np.abs(wave.phasors(t)).sum(axis=1)
            gain = ENVELOPE["smooth"] - power * sizes.var() / (np.mean(sizes**2) + 1e-300)
            yield Proposal("a constant size", gain, partial(replaced, wave._replace(envelope=None)))
        if wave.phase and not request.drifts[0]:
            gain = MOTION - power * float(np.var(2 * np.pi * wave.phase(t)))
            yield Proposal("no drift", gain, partial(replaced, wave._replace(phase=None)))


def _least_gain(solution: Solution, tone: int) -> float:
    return _MATERIAL * min(_in_variances(solution, tone), solution.dof)


def _in_variances(solution: Solution, tone: int) -> float:
    """A tone's sum of squares, over the variance of the noise at its harmonics."""
    noise = noise_spectrum(solution, solution.waves[tone].multiples)
    return float((solution.powers(tone) / noise).sum())


_Change = tuple[str, float, Callable[[], Wave]]


def _of_tone(task: Task, solution: Solution, tone: int, band: Baseband) -> Iterator[_Change]:
    """The baseband is smoothed, and its changes of size and of phase are priced apart."""
    wave, request = solution.waves[tone], task.request(tone)
    whole, terms = slow_part(band, band.left)
    times: Floats = np.empty(0)
    if request.breaks is None and wave.level is None:
        times, gain = new_breaks(solution, wave, band)
        if times.size:
            gain = max(gain, whole)  # the same misfit can pass for curves, so both are solved
            yield "breaks", gain, partial(broken, task, request, wave, band, times)
    is_unsteady = whole > 2 * CLOSE or wave.bends or wave.kind == "smooth"
    if is_unsteady and request.breaks is None and request.steady:
        found = episodes(task, solution, tone, band)
        if found and found[0] > whole:  # else a smooth curve does as well
            yield "episodes", *found
    least = max(ENVELOPE["level"], _least_gain(solution, tone) / 2)
    if whole < least and wave.kind != "smooth":  # nothing is left for a curve to gain
        return
    shape = complex(*wave.harmonics[2 * band.harmonic - 2 :][:2]).conjugate() or 1.0
    course = (band.own + smoothed(band.left, terms)) / shape * (wave.gate(band.t) > 0)
    angles = np.unwrap(np.angle(course * np.sign((band.own / shape).real + 1e-300)))
    along = band.whole * np.exp(-1j * np.angle(course * shape))
    growth = (along.real - np.abs(band.own)) * (course != 0)
    # A drift frees a part of the size that the coefficients then take. That is no envelope.
    own = np.abs(band.own)
    freed = own * (growth @ own) / (own @ own + 1e-300)
    line = np.polynomial.Polynomial.fit(band.t, angles, int(wave.free), w=np.abs(course) + 1e-9)
    slip = (np.abs(course * shape) * (angles - line(band.t)) + along.imag) * (course != 0)
    (swell, swells), (drift, drifts) = (slow_part(band, x) for x in (growth - freed, slip))
    drift += freed @ freed / band.variance
    may_decay = "decay" in request.envelopes and (swell > 0 or wave.kind != "steady")
    left = dot(growth - freed, growth - freed)
    curves = wave.frequency * task.samples.span >= FEWEST_TO_MOVE
    is_line = not wave.bends and _keeps_time(band, terms)
    may_drift = curves and request.drifts[-1] and not is_line
    may_swell = curves and "smooth" in request.envelopes
    if may_swell and "decay" in request.envelopes and wave.kind != "smooth":
        may_swell = not rings_down(wave, band, times, along.real, left - swell * band.variance)
    drift = (min(drift, whole) - MOTION) * may_drift
    swell = (min(swell, whole) - ENVELOPE["smooth"]) * may_swell
    bent = partial(_bent, task, band, angles / (2 * np.pi * band.harmonic), drifts)
    if drift > 0:
        yield "a drift", drift, partial(bent, wave)
    if swell > 0:
        sizes = (freed + smoothed(growth - freed, swells)) / abs(shape)
        swollen = partial(_swollen, task, band, sizes, swells, wave)
        yield "an envelope", swell, swollen
        if drift > 0:
            yield "a drift and an envelope", drift + swell, partial(lambda: bent(swollen()))
    if wave.decay is None and may_decay and not wave.departures:
        rate, misfit = best_decay(wave, band, along.real)
        gain = (left - misfit) / band.variance - ENVELOPE["decay"]
        gain += ENVELOPE[wave.kind] * (1 + 2 * (wave.kind == "smooth"))
        yield "a decay", gain, partial(_decaying, task, wave, rate)
        if drift > 0 < gain:
            yield (
                "a drift and a decay",
                gain + drift,
                partial(lambda: bent(_decaying(task, wave, rate))),
            )


def _keeps_time(band: Baseband, terms: int) -> bool:
    """Whether a tone is a sharp line, and all that it does is far from that line.

    That is a tide or a daily load beside its sidebands. A drift would blur its period.
    """
    if terms <= _SWINGS:
        return False
    near, own = smoothed(band.left, _SWINGS // 8), dot(band.own, band.own)
    slow = smoothed(band.left, terms)
    is_carrier = own > _LEADING * dot(slow, slow)  # else it is one sideband of a deep vibrato
    return is_carrier and own > _SWINGS / 2 * dot(near, near)


def _bent(task: Task, band: Baseband, turns: Floats, terms: int, wave: Wave) -> Wave:
    spans = max(_SPANS_A_TERM * terms, len(wave.phase.basis.first) if wave.phase else 0)
    basis = flat(task, wave, 3, 0.0, spans).basis
    t = smooth.probe_times(basis)
    ahead = np.interp(t, band.t, turns) + (wave.phase(t) if wave.phase else 0.0)
    return wave._replace(phase=smooth.through(basis, t, ahead))


def _swollen(task: Task, band: Baseband, growth: Floats, terms: int, wave: Wave) -> Wave:
    basis = flat(task, wave, 2, 1.0, _SPANS_A_TERM * terms).basis
    t = smooth.probe_times(basis)
    sizes = wave.size(t) + np.interp(t, band.t, growth)
    return wave._replace(envelope=smooth.through(basis, t, sizes), decay=None, level=None)


def _decaying(task: Task, wave: Wave, rate: float) -> Wave:
    if wave.breaks is None:
        wave = wave._replace(envelope=None, level=None).moved_to(
            task.samples.t[0 if rate > 0 else -1]
        )
    elif wave.kind == "smooth":
        wave = wave._replace(envelope=flat(task, wave, 0, 1.0))
    return wave._replace(decay=rate, coefficients=np.empty(0))


def _departing(
    task: Task, request: Request, wave: Wave, bands: list[Baseband], leading: int
) -> Iterator[_Change]:
    """Harmonics that do not keep to the shared envelope."""
    if wave.kind != "smooth" or wave.breaks is not None:
        return
    taken = {departure.harmonic for departure in wave.departures}
    if wave.bends or (request.drifts[-1] and wave.speed is None):
        taken.add(leading)
    found = {k: slow_part(b, b.left) for k, b in enumerate(bands) if k not in taken}
    found = {k: each for k, each in found.items() if each[0] > ENVELOPE["smooth"]}
    if (
        len(found) > 1 and wave.free
    ):  # it goes last, or it would keep what they did to the frequency
        found.pop(leading, None)

    def build() -> Wave:
        flats = {k: flat(task, wave, 2, 0.0, _SPANS_A_TERM * found[k][1]) for k in found}
        new = (Departure(k, spline, spline) for k, spline in flats.items())
        return wave._replace(departures=(*wave.departures, *new))

    yield "departures", sum(gain - MOTION for gain, _ in found.values()), partial(build)


def _moved(task: Task, solution: Solution, tone: int, build: Callable[[], Wave]) -> Model:
    """The noise may have stood in for the motion."""
    model = _without_sidebands(task, solution.model, solution.waves[tone]).with_wave(tone, build())
    return model._replace(noise=task.first_noise or calm(model.noise, task.samples))


def _without_sidebands(task: Task, model: Model, wave: Wave) -> Model:
    """Further tones close beside a tone may stand for its motion."""
    kept = len(task.requests)
    apart = [w for w in model.waves[kept:] if abs(w.signed / wave.signed - 1) > 1 / LEAST_Q]
    return model._replace(waves=(*model.waves[:kept], *apart))


def level(task: Task, solution: Solution) -> Iterator[Proposal]:
    """A size in proportion to the trend, in place of any other envelope."""
    samples = solution.samples
    if samples.parts > 1 or isinstance(samples, Sketch) or not solution.basis.size:
        return
    for tone, (wave, request) in enumerate(zip(solution.waves, task.requests, strict=False)):
        if "level" not in request.envelopes or wave.level or wave.breaks or wave.departures:
            continue
        trend = solution.fitted_trend
        if not trend.min() * trend.max() > 0 or trend.std() < _MATERIAL * abs(trend.mean()):
            continue
        still = wave._replace(envelope=None, decay=None)
        shape: Values = _with(solution, tone, still).tone(tone, samples.t) * trend
        with_tone = solution.residual + solution.tone(tone, samples.t)
        left, whole, shape = (
            whitened(solution.noise, x) for x in (solution.residual, with_tone, shape)
        )
        factor = dot(whole, shape) / (dot(shape, shape) + 1e-300)
        misfit = dot(whole, whole) - factor * dot(whole, shape)
        gain = len(left) * math.log(dot(left, left) / max(misfit, 1e-300) + 1e-300)
        gain += curve_price(solution, tone) * (wave.kind != "steady") - ENVELOPE["level"]
        new = still._replace(level=solution.model.trend, coefficients=wave.harmonics * factor)
        if gain > _least_gain(solution, tone):
            yield Proposal("the level", gain, partial(solution.model.with_wave, tone, new))


def _with(solution: Solution, tone: int, wave: Wave) -> Solution:
    return replace(solution, model=solution.model.with_wave(tone, wave))
