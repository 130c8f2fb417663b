"""Every compiled loop. They share one file because Numba's cache misses edits elsewhere.

A pass walks each knot span in tiles that stay in the L1 cache. A tile holds these rows:

    Chebyshev polynomials on the span | cos, sin of each harmonic | slopes | residual

where a slope is the model's derivative by one free frequency. The rows after the polynomials
are the border. A pass sums the rows' products into the normal matrix

    [ band    cross  ]
    [ cross'  border ]

with `band[i, k]` holding entry (i, i + k). The loops are plain on purpose: array expressions
take many times as long to compile. Unsigned indices let them vectorise.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from sinetrend._types import Floats, Indices

_F = TypeVar("_F", bound=Callable[..., Any])
_Record = tuple[Floats, Floats, Floats, float]
"""Times, values, weights (or empty), and the time of zero phase."""
_Basis = tuple[Indices, Floats, Indices, Floats]
"""Each span's first sample, then a `Piecewise`'s breaks, first functions and pieces."""
_Waves = tuple[Floats, Indices, Floats]
"""Frequencies, orders, and the scale of each slope row (zero where there is none)."""
_Normal = tuple[Floats, Floats, Floats]

_TILE = 256
_BRIDGE = 1e-12
"""Relative weight that ties neighbouring coefficients, so that empty spans bridge their gap."""
_RIDGE = 1e-13
"""Keeps the border positive through rounding. Refinement removes its bias."""
DEPENDENT = 1e-11
"""A column with less than this share of its square outside the earlier ones is left out."""
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11))
_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(11))
_unsigned: Any = np.uint64


def _compiled(*fastmath: str) -> Callable[[_F], _F]:
    """Compile on first use; cache on disk where some folder is writable."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", *fastmath}}

    def decorate(function: _F) -> _F:
        try:
            return cast(_F, numba.njit(cache=True, no_cfunc_wrapper=True, **options)(function))
        except RuntimeError:
            return cast(_F, numba.njit(no_cfunc_wrapper=True, **options)(function))

    return decorate


@_compiled()
def _fill_wave(rows: Floats, row: int, order: int, frequency: float, size: int) -> None:
    """Harmonics at the times in the last row. `sin` would not vectorise; a series does."""
    times = len(rows) - 1
    for i in range(size):
        turn = frequency * rows[times, i]
        turn -= np.rint(turn)
        square = turn * turn
        sine, cosine = _SINE[10], _COSINE[10]  # of half the angle
        for k in range(9, -1, -1):
            sine = sine * square + _SINE[k]
            cosine = cosine * square + _COSINE[k]
        sine *= turn
        rows[row, i] = (cosine - sine) * (cosine + sine)
        rows[row + 1, i] = 2 * sine * cosine
    for r in range(row + 2, row + 2 * order, 2):
        for i in range(size):
            rows[r, i] = rows[r - 2, i] * rows[row, i] - rows[r - 1, i] * rows[row + 1, i]
        for i in range(size):
            rows[r + 1, i] = rows[r - 1, i] * rows[row, i] + rows[r - 2, i] * rows[row + 1, i]


@_compiled()
def _fill(
    rows: Floats, record: _Record, basis: _Basis, waves: _Waves, span: int, start: int, size: int
) -> None:
    """The linear rows of one tile. The last row gets the times from zero phase."""
    t, centre = record[0], record[3]
    width, left = basis[3].shape[1], basis[1][span]
    stretch = 2 / (basis[1][span + 1] - left)
    times = len(rows) - 1
    for i in range(size):
        time = t[_unsigned(start + i)]
        rows[0, i] = 1.0
        rows[1, i] = (time - left) * stretch - 1
        rows[times, i] = time - centre
    for r in range(2, width):
        for i in range(size):
            rows[r, i] = 2 * rows[1, i] * rows[r - 1, i] - rows[r - 2, i]
    row = width
    for tone in range(len(waves[0])):
        _fill_wave(rows, row, waves[1][tone], waves[0][tone], size)
        row += 2 * waves[1][tone]


