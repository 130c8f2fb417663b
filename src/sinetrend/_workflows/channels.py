"""Several channels that share their frequencies."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc

from sinetrend._base import limits
from sinetrend._base.errors import Error, InputError
from sinetrend._base.foreign import columns_of, index_of, require_same_unit
from sinetrend._base.types import Floats, Times
from sinetrend._call.fitting import ANY_SPLINE, ANY_TONE, fit_record
from sinetrend._call.forms import Record, in_memory, record_of
from sinetrend._choose.plan import Periodic, Trend
from sinetrend._model.harmonics import Following, Harmonics, motions_of
from sinetrend._model.speed import Speed
from sinetrend._model.tones import OneOfMany
from sinetrend._model.wave import Wave
from sinetrend._record.samples import as_signal, as_values
from sinetrend._result.assessment import Assessment
from sinetrend._result.fit import Fit, outcome_of
from sinetrend._result.outcome import Outcome
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background
from sinetrend._spectra.spectrum import Spectrum, spectrum_of
from sinetrend._spectra.surprise import FALSE_ALARMS, p_value
from sinetrend._workflows.sharing import refine_together

_LEAKED = 4
"""The power of a channel's own tone over that of the shared one, from which they are two."""


def fit_channels(
    t: Times,
    ys: ArrayLike,
    periodic: Periodic = ANY_TONE,
    trend: Trend = ANY_SPLINE,
    **options: Any,
) -> list[Fit]:
    """Fit each column of `ys` (n x channels), with one frequency, or one curve of it, for all.

    Each channel has its own amplitudes, phases, trend and noise, and counts by its own noise.
    For the frequency, their noises are taken as independent. `options` are those of `fit`;
    `sigma` may have a column for each channel. For gain and phase, see `Fit.relative_to`.
    """
    records, each = _split(t, ys, options)
    return fit_records(records, periodic, trend, each)


def fit_records(
    records: list[Record], periodic: Periodic, trend: Trend, options: list[dict[str, Any]]
) -> list[Fit]:
    """As `fit_channels`, with a record and its options for each channel."""

    records = [in_memory(record) for record in records]

    def fit_all(tones: Periodic) -> list[Outcome]:
        return [_fit_one(i, record, tones, trend, options[i]) for i, record in enumerate(records)]

    alone = fit_all(periodic)
    if len(alone) > 1 and alone[0].plan.counts_tones:
        alone = fit_all(_found_in_any(alone) or periodic)
    if len(alone) == 1 or not any(wave.low < wave.high for wave in alone[0].solution.waves):
        return [Fit(outcome) for outcome in alone]
    waves = [_agree(alone, tone) for tone in range(len(alone[0].solution.waves))]
    for _ in range(2):  # the harmonics and knots are chosen again at the refined frequency
        held = [
            _held(*pair, alone[0].ends) for pair in zip(alone[0].plan.tones, waves, strict=True)
        ]
        parts = refine_together([outcome.assessment for outcome in fit_all(held)], waves)
        waves = list(parts[0].solution.waves)
    return [Fit(_unless_leaked(old, new)) for old, new in zip(alone, parts, strict=True)]


def _unless_leaked(alone: Outcome, assessment: Assessment) -> Outcome:
    """A channel's own, stronger tone leaks into the shared frequency, and can pass for it there.

    The errors allow for that tone, so the shared one is then judged by its size against them.
    """
    shared = replace(alone, assessment=assessment)
    if len(alone.solution.waves) > 1 or not alone.assessment.significant[0]:
        return shared
    if alone.solution.powers(0).sum() < _LEAKED * shared.solution.powers(0).sum():
        return shared
    amplitudes, errors = shared.estimates[0].amplitudes, shared.errors[0].amplitudes
    surprise = float(np.max((amplitudes / (errors + 1e-300)) ** 2)) / 2 - math.log(len(errors))
    if p_value(surprise) <= assessment.p_values[0]:
        return shared
    choice = assessment.choice._replace(surprises=(surprise,))
    return replace(alone, assessment=replace(assessment, choice=choice))


def _found_in_any(alone: list[Outcome]) -> list[Harmonics]:
    """The caller's `Tones` as a list: the first channel's, then any that only others have."""
    listed = [tone for tone in alone[0].plan.tones if not isinstance(tone, OneOfMany)]
    found: list[tuple[Wave, Harmonics]] = []
    for outcome in alone:
        known, span = list(found), outcome.solution.samples.span
        for asked, wave in zip(outcome.plan.tones, outcome.solution.waves, strict=True):
            if isinstance(asked, OneOfMany) and not (asked.many and outcome is not alone[0]):
                reach = 0.5 / span + abs(wave.decay or 0.0) / 4
                if all(abs(wave.signed - other.signed) > reach for other, _ in known):
                    band = (wave.signed - reach, wave.signed + reach)
                    found.append((wave, Harmonics(1, frequency=band, envelope=asked.envelope)))
    return listed + [tone for _, tone in found]


