"""What the arrays of pandas, xarray and astropy hold beside their numbers: gaps, zones, units.

None of those libraries is imported. Their objects are known by their attributes.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinetrend._errors import InputError


def plain_array(data: Any) -> NDArray[Any]:
    """The data as a NumPy array, with NaN or NaT for each gap, and zoned times in UTC."""
    if type(data) is np.ndarray:
        return data
    array = _numbers(data)
    if (is_gap := _gaps(data, array)) is None or not is_gap.any():
        return array
    return np.where(
        is_gap, np.array("NaT", array.dtype) if array.dtype.kind in "mM" else np.nan, array
    )


def _numbers(data: Any) -> NDArray[Any]:
    if hasattr(type(data), "jd1"):  # astropy's Time and TimeDelta
        time = data.unmasked
        return np.asarray(time.sec if "sec" in time.FORMATS else time.utc.datetime64)
    if str(getattr(data, "dtype", "")).startswith("period"):  # pandas' periods, at their starts
        return np.asarray(getattr(data, "dt", data).to_timestamp())
    if is_zoned(data):
        zoned = data.data if hasattr(type(data), "dims") else data  # xarray wraps pandas' array
        return np.asarray(zoned, dtype=f"M8[{data.dtype.unit}]")
    return np.asarray(data)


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
    if hasattr(type(data), "dims") and array.dtype.kind in "iuf":  # xarray, read without decoding
        return np.isin(
            array, [data.attrs.get(key, np.nan) for key in ("_FillValue", "missing_value")]
        )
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


def require_same_unit(y: Any, sigma: Any) -> None:
    """Refuse a `sigma` that states another unit than `y` does."""
    ours, its = unit_of(y), unit_of(sigma)
    if ours is not None and its is not None and ours != its:
        raise InputError(f"sigma is in {its}, but y is in {ours}. Convert sigma to {ours}.")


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
