"""Where a tone starts, stops or steps, and the tone with those breaks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from sinetrend._base.types import Floats, Values
from sinetrend._choose.knots import spans_of
from sinetrend._choose.moves import Proposal
from sinetrend._choose.score import ENVELOPE, MOTION
from sinetrend._choose.task import Request, Task
from sinetrend._model import smooth
from sinetrend._model.breaks import broken_basis
from sinetrend._model.model import Model
from sinetrend._model.wave import Breaks, Wave
from sinetrend._record.parts import facing
from sinetrend._record.stream import all_of
from sinetrend._solve.solution import Solution, subtract
from sinetrend._spectra.baseband import Baseband, basebands
from sinetrend._spectra.jumps import best_cut
from sinetrend._spectra.steps import steps_in

STEP = 0.15
"""Share of a tone's size by which it must change, for a person to see a new episode."""
_OFF, _ON = 0.05, 14.0
"""A stretch is off below this share of the largest size, or if it explains under so many
variances: noise does so once in a thousand."""
_A_SPAN = 4.0
"""Further variances for each span of a drift, whose curves follow the noise where it is off."""


def new_breaks(solution: Solution, wave: Wave, band: Baseband) -> tuple[Floats, float]:
    """The times of steps in the baseband that the wave lacks, and what they should gain."""
    steps = steps_in(band.whole, 2, math.sqrt(2 * band.variance))
    sizes = np.abs((steps.before, steps.after, steps.after - steps.before))
    new = sizes[2] > STEP * np.maximum(sizes[:2].max(axis=0), STEP * sizes.max(initial=0.0))
    known = band.t.searchsorted(wave.breaks.times if wave.breaks else ())
    new &= (np.abs(steps.places[:, None] - known) > steps.widths[:, None]).all(axis=1)
    found = [
        placed(solution, wave, band, *step[:4])
        for step in zip(*(x[new] for x in steps), strict=True)
    ]
    return np.unique(found), float(steps.gains[new].sum())


def on_carrier(band: Baseband, old: Wave, new: Wave) -> Values:
    """The baseband of an `old` wave, as that of a `new` one."""
    return np.asarray(
        band.whole * np.exp(2j * np.pi * band.harmonic * (old.turns(band.t) - new.turns(band.t)))
    )


def placed(
    solution: Solution, wave: Wave, band: Baseband, block: int, width: int, *sides: complex
) -> float:
    """Between the two samples that best part the amplitude before a step from that after it."""
    samples, k = solution.samples, band.harmonic
    t, y = all_of(samples).window(band.edges[max(block - width, 0)], band.edges[block + width])
    rotations = wave.with_order(k).rotations(t)[:, -1]
    fits = np.array([wave.with_order(k).phasors(t)[:, -1], *(0 * t + side for side in sides)])
    own, before, after = (fits * rotations) if samples.parts > 1 else (fits * rotations).real
    values = np.nan_to_num(facing(subtract(solution.model, t, y), wave.sign)) + own
    return best_cut(t, values - before, values - after)


def broken(task: Task, request: Request, wave: Wave, band: Baseband, times: Floats) -> Wave:
    """The wave with these breaks too. Its baseband gives each stretch a size and a phase."""
    samples = task.samples
    times = np.union1d(times, wave.breaks.times if wave.breaks else ())
    new = wave._replace(breaks=Breaks(times, np.ones(len(times) + 1, bool)), decay=None)
    new = new._replace(origin=float(samples.t[0]), departures=(), level=None)
    shift = detuning(band, band.whole, times) if wave.free else 0.0
    new = new._replace(frequency=min(max(wave.frequency + shift, wave.low), wave.high))
    values = on_carrier(band, wave, new)
    if "decay" in request.envelopes:
        rate, misfit = best_decay(new, band, values)
        gain = (_stretches(new, band, values)[2] - misfit) / band.variance
        if request.envelopes[0] == "decay" or (
            gain > ENVELOPE["decay"] and _fades(new, band, values, rate)
        ):
            new = new._replace(decay=rate)
    amplitudes, explained, misfit = _stretches(new, band, values)
    loudest = int(np.abs(amplitudes).argmax())
    knots = np.concatenate([[], *(spline.basis.breaks for spline in wave.splines)])
    spans = np.bincount(times.searchsorted(knots), minlength=len(times) + 1) * wave.bends
    # A loud stretch leaks all through the baseband's spectrum, and so inflates its variance.
    least = (_ON + _A_SPAN * spans) * min(band.variance, misfit / len(values))
    on = (explained > least) & (np.abs(amplitudes) > _OFF * abs(amplitudes[loudest]))
    on[loudest] = True
    kept = np.append(True, on[1:] | on[:-1] | bool(request.breaks))
    breaks = Breaks(times[kept[1:]], on[kept])
    return _with_steps(task, new, breaks, (amplitudes / amplitudes[loudest])[kept], band.harmonic)


