"""The lines above the table: names, units, and settings."""

import re
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.settings import role_of
from sinetrend._readers.base.table import Doubt
from sinetrend._readers.base.units import is_unit, seconds_in, split_unit, symbol
from sinetrend._readers.base.vocabulary import mentions_time, names_counter, names_time
from sinetrend._readers.text.cells import VALUES, Cell, classify, is_comment, split
from sinetrend._readers.text.layout import Layout
from sinetrend._readers.text.listed import listed_labels
from sinetrend._readers.text.pairs import Pair, pairs_above, pairs_beside

_HEADER_ROWS = 5
_FAR_ROWS = 40
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Header:
    """A name and a unit for each field, "" where there is none; and keys with their values."""

    names: list[str]
    units: list[str]
    pairs: list[Pair]
    own: dict[int, list[Pair]]  # those that one field has to itself


def read_header(layout: Layout, labels: list[str] | None, notes: list[str]) -> Header:
    """Interpret the lines above the table, and the settings beside it.

    `labels` are those that stood among the values, if marks were taken out of the rows.
    """
    above = [_uncommented(line, layout.separator) for line in layout.above]
    rows = [split(line, layout.separator) for line in above]
    _check_unquoted_commas(rows, layout)
    heading, units = _names_and_units(_header_rows(layout), layout)
    if not any(map(names_time, heading)) and (anchored := _over_the_times(rows, layout)):
        heading, units = anchored
    heading, units = _in_pairs(rows, layout) or (heading, units)
    limits.check_shape(0, len(heading))
    pairs = [*pairs_beside(layout), *pairs_above(above, rows, heading)]
    if labels is not None and len(heading) != len(labels):  # a name may have headed several fields
        heading, units = [heading[0]] if heading and names_time(heading[0]) else [], []
        heading = [own or name for own, name in zip_longest(labels, heading, fillvalue="")]
    if not any(map(names_time, heading)) and not any(map(names_counter, heading)):
        heading, units = _stated_labels(rows, layout) or (heading, units)
    names = _without_settings(heading, layout)
    if 0 < len(names) <= max(layout.kinds) and len(layout.kinds) > len(names) and labels is None:
        doubt = "There are fewer names than columns; they are assumed to head the first."
        notes.append(Doubt(doubt))
    if not any(names):
        notes.append("The columns have no names; they are numbered from 1.")
    units = units or _labelled(rows, layout, "value_unit")
    stated = zip_longest(units, names, fillvalue="")
    units = [symbol(unit) or split_unit(name)[1] for unit, name in stated]
    return Header(names, units, pairs, _by_field(rows, layout))


def _over_the_times(rows: list[list[str]], layout: Layout) -> tuple[list[str], list[str]] | None:
    """Names and units from further up: a row of words with a name for time over the timestamps."""
    stamps = [index for index, kind in layout.kinds.items() if kind is Cell.TIME]
    pairs = list(pairwise([*rows[-_FAR_ROWS:], []])) if stamps and len(layout.kinds) > 2 else []
    for row, below in reversed(pairs):
        cells = [row[index] for index in layout.kinds if index < len(row)]
        is_worded = [classify(cell) for cell in cells] == [Cell.TEXT] * len(layout.kinds)
        if is_worded and names_time(row[stamps[0]]):
            return row, [cell if is_unit(symbol(cell)) else "" for cell in below]
    return None


def _in_pairs(rows: list[list[str]], layout: Layout) -> tuple[list[str], list[str]] | None:
    """Names and units where each channel has a column of times, with its keys above those."""
    width = max(layout.kinds) + 1
    keyed = [row[:width] for row in rows if len(row) >= width and len(set(row[:width:2])) == 1]
    stated = {role_of(row[0]): row[1::2] for row in keyed}
    is_paired = width > 2 or any(row[0] == "SymbolName" for row in keyed)
    if width % 2 or "name" not in stated or not is_paired:
        return None
    units = [unit.replace("(None)", "") for unit in stated.get("value_unit", [])]
    names = [cell for name in stated["name"] for cell in ("time", name)]
    return names, [cell for unit in units for cell in ("", unit)]


def _stated_labels(rows: list[list[str]], layout: Layout) -> tuple[list[str], list[str]] | None:
    """The names and units that the header labels. They outrank a row that looks like names."""
    if any(names := _labelled(rows, layout, "names")):
        return names, []
    if listed := listed_labels(layout.above, max(layout.kinds) + 1):
        return [name for name, _ in listed], [unit for _, unit in listed]
    # A bare "Name" may be the operator's, unless it has another word for each of several columns.
    names = _labelled([row for row in rows if _spans(row, layout)], layout, "name")
    return (names, []) if len(set(names)) == len(names) > 2 else None


