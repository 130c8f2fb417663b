"""Where the table is: its shape from lines all over the file, then its first row from the top."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

from sinetrend._base.errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Doubt, plural
from sinetrend._readers.base.units import is_unit
from sinetrend._readers.text.cells import (
    COMMENT_MARKS,
    VALUES,
    Cell,
    classify,
    is_comment,
    rises,
    split,
)
from sinetrend._readers.text.lines import Line, lines_from, sample_lines
from sinetrend._readers.text.separator import choose_separator

_SURE_RUN = 20  # consecutive rows of data: more than any list of settings could mimic
_SIDE_ROWS = 40
_NO_HEADER = re.compile(r"[^1-9]*|[0-9]{10}\b.*")


@dataclass(frozen=True)
class Layout:
    """The place and the shape of the table. A field is a cell's index in its row, from 0."""

    separator: str
    offset: int  # of the first row of data
    above: list[str]  # the lines before it
    rows: list[list[str]]  # the cells of the first rows
    sample: list[list[str]]  # the cells of rows from all over the table
    kinds: dict[int, Cell]  # the fields that hold values
    side: frozenset[int]  # the fields that hold settings beside the data

    @property
    def key(self) -> int:
        """The first field of values: a line with text there is not a row of data."""
        return min(self.kinds)

    @property
    def is_timed(self) -> bool:
        """Whether the first values are times, or numbers that rise from row to row."""
        return self.kinds[self.key] is Cell.TIME or rises([row[self.key] for row in self.sample])

    @property
    def indent(self) -> int:
        """How many fields in front are empty in the rows."""
        filled = (i for i in range(self.key) if any(any(row[i : i + 1]) for row in self.rows))
        return next(filled, self.key)


def find_layout(data: bytes, options: Options, notes: list[str]) -> Layout:
    """Find the table below any titles, comments and settings."""
    skipped = next(islice(lines_from(data, 0), min(options.skip or 0, len(data)), None), None)
    if skipped is None:
        if data:
            raise InputError(f"--skip {options.skip} leaves no lines. Give a smaller number.")
        raise InputError("The file is empty. Check that it was saved completely.")
    begin = skipped.offset
    texts = sample_lines(data, begin)
    top = [line.text for line in islice(lines_from(data, begin), 50)]
    separator = choose_separator(texts, top, options, notes)
    sample = [split(text, separator) for text in texts if not is_comment(text, separator)]
    limits.check_shape(0, max(map(len, sample), default=0))
    side = _side_fields([split(text, separator) for text in top[:_SIDE_ROWS]], sample)
    kinds, usual = _shape(sample, side)
    if separator == " " and not options.separator:
        _check_not_ragged(sample, len(usual))
    sample = usual
    lines, first = _first_row(lines_from(data, begin), separator, kinds, max(map(len, sample)))
    rows = [split(line.text, separator) for line in lines[first:] if line.text.strip()]
    if options.skip is None:
        _check_no_header_of_numbers(lines_from(data, lines[first].offset), separator, first)
    if len(rows) > 1 and _numbers_the_columns(*rows[:2]):
        first, rows = first + 1, rows[1:]
    elif count := _unlike_rows(rows, sample):
        notes.append(Doubt(f"{plural(count, 'row')} of numbers on top left out, as a header."))
        first = [n for n in range(first, len(lines)) if lines[n].text.strip()][count]
        rows = rows[count:]
    if side:
        beside = islice(lines_from(data, lines[first].offset), _SIDE_ROWS)
        rows = [split(line.text, separator) for line in beside]
    limits.check_shape(0, max(map(len, rows)))
    if first:
        notes.append(f"The data start on line {first + 1 + (options.skip or 0)} (--skip).")
    above = [line.text for line in lines[:first]]
    return Layout(separator, lines[first].offset, above, rows, sample, kinds, side)


