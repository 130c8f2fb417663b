"""The choice for a record that is too long to hold: one start, and then a few moves.

The start is the stronger of a slow tone in the block means and a fast one in the mean spectrum or
along a ridge. There is no model without the tone to beat: the spectrum gives the verdict.
"""

from dataclasses import replace
from typing import NamedTuple

from sinetrend._choose.choice import Choice
from sinetrend._choose.finish import ranked
from sinetrend._choose.long import choose_on_means, is_alias, lifted, unfading
from sinetrend._choose.loop import Log, climb
from sinetrend._choose.moves.harmonics import with_harmonics
from sinetrend._choose.moving_starts import along, bursts_of, dressed
from sinetrend._choose.plan import Plan
from sinetrend._choose.settle import settle_all
from sinetrend._choose.task import FEWEST_TO_MOVE, Task, make_task
from sinetrend._choose.verdict import verdicts
from sinetrend._model.harmonics import Tracked
from sinetrend._model.model import Model
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import even_knots
from sinetrend._model.wave import Wave
from sinetrend._solve import banded, solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import peaks, ridges, survey
from sinetrend._spectra.peaks import Band
from sinetrend._stream import Sketch

_MOVES = ("a lower fundamental", "more harmonics", "fewer harmonics", "more motion", "less motion")
_ROUGH_SPANS = 64
_HEAD = 2**18
"""Samples in which a ring-down is sought. It must be a tenth of what a rough trend leaves there."""
_RESOLVED = 16
"""Cycles in a segment from which its spectrum shows a tone. The block means reach beyond that."""
_COHERENT = 0.7
"""Share of a peak's power that one steady tone holds over the whole record."""


class _Start(NamedTuple):
    significant: bool
    power: float
    """The tone's mean square."""
    models: list[Model]
    moves: tuple[str, ...]
    slow: Solution | None = None
    """Of the block means, if it was found there."""


def can_stream(plan: Plan) -> bool:
    """Whether the plan has at most one tone, with no speed, beside one banded trend."""
    tracked = any(isinstance(tone, Tracked) for tone in plan.tones)
    return len(plan.tones) <= 1 and not (plan.terms or plan.counts_tones or tracked)


def choose_streamed(sketch: Sketch, plan: Plan) -> Choice:
    """Make the choices that the plan leaves open, and solve the result."""
    task, log = make_task(sketch, plan), Log()
    start = _best_start(task, sketch) if plan.tones else _Start(False, 0.0, [task.start(())], ())
    models = (with_harmonics(task, m) if start.significant else m for m in start.models)
    rough = climb(task, settle_all(task, models)[0], log, start.moves * start.significant).solution
    solution = solve(sketch, rough.model)
    real = start.significant and not (start.slow and is_alias(start.slow, solution))
    return Choice(solution, solution, plan, (real,) * len(plan.tones), (), ranked(log))


def _best_start(task: Task, sketch: Sketch) -> _Start:
    is_slow = task.requests[0].band.low < 1.2 * _lowest(sketch)
    slow = choose_on_means(task, sketch.means) if is_slow else None
    starts = [*_fast(task, sketch, slow), *_ring_downs(task, sketch)]
    starts += [_slow(task, sketch, slow)] if slow else []
    return max(starts, key=lambda start: (start.significant, start.power))


def _slow(task: Task, sketch: Sketch, choice: Choice) -> _Start:
    (significant,) = choice.significant or verdicts(
        replace(task, samples=sketch.means), choice.whole
    )
    power = min(choice.solution.powers(0).sum() / sketch.means.observations, sketch.means.y.var())
    if choice.solution.waves[0].frequency * sketch.span < 4 * FEWEST_TO_MOVE:
        power = 0.0  # beside a fast tone, so few cycles are its trend
    return _Start(
        significant,
        power,
        [lifted(task, choice.solution.model)],
        ("more harmonics",),
        choice.solution,
    )


