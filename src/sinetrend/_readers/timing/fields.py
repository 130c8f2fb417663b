"""A coarse clock, made finer by the columns after it: hours, minutes, a fraction of a second.

A column is a field of the clock if the two count on together as the digits of one number do: where
the field starts again, the clock moves on, and the step across that carry is like any other.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sinetrend._readers.base.steps import PROBE, is_whole
from sinetrend._readers.base.table import Array, Column
from sinetrend._readers.base.units import seconds_in
from sinetrend._readers.base.vocabulary import unit_in_name, words_of

# For the span that a field covers, the sizes that its unit may have. All are in seconds. A unit of
# 36 s is that of whole hours written as hhmm.
_SIZES = {
    86400.0: (3600.0, 36.0, 60.0, 1.0, 86400.0),
    3600.0: (60.0,),
    60.0: (1.0,),
    1.0: (1e-3, 1e-6, 1e-9, 1.0),
    1e-3: (1e-6,),
}
_FRACTION = re.compile(r"(?i)frac|sub.?sec")
_Chain = list[tuple[Column, float]]


@dataclass(frozen=True)
class Clock:
    """A time column, and the names of the file's columns that it was made from."""

    column: Column
    sources: tuple[str, ...]


def with_finer_fields(clock: Clock, columns: Sequence[Column]) -> Clock:
    """The clock with the fields that follow it, if they make it finer."""
    following = _following(clock, columns)
    if clock.column.problem or not following or (start := _in_seconds(clock.column)) is None:
        return clock
    coarse, spans = start
    if np.diff(coarse).all():  # only its name can mark a field that tells no rows apart
        spans = [span for span in spans if span == 1]
    chains = [chain for span in spans for chain in _chains(span, following)]
    # After a date in fields, even steps are enough: a short record may never reach a carry.
    is_spelled = all(c.kind == "number" for c in columns if c.name in clock.sources[-2:])
    is_spelled &= len(clock.sources) > 1
    scores = [_score(coarse, chain, is_spelled=is_spelled) for chain in chains]
    if not any(scores):
        return clock
    chain = chains[scores.index(max(scores))]
    names = tuple(field.name for field, _ in chain)
    return Clock(_joined(clock.column, chain), clock.sources + names)


def _following(clock: Clock, columns: Sequence[Column]) -> list[Column]:
    """The numeric columns straight after the clock's own."""
    last = max(index for index, column in enumerate(columns) if column.name in clock.sources)
    after = list(columns[last + 1 : last + 5])
    return after[: [*(column.kind == "number" for column in after), False].index(False)]


def _unit_of(column: Column) -> float:
    return seconds_in(column.unit or unit_in_name(column.name) or column.name) or 1.0


def _in_seconds(column: Column) -> tuple[Array, list[float]] | None:
    """The first times in seconds, and the spans that they leave open."""
    values = column.values[:PROBE]
    if column.kind == "number":
        size = _unit_of(column)
        return (values * size, [size]) if size in _SIZES and is_whole(values) else None
    ticks = values[~np.isnan(values)].view(np.int64)
    spans = [span for span in _SIZES if not (ticks % round(span * 1e9)).any()]
    return np.where(np.isnan(values), np.nan, values.view(np.int64) // 10**6 / 1e3), spans


def _chains(span: float, columns: Sequence[Column]) -> Iterator[_Chain]:
    """Each way to read the first of these columns, and any after it, as ever finer fields."""
    if not columns:
        return
    values = columns[0].values[:PROBE]
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for size in _SIZES.get(span, ()):
        if low >= 0 and high * size <= span:
            yield [(columns[0], size)]
            for rest in _chains(size, columns[1:]) if is_whole(values) and size < span else ():
                yield [(columns[0], size), *rest]


def _score(coarse: Array, chain: _Chain, *, is_spelled: bool) -> int:
    """Eight for each row that the chain tells apart; 0 if it does not behave as time.

    A chain that ends in a named field gains one for each field, so that none of those is left over.
    """
    *parts, last = (field.values[:PROBE] * size for field, size in chain)
    carries = np.diff(sum(parts, coarse))
    steps = carries + np.diff(last)
    steps, carries = steps[~np.isnan(steps)], carries[~np.isnan(steps)]
    steps *= 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    moving = np.count_nonzero(steps)
    if (steps < 0).sum() > 1 + 0.02 * moving:
        return 0
    inner, across = steps[(carries == 0) & (steps > 0)], steps[carries != 0]
    if _is_named_for(*chain[-1]) and (chain[-1][1] <= 1 or len(inner)):
        return 8 * int(moving) + len(chain)
    if is_spelled and not len(across) and len(inner) == len(steps) > 0 and is_whole(last):
        return 0 if np.ptp(inner) else 8 * int(moving)
    if not len(inner) or not len(across) or not 1 / 3 < np.median(across) / np.median(inner) < 3:
        return 0
    # With few rows to a carry, the values of two tags in turn could pass, unless they are even.
    is_even = np.mean(np.isclose(steps[steps > 0], np.median(inner), rtol=1e-3)) > 0.8
    return 8 * int(moving) if is_even or len(inner) >= 4 * len(across) else 0


def _is_named_for(field: Column, size: float) -> bool:
    """Whether the field's whole name is that of a unit this size. mS and uS are siemens."""
    if _FRACTION.search(field.name):
        return size == _unit_of(field) or (size == 1 and bool(np.fmax.reduce(field.values) < 1))
    words = words_of(field.name)
    is_bare = len(words) == 1 or words[:1] in (("tv",), ("time",), ("stamp",))
    is_unit = len(words[-1:] and words[-1]) > 1 and not field.name.endswith(("mS", "uS", "µS"))
    return is_bare and is_unit and seconds_in(words[-1]) == size


def _joined(column: Column, chain: _Chain) -> Column:
    seconds = sum(field.values * size for field, size in chain)
    if column.kind != "number":
        unit, ticks = ("ms", 1e3) if chain[-1][1] == 86400 else ("ns", 1e9)
        values = column.values + np.rint(seconds * ticks).astype(f"m8[{unit}]")
        return replace(column, values=values, resolution=np.inf)
    fraction = seconds / _unit_of(column)
    exact = np.nan_to_num(column.values).astype(np.int64), np.nan_to_num(fraction)
    return replace(column, values=column.values + fraction, exact=exact, resolution=np.inf)
