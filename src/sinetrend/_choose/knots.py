"""How many knots a penalised spline has: a few times as many as its smoothing leaves free."""

import math

import numpy as np

from sinetrend._base import limits
from sinetrend._choose.task import Task
from sinetrend._model.breaks import broken_basis
from sinetrend._model.model import Model
from sinetrend._model.piecewise import Piecewise
from sinetrend._model.wave import Wave
from sinetrend._solve.solution import Solution
from sinetrend._spectra.baseband import resolved_cycles

_CROWDED, _AMPLE = 0.55, 3.0
"""A spline needs more knots if the data determine over this share; else it gets so many each."""


def motion_spans(task: Task, wave: Wave) -> int:
    """The most spans of a phase or an envelope. With more, they would take the waveform's place."""
    cycles = resolved_cycles(task.samples, wave)
    return max(int(min(cycles / 1.2, len(task.samples) / 8, limits.MOTION_SPANS)), 1)


def spans_of(basis: Piecewise) -> int:
    """How many even spans a spline was made with."""
    even = basis.breaks
    if basis.inserted or basis.size > len(basis.first) + basis.width - 1:
        even = np.setdiff1d(even, np.append(basis.inserted, even[1:-1][np.diff(basis.first) > 1]))
    return round(float((even[-1] - even[0]) / (even[1:] - even[:-1]).min()))


def reknotted(task: Task, solution: Solution) -> Model | None:
    """The model with as many even knots as its smoothing needs, if it has too few or too many."""
    if solution.smoothing is None:
        return None
    model, splines, changed = solution.model, solution.model.splines, False
    ceilings = [task.most_spans(model.waves[: len(task.requests)]) * task.plan.chooses_knots]
    ceilings += [motion_spans(task, wave) for wave in model.waves for _ in wave.splines]
    breaks = [None, *(wave.breaks for wave in model.waves for _ in wave.splines)]
    counts = solution.smoothing.penalised[:, 0], solution.smoothing.determined[:, 0]
    for s, (most, rows, needed) in enumerate(zip(ceilings, *counts, strict=True)):
        basis = splines[s].basis
        if most and rows and (spans := _better_spans(spans_of(basis), most, rows, needed)):
            even = broken_basis(task.samples, breaks[s], spans, basis.width - 1)
            even = even._replace(spread=basis.spread)
            splines[s], changed = splines[s].on(even if s else task.trend_basis(spans, basis)), True
    return model.with_splines(splines) if changed else None


def _better_spans(spans: int, most: int, rows: float, needed: float) -> int:
    """For a spline of which the data determine `needed` of the `rows`; 0 if it is about right."""
    wanted = spans
    if needed > _CROWDED * rows:
        wanted *= 4 if needed > 0.85 * rows else 2
    elif 2.5 * _AMPLE * needed + 1 < rows:
        wanted = math.ceil(spans * _AMPLE * needed / rows)
    wanted = min(max(wanted, 1), most)
    return 0 if 0.8 * spans <= wanted <= 1.2 * spans else wanted
