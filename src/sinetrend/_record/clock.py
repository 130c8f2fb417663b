"""The caller's times (numbers, date-times, durations) as plain floats, and back."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.errors import InputError
from sinetrend._base.foreign import plain_array, require_seconds
from sinetrend._base.types import Floats, Times

_SECOND = np.timedelta64(1, "s")
_EXACT_INTEGERS = 2**53


def as_times(times: Times, name: str = "t") -> NDArray[Any]:
    """Convert to an array of numbers, `datetime64` (UTC, if zoned) or `timedelta64`."""
    if type(times) is np.ndarray and times.dtype.kind == "f":
        return times
    require_seconds(times, name)
    try:
        array = plain_array(times)
        if array.dtype.kind == "O":
            array = _from_objects(array)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, date-times or durations: {error}") from error
    if array.dtype.kind not in "fiumM":
        held = "text" if array.dtype.kind in "SU" else array.dtype
        raise InputError(
            f"{name} must hold numbers, date-times or durations, not {held}. "
            "Convert text to numpy.datetime64 or timedelta64, or let sinetrend.read parse a file."
        )
    if array.dtype.kind in "mM" and np.datetime_data(array.dtype)[0] in ("Y", "M"):
        array = array.astype(f"{array.dtype.kind}8[s]")
    return array


def _from_objects(array: NDArray[Any]) -> NDArray[Any]:
    items = [_plain(item) for item in array.ravel()]
    stamps = [item for item in items if isinstance(item, np.datetime64 | np.timedelta64)]
    if not stamps:
        return np.array(items, dtype=float).reshape(array.shape)
    items = [None if isinstance(item, float) and item != item else item for item in items]
    return np.array(items, dtype=f"{stamps[0].dtype.kind}8").reshape(array.shape)


def _plain(item: Any) -> Any:
    if hasattr(item, "to_numpy"):  # pandas scalars, which keep their nanoseconds this way
        return item.to_numpy()
    if isinstance(item, datetime.datetime) and item.tzinfo is not None:
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(item, datetime.date):
        return np.datetime64(item, "us")
    return np.timedelta64(item) if isinstance(item, datetime.timedelta) else item


def as_interval(value: Times, name: str) -> float:
    """Convert one number or duration to a float; a duration counts in seconds."""
    array = as_times(value, name)
    if array.ndim or array.dtype.kind == "M":
        raise InputError(f"{name} must be one number or duration, not {value!r}.")
    return float(array / _SECOND if array.dtype.kind == "m" else array)


@dataclass(frozen=True)
class Clock:
    """Maps the caller's times to floats.

    Date-times, and integers too large for a float, count from `origin`, which is subtracted
    before any digit is lost. Other numbers stay as they are.
    """

    origin: np.datetime64 | int = 0

    @classmethod
    def of(cls, times: NDArray[Any]) -> "Clock":
        """Choose the clock for an array from `as_times`."""
        if times.dtype.kind == "M":
            known = times[~np.isnat(times)]
            return cls(known.min() if known.size else np.datetime64(0, "s"))
        if times.dtype.kind in "iu" and times.size and int(times.max()) > _EXACT_INTEGERS:
            return cls(int(times.min()))
        return cls()

    @property
    def dated(self) -> bool:
        """Whether the caller's times are date-times."""
        return isinstance(self.origin, np.datetime64)

    def to_float(self, times: Times, name: str = "t") -> Floats:
        """Return a new float array. On a dated clock, numbers are seconds from the origin."""
        array = as_times(times, name)
        if array.dtype.kind == "M":
            if not self.dated:
                raise InputError(f"{name} holds date-times, but the record's times do not.")
            return _seconds_between(np.asarray(self.origin), array)
        if array.dtype.kind == "m":
            return np.asarray(array / _SECOND)
        if isinstance(self.origin, int) and self.origin:
            whole = array.astype(np.int64) if array.dtype.kind in "iu" else array
            return np.asarray(whole - self.origin, dtype=np.float64)
        return np.array(array, dtype=np.float64)

    def to_caller(self, t: Floats | float) -> Any:
        """Undo `to_float`."""
        if isinstance(self.origin, int):
            return np.round(t).astype(np.int64) + self.origin if self.origin else t
        from_epoch = (self.origin - np.datetime64(0, "s")) / _SECOND
        fits_nanoseconds = abs(from_epoch) + np.max(np.abs(t), initial=0.0) < 9e9
        unit, ticks = ("ns", 1e9) if fits_nanoseconds else ("us", 1e6)
        whole = np.floor(t)
        fraction = np.round((t - whole) * ticks).astype(f"m8[{unit}]")
        second = self.origin.astype("M8[s]")  # whole seconds first, as in `_seconds_between`
        return (
            second
            + whole.astype("m8[s]")
            + (fraction + (self.origin - second).astype(f"m8[{unit}]"))
        )


def _seconds_between(origin: NDArray[Any], times: NDArray[Any]) -> Floats:
    """Seconds from the origin. A difference in nanoseconds overflows silently after 292 years."""
    second = origin.astype("M8[s]")
    if times.size and times.dtype == origin.dtype:
        ends = np.array([np.fmin.reduce(times, None), np.fmax.reduce(times, None)], "M8[s]")
        if (np.abs((ends - second) / _SECOND) < 9e9).all():
            return np.asarray((times - origin) / _SECOND)
    whole = times.astype("M8[s]")
    return np.asarray((whole - second) / _SECOND + ((times - whole) - (origin - second)) / _SECOND)
