"""Long, evenly sampled records: choose on a reduced one, and use all samples only to finish.

With nothing in the fast part of the spectrum, the block means hold all that there is to choose.
A tone that drifts and never fades is followed through a few sparse spectrograms, and needs no
rival. Either way, the moves that look at the whole residual then catch what was missed.
"""

from dataclasses import replace

import numpy as np

from sinetrend._choose.choice import Choice
from sinetrend._choose.finish import finished, toneless
from sinetrend._choose.knots import spans_of
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.moves.harmonics import with_harmonics
from sinetrend._choose.moving_starts import along, dressed
from sinetrend._choose.settle import settle
from sinetrend._choose.task import BLOCKS, BLOCKS_A_CYCLE, LONG, Request, Task
from sinetrend._choose.tones import choose_tones
from sinetrend._model.model import Model
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import penalised
from sinetrend._model.wave import Wave
from sinetrend._samples import Samples
from sinetrend._solve.solution import Solution
from sinetrend._spectra import peaks, ridges, survey
from sinetrend._spectra.peaks import Band
from sinetrend._spectra.spectrum import Spectrum
from sinetrend._stream import stream_of

_UNFADING = 0.25
"""Share of its usual power that a ridge keeps in 19 frames of 20. Resonant noise keeps 0.07."""
_STRONG = 20.0
"""A ridge's median power, in backgrounds."""
_AFTER_MEANS = ("more harmonics", "jumps", "local knots")
_AFTER_RIDGE = (
    *_AFTER_MEANS, "a lower fundamental", "fewer harmonics", "more motion", "less motion",
    "a further tone", "plainer noise", "a stiffer trend",
)  # fmt: skip


def shortcut(task: Task) -> Choice | None:
    """The choice for a long record in memory, or `None` if it takes the full search."""
    samples = task.samples
    if len(samples) < LONG or not samples.sampling.even or samples.weights.size or task.specified:
        return None
    if len(task.requests) != 1 or task.plan.counts_tones or task.requests[0].speed:
        return None
    request, slowest = task.requests[0], BLOCKS / BLOCKS_A_CYCLE / samples.span
    fast = [
        (sign, Band(max(low, slowest), high))
        for sign, (low, high) in request.sides
        if high > slowest
    ]
    fast.sort(key=lambda side: -_beside(task, side[0])[1].within(*side[1])[1].max())
    for sign, band in fast:
        if (waves := _look(task, request, sign, band)) is None:
            return None
        if waves:
            return _from_ridge(task, dressed(task, waves[0], request))
    if not task.plan.chooses_knots or request.band.low > slowest / 2 or (request.aimed and fast):
        return None
    return _from_means(task, choose_on_means(task, task.clipped.block_means(BLOCKS)))


