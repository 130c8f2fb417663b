"""Proposals for a new tone: a spectral peak, a decaying one, or a ridge in a spectrogram."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sinetrend._choose.band import near_guess
from sinetrend._choose.score import CLOSE
from sinetrend._choose.settle import motion_spans
from sinetrend._choose.task import LOCAL, MOVES, REPEATS, Request, Task
from sinetrend._model import smooth
from sinetrend._model.piecewise import Piecewise, bsplines, polynomial
from sinetrend._model.wave import Wave
from sinetrend._samples import Samples
from sinetrend._sampling import sampling_of
from sinetrend._solve import banded, solve, statistics
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background, peaks, ridges
from sinetrend._spectra.spectrum import Spectrum, spectrum_of

_OPEN_ORDER = 12
"""Harmonics that the search sums when the data are to choose: enough for a narrow pulse."""
_RIDGE_ORDER = 4
_RUNG = 4
"""Each trend that a search looks beside has this many times the spans of the one before."""
_PROGRESS = 0.8
"""A trend that leaves more than this share of the last one's residual shows nothing new."""
_LONG = 2**15
"""Samples from which exact fits are too costly to try in numbers."""
_SHORT = 400
"""Samples up to which a spectrum ranks its peaks poorly, so that several are tried."""


def new_tones(task: Task, request: Request, alone: bool) -> list[Wave]:
    """The waves worth trying in these values. Unless it is `alone`, a tone starts at its simplest."""
    samples = task.despiked[0]
    if request.speed is not None:
        return [dressed(task, _tracked(task, samples, request), request)]
    if request.band.low == request.band.high:
        return [dressed(task, Wave(request.band.low, 1, *request.band, samples.centre), request)]
    tried: list[tuple[Wave, Solution]] = []
    plain = False
    order = request.count or max(1, min(_OPEN_ORDER, len(samples) // 8)) ** alone
    for trend, spectrum in _trends(task, request.band):
        found, plain = _steady(task, trend, spectrum, request, order)
        if "decay" in request.envelopes[: 3 if alone and not plain else 1]:
            found.append(max(peaks.decays(trend, request.band), key=lambda pair: pair[0])[1])
        tried += [(wave, trend) for wave in found]
        if plain:
            break
    waves = _shortlist(task, request, tried)
    if request.drifts[0]:
        return [dressed(task, w, request) for w in [*drifting(task, samples, request, 3), *waves[:1]]]
    if (request.drifts[-1] or "smooth" in request.envelopes) and alone and not plain:
        moving = drifting(task, samples, request, 2, evident=True)
        if any(wave.envelope for wave in moving) and request.steady:  # a burst's peak is its carrier
            first = Wave(waves[0].frequency, 1, *request.band, samples.centre)
            moving.append(first._replace(envelope=flat(task, first, 2, 1.0)))
        waves += moving
    return [dressed(task, wave, request) for wave in waves]


def dressed(task: Task, wave: Wave, request: Request) -> Wave:
    """The wave, with whatever the request demands and it lacks."""
    samples = task.samples
    if request.count is not None and wave.order != request.count:
        wave = wave.with_order(request.count)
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


def _trends(task: Task, band: peaks.Band) -> Iterator[tuple[Solution, Spectrum]]:
    """The trend alone. Where knots may be added, then with ever more: its misfit can hide a tone."""
    samples, spans = task.samples, 1
    if task.plan.chooses_knots and band.low * samples.span < MOVES and len(samples) < _LONG:
        yield task.beside(0)
    yield (last := task.beside(1))
    most = task.most_spans((Wave(band.high / 2, 1, *band),)) if task.plan.refines else 0
    if most > LOCAL and len(samples) < _LONG and task.beside(LOCAL)[0].basis.size > task.plan.basis.size + LOCAL:
        yield task.beside(LOCAL)
    while (spans := spans * _RUNG) <= most:
        if (finer := task.beside(spans))[0].variance < _PROGRESS * last[0].variance:
            yield (last := finer)
        elif len(samples) >= _LONG:
            return


def _steady(task: Task, trend: Solution, spectrum: Spectrum, request: Request, order: int) -> tuple[list[Wave], bool]:
    """Steady tones beside one trend; and whether the first is so plain that no other can win."""
    band = near = request.band
    samples = trend.samples
    if request.guess is not None:
        near = near_guess(spectrum, band, request.guess, min(order, 3))

    def sine(frequency: float) -> Wave:
        return Wave(peaks.summit(spectrum, frequency, band), 1, *band, samples.centre)

    lone = peaks.lone_peak(spectrum, near)
    # Through gaps, what a trend leaves can pass for a peak, but not for one that explains so much.
    strong = lone and spectrum.at(np.array([lone]))[0] > 0.4 * trend.rss
    if lone and (task.specified or (strong and not peaks.has_sidebands(spectrum, lone))):
        return [sine(lone)], True
    standing, real = peaks.standing_peaks(spectrum, near)
    if lone and real and len(samples) > _LONG and samples.sampling.even:
        return [sine(lone)], False
    fits = peaks.best_fits(trend, spectrum, near, band, order)
    line = sine(float(standing[0]))
    if not samples.sampling.even:
        first = fits[0] if not fits[0].gains(0).argmax() else banded.solve(samples, trend.basis, (line,))
        fits = peaks.fringes(first, spectrum, near) + fits
    # A spline's own misfit ripples at about its knots' rate, and would pass for a tone.
    rate = samples.span / float(np.diff(trend.basis.breaks).max())
    ripple = (rate + 3 if rate > LOCAL + 0.5 else 0) * task.plan.refines
    waves = [fit.waves[0] for fit in fits if fit.waves[0].frequency * samples.span > ripple]
    count = 6 if len(samples) < _SHORT and not samples.sampling.even else 2 + 3 * (spectrum.stretch > 8)
    return [*waves[:count], line], False


def _shortlist(task: Task, request: Request, tried: list[tuple[Wave, Solution]]) -> list[Wave]:
    """The distinct waves that may win, each judged quickly beside the trend that it was found with."""
    span, waves = task.samples.span, [wave for wave, _ in tried]

    def same(a: Wave, b: Wave) -> bool:
        apart = abs(a.frequency - b.frequency) * span * max(a.order, b.order)
        return a.decay == b.decay and apart < 0.3 + abs(a.decay or 0.0) * span / 12

    def distinct(waves: list[Wave]) -> list[Wave]:
        return [wave for i, wave in enumerate(waves) if not any(same(wave, other) for other in waves[:i])]

    if len(distinct(waves)) <= 2:
        return distinct(waves)
    alone = {id(trend): _quick_score(trend) for _, trend in tried}
    gains = np.array([alone[id(trend)] - _quick_tone(task, request, wave, trend) for wave, trend in tried])
    ranked = np.argsort(-gains, kind="stable").tolist()
    close = np.count_nonzero(gains > gains.max() - CLOSE) * (not task.samples.sampling.even)
    # Each trend's best is kept, since a finer trend may have absorbed what a coarser one shows.
    bests = {id(tried[i][1]): i for i in reversed(ranked) if gains[i] > 0}
    kept = [*ranked[: max(1 + (gains[ranked[1]] > 0), min(close, 6))], *bests.values()]
    # The quick score is blind to jumps and the like, so the clearest spectral peak is kept too.
    return distinct([*(waves[i] for i in kept), max(tried, key=lambda pair: _clarity(task, *pair))[0]])


def _clarity(task: Task, wave: Wave, trend: Solution) -> float:
    spectrum = next(spectrum for own, spectrum in task.searched.values() if own is trend)
    return float(background.line_evidence(spectrum, np.array([wave.frequency]))[0]) * (wave.decay is None)


def _quick_tone(task: Task, request: Request, wave: Wave, trend: Solution) -> float:
    if wave.frequency * task.samples.span < REPEATS and (wave.order > 1 or wave.decay) and not request.aimed:
        return math.inf
    return _quick_score(solve(trend.samples, trend.model._replace(waves=(wave,)), rough=True))


def _quick_score(fit: Solution) -> float:
    """Schwarz's criterion on unpenalised knots, with a short autoregression for the noise."""
    samples, size = fit.samples, len(fit.samples)
    values, most = fit.weighted_residual[:_LONG], min(size // 24, 2) * (samples.depth.mean() > 1)
    variances = statistics.burg(values, np.ones(len(values)), np.arange(len(values)), most)[1]
    variances = np.maximum(variances, samples.resolution)
    counts = fit.rank + 2 + np.arange(most + 1)
    return float(np.min(size * np.log(variances) + counts * math.log(size) * size / np.maximum(size - counts, 0.5)))


def drifting(task: Task, samples: Samples, request: Request, most: int, evident: bool = False) -> list[Wave]:
    """Waves along the best ridges, as far as those differ; perhaps only the `evident` ones."""
    waves: list[Wave] = []
    bursts: list[Wave] = []
    if request.band.high * samples.span < MOVES or len(samples) < 8 * MOVES:
        return waves
    probes = np.linspace(samples.t[0], samples.t[-1], 512)
    for ridge in ridges.ridges(samples, request.band, min(request.count or _RIDGE_ORDER, 2 * _RIDGE_ORDER))[: most + 1]:
        if len(waves) == most or (evident and ridge.evidence <= 0):
            break
        wave = _along(task, request, ridge, *ridges.locked(samples, ridge))
        if all(np.ptp(wave.turns(probes) - other.turns(probes)) > 0.4 for other in waves):
            waves.append(wave)
            bursts += _burst(task, request, ridge, wave) if len(waves) == 1 else []
    return waves * request.drifts[-1] + bursts


def _burst(task: Task, request: Request, ridge: ridges.Ridge, wave: Wave) -> list[Wave]:
    """The wave under an envelope, with and without its drift, if its ridge comes and goes."""
    low, high = np.quantile(ridge.power, (0.15, 0.9))
    if "smooth" not in request.envelopes or low > high / 10:
        return []
    basis = flat(task, wave, 2, 1.0, len(ridge.t)).basis
    sizes = np.interp(times := smooth.probe_times(basis), ridge.t, np.sqrt(ridge.power / high))
    wave = wave._replace(envelope=smooth.through(basis, times, sizes))
    frequency, middle = (float(np.average(x, weights=ridge.power**2)) for x in (wave.rate(ridge.t), ridge.t))
    steady = wave._replace(frequency=min(max(frequency, wave.low), wave.high), phase=None, origin=middle)
    return [wave if drift else steady for drift in request.drifts]


def _along(task: Task, request: Request, ridge: ridges.Ridge, t: np.ndarray, turns: np.ndarray) -> Wave:
    samples, strong = task.samples, np.flatnonzero(ridge.strengths > 2.5)
    mean = min(max(float(turns[-1] - turns[0]) / samples.span, request.band.low), request.band.high)
    wave = Wave(mean, int(strong.max(initial=0)) + 1, *request.band, samples.centre)
    basis: Piecewise = flat(task, wave, 3, 0.0, round(2 * samples.span / ridge.window)).basis
    times = smooth.probe_times(basis)
    ahead = np.interp(times, t, turns - mean * (t - samples.centre))
    pseudo = replace(samples, t=times, y=ahead, weights=np.empty(0))
    return wave._replace(phase=banded.solve(pseudo, basis).model.trend)


def _tracked(task: Task, samples: Samples, request: Request) -> Wave:
    """A tone that follows a speed is steady on the speed's own time axis, and is sought there."""
    assert request.speed is not None
    wave = Wave(request.speed.mean, 1, *request.band, samples.centre, speed=request.speed)
    basis = bsplines(smooth.even_knots(samples.t, max(task.most_spans((wave,)) // 2, 1)), 3)
    axis, order = wave.axis(samples.t), request.count or _OPEN_ORDER
    warped = replace(samples, t=axis, y=banded.solve(samples, basis).residual, sampling=sampling_of(axis))
    top = request.band.high * order
    spectrum = spectrum_of(banded.solve(warped, polynomial(axis[0], axis[-1], 0)), 0.0, top)
    trials = np.append(np.arange(*request.band, spectrum.step / order), request.band.high)
    powers = np.array([spectrum.at(k * trials) for k in range(1, order + 1)])
    best = int(powers.sum(axis=0).argmax())
    strong = np.flatnonzero(powers[:, best] >= powers[:, best].max() / 10)
    return wave._replace(frequency=float(trials[best]), order=int(strong.max()) + 1)
