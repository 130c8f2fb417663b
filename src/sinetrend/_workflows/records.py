"""The forms in which many records can be given: frames, arrays, dicts and any iterable."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._base.foreign import columns_of, name_and_unit
from sinetrend._base.types import Times

Named = tuple[str, Any]
"""A record's name, which may be empty, and the record."""


def named_records(records: Any, t: Times, has_rate: bool) -> Iterable[Named]:
    """Each record in turn. A mistake that would fail them all is refused once."""
    kind, is_timed = type(records), t is not None or has_rate
    if isinstance(records, Mapping):
        return ((_text(key), record) for key, record in records.items())
    if getattr(records, "ndim", None) == 1 and records.dtype.kind in "biufc":
        raise InputError("This is one record. Call fit, or give a frame or a 2-D array.")
    if hasattr(kind, "iloc") and records.ndim == 2:
        return zip(map(_text, records.columns), columns_of(records), strict=True)
    if hasattr(kind, "dims") and records.ndim == 2:
        return _along_time(records, t)
    if isinstance(records, np.ndarray) and records.ndim == 2 and records.dtype != object:
        _check_rows(records.shape, t, is_timed)
    if hasattr(kind, "get_columns"):  # a Polars frame
        if not is_timed:
            raise InputError(
                "This frame has no index. Give its times as t, and leave out their column."
            )
        records = records.get_columns()
    return ((name_and_unit(record)[0], record) for record in records)


def _text(key: Any) -> str:
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _check_rows(shape: tuple[int, ...], t: Times, is_timed: bool) -> None:
    if not is_timed:
        raise InputError("An array has no times. Call fit_many(rows, t=t), or give a rate.")
    if t is not None and np.shape(t) != shape[1:]:
        remedy = "Transpose the array" if np.shape(t) == shape[:1] else "Or give pairs (t, y)"
        raise InputError(
            f"Each row is a record of {shape[1]} values, so t needs as many, but its shape is "
            f"{np.shape(t)}. {remedy}."
        )


def _along_time(array: Any, t: Times) -> Iterable[Named]:
    """The columns of a DataArray; or its rows, if time plainly runs along those."""
    along = max(array.dims, key=lambda dim: _signs_of_time(array, dim, t))
    (across,) = set(array.dims) - {along}
    for own in array.transpose(across, along):
        yield str(own[across].values) if across in own.coords else "", own.rename(None)


def _signs_of_time(array: Any, dim: Any, t: Times) -> tuple[bool, ...]:
    """The surest first."""
    kind = array[dim].dtype.kind
    return (
        t is None or np.shape(t) == (array.sizes[dim],),
        kind not in "OSUT",
        kind in "mM",
        str(dim).lower() in ("t", "time"),
    )
