"""The forms in which a record can be given: `t, y`; `y` with a rate; or a labelled series."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.foreign import index_of, name_and_unit, own_times
from sinetrend._base.types import Times
from sinetrend._model.curves import Curve
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.spline import Spline
from sinetrend._model.tones import Tones
from sinetrend._present.units import Labels
from sinetrend._present.zones import zone_of
from sinetrend._record.clock import as_times
from sinetrend._record.samples import as_signal
from sinetrend._record.stream import Stream

_PARTS = (Harmonics, Tones, Spline, Curve)
_SECONDS = ("s", "sec", "second", "seconds")


class _Absent:
    def __repr__(self) -> str:
        return "..."


ABSENT: Any = _Absent()
"""An argument that was left out. `None` means something else: no such part."""


class Record(NamedTuple):
    """A record as the caller gave it. It has either times or a rate."""

    t: Times
    y: Any
    rate: float | None
    labels: Labels
    index: Any
    """The pandas index of `y`, if it has one."""


def is_model(argument: Any) -> bool:
    """Whether an argument is a part of a model, a list of them, or `None`."""
    if isinstance(argument, np.ndarray):
        return False
    if isinstance(argument, list | tuple):
        return bool(argument) and isinstance(argument[0], _PARTS)
    return argument is None or isinstance(argument, _PARTS)


def record_of(t: Times, y: Any, rate: float | None) -> Record:
    """From a call in which `t`, `y` or `rate` may be left out."""
    t, y = (ABSENT, t) if y is ABSENT else (ABSENT if t is None else t, y)
    if y is ABSENT or y is None:
        raise InputError("There is no record. Call fit(t, y), fit(y, rate=...) or fit(series).")
    if t is not ABSENT and isinstance(y, int | float):
        raise InputError(f"y is one number. If that is the rate, call fit(y, rate={y}).")
    if rate is not None:
        if t is not ABSENT:
            raise InputError("Give times or a rate, not both: fit(t, y) or fit(y, rate=...).")
        if isinstance(rate, bool) or not (isinstance(rate, Real) and 0 < float(rate) < math.inf):
            raise InputError(f"rate must be a positive number of samples a second, not {rate!r}.")
        return Record(None, y, float(rate), _labels(y, "s"), index_of(y))
    if t is ABSENT and (t := own_times(y)) is None:
        return Record(None, y, 1.0, _labels(y, "sample"), None)
    times = as_times(t)
    timed = times.dtype.kind in "mM" or name_and_unit(t)[1] in _SECONDS
    return Record(times, y, None, _labels(y, "s" * timed, zone_of(t)), index_of(y))


def stream_for(record: Record) -> Stream | None:
    """The record as a stream, if it has a rate."""
    if record.rate is None:
        return None
    if isinstance(y := record.y, Stream):
        return y
    y = y if isinstance(y, np.ndarray) else as_signal(y, "y")
    if y.ndim != 1:
        raise InputError(
            f"y must be one-dimensional, not of shape {y.shape}. Pass one column, as in fit(t, y) "
            "or fit(y, rate=...), or use fit_channels for several."
        )
    return Stream(y, record.rate, range(len(y)))


def in_memory(record: Record) -> Record:
    """The record with arrays of times and of values."""
    if (stream := stream_for(record)) is None:
        return record
    limits.require_memory(len(stream))
    t, y = stream.rows_of(0, len(stream))
    return record._replace(t=t, y=y, rate=None)


def _labels(y: Any, time_unit: str, zone: str = "") -> Labels:
    name, unit = name_and_unit(y)
    return Labels(name or "y", unit, time_unit, zone)
