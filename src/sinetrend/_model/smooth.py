"""Penalised splines: the trend, and a tone's phase and envelope.

The penalty is a Gaussian prior: the spline's highest derivative is white noise, whose `spread`
the data choose. Each basis function brings one new derivative at the knot where it starts. So
the prior has one row a function, and its determinant is the product of their leading entries.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval

from sinetrend._base.types import Floats, Indices, Values
from sinetrend._model.bases import Bases, remembered
from sinetrend._model.piecewise import Piecewise, bsplines, clamped
from sinetrend._record.parts import by_parts

UNKNOWN = (math.nan, math.nan)
"""The spread of a spline whose smoothing is yet to be estimated."""
EVEN, LOCAL, FREE = range(3)
"""A row of the prior is on an even span, beside an inserted knot, or has no penalty."""
_SPANS_A_GAP = 4
"""Enough for value, slope and curvature to part across a gap."""


class Smooth(NamedTuple):
    """A spline with its values."""

    basis: Piecewise
    coefficients: Values

    def __call__(self, t: Floats, slope: bool = False) -> Floats:
        """Its value or its slope. Beyond its ends, it continues its end pieces."""
        basis = self.basis
        own = self.coefficients[basis.first[:, None] + np.arange(basis.width)]
        series = np.einsum("si,sij->js", own, basis.pieces)
        widths = basis.breaks[1:] - basis.breaks[:-1]
        series = chebder(series) * (2 / widths) if slope else series
        span = basis.breaks[1:-1].searchsorted(t, side="right")
        place = 2 * (t - basis.breaks[span]) / widths[span] - 1
        return np.asarray(chebval(place, series.take(span, axis=1), tensor=False))

    def on(self, basis: Piecewise) -> "Smooth":
        """Nearly the same curve on other knots."""
        t = probe_times(basis)
        return Smooth(basis, by_parts(lambda part: through(basis, t, part).coefficients, self(t)))


def level(basis: Piecewise, value: complex) -> Smooth:
    """A constant."""
    return Smooth(basis, np.full(basis.size, value))


def probe_times(basis: Piecewise) -> Floats:
    """Times that determine a spline: as many in each span as it has functions there."""
    places = (np.arange(basis.width) + 0.5) / max(basis.width, 1)
    left, right = basis.breaks[:-1, None], basis.breaks[1:, None]
    return np.asarray(left + (right - left) * places).ravel()


def through(basis: Piecewise, t: Floats, values: Floats) -> Smooth:
    """The spline that comes near `values` at its `probe_times`: each span's own, averaged."""
    columns, shares = _shares_of_values(Bases([basis]), t.tobytes())
    own = shares @ values.reshape(-1, basis.width, 1)
    return Smooth(basis, np.bincount(columns, own.ravel()))


@remembered
def _shares_of_values(bases: Bases, times: bytes) -> tuple[Indices, Floats]:
    """Each span's functions, and what each of its values adds to their coefficients."""
    (basis,) = bases
    columns = basis.first[:, None] + np.arange(basis.width)
    rows = basis.rows(np.frombuffer(times))[1].reshape(-1, basis.width, basis.width)
    weights = rows.mean(axis=1) ** 4  # a span knows its central functions best
    weights /= np.bincount(columns.ravel(), weights.ravel())[columns]
    return columns.ravel(), np.linalg.inv(rows) * weights[:, :, None]


def abscissae(basis: Piecewise) -> Floats:
    """The coefficients that make a spline equal to the time since its start."""
    degree = basis.width - 1
    knots = clamped(basis.knots - basis.knots[0], degree)[1:-1]
    return np.convolve(knots, np.ones(degree) / degree, "valid")


def even_knots(t: Floats, spans: int) -> Floats:
    """Evenly spaced knots over sorted times, but only a few in each gap."""
    knots = np.linspace(t[0], t[-1], spans + 1)
    before = t.searchsorted(knots)
    if (before[1:] > before[:-1]).all():
        return knots
    first, last = before.searchsorted(before), before.searchsorted(before, side="right")
    stride = (last - first) // _SPANS_A_GAP + 1
    place = np.arange(spans + 1)
    return np.asarray(knots[((place - first) % stride == 0) | (place == last - 1)])


def apart(knots: Floats, others: Floats, step: float) -> Floats:
    """The knots that lie clear of the sorted `others`, given the sampling's step."""
    padded = np.concatenate(([-np.inf], others, [np.inf]))
    after = padded.searchsorted(knots)
    return np.asarray(
        knots[np.minimum(padded[after] - knots, knots - padded[after - 1]) > 1e-3 * step]
    )


def penalised(t: Floats, spans: int, degree: int) -> Piecewise:
    """A spline on even knots, whose smoothing is yet to be estimated."""
    return bsplines(even_knots(t, spans), degree)._replace(spread=UNKNOWN)


class Prior(NamedTuple):
    """One row for each function of a spline. Derivatives count per length of the record."""

    columns: Indices
    values: Floats
    kind: Indices
    """`EVEN`, `LOCAL` or `FREE`."""
    derivative: Indices
    leading: Floats


def prior_of(basis: Piecewise) -> Prior:
    """The rows whose values are independent under the prior.

    An even span's row is scaled so that the spread does not depend on the knots. Beside an
    inserted knot it is not, so a short span may bend as far as a long one.
    """
    degree, functions = basis.width - 1, np.arange(basis.size)
    if not basis.size:
        return Prior(functions[:, None], np.empty((0, 1)), functions, functions, np.empty(0))
    span = (basis.first + degree).searchsorted(functions)
    derivative = functions - basis.first[span]
    values = np.einsum("fij,fj->fi", basis.pieces[span], _left_derivatives(degree)[derivative])
    columns = basis.first[span, None] + np.arange(basis.width)
    share = np.diff(basis.breaks)[span] / (basis.breaks[-1] - basis.breaks[0])
    kind = np.where(derivative < degree, FREE, EVEN)
    if basis.inserted:
        inserted = np.isin(basis.breaks, basis.inserted) & ~_repeated(basis)
        kind[(inserted[:-1] | inserted[1:])[span] & (kind == EVEN)] = LOCAL
    # On given knots, the first span is as free as any other.
    unpenalised = (kind == EVEN) & (basis.spread[0] == math.inf) if basis.spread else np.True_
    scale = np.where((kind == LOCAL) | unpenalised, 1.0, (2 / share) ** derivative)
    kind[unpenalised] = FREE
    values *= np.where(kind == EVEN, scale * np.sqrt(share), scale)[:, None]
    leading = values[functions, derivative]
    if not degree:  # a staircase has no derivative, so its steps are penalised
        columns = np.column_stack((np.maximum(functions - 1, 0), functions))
        values = np.column_stack((-1.0 * (functions > 0), leading * 0 + 1))
        leading = leading * 0 + 1
        kind[0] = FREE
    return Prior(columns, values, kind, np.where(unpenalised, 0, derivative), leading)


def _repeated(basis: Piecewise) -> np.ndarray:
    return np.concatenate(([False], np.diff(basis.first) > 1, [False]))


@cache
def _left_derivatives(degree: int) -> Floats:
    """Each derivative of each Chebyshev polynomial at -1."""
    eye = np.eye(degree + 1)
    return np.array([chebval(-1.0, chebder(eye, m)) for m in range(degree + 1)])
