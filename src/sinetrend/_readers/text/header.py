"""The lines above the table: names, units, and settings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from sinetrend._errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.settings import role_of
from sinetrend._readers.text.cells import VALUES, Cell, classify, is_comment, split
from sinetrend._readers.text.layout import Layout
from sinetrend._readers.units import is_unit, split_unit, symbol
from sinetrend._readers.vocabulary import mentions_time, names_counter, names_time

_HEADER_ROWS = 5
_LONGEST_NAME = 200
_ASSIGNMENT = re.compile(r"([^\W\d][^:=,;\t]{0,60})[:=]\s*((?:[^,;\t]|,(?=[0-9]))+)")
_SPACED = re.compile(r"([^\W\d][^0-9]{0,60}?)\s+([-+.]?[0-9].*)")
_Pair = tuple[str, str]


@dataclass(frozen=True)
class Header:
    """A name and a unit for each field, "" where there is none; and keys with their values."""

    names: list[str]
    units: list[str]
    pairs: list[_Pair]


def read_header(layout: Layout, notes: list[str]) -> Header:
    """Interpret the lines above the table, and the settings beside it."""
    above = [_uncommented(line, layout.separator) for line in layout.above]
    rows = [split(line, layout.separator) for line in above]
    names, units = _names_and_units(list(_header_rows(layout)), layout)
    _check_unquoted_commas(rows, layout)
    limits.check_shape(0, len(names))
    units = units or _labelled_units(rows, layout)
    units += [""] * (len(names) - len(units))
    stated = [split_unit(name)[1] for name in names] + [""] * (len(units) - len(names))
    pairs = [*_pairs_beside(layout), *_pairs_above(above, rows, names)]
    # Names to the right of every row, such as "Start" and "Increment", head no column.
    width = max(len(row) for row in layout.rows + layout.sample)
    kept = [
        name if i <= max(layout.kinds) or not role_of(name) else "" for i, name in enumerate(names)
    ]
    while len(kept) > width and not kept[-1]:
        kept.pop()
    if not any(kept):
        notes.append("The columns have no names; they are numbered from 1.")
    return Header(kept, [symbol(a) or b for a, b in zip(units, stated, strict=True)], pairs)


def _uncommented(line: str, separator: str) -> str:
    """The line without its comment mark. A lone "#" may head the column of row numbers."""
    if not is_comment(line, separator) or (separator != " " and line.startswith("#" + separator)):
        return line
    return line.lstrip(" ").lstrip("#%/!*" + ("" if separator == ";" else ";")).lstrip(" ")


def _header_rows(layout: Layout) -> Iterator[list[str]]:
    """The rows that could label the columns, nearest to the data first."""
    lines = [
        line
        for line in layout.above
        if re.search(r"[\w%°]", line) and not re.fullmatch(r"[\W_]{12,}", line)
    ]
    misses = 0
    for line in lines[: -_HEADER_ROWS - 1 : -1]:
        row = _aligned(_uncommented(line, layout.separator), layout)
        is_remark = is_comment(line, layout.separator) and len(row) != len(layout.sample[0])
        if _labels_columns(row, layout) and not is_remark:
            yield [cell[:_LONGEST_NAME] for cell in row]
        elif (misses := misses + 1) > 2:
            return


def _aligned(line: str, layout: Layout) -> list[str]:
    """The cells of a header line, each at the index of the field that it labels."""
    width = len(layout.sample[0])
    row = split(line, layout.separator)
    if layout.separator == " " or len(row) == 1 < len(layout.kinds):
        return _aligned_words(line, layout) or (row if layout.separator != " " else [])
    filled = [i for i in range(width) if any(row[i] for row in layout.sample)]
    labels = [cell for cell in row if cell]
    if len(labels) == len(filled) and not all(any(row[i : i + 1]) for i in filled):
        spread = dict(zip(filled, labels, strict=True))  # lined up with extra separators
        return [spread.get(i, "") for i in range(width)]
    firsts = [cells[0] for cells in layout.rows[:3]]
    if len(row) == width - 1 == filled[-1] and firsts in (["1", "2", "3"], ["0", "1", "2"]):
        return row if names_counter(row[0]) or names_time(row[0]) else ["", *row]
    return ["" if index in layout.side else cell for index, cell in enumerate(row)]


def _aligned_words(line: str, layout: Layout) -> list[str]:
    """Names that blanks separate, though they may hold blanks too."""
    width = len(layout.sample[0])
    words = split(line, " ")
    glued = (
        re.findall(r"\S+(?:\s[(\[][^)\]]*[)\]])?", line)
        if not line.lstrip().startswith(("(", "["))
        else words
    )
    splits = [re.split(r"\s{2,}|\t", line.strip()), glued, words]
    splits += [words[1:]] if words and words[0].endswith(":") else []
    splits += [split(line, mark) for mark in ",;" if mark in line]
    for row in splits:
        if len(row) == width:
            return [cell.strip('"') for cell in row]
    times = [index for index, kind in layout.kinds.items() if kind is Cell.TIME]
    if len(times) == 2 and times[1] == times[0] + 1:  # one name for a date and its time of day
        for row in splits:
            if len(row) == width - 1:
                return [*row[: times[1]], "", *row[times[1] :]]
    return []


def _labels_columns(row: list[str], layout: Layout) -> bool:
    """Whether a row spans the table, and is not a setting with its value."""
    cells = [row[index] if index < len(row) else "" for index in layout.kinds]
    labels = [cell for cell in cells if cell]
    if not labels or (len(row) <= max(layout.kinds) and len(labels) < 2):
        return False
    if len(labels) <= len(cells) / 2 and cells[0] and not _is_units(row, layout):
        return names_time(cells[0]) and len(row) > max(layout.kinds)
    first = next(cell for cell in row if cell)
    if len(cells) == 1 and re.search(r"=|:\s*\S", first) and "(" not in first:
        return False
    values = [cell for cell in labels if classify(cell) in VALUES]
    if not values:
        return not first.endswith((":", "=")) and role_of(first) not in ("time_unit", "dimension")
    if role_of(first) or first.endswith(":") or any(classify(c) is Cell.TIME for c in values):
        return False
    is_numbered = all(re.fullmatch(r"[0-9]{1,2}", cell) for cell in values)
    return is_numbered or mentions_time(first) or len(values) < len(labels) / 2


def _is_units(row: list[str], layout: Layout) -> bool:
    cells = [row[index] for index in layout.kinds if any(row[index : index + 1])]
    known = [
        cell[0] in "([" or is_unit(cell) or cell in ("TS", "RN", "Sequence", "-") for cell in cells
    ]
    if not cells or (not known[0] and (names_time(cells[0]) or names_counter(cells[0]))):
        return False
    return sum(known) >= len(cells) / 2


def _names_and_units(rows: list[list[str]], layout: Layout) -> tuple[list[str], list[str]]:
    """The row of names, and the row of units if one follows it."""
    if not rows:
        return [], []
    for index, row in enumerate(rows):
        first = next(cell for cell in row if cell)
        if _is_units(row, layout) or role_of(first) == "value_unit":
            if index + 1 < len(rows):
                return rows[index + 1], [c if role_of(c) != "value_unit" else "" for c in row]
            return row, row if all(is_unit(symbol(c)) or c[:1] in "([" for c in row) else []
        if any(names_time(cell) for cell in row):
            is_units_below = index == 1 and _is_format_row(rows[0])
            return (
                (row, rows[0])
                if is_units_below
                else (row, [])
                if index < 2 and not _is_setting(row, index)
                else (rows[0], [])
            )
    return rows[0], []


def _is_format_row(row: list[str]) -> bool:
    """Whether a row under the names holds some unit, or the pattern of a date."""
    return (
        any(is_unit(symbol(c)) or re.search(r"(?i)yy|hh:", c) for c in row if len(c) > 1)
        or not row[0]
    )


def _is_setting(row: list[str], distance: int) -> bool:
    return distance > 0 and len(row) == 2


def _labelled_units(rows: list[list[str]], layout: Layout) -> list[str]:
    """Units from a line of settings with one cell a column, such as LabVIEW's Y_Unit_Label."""
    for row in reversed(rows):
        if len(row) > max(layout.kinds) > 0 and role_of(row[0]) == "value_unit":
            return ["", *row[1:]]
    return []