def _beside(task: Task, sign: int) -> tuple[Solution, Spectrum]:
    return task.facing(sign).beside(BLOCKS // 16 if task.plan.refines else 1)


def _from_ridge(task: Task, wave: Wave) -> Choice | None:
    log: Log = []
    best = settle(task, with_harmonics(task, task.start((wave,))))
    if best.score == np.inf or not best.solution.converged:
        return None
    return finished(task, climb(task, best, log, _AFTER_RIDGE), log, (True,))


def _look(task: Task, request: Request, sign: int, band: Band) -> list[Wave] | None:
    """A tone that plainly drifts; nothing, if the band is plainly empty; or else `None`."""
    trend, spectrum = _beside(task, sign)
    lone = peaks.lone_peak(spectrum, band)
    if lone and not request.drifts[0] and not peaks.has_sidebands(spectrum, lone):
        return None
    side = survey.Side(stream_of(task.samples.with_values(trend.residual)), None, 1)
    found = survey.ridges(side, band)
    ridge, own = unfading(found), request._replace(band=dict(request.sides)[sign])
    if request.drifts[-1] and ridge and _holds_most(ridge, spectrum, own.band):
        wave = along(task, own, ridge, *ridges.locked(task.samples, ridge, side.baseband))
        return [wave._replace(sign=sign)]
    evident = any(ridge.evidence > 0 for ridge in found) or peaks.standing_peaks(spectrum, band)[1]
    return None if evident or not request.steady else []


def unfading(found: list[ridges.Ridge]) -> ridges.Ridge | None:
    """The strongest ridge that is clear all through the record. It may swell or wane slowly."""
    clear = [ridge for ridge in found if _is_unfading(ridge)]
    return max(clear, key=lambda ridge: (np.median(ridge.power), -ridge.window), default=None)


def _is_unfading(ridge: ridges.Ridge) -> bool:
    low, median = np.quantile(ridge.power, (0.05, 0.5))
    if median <= _STRONG or low <= _UNFADING * _STRONG:
        return False
    logs = np.log1p(ridge.power)
    course = np.polynomial.Polynomial.fit(ridge.t, logs, min(len(logs) // 16, 3))
    return bool(np.quantile(logs - course(ridge.t), 0.05) > np.log(_UNFADING))


def _holds_most(ridge: ridges.Ridge, spectrum: Spectrum, band: Band) -> bool:
    """Whether the band's highest peak lies on the ridge, so that no other tone is its rival."""
    start, power = spectrum.within(*band)
    top, reach = (start + int(power.argmax())) * spectrum.step, 2 / ridge.window
    low, high = ridge.frequency.min() - reach, ridge.frequency.max() + reach
    return bool(BLOCKS / BLOCKS_A_CYCLE / spectrum.span < top and low < top < high)


def choose_on_means(task: Task, means: Samples) -> Choice:
    """The full search on block means, for the slow part of the band."""
    top, request = len(means) / BLOCKS_A_CYCLE / means.span, task.requests[0]
    sides = tuple(
        (sign, Band(low, min(high, top))) for sign, (low, high) in request.sides if low <= top
    )
    slow = request._replace(band=Band(request.band.low, min(request.band.high, top)), sides=sides)
    basis = task.plan.basis
    basis = bsplines(means.t[[0, -1]], basis.width - 1) if task.plan.chooses_knots else basis
    return choose_tones(
        replace(task, samples=means, plan=task.plan._replace(basis=basis), requests=(slow,))
    )


def lifted(task: Task, model: Model) -> Model:
    """A model of the block means, on the whole record. Its jumps are placed again there."""
    samples, trend, sides = task.samples, model.trend, dict(task.requests[0].sides)
    if task.plan.chooses_knots:
        rough = bool(trend.basis.inserted or model.noise)
        basis = task.trend_basis(
            task.most_spans(model.waves[:1]) if rough else spans_of(trend.basis)
        )
        trend = trend.on(basis if rough else basis._replace(spread=trend.basis.spread))
    waves: list[Wave] = []
    for wave in model.waves:
        splines = [
            spline.on(
                penalised(samples.t, spans_of(spline.basis), spline.basis.width - 1)._replace(
                    spread=spline.basis.spread
                )
            )
            for spline in wave.splines
        ]
        high = wave.high if waves else sides[wave.sign].high
        waves.append(wave.with_splines(splines)._replace(high=high, unseen=None))
    return Model(trend, tuple(waves), noise=task.first_noise)


def is_alias(slow: Solution, whole: Solution) -> bool:
    """Whether a tone of the block means is not in the samples: a fast one has leaked into them."""
    powers = [each.powers(0).sum() / each.samples.observations for each in (slow, whole)]
    return bool(powers[1] < powers[0] / 4)


def _from_means(task: Task, slow: Choice) -> Choice | None:
    log: Log = []
    if not slow.whole.waves:
        alone = replace(task, requests=())
        best = climb(alone, settle(alone, lifted(task, slow.whole.model)), log, _AFTER_MEANS)
        return toneless(task, best.solution, log)._replace(compared=slow.compared)
    best = climb(task, settle(task, lifted(task, slow.whole.model)), log, _AFTER_MEANS)
    if best.score == np.inf or is_alias(slow.whole, best.solution):
        return None
    return finished(task, best, log, slow.significant)._replace(
        rivals=slow.rivals, compared=slow.compared
    )
