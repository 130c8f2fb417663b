"""Fields of text to typed columns."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from sinetrend._readers import limits
from sinetrend._readers.base.dates import MONTHS
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.table import Array, Column, Doubt, plural
from sinetrend._readers.text import numbers
from sinetrend._readers.text.cells import MISSING, STATES, Cell, classify
from sinetrend._readers.text.stamps import parse_times

_SAMPLE = 16
_DASHED_CLOCK = re.compile(r"[0-2][0-9]([.-])[0-5][0-9]\1[0-5][0-9]")  # if some are no dates


class _Written(NamedTuple):
    """Numbers as text, and what the units after them said."""

    digits: pl.Series
    factors: Array | float
    unit: str


def parse_columns(
    frame: pl.DataFrame,
    labels: dict[int, Column],
    separator: str,
    options: Options,
    notes: list[str],
) -> tuple[list[Column], str]:
    """Each blank column in `labels`, filled from its field; and the decimal mark of the file."""
    columns: dict[int, Column] = {}
    written: dict[int, _Written] = {}
    times: dict[int, tuple[pl.Series, str]] = {}
    for index, blank in labels.items():
        cells = frame.to_series(index)
        if cells.dtype.is_numeric():
            columns[index] = _from_numbers(blank, cells)
            continue
        cells, sample = _trimmed(cells, options.missing)
        if (
            sample
            and all(map(_DASHED_CLOCK.fullmatch, sample))
            and Cell.TEXT in map(classify, sample)
        ):
            cells, sample = _trimmed(cells.str.replace_all("[.-]", ":"), ())
        kind = _commonest_kind(sample)
        if kind is Cell.NUMBER:
            columns[index], written[index] = blank, _Written(*numbers.without_units(cells, sample))
        elif kind is Cell.TIME:
            times[index] = cells, next(cell for cell in sample if classify(cell) is Cell.TIME)
            columns[index] = parse_times(blank, *times[index], options)
        else:
            columns[index] = _from_words(blank, cells, sample, notes)
    clocks = [column.values for column in columns.values() if column.kind == "clock"]
    for index in times:
        if columns[index].problem and clocks:
            columns[index] = parse_times(labels[index], *times[index], options, clocks[0])
    has_dotted_dates = any(re.match(r"\d\d?\.\d\d?\.\d", text) for _, text in times.values())
    # A field is read straight to floats only where the point is known to be the decimal mark.
    usual = options.decimal or ("." if pl.Float64 in frame.dtypes else None)
    decimal = _fill_numbers(columns, written, usual, (separator, has_dotted_dates), options, notes)
    return list(columns.values()), decimal


def _fill_numbers(
    columns: dict[int, Column],
    written: dict[int, _Written],
    usual: str | None,
    custom: tuple[str, bool],
    options: Options,
    notes: list[str],
) -> str:
    """Parse each column by its own decimal mark, or else by the file's, which is returned."""
    marks = {i: options.decimal or numbers.decimal_mark(w.digits) for i, w in written.items()}
    usual = next(filter(None, marks.values()), usual)
    for index, field in written.items():
        usual = usual or numbers.mark_by_convention(field.digits, *custom, notes)
        columns[index] = _from_digits(columns[index], field, marks[index] or usual or ".", notes)
    if not options.decimal and "," in marks.values():
        notes.append("The decimal mark is a comma (--decimal).")
    return usual or "."


def _from_numbers(blank: Column, cells: pl.Series) -> Column:
    """The column `blank`, filled with numbers that are typed already."""
    chunks = cells.cast(pl.Float64).get_chunks()  # NumPy joins them faster than Polars does
    values = np.concatenate([np.empty(0), *(chunk.to_numpy() for chunk in chunks)])
    if cells.dtype != pl.Int64:
        return replace(blank, values=values)
    exact = cells.fill_null(0).to_numpy(), np.zeros(len(cells))
    return replace(blank, values=values, exact=exact)


