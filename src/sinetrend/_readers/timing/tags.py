"""Long-format tables, such as rows of time, sensor and value, to one channel a sensor.

A tag is a value of the column, or columns, that says what each row measures.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sinetrend._readers import limits
from sinetrend._readers.base.dates import FILLER
from sinetrend._readers.base.segments import choose_segment
from sinetrend._readers.base.steps import PROBE, is_counter, is_whole
from sinetrend._readers.base.table import Array, Column, Doubt, Table, quoted, unique_names
from sinetrend._readers.base.units import split_unit, symbol
from sinetrend._readers.base.vocabulary import names_tag, words_of
from sinetrend._readers.timing.local_time import undo_clock_changes

_VALUE_NAMES = ("value", "val", "v", "wert", "reading", "result", "data", "state", "y", "var value")
_UNIT_NAMES = (("unit",), ("units",), ("uom",), ("einheit",))


@dataclass(frozen=True)
class Tags:
    """The columns that label the rows, and the rows of each label in order of appearance."""

    labels: Sequence[Column]
    groups: list[Array]
    is_sure: bool = True

    @property
    def cause(self) -> str:
        """What makes the segments, for a message."""
        return f"one for each value of {quoted([label.name for label in self.labels])}"

    @property
    def names(self) -> list[str]:
        """Each tag's name."""
        return [" ".join(_word(label, rows[0]) for label in self.labels) for rows in self.groups]


def _word(column: Column, row: int) -> str:
    value = column.values[row]
    return column.words[int(value)] if column.words else f"{column.name} {value:.15g}"


def find_tags(t: Array, columns: Sequence[Column]) -> Tags | None:
    """The labels that sort the rows into series with times of their own, if there are any."""
    texts = [column for column in columns if len(column.words) > 1]
    texts = [c for c in texts if words_of(c.name)[-1:] not in _UNIT_NAMES]
    texts = [c for c in texts if not all(FILLER.fullmatch(w.lower()) for w in c.words.values())]
    texts.sort(key=lambda column: not names_tag(column.name))
    numbers = [column for column in columns if _may_be_numbered_tag(column)]
    choices = [[column] for column in texts] + [texts] * (len(texts) > 1)
    choices += [[column] for column in numbers] + [[*texts, *numbers]] * bool(texts and numbers)
    if not choices or len(t) < 6:
        return None
    rows = np.flatnonzero(~np.isnan(t))  # a line of remarks has a label too, but no time
    if len(rows) < len(t):
        tags = find_tags(t[rows], [c.take(rows) for c in columns])
        names = [label.name for label in tags.labels] if tags else []
        labels = [next(column for column in columns if column.name == name) for name in names]
        return tags and Tags(labels, [rows[group] for group in tags.groups], tags.is_sure)
    if t.dtype.kind == "M":  # else a column of zones, EDT and then EST, would pass for tags
        t = undo_clock_changes(t, [])
    t = t if t.dtype.kind == "f" else t.view(np.int64)
    found = (_judged(t, labels, columns) for labels in choices)
    return max(filter(None, found), key=lambda tags: tags.is_sure, default=None)


def _may_be_numbered_tag(column: Column) -> bool:
    if column.kind != "number" or column.unit or not names_tag(column.name):
        return False
    return is_whole(column.values) and len(np.unique(column.values[:PROBE])) <= PROBE / 5


def _judged(t: Array, labels: Sequence[Column], columns: Sequence[Column]) -> Tags | None:
    """The tags, if their rows come in blocks, share their times, or are interleaved."""
    changes = np.logical_or.reduce([c.values[1:] != c.values[:-1] for c in labels])
    count, ups, downs = np.count_nonzero(changes), t[1:] > t[:-1], t[1:] < t[:-1]
    against = min(downs, ups, key=np.count_nonzero)
    is_stacked = count < len(t) / 3 and np.count_nonzero(changes & against) > count / 4
    is_named = all(label.words and names_tag(label.name) for label in labels)
    is_mixed = count > len(t) / 10 or (count >= 16 and (is_named or not (ups | downs).all()))
    # A historian puts a few rows of its own, such as a shutdown, among one tag's values.
    is_mixed |= is_named and _has_rare_rows(labels[0]) and any(map(_holds_values, columns))
    if not (is_stacked or is_mixed) or (groups := _groups(labels)) is None:
        return None
    repeats = sum(len(rows) - len(np.unique(t[rows])) for rows in groups)
    if repeats > 0.1 * len(t):  # coarse stamps, unless a further label is needed
        further = (column for column in columns if column.words and names_tag(column.name))
        is_enough = is_named and all(_is_constant_within(column, groups) for column in further)
        return Tags(labels, groups) if is_enough else None
    if is_stacked or is_named or _share_times(t, groups, any(map(_holds_values, columns))):
        return Tags(labels, groups)
    # Weekdays take turns too, and their values may differ as much.
    is_likely = all(not label.is_named or names_tag(label.name) for label in labels)
    values = [c for c in columns if c.kind == "number" and c not in labels and not is_counter(c)]
    values = [c for c in values if not is_whole(c.values)][:1] or values
    if any(_is_smoother(c, groups) for c in values):
        return Tags(labels, groups, is_likely)
    return Tags(labels, groups, is_sure=False) if changes.mean() > 0.9 and labels[0].words else None


def _has_rare_rows(label: Column) -> bool:
    return bool(np.unique(label.values, return_counts=True)[1].max() > 0.95 * len(label.values))


def _share_times(t: Array, groups: list[Array], has_values: bool) -> bool:
    """Whether many rows repeat a time; or, under a plain "value", most of the rarer tags' rows."""
    distinct = len(np.unique(t))
    ties, rarer = len(t) - distinct, len(t) - max(map(len, groups))
    is_filled = len(t) > 0.25 * distinct * len(groups)
    return (ties > 0.2 * len(t) and is_filled) or (has_values and ties > 0.9 * rarer)


