"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from sinetrend._base.errors import InputError


@contextmanager
def as_write_error(path: Path | str) -> Iterator[None]:
    """Turn the system's refusal, such as of a full disk, into one clear line."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the path and the free space."
        ) from error


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """Write to a new file beside `path`. Once complete, it takes its place and its permissions."""
    with as_write_error(path):
        if exists(path) and not path.is_file():  # a pipe or a device must not be replaced
            with path.open("wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{secrets.token_hex(6)}.sinetrend")
        try:
            with draft.open("xb") as stream:
                if target.exists():
                    shutil.copymode(target, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()


def exists(path: Path) -> bool:
    """As `Path.exists`, but a path that could never exist raises `OSError`."""
    try:
        path.stat()
    except FileNotFoundError:
        return False
    return True