def _check_unquoted_commas(rows: list[list[str]], layout: Layout) -> None:
    """Refuse rows that have twice the header's fields because commas are decimal marks too."""
    names = next((row for row in reversed(rows) if any(row)), [])
    numbers = [i for i, kind in layout.kinds.items() if kind is Cell.NUMBER]
    extra = max(layout.kinds) + 1 - len(names)
    if layout.separator != "," or len(names) < 2 or extra < 1 or 2 * extra != len(numbers):
        return
    is_whole = all(re.fullmatch(r"-?[0-9]+", row[i]) for row in layout.sample for i in numbers)
    if is_whole and all(classify(name) is Cell.TEXT for name in names):
        raise InputError(
            "The rows have more fields than the header, as if commas were both separators and "
            "decimal marks. Export with another separator, or pass over the header with --skip."
        )


def _pairs_beside(layout: Layout) -> Iterator[_Pair]:
    rows = [split(line, layout.separator) for line in layout.above[-_HEADER_ROWS:]] + layout.rows
    for index in sorted(layout.side)[:1]:
        yield from ((row[index], row[index + 1]) for row in rows if len(row) > index + 1)


def _pairs_above(lines: list[str], rows: list[list[str]], names: list[str]) -> Iterator[_Pair]:
    """Keys with values: in the next cell, after a colon or a blank, or in the cell below."""
    for line, row in zip(lines, rows, strict=True):
        if row == names:
            continue
        cells = [cell for cell in row if cell]
        yield from _ASSIGNMENT.findall(line[:1000].replace('"', ""))
        if spaced := _SPACED.fullmatch(line[:200].strip(' "\t,;')):
            yield spaced[1], spaced[2]
        for key, value, after in zip(cells[:40], cells[1:], [*cells[2:], ""], strict=False):
            is_measure = classify(value) is Cell.NUMBER and (
                is_unit(symbol(after)) or "/s" in after
            )
            yield key, f"{value} {after}" if is_measure else value
    for keys, values in pairwise(rows):
        if len(keys) > 1 and not any(classify(key) in VALUES for key in keys):
            yield from (
                (k, v) for k, v in zip(keys, values, strict=False) if classify(v) is Cell.NUMBER
            )
