"""Spreadsheets, through python-calamine. A sheet is laid out like text, and is read as text."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import IO, Any

from sinetrend._errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table
from sinetrend._readers.text import load_text

_REFERENCE = re.compile(rb"""\br=["']([A-Za-z]{1,7})([0-9]{1,12})["']""")
_REMEDY = "Export the data sheet as CSV."
_Sheet = list[list[Any]]


def load_workbook(raw: bytes, options: Options) -> Table:
    """The wanted sheet, or else the one with most numbers."""
    from python_calamine import CalamineWorkbook

    if raw.startswith(b"PK"):
        _check_unpacked_size(raw)
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = book.sheet_names
    wanted = names if options.sheet is None else [named_sheet(names, options.sheet)]
    sheets = (
        (name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)) for name in wanted
    )
    name, rows = max(sheets, key=lambda sheet: _count_numbers(sheet[1]))
    # One column of text is, as a rule, a CSV file that was opened with another separator.
    is_split = any(len(row) > 1 for row in rows) or any(
        isinstance(row[0], float) for row in rows if row
    )
    text = (
        "\n".join("\t".join(_spelled(cell, options.decimal or ".") for cell in row) for row in rows)
        + "\n"
    )
    separator = "\t" if is_split else options.separator
    table = load_text(
        text.encode("utf-8", "replace"), replace(options, separator=separator, encoding="utf-8")
    )
    if len(names) > 1:
        table.notes.insert(
            0, f"Sheet {name!r} is read, of {', '.join(map(repr, names))} (--sheet)."
        )
    return table


def named_sheet(names: Sequence[str], key: str | int) -> str:
    """The name that `key` spells in any letter case, or else the one at that position from 1."""
    by_key = {str(position): name for position, name in enumerate(names, 1)}
    if isinstance(key, str):
        by_key |= {name.casefold(): name for name in names}
    if str(key).casefold() not in by_key:
        raise InputError(f"There is no --sheet {key!r}. Choose from {', '.join(map(repr, names))}.")
    return by_key[str(key).casefold()]


def _check_unpacked_size(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        limits.check(size, limits.WORKBOOK_BYTES, "bytes when unpacked", _REMEDY)
        for member in members:
            if member.filename.lower().endswith(".xml"):
                with archive.open(member) as stream:
                    limits.check(
                        _extent(stream), limits.WORKBOOK_CELLS, "cells in a sheet", _REMEDY
                    )


def _extent(stream: IO[bytes]) -> int:
    """The cells up to a sheet's last row and column: calamine allocates even the empty ones."""
    rows, letters, carried = 0, b"", b""
    while piece := stream.read(2**22):
        if found := _REFERENCE.findall(carried + piece):
            rows = max(rows, *(int(number) for _, number in found))
            letters = max(
                {letters, *(name.upper() for name, _ in found)}, key=lambda name: (len(name), name)
            )
        carried = piece[-32:]
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _count_numbers(rows: _Sheet) -> tuple[int, int]:
    """The cells that are numbers, or text that opens like one; then the rows, to break a tie."""
    stride = len(rows) // 1000 + 1
    cells = (cell for row in rows[::stride] for cell in row)
    return stride * sum(not isinstance(c, str) or c.lstrip("+-")[:1].isdigit() for c in cells), len(
        rows
    )


def _spelled(cell: Any, decimal: str) -> str:
    """A cell as text that reads back as the same value."""
    if isinstance(cell, float):
        # A fourth decimal, so that 1.234 is not mistaken for a number with a thousands mark.
        text = repr(cell).removesuffix(".0")
        return (text + "0" if text[-4:-3] == "." else text).replace(".", decimal)
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "microseconds")
    if isinstance(cell, timedelta):
        return f"{cell.days} days {(datetime.min + cell % timedelta(days=1)).time()}"
    return re.sub(r"[\t\r\n]+", " ", str(cell)).replace('"', "\u2033")