def _check_not_ragged(sample: list[list[str]], usual: int) -> None:
    """Refuse long lines of numbers that agree on no count, as fields of fixed width give."""
    lines = [row for row in sample if len(row) > 5 and all(c[-1:].isdigit() for c in row[1:])]
    if len(lines) > max(1.3 * usual, 7) and len(set(map(len, lines))) > 2:
        raise InputError(
            "The lines hold different counts of numbers, as if fields of fixed width touched or "
            "were empty. Save them with a separator or, to read them so, give --separator space."
        )


def _check_no_header_of_numbers(source: Iterator[Line], separator: str, first: int) -> None:
    """Refuse a long run of rows with whole numbers, if text follows, and then none such."""
    rows = [split(line.text, separator) for line in islice(source, 10 * _SURE_RUN)]
    worded = [n for n, row in enumerate(rows[:-_SURE_RUN]) if Cell.TEXT in map(classify, row)]
    if not worded or worded[0] < _SURE_RUN:
        return
    above, below = rows[: worded[0]], rows[worded[-1] + 1 :]
    whole = [row for row in above if not any(map(_decimals, row)) and len(set(row)) > 1]
    if len(whole) > 3 and all(_decimals(cell) for row in below for cell in row if cell):
        raise InputError(
            f"The numbers above line {first + worded[0] + 1} look like a header. Give "
            f"--skip {first + worded[-1] + 1} and --rate to pass over it, or --skip 0 to read them."
        )


def _side_fields(top: list[list[str]], sample: list[list[str]]) -> frozenset[int]:
    """Fields that open with names of settings and their values, and are empty further down."""
    width = max(map(len, sample), default=0)
    bottom = [row for row in sample if len(row) >= width - 1][-3:]
    vacant = [bool(bottom) and not any(any(row[i : i + 1]) for row in bottom) for i in range(width)]
    side: set[int] = set()
    for index in range(width - 1):
        if index in side or not (vacant[index] and vacant[index + 1]):
            continue
        block = list(takewhile(vacant.__getitem__, range(index, width)))
        keys = {
            row[index]
            for row in top
            if len(row) > index + 1 and row[index + 1] and classify(row[index]) is Cell.TEXT
            if any(classify(cell) in VALUES for cell in row[:index] + row[block[-1] + 1 :])
            if len(row) >= width - 1
            if not index or classify(row[0]) is not Cell.TEXT or any(row[1:index])  # no setting row
        }
        if len(keys) > 1:
            side.update(block)
    return frozenset(side)


def _shape(rows: list[list[str]], side: frozenset[int]) -> tuple[dict[int, Cell], list[list[str]]]:
    """The kind of each field of values, and the rows that have the table's usual shape."""
    typed = [
        [Cell.MISSING if i in side else classify(c) for i, c in enumerate(row)] for row in rows
    ]
    votes: Counter[tuple[int, Cell, int]] = Counter()
    for row in typed:
        values = [index for index, kind in enumerate(row) if kind in VALUES]
        if values:
            weight = 1 + 4 * len(values) // (len(values) + row.count(Cell.TEXT))
            votes[values[0], row[values[0]], len(row)] += weight
    if not votes:
        raise InputError(
            "No table of numbers was found. If the file holds one, give --separator, "
            "--encoding or --skip."
        )
    key, kind, width = max(reversed(votes), key=votes.__getitem__)
    usual = [n for n, row in enumerate(typed) if len(row) == width and row[key] is kind]
    kinds = {}
    for index in range(key, width):
        counts = Counter(typed[n][index] for n in usual)
        best = max(VALUES, key=counts.__getitem__)
        if counts[best] > counts[Cell.TEXT]:
            kinds[index] = best
    return kinds, [rows[n] for n in usual]