def _held(asked: Harmonics, wave: Wave, ends: Floats) -> Harmonics:
    """The caller's tone, with its frequency or its curve fixed to the shared one."""
    envelopes = motions_of(asked)[1]
    if not wave.drifts:
        envelope = envelopes[0] if len(envelopes) == 1 else None
        return Harmonics(asked.count, frequency=wave.signed, fixed=True, envelope=envelope)
    if wave.low < 0:
        raise InputError("Channels cannot share a tone that sweeps through zero. Fit each alone.")
    spans = wave.phase.basis.size if wave.phase else 0
    times = np.union1d(
        np.linspace(ends[0], ends[1], 32 * spans + 2), wave.speed.t if wave.speed else []
    )
    speed = Speed.of(times, wave.rate(times), ends)
    return Following(asked.count, frequency=wave.signed, speed=speed, envelopes=envelopes)


def _split(
    t: Times, ys: ArrayLike, options: dict[str, Any]
) -> tuple[list[Record], list[dict[str, Any]]]:
    """Each channel's record and options."""
    limits.require_memory(len(ys) if isinstance(ys, np.ndarray) and ys.ndim else 0)
    values, options = as_signal(ys, "ys"), dict(options)
    require_same_unit(ys, options.get("sigma"))
    if values.ndim != 2 or values.shape[:1] != np.shape(t) or not values.size:
        raise InputError(
            f"ys has shape {values.shape}, but needs a row for each time and a "
            "column for each channel. Join channels with numpy.column_stack."
        )
    columns = values.T if index_of(ys) is None else columns_of(ys)
    rate = options.pop("rate", None)
    records = [record_of(t, y, rate) for y in columns]
    if np.ndim(options.get("sigma")) < 2:  # type: ignore[arg-type]
        return records, [options] * len(records)
    sigmas = as_values(options["sigma"], "sigma")
    if sigmas.shape != values.shape:
        raise InputError(f"sigma has shape {sigmas.shape}. Give one column, or the shape of ys.")
    return records, [options | {"sigma": sigma} for sigma in sigmas.T]


def _fit_one(
    index: int, record: Record, periodic: Periodic, trend: Trend, options: dict[str, Any]
) -> Outcome:
    try:
        outcome = outcome_of(fit_record(record, periodic, trend, **options))
    except Error as error:
        raise type(error)(f"Channel {index + 1}: {error}") from error
    return outcome


def _agree(alone: list[Outcome], tone: int) -> Wave:
    """The frequency that the channels support best: one of their own, or a peak of their sum."""
    own = [result.solution.waves[tone] for result in alone]
    clearest = max(alone, key=lambda r: r.solution.powers(tone).sum() / r.solution.scatter)
    if (lead := clearest.solution.waves[tone]).moves:
        return lead
    wave = lead._replace(low=min(w.low for w in own), high=max(w.high for w in own))
    if not wave.free:
        return wave
    trends = [banded.without_tone(result.solution, tone) for result in alone]
    spectra = [spectrum_of(trend, wave.low, wave.high, sign=wave.sign) for trend in trends]
    peak, real = _pooled_peak(spectra, wave)
    found = [w for w, result in zip(own, alone, strict=True) if result.assessment.significant[tone]]
    if not found and not real:
        return wave._replace(frequency=peak)
    candidates = np.array([w.frequency for w in found] + [peak])
    order = max([1, *(w.order for w in found)])
    if alone[0].plan.tones[tone].count is None:
        order = min(3 * order, max(order, 12))
    support = sum(
        _support(*pair, candidates, order, wave.sign) for pair in zip(trends, alone, strict=True)
    )
    best, reach = float(candidates[np.argmax(support)]), 1 / spectra[0].span
    # The tone is real, so each channel is judged on whether it has it, and not on a search.
    return Wave(best, 1, max(best - reach, wave.low), min(best + reach, wave.high), sign=wave.sign)


def _pooled_peak(spectra: list[Spectrum], wave: Wave) -> tuple[float, bool]:
    """The frequency with the most evidence over all channels, and whether it is significant."""
    grid = spectra[0].grid(wave.low, wave.high)
    total = np.zeros(len(grid))
    for spectrum in spectra:
        level = background.background_curve(spectrum, grid)
        total += background.evidence(spectrum.at(grid), level, background.room(spectrum, grid))
    bins = (wave.high - wave.low) * spectra[0].span
    trials = 1 + bins * math.sqrt(total.max())  # a higher peak is narrower, so more of them fit
    chance = gammaincc(len(spectra), total.max()) * trials
    peak = min(max(float(grid[total.argmax()]), wave.low), wave.high)
    return peak, bool(chance < FALSE_ALARMS)


def _support(trend: Solution, alone: Outcome, candidates: Floats, order: int, sign: int) -> Floats:
    """By how much each candidate, at its best order, shortens one channel's description."""
    gains = banded.scan(trend, candidates, order, sign) / alone.solution.scatter
    net = np.cumsum(gains - 2 * np.log(len(trend.samples)), axis=1)
    return np.asarray(net.max(axis=1))
