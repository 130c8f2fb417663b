"""Wild time stamps: a very few samples that lie absurdly far from all the others.

The record's length sets the trend's knots and the search's bins. One row from an unset clock
leaves all the others in a single span, and makes thousands of times as many bins.
"""

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats
from sinetrend._record.samples import Samples

_FEWEST_SAMPLES = 20
"""Fewer say too little of how the times were meant to lie."""
_SHARE, _MOST = 0.01, 10
"""Beyond one sample, so many may be strays. More are a burst of their own."""
_STEADY = 0.5
"""The least median step of a log, over the mean one."""
_FAR_FROM_STEADY = 20.0
"""In lengths of the rest of a log. From 1970 to a log of two years is further."""
_FAR_FROM_SPARSE = 300.0
"""The same for scattered times, where one old observation is often meant."""


def refuse_strays(samples: Samples) -> None:
    """Raise an `InputError` that names the first stray, if there is any."""
    if samples.sampling.even or len(samples) < _FEWEST_SAMPLES:
        return
    if not (strays := _strays(samples.t)):
        return
    rows = sorted(strays if samples.rows is None else samples.rows[strays].tolist())
    rest = np.delete(samples.t, strays)
    time, start, stop = samples.clock.to_caller(np.r_[samples.given[rows[0]], rest[[0, -1]]])
    others = f" So do those at index {', '.join(map(str, rows[1:]))}." if rows[1:] else ""
    raise InputError(
        f"The time at index {rows[0]}, {time}, lies far from the rest of the record, {start} to "
        f"{stop}.{others} Correct each such time, or leave its row out."
    )


def _strays(t: Floats) -> list[int]:
    """The places of the sorted times that lie far from the record without its outermost few."""
    few = min(max(int(_SHARE * len(t)), 1), _MOST)
    core = t[few:-few]
    steps = np.diff(core[:: len(core) // 1024 + 1])
    far = _FAR_FROM_STEADY if np.median(steps) > _STEADY * steps.mean() else _FAR_FROM_SPARSE
    margin = far * (core[-1] - core[0])
    near = (core[0] - margin <= t) & (t <= core[-1] + margin)
    if near.all() or not margin:
        return []
    # Times that thin out by degrees, as logarithmic ones do, have no wide gap before the last.
    rest, strays = t[near], np.flatnonzero(~near)
    gap = np.maximum(rest[0] - t[strays], t[strays] - rest[-1]).min()
    return strays.tolist() if gap > far * (rest[-1] - rest[0]) else []
