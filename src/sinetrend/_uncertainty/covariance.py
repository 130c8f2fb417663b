"""The covariance of a solution's parameters: the splines' coefficients, then the border's.

With G the banded normal matrix, Z the coupling and V the border's covariance, it is

    [ level inv(G) + Z V Z'   -Z V ]
    [ -V Z'                      V ]

Pointwise variances need only the band of inv(G), so they stay O(n). Where a spline is
penalised, G includes its prior, and so the variances include the bias of its smoothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sinetrend._base import limits
from sinetrend._base.lazy import lazy
from sinetrend._base.types import Floats
from sinetrend._solve import factors
from sinetrend._solve.solution import Solution
from sinetrend._uncertainty.gradients import Gradient, linear_size, of_model
from sinetrend._uncertainty.noise import Levels

_BLOCK = 2**14
_PROBES = 101
"""Times that are enough for the median of a smooth variance."""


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
        size, pattern = len(self.solution.band), self.solution.layout.pattern
        limits.require_at_most(size**2, limits.DENSE_CELLS, "matrix entries", "Use stderr.")
        coupling = self.solution.coupling[:, : len(self.border)]
        inverse = np.eye(size)
        factors.solve_lower(self.solution.band, pattern, inverse)
        factors.solve_upper(self.solution.band, pattern, inverse)
        cross = -coupling @ self.border
        return np.block(
            [[self.level * inverse - cross @ coupling.T, cross], [cross.T, self.border]]
        )

    @lazy
    def _inverse(self) -> Floats:
        return factors.invert_band(self.solution.band, self.solution.layout.pattern)

    def spline_variances(self) -> Floats:
        """Of the banded trend's coefficients."""
        size = self.solution.trend_size
        if self.dense is not None:
            return self.dense.diagonal()[:size]
        coupling = self.solution.coupling[:size]
        is_real = self.solution.model.parts == 1  # its diagonal is then the band's first column
        own = (
            self._inverse[:size, 0]
            if is_real
            else self.solution.layout.diagonal(self._inverse)[:size]
        )
        return np.asarray(self.level * own + np.vecdot(coupling @ self.border, coupling))

    def pointwise(self, t: Floats, gradient: Callable[[Floats], Gradient]) -> Floats:
        """The variance of a curve at each time."""
        inverse, variances = self._inverse, np.empty(len(t))
        for start in range(0, len(t), _BLOCK):
            variances[start : start + _BLOCK] = self._form(
                inverse, gradient(t[start : start + _BLOCK])
            )
        return np.maximum(variances, 0.0)

    def _form(self, inverse: Floats, gradient: Gradient) -> Floats:
        columns, values, border = gradient
        if self.dense is not None:
            rows = _dense_rows(self.solution, gradient)
            return np.asarray(((rows @ self.dense) * rows).sum(axis=1))
        border = border - np.einsum("ni,nib->nb", values, self.solution.coupling[columns])
        own = self.level * factors.band_form(inverse, self.solution.layout.pattern, columns, values)
        return np.asarray(own + ((border @ self.border) * border).sum(axis=1))

    def of_sum(self, gradient: Gradient) -> float:
        """The variance of a curve's sum over the gradient's times, which may lie far apart."""
        solution, (splines, border) = self.solution, self._summed(gradient)
        if self.dense is not None:
            whole = np.append(splines, border)
            return max(float(whole @ self.dense @ whole), 0.0)
        border = border - splines @ solution.coupling
        factors.solve_lower(solution.band, solution.layout.pattern, splines.reshape(-1, 1))
        return max(float(self.level * splines @ splines + border @ self.border @ border), 0.0)

    def with_border(self, gradient: Gradient) -> Floats:
        """The covariance of that sum with each of the border's parameters."""
        splines, border = self._summed(gradient)
        if self.dense is not None:
            return np.asarray(np.append(splines, border) @ self.dense[:, len(splines) :])
        return np.asarray((border - splines @ self.solution.coupling) @ self.border)

    def _summed(self, gradient: Gradient) -> tuple[Floats, Floats]:
        splines = np.zeros(len(self.solution.band))
        np.add.at(splines, gradient.columns, gradient.values)
        return splines, gradient.border.sum(axis=0)


def _dense_rows(solution: Solution, gradient: Gradient) -> Floats:
    rows = np.hstack((np.zeros((len(gradient.values), len(solution.band))), gradient.border))
    np.put_along_axis(rows, gradient.columns, gradient.values, axis=1)
    return rows


def from_levels(solution: Solution, levels: Levels, size: int) -> Covariance:
    """The covariance when only the border's first `size` parameters are unknown."""
    root = factors.invert_upper(np.ascontiguousarray(solution.factor[:size, :size]))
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
    start = len(solution.band)
    columns = _dense_rows(solution, of_model(solution, samples.t, True, True))[:, : start + size]
    response = (
        samples.weigh(samples.weigh(columns)) @ from_levels(solution, Levels(1.0), size).matrix()
    )
    dense = response.T @ (noise / samples.scale**2) @ response
    return Covariance(solution, 0.0, dense[start:, start:], dense)


def typical_trend_variance(covariance: Covariance) -> float:
    """The median, over the samples, of the trend's variance."""
    solution = covariance.solution
    trend = partial(of_model, solution, periodic=False, trend=True)
    return float(np.median(covariance.pointwise(solution.samples.probes(_PROBES), trend)))


def frequency_rows(solution: Solution) -> slice:
    """Where the free frequencies stand in the border."""
    start = linear_size(solution)
    return slice(start, start + sum(wave.free for wave in solution.waves))


def sharing_frequencies(covariance: Covariance, shared: Floats) -> Covariance:
    """The covariance once other records have narrowed the free frequencies' own to `shared`."""
    rows = frequency_rows(covariance.solution)
    own = covariance.border[rows, rows]

    def narrowed(matrix: Floats, start: int) -> Floats:
        response = matrix[:, start:][:, rows] @ np.linalg.pinv(own)
        return np.asarray(matrix - response @ (own - shared) @ response.T)

    border, dense = narrowed(covariance.border, 0), covariance.dense
    border[rows, rows] = shared
    if dense is not None:
        dense = narrowed(dense, len(covariance.solution.band))
    return Covariance(covariance.solution, covariance.level, border, dense)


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
    count, size = sum(2 * wave.order for wave in solution.waves), linear_size(solution)
    if not count:
        return 0.0
    coupling = solution.coupling[:, :count]
    # The harmonics' part in the splines' space, of which the trend's rows come first.
    shared = solution.layout.diagonal(solution.band)[:, None] * coupling
    for partner, entries in zip(solution.layout.partner.T, solution.band.T, strict=True):
        shared += (entries * (partner >= 0))[:, None] * coupling[partner]
    outside, curves = solution.factor[:size, :count], solution.factor[:size, count:size]
    inside = shared[: solution.trend_size]
    inside = np.vstack((inside, np.linalg.qr(curves)[0].T @ outside)) if size > count else inside
    squares, directions = np.linalg.eigh(shared.T @ shared + outside.T @ outside)
    real = squares > 1e-12 * squares[-1]
    cosines = np.linalg.svd(inside @ directions[:, real] / np.sqrt(squares[real]), compute_uv=False)
    return min(float(cosines.max(initial=0.0)), 1.0)
