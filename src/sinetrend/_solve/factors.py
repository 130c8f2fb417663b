"""Factors of the normal matrix, whose splines' part is banded in time.

Splines with different knots do not share one narrow band. But if their columns are eliminated in
the order in which their functions end, each couples only to the next few functions of every
spline, and nothing fills in. So a row of the `band` holds one short run for each spline. With
one spline, `band[i, k]` is simply entry (i, i + k).
"""

import math
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Indices
from sinetrend._solve.compiled import compiled, unsigned

_Normal = tuple[Floats, Floats, Floats]
_Rows = tuple[Indices, Floats, Floats, Floats]
"""Columns, values, weights and residuals of rows that each lie within one spline."""
_BRIDGE = 1e-12
"""Relative weight that ties neighbouring coefficients, so that empty spans bridge their gap."""
_RIDGE = 1e-13
"""Keeps the border positive through rounding. Refinement removes its bias."""
DEPENDENT = 1e-11
"""A column with less than this share of its square outside the earlier ones is left out."""

Pattern = tuple[Indices, Indices, Indices, Indices, Indices, Indices]
"""The indices of `Layout`, as a plain tuple: Numba takes that in a fraction of the time."""


class Layout(NamedTuple):
    """Where entries stand: (p, q) is `band[p, q + shift[p, owner[q]]]`, if p's turn is first."""

    turn: Indices
    """When each column is eliminated."""
    owner: Indices
    """The spline that each column belongs to."""
    shift: Indices
    order: Indices
    """The columns, by their turns."""
    partner: Indices
    """The column q of each entry of the band; -1 on the diagonal and where there is none."""
    seat: Indices
    """Each column's place in the dense front of those that are coupled at one time."""
    reach: Floats
    """The time from which each column is zero again; empty for a plain band."""

    @property
    def pattern(self) -> Pattern:
        """As the kernels take it."""
        return self.turn, self.owner, self.shift, self.order, self.partner, self.seat

    def diagonal(self, band: Floats) -> Floats:
        """Of a matrix that is stored in this way."""
        if self.shift.shape[1] == 1:  # each run starts at its own column
            return band[:, 0].copy()
        p = np.arange(len(band))
        return np.asarray(band[p, p + self.shift[p, self.owner]])


@compiled()
def bridge(band: Floats, pattern: Pattern, size: int, parts: int) -> float:
    """Tie together neighbours in each part of a trend of this `size`. Return the tie's weight."""
    weight, owner, shift = 0.0, pattern[1], pattern[2]
    for i in range(size):
        weight += _BRIDGE * band[i, 0] / size
    for i in range(size * parts):
        if (i + 1) % size:
            diagonal = i + shift[i, owner[i]]
            band[i, diagonal] += weight
            band[i + 1, diagonal] += weight
            band[i, diagonal + 1] -= weight
    return weight


@compiled()
def supported(factor: Floats, size: int, tie: float) -> int:
    """How many of the first `size` columns rest on data, and not on the bridge alone."""
    rank = 0
    for i in range(size):
        rank += factor[i, 0] * factor[i, 0] > 100 * tie
    return rank


@compiled()
def factor_band(band: Floats, pattern: Pattern) -> None:
    """Replace the band by its upper Cholesky factor."""
    _, owner, shift, order, partner, seat = pattern
    width = band.shape[1]
    taken, row = np.zeros((width, width)), np.zeros(width)  # what earlier columns have explained
    for p in order:
        middle, own = p + shift[p, owner[p]], seat[p]
        whole = band[p, middle] + 1e-300
        left = whole - taken[own, own]
        # A pivot that rounding has eaten would blow up the rest, so its column is held instead.
        pivot = math.sqrt(left if left > 3e-15 * whole else whole)
        for k in range(width):
            row[k] = 0.0
        for k in range(width):
            if partner[p, k] >= 0:
                other = unsigned(seat[partner[p, k]])
                band[p, k] = row[other] = (band[p, k] - taken[own, other]) / pivot
        band[p, middle] = pivot
        for a in range(width):
            weight = row[a]
            for b in range(width if weight else 0):
                taken[a, b] += weight * row[b]
            taken[a, own] = taken[own, a] = 0.0


@compiled()
def solve_lower(factor: Floats, pattern: Pattern, columns: Floats) -> None:
    """Solve with the transpose of a band's factor, in place."""
    _, owner, shift, order, partner, _ = pattern
    for p in order:
        pivot = factor[p, p + shift[p, owner[p]]]
        for c in range(columns.shape[1]):
            columns[p, c] /= pivot
        for k in range(factor.shape[1]):
            q, weight = partner[p, k], factor[p, k]
            for c in range(columns.shape[1] if q >= 0 else 0):
                columns[unsigned(q), c] -= weight * columns[unsigned(p), c]


@compiled()
def solve_upper(factor: Floats, pattern: Pattern, columns: Floats) -> None:
    """Solve with a band's factor, in place."""
    _, owner, shift, order, partner, _ = pattern
    for i in range(len(order) - 1, -1, -1):
        p = order[i]
        for k in range(factor.shape[1]):
            q, weight = partner[p, k], factor[p, k]
            for c in range(columns.shape[1] if q >= 0 else 0):
                columns[unsigned(p), c] -= weight * columns[unsigned(q), c]
        pivot = factor[p, p + shift[p, owner[p]]]
        for c in range(columns.shape[1]):
            columns[p, c] /= pivot


