"""Records that the usual model does not suit: held readings, and very smooth curves."""

import math

import numpy as np

from sinetrend._base.types import Floats, Mask
from sinetrend._choose.plan import Plan
from sinetrend._choose.task import REPEATS
from sinetrend._model import piecewise
from sinetrend._model.harmonics import guess_of
from sinetrend._model.smooth import even_knots
from sinetrend._record.samples import Samples
from sinetrend._solve import banded

_FEW = 32
_HELD = 0.01
"""Share of the usual change below which a reading counts as the last one again."""
_HIGH_DEGREE = 7
_SMOOTH = 5e-4
"""Share of its range to within which a record is one smooth curve."""


def fresh_readings(samples: Samples) -> Mask | None:
    """Where a logger holds each reading for some samples, the first. The rest tell nothing."""
    if len(samples) < 2 * _FEW or not _is_held(samples.y[:4096]):
        return None
    steps = np.abs(np.diff(samples.y))
    return np.append(True, steps > _HELD * np.quantile(steps, 0.98))


def _is_held(values: Floats) -> bool:
    """Whether the values change seldom and singly, and by varied amounts, unlike a square wave."""
    steps = np.abs(np.diff(values))
    changes = np.flatnonzero(steps > _HELD * np.quantile(steps, 0.98))
    if len(changes) < _FEW or np.mean(np.diff(changes) > 1) < 0.95:
        return False
    return bool(np.mean(steps[changes] > steps[changes].min() * 3) > 0.6)


def with_stiff_trend(samples: Samples, plan: Plan) -> Plan:
    """A constant or a line, beside under two cycles of a given period that are seen at few times.

    That is a cosinor fit. Any curve through so few times could take the rhythm's place.
    """
    guesses = [abs(guess) for guess in map(guess_of, plan.tones) if guess]
    if not guesses or (cycles := min(guesses) * samples.span) >= REPEATS:
        return plan
    if len(np.unique(samples.t)) > _FEW:
        return plan
    basis = piecewise.bsplines(samples.t[[0, -1]], int(cycles > 1))
    return plan._replace(basis=basis, chooses_knots=False, refines=False)


def with_suitable_degree(samples: Samples, plan: Plan) -> Plan:
    """Raise a cubic's degree, if the record is a curve so smooth that cubics could not follow it.

    Their knots would have to be closer than a tone's period, and would then absorb the tone.
    """
    ripple = np.abs(np.diff(samples.y[:128], 4)).mean() if len(samples) > _FEW else math.inf
    if plan.basis.width != 4 or samples.parts > 1 or ripple > 16 * _SMOOTH * samples.extent:
        return plan
    higher = banded.solve(samples, piecewise.bsplines(even_knots(samples.t, 4), _HIGH_DEGREE))
    slopes = higher.model.trend(np.linspace(samples.t[0], samples.t[-1], 64), slope=True)
    turns_back = np.count_nonzero(np.diff(slopes > 0)) > 1  # as a cycle or two of a tone would
    limit = min(banded.solve(samples, plan.basis).variance / 2, (_SMOOTH * samples.extent) ** 2)
    if turns_back or higher.variance > limit:
        return plan
    return plan._replace(basis=piecewise.bsplines(plan.basis.knots, _HIGH_DEGREE))
