"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from sinetrend._errors import InputError


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """Write to a new file beside `path`, which takes its place only once complete."""
    special = path.exists() and not path.is_file()  # a pipe or a device must not be replaced
    target = path.resolve()
    draft = path if special else target.with_name(f".{secrets.token_hex(6)}.sinetrend")
    try:
        with draft.open("wb" if special else "xb") as stream:
            yield stream
            stream.flush()
            if not special:
                os.fsync(stream.fileno())
        if not special:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if not special:
            draft.unlink(missing_ok=True)
