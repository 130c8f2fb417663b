"""Where a control signal acts.

The signal is reduced to the fewest straight lines that stay within a tolerance of it (the
Douglas-Peucker rule). A step or the end of a ramp is then a corner between two lines. The
tolerance lies above the signal's noise, and only the largest corners are kept, so a noisy or
ever-moving signal gives few knots.
"""

import heapq
import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats, Times
from sinetrend._record.clock import Clock, as_times
from sinetrend._record.samples import as_values

_SMALLEST_MOVE = 0.02
"""Share of the control's range below which a move is not an action."""
_SAMPLES_A_CORNER = 20
"""Moves that come faster than this, on average, are continuous motion and not actions."""
_MOST_CORNERS = 24
"""What a continuously moving control gives at most."""
_MOST_EVENTS = 1000
_SMOOTHING = 21
"""Samples in the running median of a control whose noise could hide its steps."""
_STATES = {"on": 1, "off": 0, "true": 1, "false": 0, "open": 1, "closed": 0}


def control_knots(t: Times, control: ArrayLike) -> NDArray[Any]:
    """The times at which `control` acts, in the type of `t`."""
    times, levels = as_times(t), _levels(control)
    if times.ndim != 1 or times.shape != levels.shape:
        raise InputError(
            f"The control has shape {levels.shape} and its times {times.shape}. "
            "Give one flat array of each, of equal length."
        )
    x = Clock.of(times).to_float(times)
    rows = np.flatnonzero(np.isfinite(x + levels))
    if not rows.size:
        raise InputError("The control has no finite samples. Check its column.")
    rows = rows[np.argsort(x[rows], kind="stable")]
    return np.unique(times[rows[_actions(x[rows], levels[rows])]])


def _levels(control: ArrayLike) -> Floats:
    array = np.asarray(control)
    if array.dtype.kind in "OU" and all(isinstance(item, str) for item in array.flat):
        control = [_STATES.get(item.strip().lower(), item) for item in array.flat]
    return as_values(control, "control")


def _actions(t: Floats, level: Floats) -> list[int]:
    moves = np.flatnonzero(np.diff(level)) + 1
    few_states = len(np.unique(level)) <= 4 and len(moves) > 0.9 * len(level)
    if len(level) <= _MOST_CORNERS or (few_states and len(level) <= _MOST_EVENTS):
        return [int(i) for i in moves]  # a log of events: each row that changes is an action
    level, tolerance = _cleaned(level)
    ranked = _corners(t, level, tolerance)
    corners = set(_prune(t, level, sorted(ranked), tolerance)[1:-1])
    steps = [i for i in corners if i - 1 in corners and i + 1 not in corners]  # two corners each
    bends = [i for i in ranked if i in corners and not {i - 1, i + 1} & corners]
    return steps + bends[:_MOST_CORNERS]


def _cleaned(level: Floats) -> tuple[Floats, float]:
    """The signal through a running median, which keeps steps but not glitches; and a tolerance."""
    from scipy.ndimage import median_filter

    noise = 1.4826 * float(np.median(np.abs(np.diff(level, 2)))) / math.sqrt(6)
    # Both a sample and the line's ends are noisy, hence twice the largest expected excursion.
    excursion = 2 * noise * math.sqrt(2 * math.log(len(level)))
    smooth = median_filter(level, 3, mode="nearest")
    if excursion > np.ptp(smooth) / 4:
        smooth = median_filter(level, _SMOOTHING, mode="mirror")
        excursion *= math.sqrt(math.pi / 2 / _SMOOTHING)
    return smooth, max(_SMALLEST_MOVE * float(np.ptp(smooth)), excursion)


def _budget(samples: int) -> int:
    return max(_MOST_CORNERS, samples // _SAMPLES_A_CORNER)


def _farthest(t: Floats, level: Floats, start: int, stop: int) -> tuple[float, int]:
    """The largest distance from the chord between two samples, and where it lies."""
    part = slice(start, stop + 1)
    distance = np.abs(level[part] - np.interp(t[part], t[[start, stop]], level[[start, stop]]))
    distance[[0, -1]] = 0.0
    return float(distance.max()), start + int(distance.argmax())


def _corners(t: Floats, level: Floats, tolerance: float) -> list[int]:
    """The two ends, then the corners, largest first."""
    corners = [0, len(t) - 1]
    queue: list[tuple[float, int, int, int]] = []
    parts = [(0, len(t) - 1)]
    while len(corners) < min(2 * _budget(len(t)), _MOST_EVENTS):
        for start, stop in parts:
            distance, corner = _farthest(t, level, start, stop)
            if distance > tolerance:
                heapq.heappush(queue, (-distance, corner, start, stop))
        if not queue:
            return corners
        _, corner, start, stop = heapq.heappop(queue)
        corners.append(corner)
        parts = [(start, corner), (corner, stop)]
    return corners[:_MOST_CORNERS]


def _prune(t: Floats, level: Floats, corners: list[int], tolerance: float) -> list[int]:
    """Drop the corners that later ones made needless."""
    kept = corners[:1]
    for corner, following in pairwise(corners[1:]):
        if _farthest(t, level, kept[-1], following)[0] > tolerance:
            kept.append(corner)
    return [*kept, corners[-1]]
