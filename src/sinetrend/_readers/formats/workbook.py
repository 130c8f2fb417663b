"""Spreadsheets, through python-calamine. A sheet is laid out like text, and is read as text."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import IO, Any

from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Table, named_sheet, quoted
from sinetrend._readers.source import File
from sinetrend._readers.text import load_text

WORKBOOK = rb"PK\x03\x04|\xd0\xcf\x11\xe0"
_REFERENCE = re.compile(rb"""\br=["']([A-Za-z]{1,7})([0-9]{1,12})["']""")
_REMEDY = "Export the data sheet as CSV."
_Sheet = list[list[Any]]


def load_workbook(file: File, options: Options) -> Table:
    """The wanted sheet, or else the one with most numbers."""
    from python_calamine import CalamineWorkbook

    if file.raw.startswith(b"PK"):
        _check_unpacked_size(file.raw)
    book = CalamineWorkbook.from_filelike(file.stream())
    names = book.sheet_names
    wanted = names if options.sheet is None else [named_sheet(names, options.sheet)]
    sheets = (
        (name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)) for name in wanted
    )
    name, rows = max(sheets, key=lambda sheet: _count_numbers(sheet[1]))
    _continue_past_midnight(rows)
    # One column of text is, as a rule, a CSV file that was opened with another separator.
    is_split = any(len(row) > 1 or isinstance(row[0], float) for row in rows if row)
    separator = "\t" if is_split else options.separator
    lines = ("\t".join(_spelled(cell, options.decimal or ".") for cell in row) for row in rows)
    text = ("\n".join(lines) + "\n").encode("utf-8", "replace")
    table = load_text(text, replace(options, separator=separator, encoding="utf-8", sheet=None))
    if len(names) > 1:
        table.notes.insert(0, f"Sheet {name!r} is read, of {quoted(names)} (--sheet).")
    return table


def _check_unpacked_size(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        limits.check(size, limits.WORKBOOK_BYTES, "bytes when unpacked", _REMEDY)
        for member in members:
            if member.filename.lower().endswith(".xml"):
                with archive.open(member) as stream:
                    cells = _extent(stream)
                limits.check(cells, limits.WORKBOOK_CELLS, "cells in a sheet", _REMEDY)


def _extent(stream: IO[bytes]) -> int:
    """The cells up to a sheet's last row and column: calamine allocates even the empty ones."""
    rows, letters, carried = 0, b"", b""
    while piece := stream.read(2**22):
        if found := _REFERENCE.findall(carried + piece):
            rows = max(rows, *(int(number) for _, number in found))
            columns = {letters, *(name.upper() for name, _ in found)}
            letters = max(columns, key=lambda name: (len(name), name))
        carried = piece[-32:]
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _count_numbers(rows: _Sheet) -> tuple[int, int]:
    """The cells that are numbers, or text that opens like one; then the rows, to break a tie."""
    stride = len(rows) // 1000 + 1
    cells = (cell for row in rows[::stride] for cell in row)
    numbers = sum(not isinstance(cell, str) or cell.lstrip("+-")[:1].isdigit() for cell in cells)
    return stride * numbers, len(rows)


def _continue_past_midnight(rows: _Sheet) -> None:
    """Make durations of the times that pass midnight, which come as days of 1900 or 1904."""
    timed = {index for row in rows for index, cell in enumerate(row) if isinstance(cell, time)}
    for row in rows if timed else ():
        for index in timed:
            if isinstance(cell := row[index], date) and cell.year <= 1904:
                moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
                # Spreadsheets count a 29 February 1900, which did not exist.
                is_past_leap = moment >= datetime(1900, 3, 1)
                zero = datetime(1899, 12, 30 if is_past_leap else 31)
                row[index] = moment - (datetime(1904, 1, 1) if cell.year == 1904 else zero)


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
