"""How a record's times are laid out: on a grid, on a grid with holes, or at random."""

from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Indices

_GRID_TOLERANCE = 0.02
"""Steps by which a time may miss its grid point: 4 degrees at Nyquist, harmless to a search."""
_GAP = 10.0
"""A step this many times the median is a gap. Random times have one in a thousand."""
_TICKS = 24
"""The most grid points in a usual step. No search reaches the aliases of a finer grid."""
_CHECKED = 2**13
"""Times held against a grid. A gap shifts all later ones, so none is missed."""


class Sampling(NamedTuple):
    """How the times are laid out."""

    step: float
    """The grid's step, or else the mean step outside gaps."""
    on_grid: bool
    points: Indices | None = None
    """Each sample's grid point, where the grid has gaps or ties."""

    @property
    def nyquist(self) -> float:
        """Half the sampling rate."""
        return 0.5 / self.step

    @property
    def even(self) -> bool:
        """Whether there is exactly one sample at each grid point."""
        return self.on_grid and self.points is None


def sampling_of(t: Floats) -> Sampling:
    """The layout of sorted times."""
    span = t.item(-1) - t.item(0)
    step = span / (len(t) - 1)
    if _lies_on_grid(t, step, None):
        return Sampling(step, on_grid=True)
    steps = np.diff(t)
    typical = _typical_step(steps)
    if span / typical < 2**52:
        some = np.rint(steps[:64] / typical)
        if np.abs(steps[:64] / typical - some).max() < 0.25:  # a cheap refusal of random times
            index = np.concatenate(([0], np.rint(steps / typical).cumsum())).astype(np.int64)
            if index[-1] and _lies_on_grid(t, span / index[-1], index):
                return Sampling(float(span / index[-1]), True, index)
    return Sampling(typical, on_grid=False)


def _typical_step(steps: Floats) -> float:
    """The mean of the single steps of a grid with holes; else of all steps that are not gaps."""
    steps = steps[steps > 0]
    some = steps[:: len(steps) // 1024 | 1]
    quartile, median = np.quantile(some, (0.25, 0.5), method="lower")
    near = some[some < _GAP * quartile]
    if np.abs(near / quartile - np.rint(near / quartile)).max() < 0.2:
        return float(np.mean(steps, where=np.abs(steps - quartile) < 0.5 * quartile))
    # A historian that logs only changes still stamps them on its clock's ticks.
    counts = np.outer(np.arange(2, _TICKS + 1), near / quartile)
    is_tick = np.abs(counts - np.rint(counts)).max(axis=1) < _GRID_TOLERANCE
    if is_tick.any() and len(near) > _TICKS:
        return float(quartile / (is_tick.argmax() + 2))
    return float(np.mean(steps, where=steps < _GAP * median))


def _lies_on_grid(t: Floats, step: float, index: Indices | None) -> bool:
    stride = len(t) // _CHECKED | 1
    points = np.arange(0.0, len(t), stride) if index is None else index[::stride]
    misses = t[::stride] - points * step
    early, late = misses.item(misses.argmin()), misses.item(misses.argmax())
    return bool(max(late - t.item(0), t.item(0) - early) <= _GRID_TOLERANCE * step)
