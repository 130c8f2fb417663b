"""The passes over the samples, which sum the normal matrix.

A pass walks the record in tiles that stay in the cache. A tile holds these rows:

    the splines' functions | cos, sin of each harmonic | other columns | residual

The rows after the splines' are the border. Among its other columns are the slopes: the model's
derivative by each free frequency and decay rate. A pass sums the rows' products into

    [ band    cross  ]
    [ cross'  border ]

`accumulate` serves steady tones on one spline in white noise. There a tile lies within one span,
and Chebyshev polynomials stand in for the spline's functions. `accumulate_moving` serves any
model: each spline's functions are multiplied by its carrier, which is the model's derivative by
that spline's value, and every row goes through the noise's whitening filter.
"""

import math
from typing import cast

import numpy as np

from sinetrend._base.types import Floats, Indices
from sinetrend._solve.compiled import compiled, unsigned

_Record = tuple[Floats, Floats, Floats, float]
"""Times, values, weights (or empty), and the time of zero phase."""
_Basis = tuple[Indices, Floats, Indices, Floats]
"""Each span's first sample, then a `Piecewise`'s breaks, first functions and pieces."""
_Waves = tuple[Floats, Indices, Floats, Indices]
"""Frequencies, orders, the scale of each slope row (zero where there is none), quadratures."""
_Normal = tuple[Floats, Floats, Floats]
_Splines = tuple[Indices, Indices, Floats, Floats]
"""For each spline, its first span and its width. Then for the spans of all splines in turn: first
sample, sample after the last and first column; left and right end; the pieces as power series."""
_Tones = tuple[Floats, Indices, Indices, Floats, Floats]
"""For each tone, its frequency, decay rate, origin and the record's span; and the entries named
below. Then the harmonic that each departure's spline belongs to, and the time axes that follow a
speed. Last, for each stretch between breaks: its end, its decay's origin, and 1 if it is on."""
ORDER, PHASE, ENVELOPE, DEPARTURES, END, FREQUENCY_ROW, DECAY_ROW, AXIS, QUADRATURE = range(9)
STRETCH = 9
"""A tone's harmonics; its splines; its slopes' rows in the border; its axis (-1 stands for none);
its `Wave.quadrature`; and its first stretch. An envelope of 0 is the trend."""

_ZERO = cast(int, np.int64(0))
"""Passed in place of a literal, for which a helper would be compiled once more."""
_TILE = 256
_TONE_ROWS = 6
"""The rows that `_fill_tone` works in."""
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11))
_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(11))


@compiled()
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


@compiled()
def _turn_back(rows: Floats, row: int, order: int, quadrature: int, size: int) -> None:
    """Turn harmonics by a quarter of a cycle, for the imaginary part of a complex tone."""
    for r in range(row, row + 2 * order if quadrature else row, 2):
        for i in range(size):
            rows[r, i], rows[r + 1, i] = quadrature * rows[r + 1, i], -quadrature * rows[r, i]


@compiled()
def _fill(
    rows: Floats, record: _Record, basis: _Basis, waves: _Waves, span: int, start: int, size: int
) -> None:
    """The linear rows of one tile. The last row gets the times from zero phase."""
    t, centre = record[0], record[3]
    width, left = basis[3].shape[1], basis[1][span]
    stretch = 2 / (basis[1][span + 1] - left)
    times = len(rows) - 1
    for i in range(size):
        time = t[unsigned(start + i)]
        rows[0, i] = 1.0
        rows[1, i] = (time - left) * stretch - 1
        rows[times, i] = time - centre
    for r in range(2, width):
        for i in range(size):
            rows[r, i] = 2 * rows[1, i] * rows[r - 1, i] - rows[r - 2, i]
    row = width
    for tone in range(len(waves[0])):
        _fill_wave(rows, row, waves[1][tone], waves[0][tone], size)
        _turn_back(rows, row, waves[1][tone], waves[3][tone], size)
        row += 2 * waves[1][tone]


@compiled()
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


@compiled()
def _subtract(rows: Floats, row: int, y: Floats, series: Floats, start: int, size: int) -> None:
    """Put data minus model in `row`."""
    for i in range(size):
        rows[row, i] = y[unsigned(start + i)]
    for r in range(len(series)):
        weight = series[r]
        for i in range(size):
            rows[row, i] -= weight * rows[r, i]


@compiled()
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


