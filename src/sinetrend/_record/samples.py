"""The door: the caller's arrays are checked once, and become clean `Samples`."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base import limits
from sinetrend._base.errors import InputError, NoSignalError
from sinetrend._base.foreign import plain_array, require_same_unit
from sinetrend._base.lazy import lazy
from sinetrend._base.types import Floats, Indices, Mask, Times, Values
from sinetrend._record.clock import Clock, as_times
from sinetrend._record.parts import block_edges, count_parts, split
from sinetrend._record.sampling import Sampling, sampling_of

INFINITE = "{} is infinite at index {}. Set such samples to NaN, and they are left out."
_SMALLEST = 1e-250
_LEVELS = 7
"""With fewer steps between them, the levels are the waveform's own, and not a converter's."""
_UNWEIGHTED = np.empty(0)


@dataclass(frozen=True, eq=False)
class Samples:
    """Finite samples in time order, in arrays of their own."""

    t: Floats
    y: Values
    """The caller's values over `scale`."""
    weights: Floats
    """`sigma_scale` over each sigma, with a mean square of 1; empty if all are equal."""
    sampling: Sampling
    scale: float
    sigma_scale: float
    clock: Clock
    rows: Indices | None
    """Where each sample stands in the caller's arrays; `None` if they are the same."""
    given: Floats
    """All of the caller's times, in the caller's order."""
    span: float = field(init=False)
    """The record's length in time. One cycle over it is one frequency bin."""
    centre: float = field(init=False)
    """The middle of the record, to which the solvers refer phases."""
    parts: int = field(init=False)
    """Real numbers in each sample: 2 if the record is complex."""

    def __post_init__(self) -> None:
        start, stop = self.t.item(0), self.t.item(-1)
        span = stop - start
        vars(self).update(span=span, centre=start + span / 2, parts=count_parts(self.y))

    @property
    def observations(self) -> int:
        """Real numbers in all."""
        return len(self.t) * self.parts

    @property
    def signs(self) -> tuple[int, ...]:
        """The signs that a frequency can have."""
        return (1, -1)[: self.parts]

    @lazy
    def components(self) -> tuple[Floats, ...]:
        """The values, as the kernels take them: one real array for each part."""
        return split(self.y)

    @lazy
    def extent(self) -> float:
        """From the lowest value to the highest."""
        return max(float(np.ptp(part)) for part in self.components) or 1.0

    @lazy
    def resolution(self) -> float:
        """The variance that rounding can leave: to the values' steps, or to nine digits."""
        levels = np.unique(self.y.real[:: len(self.y) // 4096 | 1])
        step = _rounding_step(levels * self.scale) / self.scale if len(levels) > _LEVELS else 0.0
        return max(step**2 / 10, (1e-9 * self.extent) ** 2, 1e-29)

    @lazy
    def depth(self) -> Indices:
        """How many samples before each one follow each other at about the usual step."""
        places = np.arange(len(self))
        if self.sampling.even:
            return places
        usual = np.abs(np.diff(self.t, prepend=-np.inf) / self.sampling.step - 1) < 0.5
        return np.asarray(places - np.maximum.accumulate(np.where(usual, 0, places)))

    def __len__(self) -> int:
        return len(self.t)

    @property
    def size(self) -> int:
        """The caller's rows, those without a value included."""
        return len(self.given)

    def rows_of(self, start: int, stop: int) -> tuple[Floats, Values]:
        """The times and the values of some of the caller's rows, in the caller's unit."""
        return self.given[start:stop], self._as_given[start:stop] * self.scale

    @lazy
    def _as_given(self) -> Values:
        return np.asarray(self.scatter(self.y, np.nan))

    def window(self, start: int, stop: int) -> tuple[Floats, Values]:
        """The times and the scaled values of some samples, in time order."""
        return self.t[start:stop], self.y[start:stop]

    def weigh(self, values: Values) -> Values:
        """Multiply each row of `values` by its sample's weight."""
        return np.asarray((values.T * self.weights).T) if self.weights.size else values

    def with_values(self, y: Values) -> "Samples":
        """The same times and weights, with other values."""
        return replace(self, y=y)

    def subset(self, keep: Mask) -> "Samples":
        """Only the samples that `keep` marks."""
        t = self.t[keep]
        rows = np.flatnonzero(keep) if self.rows is None else self.rows[keep]
        weights = self.weights[keep] if self.weights.size else self.weights
        return replace(
            self, t=t, y=self.y[keep], weights=weights, sampling=sampling_of(t), rows=rows
        )

    def excerpts(self, length: int, every: int) -> "Samples":
        """The first `length` samples of `every` so many, and the last one."""
        rows = np.append(np.arange(0, len(self) - length, every)[:, None] + np.arange(length), -1)
        weights = self.weights[rows] if self.weights.size else self.weights
        return replace(self, t=self.t[rows], y=self.y[rows], weights=weights)

    def probes(self, count: int) -> Floats:
        """At most so many of the times, spread as the samples are."""
        return self.t[np.linspace(0, len(self) - 1, min(len(self), count)).astype(np.int64)]

    def block_means(self, count: int) -> "Samples":
        """The weighted mean of each of `count` runs of samples, all about equally long."""
        edges = block_edges(len(self), count)
        t, y = (self.weigh(self.weigh(x)) for x in (self.t - self.t[0], self.y))
        total, weights = np.diff(edges), self.weights
        if weights.size:
            total = np.add.reduceat(weights**2, edges[:-1])
            weights = np.sqrt(total / total.mean())
        t, y = (np.add.reduceat(x, edges[:-1]) / total for x in (t, y))
        return replace(self, t=t + self.t[0], y=y, weights=weights, sampling=sampling_of(t))

    def scatter(self, values: Any, fill: float | bool) -> Any:
        """Put one value a sample back in the caller's order, with `fill` for those left out."""
        if self.rows is None:
            return values
        whole = np.full(len(self.given), fill, values.dtype)
        whole[self.rows] = values
        return whole


def plain_samples(like: Samples, t: Floats, y: Values, weights: Floats = _UNWEIGHTED) -> Samples:
    """Clean, sorted values as a record of their own, with the clock and the scale of another."""
    return Samples(t, y, weights, sampling_of(t), like.scale, 1.0, like.clock, None, t)


def prepare(t: Times, y: ArrayLike, sigma: ArrayLike | None = None) -> Samples:
    """Check, clean, sort and scale a record. The arguments are never modified."""
    times, values = as_times(t), as_signal(y, "y")
    _check_shapes(times, values)
    if sigma is not None:
        require_same_unit(y, sigma)
    clock = Clock.of(times)
    given = clock.to_float(times)
    sigmas = None if sigma is None else _as_sigmas(sigma, len(values))
    low, high = _ends(values)
    rows = None
    tidy = math.isfinite(low + high + given[0] + given[-1]) and (given[1:] > given[:-1]).all()
    if not tidy or (sigmas is not None and np.isnan(sigmas).any()):
        rows = _usable_rows(given, values, sigmas)
        values, sigmas = values[rows], None if sigmas is None else sigmas[rows]
        low, high = _ends(values)
    used = given if rows is None else given[rows]
    if low == high or (values.dtype.kind == "c" and (values == values[0]).all()):
        raise NoSignalError(
            f"y is constant at {values[0]:g}, so there is nothing to fit. Check the column."
        )
    if used[0] == used[-1]:
        raise InputError("All samples have the same time. Check the time column.")
    scale = _scale(values, max(high, -low), used.item(-1) - used.item(0))
    weights, sigma_scale = _weights(sigmas)
    sampling = sampling_of(used)
    return Samples(
        used, values * (1 / scale), weights, sampling, scale, sigma_scale, clock, rows, given
    )


def _ends(values: Values) -> tuple[float, float]:
    flat = values if values.dtype.kind != "c" else np.ascontiguousarray(values).view(np.float64)
    return flat.item(flat.argmin()), flat.item(flat.argmax())


def _rounding_step(levels: Floats) -> float:
    """The step of a converter, or of the last decimal, that these sorted values keep to; or 0."""
    steps = np.diff(levels)
    ratios = steps / steps.min()
    if np.abs(ratios - np.rint(ratios))[ratios < 9].max() < 0.05 and np.mean(ratios < 1.5) > 0.25:
        return float(steps.min())
    decimals = 10.0 ** (math.floor(math.log10(1.001 * steps.min())) - np.arange(6))
    multiples = levels[:: len(levels) // 64 + 1, None] / decimals
    whole = (np.abs(multiples - np.rint(multiples)) < 1e-3).all(axis=0) & (
        np.abs(multiples).max(axis=0) < 1e11
    )
    return float(decimals[whole].max(initial=0.0))


def _scale(values: Floats, largest: float, span: float) -> float:
    """A power of two, so that nothing is rounded, near the size of all but freak values."""
    if not (_SMALLEST < largest < 1 / _SMALLEST and _SMALLEST < span < 1 / _SMALLEST):
        raise InputError("t or y is too large or too small to compute with. Change its unit.")
    some = sorted(map(abs, values[:: len(values) // 32 + 1].tolist()))
    typical = some[len(some) * 3 // 4]
    size = typical if 1e-60 < typical / largest < 1e-6 else largest
    return math.ldexp(1.0, math.frexp(size)[1] - 1)


def as_values(values: ArrayLike, name: str) -> Floats:
    """Convert to floats, with NaN for masked and missing entries. The result may share memory."""
    try:
        array = plain_array(values)
        if array.dtype.kind == "c":
            raise TypeError("of complex data, only fit and fit_channels take the values")
        if array.dtype.kind in "mM":
            raise TypeError(f"it holds {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from error


def as_signal(values: ArrayLike, name: str) -> Values:
    """As `as_values`, but complex numbers are kept."""
    try:
        array = plain_array(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers, or complex ones: {error}.") from error
    return (
        array.astype(np.complex128, copy=False)
        if array.dtype.kind == "c"
        else as_values(array, name)
    )


def _check_shapes(t: Floats, y: Floats) -> None:
    if t.ndim != 1 or y.ndim != 1:
        raise InputError(
            f"t and y must be one-dimensional, not of shapes {t.shape} and {y.shape}. "
            "Pass one column, or use fit_channels for several."
        )
    if len(t) != len(y):
        raise InputError(f"t and y have unequal lengths, {len(t)} and {len(y)}. Give a time each.")
    if len(y) < 2:
        raise InputError(f"Too few samples: {len(y)}. Give a longer record.")
    limits.require_memory(len(y))


def _as_sigmas(sigma: ArrayLike, size: int) -> Floats:
    sigmas = as_values(sigma, "sigma")
    if sigmas.shape not in ((), (size,)):
        raise InputError(f"sigma has shape {sigmas.shape}. Give one number, or {size} of them.")
    return np.broadcast_to(sigmas, size)


def _usable_rows(t: Floats, y: Floats, sigmas: Floats | None) -> Indices:
    """The rows without NaN, by time. Ties go by value, so the caller's order never matters."""
    for name, array in (("t", t), ("y", y)):
        if (infinite := np.isinf(array)).any():
            raise InputError(INFINITE.format(name, infinite.argmax()))
    rows = np.flatnonzero(~np.isnan(t + y if sigmas is None else t + y + sigmas))
    if len(rows) < 2:
        lost = f"{len(t) - len(rows)} of the {len(t)}"
        raise NoSignalError(f"Too few samples: {lost} are NaN or masked.")
    rows = rows[np.argsort(t[rows], kind="stable")]
    return rows if np.diff(t[rows]).all() else rows[np.lexsort((y[rows], t[rows]))]


def _weights(sigmas: Floats | None) -> tuple[Floats, float]:
    if sigmas is None:
        return _UNWEIGHTED, 1.0
    least, most = float(sigmas.min()), float(sigmas.max())
    if least <= 0 or most == math.inf:
        raise InputError("sigma must be positive and finite. Use NaN to leave a sample out.")
    if least == most:
        return _UNWEIGHTED, least
    weights = least / sigmas
    size = math.sqrt(np.mean(weights**2))
    return weights / size, least / size
