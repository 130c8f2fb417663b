"""Several channels that share their frequencies."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._choose.plan import Periodic, Trend
from sinetrend._errors import Error, InputError
from sinetrend._evidence import lines
from sinetrend._evidence.spectrum import Spectrum, spectrum_of
from sinetrend._fitting import ANY_SPLINE, ANY_TONE, fit
from sinetrend._foreign import require_same_unit
from sinetrend._model.harmonics import Harmonics, Wave
from sinetrend._result.assessment import Assessment
from sinetrend._result.fit import Fit
from sinetrend._samples import as_values
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats, Times
from sinetrend._uncertainty.covariance import Covariance, frequency_rows, from_levels
from sinetrend._uncertainty.noise import Levels

_MOST_STEPS = 40
_TOLERANCE = 1e-6
"""The square of the last step, in standard errors."""
_LONGEST_STEP = 0.2
"""In cycles over the record."""


class _Channel(NamedTuple):
    y: Floats
    options: dict[str, Any]


def fit_channels(
    t: Times,
    ys: ArrayLike,
    periodic: Periodic = ANY_TONE,
    trend: Trend = ANY_SPLINE,
    **options: Any,
) -> list[Fit]:
    """Fit each column of `ys` (n x channels), with one frequency for all.

    Each channel has its own amplitudes, phases, trend and noise, and counts by its own noise.
    The channels' noises are taken as independent. `options` are those of `fit`; `sigma` may
    have a column for each channel.
    """
    channels = _split(t, ys, options)
    alone = [_fit_one(t, i, channel, periodic, trend) for i, channel in enumerate(channels)]
    if not any(wave.free for wave in alone[0]._solution.waves):
        return alone
    waves = [_agree(alone, tone) for tone in range(len(alone[0]._solution.waves))]
    counts = [tone.count for tone in alone[0]._plan.tones]
    fits = alone
    for _ in range(2):  # the harmonics and knots are chosen again at the refined frequency
        held = [
            Harmonics(count, frequency=wave.frequency, fixed=True)
            for count, wave in zip(counts, waves, strict=True)
        ]
        fits = [_fit_one(t, i, channel, held, trend) for i, channel in enumerate(channels)]
        fits = _refine_together(fits, waves)
        waves = list(fits[0]._solution.waves)
    return [replace(new, _plan=old._plan) for new, old in zip(fits, alone, strict=True)]


def _split(t: Times, ys: ArrayLike, options: dict[str, Any]) -> list[_Channel]:
    values = as_values(ys, "ys")
    require_same_unit(ys, options.get("sigma"))
    if values.ndim != 2 or values.shape[:1] != np.shape(t) or not values.size:
        raise InputError(
            f"ys has shape {values.shape}, but needs a row for each time and a "
            "column for each channel. Join channels with numpy.column_stack."
        )
    if np.ndim(options.get("sigma")) < 2:  # type: ignore[arg-type]
        return [_Channel(y, options) for y in values.T]
    sigmas = as_values(options["sigma"], "sigma")
    if sigmas.shape != values.shape:
        raise InputError(f"sigma has shape {sigmas.shape}. Give one column, or the shape of ys.")
    return [_Channel(y, options | {"sigma": s}) for y, s in zip(values.T, sigmas.T, strict=True)]


def _fit_one(t: Times, index: int, channel: _Channel, periodic: Periodic, trend: Trend) -> Fit:
    try:
        return fit(t, channel.y, periodic, trend, **channel.options)
    except Error as error:
        raise type(error)(f"Channel {index + 1}: {error}") from error


def _agree(alone: list[Fit], tone: int) -> Wave:
    """The frequency that the channels support best: one of their own, or a peak of their sum."""
    own = [result._solution.waves[tone] for result in alone]
    wave = own[0]._replace(low=min(w.low for w in own), high=max(w.high for w in own))
    if not wave.free:
        return wave
    trends = [banded.without_tone(result._solution, tone) for result in alone]
    spectra = [spectrum_of(trend, wave.low, wave.high) for trend in trends]
    peak, real = _pooled_peak(spectra, wave)
    found = [
        w for w, result in zip(own, alone, strict=True) if result._assessment.significant[tone]
    ]
    if not found and not real:
        return wave._replace(frequency=peak)
    candidates = np.array([w.frequency for w in found] + [peak])
    order = max([1, *(w.order for w in found)])
    if alone[0]._plan.tones[tone].count is None:
        order = min(3 * order, max(order, 12))
    support = sum(_support(*pair, candidates, order) for pair in zip(trends, alone, strict=True))
    best, reach = float(candidates[np.argmax(support)]), 1 / spectra[0].span
    # The tone is real, so each channel is judged on whether it has it, and not on a search.
    return Wave(best, 1, max(best - reach, wave.low), min(best + reach, wave.high))


def _pooled_peak(spectra: list[Spectrum], wave: Wave) -> tuple[float, bool]:
    """The frequency with the most evidence over all channels, and whether it is significant."""
    grid = spectra[0].grid(wave.low, wave.high)
    total = np.zeros(len(grid))
    for spectrum in spectra:
        level = lines.background_curve(spectrum, grid)
        total += lines.evidence(spectrum.at(grid), level, lines.room(spectrum, grid))
    surprise = lines.surprise(total.max(), len(spectra), (wave.high - wave.low) * spectra[0].span)
    peak = min(max(float(grid[total.argmax()]), wave.low), wave.high)
    return peak, bool(surprise > lines.SURPRISING)


def _support(trend: Solution, alone: Fit, candidates: Floats, order: int) -> Floats:
    """By how much each candidate, at its best order, shortens one channel's description."""
    gains = banded.scan(trend, candidates, order) / alone._solution.variance
    net = np.cumsum(gains - 2 * np.log(len(trend.samples)), axis=1)
    return np.asarray(net.max(axis=1))


