"""Which axis of each HDF5 data set is time, by the dimensions of netCDF and the rule of NWB."""

from collections.abc import Mapping
from typing import Any

from sinetrend._readers.base.table import left_out
from sinetrend._readers.base.vocabulary import names_time


def time_axes(datasets: Mapping[str, Any], notes: list[str]) -> dict[str, int | None]:
    """The data sets to read, each with its axis of time, or `None` where the file does not say."""
    dimensions = {name: _dimensions(item) for name, item in datasets.items()}
    timed = {d for found in dimensions.values() for d in found if names_time(d.rpartition("/")[2])}
    timed |= {dimensions[name][0] for name, item in datasets.items() if _holds_times(name, item)}
    timed.discard("")
    bounds = {_stated(item, "bounds") for item in datasets.values()}
    axes: dict[str, int | None] = {}
    across = []
    for name, item in datasets.items():
        leaf, is_nwb = name.rpartition(".")[2], "neurodata_type" in item.parent.attrs
        is_empty = _stated(item, "NAME").startswith("This is a netCDF dimension but not")
        axis = next((n for n, d in enumerate(dimensions[name]) if d in timed), None)
        if is_empty or leaf in bounds or (is_nwb and leaf == "channel_conversion"):
            continue
        if timed and axis is None and dimensions[name] and all(dimensions[name]):
            across.append(name)
        else:
            axes[name] = 0 if is_nwb and leaf == "data" and item.ndim else axis
    notes += left_out("Arrays with no dimension of time", across)
    return axes


def _dimensions(item: Any) -> list[str]:
    """For each axis, the path of its scale, or its label; "" if it has neither."""
    if item.ndim == 1 and item.is_scale:
        return [item.name]
    return [(axis[0].name or "") if len(axis) else axis.label for axis in item.dims]


def _holds_times(name: str, item: Any) -> bool:
    is_marked = " since " in _stated(item, "units") or _stated(item, "axis") == "T"
    return item.ndim == 1 and item.size > 1 and (is_marked or names_time(name.rpartition(".")[2]))


def _stated(item: Any, key: str) -> str:
    value = item.attrs.get(key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
