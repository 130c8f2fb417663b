"""A record and its fitted curves through time, as plain arrays that are small enough to show.

Times are floats on the record's clock, and values are in the unit of `y`. Values have one column,
or two for a complex record: I and Q.
"""

from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Values
from sinetrend._record.clock import Clock


class Trace(NamedTuple):
    """The lowest and the highest value in each run of samples. A run with no values has NaN."""

    t: Floats
    """The middle of each run, in order. They may be uneven, and have gaps."""
    low: Floats
    high: Floats
    run: int
    """Samples in a run. With 1, `low` and `high` are the samples themselves."""


class Band(NamedTuple):
    """A smooth curve at sorted times, and how far its 95 % band reaches to each side."""

    t: Floats
    values: Floats
    reach: Floats


class ToneCurves(NamedTuple):
    """A tone at times that resolve its motion, but not its cycles.

    Its value is the sum over k of `phasors[:, k - 1] exp(2 pi i k turns)`, or the real part of
    that. Between the times, `phasors` are straight, and `turns` is the cubic whose slope is the
    frequency.
    """

    frequency: Band
    """Of the fundamental, with one dimension. The other members share its times."""
    amplitude: Band
    turns: Floats
    phasors: Values
    significant: bool
    moves: bool
    episodes: Floats | None = None
    """With breaks, the first and the last of the times in each episode. Outside them the tone is
    off, and its frequency means nothing. The times hold both sides of each break."""


class Timeline(NamedTuple):
    """All that is drawn against time."""

    clock: Clock
    data: Trace
    residual: Trace
    trend: Band
    tones: tuple[ToneCurves, ...]
    disturbances: Floats = np.empty((0, 2))
    """The start and the stop of each."""
    outliers: Floats = np.empty((0, 2))
    """The time and the value of each; for I and Q, two values."""
