"""NumPy and Parquet files."""

import base64
import io
import json
import math
import re
import zipfile
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Array, Column, Doubt, Table, left_out, unique_names
from sinetrend._readers.base.units import split_unit
from sinetrend._readers.formats.columns import to_column
from sinetrend._readers.formats.packed import Block, Packed, SampleType, Track
from sinetrend._readers.formats.variables import flatten, from_variables
from sinetrend._readers.source import Contents, File

if TYPE_CHECKING:
    import polars as pl

_HEADER_BYTES = 2**16  # more than NumPy accepts
_ARROW_SCHEMA = re.compile(rb"ARROW:schema.{2,6}?(/////[\w+/]+=*)", re.DOTALL)
# pandas keeps an index of evenly spaced integers in the metadata alone.
_RANGE_INDEX = re.compile(
    rb'"kind": ?"range", ?"name": ?("[^"]*"), ?'
    rb'"start": ?(-?\d+), ?"stop": ?(-?\d+), ?"step": ?(-?\d+)'
)


def is_npz(file: File) -> bool:
    """Whether the file is a ZIP archive whose first member is an array."""
    end = 30 + int.from_bytes(file.raw[26:28], "little")
    return file.raw.startswith(b"PK\3\4") and file.raw[30:end].endswith(b".npy")


def load_npy(file: File, options: Options) -> Table:
    """A vector, a matrix or a structured array."""
    stream = file.stream()
    variables = flatten("", _read_array(stream))
    return from_variables(variables, options, _notes_on_rest(file.raw, stream.tell()))


def load_npz(file: File, options: Options) -> Table:
    """An archive of named arrays."""
    variables: dict[str, Array] = {}
    with zipfile.ZipFile(file.stream()) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        limits.check(size, limits.FILE_BYTES, "bytes unpacked")
        for member in members:
            with archive.open(member) as stream:
                variables |= flatten(member.filename.removesuffix(".npy"), _read_array(stream))
    return from_variables(variables, options)


def describe_npy(_: File, contents: Contents, options: Options) -> Packed | None:
    """Where the samples lie, if the file is a complete vector or matrix of numbers."""
    stream = io.BytesIO(contents[:_HEADER_BYTES])
    shape, is_fortran, dtype = _read_header(stream)
    shape = tuple(size for size in shape if size != 1)
    end = stream.tell() + math.prod(shape) * dtype.itemsize
    is_table = dtype.kind in "iufc" and len(shape) in (1, 2) and min(shape) > 0
    if not is_table or end > len(contents):
        return None
    rows = max(shape)
    count = math.prod(shape) // rows
    limits.check_shape(0, count)
    is_interleaved = (shape[0] == rows) != is_fortran
    stride, spacing = (count, 1) if is_interleaved else (1, rows)
    size = dtype.itemsize
    parts = 2 if dtype.kind == "c" else 1
    sample = SampleType(dtype.str[0], dtype.kind.replace("c", "f"), size // parts, is_scaled=False)
    blocks = (Block(stream.tell(), rows),)
    tracks = [
        Track(contents, sample, blocks, stride * size, n * spacing * size + part * sample.width)
        for part in range(parts)
        for n in range(count)
    ]
    # The columns of any array this wide have the same names, so one of zeros supplies them.
    zeros = np.broadcast_to(np.zeros((), dtype), (count + 1, count))
    outline = from_variables({"": zeros}, options, _notes_on_rest(contents, end))
    columns = [column.take(np.arange(0)) for column in outline.columns]
    return Packed(replace(outline, columns=columns), tracks)


def _notes_on_rest(contents: Contents, end: int) -> list[str]:
    """A note if the file goes on after its array, as after several calls of `np.save`."""
    doubt = f"{len(contents) - end:,} bytes after the file's first array left out. "
    remedy = "If they are more samples, save all as one array."
    return [Doubt(doubt + remedy)] if end < len(contents) else []


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """An array's shape, whether it is in Fortran order, and its type."""
    form = np.lib.format
    major, _ = form.read_magic(stream)
    read = form.read_array_header_1_0 if major == 1 else form.read_array_header_2_0
    return read(stream)


def _read_array(stream: IO[bytes]) -> Array:
    """One array, after a look at what its header announces."""
    shape, _, dtype = _read_header(stream)
    if dtype.hasobject:
        raise InputError(
            "The file holds pickled Python objects, which are never loaded because they can run "
            "code. Save plain numeric arrays."
        )
    limits.check_shape(max(shape, default=1), math.prod(sorted(shape)[:-1]))
    limits.check(math.prod(shape) * dtype.itemsize, limits.FILE_BYTES, "bytes unpacked")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def load_parquet(file: File, options: Options) -> Table:
    """The flat columns of a Parquet file."""
    import polars as pl

    if re.search(rb'"numpy_type": ?"period\[', file.raw[_footer(file.raw) :]):
        raise InputError("The file holds pandas periods. Convert them with to_timestamp() first.")
    scan = pl.scan_parquet(io.BytesIO(_with_offsets_as_utc(file.raw)))
    schema, rows = scan.collect_schema(), scan.select(pl.len()).collect().item()
    limits.check_shape(rows, len(schema))
    nested = [name for name, dtype in schema.items() if dtype.is_nested() or dtype == pl.Binary]
    notes = left_out("Columns of lists, structures or bytes", nested)
    flat = [index for index, name in enumerate(schema) if name not in nested]
    names, columns = unique_names(schema.names()), []
    for index, cells in zip(flat, scan.select(pl.nth(flat)).collect(), strict=True):
        is_named = not cells.name.startswith("__index_level_")  # an unnamed index from pandas
        label = Column(names[index], index + 1, unit=split_unit(cells.name)[1], is_named=is_named)
        columns.append(_parquet_column(label, cells, options, notes))
    if stated := _RANGE_INDEX.search(file.raw, _footer(file.raw)):
        name, numbers = str(json.loads(stated[1])), range(*map(int, stated.groups()[1:]))
        if len(numbers) == rows and name not in names:
            label = Column(name, len(names) + 1, unit=split_unit(name)[1])
            columns.append(to_column(label, np.array(numbers), options, notes))
    return Table(columns, notes=notes)


def _footer(raw: bytes) -> int:
    return max(len(raw) - 8 - int.from_bytes(raw[-8:-4], "little"), 0)


def _parquet_column(
    label: Column, cells: "pl.Series", options: Options, notes: list[str]
) -> Column:
    import polars as pl

    zone = getattr(cells.dtype, "time_zone", None) or ""
    if cells.dtype == pl.Time:
        cells = cells.cast(pl.String)
    elif cells.dtype in (pl.Boolean, pl.Null) or cells.dtype.is_decimal():
        cells = cells.cast(pl.Float64)
    return replace(
        to_column(label, cells.to_numpy(), options, notes), is_zoned=bool(zone), zone=zone
    )


def _with_offsets_as_utc(raw: bytes) -> bytes:
    """The file with zones such as +05:30, which Polars refuses, set to +00:00.

    Arrow stores every zoned stamp in UTC, so no value changes.
    """
    stated = _ARROW_SCHEMA.search(raw, _footer(raw))
    if stated is None:
        return raw
    schema = base64.b64decode(stated[1])
    plain = re.sub(rb"(?<=\x06\0\0\0)[+-]\d\d:\d\d(?=\0)", b"+00:00", schema)
    if plain == schema:
        return raw
    return raw[: stated.start(1)] + base64.b64encode(plain) + raw[stated.end(1) :]
