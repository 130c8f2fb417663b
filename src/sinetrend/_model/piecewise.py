"""A banded basis: on each span, a few functions, each a short Chebyshev series.

B-splines and a global polynomial both take this form, so one solver serves them.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander

from sinetrend._base.types import Floats, Indices

FEW_KNOTS, REMEMBERED = 512, 64
"""What depends only on so few knots is kept, for so many sets: about those of one fit's search."""


class Piecewise(NamedTuple):
    """Basis function `first[s] + i` is the series `pieces[s, i]` on span `s`."""

    knots: Floats
    """Breakpoints, ends and repeats included."""
    breaks: Floats
    """The distinct breakpoints."""
    first: Indices
    pieces: Floats
    inserted: tuple[float, ...] = ()
    """The knots that were placed by the residual."""
    spread: tuple[float, float] | None = None
    """Of a penalised spline, the prior's deviation on even spans and on those beside an inserted
    knot (see `smooth.prior_of`). NaN is yet to be estimated, and infinity is no penalty."""

    @property
    def width(self) -> int:
        """Functions that are not zero at any one time: the degree plus one."""
        return int(self.pieces.shape[1])

    @property
    def size(self) -> int:
        """Functions in all."""
        return int(self.first.item(-1) + self.pieces.shape[1])

    @property
    def jumps(self) -> Floats:
        """The times at which a spline on this basis may jump."""
        return np.asarray(self.breaks[1:-1][np.diff(self.first) == self.width])

    def edges(self, t: Floats) -> Indices:
        """Where each span starts in the sorted `t`, and its end. The end spans extend outwards."""
        edges = t.searchsorted(self.breaks)
        edges[0], edges[-1] = 0, len(t)
        return edges

    def rows(self, t: Floats, slope: bool = False) -> tuple[Indices, Floats]:
        """The columns that are not zero at each time, and their values or their slopes."""
        span = self.breaks[1:-1].searchsorted(t, side="right")
        left, right = self.breaks[span], self.breaks[span + 1]
        series = chebvander(2 * (t - left) / (right - left) - 1, max(self.width - 1, 0))
        if slope:
            derivative = chebder(np.eye(self.width))
            series = series[:, : len(derivative)] @ derivative * (2 / (right - left))[:, None]
        values = np.empty((len(t), self.width))
        for i in range(self.width):
            values[:, i] = np.einsum("nj,nj->n", self.pieces[span, i], series)
        return self.first[span, None] + np.arange(self.width), values

    def columns(self, t: Floats) -> Floats:
        """The basis as a dense matrix."""
        dense = np.zeros((len(t), self.size))
        np.put_along_axis(dense, *self.rows(t), axis=1)
        return dense


def polynomial(start: float, stop: float, degree: int) -> Piecewise:
    """Chebyshev polynomials over one span. Degree -1 is the empty basis."""
    ends = np.array((start, stop))
    return Piecewise(ends, ends, *_one_span(degree))


@cache
def _one_span(degree: int) -> tuple[Indices, Floats]:
    return np.zeros(1, np.int64), np.eye(degree + 1)[None]


def bsplines(knots: Floats, degree: int) -> Piecewise:
    """Clamped B-splines on sorted `knots`, ends included, by the Cox-de Boor recurrence.

    SciPy has the same basis, but importing it takes longer than most fits.
    """
    build = _remembered_spans if len(knots) <= FEW_KNOTS else _spans
    return Piecewise(knots, *build(np.asarray(knots, np.float64).tobytes(), degree))


def _spans(packed_knots: bytes, degree: int) -> tuple[Floats, Indices, Floats]:
    knots = np.frombuffer(packed_knots)
    first = np.flatnonzero(knots[1:] > knots[:-1])
    breaks = np.append(knots[first], knots[-1])
    nodes, to_series = _interpolation(degree)
    near = clamped(knots, degree)[first[:, None] + np.arange(2 * degree + 2)]
    near = (near - knots[first, None]) / np.diff(breaks)[:, None]  # the span is now 0 to 1
    values = np.ones((len(first), 1, degree + 1))
    for order in range(1, degree + 1):
        left = near[:, degree + 1 - order : degree + 1, None]
        right = near[:, degree + 1 : degree + 1 + order, None]
        rising = values * (nodes - left) / (right - left)
        raised = np.zeros((len(first), order + 1, degree + 1))
        raised[:, :-1] = values - rising
        raised[:, 1:] += rising
        values = raised
    return breaks, first, values @ to_series


_remembered_spans = lru_cache(REMEMBERED)(_spans)


def clamped(knots: Floats, degree: int) -> Floats:
    """The full knot vector, with each end repeated."""
    return np.concatenate((knots[:1].repeat(degree), knots, knots[-1:].repeat(degree)))


@cache
def _interpolation(degree: int) -> tuple[Floats, Floats]:
    """Chebyshev nodes on 0 to 1, and the matrix from values there to a series."""
    nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
    return (nodes + 1) / 2, np.asarray(np.linalg.inv(chebvander(nodes, degree)).T, np.float64)
