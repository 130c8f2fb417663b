"""The plain arrays behind the figure of a record's parts."""

import math

import numpy as np

from sinetrend._base.types import Floats, Values
from sinetrend._present.fit_summary import verdict
from sinetrend._present.timeline import Trace
from sinetrend._present.views import Components, Spectrogram
from sinetrend._record.parts import facing
from sinetrend._record.stream import Sketch
from sinetrend._result import stretches, timeline
from sinetrend._result.account import account_of
from sinetrend._result.outcome import Outcome
from sinetrend._solve.solution import Solution
from sinetrend._spectra import ridges, survey

_RUNS = 3000
_SMOOTH = 2**15
"""Times at which the curves of a shorter record are drawn."""
_CROWDED = 150
"""Cycles beyond which single ones cannot be seen."""
_CLOSE_UP = 5
_CELLS = 600
"""Of the spectrogram, each way."""


def components(outcome: Outcome) -> Components:
    """The record and its parts."""
    solution, clock = outcome.solution, outcome.clock
    first, span = solution.waves[:1], float(np.ptp(outcome.ends))
    return Components(
        verdict(account_of(outcome), outcome.labels),
        timeline.timeline(outcome, _RUNS),
        *_model_and_periodic(outcome),
        _close_up(outcome) if first and first[0].frequency * span > _CROWDED else None,
        solution.basis.breaks if len(outcome.knots) else np.empty(0),
        np.array([clock.to_float([d.start, d.stop]) for d in outcome.disturbances]),
        timeline.outliers(outcome, _RUNS),
        _spectrogram(outcome) if first and first[0].moves else None,
    )


def _model_and_periodic(outcome: Outcome) -> tuple[Trace, Trace]:
    """The model leaves out tones that are all insignificant."""

    def curves(t: Floats, *_: object) -> list[Values]:
        periodic = outcome.part("periodic", t)
        return [outcome.part("trend", t) + periodic * any(outcome.assessment.significant), periodic]

    if len(outcome.record) > _SMOOTH:
        model, periodic = timeline.traces(outcome, _RUNS, curves)
        return model, periodic
    t = np.union1d(outcome.across(_SMOOTH), stretches.edges(outcome))
    model, periodic = (Trace(t, values, values, 1) for values in map(timeline.columns, curves(t)))
    return model, periodic


def _close_up(outcome: Outcome) -> Trace:
    """Of the largest episode."""
    wave, starts = outcome.solution.waves[0], stretches.drawn(outcome, 0)[:, 0]
    start = starts[[int(np.argmax([e.amplitude for e in outcome.episodes[0]] or 0))]]
    elapsed = np.linspace(0, _CLOSE_UP / max(abs(wave.rate(start)[0]), wave.frequency / 10), _RUNS)
    values = timeline.columns(outcome.part("periodic", start + elapsed))
    return Trace(elapsed, values, values, 1)


def _frames(solution: Solution, window: float, highest: float) -> ridges.Spectrogram:
    samples, sign = solution.samples, solution.waves[0].sign
    if isinstance(samples, Sketch):
        length = 2 ** min(max(round(math.log2(window * samples.stream.rate)), 4), 18)
        side = survey.Side(samples.stream, solution.model.trend, sign)
        return survey.spectrogram(side, length, min(_CELLS, 2**25 // length))
    grid, values = ridges.Grid.of(samples, 2 * highest), samples.y - solution.trend(samples.t)
    length = 2 * max(int(window / grid.step / 2), 4)
    return ridges.spectrogram(
        samples, facing(values, sign), grid, length, solution.waves[0].low < 0
    )


def _spectrogram(outcome: Outcome) -> Spectrogram:
    """Of the data less the trend, around the first tone's frequency."""
    solution, ends = outcome.solution, stretches.drawn(outcome, 0)
    samples, wave = solution.samples, solution.waves[0]
    t = stretches.while_on(outcome, 0, 2000) if wave.breaks else outcome.across(2000)
    curve = wave.rate(t)
    curve = np.maximum(curve, 0.0 if wave.speed else wave.low)  # with a speed, it bounds the mean
    low, high = float(curve.min()), float(curve.max())
    sweep = np.quantile(np.abs(np.diff(curve)), 0.8) * len(curve) / np.diff(ends).sum()
    sharp = min(1.5 / np.sqrt(sweep + 1e-300), float(np.median(np.diff(ends))) / 4)
    window = min(max(sharp, 5 / float(np.abs(curve).mean())), samples.span / 5)
    t, power, step, window = _frames(solution, window, max(high, -low))
    margin, last = max(0.25 * (high - low), 2.5 / window), power.shape[1] - 1
    columns = np.arange(int((low - margin) / step), int((high + margin) / step) + 2)
    columns, zero = (columns, (last + 1) // 2) if wave.low < 0 else (columns[columns >= 0], 0)
    columns, rows = columns[:: len(columns) // _CELLS + 1], slice(None, None, len(t) // _CELLS + 1)
    shown = power[rows, last - np.abs((columns + zero) % (2 * last) - last)]
    return Spectrogram(t[rows], wave.sign * columns * step, 10 * np.log10(shown + 1e-30))
