"""Counters and timers that overflow, and the stamps of samples that arrive in packets."""

import numpy as np

from sinetrend._readers.base.steps import PROBE, counts_rows, is_counter, is_whole
from sinetrend._readers.base.table import Array, Column, Doubt, Rows, Table
from sinetrend._readers.base.units import seconds_in

# The counts after which a field of a clock, or a small register, is back at zero.
_FIELDS = (24, 60, *(2**bits for bits in (2, 3, 4, 5, 6, 7, 8, 16)))
_PERIODS = (*_FIELDS, *(2**bits for bits in range(9, 33)), 3600, 86400, 604800, 1000, 10**4, 10**6)


def counting_on(count: Array, column: Column) -> Array:
    """Numbers continued past their overflows, if each fall is one; else the same array.

    Stacked records fall back too, but to where the first began. Such a fall is an overflow only
    for a count of rows, or for a column named as a field, and only at the periods that those have.
    """
    steps = np.diff(count)
    falls, rises = steps[steps < 0], steps[steps > 0]
    if not 0 < len(falls) < len(rises) / 2:
        return count
    longest = 1.5 * np.quantile(rises, 0.99)
    periods: tuple[int, ...] = _PERIODS
    if count[0] <= count[1:][steps < 0].max():
        is_field = is_counter(column) or not column.is_named or seconds_in(column.name)
        periods = _FIELDS if is_field and is_whole(count) else ()
    for period in sorted(period for period in periods if 0 <= count.min() < count.max() <= period):
        across = falls + period
        if across.min() > 0 and across.max() < period / 2 and np.median(across) <= longest:
            return np.asarray(count + period * np.concatenate([[0], np.cumsum(steps < 0)]))
    return count


def comes_in_bursts(t: Array) -> bool:
    """Whether most of the first steps are far below their mean, and the long ones are many."""
    steps = np.diff(t[:PROBE]).astype(np.float64)
    is_short = steps < steps.sum() / max(len(steps), 1) / 10
    return len(steps) > 50 and 0.7 < is_short.mean() < 0.99 and (~is_short).sum() >= 8


def behind_packets(seconds: Array, rows: Rows, table: Table) -> Array | None:
    """Seconds from the first sample by the stated rate, if the stamps are those of packets.

    They are if many samples share a stamp, or nearly, and yet the stamps keep the stated rate on
    the whole. A counter of samples, where there is one, places those that were lost.
    """
    interval, steps = table.settings.interval, np.diff(seconds)
    if not interval or len(steps) < 8 or np.mean(steps < interval / 4) < 0.25:
        return None
    pauses = steps[steps >= interval / 4]
    packet = float(np.median(pauses)) if len(pauses) else 0.0
    counters = [c for c in table.columns if is_counter(c) and counts_rows(c)][:1]
    counts = [counting_on(column.values[rows], column) for column in counters]
    for count in (*counts, np.arange(len(seconds), dtype=np.float64)):
        even: Array = (count - count[0]) * interval
        delay = seconds - seconds[0] - even
        span = even[-1]
        if (np.diff(even) > 0).all() and abs(delay[-1]) < 0.02 * span + 2 * packet < span / 4:
            table.notes.append(
                f"The stamps are those of packets, so samples are taken as {interval:.9g} s apart, "
                f"by {table.settings.interval_source} (--rate)."
            )
            if (stray := np.ptp(delay)) > 10 * packet:
                doubt = f"Stamps stray {stray:.3g} s from that rate; no samples are assumed lost."
                table.notes.append(Doubt(doubt))
            return even
    return None
