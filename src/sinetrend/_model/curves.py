"""Trends with dense columns, which may depend on nonlinear parameters.

A new trend is one subclass of `Curve`. Its hooks are private, since users hold curves. The solvers
reach them through `Term`.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from sinetrend._base.types import Floats
from sinetrend._record.clock import Clock
from sinetrend._record.samples import Samples

_DIFFERENCE_STEP = 6e-6
"""The cube root of the rounding error, which is best for central differences."""


class Frame(NamedTuple):
    """What a trend may know of the record's times."""

    start: float
    stop: float
    t0: float
    clock: Clock

    def chebyshev(self, t: Floats, degree: int) -> Floats:
        """Chebyshev polynomials over the record, as columns."""
        return np.asarray(chebvander(2 * (t - self.start) / (self.stop - self.start) - 1, degree))


class Curve:
    """A trend `columns(t, p) @ c`, with linear coefficients c and nonlinear parameters p."""

    def _columns(self, frame: Frame, t: Floats, p: Floats) -> Floats:
        """The n x m basis. NaN marks a `p` that is not allowed."""
        raise NotImplementedError

    def _starts(self, frame: Frame, t: Floats, y: Floats) -> list[Floats]:
        """Values of `p` worth trying. The engine ranks them, and refines the best."""
        return [np.empty(0)]

    def _slopes(self, frame: Frame, t: Floats, p: Floats, c: Floats) -> Floats:
        """The n x q derivative of the trend by `p`; by default from central differences."""
        slopes = np.empty((len(t), len(p)))
        lower, upper = self._bounds(len(p))
        for i, step in enumerate(np.diag(_DIFFERENCE_STEP * self._sizes(p))):
            before, after = np.maximum(p - step, lower), np.minimum(p + step, upper)
            change = self._columns(frame, t, after) - self._columns(frame, t, before)
            slopes[:, i] = change @ c / (after[i] - before[i])
        return slopes

    def _sizes(self, p: Floats) -> Floats:
        """The typical size of each parameter."""
        return np.where(p == 0, 1.0, np.abs(p))

    def _bounds(self, size: int) -> tuple[Floats, Floats]:
        return np.full(size, -np.inf), np.full(size, np.inf)

    def _allows(self, frame: Frame, p: Floats) -> bool:
        """Whether a search may go to `p`, though the columns there may still be finite."""
        return True

    def _tidy(self, p: Floats) -> Floats:
        """The standard one among equivalent values of `p`."""
        return p

    def _on_times(self, frame: Frame, given: Floats) -> "Curve":
        """The trend to use on a record with these times, which are in the caller's order."""
        return self

    def _starting_at(self, p: Floats) -> "Curve":
        """The same trend, to be started from `p` if it takes start values."""
        return self

    def _has_constant(self) -> bool:
        return False

    def _without_constant(self) -> "Curve":
        """The trend to use beside one that already has a constant."""
        return self


class Term(NamedTuple):
    """A curve on a record, with its values."""

    curve: Curve
    frame: Frame
    parameters: Floats
    coefficients: Floats

    def columns(self, t: Floats) -> Floats:
        """The curve's basis at `t`."""
        with np.errstate(all="ignore"):
            return self.curve._columns(self.frame, t, self.parameters)

    def slopes(self, t: Floats) -> Floats:
        """The curve's derivative by its parameters at `t`."""
        if not self.parameters.size:
            return np.empty((len(t), 0))
        with np.errstate(all="ignore"):
            return self.curve._slopes(self.frame, t, self.parameters, self.coefficients)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each parameter."""
        return self.curve._bounds(len(self.parameters))

    @property
    def allowed(self) -> bool:
        """Whether a search may go to these parameters."""
        return self.curve._allows(self.frame, self.parameters)

    def starts(self, t: Floats, y: Floats) -> list[Floats]:
        """The parameters worth trying on these samples."""
        return self.curve._starts(self.frame, t, y)

    def tidied(self) -> "Term":
        """With the standard one among equivalent parameters."""
        return self._replace(parameters=self.curve._tidy(self.parameters))

    def as_start(self) -> Curve:
        """The curve, to be started from these parameters."""
        return self.curve._starting_at(self.parameters)


def terms_of(
    curves: list[Curve], frame: Frame, samples: Samples, has_constant: bool
) -> tuple[Term, ...]:
    """Each curve at its first start value. Only one trend keeps a constant."""
    terms, stride = [], len(samples) // 500 + 1
    for curve in curves:
        curve = curve._without_constant() if has_constant else curve
        curve = curve._on_times(frame, samples.given)
        has_constant |= curve._has_constant()
        start = curve._starts(frame, samples.t[::stride], samples.y[::stride])[0]
        term = Term(curve, frame, start, np.empty(0))
        terms.append(term._replace(coefficients=np.zeros(term.columns(samples.t).shape[1])))
    return tuple(terms)
