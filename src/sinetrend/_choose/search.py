"""Where a tone may be: the starts that are worth solving.

A record is seen in a few views: beside a stiff trend; then differenced, which tames slow noise;
then levelled, which tames steps and bursts; and if that shows nothing clear, beside finer trends.
Each view offers its best harmonic series, and its lines.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._choose import evidence, family
from sinetrend._choose.band import is_regular, near_guess
from sinetrend._choose.moving_starts import by_edges, drifting, through_zero, tracked
from sinetrend._choose.score import calendar_period
from sinetrend._choose.task import A_HARMONIC, FEWEST_TO_MOVE, LOCAL, REPEATS, SHORT, Request, Task
from sinetrend._model.piecewise import Piecewise
from sinetrend._model.wave import Wave
from sinetrend._record.parts import dot
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution, noise_floor
from sinetrend._spectra import flatten, peaks
from sinetrend._spectra.lines import lines, summit_of
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.recurrence import cycle_scatter
from sinetrend._spectra.spectrum import Spectrum
from sinetrend._spectra.surprise import SIGNIFICANT

_OPEN_ORDER = 12
"""Harmonics that are summed when the data are to choose: enough for a narrow pulse."""
_BUDGET = 2**14
"""Trial frequencies times samples that one view fits exactly."""
_RUNG = 4
"""Each finer trend has this many times the spans of the one before."""
_PROGRESS = 0.7
"""A view that leaves more than this share of the last one's variance shows nothing new."""
MOST = 0.5
"""Share of a view's variance from which one tone is plainly the record's."""
_RIVALS = 4
"""Starts that are solved because they are about as surprising as the best."""


class Start(NamedTuple):
    """A wave to solve, as the search saw it."""

    wave: Wave
    surprise: float
    power: float
    """Its sum of squares in the record."""
    basis: Piecewise
    """Of the trend that it was found beside."""
    share: float = 0.0
    """Of its view's variance."""


class _View(NamedTuple):
    fit: Solution
    """The values that are looked at, as the residual of a plain trend."""
    spectrum: Spectrum
    trend: Solution
    """The record's own trend, which left them."""
    alike: float = 0.0
    """The correlation that was differenced away."""

    def restored(self, frequencies: Floats) -> Floats:
        """The factor from a power in this view to that in the record."""
        turned = np.exp(2j * np.pi * self.fit.samples.sampling.step * frequencies)
        changes = flatten.differenced(self.fit.samples, self.trend.residual, self.alike)
        size = dot(changes, changes) / (dot(self.fit.residual, self.fit.residual) + 1e-300)
        return np.asarray(size / np.abs(1 - self.alike * turned) ** 2)


def search(task: Task, request: Request, alone: bool) -> list[Start]:
    """The most surprising first. Unless it is `alone`, a tone starts as one sine."""
    found = [_moving(task, wave) for wave in through_zero(task, request)]
    for sign, band in request.sides:
        own = _on_one_side(task.facing(sign), request._replace(band=band), alone)
        found += [start._replace(wave=start.wave._replace(sign=sign)) for start in own]
    return _shortlist(task, found)


