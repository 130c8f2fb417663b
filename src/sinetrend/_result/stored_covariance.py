"""The covariance of a saved fit, from the arrays that `saved_covariance` describes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from sinetrend._base import limits
from sinetrend._base.types import Floats, Indices
from sinetrend._result.stored_values import Document, numbers, places
from sinetrend._solve.solution import Solution
from sinetrend._uncertainty.covariance import Covariance
from sinetrend._uncertainty.gradients import Gradient, linear_size

_BLOCK = 2**14
"""Times that are evaluated at once."""


@dataclass(frozen=True, eq=False)
class SplineCovariance:
    """Of the splines' coefficients, while all other parameters are held."""

    near: Any
    """A sparse matrix, with the entries of functions that overlap."""
    whole: Floats | None
    precision: Any
    """The sparse inverse of the whole, where that was too large to store."""

    def form(self, columns: Indices, values: Floats) -> Floats:
        """The variance of each row: a sum of overlapping functions, with these values."""
        variances = np.zeros(len(values))
        for k in range(values.shape[1]):
            for m in range(k + 1):
                entries = self.near[columns[:, k], columns[:, m]]
                variances += (1 + (m < k)) * values[:, k] * values[:, m] * entries
        return variances

    def times(self, x: Floats) -> Floats:
        """The product of the whole matrix and `x`."""
        if self.precision is not None:
            return np.asarray(splu(self.precision, "MMD_AT_PLUS_A", 0.0).solve(x))
        return np.zeros_like(x) if self.whole is None else self.whole @ x


@dataclass(frozen=True, eq=False)
class StoredCovariance(Covariance):
    """Answers as a fresh fit's does, but without the solver's factors."""

    splines: SplineCovariance = field(kw_only=True)
    response: Floats = field(kw_only=True)
    """How far each spline coefficient follows each of the border's parameters."""

    def matrix(self) -> Floats:
        """The whole matrix."""
        size = len(self.response)
        limits.require_at_most(size**2, limits.DENSE_CELLS, "matrix entries", "Use stderr.")
        cross = self.response @ self.border
        own = self.splines.times(np.eye(size)) + cross @ self.response.T
        return np.block([[own, cross], [cross.T, self.border]])

    def spline_variances(self) -> Floats:
        """Of the banded trend's coefficients."""
        shared = np.vecdot(self.response @ self.border, self.response)
        return np.asarray(self.splines.near.diagonal() + shared)[: self.solution.trend_size]

    def pointwise(self, t: Floats, gradient: Callable[[Floats], Gradient]) -> Floats:
        """The variance of a curve at each time."""
        variances = np.empty(len(t))
        for start in range(0, len(t), _BLOCK):
            columns, values, border = gradient(t[start : start + _BLOCK])
            border = border + np.einsum("ni,nib->nb", values, self.response[columns])
            shared = np.vecdot(border @ self.border, border)
            variances[start : start + _BLOCK] = self.splines.form(columns, values) + shared
        return np.maximum(variances, 0.0)

    def of_sum(self, gradient: Gradient) -> float:
        """The variance of a curve's sum over the gradient's times."""
        splines, border = self._totals(gradient)
        own = splines @ self.splines.times(splines)
        return max(float(own + border @ self.border @ border), 0.0)

    def with_border(self, gradient: Gradient) -> Floats:
        """The covariance of that sum with each of the border's parameters."""
        return np.asarray(self._totals(gradient)[1] @ self.border)

    def _totals(self, gradient: Gradient) -> tuple[Floats, Floats]:
        splines = np.zeros(len(self.response))
        np.add.at(splines, gradient.columns, gradient.values)
        return splines, gradient.border.sum(axis=0) + splines @ self.response


def covariances_of(saved: Document, solution: Solution) -> tuple[Covariance, ...]:
    """Of the linear parameters alone, and of all. Whatever does not fit raises `ValueError`."""
    size, others = len(solution.band), len(solution.factor)
    splines, response = _splines(saved["splines"], size), numbers(saved["response"], size, others)

    def one(own: Document, count: int) -> Covariance:
        border = numbers(own["covariance"], count, count)
        if own["with_splines"] is None:
            follows = response[:, :count]
            return StoredCovariance(solution, 0.0, border, splines=splines, response=follows)
        dense = numbers(own["with_splines"], size + count, size + count)
        return DenseCovariance(solution, 0.0, border, dense)

    return one(saved["linear_others"], linear_size(solution)), one(saved["others"], others)


class DenseCovariance(Covariance):
    """One that was stored whole, because the caller gave the noise's covariance."""

    def pointwise(self, t: Floats, gradient: Callable[[Floats], Gradient]) -> Floats:
        """The variance of a curve at each time."""
        variances = np.empty(len(t))
        for start in range(0, len(t), _BLOCK):
            columns, values, border = gradient(t[start : start + _BLOCK])
            rows = np.hstack((np.zeros((len(values), len(self.solution.band))), border))
            np.put_along_axis(rows, columns, values, axis=1)
            variances[start : start + _BLOCK] = np.vecdot(rows @ self.matrix(), rows)
        return np.maximum(variances, 0.0)


def _splines(saved: Document, size: int) -> SplineCovariance:
    rows, columns = (places(saved[name], size) for name in ("rows", "columns"))

    def symmetric(entries: Any) -> Any:
        halves = numbers(entries, len(rows)) / (1 + (rows == columns))
        half = sparse.csr_array((halves, (rows, columns)), (size, size))
        return half + half.T

    whole = precision = None
    if saved["whole"] is not None:
        lower = numbers(saved["whole"], size * (size + 1) // 2)
        whole = np.zeros((size, size))
        whole[np.tril_indices(size)] = whole.T[np.tril_indices(size)] = lower
    elif saved["precision"] is not None:
        precision = symmetric(saved["precision"]).tocsc()
    return SplineCovariance(symmetric(saved["covariance"]), whole, precision)
