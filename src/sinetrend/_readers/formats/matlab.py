"""MATLAB files: versions 4 to 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Array, Table
from sinetrend._readers.formats.variables import flatten, from_variables

_DEEPEST = 8


def load_mat(raw: bytes, options: Options) -> Table:
    """The variables of a MAT file up to version 7, with the fields of its structures."""
    from scipy.io import loadmat, whosmat

    stream: Any = io.BytesIO(raw)  # SciPy takes streams, though its type stubs name only paths
    sizes = [math.prod(shape) for _, shape, _ in whosmat(stream)]
    limits.check(sum(sizes), limits.VALUES, "values")
    contents = loadmat(stream, simplify_cells=True)
    return from_variables(dict(_leaves("", contents)), options)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if isinstance(value, dict):
        for key, field in value.items():
            if not key.startswith("__"):
                yield from _leaves(f"{name}.{key}".lstrip("."), field)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _leaves(f"{name}{number}", item)
    elif isinstance(value, np.ndarray | str | float | int):
        yield name, np.asarray(value)


def load_hdf5(raw: bytes, options: Options) -> Table:
    """The data sets of an HDF5 file, and their attributes as settings."""
    import h5py

    variables: dict[str, Array] = {}
    with h5py.File(io.BytesIO(raw), "r") as file:
        datasets = dict(_datasets(file, ""))
        limits.check(sum(item.size or 0 for item in datasets.values()), limits.VALUES, "values")
        limits.check(
            sum(item.nbytes for item in datasets.values()), limits.FILE_BYTES, "bytes unpacked"
        )
        for name, item in datasets.items():
            limits.check(max(item.shape or (1,)), limits.SAMPLES, "samples")
            variables |= flatten(name, _contents(item))
        for item in (file, *datasets.values()):
            for key, value in item.attrs.items():
                if np.size(value) == 1 and not key.startswith("MATLAB_"):
                    text = value.decode(errors="replace") if isinstance(value, bytes) else value
                    variables.setdefault(f"attribute.{key}", np.asarray(text))
    return from_variables(variables, options)


def _datasets(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """The data sets that are stored in the file itself. Links to other files are not followed."""
    import h5py

    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        item = group[key]
        if isinstance(item, h5py.Group) and prefix.count(".") < _DEEPEST:
            yield from _datasets(item, f"{prefix}{key}.")
        elif isinstance(item, h5py.Dataset) and _holds_own_values(item):
            yield prefix + key, item


def _holds_own_values(item: Any) -> bool:
    is_placeholder = {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
    return not (item.external or item.is_virtual or is_placeholder)


def _contents(item: Any) -> Array:
    values = np.asarray(item[()])
    if item.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.asarray("".join(map(chr, values.ravel()[:200])))
    return values
