"""The ready-made trends other than the spline."""

import itertools
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebroots

from sinetrend._base import limits
from sinetrend._base.types import Floats
from sinetrend._model.curves import Curve, Frame

_MOST_STARTS = 500
_MOST_GROWTH = 230.0
"""The log of 1e100. An exponential with nothing to fit may steepen until its slope overflows."""


@dataclass(frozen=True)
class Polynomial(Curve):
    """A global polynomial. Its coefficients are a Chebyshev series over the record."""

    degree: int

    def __post_init__(self) -> None:
        degree = limits.require_whole(self.degree, 0, limits.DEGREE, "The polynomial's degree")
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
        limits.require_whole(self.terms, 1, limits.TERMS, "The number of exponentials")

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

    def _allows(self, frame: Frame, p: Floats) -> bool:
        return bool(-p.min() * (frame.stop - frame.start) < _MOST_GROWTH)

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
        limits.require_whole(self.numerator, 0, limits.DEGREE, "The numerator's degree")
        limits.require_whole(self.denominator, 0, limits.TERMS, "The denominator's degree")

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
