"""What the arrays of pandas, xarray and astropy hold beside their numbers: gaps, zones, units.

None of those libraries is imported. Their objects are known by their attributes.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.errors import InputError

_RANGE = frozenset(("valid_range", "valid_min", "valid_max"))
PACKING = _RANGE | {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
"""The attributes by which netCDF and the CF conventions turn stored numbers into values."""
_J1970 = 2440587.5
_NANOSECOND_DAYS = 106_000  # either side of 1970


def plain_array(data: Any) -> NDArray[Any]:
    """The data as a NumPy array, with NaN or NaT for each gap, and zoned times in UTC."""
    if type(data) is np.ndarray:
        return data
    array = _numbers(data)
    if hasattr(type(data), "dims") and array.dtype.kind in "iuf":
        return _decoded(data, array)
    if (is_gap := _gaps(data, array)) is None or not is_gap.any():
        return array
    return np.where(
        is_gap, np.array("NaT", array.dtype) if array.dtype.kind in "mM" else np.nan, array
    )


def _numbers(data: Any) -> NDArray[Any]:
    if hasattr(type(data), "jd1"):  # astropy's Time and TimeDelta
        time = data.unmasked
        return np.asarray(time.sec) if "sec" in time.FORMATS else _stamps(time)
    if str(getattr(data, "dtype", "")).startswith("period"):  # pandas' periods, at their starts
        return np.asarray(getattr(data, "dt", data).to_timestamp())
    if is_zoned(data):
        zoned = data.data if hasattr(type(data), "dims") else data  # xarray wraps pandas' array
        return np.asarray(zoned, dtype=f"M8[{data.dtype.unit}]")
    return np.asarray(data)


def _stamps(time: Any) -> NDArray[Any]:
    """An astropy Time in UTC, or on its local scale. After a leap second, the stamps count on."""
    civil = time if time.scale == "local" else time.utc
    if not time.size:
        return np.empty(time.shape, "M8[ns]")
    first = time.min()
    start = first if time.scale == "local" else first.utc
    unit, ticks = ("ns", 1e9) if np.abs(civil.jd - _J1970).max() < _NANOSECOND_DAYS else ("us", 1e6)
    date = start.ymdhms
    day = np.datetime64(f"{date['year']:04}-{date['month']:02}-{date['day']:02}", "s")
    elapsed = time - first
    whole = day + (np.rint(elapsed.jd1).astype(np.int64) * 86_400).astype("m8[s]")
    seconds = (elapsed.jd1 - np.rint(elapsed.jd1) + elapsed.jd2) * 86_400
    seconds += 3600 * int(date["hour"]) + 60 * int(date["minute"]) + float(date["second"])
    return np.asarray(whole + np.rint(seconds * ticks).astype(np.int64).astype(f"m8[{unit}]"))


def unpacked(values: NDArray[Any], stated: Mapping[str, Any]) -> NDArray[Any]:
    """Stored numbers as the values that they stand for, by those attributes that are `PACKING`."""
    if PACKING.isdisjoint(stated):
        return values
    stored, is_scaled = values.dtype, "scale_factor" in stated or "add_offset" in stated
    if stored.kind in "iu" and (flag := str(stated.get("_Unsigned", "")).lower()):
        values = values.view(stored.str.replace(stored.kind, "u" if flag == "true" else "i"))

    def as_stored(key: str) -> NDArray[Any]:
        numbers = np.ravel(stated.get(key, ()))
        numbers = numbers[:0] if numbers.dtype.kind not in "iuf" else numbers
        if stored.kind == "f" or (numbers.dtype.kind != "f" and values.dtype != stored):
            return numbers.astype(values.dtype)
        return numbers

    is_gap = np.isin(values, as_stored("_FillValue")) | np.isin(values, as_stored("missing_value"))
    scaled = values
    if is_scaled:
        scale, offset = stated.get("scale_factor", 1), stated.get("add_offset", 0)
        scaled = values.astype(np.float64) * np.float64(scale) + np.float64(offset)
    ends = as_stored("valid_range")
    for bounds, is_beyond in (
        ((*ends[:1], *as_stored("valid_min")), np.less),
        ((*ends[1:], *as_stored("valid_max")), np.greater),
    ):
        for bound in bounds:  # one that is not of the stored type is in the values' own unit
            is_gap |= is_beyond(scaled if bound.dtype.kind == "f" != stored.kind else values, bound)
    return np.where(is_gap, np.nan, scaled) if is_gap.any() else scaled


def _decoded(data: Any, array: NDArray[Any]) -> NDArray[Any]:
    """An xarray array by its attributes: it may be packed still, and its range is never applied."""
    stated, encoding = dict(data.attrs), getattr(data, "encoding", {})
    for key in _RANGE & stated.keys() if "scale_factor" in encoding else ():
        if np.asarray(stated[key]).dtype.kind in "iu":  # the range was left in stored numbers
            margin = {"valid_min": -0.5, "valid_max": 0.5}.get(key, [-0.5, 0.5])
            bound = np.add(stated[key], margin) * encoding["scale_factor"]
            stated[key] = bound + encoding.get("add_offset", 0)
    values = unpacked(array, stated)
    # Arithmetic keeps the attributes and drops the encoding, and then the range may be stale.
    is_computed = not encoding and (PACKING - _RANGE).isdisjoint(stated)
    if is_computed and values is not array and (np.isnan(values) != np.isnan(array)).any():
        raise InputError(
            "some lie outside the array's valid_range, valid_min or valid_max. Mask them with "
            ".where(), or remove that attribute if it no longer holds"
        )
    return values


def is_zoned(data: Any) -> bool:
    """Whether these are date-times with a time zone."""
    return getattr(getattr(data, "dtype", None), "tz", None) is not None


def _gaps(data: Any, array: NDArray[Any]) -> NDArray[np.bool_] | None:
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.getmaskarray(data)
    if hasattr(type(data), "unmasked"):  # astropy's Masked and Time
        return np.broadcast_to(data.mask, array.shape)
    if array.dtype.kind == "O" and hasattr(type(data), "isnull"):
        return np.asarray(data.isnull())
    return None


def unit_of(data: Any) -> Any:
    """The unit that an astropy quantity or column, or an xarray array, states; or `None`."""
    if isinstance(data, np.ndarray):
        unit = getattr(data, "unit", None)
        return unit if str(unit) else None
    return data.attrs.get("units") if hasattr(type(data), "dims") else None


def require_seconds(data: Any, name: str) -> None:
    """Refuse a quantity in a unit other than s or Hz, which the call's other times lack."""
    for item in data if isinstance(data, tuple | list) and len(data) < 3 else [data]:
        wanted, unit = "Hz" if name == "frequency" else "s", unit_of(item)
        if isinstance(item, np.ndarray) and unit is not None and unit != wanted:
            raise InputError(
                f'{name} is in {unit}. Convert it with .to("{wanted}"), or pass plain numbers '
                "with .value, with every time of the call in one unit."
            )


