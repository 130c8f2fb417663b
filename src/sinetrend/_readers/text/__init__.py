"""Delimited text: decode it, find the table, name its columns and parse its rows.

A cell is one entry of one row, and a field is the cells at one index of all rows.
"""

from dataclasses import replace

from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import interpret
from sinetrend._readers.base.table import Column, Doubt, Table, unique_names
from sinetrend._readers.text import stated, wrapped
from sinetrend._readers.text.decode import check_line_lengths, decode
from sinetrend._readers.text.header import Header, read_header
from sinetrend._readers.text.layout import find_layout
from sinetrend._readers.text.marks import without_marks


def load_text(raw: bytes, options: Options) -> Table:
    """The table in a text file of any dialect."""
    from sinetrend._readers.text.body import read_body  # these two load Polars
    from sinetrend._readers.text.columns import parse_columns

    notes: list[str] = []
    data = decode(raw, options.encoding, notes)
    check_line_lengths(data)
    data, inline = without_marks(data, options)
    is_one_channel = options.separator == "none"
    layout = find_layout(
        data, replace(options, separator=None) if is_one_channel else options, notes
    )
    header = read_header(layout, inline, notes)
    settings = interpret(header.pairs)
    is_open = options.separator is None and options.time is None
    if (is_one_channel and not layout.is_timed) or (
        is_open and wrapped.runs_on(data, layout, settings, any(header.names), notes)
    ):
        notes.append(Doubt("The samples are read as one channel, along each line (--separator)."))
        column = Column("column 1", 1, wrapped.numbers(data, layout, notes), is_named=False)
        return Table([replace(column, unit=settings.value_unit)], settings, notes)
    body = read_body(data, layout, len(header.names), options, notes)
    margin = [field.null_count() == len(field) for field in body.frame[:, : layout.indent]]
    labels = _labels(header, body.frame.width, [*margin, False].index(False), layout.side)
    columns, decimal = parse_columns(body.frame, labels, layout.separator, options, notes)
    columns = [
        stated.with_resolution(column, [row[index] for row in layout.sample if index < len(row)])
        for index, column in zip(labels, columns, strict=True)
    ]
    settings = interpret(header.pairs, decimal)
    columns = stated.with_stated_labels(columns, settings)
    columns = stated.with_stated_scales(columns, header.pairs, notes)
    table = Table(columns, settings, notes, body.breaks(settings, decimal))
    own = {labels[index].position: pairs for index, pairs in header.own.items() if index in labels}
    table = stated.without_numeric_header(
        stated.on_stated_clock(table, own, decimal, options.sheet)
    )
    table = stated.with_stated_sampling(table, layout.above)
    return wrapped.by_month(table) if options.time is None and table.columns else table


def _labels(header: Header, width: int, indent: int, side: frozenset[int]) -> dict[int, Column]:
    """A blank column for each field that counts as one. Empty fields in front do not count."""
    names, units = ([*row, *[""] * width][:width] for row in (header.names, header.units))
    first = next((index for index in range(indent) if names[index]), indent)
    unique = [""] * first + unique_names(names[first:])
    fields = (n for n in range(first, width) if n not in side)
    return {
        n: Column(unique[n], n - first + 1, unit=units[n], is_named=bool(names[n])) for n in fields
    }
