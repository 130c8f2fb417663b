"""WAV, NumPy and Parquet files."""

import io
import math
import zipfile
from dataclasses import replace
from typing import IO

import numpy as np

from sinetrend._errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Array, Column, Settings, Table, unique_names
from sinetrend._readers.base.units import split_unit
from sinetrend._readers.formats.variables import flatten, from_variables, to_column
from sinetrend._readers.text.columns import Label


def load_wav(raw: bytes, options: Options) -> Table:
    """The channels of a WAV file, as fractions of full scale."""
    from scipy.io import wavfile

    rate, samples = wavfile.read(io.BytesIO(raw))
    tracks = np.atleast_2d(samples.T)
    limits.check_shape(tracks.shape[1], len(tracks))
    # SciPy aligns samples to the top of their integer type, so the type's range is full scale.
    scale = 1.0 if samples.dtype.kind == "f" else 2.0 ** (8 * samples.dtype.itemsize - 1)
    zero = scale if samples.dtype.kind == "u" else 0.0
    columns = [
        Column(f"channel {number}", number, (track.astype(np.float64) - zero) / scale, unit="FS")
        for number, track in enumerate(tracks, 1)
    ]
    settings = Settings(interval=1 / rate, interval_source="the WAV header")
    return Table(columns, settings, ["Values are fractions of full scale."], may_hold_time=False)


def load_npy(raw: bytes, options: Options) -> Table:
    """A vector, a matrix or a structured array."""
    return from_variables(flatten("", _read_array(io.BytesIO(raw))), options)


def load_npz(raw: bytes, options: Options) -> Table:
    """An archive of named arrays."""
    variables: dict[str, Array] = {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        limits.check(
            sum(member.file_size for member in members), limits.FILE_BYTES, "bytes unpacked"
        )
        for member in members:
            with archive.open(member) as stream:
                variables |= flatten(member.filename.removesuffix(".npy"), _read_array(stream))
    return from_variables(variables, options)


def _read_array(stream: IO[bytes]) -> Array:
    """One array, after a look at what its header announces."""
    form = np.lib.format
    major, _ = form.read_magic(stream)
    shape, _, dtype = (form.read_array_header_1_0 if major == 1 else form.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise InputError(
            "The file holds pickled Python objects, which are never loaded because they can run "
            "code. Save plain numeric arrays."
        )
    limits.check_shape(max(shape, default=1), math.prod(sorted(shape)[:-1]))
    limits.check(math.prod(shape) * dtype.itemsize, limits.FILE_BYTES, "bytes unpacked")
    stream.seek(0)
    return form.read_array(stream, allow_pickle=False)


def load_parquet(raw: bytes, options: Options) -> Table:
    """The flat columns of a Parquet file."""
    import polars as pl

    scan = pl.scan_parquet(io.BytesIO(raw))
    schema = scan.collect_schema()
    limits.check_shape(scan.select(pl.len()).collect().item(), len(schema))
    flat = [name for name, dtype in schema.items() if not dtype.is_nested() and dtype != pl.Binary]
    notes = [
        f"{name!r} is not a plain column, and is left out." for name in schema if name not in flat
    ]
    names = dict(zip(schema, unique_names(list(schema)), strict=True))
    columns = []
    for cells in scan.select(pl.nth([schema.names().index(name) for name in flat])).collect():
        label = Label(
            names[cells.name],
            schema.names().index(cells.name) + 1,
            split_unit(cells.name)[1],
            not cells.name.startswith("__index_level_"),
        )
        is_zoned = getattr(cells.dtype, "time_zone", None) is not None
        if cells.dtype == pl.Time:
            cells = cells.cast(pl.String)
        elif cells.dtype in (pl.Boolean, pl.Null) or cells.dtype.is_decimal():
            cells = cells.cast(pl.Float64)
        columns.append(
            replace(to_column(label, cells.to_numpy(), options, notes), is_zoned=is_zoned)
        )
    return Table(columns, notes=notes)
