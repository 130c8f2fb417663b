"""Times printed with too few digits, restored to the even grid that they were rounded from.

A printed time is within half a unit of its last digit of the true one. If one straight line
passes that close to every time, the record is even and the line is its time base. Steps that are
really uneven, and gaps, admit no such line and stay as they are. So do times that are printed
finely enough to show that they were not rounded: `resolution` is their last printed place.
Only times that repeat must have been rounded, whatever zeros follow.
"""

from collections.abc import Callable

import numpy as np

from sinetrend._readers.base.table import Array

_PROBE = 20_000
_CHUNK = 2**15
_FEWEST = 8
_Tolerance = Callable[[Array], Array]


def even_numbers(t: Array, stated: float | None, resolution: float) -> Array | None:
    """The grid behind ascending numbers, if they are uneven only by their rounding."""
    noise = 8 * float(np.spacing(max(abs(t[0]), abs(t[-1]))))
    if len(t) < _FEWEST or t[-1] - t[0] < 1e-200:
        return None
    low, high = _step_range(t)
    if high - low <= noise:
        return None
    tolerance = _rounding(t[_probe_rows(len(t))], noise, resolution if low else np.inf)
    if high - low > 4.5 * tolerance(t[[0, -1]]).max():
        return None
    line = _line_through(t, tolerance, stated)
    return None if line is None else _on_line(len(t), *line)


def even_stamps(t: Array, stated: float | None, resolution: float) -> Array | None:
    """As `even_numbers`, for timestamps to the minute or finer. Sizes are in nanoseconds."""
    ticks = t.view(np.int64)
    if len(t) < _FEWEST or not 0 < int(ticks[-1]) - int(ticks[0]) < 2**62:
        return None
    low, high = _step_range(ticks)
    probe = ticks[_probe_rows(len(t))]
    quantum = next(
        q for q in (60 * 10**9, *(10**n for n in range(9, -1, -1))) if not (probe % q).any()
    )
    if not 0 < high - low <= quantum or quantum == 1 or (low and quantum > 2 * resolution):
        return None
    elapsed = (ticks - ticks[0]).astype(np.float64)
    line = _line_through(elapsed, lambda x: np.full(len(x), quantum * 0.500001), stated)
    if line is None:
        return None
    start, step = line
    if low == 0:  # clocks cut the digits off and do not round, so the true times are later
        start += quantum / 2 - step / 2
    return np.asarray(t[0] + np.rint(_on_line(len(t), start, step)).astype("m8[ns]"))


def _on_line(count: int, start: float, step: float) -> Array:
    grid = np.arange(count, dtype=np.float64)
    grid *= step
    grid += start
    return grid


def _step_range(t: Array) -> tuple[float, float]:
    """The least and the greatest step, in pieces that stay in the cache."""
    pieces = (np.diff(t[start : start + _CHUNK + 1]) for start in range(0, len(t) - 1, _CHUNK))
    lows, highs = zip(*((piece.min(), piece.max()) for piece in pieces), strict=True)
    return float(min(lows)), float(max(highs))


def _probe_rows(count: int) -> Array:
    """All rows, or a spread whose stride no pattern of rounding shares."""
    if count <= _PROBE:
        return np.arange(count)
    spread = np.random.default_rng(0).integers(0, count, _PROBE)
    return np.unique(np.concatenate([[0, count - 1], spread]))


def _rounding(t: Array, noise: float, resolution: float) -> _Tolerance:
    """How far a time may be from the truth, judged by the digits that these times use."""
    fixed = _last_place(t, range(0, -19, -1))
    relative = _last_place(t / _decade(t), range(-2, -13, -1))

    def printed(x: Array) -> Array:
        return np.minimum(np.maximum(fixed, relative * _decade(x)), resolution) / 2 + noise

    if not (np.abs(t - t.astype(np.float32)) <= printed(t)).all():
        return printed
    return lambda x: printed(x) + np.abs(x) * 2.0**-24


def _decade(x: Array) -> Array:
    return np.asarray(10.0 ** np.floor(np.log10(np.maximum(np.abs(x), 1e-200)) + 1e-14))


def _last_place(x: Array, exponents: range) -> float:
    """The largest of these powers of ten that divides every value, or 0."""
    for exponent in exponents:
        scaled = x * 10.0**-exponent
        size = np.abs(scaled)
        if size.max() > 1e14:
            break
        if (np.abs(scaled - np.rint(scaled)) <= 1e-15 * size).all():
            return 10.0**exponent
    return 0.0


def _line_through(
    t: Array, tolerance: _Tolerance, stated: float | None
) -> tuple[float, float] | None:
    """Start and step of a line that passes within `tolerance` of every time."""
    rows = _probe_rows(len(t))
    times, slack = t[rows] - t[0], tolerance(t[rows])
    lower, upper = times - slack, times + slack
    if stated and _starts(lower, upper, rows, stated) is not None:
        step: float | None = stated
    elif _is_lost_samples(t, 2 * float(slack.max())):
        return None
    else:
        step = _feasible_step(lower, upper, rows)
    if step is None or (starts := _starts(lower, upper, rows, step)) is None:
        return None
    start = float(t[0]) + (0.0 if starts[0] <= 0 <= starts[1] else sum(starts) / 2)
    return (start, step) if len(rows) == len(t) or _holds(t, start, step, tolerance) else None


def _is_lost_samples(t: Array, quantum: float) -> bool:
    """Whether one or two odd steps are all the evidence: a line fits 1, 2, 4, 5 as well."""
    mean = (t[-1] - t[0]) / (len(t) - 1)
    if not 0.7 * quantum < mean < 1.5 * quantum:
        return False
    return bool(np.count_nonzero(np.abs(np.diff(t) - mean) > 0.5 * mean) in (1, 2))


def _starts(lower: Array, upper: Array, rows: Array, step: float) -> tuple[float, float] | None:
    """The range of starts for which a line of this step stays between the bounds."""
    first, last = float((lower - step * rows).max()), float((upper - step * rows).min())
    return (first, last) if first <= last else None


def _feasible_step(lower: Array, upper: Array, rows: Array) -> float | None:
    """A step whose line stays between the bounds: the roundest near the one with most room.

    The room is concave in the step, and its slope is the distance between the two rows that
    pinch the line, so bisection finds the top.
    """
    low, high = (lower[-1] - upper[0]) / rows[-1], (upper[-1] - lower[0]) / rows[-1]
    for _ in range(40):
        step = (low + high) / 2
        is_too_flat = np.argmax(lower - step * rows) > np.argmin(upper - step * rows)
        low, high = (step, high) if is_too_flat else (low, step)
    if step <= 0 or _starts(lower, upper, rows, step) is None:
        return None
    for digits in range(8):
        for rounded in (float(f"{step:.{digits}e}"), 1 / float(f"{1 / step:.{digits}e}")):
            if _starts(lower, upper, rows, rounded) is not None:
                return rounded
    return float(step)


def _holds(t: Array, start: float, step: float, tolerance: _Tolerance) -> bool:
    """Whether a line found from some rows suits them all, with a margin for the rows not seen."""
    ramp = np.arange(_CHUNK) * step
    firsts = np.arange(0, len(t), _CHUNK)
    lasts = np.minimum(firsts + _CHUNK, len(t)) - 1
    bounds = 1.25 * np.maximum(tolerance(t[firsts]), tolerance(t[lasts]))
    for first, bound in zip(firsts, bounds, strict=True):
        offsets = t[first : first + _CHUNK] - ramp[: len(t) - first]
        origin = start + first * step
        if offsets.max() - origin > bound or origin - offsets.min() > bound:
            return False
    return True
