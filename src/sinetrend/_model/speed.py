"""A measured speed, and the time axis on which a tone that follows it is steady."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats, Times
from sinetrend._record.clock import Clock, as_times
from sinetrend._record.samples import Samples, as_values

_OVERHANG = 1.5
"""Steps of the speed's own clock by which the record may outlast it: a slow tachometer's does."""
_FEWEST_FOR_JITTER = 16


class Speed(NamedTuple):
    """A speed on a record's clock: straight between its samples, and level beyond them."""

    t: Floats
    ratio: Floats
    """Over its mean on the record."""
    elapsed: Floats
    """The integral of `ratio`."""
    mean: float

    @classmethod
    def of(cls, t: Floats, frequency: Floats, ends: Floats) -> "Speed":
        """From a frequency at sorted times, for a record with these two ends."""
        turns = np.append(0.0, np.cumsum(np.diff(t) * (frequency[1:] + frequency[:-1]) / 2))
        mean = float(np.ptp(cls(t, frequency, turns, 1.0).axis(ends)) / np.ptp(ends))
        return cls(t, frequency / mean, turns / mean, mean)

    def at(self, t: Floats) -> Floats:
        """The speed over its mean."""
        return np.interp(t, self.t, self.ratio)

    @property
    def jitter(self) -> float:
        """The standard deviation of the measurement's own noise, over the mean."""
        if len(self.ratio) < _FEWEST_FOR_JITTER:
            return 0.0
        # Fourth differences drop the speed's course, and multiply a noise's variance by 70.
        return float(np.median(np.abs(np.diff(self.ratio, 4)))) / 0.6745 / math.sqrt(70)

    def axis(self, t: Floats) -> Floats:
        """The time in which the mean speed would have turned as far."""
        before = np.maximum(self.t.searchsorted(t, side="right") - 1, 0)
        return np.asarray(
            self.elapsed[before] + (t - self.t[before]) * (self.ratio[before] + self.at(t)) / 2
        )


@dataclass(frozen=True, eq=False)
class SpeedLog:
    """A speed as the caller gave it, less its missing samples, in time order."""

    t: NDArray[Any]
    frequency: Floats

    @classmethod
    def checked(cls, t: Times, frequency: ArrayLike) -> "SpeedLog":
        """Refuse a speed that no tone can follow."""
        if t is None or frequency is None:
            raise InputError("The speed is missing. Give its times, and its frequency at each.")
        times, values = as_times(t, "The speed's t"), as_values(frequency, "The speed")
        if times.ndim != 1 or times.shape != values.shape:
            raise InputError(
                f"The speed has shape {values.shape} and its times {times.shape}. "
                "Give one flat array of each, of equal length."
            )
        x = Clock.of(times).to_float(times)
        known = np.flatnonzero(~np.isnan(x + values))
        rows = known[np.unique(x[known], return_index=True)[1]]
        if len(rows) < 2:
            raise InputError(
                "The speed is missing: it needs two samples or more. Check its column."
            )
        if (bad := ~((values[rows] > 0) & np.isfinite(values[rows] + x[rows]))).any():
            row = rows[bad.argmax()]
            raise InputError(
                f"The speed must be positive and finite, but is {values[row]:g} at {times[row]}. "
                "Fit only the stretch where the shaft turns, or set such samples to NaN."
            )
        return cls(times[rows], values[rows])

    def on(self, samples: Samples) -> Speed:
        """Place the speed on a record, which it must cover."""
        t, ends = samples.clock.to_float(self.t, "The speed's t"), samples.t[[0, -1]]
        margin = _OVERHANG * min(float(np.median(np.diff(t))), samples.span / 20)
        if t[0] > ends[0] + margin or t[-1] < ends[1] - margin:
            start, stop = samples.clock.to_caller(ends)
            raise InputError(
                f"The speed runs from {self.t[0]} to {self.t[-1]}, and does not cover the record, "
                f"which runs from {start} to {stop}. Fit only the stretch that it covers."
            )
        return Speed.of(t, self.frequency, ends)
