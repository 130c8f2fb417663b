"""The plain values that a result is made of."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.types import Floats, Values


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make an array read-only, and return it."""
    array.setflags(write=False)
    return array


EMPTY = frozen(np.empty(0))


class Estimate(NamedTuple):
    """A tone's single numbers, as `Tone` describes them."""

    frequency: float
    amplitudes: Floats
    phases: Floats
    drift: bool
    envelope: str
    decay_rate: float

    @property
    def period(self) -> float:
        """Positive, whatever the frequency's sign."""
        return 1 / abs(self.frequency)

    @property
    def omega(self) -> float:
        """In radians per unit of time."""
        return 2 * math.pi * self.frequency

    @property
    def time_constant(self) -> float:
        """1 / `decay_rate`."""
        return 1 / self.decay_rate if self.decay_rate else math.inf

    @property
    def damping_ratio(self) -> float:
        """Negative for growth."""
        return self.decay_rate / math.hypot(self.decay_rate, self.omega)

    @property
    def quality_factor(self) -> float:
        """1 / (2 `damping_ratio`)."""
        return 0.5 / self.damping_ratio if self.decay_rate else math.inf


@dataclass(frozen=True, eq=False)
class ToneErrors:
    """Standard errors of a tone's members, in the same units. Zero for a fixed frequency."""

    frequency: float
    period: float
    omega: float
    amplitudes: Floats
    phases: Floats
    decay_rate: float
    time_constant: float
    damping_ratio: float
    quality_factor: float


@dataclass(frozen=True, eq=False)
class StandardErrors:
    """Standard errors of a fit's members, in the same units. Infinite where undetermined."""

    frequency: float | None
    period: float | None
    omega: float | None
    amplitudes: Floats
    phases: Floats
    trend_coefficients: Values
    """For complex data, the real part's error plus i times the imaginary part's."""
    trend_parameters: Floats
    decay_rate: float
    time_constant: float
    damping_ratio: float
    quality_factor: float


@dataclass(frozen=True)
class Alternative:
    """A rival frequency, in cycles per unit of `t`.

    Its `kind` is "alias", "subharmonic", "harmonic", or "other line" for an unrelated peak.
    """

    frequency: float
    kind: str


@dataclass(frozen=True)
class Disturbance:
    """A stretch of time where knots had to be added, and the trend's largest change within it."""

    start: Any
    stop: Any
    size: float


@dataclass(frozen=True)
class Episode:
    """A stretch of time in which a tone is on, with no step in its size or phase."""

    start: Any
    """As a time of the caller's type."""
    stop: Any
    frequency: float
    """The fundamental's mean, in cycles per unit of `t`."""
    amplitude: float
    """The fundamental's peak amplitude in the unit of `y`: its RMS, or for a decay at `start`."""


@dataclass(frozen=True, eq=False)
class ResponseErrors:
    """Standard errors of a response's members, in the same units."""

    gain: Floats
    phase: Floats


@dataclass(frozen=True, eq=False)
class Response:
    """One channel's tone relative to another's, for each harmonic that both have."""

    gain: Floats
    """The ratio of the amplitudes, each in the unit of its own values."""
    phase: Floats
    """The difference of the phases, in radians in (-pi, pi]. It is negative for a lag."""
    stderr: ResponseErrors
    p_value: float
    """The chance of so large a difference, if all these harmonics have the same size and phase."""
