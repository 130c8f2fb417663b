"""Sizes past which a call is refused before it allocates. Each lies well above real use."""

import math
import os
import sys

from sinetrend._base.errors import InputError

SAMPLES = 2**28
"""In memory."""
STREAMED_SAMPLES = 2**34
IN_MEMORY = 2**22
"""A longer record with a rate is read in chunks."""
_BYTES_A_SAMPLE = 64
"""The least that a fit in memory needs."""
HARMONICS = 1000
TONES = 100
KNOTS = 100_000
BREAKS = 1000
"""Of one tone."""
TREND_SPANS = 4096
"""Even spans that the data may choose for a trend."""
MOTION_SPANS = 16_384
"""Spans that the data may choose for a phase or an envelope."""
DEGREE = 100
TERMS = 12
SEARCH_GRID = 2**26
"""Trial frequencies in one search, beyond the two a sample that any record is allowed."""
DENSE_CELLS = 2**28
"""Entries of a dense matrix: `Fit.basis`, `Fit.covariance`, the general engine's columns."""
WINDOWS = 1_000_000
SAVED_BYTES = 2**27
"""Of a stored fit."""
SAVED_SAMPLES = 100_000
"""A longer record is left out of its saved fit."""


def require_at_most(count: float, limit: int, what: str, remedy: str) -> None:
    """Raise `InputError` if `count` of `what` is over its `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is over the limit of {limit:,}. {remedy}")


def require_memory(samples: int) -> None:
    """Refuse a record that cannot be fitted in memory."""
    if samples <= IN_MEMORY:
        return
    remedy = (
        "Fit a part, or decimate. Even samples with a rate are read in chunks instead, for one "
        "tone on a spline or polynomial, without sigma, a speed or the robust fit."
    )
    require_at_most(samples, SAMPLES, "samples", remedy)
    if (needed := samples * _BYTES_A_SAMPLE) > (allowed := usable_memory()):
        raise InputError(
            f"{samples:,} samples need over {needed / 2**30:.1f} GiB of memory, but "
            f"{allowed / 2**30:.1f} GiB is all that there is. {remedy}"
        )


def usable_memory() -> float:
    """The machine's, or the process's cap on address space, in bytes."""
    if sys.platform == "win32":
        return math.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return installed if cap == resource.RLIM_INFINITY else min(cap, installed)


def require_whole(value: object, low: int, high: int, what: str) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    index = getattr(value, "__index__", None)
    if index is None or isinstance(value, bool) or not low <= index() <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high:,}, not {value!r}.")
    return int(index())
