"""The formats: how each is recognised, and what loads it."""

import gzip
import io
import os
import struct
import sys
import warnings
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO

from sinetrend._errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.formats.arrays import load_npy, load_npz, load_parquet, load_wav
from sinetrend._readers.formats.matlab import load_hdf5, load_mat
from sinetrend._readers.formats.tdms import load_tdms
from sinetrend._readers.formats.workbook import load_workbook
from sinetrend._readers.text import load_text

_HDF5 = b"\x89HDF\r\n\x1a\n"
_LARGE = 2**24
_PARTS = 4
_PIECE = 2**24


@dataclass(frozen=True)
class Format:
    """A binary format. `needs` is the module that it takes, and the extra that installs it."""

    name: str
    matches: Callable[[bytes], bool]
    load: Callable[[bytes, Options], Table]
    needs: tuple[str, str] | None = None


def _is_mat4(raw: bytes) -> bool:
    """Version 4 has no signature, but opens with five small integers and a name."""
    for order in "<>" if len(raw) > 21 else "":
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5I", raw)
        is_plausible = (
            kind < 1053 and is_complex < 2 and 1 < length < 256 and rows * columns < 2**40
        )
        if is_plausible and raw[20:21].isalpha():
            return True
    return False


def _is_npz(raw: bytes) -> bool:
    return raw.startswith(b"PK\3\4") and raw[
        30 : 30 + int.from_bytes(raw[26:28], "little")
    ].endswith(b".npy")


FORMATS = (
    Format(
        "WAV", lambda raw: raw[:4] in (b"RIFF", b"RIFX", b"RF64") and raw[8:12] == b"WAVE", load_wav
    ),
    Format("NumPy", lambda raw: raw.startswith(b"\x93NUMPY"), load_npy),
    Format("NumPy", _is_npz, load_npz),
    Format("Parquet", lambda raw: raw.startswith(b"PAR1\x15"), load_parquet),
    Format("TDMS", lambda raw: raw.startswith(b"TDSm"), load_tdms, ("nptdms", "tdms")),
    Format(
        "MATLAB 7.3 or HDF5",
        lambda raw: _HDF5 in (raw[:8], raw[512:520]),
        load_hdf5,
        ("h5py", "hdf5"),
    ),
    Format("MATLAB", lambda raw: raw[124:128] in (b"\0\1IM", b"\1\0MI") or _is_mat4(raw), load_mat),
    Format(
        "Excel",
        lambda raw: raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")),
        load_workbook,
        ("python_calamine", "excel"),
    ),
)


def load(path: str | os.PathLike[str], options: Options) -> Table:
    """The table in a file. Its contents decide the format, and its name does not."""
    raw = _contents(path)
    if raw.startswith(b"\x1f\x8b"):
        try:
            raw = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(raw)))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"The gzip file is damaged ({error}). Fetch it again.") from error
    for form in FORMATS:
        if form.matches(raw):
            return _load_binary(form, raw, options)
    return load_text(raw, options)


def _contents(path: str | os.PathLike[str]) -> bytes:
    try:
        if os.fspath(path) == "-":
            return _read_limited(sys.stdin.buffer)
        file = Path(path)
        size = file.stat().st_size
        limits.check(size, limits.FILE_BYTES, "bytes")
        if size > _LARGE and (raw := _read_in_parts(file, size)) is not None:
            return raw
        with file.open("rb") as stream:
            return stream.read() if file.is_file() else _read_limited(stream)
    except InputError:
        raise
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {str(path)!r}: {reason}. Check the path.") from error


def _read_in_parts(file: Path, size: int) -> bytes | None:
    """A large file, read by several threads; `None` if it shrank meanwhile."""
    gathered = io.BytesIO(bytes(size))
    length = size // _PARTS + 1

    def fill(start: int) -> int:
        with file.open("rb") as stream, view[start : start + length] as part:
            stream.seek(start)
            return stream.readinto(part)

    with gathered.getbuffer() as view, ThreadPoolExecutor(_PARTS) as pool:
        whole = sum(pool.map(fill, range(0, size, length))) == size
    return gathered.getvalue() if whole else None


def _read_limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    """All of a stream whose size is not known beforehand."""
    gathered = io.BytesIO()
    while piece := stream.read(_PIECE):
        gathered.write(piece)
        limits.check(gathered.tell(), limits.STREAM_BYTES, "bytes", "Save it as a plain file.")
    return gathered.getvalue()


def _load_binary(form: Format, raw: bytes, options: Options) -> Table:
    if form.needs:
        module, extra = form.needs
        try:
            import_module(module)
        except ImportError as error:
            raise InputError(
                f'Reading {form.name} files needs an extra: pip install "sinetrend[{extra}]"'
            ) from error
    try:
        with warnings.catch_warnings(action="ignore"):
            return form.load(raw, options)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each library fails in its own ways, Rust's with a panic
        raise InputError(
            f"The file cannot be read as {form.name} ({str(error)[:200]}). "
            "It may be damaged: save it again, or export it as CSV."
        ) from error
