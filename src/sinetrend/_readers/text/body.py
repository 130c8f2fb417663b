"""The rows of the table, parsed by Polars.

A tidy body, in which every line is a row, is read once, straight to floats. Any other is read
again as text, and its comments, repeated headers and footer are taken out.
"""

import csv
import io
import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import interpret
from sinetrend._readers.base.table import Doubt, Settings, plural
from sinetrend._readers.text.cells import MISSING, SPACED_DATE, Cell, classify, split
from sinetrend._readers.text.decode import with_line_feeds
from sinetrend._readers.text.layout import Layout
from sinetrend._readers.text.numbers import EITHER_WAY
from sinetrend._readers.text.strays import without_stray_lines
from sinetrend._readers.text.tail import cut_line_start

_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_QUOTED_COMMA = "\ue000"
_PADDING = " \t\u00a0'\""
_WIDE = re.compile(r"[0-9]{9,19}(?:\.[0-9]*)?")


@dataclass(frozen=True)
class Body:
    """The rows; and for each row that a repeated header precedes, the settings in that header."""

    frame: pl.DataFrame
    headers: dict[int, list[tuple[str, str]]] = field(default_factory=dict)

    def breaks(self, first: Settings, decimal: str) -> dict[int, Settings]:
        """The first row and the settings under each repeated header, unless time continues."""
        breaks, begin, current = {}, 0, first
        for row, pairs in self.headers.items():
            stated, step = interpret(pairs, decimal), current.interval
            # The first header may give a rate too, which has more digits than the interval.
            is_same = not step or math.isclose(stated.interval or step, step, rel_tol=0.005)
            own = replace(current if is_same else stated, start=stated.start)
            late = abs((own.start - current.start) / step - (row - begin)) if step else math.inf
            if own.interval != step or late > 0.5 + 1e-3 * (row - begin):
                breaks[row], begin, current = own, row, own
        return breaks


def read_body(data: bytes, layout: Layout, named: int, options: Options, notes: list[str]) -> Body:
    """The table's fields, as floats or integers where they are plain and else as text."""
    if (cut := cut_line_start(data, layout)) is not None:
        notes.append(Doubt("The last line is cut short, and is left out."))
        data = data[:cut]
    width = max(named, *(len(row) for row in layout.rows + layout.sample))
    if len(data) > min(limits.SAMPLES, limits.VALUES // width):
        limits.check_shape(data.count(b"\n", layout.offset), width)
    offset = layout.offset
    if layout.separator == " ":
        data, offset = _single_spaced(data[offset:]), 0
        if re.search(SPACED_DATE.encode(), data[:1000]):
            data = re.sub(SPACED_DATE.encode(), lambda date: date[0].replace(b" ", b"-"), data)
    frame = _read_tidy(data, offset, layout, options)
    if frame is not None:
        return Body(frame)
    data = _without_blank_lines(data[offset:], width, notes)
    frame = _read_as_text(data, layout.separator, width + 1)
    frame, headers = without_stray_lines(frame, layout, notes)
    return Body(_without_shifted_cells(frame, layout, named, notes)[:, :width], headers)


def _single_spaced(data: bytes) -> bytes:
    data = with_line_feeds(data).replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"    ", b" ").replace(b"  ", b" ")
    data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")
    for half in (b"AM", b"PM", b"am", b"pm"):
        data = data.replace(b" " + half, half)
    return data


def _csv(source: bytes, **keywords: Any) -> pl.DataFrame | None:
    try:
        return pl.read_csv(source, encoding="utf8-lossy", **keywords)
    except (pl.exceptions.PolarsError, OSError):
        return None


def _read_tidy(data: bytes, offset: int, layout: Layout, options: Options) -> pl.DataFrame | None:
    """The body in one typed pass, or `None` if any line of it needs a closer look."""
    width = len(layout.rows[0])
    rows = [row for row in layout.rows + layout.sample if len(row) == width]
    fields = [
        [c for c in cells if classify(c) is not Cell.MISSING] for cells in zip(*rows, strict=True)
    ]
    has_points = _has_decimal_points(fields, layout.separator, options.decimal)
    types = [_plain_type(cells, has_points) for cells in fields]
    if layout.side or width != len(layout.sample[0]) or all(dtype is None for dtype in types):
        return None
    words = {cell for row in rows for cell in row if cell and classify(cell) is Cell.MISSING}
    frame = _csv(
        data,
        has_header=False,
        separator=layout.separator,
        skip_lines=data.count(b"\n", 0, offset),
        schema={str(index): dtype or pl.String for index, dtype in enumerate(types)},
        null_values=sorted(words) or None,
    )
    return frame if frame is not None and frame.width == width and _is_tidy(frame, layout) else None