def _by_field(rows: list[list[str]], layout: Layout) -> dict[int, list[Pair]]:
    """The settings that have a key in the first field, and a value over each of the channels."""
    fields = [index for index in layout.kinds if index]
    if len(fields) < 2:
        return {}
    spanning = [row for row in rows if all(any(row[index : index + 1]) for index in fields)]
    spanning = [row for row in spanning if all(classify(row[i]) in VALUES for i in fields)]
    return {index: [(row[0], row[index]) for row in spanning] for index in fields}


def _without_settings(names: list[str], layout: Layout) -> list[str]:
    """Names to the right of the values, such as "Increment" or "dt = 1e-6", head no column."""
    last = max(index for row in layout.sample for index, cell in enumerate(row) if cell)
    kept = [
        "" if index > last and (role_of(name) or "=" in name) else name
        for index, name in enumerate(names)
    ]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def _uncommented(line: str, separator: str) -> str:
    """The line without its comment mark. A lone "#" may head the column of row numbers."""
    if not is_comment(line, separator) or (separator != " " and line.startswith("#" + separator)):
        return line
    return line.lstrip(" ").lstrip("#%/!*" + ("" if separator == ";" else ";")).lstrip(" ")


def _header_rows(layout: Layout) -> list[list[str]]:
    """The rows that could label the columns, nearest to the data first."""
    lines = [line for line in layout.above if re.search(r"[^\W_]|[%°]", line)]
    found: list[tuple[list[str], bool]] = []
    for distance, line in enumerate(lines[: -_HEADER_ROWS - 1 : -1]):
        row = _aligned(_uncommented(line, layout.separator), layout)
        is_commented = is_comment(line, layout.separator)
        # Further up, a comment that only blanks split is a title with that many words by chance.
        is_title = distance > len(found) and layout.separator not in line
        is_heading = _spans(row, layout) and (not is_title or any(map(names_time, row)))
        if _labels_columns(row, layout) and (not is_commented or is_heading):
            found.append(([cell[:_LONGEST_NAME] for cell in row], is_commented))
        elif distance - len(found) >= 2:
            break
    # A comment can have as many words as the table has columns by chance.
    has_plain = any(not is_commented and any(map(names_time, row)) for row, is_commented in found)
    return [
        row
        for row, is_commented in found
        if not (has_plain and is_commented) or _has_a_unit(row) or any(map(names_time, row))
    ]


def _spans(row: list[str], layout: Layout) -> bool:
    return max(layout.kinds) < len(row) <= len(layout.sample[0])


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
    if _lacks_row_name(row, layout):
        return ["", *row]
    return ["" if index in layout.side else cell for index, cell in enumerate(row)]


def _lacks_row_name(row: list[str], layout: Layout, *, is_sure: bool = True) -> bool:
    """Whether the header has one name too few, and none for the time or number in front.

    The words of a comment or a title may be that many by chance, so they are not `is_sure`.
    """
    if not row or len(row) != max(layout.kinds) or 0 not in layout.kinds or not all(row):
        return False
    has_more_fields = any(any(cells[len(row) + 1 :]) for cells in layout.sample)
    if names_counter(row[0]) or has_more_fields:
        return False
    firsts = [cells[0] for cells in layout.rows]
    if firsts[:3] in (list("123"), list("012")) and len(row) > 1:
        return True
    is_time = mentions_time(row[0]) or names_time(row[0]) or seconds_in(split_unit(row[0])[1])
    is_doubled = layout.kinds.get(1) is Cell.TIME  # one name for a date and its time of day
    return is_sure and layout.is_timed and not is_time and not is_doubled and len(row) > 1


