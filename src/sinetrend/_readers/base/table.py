"""What every loader hands on: typed columns, the settings that the file states, and notes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.errors import InputError
from sinetrend._readers.base.units import split_unit

Array = NDArray[Any]
Rows = slice | NDArray[np.intp]
Kind = Literal["number", "stamp", "clock", "text"]
OVER_RANGE = 9.8e37  # SCPI writes 9.9e37 for over-range and 9.91e37 for "not a number"
NO_SAMPLES = "The file holds no samples. Check that it was saved completely."


class Doubt(str):
    """A note of a guess or a loss that could make a result wrong. Every command prints these."""


class Conversion(str):
    """A note that the file's times were not in seconds. A plain note records a safe choice."""


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a file.

    `values` are float64 for a "number", datetime64[ns] for a "stamp" (a date or a timestamp),
    timedelta64[ns] for a "clock" (a time of day, or a duration), and for "text" one integer for
    each distinct word. `position` counts from 1.
    """

    name: str
    position: int
    values: Array = field(default_factory=lambda: np.empty(0))  # none, until it is filled
    kind: Kind = "number"
    unit: str = ""
    is_named: bool = True
    exact: tuple[Array, Array] | None = None  # whole part and fraction, where a float loses digits
    is_zoned: bool = False  # the stamps are in UTC, so summer time does not apply
    zone: str = ""  # the clock that zoned stamps were written on, if that is not UTC
    wraps_at: int = 0  # nanoseconds after which a clock starts again
    problem: str = ""  # why the column cannot be used
    remarks: tuple[str, ...] = ()  # guesses that matter only if it becomes the time base
    resolution: float = math.inf  # the last printed place, in the values' unit; 0 if they are exact
    gain: float = 1.0  # by which a channel is multiplied, once its missing values are known
    words: Mapping[int, str] = field(default_factory=dict)  # each integer's word, if they are few
    alias: str = ""  # another name by which it can be asked for
    part: tuple[str, Literal["real", "imag"]] | None = None  # a complex signal, and which half

    def take(self, rows: Rows) -> Self:
        """The column with these rows only."""
        exact = self.exact and (self.exact[0][rows], self.exact[1][rows])
        return replace(self, values=np.ascontiguousarray(self.values[rows]), exact=exact)


@dataclass(frozen=True)
class Settings:
    """What a file says about its sampling, outside the table. Times are in seconds."""

    interval: float | None = None
    interval_source: str = ""
    doubts: tuple[str, ...] = ()  # notes to show if the interval is used
    start: float = 0.0
    time_unit: str = ""
    value_unit: str = ""
    source: str = ""  # the name of the channel, in a file of one
    missing: tuple[float, ...] = ()
    count: int = 0  # of samples, as stated or by a stated duration


@dataclass
class Table:
    """Columns of one length, in file order."""

    columns: list[Column]
    settings: Settings = field(default_factory=Settings)
    notes: list[str] = field(default_factory=list)
    breaks: Mapping[int, Settings] = field(default_factory=dict)  # rows that open a new segment
    may_hold_time: bool = True  # false where the format itself says how the samples are timed
    time: str | None = None  # the column that the format itself calls the time
    is_one_segment: bool = False  # the format has segments of its own, and one has been chosen
    elsewhere: Sequence[Column] = ()  # channels on other clocks, with a `problem` and no values
    is_iq: bool = False  # raw IQ, or complex SigMF

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0


def complex_pairs(columns: Sequence[Column]) -> tuple[tuple[str, str], ...]:
    """The names of the real and the imaginary part of each complex signal that has both."""
    pairs, real = [], {}
    for column in columns:
        if column.part and column.part[1] == "real":
            real[column.part[0]] = column.name
        elif column.part and column.part[0] in real:
            pairs.append((real.pop(column.part[0]), column.name))
    return tuple(pairs)


def as_iq(table: Table) -> Table:
    """The table, with its last two columns as the I and the Q of one complex signal."""
    *others, i, q = table.columns
    pair = replace(i, name="I", part=("1", "real")), replace(q, name="Q", part=("1", "imag"))
    return replace(table, columns=[*others, *pair], is_iq=True)


def unique_names(names: Sequence[str]) -> list[str]:
    """The names, with "column N" for an empty one and " #2" after a repeated one."""
    taken: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = stem = given or f"column {position}"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{stem} #{copy}"
        taken[name] = None
    return list(taken)


def lookup(columns: Sequence[Column], key: str | int) -> Column | None:
    """The column of that name, in any case and with or without its unit; else at that position."""
    text = str(key).strip()
    folded = text.casefold()
    if isinstance(key, str):
        for matches in (
            lambda c: c.name == text,
            lambda c: c.name.casefold() == folded,
            lambda c: bool(c.alias) and c.alias.casefold() == folded,
            lambda c: split_unit(c.name)[0].casefold() == folded,
            lambda c: (
                folded in (f"{c.name} ({c.unit})".casefold(), f"{c.name} [{c.unit}]".casefold())
            ),
        ):
            found = [column for column in columns if matches(column)]
            if len(found) > 1:
                raise InputError(f"{key!r} could be {_listing(found)}. Give the position.")
            if found:
                return found[0]
    return next((column for column in columns if str(column.position) == text), None)


def find(columns: Sequence[Column], key: str | int) -> Column:
    """As `lookup`, but an unknown key is an error that lists the columns."""
    column = lookup(columns, key)
    if column is None:
        raise InputError(f"There is no column {key!r}. The columns are {_listing(columns)}.")
    return column


def _listing(columns: Sequence[Column]) -> str:
    shown = ", ".join(f"{column.position}: {column.name!r}" for column in columns[:40])
    return shown + (f" and {len(columns) - 40} more" if len(columns) > 40 else "")


def named_sheet(names: Sequence[str], key: str | int) -> str:
    """The name that `key` spells, in any letter case; or else the one at that position from 1."""
    by_key = {str(position): name for position, name in enumerate(names, 1)}
    if isinstance(key, str):
        by_key |= {name.casefold(): name for name in names} | {name: name for name in names}
    if (found := by_key.get(str(key), by_key.get(str(key).casefold()))) is None:
        raise InputError(f"There is no --sheet {key!r}. Choose from {quoted(names)}.")
    return found


def quoted(names: Sequence[str], most: int = 40) -> str:
    """The first of these names, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def left_out(what: str, names: Sequence[str], remedy: str = "") -> list[str]:
    """A doubt that names what is not read, if there is any."""
    return [Doubt(f"{what} are left out: {quoted(names, 8)}. {remedy}".strip())] if names else []


def plural(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