def _first_row(
    source: Iterator[Line], separator: str, kinds: dict[int, Cell], width: int
) -> tuple[list[Line], int]:
    """The top of the file as far as it was looked at, and the index of the first row of data."""
    lines: list[Line] = []
    cells: list[list[str]] = []
    runs: list[list[int]] = [[]]
    for line in islice(source, limits.HEADER_LINES + _SURE_RUN):
        row = split(line.text, separator)[: limits.COLUMNS + 1]
        if _is_row(row, kinds, width) and not is_comment(line.text, separator):
            runs[-1].append(len(lines))
        elif any(row) and runs[-1]:
            runs.append([])
        lines.append(line)
        cells.append(row)
        if len(runs[-1]) >= _SURE_RUN:
            break
    runs = [run for run in runs if run]
    if not runs:
        raise InputError(
            f"No table starts within {limits.HEADER_LINES:,} lines. Give --skip or --separator."
        )
    index = max(reversed(range(len(runs))), key=lambda n: len(runs[n]))
    while index and _continues(cells, runs[index - 1], runs[index][0], kinds):
        index -= 1
    return lines, runs[index][0]


def _is_row(row: Sequence[str], kinds: dict[int, Cell], width: int) -> bool:
    """Whether a line has the table's shape, allowing for missing and unreadable values."""
    key = min(kinds)
    if len(row) <= key or any(classify(cell) in VALUES for cell in row[width + 1 :]):
        return False
    found = [classify(row[index]) for index in kinds if index < len(row)]
    if found[0] is Cell.MISSING:  # as is the empty first cell of a header
        has_content = any(kind in VALUES for kind in found) or (
            len(row) == width and row[key] != "" and row[key].strip("-=*_.#+") != ""
        )
        return has_content and Cell.TEXT not in found and len(found) == len(kinds)
    if found[0] is not kinds[key]:
        return False
    if Cell.TEXT in found:
        if any(is_unit(cell) for index, cell in enumerate(row) if index in kinds):
            return False
        return len(row) == width and (key == 0 or found.count(Cell.TEXT) < len(found) / 2)
    return len(found) == len(kinds) or (len(found) > 1 and kinds[key] is Cell.TIME)


def _continues(cells: list[list[str]], run: list[int], later: int, kinds: dict[int, Cell]) -> bool:
    """Whether an earlier run of rows belongs to the table that goes on at line `later`."""
    if any(classify(cells[run[0]][i]) is Cell.TEXT for i in kinds if i < len(cells[run[0]])):
        return False
    between = cells[run[-1] + 1 : later]
    headers = [row for row in between if all(any(row[i : i + 1]) for i in kinds)]
    if run[0] > 0 or len(run) > 2:  # once the table has begun, a comment is no header
        headers = [row for row in headers if not row[0].startswith(COMMENT_MARKS)]
    return not headers or headers[-1] in cells[: run[0]]


def _numbers_the_columns(row: list[str], below: list[str]) -> bool:
    """Whether a row is a header that numbers the columns, from 0 or from 1."""
    labels = row[1:] if row[0] == "" else row
    counts = any(labels == [str(first + n) for n in range(len(labels))] for first in (0, 1))
    counts &= len(row) == len(below)
    return counts and len(row) > 1 and all("." in cell for cell in below[-len(labels) :])


def _unlike_rows(rows: list[list[str]], sample: list[list[str]]) -> int:
    """How many rows on top have in no cell the decimals that all below them have.

    Such a row of numbers is a header: of gains, say, or a step. One that opens with zero may be a
    start that was written by hand, and one that opens with an epoch count is judged once parsed.
    """
    for count in (1, 2, 3):
        top, below = rows[:count], [*rows[count:], *sample[count:]]
        fields = [set(map(_decimals, cells)) for cells in zip(*below, strict=False)]
        if len(below) < 16 or len(top[-1]) < len(fields) or _NO_HEADER.fullmatch(top[-1][0]):
            break
        if all(
            len(places) == 1 and places.isdisjoint((0, *(_decimals(row[index]) for row in top)))
            for index, places in enumerate(fields)
        ):
            return count
    return 0


def _decimals(cell: str) -> int:
    found = re.match(r"[-+]?[0-9]*[.,]([0-9]+)", cell)
    return len(found[1]) if found else 0
