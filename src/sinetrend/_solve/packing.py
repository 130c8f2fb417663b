"""Models as the kernels take them."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly

from sinetrend._base.types import Floats, Indices
from sinetrend._model.bases import Bases, remembered
from sinetrend._model.model import Model
from sinetrend._model.piecewise import Piecewise, clamped
from sinetrend._model.wave import Wave, part_of
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Stream
from sinetrend._solve.descent import Normal
from sinetrend._solve.factors import Layout

_MANY, _LONG = 10, 2**14
"""Harmonics and samples from which their products are the larger part of a pass."""


def pack_basis(basis: Piecewise, t: Floats | Stream) -> tuple[Indices, Floats, Indices, Floats]:
    """One spline, for the plain pass."""
    return _edges(basis, t), basis.breaks, basis.first, basis.pieces


def pack_waves(
    waves: tuple[Wave, ...], slope_scale: float
) -> tuple[Floats, Indices, Floats, Indices]:
    """Steady waves, for the plain pass."""
    return (
        np.array([wave.frequency for wave in waves], np.float64),
        np.array([wave.order for wave in waves], np.int64),
        np.array([slope_scale * wave.free for wave in waves], np.float64),
        np.array([wave.quadrature for wave in waves], np.int64),
    )


def pack_splines(bases: Bases, t: Floats | Stream) -> tuple[Indices, Indices, Floats, Floats]:
    """Any splines, whose columns follow each other."""
    heads, spans, ends, powers = _unplaced(bases)
    spans, stop = spans.copy(), 0
    for basis in bases:
        own, edges = slice(stop, stop := stop + len(basis.first)), _edges(basis, t)
        spans[own, 0], spans[own, 1] = edges[:-1], edges[1:]
    return heads, spans, ends, powers


@remembered
def _unplaced(bases: Bases) -> tuple[Indices, Indices, Floats, Floats]:
    """As `pack_splines`, without the samples at which the spans start and stop."""
    total, widest = sum(len(basis.first) for basis in bases), max(basis.width for basis in bases)
    heads, spans = np.zeros((len(bases.each) + 1, 2), np.int64), np.empty((total, 3), np.int64)
    ends, powers = np.empty((total, 2)), np.zeros((total, widest, widest))
    span = column = 0
    for s, basis in enumerate(bases):
        own = slice(span, span + len(basis.first))
        spans[own, 2] = basis.first + column
        ends[own, 0], ends[own, 1] = basis.breaks[:-1], basis.breaks[1:]
        powers[own, : basis.width, : basis.width] = basis.pieces @ _to_powers(basis.width)
        span, column = own.stop, column + basis.size
        heads[s, 1], heads[s + 1, 0] = basis.width, span
    return heads, spans, ends, powers


def _edges(basis: Piecewise, t: Floats | Stream) -> Indices:
    if isinstance(t, Stream):
        return np.asarray(np.r_[0, t.place(basis.breaks[1:-1]), t.size])
    return basis.edges(t)


@lru_cache
def _to_powers(width: int) -> Floats:
    """From a Chebyshev series to a power series."""
    matrix = np.zeros((width, width))
    for degree in range(width):
        matrix[degree, : degree + 1] = cheb2poly(np.eye(degree + 1)[-1])
    return matrix


def pack_tones(
    model: Model, t: Floats, part: int, slopes: bool
) -> tuple[Floats, Indices, Indices, Floats, Floats]:
    """One part of any waves, with or without rows for their `slopes`."""
    values, parts = np.empty((len(model.waves), 4)), np.empty((len(model.waves), 10), np.int64)
    frequency_row = sum(2 * wave.order for wave in model.waves)
    frequency_row += sum(len(term.coefficients) for term in model.terms)
    decay_row = frequency_row + sum(wave.free for wave in model.waves)
    decay_row += sum(len(term.parameters) for term in model.terms)
    harmonics, axes, stretches = [0] * model.parts, list[Floats](), list[tuple[float, ...]]()
    for i, wave in enumerate(part_of(model.waves, part)):
        values[i] = wave.frequency, wave.decay or 0.0, wave.origin, t[-1] - t[0] if slopes else 1.0
        own = [wave.order]
        for spline in (wave.phase, wave.envelope):
            own.append(-1 if spline is None else len(harmonics))
            harmonics += [0] * (spline is not None)
        own[-1] = 0 if wave.level else own[-1]
        own.append(len(harmonics))
        harmonics += [departure.harmonic for departure in wave.departures for _ in range(2)]
        free, decays = slopes and wave.free, slopes and wave.decay is not None
        own += [len(harmonics), frequency_row if free else -1, decay_row if decays else -1]
        frequency_row, decay_row = frequency_row + free, decay_row + decays
        parts[i] = [*own, -1 if wave.speed is None else len(axes), wave.quadrature, len(stretches)]
        times, on = wave.breaks or ((), (True,))
        stretches += zip((*times, math.inf), (wave.origin, *times), on, strict=True)
        axes += [] if wave.speed is None else [wave.axis(t) + wave.origin]
    gates = np.array(stretches, np.float64).reshape(-1, 3)
    return values, parts, np.array(harmonics), np.array(axes).reshape(len(axes), len(t)), gates


def pack_coefficients(model: Model) -> Floats:
    """The splines', then the harmonics'."""
    parts = [spline.coefficients for spline in model.real_splines]
    return np.concatenate(parts + [wave.harmonics for wave in model.waves])


@lru_cache(maxsize=64)
def single_layout(size: int, width: int) -> Layout:
    """Of one spline: a plain band."""
    columns = np.arange(size)
    partner = columns[:, None] + np.arange(width)
    partner[(partner >= size) | (partner == columns[:, None])] = -1
    return Layout(
        columns,
        np.zeros(size, np.int64),
        -columns[:, None],
        columns,
        partner,
        columns % width,
        np.empty(0),
    )


def layout_of(bases: Bases, t: Floats, memory: int) -> Layout:
    """Of any splines, whose functions a filter draws out by `memory` samples."""
    if len(bases.each) == 1 and not memory:
        return single_layout(bases.each[0].size, bases.each[0].width + 1)
    reach = _stops(bases)
    if memory:
        last = t.take(t.searchsorted(reach) + (memory - 1), mode="clip")
        reach = np.maximum(reach, np.nextafter(last, np.inf))
    return _layout(bases, reach.tobytes())


@remembered
def _stops(bases: Bases) -> Floats:
    return np.concatenate([_supports(basis)[1] for basis in bases])


@remembered
def _layout(bases: Bases, reach: bytes) -> Layout:
    return layout_reaching(bases.each, np.frombuffer(reach))


def layout_reaching(bases: list[Piecewise], reach: Floats) -> Layout:
    """Of any splines, given the time from which each function is zero again."""
    starts, stops = zip(*map(_supports, bases), strict=True)
    owner = np.arange(len(bases)).repeat([basis.size for basis in bases])
    falls = (reach[1:] < reach[:-1]) & (owner[1:] == owner[:-1])
    if (reach < np.concatenate(stops)).any() or falls.any():
        raise ValueError("the functions do not reach as far as their knots")
    order = reach.argsort(kind="stable")
    turn, shift, partners = order.argsort(), np.empty((len(order), len(bases)), np.int64), []
    first, place, seats = 0, 0, []
    for s, basis in enumerate(bases):
        waiting = turn[first : first + basis.size].searchsorted(turn)
        width = int((starts[s].searchsorted(reach) - waiting).max(initial=basis.width + 1))
        run = waiting[:, None] + np.arange(width)
        partners.append(np.where(run < basis.size, run + first, -1))
        seats.append(place + np.arange(basis.size) % width)
        shift[:, s] = place - first - waiting
        first, place = first + basis.size, place + width
    partner = np.concatenate(partners, axis=1)
    partner[partner == np.arange(len(order))[:, None]] = -1
    return Layout(turn, owner, shift, order, partner, np.concatenate(seats), reach)


def _supports(basis: Piecewise) -> tuple[Floats, Floats]:
    """The time from which each function is not zero, and that from which it is again."""
    if not basis.size:
        return np.empty(0), np.empty(0)
    knots = clamped(basis.knots, basis.width - 1)
    starts, stops = knots[: basis.size].copy(), knots[basis.width :].copy()
    starts[: basis.width], stops[-basis.width :] = -np.inf, np.inf
    return starts, stops


def summed(parts: list[Normal]) -> Normal:
    """The normal matrix of a record, from those of its chunks."""
    total, *others = parts
    for other in others:
        for whole, share in zip(total, other, strict=True):
            whole += share
    return total


def skipped_rows(waves: tuple[Wave, ...], samples: Samples, memory: int = 0) -> int:
    """How many rows of the border need no products with each other. See `complete`."""
    alone = len(waves) == 1 and samples.parts == 1 and not memory and len(samples) >= _LONG
    return 2 * waves[0].order - 4 if alone and waves[0].order >= _MANY else 0


def complete(border: Floats, skipped: int) -> None:
    """Fill in the products of a tone's harmonics, from those with the last two.

    The product of harmonics j and k holds only harmonics j + k and j - k. So a pass costs as
    much as the number of harmonics, and not as its square.
    """
    if not skipped:
        return
    size = skipped + 4
    before, last = (border[:size, k] + 1j * border[:size, k + 1] for k in (size - 4, size - 2))
    below, above = last[::2] - 1j * last[1::2], last[::2] + 1j * last[1::2]
    sums = np.r_[below[::-1], before[0] + 1j * before[1], above]  # of exp(i m angle), from m = 0
    numbers = np.arange(1, size // 2 + 1)
    added, less = sums[numbers[:, None] + numbers], sums[np.abs(numbers[:, None] - numbers)]
    less = np.where(numbers[:, None] <= numbers, less, less.conj())
    border[:size:2, :size:2] = (less + added).real / 2
    border[1:size:2, 1:size:2] = (less - added).real / 2
    border[:size:2, 1:size:2] = (added + less).imag / 2
    border[1:size:2, :size:2] = border[:size:2, 1:size:2].T


def leave_out(normal: Normal, waves: tuple[Wave, ...]) -> None:
    """Clear the columns that the samples do not see."""
    first = 0
    for wave in waves:
        if wave.unseen is not None:
            column = first + wave.unseen
            normal[1][:, column] = normal[2][:, column] = normal[2][column] = 0.0
        first += 2 * wave.order
