"""Named arrays to a table: the longest are the columns, and scalars and strings the settings."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from sinetrend._errors import InputError
from sinetrend._readers import limits
from sinetrend._readers.base.options import Options
from sinetrend._readers.base.settings import interpret
from sinetrend._readers.base.table import Array, Column, Table, unique_names
from sinetrend._readers.base.units import split_unit
from sinetrend._readers.base.vocabulary import names_time
from sinetrend._readers.text.columns import Label, parse_columns


def from_variables(variables: Mapping[str, Array], options: Options) -> Table:
    """The table in a file's variables. A dotted name is a field of a structure."""
    pairs, series = [], {}
    for name, value in variables.items():
        array = np.squeeze(value)
        if array.size == 1 and array.dtype.kind in "iufU":
            pairs.append((name.rpartition(".")[2], str(array.item())))
        elif array.size > 1 and array.ndim <= 2 and array.dtype.kind in "biufcMmU":
            series[name] = array
    rows = _row_count(series)
    fitting = {name: array for name, array in series.items() if rows in array.shape}
    limits.check_shape(rows, sum(array.size // rows for array in fitting.values()))
    notes = [
        f"{name!r} has another length, and is left out."
        for name in series
        if name not in fitting and series[name].dtype.kind != "U"
    ]
    vectors = [vector for name, array in fitting.items() for vector in _vectors(name, array, rows)]
    leaves = Counter(name.rpartition(".")[2] for name, _, _ in vectors)
    names = unique_names(
        [n if leaves[n.rpartition(".")[2]] > 1 else n.rpartition(".")[2] for n, _, _ in vectors]
    )
    settings = interpret(pairs)
    columns = []
    for position, (name, (_, values, is_named)) in enumerate(zip(names, vectors, strict=True), 1):
        unit = split_unit(name)[1] or ("" if names_time(name) else settings.value_unit)
        columns.append(to_column(Label(name, position, unit, is_named), values, options, notes))
    return Table(columns, settings, notes)


def _row_count(series: Mapping[str, Array]) -> int:
    lengths = [max(array.shape) for array in series.values() if array.dtype.kind != "U"]
    if not lengths:
        raise InputError("The file holds no vector or matrix of numbers. Save the samples as one.")
    return int(max(lengths))


def _vectors(name: str, array: Array, rows: int) -> Iterator[tuple[str, Array, bool]]:
    """Each column of an array: its name, its values, and whether the name is its own."""
    if array.dtype.kind == "c":
        yield from _vectors(f"{name} real".strip(), array.real, rows)
        yield from _vectors(f"{name} imag".strip(), array.imag, rows)
    elif array.ndim == 1:
        yield name, array, bool(name)
    else:
        for number, values in enumerate(array.T if len(array) == rows else array, 1):
            yield name and f"{name} {number}", values, False


def to_column(label: Label, values: Array, options: Options, notes: list[str]) -> Column:
    """A vector of numbers, date-times, durations or strings, as a column."""
    blank = label.blank()
    if values.dtype.kind in "Mm":
        ticks = values.astype(f"{values.dtype.kind}8[ns]")
        is_held = np.array_equal(ticks.astype(values.dtype), values, equal_nan=True)
        problem = (
            "" if is_held else f"The times in {label.name!r} do not fit nanoseconds. Give --rate."
        )
        kind = "stamp" if values.dtype.kind == "M" else "clock"
        return replace(blank, values=ticks, kind=kind, problem=problem)  # type: ignore[arg-type]
    if values.dtype.kind in "UO":
        import polars as pl

        frame = pl.DataFrame({"cells": values.tolist()}, schema={"cells": pl.String})
        return parse_columns(frame, {0: label}, ",", options, notes)[0][0]
    is_wide = values.dtype.kind in "iu" and values.dtype.itemsize == 8
    exact = (values.astype(np.int64), np.zeros(len(values))) if is_wide else None
    return replace(blank, values=values.astype(np.float64), exact=exact)


def flatten(name: str, value: Array) -> dict[str, Array]:
    """An array under its name; or each field of a structured array under its own."""
    if not value.dtype.names:
        return {name: value}
    fields = (flatten(f"{name}.{key}".lstrip("."), value[key]) for key in value.dtype.names)
    return {key: array for field in fields for key, array in field.items()}
