"""Proposals for a new tone, and the first cut among them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sinetrend._choose.band import near_guess
from sinetrend._choose.colour import burg
from sinetrend._choose.moving_starts import dressed, drifting, flat, through_zero, tracked
from sinetrend._choose.score import CLOSE
from sinetrend._choose.task import (
    BLOCKS,
    BLOCKS_A_CYCLE,
    FEWEST_TO_MOVE,
    LOCAL,
    REPEATS,
    Request,
    Task,
)
from sinetrend._model.wave import Wave
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background, peaks
from sinetrend._spectra.spectrum import Spectrum

_OPEN_ORDER = 12
"""Harmonics that the search sums when the data are to choose: enough for a narrow pulse."""
_RUNG = 4
"""Each trend that a search looks beside has this many times the spans of the one before."""
_PROGRESS = 0.8
"""A trend that leaves more than this share of the last one's residual shows nothing new."""
_LONG = 2**15
"""Samples from which exact fits are too costly to try in numbers."""
_SHORT = 400
"""Samples up to which a spectrum ranks its peaks poorly, so that several are tried."""
_Found = list[tuple[Wave, Solution]]
"""Waves, each with the trend that it was found beside."""


def new_tones(task: Task, request: Request, alone: bool) -> list[Wave]:
    """The waves worth trying. Unless it is `alone`, a tone starts at its simplest."""
    sides = _sides(task, request)
    waves = through_zero(task, request._replace(sides=sides))
    for sign, band in sides:
        found = _on_one_side(task.facing(sign), request._replace(band=band), alone)
        waves += found if sign > 0 else [wave._replace(sign=sign) for wave in found]
    return waves


def _sides(task: Task, request: Request) -> tuple[tuple[int, peaks.Band], ...]:
    """The sides of zero to search: one alone, if a fast peak there holds half of the residual."""
    if len(request.sides) > 1 and request.speed is None:
        for sign, band in request.sides:
            trend, spectrum = task.facing(sign).beside(1)
            lone = peaks.lone_peak(spectrum, band)
            if lone and spectrum.at(np.array([lone]))[0] > trend.rss / 2:
                return ((sign, band),)
    return request.sides


def _on_one_side(task: Task, request: Request, alone: bool) -> list[Wave]:
    samples = task.clipped
    if request.speed is not None:
        return [dressed(task, tracked(task, samples, request), request)]
    if request.band.low == request.band.high:
        return [dressed(task, Wave(request.band.low, 1, *request.band, samples.centre), request)]
    waves, plain = _spectral(task, request, alone)
    if request.drifts[0]:
        waves = [*drifting(task, samples, request, 3), *waves[:1]]
    elif alone and not plain and (request.drifts[-1] or "smooth" in request.envelopes):
        moving = drifting(task, samples, request, 2, evident=True)
        if any(wave.envelope for wave in moving):  # a burst's spectral peak is its carrier
            first = Wave(waves[0].frequency, 1, *request.band, samples.centre)
            moving.append(first._replace(envelope=flat(task, first, 2, 1.0)))
        waves += moving
    return [dressed(task, wave, request) for wave in waves]