def require_same_unit(y: Any, sigma: Any, noise: Any = None) -> None:
    """Refuse a `sigma` that states another unit than `y`, or a covariance than its square."""
    for name, given, power in (("sigma", sigma, 1), ("noise", noise, 2)):
        if given is None or isinstance(given, str):
            continue
        ours, its = _own_unit(y), _own_unit(given)
        if ours is None and hasattr(its, "physical_type") and its.physical_type == "dimensionless":
            ours = its / its  # a share is no size, whatever y is in
        if ours is None or its is None or (power == 2 and isinstance(ours, str)):
            continue
        if (wanted := ours if power == 1 else ours**2) != its:
            raise InputError(
                f"{name} is in {str(its) or 'no unit'}, but y is in {str(ours) or 'no unit'}. "
                f"Convert {name} to {str(wanted) or 'plain numbers'}."
            )


def _own_unit(data: Any) -> Any:
    """As `unit_of`, but a dimensionless quantity has a unit too."""
    return getattr(data, "unit", None) if isinstance(data, np.ndarray) else unit_of(data)


def own_times(data: Any) -> Any:
    """The index of a pandas Series, or the coordinate of an xarray DataArray; or `None`."""
    if hasattr(type(data), "dims"):
        return _coordinate(data) if len(data.dims) == 1 else None
    index = index_of(data)
    if getattr(index, "nlevels", 1) > 1:
        raise InputError("The index has several levels. Keep the one of time, or call fit(t, y).")
    return index


def _coordinate(data: Any) -> Any:
    """That of the dimension; or else the first one along it that holds times or is named so."""
    along = (each for each in data.coords.values() if each.dims == data.dims)
    timed = (each for each in along if each.dtype.kind in "mM" or each.name == "time")
    return data.coords[data.dims[0]] if data.dims[0] in data.coords else next(timed, None)


def index_of(data: Any) -> Any:
    """The index of a pandas Series or DataFrame; or `None`."""
    return data.index if hasattr(type(data), "iloc") else None


def name_and_unit(data: Any) -> tuple[str, str]:
    """What an array calls its values, and their unit. Either may be empty."""
    if type(data) is np.ndarray:
        return "", ""
    attributes, name = getattr(data, "attrs", {}), getattr(data, "name", None)
    unit = unit_of(data) or attributes.get("units") or attributes.get("unit")
    return "" if name is None else str(name), str(unit or "")


def columns_of(frame: Any) -> list[Any]:
    """Each column of a pandas DataFrame, as a Series."""
    return [frame.iloc[:, i] for i in range(frame.shape[1])]
