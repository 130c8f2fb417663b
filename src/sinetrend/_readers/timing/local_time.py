"""Clocks that jump: at midnight, and at the start and end of summer time."""

from datetime import datetime, timedelta

import numpy as np

from sinetrend._readers.base.dates import HOUR, SECOND
from sinetrend._readers.base.table import Array, Doubt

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
    return np.asarray(clock + ((turns - turns.min()) * period).astype("m8[ns]"))


def as_one_year(stamps: Array, notes: list[str]) -> Array:
    """A typical year, whose months are in order but come from different years, as one year."""
    months = stamps.astype("M8[M]")
    jumps = np.diff(months).astype(np.int64)
    if not (jumps < 0).any() or (jumps % 12 > 1).any() or (jumps % 12).sum() > 12:
        return stamps
    first = np.datetime64("2001-01") + months[0].astype(np.int64) % 12
    joined: Array = first + np.append(0, np.cumsum(jumps % 12)) + (stamps - months)
    if not (joined[1:] > joined[:-1]).all():
        return stamps
    notes.append(Doubt("The months come from different years. They are joined as the year 2001."))
    return joined


def undo_clock_changes(stamps: Array, notes: list[str]) -> Array:
    """Stamps with summer time undone, where a regular record skips or repeats an hour.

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
    return np.asarray(stamps + np.cumsum(shifts).view("m8[ns]"))


def on_common_clock(written: list[Array], corrected: list[Array]) -> list[Array]:
    """Several series, all corrected for summer time as the one that shows most changes is.

    A series with a gap over a change, or that starts after it, cannot show that change itself.
    """
    shifts = [np.diff((t - raw).view(np.int64)) for raw, t in zip(written, corrected, strict=True)]
    lead = max(range(len(shifts)), key=lambda index: np.count_nonzero(shifts[index]))
    rows = np.flatnonzero(shifts[lead])
    if not len(rows):
        return corrected
    sizes = shifts[lead][rows]
    hours = written[lead][rows + 1].view(np.int64) // HOUR * HOUR
    changes = np.where(sizes > 0, hours + HOUR, hours - HOUR // 2)
    totals = np.concatenate([[0], np.cumsum(sizes)]).view("m8[ns]")
    common = []
    for raw in written:
        ticks = raw.view(np.int64)
        is_again = np.concatenate([[False], ticks[1:] <= np.maximum.accumulate(ticks)[:-1]])
        common.append(raw + totals[np.searchsorted(changes, ticks + HOUR * is_again, "right")])
    return [
        new if (new[1:] >= new[:-1]).all() else old
        for new, old in zip(common, corrected, strict=True)
    ]


def skipped_hours(stamps: Array, is_blank: Array) -> Array:
    """The blank rows that stand in for the hour which local clocks skip in spring."""
    skipped = np.zeros(len(stamps), dtype=bool)
    filled = np.flatnonzero(~is_blank)
    ticks = stamps.view(np.int64)
    first, after = filled[:-1] + 1, filled[1:]  # the bounds of each run of blank rows
    is_hour = ticks[after] - ticks[first] == HOUR
    for start, stop in zip(first[is_hour], after[is_hour], strict=True):
        begin, end = stamps[[start, stop]].astype("M8[us]").tolist()
        is_small_hour = begin.minute == 0 and 1 <= begin.hour <= 3
        skipped[start:stop] = is_small_hour and _is_change_night(begin, end, _FORWARD)
    return skipped


def order_of_repeated_hours(stamps: Array) -> Array | None:
    """The rows in true order, if sorting by the local clock has paired those of autumn's hour."""
    seconds = np.flatnonzero(stamps[1:] == stamps[:-1]) + 1
    if not 1 < len(seconds) < len(stamps) / 4:
        return None
    order = np.arange(len(stamps))
    for rows in np.split(seconds, np.flatnonzero(np.diff(seconds) != 2) + 1):
        begin, end = stamps[rows[[0, -1]]].astype("M8[us]").tolist()
        is_hour = len(rows) > 1 and (end - begin) * len(rows) == timedelta(hours=len(rows) - 1)
        if is_hour and _is_change_night(begin, end, _BACKWARD):
            order[rows[0] - 1 : rows[-1] + 1] = np.concatenate([rows - 1, rows])
    return order


def _is_change_night(
    before: datetime, after: datetime, dates: tuple[tuple[int, int, int], ...]
) -> bool:
    """Whether the step touches the small hours of a Sunday on which clocks change."""
    early, late = sorted([before, after])
    sunday = datetime(late.year, late.month, late.day) - timedelta(days=late.isoweekday() % 7)
    is_listed = any(sunday.month == month and a <= sunday.day <= b for month, a, b in dates)
    return is_listed and early < sunday + timedelta(hours=4) and late >= sunday + timedelta(hours=1)
