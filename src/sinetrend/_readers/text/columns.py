"""Fields of text to typed columns."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sinetrend._readers.options import Options
from sinetrend._readers.table import Column, plural
from sinetrend._readers.text import numbers
from sinetrend._readers.text.cells import MISSING, STATES, Cell, classify
from sinetrend._readers.text.stamps import parse_times

if TYPE_CHECKING:
    import polars as pl

_SAMPLE = 16


@dataclass(frozen=True)
class Label:
    """What the header says of a field."""

    name: str
    position: int
    unit: str = ""
    is_named: bool = True


def parse_columns(
    frame: pl.DataFrame,
    labels: dict[int, Label],
    separator: str,
    options: Options,
    notes: list[str],
) -> tuple[list[Column], str]:
    """A column for each labelled field, and the decimal mark of the file."""
    columns: dict[int, Column] = {}
    written: dict[int, tuple[pl.Series, list[str]]] = {}
    marks: list[str | None] = []
    has_dotted_dates = False
    for index, label in labels.items():
        cells = frame.to_series(index)
        blank = Column(
            label.name, label.position, np.empty(0), "number", label.unit, label.is_named
        )
        if cells.dtype.is_numeric():
            columns[index] = from_numbers(blank, cells)
            head = columns[index].values[:100]
            marks.append("." if (head != np.floor(head))[np.isfinite(head)].any() else None)
            continue
        cells, sample = _trimmed(cells, options.missing)
        kind = _commonest_kind(sample)
        if kind is Cell.NUMBER:
            columns[index], written[index] = blank, (cells, sample)
        elif kind is Cell.TIME:
            example = next(cell for cell in sample if classify(cell) is Cell.TIME)
            columns[index] = parse_times(blank, cells, example, options)
            has_dotted_dates |= bool(re.match(r"\d\d?\.\d\d?\.\d", example))
        else:
            columns[index] = _from_words(blank, cells, sample, notes)
    bare = {index: numbers.without_units(*field) for index, field in written.items()}
    own = {i: options.decimal or numbers.decimal_mark(digits) for i, (digits, _, _) in bare.items()}
    usual = options.decimal or next(filter(None, [*own.values(), *marks]), None)
    for index, (digits, factors, unit) in bare.items():
        if not usual and (example := numbers.doubtful_example(digits)):
            usual = numbers.settle_doubt(example, separator, has_dotted_dates)
            notes.append(f"The mark in {example!r} is taken as a decimal mark (--decimal).")
        column = _from_digits(columns[index], digits, own[index] or usual or ".", notes)
        columns[index] = replace(column, values=column.values * factors, unit=unit or column.unit)
    if not options.decimal and "," in own.values():
        notes.append("The decimal mark is a comma (--decimal).")
    return list(columns.values()), usual or "."


def from_numbers(blank: Column, cells: pl.Series) -> Column:
    """The column `blank`, filled with numbers that are typed already."""
    import polars as pl

    values = cells.cast(pl.Float64).to_numpy(writable=True)
    if cells.dtype != pl.Int64:
        return replace(blank, values=values)
    return replace(
        blank, values=values, exact=(cells.fill_null(0).to_numpy(), np.zeros(len(cells)))
    )


def _trimmed(cells: pl.Series, missing: tuple[str, ...]) -> tuple[pl.Series, list[str]]:
    """The cells without padding and the caller's words for missing, and a sample of them."""
    sample = _sample(cells)
    if any(cell != cell.strip(" \t'") for cell in sample):
        cells = cells.str.strip_chars(" \t'")
    if missing:
        cells = cells.set(cells.is_in(list(missing)).fill_null(False), None)
    sample = [cell for cell in _sample(cells) if classify(cell) is not Cell.MISSING]
    if not sample and cells.null_count() < len(cells):
        sample = _sample(cells.filter(~cells.str.contains(f"^(?:{MISSING})$")))
    return cells, sample


def _sample(cells: pl.Series) -> list[str]:
    filled = cells.drop_nulls()
    return filled.gather_every((len(filled) // _SAMPLE) | 1).to_list()


def _commonest_kind(sample: list[str]) -> Cell:
    """Numbers win against words even as a minority: historians write their states among them."""
    counts = Counter(map(classify, sample))
    if counts[Cell.TIME] > max(counts[Cell.NUMBER], counts[Cell.TEXT] / 2):
        return Cell.TIME
    return Cell.NUMBER if counts[Cell.NUMBER] > len(sample) / 4 else Cell.TEXT


def _from_digits(blank: Column, cells: pl.Series, decimal: str, notes: list[str]) -> Column:
    import polars as pl

    values, plain = numbers.to_floats(cells, decimal)
    failed = cells.filter(pl.Series(np.isnan(values))).drop_nulls()
    if len(failed):
        unknown = failed.filter(~failed.str.contains(f"^(?:{MISSING})$"))
        example = (unknown if len(unknown) else failed)[0][:40]
        notes.append(
            f"{blank.name!r}: {plural(len(failed), 'cell')} such as {example!r} taken as missing."
        )
    return replace(blank, values=values, exact=numbers.exact_parts(plain, values))


def _from_words(blank: Column, cells: pl.Series, sample: list[str], notes: list[str]) -> Column:
    """Two states as 0 and 1; nothing at all as NaN; other words as codes."""
    import polars as pl

    if not sample:
        return replace(blank, values=np.full(len(cells), np.nan))
    if sum(word.lower() in STATES for word in sample) > 0.8 * len(sample):
        states = cells.str.to_lowercase().replace_strict(
            STATES, default=None, return_dtype=pl.Float64
        )
        notes.append(
            f"{blank.name!r} holds two states; {sample[0]!r} is read as {STATES.get(sample[0].lower(), np.nan):g}."
        )
        return replace(blank, values=states.to_numpy(writable=True))
    return replace(blank, values=cells.fill_null("").hash().to_numpy(), kind="text")