def _aligned_words(line: str, layout: Layout) -> list[str]:
    """Names that blanks separate, though they may hold blanks too."""
    width = len(layout.sample[0]) if layout.separator == " " else max(layout.kinds) + 1
    words = split(line, " ")
    is_bracketed = line.lstrip().startswith(("(", "["))
    with_units = words if is_bracketed else re.findall(r"\S+(?:\s[(\[][^)\]]*[)\]])?", line)
    splits = [re.split(r"\s{2,}|\t", line.strip()), with_units, words]
    splits = [words] if '"' in line else splits
    splits += [words[1:]] if words and words[0].endswith(":") else []
    splits += [split(line, mark) for mark in ",;" if mark in line]
    for row in splits:
        if len(row) == width:
            return [cell.strip('"') for cell in row]
    if _lacks_row_name(words, layout, is_sure=line == layout.above[-1]):
        return ["", *words]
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
    if not labels or (len(row) <= max(layout.kinds) and len(labels) < max(len(cells) / 2, 2)):
        return False
    if len(labels) <= len(cells) / 2 and cells[0] and not _is_units(row, layout):
        return names_time(cells[0]) and len(row) > max(layout.kinds)
    first = next(cell for cell in row if cell)
    pairs = pairwise(row[: len(layout.sample[0]) + 1])
    has_setting = any(role_of(a) == "rate" and classify(b) is Cell.NUMBER for a, b in pairs)
    if has_setting or any(re.fullmatch(r"\w+: ?[-+]?[0-9]*\.[0-9]+", cell) for cell in labels):
        return False
    if len(cells) == 1 and re.search(r"=|:\s*\S|[,;\t]\s*[-+.]?[0-9]", first) and "(" not in first:
        return False
    values = [cell for cell in labels if classify(cell) in VALUES]
    if not values:
        return not first.endswith((":", "=")) and role_of(first) not in ("time_unit", "dimension")
    if role_of(first) or first.endswith(":") or any(classify(c) is Cell.TIME for c in values):
        return False
    is_numbered = all(re.fullmatch(r"[0-9]{1,2}", cell) for cell in values)
    is_numbered &= len(set(values)) == len(values) and len(row) > 1
    return (
        is_numbered or (mentions_time(first) and len(labels) > 2) or 2 * len(values) < len(labels)
    )


def _is_units(row: list[str], layout: Layout) -> bool:
    cells = [row[index] for index in layout.kinds if any(row[index : index + 1])]
    known = [
        cell[0] in "([" or is_unit(cell) or cell in ("TS", "RN", "Sequence", "-", "#")
        for cell in cells
    ]
    if not cells or (not known[0] and (names_time(cells[0]) or names_counter(cells[0]))):
        return False
    return sum(known) >= len(cells) / 2


def _names_and_units(rows: list[list[str]], layout: Layout) -> tuple[list[str], list[str]]:
    """The row of names, and the row of units if one follows it. `rows` go upwards."""
    for index, (row, above) in enumerate(zip_longest(rows, rows[1:], fillvalue=[""])):
        has_time = any(map(names_time, row)) or bool(seconds_in(split_unit(row[0])[1]))
        is_second_heading = (
            has_time and any(map(names_time, above)) and (_has_a_unit(row) or is_unit(row[0]))
        )
        if _is_units(row, layout) or is_second_heading or role_of(row[0]) == "value_unit":
            units = [
                "" if role_of(cell) == "value_unit" or mentions_time(cell) else cell for cell in row
            ]
            if any(above):  # symbols such as "t" and "F" may stand under the names in full
                full = [r for r in rows[index + 2 : index + 3] if names_time(r[0]) and all(r)]
                return (full[0] if full and above[0] == "t" else above), units
            return row, units if all(is_unit(symbol(cell)) for cell in row) else []
        if has_time and index == 1 and _is_under_names(rows[0]):
            return row, rows[0]
        if has_time:
            labels = [cell for cell in row if cell]  # one or two could be a setting and its value
            is_heading = len(labels) > 2 or (len(labels) == 2 and split_unit(labels[0])[1])
            return (row if is_heading else rows[0]), []
    return (rows[0] if rows else []), []


def _has_a_unit(row: list[str]) -> bool:
    return any(
        is_unit(symbol(cell)) and not names_time(cell) and cell not in "ACFGJKLST" for cell in row
    )


def _is_under_names(row: list[str]) -> bool:
    """Whether a row holds some unit, or the pattern of a date, or nothing for the time."""
    return _has_a_unit(row) or not row[0] or bool(re.search(r"(?i)yy|hh:", " ".join(row)))


def _labelled(rows: list[list[str]], layout: Layout, role: str) -> list[str]:
    """Names or units from a line of settings with one cell a column, such as "Y_Unit_Label"."""
    for row in reversed(rows):
        if len(row) > max(layout.kinds) > 0 and role_of(row[0]) == role:
            return ["", *row[1 : max(layout.kinds) + 1]]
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
