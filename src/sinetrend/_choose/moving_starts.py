"""Proposals for a tone that moves: along a ridge in a spectrogram, or along a measured speed."""

from dataclasses import replace

import numpy as np

from sinetrend._base.types import Floats, Values
from sinetrend._choose.band import is_regular
from sinetrend._choose.knots import motion_spans
from sinetrend._choose.task import FEWEST_TO_MOVE, Request, Task
from sinetrend._model import smooth
from sinetrend._model.breaks import broken_basis
from sinetrend._model.piecewise import bsplines, polynomial
from sinetrend._model.wave import Wave
from sinetrend._record.samples import Samples, plain_samples
from sinetrend._record.sampling import sampling_of
from sinetrend._record.stream import Sketch
from sinetrend._solve import banded
from sinetrend._spectra import ridges
from sinetrend._spectra.edges import regular_edges
from sinetrend._spectra.jumps import lone_jumps
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.spectrum import spectrum_of

_RIDGE_ORDER = 4
LASTING = 6.0
"""A sweep's power over the background, in most frames. A step or a burst lights only a few."""
_TRACKED_ORDER = 12
"""Harmonics that are summed when the data are to choose their number."""


def dressed(task: Task, wave: Wave, request: Request) -> Wave:
    """The wave, with whatever the request demands and it lacks."""
    samples = task.samples
    if request.order is not None and wave.order != request.order:
        wave = wave.with_order(request.order)
    if request.drifts[0] and not wave.bends:
        still = flat(task, wave, 3, 0.0)
        wave = wave._replace(phase=wave.phase.on(still.basis) if wave.phase else still)
    if request.envelopes[0] == "smooth" and wave.kind != "smooth":
        still = flat(task, wave, 2, 1.0)
        envelope = wave.envelope.on(still.basis) if wave.envelope else still
        wave = wave._replace(envelope=envelope, decay=None)
    if request.envelopes[0] == "level":
        wave = wave._replace(level=task.trend_for(()))
    if request.envelopes[0] == "decay" and wave.decay is None:
        wave = wave.moved_to(float(samples.t[0]))._replace(decay=1 / samples.span)
    return wave


def flat(task: Task, wave: Wave, degree: int, value: float, spans: int = 32) -> smooth.Smooth:
    """A phase (of degree 3) or an envelope (2) that does not move yet."""
    basis = broken_basis(task.samples, wave.breaks, min(spans, motion_spans(task, wave)), degree)
    return smooth.level(basis, value)


def drifting(task: Task, samples: Samples, request: Request) -> list[Wave]:
    """Waves along the best ridges, as far as those differ; evident ones, unless it must drift."""
    waves: list[Wave] = []
    if request.band.high * samples.span < FEWEST_TO_MOVE or len(samples) < 8 * FEWEST_TO_MOVE:
        return waves
    probes, most = samples.probes(512), 2 + request.drifts[0]
    samples = _without_jumps(task, samples) if task.plan.refines else samples
    order = min(request.order or _RIDGE_ORDER, 2 * _RIDGE_ORDER)
    for ridge in ridges.ridges(samples, request.band, order)[:most]:
        # A ridge that keeps to one bin is a line, which a steady start has already.
        moves = np.ptp(np.quantile(ridge.frequency, (0.1, 0.9))) * ridge.window > 0.75
        if (np.median(ridge.power) > LASTING and moves) or request.drifts[0]:
            wave = along(task, request, ridge, *ridges.locked(samples, ridge))
            waves += [wave] * all(np.ptp(wave.turns(probes) - w.turns(probes)) > 0.4 for w in waves)
    return waves


def _without_jumps(task: Task, samples: Samples) -> Samples:
    """A step in the trend lights every frequency, and a ridge would slip a cycle there."""
    times, heights = lone_jumps(task.beside(1))
    if not times.size:
        return samples
    stairs = np.append(0.0, heights.cumsum())[times.searchsorted(samples.t)]
    return samples.with_values(samples.y - stairs)


def through_zero(task: Task, request: Request) -> list[Wave]:
    """A complex tone that sweeps from one side of zero to the other, if there is one."""
    sides, samples = dict(request.sides), task.clipped
    if len(sides) < 2 or not request.drifts[-1] or request.speed or len(samples) < 128:
        return []
    band = Band(-sides[-1].high, sides[1].high)
    if (ridge := ridges.through_zero(samples, band)) is None:
        return []
    wave = along(task, request._replace(band=band), ridge, *ridges.locked(samples, ridge))
    return [wave]


def along(task: Task, request: Request, ridge: ridges.Ridge, t: Floats, turns: Floats) -> Wave:
    """The wave whose turns at the times `t` are nearly these."""
    samples, strong = task.samples, np.flatnonzero(ridge.strengths > 2.5)
    mean = min(max(float(turns[-1] - turns[0]) / samples.span, request.band.low), request.band.high)
    mean = mean if request.band.low >= 0 else float(np.abs(ridge.frequency).mean())
    most = max(samples.sampling.nyquist / mean, 1) if is_regular(samples) else np.inf
    wave = Wave(mean, int(min(strong.max(initial=0) + 1, most)), *request.band, samples.centre)
    return with_turns(task, wave, t, turns, round(2 * samples.span / ridge.window))


def by_edges(task: Task, request: Request) -> list[tuple[Wave, float]]:
    """A wave with a whole turn at each sharp edge, if those are regular; and their surprise."""
    samples = task.samples
    if samples.parts > 1 or isinstance(samples, Sketch) or not is_regular(samples):
        return []
    if (edges := regular_edges(samples.t, samples.y)) is None:
        return []
    times = edges.times
    mean = (len(times) - 1) / float(times[-1] - times[0])
    if not request.band.low < mean < request.band.high:
        return []
    order = int(np.clip(samples.sampling.nyquist / mean / 2, 1, _RIDGE_ORDER))
    wave = Wave(mean, order, *request.band, samples.centre)
    return [(with_turns(task, wave, times, np.arange(len(times)), len(times)), edges.surprise)]


def with_turns(task: Task, wave: Wave, t: Floats, turns: Values, spans: int) -> Wave:
    """The wave with a phase of so many spans, through these turns at the times `t`."""
    basis = flat(task, wave, 3, 0.0, spans).basis
    times = smooth.probe_times(basis)
    ahead = np.interp(times, t, turns - wave.frequency * (t - wave.origin))
    pseudo = plain_samples(task.samples, times, ahead)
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
