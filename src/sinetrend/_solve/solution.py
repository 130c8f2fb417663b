"""A solved model, in the solvers' own units: values over `Samples.scale`, phases at the centre."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sinetrend._model.curves import Term
from sinetrend._model.harmonics import Wave
from sinetrend._model.piecewise import Piecewise
from sinetrend._samples import Samples
from sinetrend._solve import kernels
from sinetrend._threads import over_chunks
from sinetrend._types import Floats, Indices

_NONE = np.empty(0)


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum, and the factors of its normal matrix.

    The border's parameters are, in order: the harmonics' coefficients, the terms' coefficients,
    the free frequencies (in cycles over the record) and the terms' parameters.
    """

    samples: Samples
    basis: Piecewise
    waves: tuple[Wave, ...]
    coefficients: Floats
    """The basis's, then cosine and sine of each harmonic."""
    rss: float
    rank: int
    band: Floats
    """The Cholesky factor of the basis's own normal matrix."""
    coupling: Floats
    """The basis's coefficients that best imitate each border column."""
    factor: Floats
    """The upper Cholesky factor of the border's Schur complement; dependent rows are zero."""
    independence: float
    """The least share of any border column's square that lies outside the earlier columns."""
    converged: bool
    terms: tuple[Term, ...] = ()

    @property
    def dof(self) -> int:
        """Degrees of freedom left."""
        return len(self.samples) - self.rank

    @cached_property
    def variance(self) -> float:
        """Of the weighted residual, but never below what rounding leaves."""
        return max(self.rss / max(self.dof, 1), rounding(self.samples, self.waves))

    @property
    def spline(self) -> Floats:
        """The basis's coefficients."""
        return self.coefficients[: self.basis.size]

    def block(self, tone: int) -> slice:
        """Where one tone's coefficients stand in the border."""
        start = 2 * sum(wave.order for wave in self.waves[:tone])
        return slice(start, start + 2 * self.waves[tone].order)

    def harmonics(self, tone: int) -> Floats:
        """One tone's coefficients: cosine and sine of each harmonic in turn."""
        return self.coefficients[self.basis.size :][self.block(tone)]

    def powers(self, tone: int) -> Floats:
        """The sum of squares of each harmonic on its own, as if over whole cycles."""
        return np.asarray(
            (self.harmonics(tone) ** 2).reshape(-1, 2).sum(axis=1) * len(self.samples) / 2
        )

    def gains(self, tone: int) -> Floats:
        """The sum of squares that each harmonic explains, beyond the trend and earlier columns."""
        size = len(self.coefficients) - self.basis.size
        along = self.factor[:size, :size] @ self.coefficients[self.basis.size :]
        return np.asarray((along[self.block(tone)] ** 2).reshape(-1, 2).sum(axis=1))

    @cached_property
    def residual(self) -> Floats:
        """Data minus model, unweighted."""
        samples = self.samples
        record, out = (samples.t, samples.y, _NONE, samples.centre), np.empty(len(samples))
        residual = _subtract(record, self.basis, self.waves, self.coefficients, out)
        return residual - self.curves(samples.t) if self.terms else residual

    @property
    def weighted_residual(self) -> Floats:
        """Data minus model, times each sample's weight."""
        return self.samples.weigh(self.residual)

    def curves(self, t: Floats) -> Floats:
        """The sum of the terms at `t`."""
        return sum((term.columns(t) @ term.coefficients for term in self.terms), np.zeros(len(t)))

    def trend(self, t: Floats) -> Floats:
        """The trend at sorted times."""
        return self._evaluate(t, (), self.spline) + self.curves(t)

    def periodic(self, t: Floats) -> Floats:
        """The periodic part at sorted times."""
        coefficients = self.coefficients.copy()
        coefficients[: self.basis.size] = 0.0
        return self._evaluate(t, self.waves, coefficients)

    def tone(self, tone: int, t: Floats) -> Floats:
        """One tone at sorted times."""
        coefficients = np.concatenate((np.zeros(self.basis.size), self.harmonics(tone)))
        return self._evaluate(t, self.waves[tone : tone + 1], coefficients)

    def border(self, t: Floats, periodic: bool = True, trend: bool = True) -> Floats:
        """The derivative of the model, or of one half, by the border's parameters at `t`."""
        x = t - self.samples.centre
        linear = [wave.columns(x) * periodic for wave in self.waves]
        slopes = [
            wave.slope(x / self.samples.span, linear[i], self.harmonics(i))
            for i, wave in enumerate(self.waves)
            if wave.free
        ]
        linear += [term.columns(t) * trend for term in self.terms]
        slopes += [term.slopes(t) * trend for term in self.terms]
        return np.column_stack([np.empty((len(t), 0)), *linear, *slopes])

    def _evaluate(self, t: Floats, waves: tuple[Wave, ...], coefficients: Floats) -> Floats:
        out = np.zeros(len(t))
        record = (t, out, _NONE, self.samples.centre)
        return _subtract(record, self.basis, waves, -coefficients, out)


def rounding(samples: Samples, waves: tuple[Wave, ...]) -> float:
    """The variance that rounding alone leaves in a residual; phases lose digits as they grow."""
    cycles = max(waves).frequency * samples.span if waves else 0.0
    return (1e-15 * (1 + cycles)) ** 2


def _subtract(
    record: tuple[Floats, Floats, Floats, float],
    basis: Piecewise,
    waves: tuple[Wave, ...],
    coefficients: Floats,
    out: Floats,
) -> Floats:
    arguments = (record, pack_basis(basis, record[0]), pack_waves(waves, 0.0), coefficients)
    over_chunks(lambda start, stop: kernels.subtract_model(*arguments, start, stop, out), len(out))
    return out


def pack_basis(basis: Piecewise, t: Floats) -> tuple[Indices, Floats, Indices, Floats]:
    """A basis as the kernels take it."""
    return basis.edges(t), basis.breaks, basis.first, basis.pieces


def pack_waves(waves: tuple[Wave, ...], slope_scale: float) -> tuple[Floats, Indices, Floats]:
    """Waves as the kernels take them."""
    return (
        np.array([wave.frequency for wave in waves], np.float64),
        np.array([wave.order for wave in waves], np.int64),
        np.array([slope_scale * wave.free for wave in waves], np.float64),
    )


def band_form(band: Floats, columns: Indices, values: Floats) -> Floats:
    """The quadratic form of a symmetric banded matrix, for rows with `values` at `columns`."""
    total = np.zeros(len(values))
    for i in range(values.shape[1]):
        for j in range(i, values.shape[1]):
            total += (1 + (i < j)) * values[:, i] * values[:, j] * band[columns[:, i], j - i]
    return total


def robust_deviation(errors: Floats) -> float:
    """The standard deviation of the bulk of `errors`, from a quantile of their sizes.

    The median size is zero where most errors are, as on a coarse converter's flat stretches.
    """
    sizes = np.abs(errors[:: len(errors) // 2**16 | 1])
    median, upper = np.quantile(sizes, (0.5, 0.75))
    return float(max(median / 0.6745, upper / 1.1503 / 2, 1e-14))