@_compiled()
def _localise(series: Floats, basis: _Basis, span: int, coefficients: Floats) -> None:
    """The weight of each linear row on one span: the spline's series, then the harmonics'."""
    first, pieces = basis[2], basis[3]
    width = pieces.shape[1]
    for j in range(width):
        series[j] = 0.0
        for i in range(width):
            series[j] += coefficients[first[span] + i] * pieces[span, i, j]
    for j in range(width, len(series)):
        series[j] = coefficients[first[-1] + j]


@_compiled()
def _subtract(rows: Floats, row: int, y: Floats, series: Floats, start: int, size: int) -> None:
    """Put data minus model in `row`."""
    for i in range(size):
        rows[row, i] = y[_unsigned(start + i)]
    for r in range(len(series)):
        weight = series[r]
        for i in range(size):
            rows[row, i] -= weight * rows[r, i]


@_compiled()
def _fill_slopes(rows: Floats, waves: _Waves, series: Floats, width: int, size: int) -> None:
    row, slope, times = width, len(series), len(rows) - 1
    for tone in range(len(waves[0])):
        if waves[2][tone]:
            for i in range(size):
                rows[slope, i] = 0.0
            for k in range(waves[1][tone]):
                r, factor = row + 2 * k, 2 * math.pi * (k + 1) * waves[2][tone]
                a, b = factor * series[r], factor * series[r + 1]
                for i in range(size):
                    rows[slope, i] += rows[times, i] * (b * rows[r, i] - a * rows[r + 1, i])
            slope += 1
        row += 2 * waves[1][tone]


