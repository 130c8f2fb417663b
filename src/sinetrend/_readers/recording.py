"""The result of reading a file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinetrend._errors import InputError
from sinetrend._readers.base.table import Column, find


@dataclass(frozen=True, eq=False)
class Recording:
    """The samples of a file, on one time base.

    Attributes:
        t: Seconds where the file states a unit, `datetime64[ns]` for calendar and epoch stamps,
            else the time column as written, else the sample index. Never decreasing.
        channels: Name to values, in file order, NaN where missing. Time columns, row counters,
            identifiers and text are left out. A long table has a channel for each tag.
        units: Each channel's unit, or "" where the file states none.
        notes: Each thing that was inferred, and the option that overrides it.
        time_unit: "s" for seconds and date-times, "sample" for the index, "" for as written.
    """

    t: NDArray[Any]
    channels: dict[str, NDArray[np.float64]]
    units: dict[str, str]
    notes: tuple[str, ...] = ()
    time_unit: str = ""
    _columns: tuple[Column, ...] = field(default=(), repr=False)

    def column(self, key: str | int) -> tuple[str, NDArray[np.float64]]:
        """The name and the values of any numeric column of the file, a channel or not.

        `key` is a name, in any letter case and with or without its unit, or else a position
        from 1 among the file's columns.
        """
        columns = self._columns or [
            Column(name, position, values)
            for position, (name, values) in enumerate(self.channels.items(), 1)
        ]
        column = find(columns, key)
        if column.kind != "number":
            held = "no numbers" if column.kind == "text" else "times, not values"
            choices = ", ".join(map(repr, list(self.channels)[:40]))
            raise InputError(f"Column {column.name!r} holds {held}. Choose one of {choices}.")
        if column.problem:
            raise InputError(column.problem)
        return column.name, column.values
