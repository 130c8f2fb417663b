"""From a path to bytes."""

import gzip
import io
import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from sinetrend._base.errors import InputError
from sinetrend._readers import limits

_PIECE = 2**24


@dataclass(frozen=True)
class File:
    """A file's bytes, unpacked; and its path, unless it is standard input."""

    raw: bytes
    path: Path | None = None

    def stream(self) -> io.BytesIO:
        """The bytes as an open file. They are not copied until something is written."""
        return io.BytesIO(self.raw)

    def beside(self, suffix: str) -> Path | None:
        """The other file of this name with that ending, in either letter case, if there is one."""
        if self.path is None or self.path.suffix.lower() == suffix:
            return None
        paths = (self.path.with_suffix(ending) for ending in (suffix, suffix.upper()))
        return next((path for path in paths if os.path.isfile(path)), None)  # noqa: PTH113

    @contextmanager
    def temporary_copy(self, suffix: str) -> Iterator[str]:
        """The path of a temporary copy, for a library that takes nothing else."""
        with tempfile.TemporaryDirectory(prefix="sinetrend-") as folder:
            copy = Path(folder) / f"record{suffix}"
            copy.write_bytes(self.raw)
            yield str(copy)


@dataclass(frozen=True)
class DiskBytes:
    """A file that is sliced as bytes are. Each slice opens it anew, so threads share nothing."""

    path: Path  # absolute, to survive a change of directory
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, stretch: slice) -> bytes:
        start, stop, _ = stretch.indices(self.size)
        wanted, name = max(stop - start, 0), str(self.path)
        try:
            with self.path.open("rb") as stream:
                stream.seek(start)
                raw = stream.read(wanted)
                has_shrunk = len(raw) < wanted or os.fstat(stream.fileno()).st_size < self.size
        except OSError as error:
            raise InputError(f"Cannot read {name!r}: {error.strerror}. Check the path.") from error
        if has_shrunk:
            raise InputError(f"{name!r} has shrunk since it was opened. Read a finished copy.")
        return raw


Contents = bytes | DiskBytes


def on_disk(path: str | os.PathLike[str]) -> DiskBytes | None:
    """A regular file, unread; `None` for standard input, a pipe or a path that leads nowhere."""
    try:
        is_regular = os.fspath(path) != "-" and Path(path).is_file()
        return DiskBytes(Path(path).absolute(), Path(path).stat().st_size) if is_regular else None
    except (OSError, TypeError, ValueError):
        return None


def open_file(path: str | os.PathLike[str]) -> File:
    """The contents of a file, or of standard input for "-". Gzip is unpacked."""
    raw = _contents(path)
    if raw.startswith(b"\x1f\x8b"):
        try:
            raw = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(raw)))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"The gzip file is damaged ({error}). Fetch it again.") from error
    return File(raw, None if os.fspath(path) == "-" else Path(path))


def _contents(path: str | os.PathLike[str]) -> bytes:
    try:
        if os.fspath(path) == "-":
            return _read_limited(sys.stdin.buffer)
        file = Path(path)
        limits.check(file.stat().st_size, limits.FILE_BYTES, "bytes", limits.STREAM_IT)
        with file.open("rb") as stream:
            return stream.read() if file.is_file() else _read_limited(stream)
    except InputError:
        raise
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {str(path)!r}: {reason}. Check the path.") from error


def _read_limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    """All of a stream whose size is not known beforehand."""
    gathered = io.BytesIO()
    while piece := stream.read(_PIECE):
        gathered.write(piece)
        limits.check(gathered.tell(), limits.STREAM_BYTES, "bytes", "Save it as a plain file.")
    return gathered.getvalue()