def _spectral(task: Task, request: Request, alone: bool) -> tuple[list[Wave], bool]:
    """Steady and decaying waves; and whether one is so plain that no other can win."""
    found: _Found = []
    order = request.order or (max(1, min(_OPEN_ORDER, len(task.samples) // 8)) if alone else 1)
    plain = False
    for trend, spectrum in _trends(task, request.band):
        waves, plain = _steady(task, trend, spectrum, request, order)
        if "decay" in request.envelopes[: 3 if alone and not plain else 1]:
            waves.append(max(peaks.decays(trend, request.band), key=lambda pair: pair[0])[1])
        found += [(wave, trend) for wave in waves]
        if plain:
            break
    power = (
        spectrum.at(np.array([waves[0].frequency]))[0] / len(task.samples)
        if plain and len(task.samples) >= _LONG
        else float(plain)
    )
    return _shortlist(task, request, found) + _slow(task, request, order, power), plain


def _trends(task: Task, band: peaks.Band) -> Iterator[tuple[Solution, Spectrum]]:
    """The trend alone. If knots may be added, then with ever more: misfit can hide a tone."""
    most = task.most_spans((Wave(band.high / 2, 1, *band),)) if task.plan.refines else 0
    spans = min(BLOCKS // 16, max(most, 1)) if _in_blocks(task, band) else 1
    if task.plan.chooses_knots and band.low * task.samples.span < FEWEST_TO_MOVE and spans == 1:
        yield task.beside(0)
    yield (last := task.beside(spans))
    if (
        spans == 1
        and most > LOCAL
        and task.beside(LOCAL)[0].basis.size > task.plan.basis.size + LOCAL
    ):
        yield task.beside(LOCAL)
    while (spans := spans * _RUNG) <= most:
        if (finer := task.beside(spans))[0].variance < _PROGRESS * last[0].variance:
            yield (last := finer)
        elif len(task.samples) >= _LONG:
            return


def _in_blocks(task: Task, band: peaks.Band) -> bool:
    """Whether the search is split: slow tones in block means, and fast ones beside many knots."""
    long = len(task.samples) >= _LONG and task.samples.sampling.even and task.plan.refines
    return long and band.high * task.samples.span > BLOCKS / 4


def _slow(task: Task, request: Request, order: int, rival: float) -> list[Wave]:
    """A long record's slow tones.

    Beside a plain fast one with the mean square `rival`, only those that are plain and not faint.
    """
    band = peaks.Band(request.band.low, BLOCKS / BLOCKS_A_CYCLE / task.samples.span)
    if not _in_blocks(task, request.band) or band.low >= band.high:
        return []
    slow = request._replace(band=band, guess=None)
    means = replace(task, samples=task.clipped.block_means(BLOCKS), requests=(slow,))
    if rival:
        trend, spectrum = means.beside(1)
        if not rival / 4 < trend.rss / BLOCKS < 20 * spectrum.power.max() / BLOCKS:
            return []
        fits = peaks.best_fits(trend, spectrum, band, band, order)[:1]
        waves = [fit.waves[0] for fit in fits if 20 * fit.rss < trend.rss]
    else:
        waves = _spectral(means, slow, alone=order > 1)[0][:3]
    return [wave._replace(low=request.band.low, high=request.band.high) for wave in waves]


def _steady(
    task: Task, trend: Solution, spectrum: Spectrum, request: Request, order: int
) -> tuple[list[Wave], bool]:
    """Steady tones beside one trend; and whether the first is so plain that no other can win."""
    band = near = request.band
    samples = trend.samples
    if request.guess is not None:
        near = near_guess(spectrum, band, request.guess, min(order, 3))

    def at(frequency: float) -> Wave:
        frequency = peaks.summit(spectrum, frequency, band)
        count = 1 if request.order or order == 1 else peaks.harmonics_in(spectrum, frequency, order)
        return Wave(frequency, count, *band, samples.centre)

    lone = peaks.lone_peak(spectrum, near)
    # Through gaps, what a trend leaves can pass for a peak, but not for one that explains so much.
    strong = lone and not task.specified and spectrum.at(np.array([lone]))[0] > 0.4 * trend.rss
    if lone and (task.specified or (strong and not peaks.has_sidebands(spectrum, lone))):
        return [at(lone)], True
    standing, real = peaks.standing_peaks(spectrum, near)
    highest = at(float(standing[0]))
    if _in_blocks(task, band) or (
        real and len(samples) >= _LONG and highest.frequency * samples.span > 50
    ):
        return [highest], False
    fits = peaks.best_fits(trend, spectrum, near, band, order)
    if not samples.sampling.even:
        first = (
            banded.solve(samples, trend.basis, (highest,)) if fits[0].gains(0).argmax() else fits[0]
        )
        fits = peaks.fringes(first, spectrum, near) + fits
    # A spline's own misfit ripples at about its knots' rate, and would pass for a tone.
    rate = samples.span / float(np.diff(trend.basis.breaks).max())
    ripple = (rate + 3 if rate > LOCAL + 0.5 else 0) * task.plan.refines
    waves = [fit.waves[0] for fit in fits if fit.waves[0].frequency * samples.span > ripple]
    count = (
        6 if len(samples) < _SHORT and not samples.sampling.even else 2 + 3 * (spectrum.stretch > 8)
    )
    return [*waves[:count], highest], False


def _shortlist(task: Task, request: Request, tried: _Found) -> list[Wave]:
    """The distinct waves that may win, each judged quickly beside its own trend."""
    if len(tried) == 1:
        return [tried[0][0]]
    span, waves = task.samples.span, [wave for wave, _ in tried]

    def same(a: Wave, b: Wave) -> bool:
        apart = abs(a.frequency - b.frequency) * span * max(a.order, b.order)
        return a.decay == b.decay and apart < 0.3 + abs(a.decay or 0.0) * span / 12

    def distinct(waves: list[Wave]) -> list[Wave]:
        return [
            wave
            for i, wave in enumerate(waves)
            if not any(same(wave, other) for other in waves[:i])
        ]

    if len(distinct(waves)) <= 2:
        return distinct(waves)
    alone = {id(trend): _quick_score(trend) for _, trend in tried}
    gains = np.array(
        [alone[id(trend)] - _quick_tone(task, request, wave, trend) for wave, trend in tried]
    )
    ranked = np.argsort(-gains, kind="stable").tolist()
    close = np.count_nonzero(gains > gains.max() - CLOSE) * (not task.samples.sampling.even)
    # Each trend's best is kept, since a finer trend may have absorbed what a coarser one shows.
    bests = {id(tried[i][1]): i for i in reversed(ranked) if gains[i] > 0}
    kept = [*ranked[: max(1 + (gains[ranked[1]] > 0), min(close, 6))], *bests.values()]
    # An autoregression follows a few plateaus as well as harmonics do, so misfit counts too.
    first, trend = tried[0]
    if first.order > 4 and _beside(first, trend).rss < trend.rss / 5:
        kept.append(0)
    # The quick score is blind to jumps and the like, so the clearest spectral peak is kept too.
    return distinct(
        [*(waves[i] for i in kept), max(tried, key=lambda pair: _clarity(task, *pair))[0]]
    )


def _clarity(task: Task, wave: Wave, trend: Solution) -> float:
    spectrum = next(spectrum for own, spectrum in task.searched.values() if own is trend)
    return float(background.peak_evidence(spectrum, np.array([wave.frequency]))[0]) * (
        wave.decay is None
    )


def _quick_tone(task: Task, request: Request, wave: Wave, trend: Solution) -> float:
    if (
        wave.frequency * task.samples.span < REPEATS
        and (wave.order > 1 or wave.decay)
        and not request.aimed
    ):
        return math.inf
    return _quick_score(_beside(wave, trend))


def _beside(wave: Wave, trend: Solution) -> Solution:
    return solve(trend.samples, trend.model._replace(waves=(wave,)), rough=True)


def _quick_score(fit: Solution) -> float:
    """Schwarz's criterion on unpenalised knots, with a short autoregression for the noise."""
    samples, size = fit.samples, fit.samples.observations
    values, most = fit.weighted_residual[:_LONG], min(size // 24, 2) * (samples.depth.mean() > 1)
    variances = burg(values, np.ones(len(values)), np.arange(len(values)), most)[1]
    variances = np.maximum(variances, samples.resolution)
    counts = fit.rank + 2 + np.arange(most + 1)
    return float(
        np.min(
            size * np.log(variances)
            + counts * math.log(size) * size / np.maximum(size - counts, 0.5)
        )
    )
