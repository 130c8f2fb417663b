"""A residual made flat: in frequency, so that slow noise leaks nowhere; and in time."""

import numpy as np

from sinetrend._base.types import Values
from sinetrend._model.piecewise import polynomial
from sinetrend._record.parts import block_edges, dot, products
from sinetrend._record.samples import Samples
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

_UNBROKEN = 0.6
"""Share of samples that follow the last at the usual step, from which a filter runs along them."""
_WINDOWS, _SHORTEST = 32, 12
"""Over the record, in which the size is measured; and the fewest samples in one."""
_CLIP = 2.5
"""Deviations at which values are cut off. A step in the record is a spike in its differences."""
_HEAVY = 4.0
"""The kurtosis from which values are far from Gaussian noise of one size, which has 3."""


def has_runs(samples: Samples) -> bool:
    """Whether most samples follow each other at about one step."""
    return samples.sampling.even or int(np.count_nonzero(samples.depth)) > _UNBROKEN * len(samples)


def correlation(samples: Samples, values: Values) -> float:
    """Between neighbouring samples; 0 where their steps vary."""
    if not has_runs(samples):
        return 0.0
    now, before = values[1:], values[:-1]
    if not samples.sampling.even:
        now, before = (x * (samples.depth[1:] > 0) for x in (now, before))
    return 2 * dot(now, before) / (dot(now, now) + dot(before, before) + 1e-300)


def differenced(samples: Samples, values: Values, alike: float) -> Values:
    """The innovations of a first-order autoregression with this correlation."""
    changes = np.append(0.0, values[1:] - alike * values[:-1])
    first = [0] if samples.sampling.even else samples.depth == 0
    changes[first] = values[first] * np.sqrt(1 - alike**2)
    return changes


def levelled(values: Values) -> Values | None:
    """Of one size throughout, and clipped; or `None` if they are nearly so already."""
    squares = products(values, values)
    if squares @ squares * len(squares) <= _HEAVY * squares.sum() ** 2:
        return None
    count = max(min(_WINDOWS, len(values) // _SHORTEST), 1)
    edges = block_edges(len(values), 2 * count)
    sizes = np.sqrt(squares)
    halves = np.add.reduceat(sizes, edges[:-1]) / np.diff(edges)
    local = np.interp(np.arange(len(values)), edges[1:-1], (halves[1:] + halves[:-1]) / 2)
    return np.asarray(values / np.maximum(local + halves.mean() / _WINDOWS, sizes / _CLIP))


def about_its_mean(samples: Samples, values: Values) -> Solution:
    """These values as a record of their own, fitted by a constant."""
    return banded.solve(samples.with_values(values), polynomial(samples.t[0], samples.t[-1], 0))
