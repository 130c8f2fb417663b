"""HDF5 files through h5py, among them MATLAB's version 7.3."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import role_of
from sinetrend._readers.base.table import Array, Column, Table
from sinetrend._readers.formats.variables import flatten, from_variables
from sinetrend._readers.source import File

_DEEPEST = 8
_NO_SAMPLES = frozenset(("MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"))


def load_hdf5(file: File, options: Options) -> Table:
    """The data sets of an HDF5 file, with each attribute as a setting of the item that has it."""
    import h5py

    variables: dict[str, Array] = {}
    with h5py.File(file.stream(), "r") as root:
        items = dict(_items(root, ""))
        datasets = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}
        _check_sizes(list(datasets.values()))
        for name, item in {"": root, **items}.items():
            stated = dict(_attributes(item))
            if name in datasets:
                variables |= flatten(name, _contents(item, stated))
            for key, value in stated.items():
                variables.setdefault(f"{name}.{key}".lstrip("."), np.asarray(value))
        compounds = {name for name, d in datasets.items() if d.dtype.names == ("real", "imag")}
    table = from_variables(variables, options)
    return replace(table, columns=[_as_part(column, compounds) for column in table.columns])


def _as_part(column: Column, compounds: set[str]) -> Column:
    """MATLAB stores a complex array as a compound of "real" and "imag". Mark those as its parts."""
    match = re.fullmatch(r"(.*)\.(real|imag)( \d+)?", column.alias)
    if match is None or match[1] not in compounds:
        return column
    signal = match[1] + (match[3] or "")
    return replace(column, part=(signal, "real" if match[2] == "real" else "imag"))


def _items(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """The groups and data sets that are stored in the file itself. Links are not followed."""
    import h5py

    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        item = group[key]
        if not _NO_SAMPLES.isdisjoint(item.attrs):
            continue
        if isinstance(item, h5py.Group) and prefix.count(".") < _DEEPEST:
            yield prefix + key, item
            yield from _items(item, f"{prefix}{key}.")
        elif isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
            yield prefix + key, item


def _check_sizes(datasets: list[Any]) -> None:
    limits.check(sum(item.size or 0 for item in datasets), limits.VALUES, "values")
    limits.check(sum(item.nbytes for item in datasets), limits.FILE_BYTES, "bytes unpacked")
    for item in datasets:
        limits.check(max(item.shape or (1,)), limits.SAMPLES, "samples")


def _attributes(item: Any) -> Iterator[tuple[str, Any]]:
    """The attributes that are one number or one string."""
    for key, value in item.attrs.items():
        if np.size(value) == 1 and isinstance(one := np.ravel(value)[0], bytes | str | np.number):
            yield key, one.decode(errors="replace") if isinstance(one, bytes) else one


def _contents(item: Any, stated: dict[str, Any]) -> Array:
    """A data set's values. The attributes that this applies are taken out of `stated`."""
    values = np.asarray(item[()])
    if stated.get("MATLAB_class") == "char":
        return np.asarray("".join(map(chr, values.ravel()[:200])))
    if values.dtype.kind not in "iuf":
        return values
    if values.size == 1:  # a setting, whose unit is its own and no channel's
        units = [stated.pop(key) for key in list(stated) if role_of(key) == "value_unit"]
        return np.asarray(f"{values.item()} {units[0]}") if units else values
    for key in stated.keys() & {"_FillValue", "missing_value"}:  # as netCDF packs its values
        if (is_missing := values == stated.pop(key)).any():
            values = np.where(is_missing, np.nan, values)
    if stated.keys() & {"scale_factor", "add_offset"}:
        values = values * float(stated.get("scale_factor", 1)) + float(stated.get("add_offset", 0))
    return values
