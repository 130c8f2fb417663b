"""Trends with dense columns, which may depend on nonlinear parameters.

A new trend is one subclass of `Curve`.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebroots, chebvander
from numpy.typing import ArrayLike

from sinetrend import _limits
from sinetrend._clock import Clock
from sinetrend._errors import InputError
from sinetrend._samples import as_values
from sinetrend._types import Floats

_MOST_STARTS = 500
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


class Curve(ABC):
    """A trend `columns(t, p) @ c`, with linear coefficients c and nonlinear parameters p."""

    @abstractmethod
    def _columns(self, frame: Frame, t: Floats, p: Floats) -> Floats:
        """The n x m basis. NaN marks a `p` that is not allowed."""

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


@dataclass(frozen=True)
class Polynomial(Curve):
    """A global polynomial. Its coefficients are a Chebyshev series over the record."""

    degree: int

    def __post_init__(self) -> None:
        degree = _limits.require_whole(self.degree, 0, _limits.DEGREE, "The polynomial's degree")
        object.__setattr__(self, "degree", degree)

    def _columns(self, frame: Frame, t: Floats, p: Floats) -> Floats:
        return frame.chebyshev(t, self.degree)

    def _has_constant(self) -> bool:
        return True


@dataclass(frozen=True)
class Exponential(Curve):
    """A sum of `terms` decays `exp(-rate (t - t0))`, plus a constant if `offset`.

    It needs no start values. Rates are per unit of `t`, ascending; a negative one is growth.
    Beside another trend that has a constant, the offset is left to that trend.
    """

    terms: int = 1
    _: KW_ONLY
    offset: bool = True

    def __post_init__(self) -> None:
        _limits.require_whole(self.terms, 1, _limits.TERMS, "The number of exponentials")

    def _columns(self, frame: Frame, t: Floats, p: Floats) -> Floats:
        rates = np.append(p, 0.0) if self.offset else p
        return np.asarray(np.exp(-np.outer(t - frame.t0, rates)))

    def _slopes(self, frame: Frame, t: Floats, p: Floats, c: Floats) -> Floats:
        elapsed = (t - frame.t0)[:, None]
        return np.asarray(-elapsed * np.exp(-elapsed * p) * c[: self.terms])

    def _starts(self, frame: Frame, t: Floats, y: Floats) -> list[Floats]:
        sizes = range(self.terms, 25)
        size = max(s for s in sizes if math.comb(s + 2, self.terms) <= _MOST_STARTS)
        decays = np.geomspace(0.3, max(len(t) / 2, 10), size)
        rates = np.concatenate(([-5.0, -1.0], decays)) / (frame.stop - frame.start)
        return [np.array(choice) for choice in itertools.combinations(rates, self.terms)]

    def _tidy(self, p: Floats) -> Floats:
        return np.sort(p)

    def _has_constant(self) -> bool:
        return self.offset

    def _without_constant(self) -> Curve:
        return Exponential(self.terms, offset=False)


@dataclass(frozen=True)
class Rational(Curve):
    """A ratio of polynomials of these degrees, with no pole in the record.

    It needs no start values. Both are Chebyshev series over the record: the numerator's are
    the coefficients, and the denominator's, after a first of 1, are the parameters.
    """

    numerator: int
    denominator: int

    def __post_init__(self) -> None:
        _limits.require_whole(self.numerator, 0, _limits.DEGREE, "The numerator's degree")
        _limits.require_whole(self.denominator, 0, _limits.TERMS, "The denominator's degree")

    def _columns(self, frame: Frame, t: Floats, p: Floats) -> Floats:
        series = np.append(1.0, p)
        roots = chebroots(series)
        if ((np.abs(roots.imag) < 1e-9) & (np.abs(roots.real) <= 1)).any():
            return np.full((len(t), self.numerator + 1), np.nan)
        below = frame.chebyshev(t, self.denominator) @ series
        return np.asarray(frame.chebyshev(t, self.numerator) / below[:, None])

    def _slopes(self, frame: Frame, t: Floats, p: Floats, c: Floats) -> Floats:
        terms = frame.chebyshev(t, self.denominator)[:, 1:]
        ratio = frame.chebyshev(t, self.numerator) @ c / (1 + terms @ p) ** 2
        return np.asarray(-terms * ratio[:, None])

    def _starts(self, frame: Frame, t: Floats, y: Floats) -> list[Floats]:
        """A constant denominator, iterates of the linearised fit, and a fixed scatter."""
        terms = frame.chebyshev(t, self.denominator)[:, 1:]
        linearised = np.hstack((-terms * y[:, None], frame.chebyshev(t, self.numerator)))
        starts: list[Floats] = [np.zeros(self.denominator)]
        for _ in range(3):
            weights = 1 / np.maximum(np.abs(1 + terms @ starts[-1]), 1e-6)
            solved = np.linalg.lstsq(linearised * weights[:, None], y * weights)[0]
            starts.append(solved[: self.denominator])
        scatter = np.random.default_rng(0).uniform(-1.2, 1.2, (60, self.denominator))
        return [*starts, *(scatter / np.arange(1, self.denominator + 1) ** 1.5)]


@dataclass(frozen=True)
class Basis(Curve):
    """Any separable model.

    Args:
        function: `function(t, p)` returns the n x m basis, for `t` as the caller gives it.
            It may ignore `t` and return one row a sample, as for a logged regressor.
        start: The q nonlinear parameters `p` to start from.
        jacobian: `jacobian(t, p)` returns the basis's n x m x q derivative. Without it,
            central differences are used.
        bounds: `(lower, upper)` for `p`.
    """

    function: Callable[[Any, Floats], ArrayLike]
    start: Sequence[float] | Floats = ()
    _: KW_ONLY
    jacobian: Callable[[Any, Floats], ArrayLike] | None = None
    bounds: tuple[Any, Any] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError("Basis needs a function(t, p) that returns the n x m columns.")
        start = np.atleast_1d(as_values(self.start, "start"))
        if start.ndim != 1 or not np.isfinite(start).all():
            raise InputError("The basis's start must be a flat list of finite numbers.")
        object.__setattr__(self, "start", tuple(start.tolist()))
        lower, upper = self._bounds(len(start))
        if not ((lower <= start) & (start <= upper) & (lower < upper)).all():
            raise InputError("The basis's start must lie within its bounds, with lower < upper.")
        if self.bounds is not None:
            object.__setattr__(self, "bounds", (tuple(lower.tolist()), tuple(upper.tolist())))

    def _columns(self, frame: Frame, t: Floats, p: Floats) -> Floats:
        columns = as_values(self.function(frame.clock.to_caller(t.copy()), p.copy()), "The basis")
        if columns.shape == t.shape:
            return columns[:, None]
        if columns.ndim != 2 or len(columns) != len(t) or not columns.size:
            raise InputError(
                f"The basis has shape {columns.shape}, but needs one row for each of the "
                f"{len(t)} times. Compute it from t, and join columns with numpy.column_stack."
            )
        return columns

    def _slopes(self, frame: Frame, t: Floats, p: Floats, c: Floats) -> Floats:
        if self.jacobian is None:
            return super()._slopes(frame, t, p, c)
        slopes = as_values(self.jacobian(frame.clock.to_caller(t.copy()), p.copy()), "jacobian")
        if slopes.shape != (needed := (len(t), len(c), len(p))):
            raise InputError(f"The jacobian has shape {slopes.shape}, but needs {needed}.")
        return np.asarray(np.einsum("nmq,m->nq", slopes, c))

    def _starts(self, frame: Frame, t: Floats, y: Floats) -> list[Floats]:
        return [np.array(self.start)]

    def _on_times(self, frame: Frame, given: Floats) -> Curve:
        try:
            with np.errstate(all="ignore"):
                probe = self.function(frame.clock.to_caller(given[1:].copy()), np.array(self.start))
            follows_t = np.shape(probe)[:1] != given.shape
        except ValueError:  # t did not broadcast against an array of the record's length
            follows_t = False
        if follows_t:
            return self
        if len(np.unique(given)) < len(given) or np.isnan(given).any():
            raise InputError("A basis that ignores t needs distinct times. Compute it from t.")
        return Basis(_Tabulated(self, frame, given), self.start, bounds=self.bounds)

    def _starting_at(self, p: Floats) -> Curve:
        return replace(self, start=p)

    def _sizes(self, p: Floats) -> Floats:
        return np.asarray(np.maximum(np.abs(p), 1e-3 * super()._sizes(np.array(self.start))))

    def _bounds(self, size: int) -> tuple[Floats, Floats]:
        if self.bounds is None:
            return super()._bounds(size)
        try:
            lower, upper = (np.broadcast_to(np.asarray(b, float), size) for b in self.bounds)
        except (TypeError, ValueError) as error:
            raise InputError(f"bounds must be (lower, upper), each {size} numbers.") from error
        return lower, upper


@dataclass(frozen=True, eq=False)
class _Tabulated:
    """A basis with one row a sample, such as a logged regressor, as a function of time."""

    basis: Basis
    frame: Frame
    given: Floats

    def __call__(self, t: Any, p: Floats) -> Floats:
        order, times = np.argsort(self.given), self.frame.clock.to_float(t)
        table = self.basis._columns(self.frame, self.given, p)[order]
        return np.column_stack([np.interp(times, self.given[order], column) for column in table.T])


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