def fewer_breaks(task: Task, solution: Solution) -> Iterator[Proposal]:
    """Without those at which the tone hardly changes; or else those at a step of the trend."""
    for tone, (wave, request) in enumerate(zip(solution.waves, task.requests, strict=False)):
        if wave.breaks is None or request.breaks or not request.steady:
            continue
        times, k = wave.breaks.times, int(solution.powers(tone).argmax()) + 1
        sides = np.column_stack((np.nextafter(times, -np.inf), np.nextafter(times, np.inf))).ravel()
        values = (wave.phasors(sides) * wave.rotations(sides))[:, k - 1].reshape(-1, 2)
        kept = np.abs(np.diff(values)[:, 0]) > STEP / 2 * np.abs(values).max(axis=1)
        knots = np.array(solution.basis.inserted)
        is_apart = (np.abs(times[:, None] - knots) * wave.frequency > 1).all(axis=1)
        kept &= is_apart if kept.all() else True
        if not kept.all():
            build = partial(_with_only, task, solution, tone, k, times[kept])
            yield Proposal("fewer breaks", MOTION * np.count_nonzero(~kept), build)


def _with_only(task: Task, solution: Solution, tone: int, harmonic: int, times: Floats) -> Model:
    wave = solution.waves[tone].steadied(task.samples.centre)
    if times.size:
        still = replace(solution, model=solution.model.with_wave(tone, wave))
        wave = broken(task, task.request(tone), wave, basebands(still, wave, harmonic)[-1], times)
    return solution.model.with_wave(tone, wave)


def _fades(wave: Wave, band: Baseband, values: Values, rate: float) -> bool:
    """Whether a decay is most of what the stretches do, and not a slight tilt of their sizes."""
    decaying = _stretches(wave._replace(decay=rate), band, values)[2]
    return rate > 0 and decaying < (1 - STEP) * _stretches(wave, band, values)[2]


def _with_steps(task: Task, wave: Wave, breaks: Breaks, ratios: Values, harmonic: int) -> Wave:
    """`ratios` are each stretch's complex amplitude over that of the loudest."""

    def curve(old: smooth.Smooth | None, steps: Floats) -> smooth.Smooth | None:
        degree = old.basis.width - 1 if old else 0
        if not degree and breaks.on.sum() == 1:  # the harmonics' coefficients say it all
            return None
        basis = broken_basis(task.samples, breaks, spans_of(old.basis) if old else 1, degree)
        t = smooth.probe_times(basis)
        return smooth.through(basis, t, steps[breaks.stretch(t)] + (old(t) if old else 0.0))

    phase = curve(wave.phase, np.angle(ratios) / (2 * np.pi * harmonic))
    envelope = curve(None, np.abs(ratios))
    return wave._replace(breaks=breaks, phase=phase, envelope=envelope, coefficients=np.empty(0))


def detuning(band: Baseband, values: Values, times: Floats) -> float:
    """How fast the baseband turns between its breaks, in cycles of the fundamental."""
    stretch, shift = times.searchsorted(band.t), 0.0
    longest = int(np.bincount(stretch, np.abs(values) > np.abs(values).max() / 4).max())
    for lag in 2 * 4 ** np.arange(int(math.log(max(longest / 4, 1), 4)) + 1):
        held = values * np.exp(-2j * np.pi * shift * (band.t - band.t[0]))
        same = stretch[lag:] == stretch[:-lag]
        if same.any():
            turned = np.angle(np.vdot(held[:-lag][same], held[lag:][same])) / (2 * np.pi)
            shift += turned / np.median(band.t[lag:] - band.t[:-lag])
    return shift / band.harmonic


def _stretches(wave: Wave, band: Baseband, values: Values) -> tuple[Values, Floats, float]:
    """Each stretch's amplitude under the wave's decay, and what it explains; and what is left."""
    stretch = wave.breaks.stretch(band.t) if wave.breaks else np.zeros(len(values), np.int64)
    gate, count = wave.gate(band.t), len(wave.breaks.on) if wave.breaks else 1
    norms, real, imaginary = (
        np.bincount(stretch, gate * x, count) for x in (gate, values.real, values.imag)
    )
    amplitudes = (real + 1j * imaginary) / (norms + 1e-300)
    explained = np.abs(amplitudes) ** 2 * norms
    return amplitudes, explained, float(np.vdot(values, values).real - explained.sum())


def best_decay(wave: Wave, band: Baseband, values: Values) -> tuple[float, float]:
    """The decay rate that suits a baseband's values best, and the sum of squares that it leaves."""
    span, wave = (
        band.t[-1] - band.t[0],
        wave._replace(origin=wave.origin if wave.breaks else band.t[0]),
    )

    def misfit(rate: float) -> float:
        return _stretches(wave._replace(decay=rate), band, values)[2]

    coarse = (
        np.append(-(4.0 ** np.arange(-1, 2)), 4.0 ** np.arange(-1, math.log(len(values), 4))) / span
    )
    rate = min(coarse.tolist(), key=misfit)
    for factor in (2.0, 2**0.5, 2**0.25):
        rate = min((rate, rate * factor, rate / factor), key=misfit)
    return rate, misfit(rate)


def rings_down(wave: Wave, band: Baseband, times: Floats, sizes: Floats, least: float) -> bool:
    """Whether a clear decay, after blows at these times, is nearly all that the sizes do.

    The caller then wants its rate, though a free envelope would leave only `least`.
    """
    times = np.union1d(times, wave.breaks.times if wave.breaks else ())
    breaks = Breaks(times, np.ones(len(times) + 1, bool)) if times.size else None
    rate, misfit = best_decay(wave._replace(breaks=breaks, origin=band.t[0]), band, sizes)
    fades = rate * np.diff(np.r_[band.t[0], times, band.t[-1]]).max() > 1
    return bool(fades and misfit - least < STEP * (sizes.var() * len(sizes) - least))
