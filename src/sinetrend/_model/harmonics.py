"""The periodic part."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from sinetrend import _limits
from sinetrend._clock import as_interval, as_times
from sinetrend._errors import InputError
from sinetrend._types import Floats, Times


@dataclass(frozen=True)
class Harmonics:
    """A tone: a fundamental and its multiples.

    Args:
        count: Harmonics to fit, the fundamental included. `None` lets the data choose.
        frequency: In cycles per unit of `t`. A number is a guess, refined to the best optimum
            near it. A pair is a band, searched and never left. With neither this nor `period`,
            the whole band that the sampling supports is searched.
        period: The same, as a time in the unit of `t`, or as a duration.
        fixed: Hold the given number as it is.
    """

    count: int | None = None
    _: KW_ONLY
    frequency: float | tuple[float, float] | None = None
    period: Times = None
    fixed: bool = False

    def __post_init__(self) -> None:
        if self.count is not None:
            count = _limits.require_whole(self.count, 1, _limits.HARMONICS, "The harmonic count")
            object.__setattr__(self, "count", count)
        if self.frequency is not None and self.period is not None:
            raise InputError("Give a frequency or a period, not both.")
        for name in ("frequency", "period"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _number_or_band(value, name))
        if self.fixed and guess_of(self) is None:
            raise InputError("A fixed tone needs one frequency or period. Give it as a number.")


def _number_or_band(value: Times, name: str) -> float | tuple[float, float]:
    if name == "frequency" and as_times(value, name).dtype.kind == "m":
        raise InputError("A frequency cannot be a duration. Give it as the period.")
    if as_times(value, name).ndim == 0:
        number = as_interval(value, name)
        if not 0 < number < math.inf:
            raise InputError(f"The {name} must be positive and finite, not {number:g}.")
        return number
    if np.shape(value) != (2,):
        raise InputError(f"The {name} must be one number, or a pair (low, high).")
    low, high = (as_interval(edge, name) for edge in value)
    if not 0 <= low < high:
        raise InputError(
            f"The {name} band from {low:g} to {high:g} is empty or negative. "
            "Give (low, high) with 0 <= low < high."
        )
    return low, high


def guess_of(harmonics: Harmonics) -> float | None:
    """The single frequency that was given, if any."""
    if isinstance(harmonics.period, float):
        return 1 / harmonics.period
    return harmonics.frequency if isinstance(harmonics.frequency, float) else None


def band_of(harmonics: Harmonics) -> tuple[float, float] | None:
    """The band of frequencies that was given, if any. Its top may be infinite."""
    if isinstance(harmonics.period, tuple):
        shortest, longest = harmonics.period
        return 1 / longest, 1 / shortest if shortest else math.inf
    return harmonics.frequency if isinstance(harmonics.frequency, tuple) else None


class Wave(NamedTuple):
    """A tone with every choice made: `order` harmonics of `frequency`, free from low to high."""

    frequency: float
    order: int
    low: float
    high: float

    @property
    def free(self) -> bool:
        """Whether the frequency is fitted."""
        return self.low < self.high

    @property
    def lines(self) -> Floats:
        """The frequency of each harmonic."""
        return self.frequency * np.arange(1.0, self.order + 1)

    def held(self) -> "Wave":
        """The same wave, with its frequency fixed."""
        return self._replace(low=self.frequency, high=self.frequency)

    def columns(self, t: Floats) -> Floats:
        """Cosine and sine of each harmonic in turn, with zero phase at `t` = 0."""
        cycles = np.outer(t, self.lines)
        return np.asarray(np.exp(2j * np.pi * (cycles - np.rint(cycles)))).view(np.float64)

    def slope(self, t: Floats, columns: Floats, coefficients: Floats) -> Floats:
        """The derivative of `columns @ coefficients` by the frequency."""
        turned = -2j * np.pi * np.arange(1, self.order + 1) * coefficients.view(np.complex128)
        return np.asarray(t * (columns @ turned.view(np.float64)))
