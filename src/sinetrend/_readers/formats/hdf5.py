"""HDF5 files through h5py, among them MATLAB's version 7.3, netCDF-4, NWB and Infiniium's."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sinetrend._base.foreign import PACKING, unpacked
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import role_of
from sinetrend._readers.base.table import Array, Column, Doubt, Table, left_out, quoted
from sinetrend._readers.formats.dimensions import time_axes
from sinetrend._readers.formats.variables import flatten, from_variables
from sinetrend._readers.source import File

_DEEPEST = 8
_MOST_ITEMS = 100_000
_OBJECTS = frozenset(("MATLAB_object_decode", "MATLAB_sparse"))
_SCALE = re.compile(
    r"(?i)(y|vertical)?_?(scal(e|ing)|gain|slope|multiplier|conversion|offset)(_?factor)?"
)


def is_hdf5(file: File) -> bool:
    """Whether the signature stands at 0, or after a user block of 512 bytes, 1,024 and so on."""
    return any(file.raw.startswith(b"\x89HDF\r\n", at) for at in (0, *(2**n for n in range(9, 33))))


def load_hdf5(file: File, options: Options) -> Table:
    """The data sets of an HDF5 file, with each attribute as a setting of the item that has it."""
    import h5py

    variables: dict[str, Array] = {}
    notes: list[str] = []
    with h5py.File(file.stream(), "r") as root:
        items = _all_items(root, notes)
        datasets = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}
        _check_sizes(list(datasets.values()))
        axes = time_axes(datasets, notes)
        for name, item in {"": root, **items}.items():
            stated = dict(_attributes(item))
            if name in axes:
                variables |= flatten(name, _contents(name, item, stated, notes))
            for key, value in stated.items():
                variables.setdefault(f"{name}.{key}".lstrip("."), np.asarray(value))
        compounds = {name for name, d in datasets.items() if d.dtype.names == ("real", "imag")}
    table = from_variables(variables, options, notes, axes)
    return replace(table, columns=[_as_part(column, compounds) for column in table.columns])


def _as_part(column: Column, compounds: set[str]) -> Column:
    """MATLAB stores a complex array as a compound of "real" and "imag". Mark those as its parts."""
    match = re.fullmatch(r"(.*)\.(real|imag)( \d+)?", column.alias)
    if match is None or match[1] not in compounds:
        return column
    signal = match[1] + (match[3] or "")
    return replace(column, part=(signal, "real" if match[2] == "real" else "imag"))


def _all_items(root: Any, notes: list[str]) -> dict[str, Any]:
    """The groups and data sets that are stored in the file itself. Links are not followed."""
    items: dict[str, Any] = {}
    for count, (name, item) in enumerate(_items(root, "", 0)):
        limits.check(count, _MOST_ITEMS, "groups and data sets")
        items[name] = item
    lost = [name for name, item in items.items() if item is None]
    notes += left_out("Objects, and data in other files,", lost)
    return {name: item for name, item in items.items() if item is not None}


def _items(item: Any, name: str, depth: int) -> Iterator[tuple[str, Any]]:
    """An item and all that it holds, with `None` for what is not read."""
    import h5py

    is_elsewhere = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
    if item is None or is_elsewhere or depth > _DEEPEST or not _OBJECTS.isdisjoint(item.attrs):
        yield name, None
    elif isinstance(item, h5py.Group):
        yield name, item
        for key in item:
            link = item.get(key, getlink=True)
            if not (key.startswith("#") or isinstance(link, h5py.SoftLink)):
                inner = item[key] if isinstance(link, h5py.HardLink) else None
                yield from _items(inner, f"{name}.{key}".lstrip("."), depth + 1)
    elif isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is h5py.Reference:
        limits.check(item.size, _MOST_ITEMS, "groups and data sets")
        for number, link in enumerate(np.ravel(item[()]), 1):  # a cell, or an array of structures
            yield from _items(item.file[link], f"{name}{number}", depth + 1) if link else ()
    elif isinstance(item, h5py.Dataset) and "MATLAB_empty" not in item.attrs:
        yield name, item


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


def _contents(name: str, item: Any, stated: dict[str, Any], notes: list[str]) -> Array:
    """A data set's values. The attributes that this applies are taken out of `stated`."""
    values = np.asarray(item[()])
    if stated.get("MATLAB_class") == "char":
        return np.asarray("".join(map(chr, values.ravel()[:200])))
    if values.dtype.kind not in "iuf":
        return values
    if values.size == 1:  # a setting, whose unit is its own and no channel's
        units = [stated.pop(key) for key in list(stated) if role_of(key) == "value_unit"]
        return np.asarray(f"{values.item()} {units[0]}") if units else values
    values = _in_its_unit(values, item.parent, stated)
    packing = {key: stated.pop(key, item.attrs[key]) for key in PACKING & {*item.attrs}}
    values = unpacked(values, packing)
    if scales := [key for key in stated if _SCALE.fullmatch(key) and stated[key] not in (0, 1)]:
        notes.append(Doubt(f"{name!r} states {quoted(scales)}, assumed to be applied already."))
    return values


def _in_its_unit(values: Array, group: Any, stated: dict[str, Any]) -> Array:
    """The values by the scale of NWB, or by that of Infiniium, which is for integers alone."""
    if "conversion" in stated and "neurodata_type" in group.attrs:
        gains = np.asarray(group.get("channel_conversion", 1.0)) * float(stated.pop("conversion"))
        return np.asarray(values * gains + float(stated.pop("offset", 0)))
    scale = dict(_attributes(group))
    if "YInc" in scale and values.dtype.kind != "f":
        return values * float(scale["YInc"]) + float(scale.get("YOrg", 0))
    return values