def _ring_downs(task: Task, sketch: Sketch) -> list[_Start]:
    """A tone that dies soon after the start is lost in spectra of the whole record."""
    request, head = task.requests[0], sketch.stretch(_HEAD, at=0)
    if "decay" not in request.envelopes or len(head) < _HEAD / 2:
        return []
    trend, found = banded.solve(head, bsplines(even_knots(head.t, _ROUGH_SPANS), 3)), []
    for sign, band in (side for side in request.sides if side[1].high * head.span > _ROUGH_SPANS):
        power, wave = max(peaks.decays(trend, band, sign), key=lambda pair: pair[0])
        if (
            (wave.decay or 0.0) > 0
            and wave.frequency * head.span > 2 * _ROUGH_SPANS
            and power > trend.rss / 10
        ):
            model = task.start((dressed(task, wave, request),))
            found.append(_Start(True, power / sketch.observations, [model], _MOVES))
    return found


def _lowest(sketch: Sketch) -> float:
    return _RESOLVED * sketch.stream.rate / survey.SEGMENT


def _fast(task: Task, sketch: Sketch, slow: Choice | None) -> list[_Start]:
    request, means = task.requests[0], sketch.means
    rough = banded.solve(means, bsplines(even_knots(means.t, _ROUGH_SPANS), 3)).model.trend
    spans = max(4 * int(slow.solution.trend_rank) if slow else 0, _ROUGH_SPANS)
    lowest = _lowest(sketch)
    sides = [(survey.Side(sketch.stream, rough, sign), band) for sign, band in request.sides]
    return [
        _on_side(task, side, band, Band(max(band.low, lowest), band.high), spans)
        for side, band in sides
        if band.high > lowest
    ]


def _on_side(task: Task, side: survey.Side, band: Band, fast: Band, spans: int) -> _Start:
    request = task.requests[0]._replace(band=band)
    peak = survey.averaged_peak(side, fast)
    frequency, share = survey.steady_frequency(side, peak)
    waves = [Wave(min(max(frequency, band.low), band.high), 1, *band, task.samples.centre)]
    significant, power = peak.significant, peak.power / share
    steady = significant and share > _COHERENT and not request.drifts[0]
    if request.drifts[-1] and (best := _best_ridge(side, fast, power if steady else None)):
        ridge, power = best
        wave = along(task, request, ridge, *ridges.locked(task.samples, ridge, side.baseband))
        # Bursts may share one frequency, which the whole record's peak then gives best.
        bursts = bursts_of(task, request, ridge, wave)
        waves = [w if w.phase else w._replace(frequency=waves[0].frequency) for w in bursts]
        waves, significant = waves or [wave], True
    waves = [dressed(task, wave, request)._replace(sign=side.sign) for wave in waves]
    models = [_start(task, wave, spans) for wave in waves]
    return _Start(significant, power / task.samples.parts**2, models, _MOVES)


def _best_ridge(
    side: survey.Side, band: Band, rival: float | None
) -> tuple[ridges.Ridge, float] | None:
    """A ridge and its mean square.

    Beside a steady tone with the mean square `rival`, it must be stronger and never fade.
    """
    found = [ridge for ridge in survey.ridges(side, band) if ridge.evidence > 0]
    ridge = unfading(found)
    if ridge is None and rival is None:
        ridge = max(found, key=lambda each: each.strengths[0], default=None)
    if ridge is None:
        return None
    power = survey.mean_square(side, ridge)
    return (ridge, power) if rival is None or power > 2 * rival else None


def _start(task: Task, wave: Wave, spans: int) -> Model:
    """Each change of knots costs passes, so the trend starts near its need."""
    model = task.start((wave,))
    if not task.plan.chooses_knots:
        return model
    basis = task.trend_basis(min(spans, task.most_spans((wave,))))
    return model._replace(trend=model.trend.on(basis))
