"""Several records in one table: stacked, or interleaved under a column of labels."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sinetrend._errors import InputError
from sinetrend._readers.base.table import Array, Column
from sinetrend._readers.base.vocabulary import words_of

_OVERLAP = 4  # rows that two runs must share in time, to be more than rows out of order
_LABEL_WORDS = frozenset(("id", "channel", "sensor", "device", "node", "tag", "station", "run"))


def stacked(t: Array) -> list[Array]:
    """The rows of each record, where time starts again. Rows merely out of order are one."""
    starts = np.flatnonzero(t[1:] < t[:-1]) + 1
    is_replayed = len(starts) <= len(t) / 2 and (t[starts] == t[0]).all()
    if not is_replayed:
        if len(starts) > len(t) / 4:
            return [np.arange(len(t))]
        runs = np.split(t, starts)
        starts = starts[[_overlap(before, after) for before, after in pairwise(runs)]]
    return np.split(np.arange(len(t)), starts)


def _overlap(before: Array, after: Array) -> bool:
    low, high = max(before[0], after[0]), min(before[-1], after[-1])
    shared = (
        np.searchsorted(run, high, "right") - np.searchsorted(run, low) for run in (before, after)
    )
    return bool(min(shared) >= _OVERLAP)


def interleaved(t: Array, columns: Sequence[Column]) -> tuple[str, list[Array]] | None:
    """A column whose labels tell apart the rows of equal time, and the rows of each label."""
    for column in columns:
        is_label = column.is_named and not _LABEL_WORDS.isdisjoint(words_of(column.name)[-1:])
        if column.kind != "text" and not (column.kind == "number" and is_label):
            continue
        labels, firsts = np.unique(column.values, return_index=True)
        if 1 < len(labels) <= min(len(t) / 3, 1000):
            groups = [
                np.flatnonzero(column.values == label) for label in labels[np.argsort(firsts)]
            ]
            if all(len(rows) and len(np.unique(t[rows])) == len(rows) for rows in groups):
                return column.name, groups
    return None


def choose(segments: list[Array], wanted: int | None, cause: str, notes: list[str]) -> Array | None:
    """The rows of the wanted segment; `None` for all rows."""
    count = len(segments)
    if wanted is not None and wanted > count:
        raise InputError(f"--segment {wanted} is beyond the last segment, which is {count}.")
    if count == 1:
        return None
    if wanted is None:
        raise InputError(
            f"The file holds {count} segments: {cause}. Choose one with --segment 1 to "
            f"--segment {count}, or keep all the rows together with --segment 0."
        )
    if wanted == 0:
        notes.append(f"All {count} segments are taken together (--segment).")
        return None
    notes.append(f"Segment {wanted} of {count} is read (--segment).")
    return segments[wanted - 1]
