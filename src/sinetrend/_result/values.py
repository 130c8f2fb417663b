"""The plain values that a result is made of."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinetrend._types import Floats


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make an array read-only, and return it."""
    array.setflags(write=False)
    return array


EMPTY = frozen(np.empty(0))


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
    trend_coefficients: Floats
    trend_parameters: Floats
    decay_rate: float
    time_constant: float
    damping_ratio: float
    quality_factor: float


@dataclass(frozen=True)
class Alternative:
    """A rival frequency, in cycles per unit of `t`.

    Its `kind` is "alias", "subharmonic", "harmonic" or "other line".
    """

    frequency: float
    kind: str


@dataclass(frozen=True)
class Disturbance:
    """A stretch of time where knots had to be added, and the trend's largest change within it."""

    start: Any
    stop: Any
    size: float