@compiled("reassoc")
def _add_products(gram: Floats, rows: Floats, size: int, first: int, skipped: int) -> None:
    """Add the rows' products to the upper triangle, in 3 x 3 blocks that fill the registers.

    Those among the `skipped` rows from `first` on may be left out.
    """
    for a in range(0, len(gram), 3):
        for b in range(a if a < first else max(a, (first + skipped) // 3 * 3), len(gram), 3):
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


@compiled()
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


@compiled()
def accumulate(
    record: _Record,
    basis: _Basis,
    waves: _Waves,
    coefficients: Floats,
    skipped: int,
    start: int,
    stop: int,
) -> _Normal:
    """The normal matrix of samples `start` to `stop`, about the model with `coefficients`.

    The products among the first `skipped` rows of the border may be left out.
    """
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
                    rows[r, i] *= weights[unsigned(tile + i)]
            _add_products(gram, rows, size, width, skipped)
        _flush(normal, gram, basis, span)
    for a in range(border):
        for b in range(a, border):
            normal[2][a, b] = normal[2][b, a] = gram[width + a, width + b]
    return normal


@compiled()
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
                out[unsigned(tile + i)] = rows[row, i]


@compiled()
def _fill_spline(
    local: Floats,
    extent: Indices,
    used: int,
    curve: Floats,
    place: Floats,
    splines: _Splines,
    spline: int,
    coefficients: Floats,
    t: Floats,
    start: int,
    stop: int,
) -> int:
    """Put one spline's value in `curve`, and its functions in the rows of `local` from `used` on.

    Each row's `extent` gets its column, and where it starts and stops. Returns the rows now used.
    `place` is room to work in.
    """
    heads, spans, ends, powers = splines
    width, span, last = heads[spline, 1], heads[spline, 0], heads[spline + 1, 0] - 1
    while span < last:  # bisect for the first span that reaches into the tile
        middle = (span + last) // 2
        span, last = (span, middle) if spans[middle, 1] > start else (middle + 1, last)
    for i in range(stop - start):
        curve[i] = 0.0
    first = used
    while span < heads[spline + 1, 0] and spans[span, 0] < stop:
        begin, end = max(spans[span, 0], start) - start, min(spans[span, 1], stop) - start
        left, stretch = ends[span, 0], 2 / (ends[span, 1] - ends[span, 0])
        for i in range(unsigned(begin), unsigned(end)):
            place[i] = (t[unsigned(start) + i] - left) * stretch - 1
        for j in range(width if end > begin else 0):
            column, row = spans[span, 2] + j, used
            while row > first and extent[row - 1, 0] >= column:
                row -= 1
            if row == used:
                extent[row, 0], extent[row, 1] = column, begin
                used += 1
            extent[row, 2] = end
            values, weight = local[row], coefficients[column]
            term = powers[span, j, width - 1]
            for i in range(unsigned(begin), unsigned(end)):
                values[i] = term
            for power in range(width - 2, -1, -1):
                term = powers[span, j, power]
                for i in range(unsigned(begin), unsigned(end)):
                    values[i] = values[i] * place[i] + term
            for i in range(unsigned(begin), unsigned(end)):
                curve[i] += weight * values[i]
        span += 1
    return used


@compiled()
def _fill_gate(
    gate: Floats, age: Floats, stretches: Floats, decay: float, t: Floats, start: int, size: int
) -> None:
    """The factor that a decay and the breaks put on a tone, and the time since the last break."""
    stretch = 0
    for i in range(size):
        while t[start + i] >= stretches[stretch, 0]:
            stretch += 1
        age[i], gate[i] = t[start + i] - stretches[stretch, 1], stretches[stretch, 2]
        if decay and gate[i]:
            gate[i] = math.exp(max(-decay * age[i], -200.0))


@compiled()
def _fill_tone(
    rows: Floats,
    row: int,
    residual: Floats,
    curves: Floats,
    carriers: Floats,
    room: Floats,
    tones: _Tones,
    tone: int,
    harmonics: Floats,
    t: Floats,
    start: int,
    size: int,
) -> None:
    """One tone's rows of the border and its splines' carriers. Takes the tone off `residual`."""
    frequency, decay, origin = tones[0][tone, 0], tones[0][tone, 1], tones[0][tone, 2]
    parts, turns, span = tones[1][tone], rows[len(rows) - 1], tones[0][tone, 3]
    axis, envelope, shape, slope, gate, age = room[0], room[1], room[2], room[3], room[4], room[5]
    times = t[start:] if parts[AXIS] < 0 else tones[3][parts[AXIS], start:]
    for i in range(size):
        axis[i] = times[i] - origin
        turns[i] = frequency * axis[i]
    for i in range(size):
        shape[i], slope[i], gate[i] = 0.0, 0.0, 1.0
    for i in range(size if parts[PHASE] >= 0 else 0):
        turns[i] += curves[parts[PHASE], i]
    gated = decay != 0 or parts[DECAY_ROW] >= 0 or tones[4][parts[STRETCH], 0] < math.inf
    if gated:
        _fill_gate(gate, age, tones[4][parts[STRETCH] :], decay, t, start, size)
    for i in range(size if parts[ENVELOPE] >= 0 else 0):
        envelope[i] = gate[i] * curves[parts[ENVELOPE], i]
    envelope = envelope if parts[ENVELOPE] >= 0 else gate
    _fill_wave(rows, row, parts[ORDER], 1.0, size)
    _turn_back(rows, row, parts[ORDER], parts[QUADRATURE], size)
    for k in range(parts[ORDER]):
        cosine, sine = rows[row + 2 * k], rows[row + 2 * k + 1]
        a, b, turn = harmonics[row + 2 * k], harmonics[row + 2 * k + 1], 2 * math.pi * (k + 1)
        for i in range(size):
            shape[i] += a * cosine[i] + b * sine[i]
            slope[i] += turn * envelope[i] * (b * cosine[i] - a * sine[i])
    for s in range(parts[DEPARTURES], parts[END], 2):
        k = tones[2][s]
        cosine, sine, turn = rows[row + 2 * k], rows[row + 2 * k + 1], 2 * math.pi * (k + 1)
        for i in range(size):
            carriers[s, i], carriers[s + 1, i] = cosine[i], sine[i]
            residual[i] -= curves[s, i] * cosine[i] + curves[s + 1, i] * sine[i]
            slope[i] += turn * (curves[s + 1, i] * cosine[i] - curves[s, i] * sine[i])
    for r in range(row, row + 2 * parts[ORDER] if gated or parts[ENVELOPE] >= 0 else row):
        for i in range(size):
            rows[r, i] *= envelope[i]
    for i in range(size):
        residual[i] -= envelope[i] * shape[i]
    for i in range(size if parts[PHASE] >= 0 else 0):
        carriers[parts[PHASE], i] = slope[i]
    for i in range(size if parts[ENVELOPE] > 0 else 0):
        carriers[parts[ENVELOPE], i] = gate[i] * shape[i]
    for i in range(size if parts[ENVELOPE] == 0 else 0):
        carriers[0, i] += gate[i] * shape[i]
    for i in range(size if parts[FREQUENCY_ROW] >= 0 else 0):
        rows[parts[FREQUENCY_ROW], i] = slope[i] * axis[i] / span
    for i in range(size if parts[DECAY_ROW] >= 0 else 0):
        rows[parts[DECAY_ROW], i] = -age[i] / span * envelope[i] * shape[i]


@compiled()
def _fill_taps(taps: Floats, noise: tuple[Floats, Indices, Floats], start: int, size: int) -> None:
    """Each sample's filter, times its gain: one row a lag."""
    filters, choice, gains = noise[0], noise[1][start:], noise[2][start:]
    for lag in range(len(taps)):
        for i in range(size):
            taps[lag, i] = filters[unsigned(choice[i]), lag]
        for i in range(size if len(gains) else 0):
            taps[lag, i] *= gains[i]


@compiled()
def _whiten(
    row: Floats, begin: int, end: int, taps: Floats, lead: int, size: int, work: Floats
) -> int:
    """Filter a row that is zero outside `begin` to `end`, and move it `lead` places forward.

    Those places are the samples before the tile, which the filter needs. Returns the new end.
    """
    first, last = max(begin - lead, 0), min(end + len(taps) - 1 - lead, size)
    for i in range(unsigned(first), unsigned(max(last, first))):
        work[i] = 0.0
    for lag in range(len(taps)):
        low, high = max(begin + lag - lead, first), min(end + lag - lead, last)
        here, there = unsigned(low), unsigned(low + lead - lag)
        for i in range(unsigned(max(high - low, 0))):
            work[here + i] += taps[lag, here + i] * row[there + i]
    for i in range(unsigned(first), unsigned(max(last, first))):
        row[i] = work[i]
    return last


@compiled("reassoc")
def _dot(a: Floats, b: Floats, begin: int, end: int) -> float:
    total = 0.0
    for i in range(unsigned(begin), unsigned(end)):
        total += a[i] * b[i]
    return total


@compiled()
def _add_local(
    normal: _Normal,
    local: Floats,
    extent: Indices,
    used: int,
    rows: Floats,
    places: tuple[Indices, Indices, Indices],
) -> None:
    """Add the products of the splines' functions with each other and with the border."""
    turn, owner, shift = places
    for a in range(used):
        p, begin, end = extent[a, 0], extent[a, 1], extent[a, 2]
        for r in range(normal[1].shape[1] if end > begin else 0):
            normal[1][p, r] += _dot(local[a], rows[r], begin, end)
        for b in range(a, used):
            low, high = max(begin, extent[b, 1]), min(end, extent[b, 2])
            if high > low:
                q = extent[b, 0]
                i, j = (p, q) if turn[p] <= turn[q] else (q, p)
                normal[0][i, j + shift[i, owner[j]]] += _dot(local[a], local[b], low, high)


@compiled()
def accumulate_moving(
    record: _Record,
    splines: _Splines,
    tones: _Tones,
    dense: tuple[Floats, Indices],
    noise: tuple[Floats, Indices, Floats],
    places: tuple[Indices, Indices, Indices],
    coefficients: Floats,
    normal: _Normal,
    out: Floats,
    trend: tuple[int, int],
    skipped: int,
    start: int,
    stop: int,
) -> None:
    """Add samples `start` to `stop` to `normal`, and write their residual to `out` if it is given.

    `dense` holds further columns, and their rows in the border. `noise` holds the filters,
    which one each sample takes, and the gains after them. With an empty `normal`,
    only the residual is computed. `trend` says which spline is the trend of these values, and
    which is the first of the tones'. `skipped` is as in `accumulate`.
    """
    t, y, weights, _ = record
    count, border, memory = len(splines[0]) - 1, len(normal[2]), noise[0].shape[1] - 1
    harmonics, length = coefficients[len(places[1]) :], _TILE + memory + 8
    padded = (max(border, len(harmonics) + 1) + 2) // 3 * 3
    rows, gram = np.zeros((padded + 1, length)), np.zeros((padded, padded))
    most = 0
    for s in range(count):
        most = min(len(places[1]), most + length * splines[0][s, 1])
    local, extent = np.empty((most, length)), np.empty((most, 3), np.int64)
    curves, carriers = np.empty((count, length)), np.empty((count, length))
    taps, work = np.empty((memory + 1, length)), np.empty(length)
    room, levelled = np.empty((_TONE_ROWS, length)), False
    for tone in range(len(tones[0])):
        levelled |= tones[1][tone, ENVELOPE] == 0
    residual = rows[max(border - 1, len(harmonics))]
    for tile in range(start, stop, _TILE):
        size, lead = min(_TILE, stop - tile), min(memory, tile)
        first, whole, used = tile - lead, size + lead, _ZERO
        for s in range(count):
            if s == trend[0] or s >= trend[1]:
                used = _fill_spline(
                    local, extent, used, curves[s], work, splines, s, coefficients, t, first,
                    tile + size,
                )  # fmt: skip
        for i in range(whole):
            residual[i] = y[unsigned(first + i)] - curves[trend[0], i]
        for i in range(whole if levelled else 0):
            carriers[0, i] = 1.0
        row = _ZERO
        for tone in range(len(tones[0])):
            _fill_tone(
                rows, row, residual, curves, carriers, room, tones, tone, harmonics, t, first, whole
            )
            row += 2 * tones[1][tone, ORDER]
        for i in range(size if len(out) else 0):
            out[unsigned(tile + i)] = residual[unsigned(lead + i)]
        if not border:
            continue
        for r in range(len(dense[1])):
            for i in range(whole):
                rows[dense[1][r], i] = dense[0][r, first + i]
        for i in range(whole if len(weights) else 0):
            work[i] = weights[unsigned(first + i)]
        for r in range(border if len(weights) else 0):
            for i in range(whole):
                rows[r, i] *= work[i]
        for a in range(used):
            s = places[1][extent[a, 0]]
            values, carrier, carried = local[a], carriers[s], s >= trend[1] or (levelled and not s)
            begin, end = unsigned(extent[a, 1]), unsigned(extent[a, 2])
            for i in range(begin, end if carried else begin):
                values[i] *= carrier[i]
            for i in range(begin, end if len(weights) else begin):
                values[i] *= work[i]
        if memory:
            _fill_taps(taps, noise, tile, size)
            for r in range(border):
                _whiten(rows[r], _ZERO, whole, taps, lead, size, work)
            for a in range(used):
                extent[a, 2] = _whiten(local[a], extent[a, 1], extent[a, 2], taps, lead, size, work)
                extent[a, 1] = max(extent[a, 1] - lead, 0)
        _add_products(gram, rows, size, _ZERO, skipped)
        _add_local(normal, local, extent, used, rows, places)
    for a in range(border):
        for b in range(a, border):
            normal[2][a, b] = normal[2][b, a] = normal[2][a, b] + gram[a, b]


@compiled("reassoc")
def demodulate(turns: Floats, values: Floats, edges: Indices, order: int) -> Floats:
    """The sums of `values` times cos and sin of each harmonic of `turns`; one row a block."""
    sums, rows = np.zeros((len(edges) - 1, 2 * order)), np.empty((2 * order + 1, _TILE + 8))
    for block in range(len(sums)):
        for tile in range(edges[block], edges[block + 1], _TILE):
            size = min(_TILE, edges[block + 1] - tile)
            for i in range(size):
                rows[2 * order, i] = turns[unsigned(tile + i)]
            _fill_wave(rows, _ZERO, order, 1.0, size)
            for r in range(2 * order):
                sums[block, r] += _dot(rows[r], values[tile:], _ZERO, size)
    return sums