def _trimmed(cells: pl.Series, missing: tuple[str, ...]) -> tuple[pl.Series, list[str]]:
    """The cells without padding and the caller's words for missing, and a sample of them."""
    sample = _sample(cells)
    if any(cell != cell.strip(" \t'") for cell in sample):
        cells = cells.str.strip_chars(" \t'")
    if words := [word for word in missing if classify(word) is not Cell.NUMBER]:
        cells = cells.set(cells.is_in(words).fill_null(False), None)
    sample = [cell for cell in _sample(cells) if classify(cell) is not Cell.MISSING]
    if not sample and cells.null_count() < len(cells):
        sample = _sample(cells.filter(~cells.str.contains(f"^(?:{MISSING})$")))
    return cells, sample


def _sample(cells: pl.Series) -> list[str]:
    filled = cells.drop_nulls()
    return filled.gather_every((len(filled) // _SAMPLE) | 1).to_list()


def _commonest_kind(sample: list[str]) -> Cell:
    """Numbers win even as a minority: process loggers write status words among them."""
    counts = Counter(map(classify, sample))
    if counts[Cell.TIME] > max(counts[Cell.NUMBER], counts[Cell.TEXT] / 2):
        return Cell.TIME
    return Cell.NUMBER if counts[Cell.NUMBER] > len(sample) / 4 else Cell.TEXT


def _from_digits(blank: Column, field: _Written, decimal: str, notes: list[str]) -> Column:
    values, plain = numbers.to_floats(field.digits, decimal)
    values *= field.factors
    if np.isnan(values).sum() > plain.null_count():
        failed = field.digits.filter(pl.Series(np.isnan(values))).drop_nulls()
        words = failed.head(50).to_list()
        example = next((word for word in words if classify(word) is not Cell.MISSING), words[0])
        count = plural(len(failed), "cell")
        note = f"{blank.name!r}: {count} such as {example[:40]!r} taken as missing."
        notes.append(note if classify(example) is Cell.MISSING else Doubt(note))
    if field.digits.head(100).str.starts_with("(").all() and field.digits.head(100).count():
        notes.append(Doubt(f"{blank.name!r}: numbers in parentheses are assumed to be negative."))
    exact = numbers.exact_parts(plain, values) if not field.unit else None
    return replace(blank, values=values, exact=exact, unit=field.unit or blank.unit)


def _from_words(blank: Column, cells: pl.Series, sample: list[str], notes: list[str]) -> Column:
    """Two states as 0 and 1; months from 1; nothing as NaN; other words as codes."""
    if not sample:
        return replace(blank, values=np.full(len(cells), np.nan))
    what, table = ("months", MONTHS) if sample[0].lower() in MONTHS else ("two states", STATES)
    known = [word for word in sample if word.lower() in table]
    if len(known) <= 0.8 * len(sample):
        return _as_codes(blank, cells.fill_null(""))
    level = table[known[0].lower()]
    notes.append(f"{blank.name!r} holds {what}; {known[0]!r} is read as {level:g}.")
    states = cells.str.to_lowercase().replace_strict(table, default=None, return_dtype=pl.Float64)
    return replace(blank, values=states.to_numpy(writable=True))


def _as_codes(blank: Column, cells: pl.Series) -> Column:
    """An integer for each word; and the words too, if they are few enough to be tags."""
    column = replace(blank, values=cells.hash().to_numpy(), kind="text")
    codes = column.values
    if len(np.unique(codes[: 2 * limits.COLUMNS])) > limits.COLUMNS:
        return column
    changes = np.flatnonzero(codes[1:] != codes[:-1]) + 1  # as a rule far fewer than the rows
    words = cells.gather(np.append(0, changes)).unique()
    if len(words) > limits.COLUMNS:
        return column
    return replace(column, words=dict(zip(words.hash(), words, strict=True)))
