"""One channel whose samples run on along the line, and so look like several columns."""

import re
from dataclasses import replace

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.dates import MONTHS, days_from_civil
from sinetrend._readers.base.steps import PROBE, holds_years, how_lines_join
from sinetrend._readers.base.table import Array, Column, Doubt, Settings, Table
from sinetrend._readers.text.cells import Cell
from sinetrend._readers.text.layout import Layout

_WORDS = re.compile(rb"[A-CF-Zb-df-mo-z#]")
_ASIDES = re.compile(rb"(?m)^ *(?:#.*|[0-9]+: )")  # a comment, or the number of a line
_FLAGS = "Give --separator none for one channel, or name the separator for one in each column."


def runs_on(
    data: bytes, layout: Layout, stated: Settings, is_named: bool, notes: list[str]
) -> bool:
    """Whether the lines hold one series, by a count in the header or by how the values join."""
    width = len(layout.kinds)
    has_gaps = max(layout.kinds) >= width and not _ASIDES.match(data, layout.offset)
    if width < 2 or Cell.TIME in layout.kinds.values() or (has_gaps and width < 24):
        return False
    if width > 24 and not layout.is_timed and data.count(b"\n", layout.offset) < width / 4:
        if len(layout.rows) == 1 and not is_named:
            return True
        raise InputError(f"The table is far wider than long, as if time ran along it. {_FLAGS}")
    first = numbers(data[: layout.offset + 20 * PROBE].rpartition(b"\n")[0], layout, [])
    rows = first[: len(first) // width * width].reshape(-1, width)[:-1]  # the last may be padded
    if len(rows) < 7 or not np.ptp(rows.mean(0)) + np.ptp(rows.std(0)) < rows.std():
        return False  # the columns of one series have one level and one spread
    total = len(numbers(data, layout, [])) if layout.above or len(data) < 2**24 else 0
    counts = {*map(int, re.findall(r"(?<![\d.])\d{2,10}\b", " ".join(layout.above))), stated.count}
    is_joined, is_sure = how_lines_join(rows)
    if total and total // width in counts:
        return False
    if is_sure or (total and total in counts and not is_named):
        return True
    if is_joined and not is_named and total % width and data.endswith(b"\n") and width > 3:
        raise InputError(
            f"The last line is short, as if the samples ran on along the lines. {_FLAGS}"
        )
    if is_joined and not is_named and stated.interval and width > 3:
        doubt = "Each column is assumed to be a channel. If not, give --separator none."
        notes.append(Doubt(doubt))
    return False


def numbers(data: bytes, layout: Layout, notes: list[str]) -> Array:
    """All numbers in reading order, up to a line of words; none if one is unreadable."""
    body = _ASIDES.sub(b"", data[layout.offset :]).replace(b"NaN", b"nan")
    if word := _WORDS.search(body):
        body = body[: body.rfind(b"\n", 0, word.start()) + 1]
        notes.append(Doubt("All from the first line of text below the samples is left out."))
    limits.check(len(body) // 30, limits.SAMPLES, "samples")
    body = body.replace(layout.separator.encode(), b" ").translate(bytes.maketrans(b",D", b".E"))
    try:
        return np.fromiter((float(cell[0]) for cell in re.finditer(rb"\S+", body)), np.float64)
    except ValueError:
        return np.empty(0)


def by_month(table: Table) -> Table:
    """One monthly series, if each row is a year and its twelve months. Else the table."""
    year, *months = table.columns[:13]
    if len(months) < 12 or not holds_years(year) or any(c.kind != "number" for c in months):
        return table
    values = np.column_stack([column.values for column in months])
    is_bare = len(table.columns) < 15 and not any(column.is_named for column in months)
    is_named = [MONTHS.get(column.name.lower()) for column in months] == list(range(1, 13))
    if not (is_named or is_bare) or (np.diff(year.values) < 1).any():
        return table
    days = days_from_civil(year.values[:, None], np.arange(1, 13), np.ones(12)).ravel()
    table.notes.append(Doubt("Each row is read as twelve months. For a row a year, give --time 1."))
    columns = [Column("month", 1, days, "stamp"), Column("value", 2, values.ravel())]
    return replace(table, columns=columns, breaks={})
