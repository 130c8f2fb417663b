"""What neighbouring windows tell about each other: the rate of sweep, and whole turns."""

from typing import Any

import numpy as np

from sinetrend._base.types import Floats, Mask


def smearing(t: Floats, frequency: Floats, significant: Mask, window: float, count: int) -> Any:
    """The complex factor by which a sweep within each window has changed each harmonic.

    The rate of sweep comes from the neighbouring windows. A harmonic smeared beyond repair, and
    one with no neighbour, get a factor of 1.
    """
    index = np.flatnonzero(significant)
    ratios = np.abs(np.diff(np.log(frequency[index])))
    rate = np.zeros(len(t))
    for run in np.split(index, np.flatnonzero((np.diff(index) > 1) | (ratios > 0.3)) + 1):
        if len(run) > 1:
            ends = np.clip(t[run] + np.array([[-0.5], [0.5]]) * window, *t[run[[0, -1]]])
            rate[run] = np.diff(np.interp(ends, t[run], frequency[run]), axis=0) / np.diff(
                ends, axis=0
            )
    bend = np.pi * window**2 * np.outer(rate, np.arange(1, count + 1))
    factor = sum(np.exp(1j * bend * x * x) for x in (np.arange(16) + 0.5) / 32) / 16
    return np.where((np.abs(factor) > 0.4) & (np.abs(bend) < 30), factor, 1.0)


def unwrap(t: Floats, frequency: Floats, phases: Floats, significant: Mask) -> Floats:
    """Add the whole turns that the integral of the frequency implies."""
    known = np.isfinite(frequency)
    trusted = significant if significant.any() else known
    if not trusted.any():
        return phases
    rate = np.interp(t, t[trusted], frequency[trusted])
    turns = np.append(0.0, np.cumsum(np.diff(t) * (rate[1:] + rate[:-1]) / 2))
    expected = 2 * np.pi * np.outer(turns, np.arange(1, phases.shape[1] + 1))
    offsets = np.unwrap((phases - expected)[trusted], axis=0)
    guide = expected + np.column_stack([np.interp(t, t[trusted], o) for o in offsets.T])
    return np.asarray(phases + 2 * np.pi * np.rint((guide - phases) / (2 * np.pi)))
