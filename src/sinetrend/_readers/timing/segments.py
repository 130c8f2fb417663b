"""Several records stacked in one table."""

from itertools import pairwise

import numpy as np

from sinetrend._readers.base.table import Array

_OVERLAP = 4  # rows that two runs must share in time, to be more than rows out of order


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
