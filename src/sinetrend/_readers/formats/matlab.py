"""MATLAB files of versions 4 to 7, through SciPy. Version 7.3 is HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Array, Doubt, Table, plural
from sinetrend._readers.formats.variables import from_variables
from sinetrend._readers.source import File

_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_COMPRESSED = 15


def is_mat(file: File) -> bool:
    """Version 4 has no signature, but opens with five small integers and a name."""
    raw = file.raw
    for order in "<>" if len(raw) > 21 else "":
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5I", raw)
        is_plausible = kind < 1053 and is_complex < 2 and 1 < length < 256
        if is_plausible and rows * columns < 2**40 and raw[20:21].isalpha():
            return True
    return raw[124:128] in _ORDERS


def load_mat(file: File, options: Options) -> Table:
    """The variables of a MAT file, with the fields of its structures and the items of its cells."""
    from scipy.io import loadmat, whosmat

    notes: list[str] = []
    streams: list[Any] = _without_objects(file, notes)  # SciPy's type stubs name only paths
    sizes = [math.prod(shape) for stream in streams for _, shape, _ in whosmat(stream)]
    limits.check(sum(sizes), limits.VALUES, "values")
    contents = (loadmat(stream, simplify_cells=True) for stream in streams)
    variables = dict(leaf for content in contents for leaf in _leaves("", content))
    return from_variables(variables, options, notes)


def _without_objects(file: File, notes: list[str]) -> list[io.BytesIO]:
    """A file for each variable, apart from strings, tables and so on, on which `whosmat` fails."""
    from scipy.io.matlab import varmats_from_mat

    if (order := _ORDERS.get(file.raw[124:128])) is None:
        return [file.stream()]
    parts = varmats_from_mat(file.stream())
    streams = [stream for name, stream in parts if name not in ("None", "")]
    if objects := sum(name == "None" for name, _ in parts):
        doubt = f"{plural(objects, 'MATLAB object')}, such as a string or a table, left out."
        notes.append(Doubt(doubt))
    size = sum(_unpacked_size(stream.getvalue()[128:1024], order) for stream in streams)
    limits.check(size, limits.FILE_BYTES, "bytes unpacked")
    return streams


def _unpacked_size(element: bytes, order: str) -> int:
    """The size that a variable's tag states. That of a compressed one is its first eight bytes."""
    kind, size = struct.unpack_from(f"{order}II", element)
    if kind == _COMPRESSED:
        _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(element[8:], 8))
    return int(size)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if isinstance(value, dict):
        for key, field in value.items():
            if not key.startswith("__"):
                yield from _leaves(f"{name}.{key}".lstrip("."), field)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel(order="F")
        for number, item in enumerate(items, 1):
            yield from _leaves(f"{name}{number}", item)
    elif isinstance(value, np.ndarray | str | float | int):
        yield name, np.asarray(value)
