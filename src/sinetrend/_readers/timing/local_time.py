"""Clocks that jump: at midnight, and at the start and end of summer time."""

from datetime import datetime, timedelta

import numpy as np

from sinetrend._readers.base.dates import HOUR, SECOND
from sinetrend._readers.base.table import Array

# Month, and the range of days in which its Sunday falls, when some country's clocks change.
_FORWARD = ((3, 8, 14), (3, 25, 31), (4, 1, 7), (9, 1, 8), (9, 24, 30), (10, 1, 7), (10, 25, 31))
_BACKWARD = ((3, 25, 31), (4, 1, 8), (9, 24, 30), (10, 25, 31), (11, 1, 7))


def unwrap(clock: Array, period: int, notes: list[str]) -> Array:
    """A time of day that counts on past midnight, in rows of either order."""
    ticks = clock.view(np.int64)
    if not period or ticks.max() > period:
        return clock
    steps = np.diff(ticks)
    direction = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    wraps = direction * steps < -period / 2
    if not wraps.any() or wraps.mean() > 0.34:
        return clock
    notes.append("The clock starts again from zero; it is taken to count on.")
    turns = direction * np.concatenate([[0], np.cumsum(wraps)])
    unwrapped: Array = clock + ((turns - turns.min()) * period).astype("m8[ns]")
    return unwrapped


def undo_clock_changes(stamps: Array, notes: list[str]) -> Array:
    """Stamps on the first one's clock, where a regular record skips or repeats an hour.

    A jump counts only on a night when clocks do change, and only if such jumps are rare in the
    record. Any other is a gap.
    """
    steps: Array = np.diff(stamps.view(np.int64))
    if len(steps) < 3 or int(steps.max()) - int(steps.min()) < HOUR / 2:
        return stamps
    typical = int(np.median(steps[:: len(steps) // 10_000 + 1]))
    margin = min(max(typical // 4, 2 * SECOND), HOUR // 12)
    jumps = np.flatnonzero(np.abs(np.abs(steps - typical) - HOUR) <= margin)
    if typical < 0 or len(jumps) > 2 + len(steps) / 100:
        return stamps
    shifts = np.zeros(len(stamps), np.int64)
    for row in jumps:
        before, after = stamps[row : row + 2].astype("M8[us]").tolist()
        is_skip = steps[row] > typical
        if _is_change_night(before, after, _FORWARD if is_skip else _BACKWARD):
            shifts[row + 1] = -HOUR if is_skip else HOUR
            notes.append(
                f"The local clock {'skips' if is_skip else 'repeats'} an hour after "
                f"{before:%Y-%m-%d %H:%M}; later times are kept on the first row's clock."
            )
    corrected: Array = stamps + np.cumsum(shifts).view("m8[ns]")
    return corrected


def _is_change_night(
    before: datetime, after: datetime, dates: tuple[tuple[int, int, int], ...]
) -> bool:
    """Whether the step touches the small hours of a Sunday on which clocks change."""
    early, late = sorted([before, after])
    sunday = datetime(late.year, late.month, late.day) - timedelta(days=late.isoweekday() % 7)
    is_listed = any(sunday.month == month and a <= sunday.day <= b for month, a, b in dates)
    return is_listed and early < sunday + timedelta(hours=4) and late >= sunday + timedelta(hours=1)
