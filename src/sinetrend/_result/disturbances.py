"""Groups inserted knots into the disturbances that called for them."""

import numpy as np

from sinetrend._present.values import Disturbance
from sinetrend._record.parts import split
from sinetrend._solve.solution import Solution

_NEAREST, _FARTHEST = 1 / 200, 1 / 30
"""Knots within a period of each other belong together; but within these shares of the record."""


def find_disturbances(solution: Solution, noise: float) -> tuple[Disturbance, ...]:
    """One disturbance for each run of inserted knots, if the trend moves more than `noise`."""
    added = np.array(solution.basis.inserted)
    samples, breaks = solution.samples, solution.basis.breaks
    period = 1 / solution.waves[0].frequency if solution.waves else np.inf
    link = float(np.clip(period, _NEAREST * samples.span, _FARTHEST * samples.span))
    found = []
    for run in np.split(added, np.flatnonzero(np.diff(added) > link) + 1) if added.size else ():
        first, last = breaks.searchsorted(run[[0, -1]])
        start = max(breaks[first - 1], run[0] - link / 2)
        stop = min(breaks[last + 1], run[-1] + link / 2)
        inside = samples.t[slice(*samples.t.searchsorted((start, stop)))]
        levels = solution.trend(np.concatenate(([start], inside, [stop])))
        size = np.linalg.norm(np.ptp(split(levels), axis=1)) * samples.scale
        start, stop = (samples.clock.to_caller(float(time)) for time in (start, stop))
        found.append(Disturbance(start, stop, float(size)))
    return tuple(disturbance for disturbance in found if disturbance.size > noise)