def _holds_values(column: Column) -> bool:
    """Whether a column's name says no more than "value"."""
    return " ".join(words_of(split_unit(column.name)[0])) in _VALUE_NAMES


def _groups(labels: Sequence[Column]) -> list[Array] | None:
    codes = np.zeros(len(labels[0].values), dtype=np.int64)
    for label in labels:
        _, own = np.unique(label.values, return_inverse=True)
        _, codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)
    counts = np.bincount(codes)
    if not 1 < len(counts) <= min(len(codes) / 3, limits.COLUMNS):
        return None
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(counts)[:-1])
    return sorted(groups, key=lambda rows: rows[0])


def _is_constant_within(column: Column, groups: list[Array]) -> bool:
    return all(len(np.unique(column.values[rows[:PROBE]])) == 1 for rows in groups)


def _is_smoother(column: Column, groups: list[Array]) -> bool:
    """Whether values move far less within each tag than from one row to the next."""
    within = np.concatenate([np.abs(np.diff(column.values[rows])) for rows in groups])
    between = np.abs(np.diff(column.values))
    return bool(0 < 5 * np.nansum(within) < np.nansum(between))


def side_by_side(
    tags: Tags, series: Sequence[tuple[Array, Array]], table: Table, sources: Sequence[str]
) -> tuple[Array, Array, list[Column]]:
    """All of the tags' times, a row of the table for each, and the channels on those times.

    `series` has each tag's times and rows, in order. A tag is NaN where it has no sample.
    """
    kept = _overlapping(tags, [t for t, _ in series], table.notes)
    t, slots = _merged([series[index][0] for index in kept])
    if _take_over(slots, len(t)):  # only the user knows which tags make one series
        choose_segment(len(series), None, f"{tags.cause}, which take over from each other", [])
    others = [column for column in table.columns if column.name not in sources]
    values = _value_columns(others, tags)
    limits.check_shape(len(t), len(values) * len(kept))
    rows, channels = np.zeros(len(t), dtype=np.intp), []
    for index, slot in zip(kept, slots, strict=True):
        own = rows[slot] = series[index][1]
        for column in _labelled(values, tags.names[index], _stated_unit(others, own[0])):
            spread = np.full(len(t), np.nan)
            spread[slot] = column.values[own]
            channels.append(replace(column, values=spread, exact=None, is_named=True))
    table.notes.append(f"The rows are sorted into channels, {tags.cause} (--segment).")
    names, last = unique_names([c.name for c in channels]), table.columns[-1].position
    numbered = enumerate(zip(channels, names, strict=True), last + 1)
    return t, rows, [replace(c, name=name, position=n) for n, (c, name) in numbered]


def _overlapping(tags: Tags, times: Sequence[Array], notes: list[str]) -> list[int]:
    """The tags that overlap in time with the first that is at least half as long as any."""
    longest = max(map(len, times))
    lead = next(t for t in times if 2 * len(t) >= longest)
    kept = [i for i, t in enumerate(times) if ((t >= lead[0]) & (t <= lead[-1])).any()]
    others = [f"{name!r} (--segment {i + 1})" for i, name in enumerate(tags.names) if i not in kept]
    if others:
        notes.append(Doubt(f"Recorded at other times, and left out: {', '.join(others[:8])}."))
    return kept


def _merged(times: Sequence[Array]) -> tuple[Array, list[Array]]:
    """The union of ascending times, and where each lies in it. A tag's own ties stay apart."""
    distinct = np.unique(np.concatenate(times))
    limits.check_shape(len(distinct), len(times))
    places = [np.searchsorted(distinct, t) for t in times]
    counts = np.zeros(len(distinct), dtype=np.intp)
    for place in places:
        np.maximum(counts, np.bincount(place, minlength=len(distinct)), out=counts)
    firsts = np.cumsum(counts) - counts
    slots = [firsts[p] + np.arange(len(p)) - np.searchsorted(p, p) for p in places]
    return np.repeat(distinct, counts), slots


def _take_over(slots: Sequence[Array], length: int) -> bool:
    """Whether a fixed few tags run at once and hand over to others, as day and night tariffs do."""
    present = np.bincount(np.concatenate(slots), minlength=length)
    is_fixed = 1 < present.min() == present.max() < len(slots)
    return bool(is_fixed and all(len(s) > 1 and np.median(np.diff(s)) == 1 for s in slots))


def _value_columns(columns: Sequence[Column], tags: Tags) -> list[Column]:
    """The numeric columns, less those that only count rows or describe a tag."""
    numbers = [c for c in columns if c.kind == "number" and c not in tags.labels]
    numbers = [column for column in numbers if not is_counter(column)] or numbers
    return [c for c in numbers if not _is_constant_within(c, tags.groups)] or numbers


def _stated_unit(columns: Sequence[Column], row: int) -> str:
    stated = (c for c in columns if c.words and words_of(c.name)[-1:] in _UNIT_NAMES)
    return next((symbol(_word(column, row)) for column in stated), "")


def _labelled(values: Sequence[Column], tag: str, unit: str) -> Iterator[Column]:
    """A tag's columns. That of its values goes by the tag, after its own name if that says more."""
    plain = list(filter(_holds_values, values))
    main = (plain or values)[0] if values else None
    for column in values:
        if column is not main:
            yield replace(column, name=f"{column.name} {tag}")
        else:
            name = tag if plain or not column.is_named else f"{column.name} {tag}"
            own_unit = column.unit or unit or split_unit(tag)[1]
            yield replace(column, name=name, alias=tag, unit=own_unit)
