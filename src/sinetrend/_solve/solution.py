"""A solved model, in the solvers' own units: values over `Samples.scale`."""

import math
from dataclasses import dataclass

import numpy as np

from sinetrend._base.lazy import lazy
from sinetrend._base.threads import over_chunks
from sinetrend._base.types import Floats, Mask, Values
from sinetrend._model.bases import Bases
from sinetrend._model.curves import Term
from sinetrend._model.model import Model, Noise
from sinetrend._model.piecewise import Piecewise, polynomial
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave, part_of
from sinetrend._record.parts import by_parts, dot, join, split, stacked
from sinetrend._record.samples import Samples
from sinetrend._solve import kernels, packing, statistics
from sinetrend._solve.factors import Layout
from sinetrend._solve.penalty import Smoothing

_NONE = np.empty(0)
_NO_TREND = Smooth(polynomial(0.0, 1.0, -1), _NONE)


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum, and the factors of its normal matrix.

    The band's columns are those of the model's splines. The border's are, in order: the
    harmonics' coefficients, the terms' coefficients, the free frequencies (in cycles over the
    record), the terms' parameters, and the decay rates (in time constants over the record).
    """

    samples: Samples
    model: Model
    rss: float
    """Of the residual, once weighted and whitened."""
    rank: int
    """The parameters that the data determine. Penalised ones count in part."""
    layout: Layout
    band: Floats
    """The Cholesky factor of the splines' own normal matrix."""
    coupling: Floats
    """The splines' coefficients that best imitate each border column."""
    factor: Floats
    """The upper Cholesky factor of the border's Schur complement; dependent rows are zero."""
    independence: float
    """The least share of any border column's square that lies outside the earlier columns."""
    converged: bool
    smoothing: Smoothing | None = None
    """`None` after plain least squares."""

    @property
    def basis(self) -> Piecewise:
        """The banded trend's."""
        return self.model.trend.basis

    @property
    def spline(self) -> Values:
        """The banded trend's coefficients."""
        return self.model.trend.coefficients

    @property
    def trend_size(self) -> int:
        """The banded trend's columns: twice its functions, if it is complex."""
        return self.basis.size * self.model.parts

    @property
    def waves(self) -> tuple[Wave, ...]:
        """The tones."""
        return self.model.waves

    @property
    def terms(self) -> tuple[Term, ...]:
        """The trends with dense columns."""
        return self.model.terms

    @property
    def noise(self) -> Noise:
        """What the residual was whitened with."""
        return self.model.noise or Noise(self.samples.weights)

    @property
    def coefficients(self) -> Floats:
        """The splines', then cosine and sine of each harmonic."""
        return packing.pack_coefficients(self.model)

    @property
    def dof(self) -> int:
        """Degrees of freedom left."""
        return self.samples.observations - self.rank

    @lazy
    def trend_rank(self) -> float:
        """The banded trend's share of `rank`, for each part of the record."""
        if self.smoothing is None or self.basis.spread is None:
            return self.basis.size
        held = self.smoothing.penalised[0].sum() - self.smoothing.determined[0].sum()
        return self.basis.size - float(held) / self.samples.parts

    @lazy
    def variance(self) -> float:
        """Of the whitened residual, but never below what rounding leaves."""
        return max(self.rss / max(self.dof, 1), rounding(self.samples, self.waves))

    @lazy
    def scatter(self) -> float:
        """As `variance`, of the residual with the caller's weights alone."""
        if self.smoothing is None:
            return self.variance
        rss = dot(self.weighted_residual, self.weighted_residual)
        rss *= self.samples.observations / (len(self.samples) * self.samples.parts)  # for a sketch
        return max(rss / max(self.dof, 1), rounding(self.samples, self.waves))

    def block(self, tone: int) -> slice:
        """Where one tone's coefficients stand in the border."""
        start = 2 * sum(wave.order for wave in self.waves[:tone])
        return slice(start, start + 2 * self.waves[tone].order)

    @property
    def known(self) -> Mask:
        """Which of the border's parameters the data determine, or are zero by definition."""
        known = self.factor.diagonal() != 0
        for tone, wave in enumerate(self.waves):
            if wave.unseen is not None:
                known[self.block(tone).start + wave.unseen] = True
        return np.asarray(known)

    def harmonics(self, tone: int) -> Floats:
        """One tone's coefficients: cosine and sine of each harmonic in turn."""
        return self.waves[tone].coefficients

    def powers(self, tone: int) -> Floats:
        """The sum of squares of each harmonic on its own, as if over whole cycles."""
        return self._powers[tone]

    @lazy
    def _powers(self) -> list[Floats]:
        t, size = self.samples.t[:: len(self.samples) // 2048 | 1], self.samples.observations
        squares = (
            (wave.coefficients**2).reshape(-1, 2).sum(axis=1)
            if wave.kind == "steady" and wave.breaks is None
            else np.mean(np.abs(wave.phasors(t)) ** 2, axis=0)
            for wave in self.waves
        )
        return [own * size / 2 for own in squares]

    def main_frequencies(self, tone: int) -> tuple[float, ...]:
        """Of a tone's fundamental, and of its strongest harmonic if that is another."""
        return tuple(self.waves[tone].multiples[sorted({0, int(self.powers(tone).argmax())})])

    def gains(self, tone: int) -> Floats:
        """The sum of squares that each harmonic explains, beyond splines and earlier columns."""
        harmonics = np.concatenate([wave.coefficients for wave in self.waves])
        along = self.factor[self.block(tone), : len(harmonics)] @ harmonics
        return np.asarray((along**2).reshape(-1, 2).sum(axis=1))

    @lazy
    def residual(self) -> Values:
        """Data minus model, unweighted."""
        samples = self.samples
        residual = subtract(self.model, samples.t, samples.y)
        return residual - self.curves(samples.t) if self.terms else residual

    @lazy
    def fitted_trend(self) -> Values:
        """The trend at the samples."""
        return self.trend(self.samples.t)

    @property
    def weighted_residual(self) -> Values:
        """Data minus model, times the caller's weights."""
        return self.samples.weigh(self.residual)

    def whitened(self, values: Floats) -> Floats:
        """One value a sample, weighted and filtered as the residual was."""
        return whitened(self.noise, values)

    def slope(self, tone: int) -> Floats:
        """One tone's derivative by its turns, at the samples."""
        runs = np.array_split(self.samples.t, len(self.samples) // 2**14 + 1)
        waves = (part_of(self.waves, part)[tone] for part in range(self.samples.parts))
        return join([np.concatenate([wave.slope(t) for t in runs]) for wave in waves])

    def curves(self, t: Floats) -> Floats:
        """The sum of the terms at `t`."""
        return sum((term.columns(t) @ term.coefficients for term in self.terms), np.zeros(len(t)))

    def trend(self, t: Floats) -> Floats:
        """The trend at sorted times."""
        return self.curves(t) + evaluate(Model(self.model.trend), t)

    def periodic(self, t: Floats) -> Floats:
        """The periodic part at sorted times."""
        return evaluate(Model(_NO_TREND, self.waves).for_values(self.spline), t)

    def tone(self, tone: int, t: Floats) -> Floats:
        """One tone at sorted times."""
        return evaluate(Model(_NO_TREND, (self.waves[tone],)).for_values(self.spline), t)

    def border(self, t: Floats, periodic: bool = True, trend: bool = True, part: int = 0) -> Floats:
        """The derivative of the model, or of one half, by the border's parameters at `t`."""
        span, waves = self.samples.span, part_of(self.waves, part)
        linear: list[Floats] = [wave.columns(t) * periodic for wave in waves]
        slopes: list[Floats] = [
            wave.slope(t) * wave.axis(t) * (periodic / span) for wave in waves if wave.free
        ]
        decays = [
            linear[i] @ wave.coefficients * (-wave.age(t) / span)
            for i, wave in enumerate(waves)
            if wave.decay is not None
        ]
        linear += [
            term.columns(t) if trend else np.zeros((len(t), len(term.coefficients)))
            for term in self.terms
        ]
        slopes += [
            term.slopes(t) if trend else np.zeros((len(t), len(term.parameters)))
            for term in self.terms
        ]
        return np.column_stack([np.empty((len(t), 0)), *linear, *slopes, *decays])


def rounding(samples: Samples, waves: tuple[Wave, ...]) -> float:
    """The variance that rounding alone leaves in a residual; phases lose digits as they grow."""
    cycles = max([wave.frequency for wave in waves]) * samples.span if waves else 0.0
    return (1e-15 * (1 + cycles)) ** 2


def noise_floor(samples: Samples, waves: tuple[Wave, ...] = ()) -> float:
    """The variance below which a residual is the arithmetic's, and not the data's."""
    return 100 * rounding(samples, waves)


def resolution(samples: Samples, model: Model) -> float:
    """The least variance that whitened noise can have: that of the data's own rounding."""
    return samples.resolution * (model.noise.gain if model.noise else 1.0)


def noise_spectrum(solution: Solution, frequencies: Floats) -> Floats:
    """The variance of the white noise that would disturb each frequency as this noise does."""
    noise, step = solution.noise, solution.samples.sampling.step
    if len(noise.filters) > noise.memory + 1 or not noise.memory:  # no one filter serves all
        return np.full(len(frequencies), solution.scatter)
    lags = np.exp(2j * np.pi * step * np.outer(frequencies, np.arange(noise.memory + 1)))
    level = solution.variance / noise._replace(gains=np.empty(0)).gain
    if noise.gains.size:  # a plain sum has the loud stretches in it
        level *= np.mean(noise.gains[:: len(noise.gains) // 4096 | 1] ** -2)
    return np.asarray(level / np.abs(lags @ noise.filters[-1]) ** 2)


def whitened(noise: Noise, values: Floats) -> Floats:
    """One value a sample, weighted and filtered."""
    values = noise.weigh(values)
    if noise.memory:
        values = by_parts(lambda part: statistics.whiten(part, noise.filters, noise.choice), values)
    return values * noise.gains if noise.gains.size else values


def evaluate(model: Model, t: Floats) -> Floats:
    """The banded trend and the tones at sorted times."""
    values = subtract(model, t, np.zeros(len(t), model.trend.coefficients.dtype))
    return np.negative(values, out=values)


def subtract(model: Model, t: Floats, y: Values) -> Values:
    """`y` less the banded trend and the tones, at sorted times."""
    model, t = model.for_values(y), np.ascontiguousarray(t)
    return join([_subtract(model, t, values, part) for part, values in enumerate(split(y))])


def _subtract(model: Model, t: Floats, y: Floats, part: int) -> Floats:
    out, waves = np.empty(len(t)), part_of(model.waves, part)
    origin = waves[0].origin if waves else 0.0
    if not [wave for wave in waves if wave.moves or wave.origin != origin]:
        coefficients = np.concatenate(
            [split(model.trend.coefficients)[part], *[wave.harmonics for wave in waves]]
        )
        packed = packing.pack_basis(model.trend.basis, t), packing.pack_waves(waves, 0.0)
        plain = ((t, y, _NONE, origin), *packed, coefficients)
        over_chunks(lambda start, stop: kernels.subtract_model(*plain, start, stop, out), len(t))
        return out
    own = (w._replace(envelope=w.level, level=None) if w.level else w for w in model.waves)
    model = model._replace(waves=tuple(own))  # the model's own trend may have been left out
    coefficients = packing.pack_coefficients(model)
    bases = Bases([s.basis for s in model.real_splines])
    nothing = np.empty((0, 0))
    none = np.empty(0, np.int64)
    owner = np.arange(len(bases.each)).repeat([basis.size for basis in bases])
    general = (
        (t, y, _NONE, 0.0), packing.pack_splines(bases, t),
        packing.pack_tones(model, t, part, False),
        (nothing, none), (np.ones((1, 1)), none, _NONE), (owner, owner, owner[:, None]),
        coefficients, (nothing, nothing, nothing), out, (part, model.parts), 0,
    )  # fmt: skip
    over_chunks(lambda start, stop: kernels.accumulate_moving(*general, start, stop), len(t))
    return out


def robust_deviation(errors: Floats) -> float:
    """The standard deviation of the bulk of `errors`, from a quantile of their sizes.

    The median size is zero where most errors are, as on a coarse converter's flat stretches.
    """
    sizes = np.sort(np.abs(stacked(errors[:: len(errors) // 2**16 | 1])))
    return max(_quantile(sizes, 0.5) / 0.6745, _quantile(sizes, 0.75) / 1.1503 / 2, 1e-14)


def _quantile(ascending: Floats, share: float) -> float:
    """As `np.quantile`, which takes many times as long."""
    place = (len(ascending) - 1) * share
    low, high = ascending.item(math.floor(place)), ascending.item(math.ceil(place))
    return float(low + (high - low) * (place % 1))