def _is_tidy(frame: pl.DataFrame, layout: Layout) -> bool:
    """Whether every line was a row: not blank, not short, no comment and no footer."""
    key = frame.to_series(layout.key)
    if key.is_empty() or key.null_count():
        return False
    if layout.separator == " " and frame.to_series(max(layout.kinds)).null_count():
        return False
    if any(frame.to_series(index).null_count() < frame.height for index in range(layout.indent)):
        return False
    first = frame.to_series(0)
    if first.dtype == pl.String and first.str.starts_with("#").any():
        return False
    return key.dtype != pl.String or classify(key[-1].strip()) is not Cell.TEXT


def _has_decimal_points(fields: list[list[str]], separator: str, decimal: str | None) -> bool:
    """Whether a point in a number can only be a decimal mark."""
    if decimal:
        return decimal == "."
    numbers = [cell for cells in fields for cell in cells if classify(cell) is Cell.NUMBER]
    if separator == "," and not any("," in cell for cell in numbers):
        return True
    return any("." in n and _PLAIN.fullmatch(n) and not re.match(EITHER_WAY, n) for n in numbers)


def _plain_type(cells: list[str], has_points: bool) -> Any:
    """The type in which Polars can read cells like these without loss or doubt, if any."""
    if not cells or not all(map(_PLAIN.fullmatch, cells)):
        return None
    is_wide = all(map(_WIDE.fullmatch, cells))
    if all(cell.lstrip("+-").isdigit() for cell in cells) and (is_wide or not has_points):
        return pl.Int64
    return pl.Float64 if has_points and not (is_wide and max(map(len, cells)) > 17) else None


def _without_blank_lines(data: bytes, width: int, notes: list[str]) -> bytes:
    """In a table of one column a blank line is a missing sample, unless every other line is."""
    data = with_line_feeds(data).rstrip(b"\n ") + b"\n"
    blanks = data.count(b"\n\n")
    if width == 1 and 0 < blanks < data.count(b"\n") / 3:
        notes.append("Blank lines among the values are taken as missing samples.")
        return data
    return re.sub(rb"\n[ \n]*\n", b"\n", data) if blanks or b" \n" in data else data


def _read_as_text(data: bytes, separator: str, width: int) -> pl.DataFrame:
    names = separator.join(map(str, range(width))).encode() + b"\n"
    settings = {"separator": separator, "infer_schema": False, "truncate_ragged_lines": True}
    is_quoted = b'"' in data
    is_padded = is_quoted and separator != " " and separator.encode() + b' "' in data
    frame = None if is_padded else _csv(names + data, **settings)
    if frame is None or (is_quoted and frame.height != data.count(b"\n")):
        frame = _csv(names + _unquoted(data, separator), quote_char=None, **settings)
        if frame is not None:
            frame = frame.select(pl.all().str.replace_all(_QUOTED_COMMA, ",", literal=True))
    if frame is None or frame.width != width:
        raise InputError("The rows cannot be split into columns. Give --separator or --skip.")
    return frame.select(pl.all().str.strip_chars(_PADDING).replace("", None))


def _unquoted(data: bytes, separator: str) -> bytes:
    """Text with odd quoting, rewritten to need none. Separators inside cells get stand-ins."""
    text = data.decode("utf-8", "replace")
    try:
        stream, strips = io.StringIO(text), separator != " "
        rows = list(csv.reader(stream, delimiter=separator, strict=True, skipinitialspace=strips))
    except (csv.Error, ValueError):
        rows = [split(line, separator) for line in text.split("\n")[:-1]]
    hidden = str.maketrans({separator: _QUOTED_COMMA if separator == "," else "\u00a0", "\n": " "})
    lines = (separator.join(cell.translate(hidden) for cell in row) for row in rows)
    return ("\n".join(lines) + "\n").encode()


def _without_shifted_cells(
    frame: pl.DataFrame, layout: Layout, named: int, notes: list[str]
) -> pl.DataFrame:
    """Blank the rows with a number too many or, where blanks separate, one too few.

    Such a row does not say which of its values are out of place.
    """
    is_shifted = frame.to_series(max(named, len(layout.sample[0]))).str.contains("^[-+]?[0-9]")
    if layout.separator == " " and len(layout.kinds) > 2:
        words = (
            pl.nth(i).str.contains("^[A-Za-z]") & ~pl.nth(i).str.contains(f"^(?:{MISSING})$")
            for i in layout.kinds
        )
        is_message = frame.select(pl.sum_horizontal(words) > 1).to_series()
        is_shifted |= frame.to_series(max(layout.kinds)).is_null() | is_message
    is_shifted = is_shifted.fill_null(False)
    if not is_shifted.any():
        return frame
    count = plural(int(is_shifted.sum()), "row")
    notes.append(f"{count} with too many or too few values taken as missing.")
    later = [str(i) for i, kind in layout.kinds.items() if i > layout.key and kind is Cell.NUMBER]
    return frame.with_columns(pl.when(~is_shifted).then(pl.col(name)).alias(name) for name in later)
