"""JSON values as arrays and times, checked. Whatever does not fit raises `ValueError`."""

from typing import Any

import numpy as np

from sinetrend._base.types import Floats, Indices, Mask, Values
from sinetrend._record.parts import join

Document = dict[str, Any]


def numbers(value: Any, *shape: int, null: float | None = None) -> Floats:
    """An array of this shape, in which -1 is any length. `null` is what JSON's null stands for."""
    array = np.array(value, dtype=np.float64)
    array = array.reshape(shape) if not array.size and 0 in shape else array
    if array.ndim != len(shape) or any(
        a != b >= 0 for a, b in zip(array.shape, shape, strict=True)
    ):
        raise ValueError(f"an array has the shape {array.shape}")
    if null is None and not np.isfinite(array).all():
        raise ValueError("a number is missing")
    return array if null is None else np.where(np.isnan(array), null, array)


def number(value: Any, null: float | None = None) -> float:
    """One of `numbers`."""
    return float(numbers(value, null=null))


def sizes(value: Any, *shape: int, null: float | None = None) -> Floats:
    """As `numbers`, of what cannot be negative: amplitudes, errors, shares."""
    if ((array := numbers(value, *shape, null=null)) < 0).any():
        raise ValueError("a size or an error is negative")
    return array


def size(value: Any, null: float | None = None) -> float:
    """One of `sizes`."""
    return float(sizes(value, null=null))


def places(value: Any, count: int) -> Indices:
    """Positions among `count` things."""
    if ((array := sizes(value, -1)) >= count).any():
        raise ValueError("a position is out of range")
    return array.astype(np.int64)


def flags(value: Any, count: int) -> Mask:
    """So many of true or false."""
    return np.asarray(numbers(value, count) != 0)


def values_of(value: Any, document: Document, null: float | None = None) -> Values:
    """A list of real numbers, or of pairs if the fit is complex."""
    if document.get("complex"):
        return join(numbers(value, len(value), 2, null=null).T)
    return numbers(value, -1, null=null)


def times_of(value: Any) -> Any:
    """A list of stored times, as the caller would give them."""
    array = np.array(value)
    array = array.astype("M8") if array.dtype.kind == "U" else array
    if array.ndim != 1 or array.dtype.kind not in "fiuM" or not np.isfinite(array).all():
        raise ValueError("a time is missing")
    return array


def time_of(value: Any, dated: bool) -> Any:
    """One time, on a clock of date-times or of numbers."""
    if isinstance(time := times_of([value])[0], np.datetime64) != dated:
        raise ValueError("its times are of two kinds")
    return time if dated else value
