"""Proposals for a tone that moves: along a ridge in a spectrogram, or along a measured speed."""

from dataclasses import replace

import numpy as np

from sinetrend._choose.knots import motion_spans
from sinetrend._choose.task import FEWEST_TO_MOVE, Request, Task
from sinetrend._model import smooth
from sinetrend._model.piecewise import bsplines, polynomial
from sinetrend._model.wave import Wave
from sinetrend._samples import Samples, plain_samples
from sinetrend._sampling import sampling_of
from sinetrend._solve import banded
from sinetrend._spectra import ridges
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.spectrum import spectrum_of

_RIDGE_ORDER = 4
_TRACKED_ORDER = 12
"""Harmonics that are summed when the data are to choose their number."""


def dressed(task: Task, wave: Wave, request: Request) -> Wave:
    """The wave, with whatever the request demands and it lacks."""
    samples = task.samples
    if request.order is not None and wave.order != request.order:
        wave = wave.with_order(request.order)
    if request.drifts[0] and wave.phase is None:
        wave = wave._replace(phase=flat(task, wave, 3, 0.0))
    if request.envelopes[0] == "smooth" and wave.envelope is None:
        wave = wave._replace(envelope=flat(task, wave, 2, 1.0), decay=None)
    if request.envelopes[0] == "decay" and wave.decay is None:
        wave = wave.moved_to(float(samples.t[0]))._replace(decay=1 / samples.span)
    return wave


def flat(task: Task, wave: Wave, degree: int, value: float, spans: int = 32) -> smooth.Smooth:
    """A phase (of degree 3) or an envelope (2) that does not move yet."""
    basis = smooth.penalised(task.samples.t, min(spans, motion_spans(task, wave)), degree)
    return smooth.level(basis, value)


def drifting(
    task: Task, samples: Samples, request: Request, most: int, evident: bool = False
) -> list[Wave]:
    """Waves along the best ridges, as far as those differ; perhaps only the `evident` ones."""
    waves: list[Wave] = []
    bursts: list[Wave] = []
    if request.band.high * samples.span < FEWEST_TO_MOVE or len(samples) < 8 * FEWEST_TO_MOVE:
        return waves
    probes = np.linspace(samples.t[0], samples.t[-1], 512)
    for ridge in ridges.ridges(
        samples, request.band, min(request.order or _RIDGE_ORDER, 2 * _RIDGE_ORDER)
    )[: most + 1]:
        if len(waves) == most or (evident and ridge.evidence <= 0):
            break
        wave = along(task, request, ridge, *ridges.locked(samples, ridge))
        if all(np.ptp(wave.turns(probes) - other.turns(probes)) > 0.4 for other in waves):
            waves.append(wave)
            bursts += bursts_of(task, request, ridge, wave) if len(waves) == 1 else []
    return waves * request.drifts[-1] + bursts


def through_zero(task: Task, request: Request) -> list[Wave]:
    """A complex tone that sweeps from one side of zero to the other, if there is one."""
    sides, samples = dict(request.sides), task.clipped
    if len(sides) < 2 or not request.drifts[-1] or request.speed or len(samples) < 128:
        return []
    band = Band(-sides[-1].high, sides[1].high)
    if (ridge := ridges.through_zero(samples, band)) is None:
        return []
    wave = along(task, request._replace(band=band), ridge, *ridges.locked(samples, ridge))
    return [dressed(task, wave, request)]


def bursts_of(task: Task, request: Request, ridge: ridges.Ridge, wave: Wave) -> list[Wave]:
    """The wave under an envelope, with and without its drift, if its ridge comes and goes."""
    low, high = np.quantile(ridge.power, (0.15, 0.9))
    if "smooth" not in request.envelopes or low > high / 10:
        return []
    basis = flat(task, wave, 2, 1.0, len(ridge.t)).basis
    sizes = np.interp(times := smooth.probe_times(basis), ridge.t, np.sqrt(ridge.power / high))
    wave = wave._replace(envelope=smooth.through(basis, times, sizes))
    frequency, middle = (
        float(np.average(x, weights=ridge.power**2)) for x in (wave.rate(ridge.t), ridge.t)
    )
    steady = wave._replace(
        frequency=min(max(frequency, wave.low), wave.high), phase=None, origin=middle
    )
    return [wave if drift else steady for drift in request.drifts]


def along(
    task: Task, request: Request, ridge: ridges.Ridge, t: np.ndarray, turns: np.ndarray
) -> Wave:
    """The wave whose turns at the times `t` are nearly these."""
    samples, strong = task.samples, np.flatnonzero(ridge.strengths > 2.5)
    mean = min(max(float(turns[-1] - turns[0]) / samples.span, request.band.low), request.band.high)
    mean = mean if request.band.low >= 0 else float(np.abs(ridge.frequency).mean())
    wave = Wave(mean, int(strong.max(initial=0)) + 1, *request.band, samples.centre)
    basis = flat(task, wave, 3, 0.0, round(2 * samples.span / ridge.window)).basis
    times = smooth.probe_times(basis)
    ahead = np.interp(times, t, turns - mean * (t - samples.centre))
    pseudo = plain_samples(samples, times, ahead)
    return wave._replace(phase=banded.solve(pseudo, basis).model.trend)


def tracked(task: Task, samples: Samples, request: Request) -> Wave:
    """A tone that follows a speed is steady on the speed's own time axis, and is sought there."""
    assert request.speed is not None
    wave = Wave(request.speed.mean, 1, *request.band, samples.centre, speed=request.speed)
    basis = bsplines(smooth.even_knots(samples.t, max(task.most_spans((wave,)) // 2, 1)), 3)
    axis, order = wave.axis(samples.t), request.order or _TRACKED_ORDER
    warped = replace(
        samples, t=axis, y=banded.solve(samples, basis).residual, sampling=sampling_of(axis)
    )
    top = request.band.high * order
    spectrum = spectrum_of(banded.solve(warped, polynomial(axis[0], axis[-1], 0)), 0.0, top)
    trials = np.append(np.arange(*request.band, spectrum.step / order), request.band.high)
    powers = np.array([spectrum.at(k * trials) for k in range(1, order + 1)])
    best = int(powers.sum(axis=0).argmax())
    strong = np.flatnonzero(powers[:, best] >= powers[:, best].max() / 10)
    return wave._replace(frequency=float(trials[best]), order=int(strong.max()) + 1)
