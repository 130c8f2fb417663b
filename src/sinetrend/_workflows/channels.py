"""Several channels that share their frequencies."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._choose.plan import Periodic, Trend
from sinetrend._errors import Error, InputError
from sinetrend._fitting import ANY_SPLINE, ANY_TONE, fit
from sinetrend._foreign import require_same_unit
from sinetrend._model.harmonics import Following, Harmonics, motions_of
from sinetrend._model.speed import Speed
from sinetrend._model.wave import Wave
from sinetrend._result.fit import Fit
from sinetrend._samples import as_values
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background
from sinetrend._spectra.spectrum import Spectrum, spectrum_of
from sinetrend._types import Floats, Times
from sinetrend._workflows.sharing import refine_together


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
    """Fit each column of `ys` (n x channels), with one frequency, or one curve of it, for all.

    Each channel has its own amplitudes, phases, trend and noise, and counts by its own noise.
    The channels' noises are taken as independent. `options` are those of `fit`; `sigma` may
    have a column for each channel.
    """
    channels = _split(t, ys, options)
    alone = [_fit_one(t, i, channel, periodic, trend) for i, channel in enumerate(channels)]
    if len(alone) == 1 or not any(wave.low < wave.high for wave in alone[0]._solution.waves):
        return alone
    waves = [_agree(alone, tone) for tone in range(len(alone[0]._solution.waves))]
    for _ in range(2):  # the harmonics and knots are chosen again at the refined frequency
        held = [_held(*pair, alone[0]) for pair in zip(alone[0]._plan.tones, waves, strict=True)]
        fits = [_fit_one(t, i, channel, held, trend) for i, channel in enumerate(channels)]
        parts = refine_together([result._assessment for result in fits], waves)
        waves = list(parts[0].solution.waves)
    return [replace(old, _assessment=new) for old, new in zip(alone, parts, strict=True)]


def _held(asked: Harmonics, wave: Wave, result: Fit) -> Harmonics:
    """The caller's tone, with its frequency or its curve fixed to the shared one."""
    if not wave.drifts:
        envelopes = motions_of(asked)[1]
        envelope = envelopes[0] if len(envelopes) == 1 else None
        return Harmonics(asked.count, frequency=wave.frequency, fixed=True, envelope=envelope)
    t = result._samples.t
    spans = wave.phase.basis.size if wave.phase else 0
    times = np.union1d(np.linspace(t[0], t[-1], 32 * spans + 2), wave.speed.t if wave.speed else [])
    speed = Speed.of(times, wave.rate(times), t[[0, -1]])
    return Following(asked.count, speed=speed, envelopes=motions_of(asked)[1])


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
    clearest = max(alone, key=lambda r: r._solution.powers(tone).sum() / r._solution.scatter)
    if (lead := clearest._solution.waves[tone]).moves:
        return lead
    wave = lead._replace(low=min(w.low for w in own), high=max(w.high for w in own))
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
        level = background.background_curve(spectrum, grid)
        total += background.evidence(spectrum.at(grid), level, background.room(spectrum, grid))
    surprise = background.surprise(
        total.max(), len(spectra), (wave.high - wave.low) * spectra[0].span
    )
    peak = min(max(float(grid[total.argmax()]), wave.low), wave.high)
    return peak, bool(surprise > background.SURPRISING)


def _support(trend: Solution, alone: Fit, candidates: Floats, order: int) -> Floats:
    """By how much each candidate, at its best order, shortens one channel's description."""
    gains = banded.scan(trend, candidates, order) / alone._solution.scatter
    net = np.cumsum(gains - 2 * np.log(len(trend.samples)), axis=1)
    return np.asarray(net.max(axis=1))
