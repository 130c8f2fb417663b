"""A whole model: the one value that is solved, scored and changed."""

import math
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Indices, Values
from sinetrend._model.curves import Term
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave
from sinetrend._record.parts import count_parts, split


class Noise(NamedTuple):
    """What makes the noise white: each sample is weighted, filtered, and weighted again."""

    weights: Floats
    """Empty if all are 1. They include the caller's."""
    filters: Floats = np.ones((1, 1))
    """One row a filter: the factor on the sample itself, then those on the samples before it."""
    choice: Indices = np.empty(0, np.int64)
    """The filter that each sample takes; empty if there is no memory."""
    gains: Floats = np.empty(0)
    """Weights once more, after the filter, for noise whose size changes with time; or empty."""
    price: float = 0.0
    """The log determinant of the noise's covariance, and the price of its parameters.

    A complex record pays it for each part."""
    spikes: Indices = np.empty(0, np.int64)
    """The samples that have a far larger variance of their own."""
    edges: bool = False
    """Whether the weights depend on the tone's phase."""

    @property
    def memory(self) -> int:
        """How many earlier samples the filters use."""
        return int(self.filters.shape[1]) - 1

    @property
    def gain(self) -> float:
        """Squared: what the weights do to the typical sample."""
        some = (x[:: len(x) // 64 | 1] for x in (self.weights, self.gains) if x.size)
        return math.prod(_median(x) ** 2 for x in some)

    def weigh(self, values: Floats) -> Floats:
        """Multiply each value by its sample's weight."""
        return values * self.weights if self.weights.size else values

    def levelled(self, values: Floats) -> Floats:
        """Weighted so that the noise has one size throughout, but still its colour."""
        return self.weigh(values * self.gains if self.gains.size else values)


class Model(NamedTuple):
    """Tones, trends and noise, with the values to start from."""

    trend: Smooth
    waves: tuple[Wave, ...] = ()
    terms: tuple[Term, ...] = ()
    noise: Noise | None = None
    """`None` is white, with the caller's weights."""

    @property
    def splines(self) -> list[Smooth]:
        """The trend, then each tone's."""
        splines = [self.trend]
        for wave in self.waves:
            splines += wave.splines
        return splines

    @property
    def parts(self) -> int:
        """2 if the trend is complex, as it is once solved on a complex record."""
        return count_parts(self.trend.coefficients)

    @property
    def real_splines(self) -> list[Smooth]:
        """As `splines`, with each part of the trend as a spline of its own."""
        if self.parts == 1:
            return self.splines
        trend, *others = self.splines
        return [Smooth(trend.basis, part) for part in split(trend.coefficients)] + others

    def for_values(self, y: Values) -> "Model":
        """The same model, with a complex trend if these values are complex."""
        if self.parts == count_parts(y):
            return self
        return self._replace(trend=Smooth(self.trend.basis, self.trend.coefficients + 0j))

    @property
    def plain(self) -> bool:
        """Whether it is ordinary least squares for steady tones."""
        steady = not any(wave.moves for wave in self.waves)
        return steady and self.noise is None and self.trend.basis.spread is None

    def with_splines(self, splines: list[Smooth]) -> "Model":
        """The same model with other `splines`."""
        new = iter(splines[1:])
        waves = (wave.with_splines([next(new) for _ in wave.splines]) for wave in self.waves)
        return self._replace(trend=splines[0], waves=tuple(waves))

    def with_wave(self, tone: int, wave: Wave | None) -> "Model":
        """With one tone replaced, added after the last, or removed."""
        new = () if wave is None else (wave,)
        return self._replace(waves=(*self.waves[:tone], *new, *self.waves[tone + 1 :]))


def _median(values: Floats) -> float:
    """As `np.median`, which takes ten times as long on a few values."""
    ordered, middle = np.sort(values), len(values) // 2
    return float(ordered.item(middle) + ordered.item(~middle)) / 2
