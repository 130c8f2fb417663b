"""A fit through time, reduced to what can be shown. The record is read a chunk at a time."""

from collections.abc import Callable

import numpy as np

from sinetrend._base.progress import report
from sinetrend._base.types import Floats, Values
from sinetrend._model.smooth import Smooth
from sinetrend._present.timeline import Band, Timeline, ToneCurves, Trace
from sinetrend._record.parts import facing, split
from sinetrend._record.samples import Samples
from sinetrend._result import bands, stretches
from sinetrend._result.outcome import Outcome
from sinetrend._result.tone_curves import Curves

_CHUNK = 2**19
_POINTS, _POINTS_A_SPAN, _MOST_POINTS = 2000, 4, 20_000
_POINTS_A_BLOW = 100
_FADED = 12
"""Time constants after which nothing of a decay can be seen."""


def timeline(outcome: Outcome, runs: int) -> Timeline:
    """With the samples reduced to at most so many runs."""
    t, quantile = _times(outcome, [outcome.solution.model.trend]), outcome.assessment.quantile(0.95)
    trend = Band(
        t, columns(outcome.part("trend", t)), quantile * columns(bands.error(outcome, "trend", t))
    )
    set_aside = _set_aside(outcome)

    def data_and_residual(t: Floats, y: Values, rows: slice) -> list[Values]:
        residual = y - outcome.part("model", t)
        return [y, residual if set_aside is None else np.where(set_aside[rows], np.nan, residual)]

    data, residual = traces(outcome, runs, data_and_residual)
    tones = tuple(_tone(Curves(outcome, i), quantile) for i in range(len(outcome.estimates)))
    return Timeline(outcome.clock, data, residual, trend, tones, _disturbed(outcome), _far(outcome))


def _disturbed(outcome: Outcome) -> Floats:
    ends = [(each.start, each.stop) for each in outcome.disturbances]
    return outcome.clock.to_float(np.array(ends)) if ends else np.empty((0, 2))


def _far(outcome: Outcome) -> Floats:
    """The samples that were set aside, or else those that hardly weigh in the fit."""
    if (aside := _set_aside(outcome)) is not None and aside.any():
        t, y = (x[aside] for x in outcome.record.rows_of(0, len(aside)))
    else:
        samples, rows = outcome.solution.samples, outcome.solution.noise.spikes
        t, y = samples.t[rows], samples.y[rows] * outcome.scale
    return np.column_stack((t, columns(y)))[:: len(t) // _POINTS + 1]


def columns(values: Values) -> Floats:
    """One column for each part."""
    return np.column_stack(split(values))


def _set_aside(outcome: Outcome) -> Values | None:
    """For each sample in time order, whether it is an outlier."""
    record = outcome.record
    if not (outcome.assessment.set_aside and isinstance(record, Samples)):
        return None
    return outcome.outliers if record.rows is None else outcome.outliers[record.rows]


def outliers(outcome: Outcome, most: int) -> Trace:
    """The samples that were set aside, or the farthest of them."""
    record, set_aside = outcome.record, _set_aside(outcome)
    if set_aside is None:
        return Trace(np.empty(0), np.empty((0, 1)), np.empty((0, 1)), 1)
    t, y = (x[set_aside] for x in record.window(0, len(record)))
    kept = np.sort(np.argsort(-np.abs(y - y.mean()))[:most])
    values = columns(y[kept] * outcome.scale)
    return Trace(t[kept], values, values, 1)


def traces(
    outcome: Outcome, runs: int, curves: Callable[[Floats, Values, slice], list[Values]]
) -> list[Trace]:
    """Some `curves`, each a function of the samples' times, their values and their places."""
    record = outcome.record
    run, gap = -(-len(record) // runs), np.ptp(outcome.ends) / min(runs // 8, 2000)
    gap = max(gap, 10 * np.ptp(outcome.ends) / len(record))
    step, times, lows, highs = max(_CHUNK // run, 1) * run, [], [], []
    for start in range(0, len(record), step):
        report(f"drawing, {start / len(record):.0%}")
        t, y = record.window(start, start + step)
        gaps = np.flatnonzero(np.diff(t) > gap) + 1  # no run lies across one
        edges = np.union1d(np.arange(0, len(t), run), gaps)
        times.append((t[edges] + t[np.append(edges[1:], len(t)) - 1]) / 2)
        values = [split(x) for x in curves(t, y * outcome.scale, slice(start, start + step))]
        lows.append([np.column_stack([np.fmin.reduceat(x, edges) for x in v]) for v in values])
        highs.append([np.column_stack([np.fmax.reduceat(x, edges) for x in v]) for v in values])
    pairs = zip(np.concatenate(lows, axis=1), np.concatenate(highs, axis=1), strict=True)
    return [Trace(np.concatenate(times), low, high, run) for low, high in pairs]


def _times(outcome: Outcome, splines: list[Smooth], more: Floats | None = None) -> Floats:
    """Enough to show these splines, and both sides of each jump and of each tone's breaks."""
    start, stop = outcome.ends
    found = [np.linspace(start, stop, _POINTS), np.empty(0) if more is None else more]
    for basis, _ in splines:
        places = np.arange(len(basis.breaks))
        found.append(np.interp(np.arange(0, places[-1], 1 / _POINTS_A_SPAN), places, basis.breaks))
        found.append(
            basis.breaks[1:-1][np.diff(basis.first) >= basis.width] - 1e-9 * (stop - start)
        )
    t = np.unique(np.clip(np.concatenate(found), start, stop))
    return np.union1d(t[:: len(t) // _MOST_POINTS + 1], np.append(stretches.edges(outcome), stop))


def _fading(curves: Curves) -> Floats:
    """Times that resolve a decay, from each start of it."""
    wave = curves.wave
    if not wave.decay:
        return np.empty(0)
    if wave.breaks is None:
        return wave.origin + np.linspace(0, _FADED / wave.decay, _POINTS // 2)
    ends = stretches.drawn(curves.outcome, curves.tone)
    lasts = np.minimum(ends[:, 1], ends[:, 0] + _FADED / abs(wave.decay))
    return np.linspace(ends[:, 0], lasts, max(_POINTS // 2 // len(ends), _POINTS_A_BLOW)).ravel()


def _tone(curves: Curves, quantile: float) -> ToneCurves:
    outcome, wave = curves.outcome, curves.wave
    t = outcome.ends
    if wave.moves or not curves.tone:
        splines = wave.splines + ([wave.level] if wave.level else [])
        t = _times(outcome, splines, wave.speed.t if wave.speed else _fading(curves))
    phasors, on = wave.phasors(t) * outcome.scale, stretches.is_on(wave, t)
    rate = np.where(on, wave.sign * wave.rate(t), outcome.estimates[curves.tone].frequency)
    return ToneCurves(
        Band(t, rate, np.where(on, quantile * curves.error(t, "frequency"), 0.0)),
        Band(t, curves.amplitude(t), quantile * curves.error(t, "amplitude")),
        wave.sign * wave.turns(t),
        facing(phasors, wave.sign),
        outcome.assessment.significant[curves.tone],
        wave.moves,
        wave.breaks and stretches.drawn(outcome, curves.tone),
    )
