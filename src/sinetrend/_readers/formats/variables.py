"""Named arrays to a table. Vectors and matrices are the columns, and scalars their settings.

A dotted name is a field of a structure, or an attribute of an array. A setting belongs to the
nearest array or structure that holds samples, and applies to all that this holds.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import interpret, nearest, role_of
from sinetrend._readers.base.steps import unit_of_step
from sinetrend._readers.base.table import Array, Column, Settings, Table, left_out, unique_names
from sinetrend._readers.base.traces import Trace
from sinetrend._readers.base.units import split_unit
from sinetrend._readers.base.vocabulary import names_time
from sinetrend._readers.formats.columns import fingerprint, from_traces, held
from sinetrend._readers.text.cells import Cell, classify


def from_variables(
    variables: Mapping[str, Array],
    options: Options,
    notes: Sequence[str] = (),
    axes: Mapping[str, int | None] | None = None,
) -> Table:
    """The table in a file's variables. Time runs along the stated `axes`, or else the longest."""
    axes = {name: axis for name, axis in (axes or {}).items() if name in variables}
    arrays = {name: _time_first(value, axes.get(name)) for name, value in variables.items()}
    series = _series(arrays)
    settings = _settings(arrays, series)
    times = _time_vectors(series)
    traces = [_trace(name, values, settings, times) for name, values in series.items()]
    deep = [name for name, array in arrays.items() if array.size and array.ndim > 2]
    doubts = left_out("Arrays of over two dimensions", deep, "Save one as a matrix.")
    table = from_traces(traces, options, [*notes, *doubts])
    return replace(table, columns=_with_short_names(table.columns), may_hold_time=True)


def _time_first(array: Array, axis: int | None) -> Array:
    if axis is not None and array.shape[axis] > 1:
        return np.squeeze(np.moveaxis(array, axis, 0))
    array = np.squeeze(array)
    return array.T if array.ndim == 2 and len(array) < array.shape[1] else array


def flatten(name: str, value: Array) -> dict[str, Array]:
    """An array under its name; or each field of a structured array under its own."""
    if value.dtype.kind in "SO" and value.size and isinstance(value.flat[0], bytes):
        return {name: np.char.decode(value.astype("S100"), errors="replace")}
    if not value.dtype.names:
        return {name: value}
    fields = (flatten(f"{name}.{key}".lstrip("."), value[key]) for key in value.dtype.names)
    return {key: array for field in fields for key, array in field.items()}


def _series(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """The vectors and matrices. Text counts only if it holds numbers, or has their length."""
    found = {name: array for name, array in arrays.items() if array.size > 1 and array.ndim <= 2}
    lengths = {len(array) for array in found.values() if _has_numbers(array)}
    if not lengths:
        raise InputError("The file holds no vector or matrix of numbers. Save the samples as one.")
    return {
        name: array
        for name, array in found.items()
        if array.dtype.kind in "biufcMmU" and len(array) in lengths
    }


def _has_numbers(array: Array) -> bool:
    if array.dtype.kind == "U":
        return any(classify(cell) is Cell.NUMBER for cell in array.ravel()[:100].tolist())
    return array.dtype.kind in "biufcMm"


def _owners(name: str) -> Iterator[str]:
    """A name, each structure around it from the inside out, and "" for the file."""
    while name:
        yield name
        name = name.rpartition(".")[0]
    yield ""


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _settings(arrays: Mapping[str, Array], series: Mapping[str, Array]) -> dict[str, Settings]:
    """What the scalars and strings state, by their owner."""
    holders = {owner for name in series for owner in _owners(name)}
    pairs = defaultdict(list)
    for name, array in arrays.items():
        if array.size == 1 and array.dtype.kind in "iufU":
            name = _as_attribute(name, series)
            owner = next(owner for owner in _owners(name) if owner in holders)
            pairs[owner].append((_leaf(name), str(array.item())))
    return {owner: interpret(stated) for owner, stated in pairs.items()}


def _as_attribute(name: str, series: Mapping[str, Array]) -> str:
    """The name "vib.Fs" for "Fs_vib" or "vib_Fs", where there is an array "vib"."""
    parent, dot, leaf = name.rpartition(".")
    for key, _, owner in (leaf.partition("_"), leaf.rpartition("_")[::-1]):
        if owner and parent + dot + owner in series and role_of(key):
            return f"{parent}{dot}{owner}.{key}"
    return name


def _time_vectors(series: Mapping[str, Array]) -> dict[tuple[str, int], Array]:
    """The first vector of times in each structure, for each length."""
    return {
        (name.rpartition(".")[0], len(values)): values
        for name, values in reversed(list(series.items()))
        if values.ndim == 1 and names_time(_leaf(name))
    }


def _trace(
    name: str,
    values: Array,
    settings: Mapping[str, Settings],
    times: Mapping[tuple[str, int], Array],
) -> Trace:
    """An array with its nearest settings, and its nearest time vector unless a rate disagrees."""
    own = nearest([settings[owner] for owner in _owners(name) if owner in settings])
    is_time = names_time(_leaf(name))
    stated = settings.get(name, Settings()) if is_time else own
    trace = held(name, values, split_unit(_leaf(name))[1] or stated.value_unit, own)
    if own.missing and values.dtype.kind in "iuf":
        trace = replace(trace, fetch=lambda: np.where(np.isin(values, own.missing), np.nan, values))
    trace = replace(trace, group=name.rpartition(".")[0])
    step = None
    for owner in _owners(name):
        if (vector := times.get((owner, trace.length))) is not None:
            is_other = step and vector.dtype.kind in "iuf" and not unit_of_step(vector, step)
            return trace if is_other else replace(trace, times=fingerprint(vector))
        step = step or settings.get(owner, Settings()).interval
    return trace


def _with_short_names(columns: Sequence[Column]) -> list[Column]:
    """Fields go by their last name, where that tells them apart. The full name still works."""
    leaves = Counter(_leaf(column.name) for column in columns)
    names = [
        c.name if leaves[_leaf(c.name)] > 1 and not names_time(_leaf(c.name)) else _leaf(c.name)
        for c in columns
    ]
    pairs = zip(columns, unique_names(names), strict=True)
    return [replace(column, name=name, alias=column.name) for column, name in pairs]
