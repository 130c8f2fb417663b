"""Where a trend falls short."""

import numpy as np

from sinetrend._model.smooth import apart
from sinetrend._solve.solution import Solution, robust_deviation
from sinetrend._spectra.recurrence import recurs
from sinetrend._types import Floats

_SPLIT_SHARE = 0.15
"""Spans with at least this share of the largest excess are split in the same round."""
_LOCAL = 5.0
"""A disturbance leaves this many times the residual that is typical of the record."""


def splits(solution: Solution, anywhere: bool) -> Floats:
    """A new knot for each of the spans with the most squared residual beyond the noise.

    The product of neighbouring residuals measures that excess with no estimate of the noise's
    size, and ignores a lone spike. Unless misfit counts `anywhere`, it must be local: else it is
    the noise's colour, or a matter for the even knots.
    """
    t, r = solution.samples.t, solution.weighted_residual
    products = np.append(r[1:] * r[:-1], 0.0)
    running, edges = np.append(0.0, products.cumsum()), solution.basis.edges(t)
    counts, excess = np.diff(edges), np.diff(running[edges])
    variance = max(robust_deviation(r) ** 2, solution.samples.resolution)
    usual = 0.0 if anywhere else max(variance - robust_deviation(np.diff(r)) ** 2 / 2, 0.0)
    excess -= _LOCAL * usual * counts + 2.5 * variance * (np.sqrt(counts) + 1)
    excess[counts < 4] = 0.0
    spans = np.flatnonzero(excess > 0)
    worst = np.array(
        [edges[s] + products[edges[s] : edges[s + 1]].argmax() for s in spans], np.int64
    )
    spans = spans[~recurs(solution, products, worst)]
    knots = []
    for span in spans[excess[spans] > _SPLIT_SHARE * excess[spans].max(initial=0.0)]:
        start, stop = edges[span], edges[span + 1]
        middle = np.argmax(running[start:stop] >= (running[start] + running[stop]) / 2)
        margin = max(counts[span] // 4, 1)
        i = start + min(max(middle, margin), counts[span] - margin)
        knots.append((t[i - 1] + t[i]) / 2)
    return apart(np.unique(knots), solution.basis.breaks, solution.samples.sampling.step)
