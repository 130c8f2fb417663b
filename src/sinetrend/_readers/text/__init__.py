"""Delimited text, in stages: decode, find the table, name its columns, parse its body."""

from dataclasses import replace

import numpy as np

from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import interpret
from sinetrend._readers.base.table import Column, Settings, Table, unique_names
from sinetrend._readers.text.body import read_body
from sinetrend._readers.text.columns import Label, parse_columns
from sinetrend._readers.text.decode import decode
from sinetrend._readers.text.header import Header, read_header
from sinetrend._readers.text.layout import find_layout


def load_text(raw: bytes, options: Options) -> Table:
    """The table in a text file of any dialect."""
    notes: list[str] = []
    data = decode(raw, options.encoding, notes)
    layout = find_layout(data, options, notes)
    header = read_header(layout, notes)
    body = read_body(data, layout, len(header.names), options, notes)
    margin = [field.null_count() == len(field) for field in body.frame[:, : layout.indent]]
    labels = _labels(header, body.frame.width, [*margin, False].index(False), layout.side)
    columns, decimal = parse_columns(body.frame, labels, layout.separator, options, notes)
    settings = interpret(header.pairs, decimal)
    breaks = body.breaks_unless_continuous(settings.interval, decimal)
    return Table(_with_stated_labels(columns, settings), settings, notes, breaks)


def _labels(header: Header, width: int, indent: int, side: frozenset[int]) -> dict[int, Label]:
    """A label for each field that counts as a column. Empty fields in front do not count."""
    names, units = ([*row, *[""] * width][:width] for row in (header.names, header.units))
    first = next((index for index in range(indent) if names[index]), indent)
    unique = unique_names(names[first:])
    return {
        index: Label(unique[index - first], index - first + 1, units[index], bool(names[index]))
        for index in range(first, width)
        if index not in side
    }


def _with_stated_labels(columns: list[Column], settings: Settings) -> list[Column]:
    """A file of one trace may give that trace's name and unit among its settings."""
    numbers = [c for c in columns if c.kind == "number" and not np.isnan(c.values[:100]).all()]
    if not numbers or len(numbers) > 2:
        return columns
    trace = numbers[-1]
    labelled = replace(trace, unit=trace.unit or settings.value_unit)
    if settings.source and not any(column.is_named for column in columns):
        labelled = replace(labelled, name=settings.source, is_named=True)
    return [labelled if column is trace else column for column in columns]
