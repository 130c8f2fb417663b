"""What a summary says of a fit, as plain values."""

from typing import Any, NamedTuple

from sinetrend._base.types import Floats, Values
from sinetrend._present.values import Alternative, Disturbance, Episode, Estimate, ToneErrors


class Course(NamedTuple):
    """A curve at some times in order, and its standard errors."""

    values: Floats
    errors: Floats


class ToneAccount(NamedTuple):
    """One tone."""

    estimate: Estimate
    stderr: ToneErrors
    significant: bool
    fixed: bool
    counted: bool
    """Whether the caller gave the number of harmonics."""
    of_many: bool
    """Whether it is one of the caller's `Tones`."""
    frequency: Course | None
    """`None` if it does not drift."""
    amplitude: Course | None
    """`None` if it is steady."""
    speed: float | None
    """The mean of the measured speed that it follows, if any."""
    episodes: tuple[Episode, ...]
    """Empty if it has no breaks."""
    blows: tuple[Any, ...]
    """The times, after the record's first, at which its decay starts afresh."""
    time_on: float
    """As a share of the record."""
    irregular: bool
    period_spread: float
    share: float
    p_value: float
    of_level: float | None
    """Its strongest harmonic's amplitude over the trend, if its size follows the level."""


class TrendAccount(NamedTuple):
    """The trend."""

    parts: tuple[str, ...]
    """Each one in words."""
    levels: Values | None
    """A spline's values at some times."""
    coefficients: list[tuple[Any, Any]]
    """Each with its standard error. A spline's are left out."""
    parameters: list[tuple[float, float]]
    disturbances: tuple[Disturbance, ...]


class NoiseAccount(NamedTuple):
    """The residual."""

    size: float
    kind: str
    weighted: bool
    used: int
    missing: int
    outliers: int
    is_streamed: bool


class Account(NamedTuple):
    """A whole fit."""

    tones: tuple[ToneAccount, ...]
    trend: TrendAccount
    noise: NoiseAccount
    t0: Any
    span: float
    converged: bool
    sought: bool
    """Whether the caller asked for any tone."""
    is_complex: bool
    searched: tuple[float, float] | None
    """The band, where a reader could not tell how far the search went."""
    alternatives: tuple[Alternative, ...]