@compiled("reassoc")
def eliminate(normal: _Normal, pattern: Pattern, linear: int) -> tuple[int, float, Floats]:
    """Factor the band, and the border's Schur complement, in place.

    `cross` becomes the coupling: the spline's coefficients that best imitate each border row.
    `border` becomes an upper Cholesky factor, with zero rows for dependent columns. Its last
    column is then the residual's part along each other column in turn, and its last entry the
    sum of squares that is left. Of its columns, the first `linear` are harmonics.

    Returns the border's rank, the least share of its square that any column kept, and each
    one's square.
    """
    band, cross, border = normal
    factor_band(band, pattern)
    rank, least, last = 0, 1.0, len(border) - 1
    squares = np.zeros(last + 1)
    for a in range(last + 1):  # a cosine and its sine are judged together: one may vanish
        squares[a] = (border[a, a] + border[a ^ 1, a ^ 1]) / 2 if a < linear else border[a, a]
    for a in range(last):
        border[a, a] += _RIDGE * squares[a]
    solve_lower(band, pattern, cross)
    for i in range(len(cross)):
        for a in range(last + 1):
            for b in range(last + 1):
                border[a, b] -= cross[i, a] * cross[i, b]
    solve_upper(band, pattern, cross)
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
                border[b, unsigned(c)] -= weight * border[a, unsigned(c)]
    return rank, least, squares


@compiled()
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


@compiled()
def invert_band(factor: Floats, pattern: Pattern) -> Floats:
    """The band of a banded matrix's inverse, from its factor (Takahashi's recurrence)."""
    _, owner, shift, order, partner, seat = pattern
    inverse, width = np.zeros(factor.shape), factor.shape[1]
    front, row = np.zeros((width, width)), np.zeros(width)
    for step in range(len(order) - 1, -1, -1):
        p = order[step]
        middle, own = p + shift[p, owner[p]], seat[p]
        scale, total = 1 / factor[p, middle], 0.0
        for k in range(width):
            row[k] = 0.0
        for k in range(width):
            weight, other = factor[p, k] * scale, unsigned(seat[partner[p, k]])
            for b in range(width if partner[p, k] >= 0 and weight else 0):
                row[b] -= weight * front[other, b]
        for k in range(width):
            if partner[p, k] >= 0:
                inverse[p, k] = row[unsigned(seat[partner[p, k]])]
                total += factor[p, k] * inverse[p, k]
        inverse[p, middle] = row[own] = (scale - total) * scale
        for b in range(width):
            front[own, b] = front[b, own] = row[b]
    return inverse


@compiled()
def invert_upper(factor: Floats) -> Floats:
    """The inverse of an upper triangle. Its zero rows, and their columns, are left out."""
    inverse = np.zeros(factor.shape)
    for a in range(len(factor) - 1, -1, -1):
        scale = 1 / factor[a, a] if factor[a, a] else 0.0
        inverse[a, a] = scale
        for b in range(a + 1, len(factor)):
            weight = factor[a, b] * scale
            for c in range(unsigned(b), unsigned(len(factor))):
                inverse[a, c] -= weight * inverse[b, c]
    return inverse


@compiled()
def band_form(band: Floats, pattern: Pattern, columns: Indices, values: Floats) -> Floats:
    """The quadratic form of a symmetric banded matrix, for rows with `values` at `columns`."""
    turn, owner, shift, _, _, _ = pattern
    forms = np.zeros(len(values))
    for r in range(len(values)):
        for k in range(values.shape[1]):
            for m in range(values.shape[1] if values[r, k] else 0):
                if values[r, m]:
                    i, j = columns[r, k], columns[r, m]
                    a, b = (i, j) if turn[i] <= turn[j] else (j, i)
                    forms[r] += values[r, k] * values[r, m] * band[a, b + shift[a, owner[b]]]
    return forms


@compiled()
def penalise(
    normal: _Normal,
    pattern: Pattern,
    columns: Indices,
    values: Floats,
    weights: Floats,
    errors: Floats,
) -> None:
    """Add rows, each within one spline, as further samples with these weights and residuals."""
    band, cross, border = normal
    _, owner, shift, _, _, _ = pattern
    for r in range(len(values)):
        border[-1, -1] += weights[r] * errors[r] * errors[r]
        for k in range(values.shape[1]):
            p, weight = columns[r, k], weights[r] * values[r, k]
            if weight:
                cross[p, -1] += weight * errors[r]
                # Where no data bear on a long stretch, a penalty alone would lose every digit.
                band[p, p + shift[p, owner[p]]] += 10 * _RIDGE * weight * values[r, k]
                for m in range(k, values.shape[1]):
                    if values[r, m]:
                        band[p, columns[r, m] + shift[p, owner[p]]] += weight * values[r, m]


@compiled("reassoc")
def appraise(
    normal: _Normal, inverse: Floats, pattern: Pattern, rows: _Rows, group: Indices, sums: Floats
) -> None:
    """Sum, by `group`, how far the data determine each row, and its square after a full step.

    `normal` is eliminated, and `inverse` is the band of its splines' inverse.
    """
    _, coupling, factor = normal
    columns, values, weights, errors = rows
    last, owner, shift = len(factor) - 1, pattern[1], pattern[2]
    along = np.zeros(last + 1)
    for r in range(len(values)):
        variance, along[last] = 0.0, -errors[r]
        for k in range(values.shape[1]):
            p = columns[r, k]
            for a in range(last + 1):
                along[a] += values[r, k] * coupling[p, a]
            for m in range(k, values.shape[1]):
                product = values[r, k] * values[r, m] * (1 + (m > k))
                if product:
                    variance += product * inverse[p, columns[r, m] + shift[p, owner[p]]]
        for a in range(last):
            weight = along[a] / factor[a, a] if factor[a, a] else 0.0
            variance, along[a] = variance + weight * weight, 0.0
            for b in range(unsigned(a + 1), unsigned(last + 1)):
                along[b] -= weight * factor[a, b]
        share = 1 - weights[r] * variance
        sums[0, group[r]] += share * (share > 0)
        sums[1, group[r]] += along[last] * along[last]
