"""The rows of an unfinished batch, one JSON line a file, so that it can resume."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from sinetrend._base.writing import as_write_error
from sinetrend._cli.terminal import complain

Row = dict[str, Any]
_FORMAT = 4
"""Changes with the table's columns, so that no row lacks one."""


def journal_of(table: Path) -> Path:
    """Where a table's journal lies."""
    return table.with_name(table.name + ".journal")


def key_of(file: str, settings: dict[str, Any]) -> str:
    """Changes whenever the file or the settings do, so stale rows are never reused."""
    try:
        status = Path(file).stat()
        state = [str(Path(file).resolve()), status.st_size, status.st_mtime_ns]
    except OSError:
        state = []
    given = {name: value for name, value in settings.items() if value is not None}
    return hashlib.sha256(json.dumps([file, state, given], sort_keys=True).encode()).hexdigest()


class Journal:
    """Finished files' rows by key. Without a stream, it keeps nothing."""

    def __init__(self, stream: BinaryIO | None = None) -> None:
        self._stream = stream
        self.finished: dict[str, list[Any]] = {}
        if stream is not None:
            stream.seek(0)
            self.finished = dict(_entries(stream))
            stream.write(b"\n")  # ends a line that an interruption cut short

    def add(self, key: str, rows: list[Any]) -> None:
        """Record one file's rows."""
        if self._stream is not None:
            entry = {"format": _FORMAT, "key": key, "rows": rows}
            self._stream.write(json.dumps(entry).encode() + b"\n")
            self._stream.flush()


def _entries(stream: BinaryIO) -> Iterator[tuple[str, list[Any]]]:
    for line in stream:
        try:
            entry = json.loads(line)
            if entry["format"] == _FORMAT:
                yield entry["key"], entry["rows"]
        except (ValueError, KeyError, TypeError):
            continue


@contextmanager
def journalling(table: Path | None) -> Iterator[Journal]:
    """The table's journal. It is removed only if the block ends well."""
    if table is None:
        yield Journal()
        return
    path = journal_of(table)
    try:
        with as_write_error(path), path.open("a+b") as stream:
            yield Journal(stream)
    except KeyboardInterrupt:
        complain(f"Interrupted. The rows so far are in {path}; run the same command to resume.")
        raise
    path.unlink(missing_ok=True)
