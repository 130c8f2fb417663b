"""Where a trend falls short: spikes and short disturbances."""

import math

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._model.model import Noise
from sinetrend._model.piecewise import bsplines
from sinetrend._model.smooth import apart
from sinetrend._record.parts import by_parts, products, stacked
from sinetrend._record.samples import Samples
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution, robust_deviation
from sinetrend._spectra.recurrence import are_regular, recurs

_SPLIT_SHARE = 0.15
"""Spans with at least this share of the largest excess are split in the same round."""
_GROSS = 12.0
"""Deviations of the change between samples that make a gross spike."""
_LOCAL = 5.0
"""A disturbance leaves this many times the residual that is typical of the record."""


def splits(solution: Solution, anywhere: bool) -> Floats:
    """A new knot for each of the spans with the most squared residual beyond the noise.

    The product of neighbouring residuals measures that excess with no estimate of the noise's
    size, and ignores a lone spike. Unless misfit counts `anywhere`, it must be local: else it is
    the noise's colour, or a matter for the even knots.
    """
    t, r = solution.samples.t, solution.weighted_residual
    alike = np.append(products(r[1:], r[:-1]), 0.0)
    running, edges = np.append(0.0, alike.cumsum()), solution.basis.edges(t)
    counts, excess = np.diff(edges), np.diff(running[edges])
    variance = max(robust_deviation(r) ** 2, solution.samples.resolution)
    usual = 0.0 if anywhere else max(variance - robust_deviation(np.diff(r)) ** 2 / 2, 0.0)
    excess -= _LOCAL * usual * counts + 2.5 * variance * (np.sqrt(counts) + 1)
    excess[counts < 4] = 0.0
    spans = np.flatnonzero(excess > 0)
    worst = np.array([edges[s] + alike[edges[s] : edges[s + 1]].argmax() for s in spans], np.int64)
    spans = spans[~recurs(solution, alike, worst)]
    knots = []
    for span in spans[excess[spans] > _SPLIT_SHARE * excess[spans].max(initial=0.0)]:
        start, stop = edges[span], edges[span + 1]
        middle = np.argmax(running[start:stop] >= (running[start] + running[stop]) / 2)
        margin = max(counts[span] // 4, 1)
        i = start + min(max(middle, margin), counts[span] - margin)
        knots.append((t[i - 1] + t[i]) / 2)
    return apart(np.unique(knots), solution.basis.breaks, solution.samples.sampling.step)


def split_further(trend: Solution) -> Solution:
    """An unpenalised trend with more knots, for as long as its misfit is local."""
    for _ in range(10):
        new, basis = splits(trend, anywhere=False), trend.basis
        if not new.size or basis.size > len(trend.samples) / 8:
            break
        trend = banded.solve(
            trend.samples, bsplines(np.sort(np.append(basis.knots, new)), basis.width - 1)
        )
    return trend


def without_gross_spikes(samples: Samples) -> tuple[Samples, Noise | None]:
    """The record with its gross, lone spikes clipped; and a noise that all but ignores them."""
    y, steps = samples.y, stacked(np.diff(samples.y))
    usual = max(robust_deviation(steps[:: len(y) // 4096 | 1]), math.sqrt(samples.resolution))
    if len(y) < 16 or max(steps.max(), -steps.min()) < _GROSS * usual:
        return samples, None
    excess = by_parts(_beyond_neighbours, y)
    far = np.flatnonzero(np.abs(excess) > _GROSS * usual)
    if len(far) > len(y) / 16:
        return samples, None
    # A crest of a loud, fast burst is no larger than the steps near it.
    near = np.clip(far[:, None] + np.arange(-8, 8), 0, len(y) - 2)
    far = far[np.abs(excess[far]) > 3 * np.median(np.abs(y[near + 1] - y[near]), axis=1)]
    if not far.size or are_regular(samples.t, far):
        return samples, None
    weights, values = samples.weigh(np.ones(len(y))), y.copy()
    weights[far] *= usual / np.abs(excess[far])
    values[far] -= excess[far]
    return samples.with_values(values), Noise(weights, price=math.inf, spikes=far)


def _beyond_neighbours(y: Floats) -> Floats:
    before, after = np.append(y[2], y[:-1]), np.append(y[1:], y[-3])
    return np.asarray(y - np.clip(y, np.minimum(before, after), np.maximum(before, after)))
