"""The periodic part."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.types import Times
from sinetrend._model.speed import Speed, SpeedLog
from sinetrend._record.clock import as_interval, as_times

ENVELOPES = ("steady", "decay", "smooth", "level")


@dataclass(frozen=True)
class Harmonics:
    """A tone: a fundamental and its multiples.

    Args:
        count: Harmonics to fit, the fundamental included. `None` lets the data choose.
        frequency: In cycles per unit of `t`. A number is a guess, refined to the best optimum
            near it. A pair is a band, searched and never left. With neither this nor `period`,
            the whole band that the sampling supports is searched. For complex data it is signed.
        period: The same, as a time in the unit of `t`, or as a duration. It has no sign.
        fixed: Hold the given number as it is.
        drift: Whether the frequency is a smooth curve. A band then bounds the whole curve.
        envelope: "steady" for constant amplitudes. "decay" for `exp(-decay_rate (t - t0))`,
            where a negative rate is growth. "smooth" for one smooth envelope, from which a
            harmonic departs in size and phase where the data show it. "level" for a size
            in proportion to the trend, as most seasons have.
        breaks: Where the tone may start, stop, or step in size or phase. `True` leaves the places
            to the data, `False` allows none, and a list gives the times, in the unit of `t`.

    `None` leaves `drift`, `envelope` and `breaks` to the data. But a tone with a `count` that asks
    for none of them is steady and unbroken, and a decay or a level with a `count` does not drift
    unless asked to.
    """

    count: int | None = None
    _: KW_ONLY
    frequency: float | tuple[float, float] | None = None
    period: Times = None
    fixed: bool = False
    drift: bool | None = None
    envelope: str | None = None
    breaks: bool | Times = None

    def __post_init__(self) -> None:
        if self.count is not None:
            count = limits.require_whole(self.count, 1, limits.HARMONICS, "The harmonic count")
            object.__setattr__(self, "count", count)
        if self.frequency is not None and self.period is not None:
            raise InputError("Give a frequency or a period, not both.")
        for name in ("frequency", "period"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _number_or_band(value, name))
        if self.fixed and guess_of(self) is None:
            raise InputError("A fixed tone needs one frequency or period. Give it as a number.")
        _check_motion(self)
        object.__setattr__(self, "breaks", _flag_or_times(self.breaks))
        if self.envelope == "level" and self.breaks:
            raise InputError("A size that follows the level cannot break. Drop one of the two.")

    @classmethod
    def from_speed(cls, t: Times, frequency: ArrayLike, count: int | None = None) -> "Harmonics":
        """A tone whose phase follows a measured speed (order tracking), with a smooth envelope.

        Args:
            t: The speed's times. They have the record's unit and origin, and must cover it, but
                need not be its samples.
            frequency: The fundamental's frequency at those times, in cycles per unit of `t`:
                rpm over 60, for seconds. Its scale may be off by up to 3 %. NaN is bridged.
            count: Orders to fit, the first included. `None` lets the data choose.
        """
        return Tracked(count, envelope="smooth", speed=SpeedLog.checked(t, frequency))


@dataclass(frozen=True, kw_only=True)
class Tracked(Harmonics):
    """A tone that follows a measured speed."""

    speed: SpeedLog = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Following(Harmonics):
    """A tone that follows a known curve exactly, under one of some envelopes."""

    speed: Speed = field(repr=False)
    envelopes: tuple[str, ...]


def _check_motion(harmonics: Harmonics) -> None:
    if harmonics.drift is not None:
        if not isinstance(harmonics.drift, bool | np.bool_):
            raise InputError(f"drift must be True, False or None, not {harmonics.drift!r}.")
        object.__setattr__(harmonics, "drift", bool(harmonics.drift))
    envelope = harmonics.envelope
    if envelope is not None and (not isinstance(envelope, str) or envelope not in ENVELOPES):
        raise InputError(
            f'The envelope must be "steady", "decay", "smooth" or "level", not {envelope!r}.'
        )
    if harmonics.fixed and harmonics.drift:
        raise InputError("A fixed frequency cannot drift. Drop one of the two, or give a band.")


def _flag_or_times(breaks: bool | Times) -> bool | tuple[Times, ...] | None:
    if breaks is None or isinstance(breaks, bool | np.bool_):
        return None if breaks is None else bool(breaks)
    times = as_times(breaks, "breaks")
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError(f"breaks must be True, False, or a list of times, not {breaks!r}.")
    limits.require_at_most(len(times), limits.BREAKS, "breaks", "Give fewer.")
    times = np.unique(times)
    return tuple(times if times.dtype.kind in "mM" else times.tolist()) or False


def seeks_breaks(harmonics: Harmonics) -> bool:
    """Whether the data are to say where the tone breaks."""
    if harmonics.breaks is not None or harmonics.envelope == "level":
        return harmonics.breaks is True
    return motions_of(harmonics) != ((False,), ("steady",)) or harmonics.count is None


def motions_of(harmonics: Harmonics) -> tuple[tuple[bool, ...], tuple[str, ...]]:
    """The values that `drift` and `envelope` may take, simplest first."""
    drift, envelope = harmonics.drift, harmonics.envelope
    if harmonics.count is not None and not drift and envelope in (None, "steady"):
        return (False,), ("steady",)
    if harmonics.fixed or (harmonics.count is not None and envelope in ("decay", "level")):
        drift = bool(drift)
    return (False, True) if drift is None else (drift,), (envelope,) if envelope else ENVELOPES


def _number_or_band(value: Times, name: str) -> float | tuple[float, float]:
    if name == "frequency" and as_times(value, name).dtype.kind == "m":
        raise InputError("A frequency cannot be a duration. Give it as the period.")
    if as_times(value, name).ndim == 0:
        number = as_interval(value, name)
        if not 0 < (abs(number) if name == "frequency" else number) < math.inf:
            raise InputError(f"The {name} must be positive and finite, not {number:g}.")
        return number
    if np.shape(value) != (2,):
        raise InputError(f"The {name} must be one number, or a pair (low, high).")
    low, high = (as_interval(edge, name) for edge in value)
    if not low < high or (low < 0 and name == "period"):
        raise InputError(
            f"The {name} band from {low:g} to {high:g} is empty or negative. "
            "Give (low, high) with low < high. Only frequencies of complex data may be negative."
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


def sides_of(harmonics: Harmonics, is_complex: bool) -> list[tuple[int, Harmonics]]:
    """Each sign that the frequency may have, with the tone as it is on that side of zero."""
    given = harmonics.frequency
    if given is None:
        return [(sign, harmonics) for sign in (1, -1)[: 1 + is_complex]]
    low, high = given if isinstance(given, tuple) else (given, given)
    if low >= 0:
        return [(1, harmonics)]
    if not is_complex:
        raise InputError(
            f"The frequency must be positive, not {low:g}. Only complex data have negative ones."
        )
    if low == high:
        return [(-1, replace(harmonics, frequency=-low))]
    bands = [(1, (0.0, high))] * (high > 0) + [(-1, (max(-high, 0.0), -low))]
    return [(sign, replace(harmonics, frequency=band)) for sign, band in bands]
