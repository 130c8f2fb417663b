"""Moves that change how a tone drifts and how its size varies."""

import math
from collections.abc import Iterator

import numpy as np

from sinetrend._choose.colour import rings_at
from sinetrend._choose.knots import motion_spans
from sinetrend._choose.moving_starts import flat
from sinetrend._choose.noise import calm
from sinetrend._choose.score import CLOSE
from sinetrend._choose.task import FEWEST_TO_MOVE, Task
from sinetrend._model import smooth
from sinetrend._model.model import Model
from sinetrend._model.wave import Departure, Wave
from sinetrend._solve.solution import Solution
from sinetrend._spectra.recurrence import in_step
from sinetrend._types import Floats

_MANY, _COSTLY, _MATERIAL = 16, 2e7, 0.25
"""So many harmonics on so long a record (samples times their square) take seconds to solve.
They are then set in motion only for this share of their variance; for less, the fit warns."""
_HOPELESS = 1e4
"""In variances."""
_LEADING = 0.1
"""Share of the strongest harmonic's power."""
_DEPARTING = 8
"""The strongest harmonics, which may have departures of their own."""


def motion(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """A decay, an envelope, a drift or a harmonic's departure, where the residual is in step."""
    wave, request, samples = solution.waves[tone], task.request(tone), task.samples
    if request.drifts == (False,) and request.envelopes in (("steady",), ("decay",)):
        return
    wobble = _wobble(task, solution, tone)
    if not (spans := int(wobble.max())) or (
        tone >= len(task.requests) and solution.waves[0].splines
    ):
        return
    new = []
    may_bend = wave.frequency * samples.span >= FEWEST_TO_MOVE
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


def _wobble(task: Task, solution: Solution, tone: int) -> Floats:
    """For each harmonic, into how many parts its residual is worth cutting; 0 if it is only noise.

    The power in step with the harmonic, over long blocks, is held against that over short ones.
    """
    wave = solution.waves[tone]
    levels = int(math.log2(motion_spans(task, wave))) + 1
    order = min(wave.order, 2 * _DEPARTING)
    parts = in_step(solution, wave, 2**levels, order)
    powers: list[Floats] = []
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


def _departing(task: Task, solution: Solution, tone: int, wobble: Floats) -> list[Wave]:
    wave, powers = solution.waves[tone], solution.powers(tone)[: len(wobble)]
    taken = {departure.harmonic for departure in wave.departures}
    if wave.phase is not None or (task.request(tone).drifts[-1] and wave.speed is None):
        taken.add(_leading(powers))
    wanted = [k for k in np.argsort(-powers)[:_DEPARTING].tolist() if wobble[k] and k not in taken]
    flats = [flat(task, wave, 2, 0.0, int(wobble[k])) for k in wanted]
    new = [Departure(k, flat, flat) for k, flat in zip(wanted, flats, strict=True)]
    groups = [new[:1], new] if len(new) > 1 else [new] * len(new)
    return [wave._replace(departures=(*wave.departures, *group)) for group in groups]


def _leading(powers: Floats) -> int:
    """The harmonic to which the phase and the envelope belong: the lowest that can carry them."""
    return int(np.argmax(powers > _LEADING * powers.max()))


def _moved(task: Task, solution: Solution, tone: int, wave: Wave) -> Model:
    """Further tones close beside a tone may have been standing in for its motion."""
    model = solution.model.with_wave(tone, wave)
    kept = max(len(task.requests), tone + 1)
    apart = [w for w in model.waves[kept:] if abs(w.signed / wave.signed - 1) > 0.3]
    hides = (
        rings_at(model.noise, task.samples, wave.frequency)
        and len(solution.waves[tone].splines) < 2
    )
    noise = calm(model.noise, task.samples) if hides else model.noise
    return model._replace(waves=(*model.waves[:kept], *apart), noise=noise)


def less_motion(task: Task, solution: Solution, tone: int) -> Iterator[Model]:
    """Without the drift, with a simpler envelope, or without a departure that repeats both."""
    wave, request = solution.waves[tone], task.request(tone)
    t = np.linspace(task.samples.t[0], task.samples.t[-1], 256)
    sizes = np.abs(wave.size(t)) + 1e-150
    sizes /= sizes.max()
    # No model wins that leaves so much of the tone; and on a long record, trying takes seconds.
    room = min(_HOPELESS * solution.scatter / (solution.powers(tone).sum() + 1e-300), 4.0)
    new = [] if request.drifts[0] else _without_drift(wave, t, sizes, room)
    level = np.quantile(sizes, 0.3) > 0.1 and sizes.var() < room * np.mean(sizes**2)
    if wave.kind != "steady" and "steady" in request.envelopes and level:
        new.append(wave._replace(envelope=None, decay=None, departures=()))
    if wave.kind == "smooth" and "decay" in request.envelopes:
        x = (t - t[0]) / task.samples.span
        growth = np.polyfit(x, np.log(sizes), 1, w=sizes + 1e-6)[0] / task.samples.span
        simple = wave._replace(envelope=None, departures=()).moved_to(t[0 if growth < 0 else -1])
        new.append(simple._replace(decay=-growth))
    yield from (solution.model.with_wave(tone, w._replace(coefficients=np.empty(0))) for w in new)
    if wave.phase is not None and wave.departures:
        leading = _leading(solution.powers(tone))
        kept = tuple(each for each in wave.departures if each.harmonic != leading)
        if len(kept) < len(wave.departures):
            yield solution.model.with_wave(tone, wave._replace(departures=kept))


def _without_drift(wave: Wave, t: Floats, sizes: Floats, room: float) -> list[Wave]:
    """The steady frequency that suits the wave where it is large, if it misses by under `room`."""
    if wave.phase is None or wave.low < 0:
        return []
    span = t[-1] - t[0]
    x, ahead = wave.axis(t) / span, wave.phase(t)
    slope, offset = np.polyfit(x, ahead, 1, w=sizes + 1e-6)
    if np.average((ahead - slope * x - offset) ** 2, weights=sizes**2) > room / math.tau**2:
        return []
    frequency = min(max(wave.frequency + slope / span, wave.low), wave.high)
    origin = wave.origin if wave.decay else float(np.average(t, weights=sizes**2))
    size = wave.envelope and smooth.Smooth(wave.envelope.basis, np.abs(wave.envelope.coefficients))
    return [
        wave._replace(frequency=frequency, origin=origin, phase=None, envelope=size, departures=())
    ]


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
        yield model.with_splines([model.trend, *fresh])._replace(noise=task.first_noise)