def _on_one_side(task: Task, request: Request, alone: bool) -> list[Start]:
    samples, band = task.clipped, request.band
    if request.speed is not None:
        return [_moving(task, tracked(task, samples, request))]
    if band.low == band.high:
        return [Start(Wave(band.low, 1, *band, samples.centre), 0.0, 0.0, task.plan.basis)]
    order = request.order or (max(1, min(_OPEN_ORDER, len(samples) // A_HARMONIC)) if alone else 1)
    found: list[Start] = []
    for view in _views(task, request):
        near = (
            band
            if request.guess is None
            else near_guess(view.spectrum, band, request.guess, request.order)
        )
        lone = task.specified and peaks.lone_peak(view.spectrum, near)
        if lone and lone * samples.span > task.plan.basis.size - LOCAL:  # else it may be a ripple
            wave = Wave(peaks.summit(view.spectrum, lone, band), order, *band, samples.centre)
            power = view.spectrum.at(np.array([lone])).item()
            return [Start(wave, power / view.fit.scatter * len(samples), power, task.plan.basis)]
        found += _in_view(task, view, request, near, order)
        if is_plain := any(s.share > MOST and _is_clear(task, s) for s in found):
            break
    if alone and "decay" in request.envelopes and not any(_is_clear(task, s) for s in found):
        found += _ring_down(task, band)
    sweeps = alone and request.drifts[-1] and not is_plain and len(samples) >= SHORT
    if request.drifts[0] or sweeps:
        # A tone of few cycles is followed from its steady start.
        least = 0 if request.drifts[0] else (evidence.FEW_CYCLES + FEWEST_TO_MOVE) / samples.span
        waves = drifting(task, samples, request) + [w for w, _ in by_edges(task, request)]
        found += [_moving(task, wave) for wave in waves if wave.frequency > least]
    return found or [
        Start(Wave(band.high / 2 + band.low / 2, 1, *band), -math.inf, 0, task.plan.basis)
    ]


def _ring_down(task: Task, band: Band) -> list[Start]:
    """One that is over in a few cycles makes no line, but it is most of the record's variance."""
    trend = task.beside(1)
    if flatten.levelled(trend.residual) is None or band.high * task.samples.span < FEWEST_TO_MOVE:
        return []
    power, wave = max(peaks.decays(trend, band), key=lambda pair: pair[0])
    return [_moving(task, wave)] if power > MOST * trend.rss else []


def _moving(task: Task, wave: Wave) -> Start:
    """Only solving it can tell what a wave with a curve is worth."""
    return Start(wave, math.nan, math.nan, task.plan.basis)


def _is_clear(task: Task, start: Start) -> bool:
    cycles = start.wave.frequency * task.samples.span
    # What a given spline leaves of a slower tone ripples at up to its knots' rate.
    is_ripple = start.basis is task.plan.basis and cycles < task.plan.basis.size
    return start.surprise > evidence.CLEAR and cycles > evidence.FEW_CYCLES and not is_ripple


def _views(task: Task, request: Request) -> Iterator[_View]:
    band, last = request.band, math.inf
    most = task.most_spans((Wave(band.high / 2, 1, *band),)) if task.plan.refines else 0
    finer = [_RUNG**k for k in range(1, int(math.log(max(most, 1), _RUNG)) + 1)]
    for spans in (1, *[LOCAL] * (most > LOCAL), *finer):
        trend = task.beside(spans)
        if spans == 1:
            yield _View(trend, task.spectrum(trend), trend)
        alike = flatten.correlation(trend.samples, trend.weighted_residual)
        changes = flatten.differenced(trend.samples, trend.residual, alike)
        if not (variance := dot(changes, changes) / max(trend.dof, 1)) < _PROGRESS * last:
            continue
        last, rests = variance, [changes] * (alike**2 > 1 - _PROGRESS**0.25)
        if spans > 1 and not rests:
            yield _View(trend, task.spectrum(trend), trend)
        for values in (*rests, flatten.levelled(changes)):
            if values is not None:
                fit = flatten.about_its_mean(trend.samples, values)
                spectrum = replace(task.spectrum(fit), blind=trend.trend_rank / 2)
                yield _View(fit, spectrum, trend, alike)
    is_rich = task.plan.basis.size > 2 * LOCAL and not task.plan.refines
    if is_rich or (task.plan.chooses_knots and band.low * task.samples.span < FEWEST_TO_MOVE):
        constant = task.beside(0)  # even a cubic takes most of one or two cycles
        if constant.rss > task.beside(1).rss / _PROGRESS:
            yield _View(constant, task.spectrum(constant), constant)


def _in_view(task: Task, view: _View, request: Request, near: Band, order: int) -> list[Start]:
    span, basis, spectrum = task.samples.span, view.trend.basis, view.spectrum
    # A spline's own misfit ripples at about its knots' rate, and would pass for a tone.
    rate = span / float(np.diff(basis.breaks).max()) * task.plan.refines
    near = Band(max(near.low, (rate + FEWEST_TO_MOVE) / span * (rate > LOCAL + 1)), near.high)
    if not is_regular(task.samples) and view.alike:
        near = Band(near.low, min(near.high, task.samples.sampling.nyquist))
    if task.plan.chooses_knots and basis.size == 1:
        near = Band(near.low, min(near.high, evidence.FEW_CYCLES / span))
    if near.low >= near.high:
        return []
    fits = _series(task, view, request, near, order)
    if task.plan.refines and not request.aimed:  # what does not repeat must be most of the record
        most = (1 - MOST) ** 2 * task.beside(1).rss * (view.fit is view.trend)
        fits = [f for f in fits if f.waves[0].frequency * span >= REPEATS or f.rss < most]
    found = [_start(view, fit, request) for fit in fits]
    bins = (request.band.high - request.band.low) * span
    # Past Nyquist, uneven times show images of the slow noise, which stand above their flanks.
    top = near.high if is_regular(task.samples) else min(near.high, task.samples.sampling.nyquist)
    seen = lines(spectrum, near.low, top, bins) if flatten.has_runs(task.samples) else []
    for line in sorted(seen, reverse=True)[:_RIVALS]:
        if line.surprise > SIGNIFICANT:
            wave = Wave(summit_of(line, spectrum, near), 1, *request.band, task.samples.centre)
            power = line.power * view.restored(wave.multiples)
            found.append(Start(wave, line.surprise, float(power[0]), basis))
    return found


def _series(task: Task, view: _View, request: Request, near: Band, order: int) -> list[Solution]:
    """The harmonic series that fit a view best."""
    samples, spectrum, fit = task.samples, view.spectrum, view.fit
    trials, few = _trials(task, view, near, order), is_regular(samples)
    explained = banded.scan(fit, trials, order).cumsum(axis=1)
    counts = np.arange(1, order + 1)
    left = np.maximum(fit.rss - explained, samples.resolution * len(samples) + 1e-12 * fit.rss)
    dof = fit.dof - 1 - 2 * counts
    surprises = evidence.of_series(
        samples, request, trials[:, None], counts, explained / left * dof, dof
    )
    past = np.outer(trials, counts) > samples.sampling.nyquist + peaks.EDGE / samples.span
    surprises[:, 1:][((past & few) | (trials[:, None] * samples.span < REPEATS))[:, 1:]] = -np.inf
    fits: list[Solution] = []
    best = surprises.max(axis=1)
    ranked = np.argsort(-best, kind="stable")
    fast = ranked[trials[ranked] * samples.span > evidence.FEW_CYCLES][:1]
    for i in (*ranked[:1], *fast, *ranked[1:]):
        if len(fits) == (2 if few else 3 * _RIVALS):
            break
        count = int(surprises[i].argmax()) + 1
        if all(abs(trials[i] - f.waves[0].frequency) * samples.span > 0.5 / count for f in fits):
            wave = Wave(float(trials[i]), count, *request.band)
            own = banded.solve(fit.samples, fit.basis, (wave,))
            if count == 1 or request.order or own.waves[0].frequency * samples.span >= REPEATS:
                fits.append(own)
    if fits and few and not request.order:
        fits += _narrower(fits[0])
    return fits + (
        [] if samples.sampling.even or not fits else peaks.fringes(fits[0], spectrum, near)
    )


def _narrower(fit: Solution) -> list[Solution]:
    """Pulses too narrow for the harmonics that were summed fit best at a part of their period."""
    wave, gains = fit.waves[0], fit.gains(0)
    if wave.order < _OPEN_ORDER * MOST or gains[wave.order // 2 :].sum() < gains.sum() * MOST / 2:
        return []
    lower = (family.times(wave, 1 / k, k * wave.order) for k in (2, 3))
    lower = (w for w in lower if w.frequency * fit.samples.span > FEWEST_TO_MOVE)
    fits = (w for w in lower if w.frequency > w.low and A_HARMONIC * w.order < len(fit.samples) / 4)
    return [banded.solve(fit.samples, fit.basis, (w,)) for w in fits]


def _trials(task: Task, view: _View, band: Band, order: int) -> Floats:
    """The best peaks, and periods of whole samples near them."""
    samples, spectrum = task.samples, view.spectrum
    count = _BUDGET // len(samples) // order
    count = max(min(count, 2), 1) if is_regular(samples) else max(8 * count, _RIVALS)
    found = peaks.comb_peaks(spectrum, band, order, count)
    if found.max() < (fast := evidence.FEW_CYCLES / samples.span) < band.high:
        found = np.append(found, peaks.comb_peaks(spectrum, Band(fast, band.high), order, 1))
    if is_regular(samples):
        whole = 1 / (
            np.maximum(np.rint(1 / (found * samples.sampling.step)), 2) * samples.sampling.step
        )
        found = np.append(found, whole[np.abs(whole - found) * samples.span < 1])
    top = min(band.high, spectrum.top - peaks.EDGE / samples.span) if spectrum.folds else band.high
    is_short = band.low < top and band.high < spectrum.top * 1.001
    return np.unique(np.clip(found, band.low, top if is_short else band.high))


def _start(view: _View, fit: Solution, request: Request) -> Start:
    """A plain fit, judged in the first-order noise that it leaves."""
    samples, wave = fit.samples, fit.waves[0]
    alike = max(flatten.correlation(samples, fit.weighted_residual), 0.0)
    # On uneven times a fast tone may still turn little from sample to sample, and so look slow.
    steps = samples.sampling.step if is_regular(samples) else np.diff(samples.t[:SHORT])
    turned = alike * np.exp(2j * np.pi * np.outer(wave.multiples, steps)).mean(axis=1)
    noise = (fit.variance * (1 + turned) / (1 - turned)).real
    gains = fit.gains(0)
    explained = gains / np.maximum(noise, samples.resolution)
    if wave.order > 1 and not calendar_period(samples, wave):
        scatter = cycle_scatter(fit, wave)[0] * (gains < gains.max())  # which a lone line is spared
        explained = np.minimum(explained, gains / (scatter + noise_floor(samples)))
    surprise = evidence.of_tone(request, fit, 0, explained.sum())
    power = float(gains @ view.restored(wave.multiples))
    wave = wave._replace(coefficients=np.empty(0))
    return Start(
        wave, float(surprise), power, view.trend.basis, gains.sum() / (view.fit.rss + 1e-300)
    )


def _shortlist(task: Task, found: list[Start]) -> list[Start]:
    """The most surprising and its close rivals; the strongest that is clear; and all that move."""
    ranked: list[Start] = []
    least = family.LEAST_SHARE * max((s.power for s in found if _is_clear(task, s)), default=0.0)
    steady = (start for start in found if not start.wave.moves and start.power >= least)
    for start in sorted(steady, key=lambda s: -s.surprise):
        ranked += [start] * all(_differ(task, start, other) for other in ranked)
    kept: list[Start] = []
    many = [s for s in ranked if s.wave.frequency * task.samples.span > evidence.FEW_CYCLES]
    for group in filter(None, (ranked, many)):  # few cycles may yet turn out to be trend
        if kept and group[0].surprise < min(SIGNIFICANT / 2, kept[0].surprise):
            break
        top, clear = group[0], [s for s in group if s.surprise > SIGNIFICANT]
        close = [s for s in group[1:_RIVALS] if s.surprise > max(top.surprise - SIGNIFICANT, 0)]
        for start in (top, *close, max(clear, key=lambda s: s.power, default=top)):
            kept += [start] * all(start is not other for other in kept)
    return kept + [start for start in found if start.wave.moves]


def _differ(task: Task, start: Start, better: Start) -> bool:
    """Not the same line; nor a series below it, which the moves will weigh on equal terms."""
    ours, theirs = (each.wave.signed * task.samples.span for each in (start, better))
    number = min(max(round(theirs / ours), 1), start.wave.order)
    return abs(number * ours - theirs) > 0.5
