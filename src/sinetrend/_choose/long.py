"""The search in a long record, held or streamed. All that follows it is the same for any record.

Slow tones are chosen on the record's block means. Fast ones are the lines of one spectrum, or the
ridges of a few sparse spectrograms. Only the strongest of these is solved on all samples.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sinetrend._choose import evidence, verdict
from sinetrend._choose.band import near_guess
from sinetrend._choose.choice import Choice
from sinetrend._choose.finish import toneless
from sinetrend._choose.knots import spans_of
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.moving_starts import LASTING, along, drifting
from sinetrend._choose.openings import opened
from sinetrend._choose.plan import Plan
from sinetrend._choose.search import MOST, Start, search
from sinetrend._choose.settle import settle
from sinetrend._choose.task import BLOCKS, FEWEST_TO_MOVE, LONG, ROUGH_SPANS, Request, Task
from sinetrend._choose.tones import best_tone, from_starts, reported, trend_alone
from sinetrend._model.harmonics import Tracked
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import penalised
from sinetrend._model.wave import Wave
from sinetrend._record.stream import Sketch
from sinetrend._solve import banded
from sinetrend._spectra import ridges, survey
from sinetrend._spectra.lines import strongest_line
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.surprise import SIGNIFICANT

_BLOCKS_A_CYCLE = 6
"""In the fastest tone that is sought in the block means."""
_HALF = math.log(2)
"""Off a surprise: the slow and the fast search each get half of the false alarms."""
_NARROW = 2
"""Bins. A wider line is that of a tone that moves."""


class _Fast(NamedTuple):
    """What one side of zero offers."""

    line: Start
    sweep: Callable[[], Start | None]


def can_stream(plan: Plan) -> bool:
    """Whether the plan has at most one tone, with no speed, beside one banded trend."""
    tracked = any(isinstance(tone, Tracked) for tone in plan.tones)
    return len(plan.tones) <= 1 and not (plan.terms or plan.counts_tones or tracked)


def is_long(task: Task) -> bool:
    """Whether one tone is to be sought in so many samples that the full search is too slow."""
    if not (task.requests and can_stream(task.plan)):
        return False
    band, is_open = task.requests[0].band, len(task.samples) >= LONG and not task.specified
    return band.low < band.high and (is_open or isinstance(task.samples, Sketch))


def choose_long(task: Task) -> Choice:
    """Make every choice that the task leaves open."""
    log: Log = []
    sides = [side for sign, band in task.requests[0].sides if (side := _fast(task, sign, band))]
    fast, slow = _starts(task, sides)
    start = max(filter(None, (fast, slow)), key=_rank)
    if start.surprise < SIGNIFICANT / (1 if start is slow else 2) and task.may_lack_tone:
        trend = trend_alone(task, log).solution
        return toneless(task, trend, (fast or start).wave, start.surprise, log)
    if start is fast:
        return from_starts(task, [start], log)
    is_chosen = start.wave.coefficients.size and task.requests[0].steady
    first = settle(task, task.start((start.wave,))) if is_chosen else opened(task, [start], log)[0]
    # A fast tone leaks into block means, so what they show must be in the samples too.
    is_leak = verdict.at_a_glance(task, first.solution, 0) < SIGNIFICANT
    if is_leak and fast and fast.surprise > SIGNIFICANT:
        return from_starts(task, [fast], log)
    best = climb(task, first, log)
    surprise = min(start.surprise, verdict.at_a_glance(task, best.solution, 0))
    return reported(task, verdict.Verdict(best, surprise), log)


def _starts(task: Task, sides: list[_Fast]) -> tuple[Start | None, Start | None]:
    """The best fast start, and the best slow one. A slow tone may spare the costly ridges."""
    line, small = max((side.line for side in sides), key=_rank, default=None), _on_means(task)
    slow, left = None, task.rough_trend.rss if sides else 0.0
    if small and (is_first := _in_record(task, small, small.beside(1).rss) > left):
        slow = _slow(task, small, line)
        if slow and _rank(slow) > (True, left):
            return line, slow
    fast = max((side.sweep() or side.line for side in sides), key=_rank, default=None)
    return fast, _slow(task, small, fast) if small and not is_first else slow


def _in_record(task: Task, small: Task, power: float) -> float:
    """A sum of squares of the block means, as one of the samples."""
    return power * task.samples.observations / small.samples.observations


def _rank(start: Start) -> tuple[bool, float]:
    is_real = start.surprise > SIGNIFICANT
    return is_real, start.power if is_real else start.surprise


def _slow(task: Task, small: Task, rival: Start | None) -> Start | None:
    """The tone of the block means, unless it could not beat the fast `rival`."""
    least = rival.power / 2 if rival and rival.surprise > SIGNIFICANT else 0.0
    if _in_record(task, small, small.beside(1).rss) < least:
        return None
    starts = [
        start
        for start in search(small, small.requests[0], alone=True)
        if not least
        or (_is_no_trend(small, start) and _in_record(task, small, start.power) > least)
    ]
    if not starts:
        return None
    (_, solution), surprise, _ = best_tone(small, starts, [])
    basis = task.with_even_knots(round(solution.trend_rank) - 3 if task.plan.refines else 1)
    power = _in_record(task, small, solution.powers(0).sum())
    return Start(_lifted(task, solution.waves[0]), surprise - _HALF, power, basis)


def _is_no_trend(small: Task, start: Start) -> bool:
    """Beside a fast tone, a few cycles are its trend, unless one sine is most of what is slow."""
    cycles, trend = start.wave.frequency * small.samples.span, small.beside(1)
    if not (start.surprise > SIGNIFICANT and cycles > FEWEST_TO_MOVE):
        return False
    if cycles > 2 * evidence.FEW_CYCLES:
        return True
    sine = banded.scan(trend, start.wave.multiples[:1], 1, start.wave.sign).item()
    return bool(sine > MOST * trend.rss)


def _on_means(task: Task) -> Task | None:
    """The task on the block means, if its band reaches down to them."""
    samples, request, basis = task.samples, task.requests[0], task.plan.basis
    means = samples.means if isinstance(samples, Sketch) else task.clipped.block_means(BLOCKS)
    top = len(means) / _BLOCKS_A_CYCLE / means.span
    sides = tuple((s, Band(low, min(high, top))) for s, (low, high) in request.sides if low < top)
    band = Band(request.band.low, min(request.band.high, top))
    request = request._replace(band=band, sides=sides, breaks=() if request.breaks == () else None)
    basis = bsplines(means.t[[0, -1]], basis.width - 1) if task.plan.chooses_knots else basis
    return Task(means, task.plan._replace(basis=basis), (request,), judging=True) if sides else None


def _lifted(task: Task, wave: Wave) -> Wave:
    """A tone of the block means, on the whole record. Its breaks are placed again there."""
    wave = wave.steadied(wave.origin) if wave.breaks or wave.level else wave
    splines = []
    for spline in wave.splines:
        basis = penalised(task.samples.t, spans_of(spline.basis), spline.basis.width - 1)
        splines.append(spline.on(basis._replace(spread=spline.basis.spread)))
    high = dict(task.requests[0].sides)[wave.sign].high
    return wave.with_splines(splines)._replace(high=high, unseen=None)


def _fast(task: Task, sign: int, band: Band) -> _Fast | None:
    """The strongest line or ridge on one side of zero, above what a rough trend can follow."""
    samples, request = task.samples, task.requests[0]._replace(band=band)
    fast = Band(max(band.low, survey.lowest(samples, 2 * ROUGH_SPANS)), band.high)
    if fast.low >= fast.high:
        return None
    side: survey.Side | None
    if isinstance(samples, Sketch):
        side = survey.Side(samples.stream, (trend := task.rough_trend).model.trend, sign)
        spectrum = survey.mean_spectrum(side, trend)
    else:
        side = survey.side_of(trend := task.facing(sign).rough_trend)
        spectrum = task.facing(sign).spectrum(trend)
    near = (
        fast if request.guess is None else near_guess(spectrum, fast, request.guess, request.order)
    )
    line = strongest_line(spectrum, near, (band.high - band.low) * spectrum.span)
    frequency, keeps_phase = survey.sharpened(line.frequency, trend, side, spectrum)
    wave = Wave(min(max(frequency, band.low), band.high), 1, *band, samples.centre, sign=sign)
    share = line.power / (trend.scatter * samples.observations + 1e-300)
    start = Start(wave, line.surprise - _HALF, line.power, trend.basis, share)
    is_narrow = keeps_phase and line.width * spectrum.span <= _NARROW * spectrum.stretch
    is_plain = is_narrow and share > MOST / 2
    if request.drifts[0] or (request.drifts[-1] and not is_plain):
        return _Fast(start, partial(_sweep, task, request, side, fast, start, is_narrow))
    return _Fast(start, lambda: None)


def _sweep(
    task: Task, request: Request, side: survey.Side | None, band: Band, line: Start, is_narrow: bool
) -> Start | None:
    """A tone along a ridge, if that holds more than the `line`; or as much as a wide line."""
    sign, samples = line.wave.sign, task.samples
    if side is None:  # the times are far from even, so only the full search can follow a sweep
        own = task.facing(sign)
        waves = drifting(own, own.clipped, request._replace(band=band))[: not is_narrow]
        return (
            line._replace(wave=waves[0]._replace(sign=sign, low=request.band.low))
            if waves
            else None
        )
    found = [ridge for ridge in survey.ridges(side, band) if ridge.evidence > 0]
    lasting = [ridge for ridge in found if np.median(ridge.power) > LASTING]
    ridge = max(
        lasting or found * request.drifts[0], key=lambda each: np.median(each.power), default=None
    )
    if ridge is None:
        return None
    power = survey.mean_square(side, ridge) * len(side.stream) / samples.parts
    if line.surprise > SIGNIFICANT and power < line.power * (2 if is_narrow else 1 / 2):
        return None
    wave = along(task, request, ridge, *ridges.locked(samples, ridge, side.baseband))
    if wave.frequency * samples.span < BLOCKS / _BLOCKS_A_CYCLE:  # the block means follow that
        return None
    return Start(wave._replace(sign=sign), max(line.surprise, evidence.CLEAR), power, line.basis)
