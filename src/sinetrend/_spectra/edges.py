"""Sharp edges that come at roughly even intervals, as those of a sticking valve do.

Such cycles may differ too much in length to make a line in the spectrum. Their edges still show
that they are cycles: events at random times would leave some short gaps and some long ones.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtr

from sinetrend._base.types import Floats, Indices
from sinetrend._solve.solution import robust_deviation

_LAGS = (1, 2, 4)
"""Samples over which an edge may rise."""
_FEWEST = 6
_CLEAR, _ALIKE = 4.0, 0.4
"""An edge passes so many deviations of the other changes, and this share of a large edge."""
_REGULAR = 1 / 3
"""The most that the gaps may spread, over their mean (Thornhill, Huang and Zhang, 2003)."""


class Edges(NamedTuple):
    """One for each cycle."""

    surprise: float
    times: Floats


def regular_edges(t: Floats, values: Floats) -> Edges | None:
    """The most regular rises or falls, if they fill the record."""
    found: list[Edges] = []
    for lag in _LAGS if len(t) >= 8 * _FEWEST else ():
        changes = values[lag:] - values[:-lag]
        changes = changes - np.median(changes)
        for signed in (changes, -changes):
            rows = _edges(signed, lag)
            found += filter(None, [_judged((t[rows] + t[rows + lag]) / 2, t[-1] - t[0])])
    return max(found, key=lambda edges: edges.surprise, default=None)


def _edges(changes: Floats, lag: int) -> Indices:
    """The highest of each run of large changes."""
    large = np.partition(changes, -2 * lag)[-2 * lag]
    rows = np.flatnonzero(changes > max(_CLEAR * robust_deviation(changes), _ALIKE * large))
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 2 * lag) + 1)
    return np.array([run[changes[run].argmax()] for run in runs if run.size], np.int64)


def _judged(times: Floats, span: float) -> Edges | None:
    """By Bartlett's test of the gaps against an exponential law, in its lower tail."""
    gaps = np.diff(times)
    if len(times) < _FEWEST or not gaps.min() > 0 or gaps.std() > _REGULAR * gaps.mean():
        return None
    if span - gaps.sum() > 3 * gaps.mean():
        return None
    statistic = -2 * np.log(gaps / gaps.mean()).sum() / (1 + (len(gaps) + 1) / (6 * len(gaps)))
    chance = chdtr(len(gaps) - 1, max(statistic, 0.0)) * 2 * len(_LAGS)
    return Edges(-math.log(chance + 1e-300), times)
