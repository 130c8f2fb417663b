"""JSON and JSON Lines. Lists of records, of rows and of values become named arrays."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Array, Doubt, Table, unique_names
from sinetrend._readers.formats.variables import from_variables
from sinetrend._readers.source import File
from sinetrend._readers.text import load_text
from sinetrend._readers.text.cells import VALUES, Cell, classify
from sinetrend._readers.text.decode import decode

_SIGNATURE = re.compile(
    rb'\s*(\{\s*"|\[\s*([{["]|(-?\d+(\.\d+)?([eE][-+]?\d+)?|null|NaN)\s*[,\]]))'
)
_WRAPPING = re.compile(rb"(?:\s*(?:```|//)[^\n]*\n)+")
_NEXT = re.compile(r"[^\s,]")
_PARTS = 16  # a list in a record that is longer than this is a series, not a vector
_Variables = Iterator[tuple[str, Array]]


def is_json(file: File) -> bool:
    """Whether the file opens as an object or a list does."""
    head = file.raw[:400].replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    return _SIGNATURE.match(_without_wrapping(head)) is not None


def _without_wrapping(data: bytes) -> bytes:
    """The text without comment lines above it, or the fence of a block of code around it."""
    wrapping = _WRAPPING.match(data)
    return data[wrapping.end() :].rstrip().removesuffix(b"```") if wrapping else data


def load_json(file: File, options: Options) -> Table:
    """The longest records or arrays. Single values around them are their settings."""
    notes: list[str] = []
    documents = _documents(_without_wrapping(decode(file.raw, options.encoding, notes)), notes)
    if documents is None:
        return load_text(file.raw, options)
    if len(documents) > 1 and isinstance(documents[0], dict) and _holds_series(documents[0]):
        doubt = "The arrays of each line are assumed to be channels, not parts of one record."
        notes.append(Doubt(doubt))
    content = documents[0] if len(documents) == 1 else documents
    return from_variables(dict(_variables("", content)), options, notes)


def _documents(data: bytes, notes: list[str]) -> list[Any] | None:
    """Each JSON value in the text; `None` if the first is only a header above delimited text."""
    head = data[: limits.LINE_BYTES].decode("utf-8", "replace").lstrip()
    if _heads_a_table(head):
        return None
    limits.check(len(data), limits.JSON_BYTES, "bytes of JSON", "Save it as CSV or Parquet.")
    text, decoder = data.decode("utf-8", "replace").strip(), json.JSONDecoder()
    documents: list[Any] = []
    at = 0
    while at < len(text):
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError:
            if not documents or "\n" in text[at:]:
                raise
            notes.append(Doubt("The last line is cut short, and is left out."))
            break
        documents.append(document)
        at = following.start() if (following := _NEXT.search(text, at)) else len(text)
    return documents


def _heads_a_table(head: str) -> bool:
    try:
        _, end = json.JSONDecoder().raw_decode(head)
    except json.JSONDecodeError:
        return False
    return (following := _NEXT.search(head, end)) is not None and following[0] not in "{["


def _joined(name: str, key: object) -> str:
    """A field's full name. A point in the key would read as one more level."""
    return f"{name}.{str(key).replace('.', '_')}".lstrip(".")


def _variables(name: str, value: Any) -> _Variables:
    if isinstance(value, dict):
        yield from _from_object(name, value)
    elif not isinstance(value, list):
        yield name, np.asarray(str(value))
    elif any(map(_holds_series, value[:100])) and not _is_matrix(value):
        for number, item in enumerate(value, 1):
            yield from _variables(f"{name}{number}" if len(value) > 1 else name, item)
    elif value:
        yield from _from_records(name, value)


def _from_object(name: str, value: dict[str, Any]) -> _Variables:
    keys = list(value)
    is_indexed = len(keys) > 2 and all(classify(key) in VALUES for key in keys[:100])
    if is_indexed and not any(map(_holds_series, value.values())):  # records under their times
        is_epoch = re.fullmatch(r"[0-9]{10,19}", keys[0])
        label = "time" if is_epoch or classify(keys[0]) is Cell.TIME else "index"
        is_flat = not isinstance(value[keys[0]], dict | list)
        yield _joined(name.rpartition(".")[0] if is_flat else name, label), _vector(keys)
        yield from _from_records(name, list(value.values()))
        return
    for key, item in _with_named_rows(value).items():
        yield from _variables(_joined(name, key), item)


def _with_named_rows(value: dict[str, Any]) -> dict[str, Any]:
    """The object with rows under a list of "columns" turned into one array for each."""
    names = value.get("columns", value.get("fields"))
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        return value
    for key, rows in value.items():
        if rows and isinstance(rows, list) and _is_matrix(rows) and len(rows[0]) == len(names):
            rest = {k: item for k, item in value.items() if k != key and item is not names}
            columns = map(list, zip(*rows, strict=True))
            return rest | dict(zip(unique_names(names), columns, strict=True))
    return value


def _is_matrix(rows: list[Any]) -> bool:
    """Whether these are lists of plain values, all of one length and more than that in number."""
    if not all(isinstance(row, list) and len(row) == len(rows[0]) < len(rows) for row in rows):
        return False
    return not any(isinstance(cell, dict | list) for cell in rows[0])


def _holds_series(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_series, value.values()))
    if not isinstance(value, list):
        return False
    return len(value) > _PARTS or any(map(_holds_series, value))


def _from_records(name: str, records: list[Any]) -> _Variables:
    """A vector for each field. A record that lacks it has a missing value there."""
    if not any(isinstance(record, dict | list) for record in records):
        yield name, _vector(records)
        return
    if _is_matrix(records) and all(map(_is_name, records[0])):
        names = unique_names(records[0])
        records = [dict(zip(names, row, strict=True)) for row in records[1:]]
    fields: dict[str, list[Any]] = {}
    for row, record in enumerate(records):
        for key, cell in _cells(name, record):
            if key not in fields:
                limits.check_shape(len(records), len(fields) + 1)
                fields[key] = [None] * len(records)
            fields[key][row] = cell
    if all(isinstance(record, list) for record in records):
        yield name, np.column_stack([_vector(cells) for cells in fields.values()])
    else:
        yield from ((key, _vector(cells)) for key, cells in fields.items())


def _is_name(cell: Any) -> bool:
    return isinstance(cell, str) and classify(cell) is Cell.TEXT


def _cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _cells(_joined(name, key), item)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _cells(f"{name} {number}".lstrip(), item)
    elif value is not None:
        yield name, value


def _vector(cells: list[Any]) -> Array:
    """Numbers if all are numbers, quoted or not; else text, which is parsed as a file's is."""
    if all(type(cell) is int and abs(cell) < 2**63 for cell in cells):
        return np.array(cells, dtype=np.int64)
    if all(isinstance(cell, str) and re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
        return np.array(cells).astype(np.int64)
    try:
        return np.array([np.nan if cell in (None, "") else float(cell) for cell in cells])
    except (ValueError, OverflowError):
        return np.array(["" if cell is None else str(cell)[:100] for cell in cells])