def _refine_together(fits: list[Fit], waves: list[Wave]) -> list[Fit]:
    """Gauss-Newton steps in the frequencies: each channel's own, weighted by its information."""
    free = [i for i, wave in enumerate(waves) if wave.free]
    reach = _LONGEST_STEP / fits[0]._samples.span
    for _ in range(_MOST_STEPS):
        parts = [_pinned(result._assessment, waves) for result in fits]
        information = [_information(part.joint) for part in parts]
        shared = np.linalg.pinv(np.sum(information, axis=0))
        pull = sum(h @ _own_step(p.solution) for h, p in zip(information, parts, strict=True))
        step = np.clip(shared @ pull, -reach, reach)
        moved = list(waves)
        for i, change in zip(free, step.tolist(), strict=True):
            frequency = min(max(waves[i].frequency + change, waves[i].low), waves[i].high)
            moved[i] = waves[i]._replace(frequency=frequency)
        step = np.array([moved[i].frequency - waves[i].frequency for i in free])
        floor = 1e-14 * np.array([waves[i].frequency for i in free])
        if converged := bool((step**2 <= _TOLERANCE * shared.diagonal() + floor**2).all()):
            break
        waves = moved
    return [
        _finished(result, part, shared, converged) for result, part in zip(fits, parts, strict=True)
    ]


def _pinned(assessment: Assessment, waves: list[Wave]) -> Assessment:
    """A channel solved at these frequencies, with their slopes in its factors."""
    old = assessment.solution
    own = tuple(new._replace(order=w.order) for new, w in zip(waves, old.waves, strict=True))
    tight = tuple(
        w._replace(low=w.frequency * (1 - 2e-15), high=w.frequency * (1 + 2e-15)) if w.free else w
        for w in own
    )
    solution = replace(solve(old.samples, old.basis, tight, old.terms), waves=own)
    return replace(assessment, choice=assessment.choice._replace(solution=solution))


def _information(covariance: Covariance) -> Floats:
    rows, span = frequency_rows(covariance.solution), covariance.solution.samples.span
    return np.asarray(np.linalg.pinv(covariance.border[rows, rows]) * span**2)


def _own_step(solution: Solution) -> Floats:
    samples, rows = solution.samples, frequency_rows(solution)
    gradient = np.zeros(rows.stop - rows.start)
    weighted = samples.weigh(solution.weighted_residual)
    for start in range(0, len(samples), 2**14):
        part = slice(start, start + 2**14)
        gradient += np.einsum("n,nf->f", weighted[part], solution.border(samples.t[part])[:, rows])
    inverse = from_levels(solution, Levels(1.0), len(solution.factor)).border[rows, rows]
    return np.asarray(inverse @ gradient / samples.span)


def _finished(result: Fit, part: Assessment, shared: Floats, converged: bool) -> Fit:
    solution = replace(part.solution, converged=converged and part.solution.converged)
    choice = part.choice._replace(solution=solution)
    cycles = shared * solution.samples.span**2
    return replace(result, _assessment=replace(part, choice=choice, shared=cycles))
