"""The covariance of a solution's parameters: the basis's coefficients, then the border's.

With G the banded normal matrix, Z the coupling and V the border's covariance, it is

    [ level inv(G) + Z V Z'   -Z V ]
    [ -V Z'                      V ]

Pointwise variances need only the band of inv(G), so they stay O(n).
"""

from dataclasses import dataclass

import numpy as np

from sinetrend import _limits
from sinetrend._solve import kernels
from sinetrend._solve.solution import Solution, band_form
from sinetrend._types import Floats, Indices
from sinetrend._uncertainty.noise import Levels

_BLOCK = 2**14


@dataclass(frozen=True, eq=False)
class Covariance:
    """In the solvers' units. Parameters that the data do not determine have zero rows."""

    solution: Solution
    level: float
    border: Floats
    dense: Floats | None = None
    """The whole matrix, where the noise has no structure to use."""

    def matrix(self) -> Floats:
        """The whole matrix."""
        if self.dense is not None:
            return self.dense
        size = self.solution.basis.size
        _limits.require_at_most(size**2, _limits.DENSE_CELLS, "matrix entries", "Use stderr.")
        coupling = self.solution.coupling[:, : len(self.border)]
        inverse = np.eye(size)
        kernels.solve_lower(self.solution.band, inverse)
        kernels.solve_upper(self.solution.band, inverse)
        cross = -coupling @ self.border
        return np.block(
            [[self.level * inverse - cross @ coupling.T, cross], [cross.T, self.border]]
        )

    def spline_variances(self) -> Floats:
        """Of the basis's coefficients."""
        if self.dense is not None:
            return self.dense.diagonal()[: self.solution.basis.size]
        coupling = self.solution.coupling
        own = self.level * kernels.invert_band(self.solution.band)[:, 0]
        return np.asarray(own + ((coupling @ self.border) * coupling).sum(axis=1))

    def pointwise(self, t: Floats, periodic: bool, trend: bool) -> Floats:
        """The variance of the model, or of one half, at each time."""
        inverse = kernels.invert_band(self.solution.band)
        variances = np.empty(len(t))
        for start in range(0, len(t), _BLOCK):
            part = t[start : start + _BLOCK]
            columns, values = self.solution.basis.rows(part)
            border = self.solution.border(part, periodic, trend)
            variances[start : start + _BLOCK] = self._form(inverse, columns, values * trend, border)
        return np.maximum(variances, 0.0)

    def _form(self, inverse: Floats, columns: Indices, values: Floats, border: Floats) -> Floats:
        if self.dense is not None:
            rows = np.hstack((np.zeros((len(values), self.solution.basis.size)), border))
            np.put_along_axis(rows, columns, values, axis=1)
            return np.asarray(((rows @ self.dense) * rows).sum(axis=1))
        border = border - np.einsum("ni,nib->nb", values, self.solution.coupling[columns])
        own = self.level * band_form(inverse, columns, values)
        return np.asarray(own + ((border @ self.border) * border).sum(axis=1))


def linear_size(solution: Solution) -> int:
    """How many of the border's parameters are linear. They come first."""
    harmonics = len(solution.coefficients) - solution.basis.size
    return harmonics + sum(len(term.coefficients) for term in solution.terms)


def from_levels(solution: Solution, levels: Levels, size: int) -> Covariance:
    """The covariance when only the border's first `size` parameters are unknown."""
    root = _inverse(solution.factor[:size, :size])
    if levels.edges != 1:
        root[frequency_rows(solution)] *= np.sqrt(levels.edges)
    if levels.harmonics is None:
        return Covariance(solution, levels.trend, levels.trend * (root @ root.T))
    root *= np.sqrt(_border_levels(solution, levels.trend, levels.harmonics)[:size, None])
    return Covariance(solution, levels.trend, root @ root.T)


def from_matrix(solution: Solution, noise: Floats, size: int) -> Covariance:
    """Propagate the covariance of the caller's values through the fit."""
    samples = solution.samples
    if samples.rows is not None:
        noise = noise[np.ix_(samples.rows, samples.rows)]
    columns = np.hstack((solution.basis.columns(samples.t), solution.border(samples.t)[:, :size]))
    response = (
        samples.weigh(samples.weigh(columns)) @ from_levels(solution, Levels(1.0), size).matrix()
    )
    dense = response.T @ (noise / samples.scale**2) @ response
    start = solution.basis.size
    return Covariance(solution, 0.0, dense[start:, start:], dense)


def frequency_rows(solution: Solution) -> slice:
    """Where the free frequencies stand in the border."""
    start = linear_size(solution)
    return slice(start, start + sum(wave.free for wave in solution.waves))


def sharing_frequencies(covariance: Covariance, shared: Floats) -> Covariance:
    """The covariance once other records have narrowed the free frequencies' own to `shared`."""
    rows = frequency_rows(covariance.solution)
    own = covariance.border[rows, rows]
    response = covariance.border[:, rows] @ np.linalg.pinv(own)
    border = covariance.border - response @ (own - shared) @ response.T
    border[rows, rows] = shared
    return Covariance(covariance.solution, covariance.level, border)


def _inverse(factor: Floats) -> Floats:
    if factor.diagonal().all():
        return np.asarray(np.linalg.inv(factor), np.float64)
    kept = np.ix_(*[factor.diagonal() != 0] * 2)
    inverse = np.zeros_like(factor)
    inverse[kept] = np.linalg.inv(factor[kept])
    return inverse


def _border_levels(solution: Solution, trend: float, harmonics: Floats) -> Floats:
    """A frequency feels each harmonic's noise as much as that harmonic tells about it."""
    levels = np.full(len(solution.factor), trend)
    levels[: 2 * len(harmonics)] = harmonics.repeat(2)
    free = [tone for tone, wave in enumerate(solution.waves) if wave.free]
    for i, tone in enumerate(free, linear_size(solution)):
        numbers = np.arange(1, solution.waves[tone].order + 1).repeat(2)
        information = (numbers * solution.harmonics(tone)) ** 2 + 1e-300
        levels[i] = np.average(levels[solution.block(tone)], weights=information)
    return levels


def interaction(solution: Solution) -> float:
    """The cosine of the smallest angle between the periodic space and the trend's."""
    count, size = len(solution.coefficients) - solution.basis.size, linear_size(solution)
    if not count:
        return 0.0
    coupling = solution.coupling[:, :count]
    shared = np.zeros_like(coupling)  # the harmonics' part in the banded trend's space
    for k in range(min(solution.band.shape[1], len(shared))):
        shared[: len(shared) - k] += solution.band[: len(shared) - k, k, None] * coupling[k:]
    outside, curves = solution.factor[:size, :count], solution.factor[:size, count:size]
    inside = np.vstack((shared, np.linalg.qr(curves)[0].T @ outside)) if size > count else shared
    squares, directions = np.linalg.eigh(shared.T @ shared + outside.T @ outside)
    real = squares > 1e-12 * squares[-1]
    cosines = np.linalg.svd(inside @ directions[:, real] / np.sqrt(squares[real]), compute_uv=False)
    return min(float(cosines.max(initial=0.0)), 1.0)