@_compiled("reassoc")
def _add_products(gram: Floats, rows: Floats, size: int) -> None:
    """Add the rows' products to the upper triangle, in 3 x 3 blocks that fill the registers."""
    for a in range(0, len(gram), 3):
        for b in range(a, len(gram), 3):
            s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = 0.0
            for i in range(size):
                u0, u1, u2 = rows[a, i], rows[a + 1, i], rows[a + 2, i]
                v0, v1, v2 = rows[b, i], rows[b + 1, i], rows[b + 2, i]
                s00, s01, s02 = s00 + u0 * v0, s01 + u0 * v1, s02 + u0 * v2
                s10, s11, s12 = s10 + u1 * v0, s11 + u1 * v1, s12 + u1 * v2
                s20, s21, s22 = s20 + u2 * v0, s21 + u2 * v1, s22 + u2 * v2
            sums = (s00, s01, s02, s10, s11, s12, s20, s21, s22)
            for k in range(9):
                gram[a + k // 3, b + k % 3] += sums[k]


@_compiled()
def _flush(normal: _Normal, gram: Floats, basis: _Basis, span: int) -> None:
    """Turn one span's polynomial rows into its basis functions, and clear them."""
    band, cross, _ = normal
    first, pieces = basis[2][span], basis[3]
    width = pieces.shape[1]
    for i in range(width):
        for b in range(width + cross.shape[1]):
            total = 0.0
            for a in range(width):
                total += pieces[span, i, a] * (gram[a, b] if a < b else gram[b, a])
            if b >= width:
                cross[first + i, b - width] += total
            else:
                for j in range(i, width):
                    band[first + i, j - i] += total * pieces[span, j, b]
    for a in range(width):
        for b in range(len(gram)):
            gram[a, b] = 0.0


@_compiled()
def accumulate(
    record: _Record, basis: _Basis, waves: _Waves, coefficients: Floats, start: int, stop: int
) -> _Normal:
    """The normal matrix of samples `start` to `stop`, about the model with `coefficients`."""
    edges, weights, width = basis[0], record[2], basis[3].shape[1]
    functions = basis[2][-1] + width
    series = np.zeros(len(coefficients) - functions + width)
    count = len(series) + 1
    for scale in waves[2]:
        count += scale != 0
    padded, border = (count + 2) // 3 * 3, count - width
    rows, gram = np.zeros((padded + 1, _TILE + 8)), np.zeros((padded, padded))
    normal = (
        np.zeros((functions, width + 1)),
        np.zeros((functions, border)),
        np.zeros((border, border)),
    )
    for span in range(len(edges) - 1):
        begin, end = max(edges[span], start), min(edges[span + 1], stop)
        if begin >= end:
            continue
        _localise(series, basis, span, coefficients)
        for tile in range(begin, end, _TILE):
            size = min(_TILE, end - tile)
            _fill(rows, record, basis, waves, span, tile, size)
            _fill_slopes(rows, waves, series, width, size)
            _subtract(rows, count - 1, record[1], series, tile, size)
            for r in range(count if len(weights) else 0):
                for i in range(size):
                    rows[r, i] *= weights[_unsigned(tile + i)]
            _add_products(gram, rows, size)
        _flush(normal, gram, basis, span)
    for a in range(border):
        for b in range(a, border):
            normal[2][a, b] = normal[2][b, a] = gram[width + a, width + b]
    return normal


@_compiled()
def subtract_model(
    record: _Record,
    basis: _Basis,
    waves: _Waves,
    coefficients: Floats,
    start: int,
    stop: int,
    out: Floats,
) -> None:
    """Write data minus model to `out`, for samples `start` to `stop`."""
    edges = basis[0]
    series = np.zeros(len(coefficients) - basis[2][-1])
    row = len(series) + 1
    rows = np.zeros((row + 2, _TILE + 8))
    for span in range(len(edges) - 1):
        begin, end = max(edges[span], start), min(edges[span + 1], stop)
        if begin < end:
            _localise(series, basis, span, coefficients)
        for tile in range(begin, end, _TILE):
            size = min(_TILE, end - tile)
            _fill(rows, record, basis, waves, span, tile, size)
            _subtract(rows, row, record[1], series, tile, size)
            for i in range(size):
                out[_unsigned(tile + i)] = rows[row, i]


@_compiled()
def factor_band(band: Floats) -> int:
    """Replace the band by its upper Cholesky factor. Return the rank that the data support."""
    size, width = band.shape
    bridge = 0.0
    for i in range(size):
        bridge += _BRIDGE * band[i, 0] / size
    for i in range(size - 1):
        band[i, 0] += bridge
        band[i + 1, 0] += bridge
        band[i, 1] -= bridge
    rank = 0
    for i in range(size):
        rank += band[i, 0] > 100 * bridge
        pivot = math.sqrt(max(band[i, 0], 1e-3 * bridge))
        band[i, 0] = pivot * pivot
        for k in range(width):
            band[i, k] /= pivot
        for k in range(1, min(width, size - i)):
            for j in range(k, width):
                band[i + k, j - k] -= band[i, k] * band[i, j]
    return rank


@_compiled()
def solve_lower(factor: Floats, columns: Floats) -> None:
    """Solve with the transpose of a band's factor, in place."""
    for i in range(len(factor)):
        for c in range(columns.shape[1]):
            columns[i, c] /= factor[i, 0]
        for k in range(1, min(factor.shape[1], len(factor) - i)):
            for c in range(columns.shape[1]):
                columns[i + k, c] -= factor[i, k] * columns[i, c]


@_compiled()
def solve_upper(factor: Floats, columns: Floats) -> None:
    """Solve with a band's factor, in place."""
    for i in range(len(factor) - 1, -1, -1):
        for k in range(1, min(factor.shape[1], len(factor) - i)):
            for c in range(columns.shape[1]):
                columns[i, c] -= factor[i, k] * columns[i + k, c]
        for c in range(columns.shape[1]):
            columns[i, c] /= factor[i, 0]


@_compiled("reassoc")
def eliminate(normal: _Normal, linear: int) -> tuple[int, float, Floats]:
    """Factor the band, and the border's Schur complement, in place.

    `cross` becomes the coupling: the spline's coefficients that best imitate each border row.
    `border` becomes an upper Cholesky factor, with zero rows for dependent columns. Its last
    column is then the residual's part along each other column in turn, and its last entry the
    sum of squares that is left. Of its columns, the first `linear` are harmonics.

    Returns the rank, the least share of its square that any column kept, and each one's square.
    """
    band, cross, border = normal
    rank, least, last = factor_band(band), 1.0, len(border) - 1
    squares = np.zeros(last + 1)
    for a in range(last + 1):  # a cosine and its sine are judged together: one may vanish
        squares[a] = (border[a, a] + border[a ^ 1, a ^ 1]) / 2 if a < linear else border[a, a]
    for a in range(last):
        border[a, a] += _RIDGE * squares[a]
    solve_lower(band, cross)
    for i in range(len(cross)):
        for a in range(last + 1):
            for b in range(last + 1):
                border[a, b] -= cross[i, a] * cross[i, b]
    solve_upper(band, cross)
    for a in range(last):
        share = border[a, a] / squares[a] if squares[a] else 0.0
        scale = 1 / math.sqrt(border[a, a]) if share > DEPENDENT else 0.0
        rank += share > DEPENDENT
        least = min(least, share)
        for b in range(last + 1):
            border[a, b] *= scale if b >= a else 0.0
        for b in range(a + 1, last + 1):
            weight = border[a, b]
            for c in range(b, last + 1):
                border[b, _unsigned(c)] -= weight * border[a, _unsigned(c)]
    return rank, least, squares


@_compiled()
def correct(normal: _Normal, coefficients: Floats, steps: Floats, solve_steps: bool) -> None:
    """Add the correction from an eliminated normal matrix to `coefficients`.

    `steps` are the moves along the slope rows: solved for if `solve_steps`, else taken as given.
    """
    _, coupling, factor = normal
    last = len(factor) - 1
    linear = last - len(steps)
    change = np.zeros(last)
    for a in range(last - 1, -1, -1):
        total = factor[a, last]
        for b in range(a + 1, last):
            total -= factor[a, b] * change[b]
        change[a] = total / factor[a, a] if factor[a, a] else 0.0
        if a < linear:
            coefficients[len(coupling) + a] += change[a]
        elif solve_steps:
            steps[a - linear] = change[a]
        else:
            change[a] = steps[a - linear]
    for i in range(len(coupling)):
        total = coupling[i, last]
        for a in range(last):
            total -= coupling[i, a] * change[a]
        coefficients[i] += total


@_compiled()
def invert_band(factor: Floats) -> Floats:
    """The band of a banded matrix's inverse, from its factor (Takahashi's recurrence)."""
    size, width = factor.shape
    inverse = np.zeros((size, width))
    for i in range(size - 1, -1, -1):
        reach = min(width, size - i)
        for j in range(reach - 1, -1, -1):
            total = 0.0 if j else 1 / factor[i, 0]
            for k in range(1, reach):
                total -= factor[i, k] * inverse[i + min(j, k), abs(j - k)]
            inverse[i, j] = total / factor[i, 0]
    return inverse


@_compiled("reassoc")
def haar_squares(values: Floats) -> Floats:
    """The mean square of the Haar wavelet's coefficients at each scale, finest first."""
    size, squares = len(values) // 2, np.zeros(int(math.log2(len(values))))
    sums = np.zeros(size)
    for level in range(len(squares)):
        total, finer = 0.0, sums if level else values
        for i in range(size):
            a, b = finer[_unsigned(2 * i)], finer[_unsigned(2 * i + 1)]
            total += (a - b) * (a - b)
            sums[i] = a + b
        squares[level] = total / (size * (2 << level))
        size //= 2
    return squares


@_compiled()
def interleave_power(parts: Any, start: int, stop: int, power: Any) -> None:
    """The power at each FFT bin and halfway to the next, from real and imaginary `parts`.

    The halfway power is scaled so that noise has the same level there. A line loses a fifth.
    """
    for k in range(start, stop):
        i = _unsigned(2 * k)
        power[i] = parts[i] ** 2 + parts[i + _unsigned(1)] ** 2
    for k in range(max(start, 1), stop):
        real = parts[_unsigned(2 * k)] - parts[_unsigned(2 * k - 2)]
        imaginary = parts[_unsigned(2 * k + 1)] - parts[_unsigned(2 * k - 1)]
        power[_unsigned(2 * k - 1)] = (real * real + imaginary * imaginary) / 2
