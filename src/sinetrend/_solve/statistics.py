"""Compiled statistics of a residual."""

import math
from typing import Any

import numpy as np

from sinetrend._base.types import Floats, Indices
from sinetrend._solve.compiled import compiled, unsigned


@compiled("reassoc")
def haar_squares(values: Floats) -> Floats:
    """The mean square of the Haar wavelet's coefficients at each scale, finest first."""
    size, squares = len(values) // 2, np.zeros(int(math.log2(len(values))))
    sums = np.zeros(size)
    for level in range(len(squares)):
        total, finer = 0.0, sums if level else values
        for i in range(size):
            a, b = finer[unsigned(2 * i)], finer[unsigned(2 * i + 1)]
            total += (a - b) * (a - b)
            sums[i] = a + b
        squares[level] = total / (size * (2 << level))
        size //= 2
    return squares


@compiled()
def interleave_power(parts: Any, start: int, stop: int, power: Any) -> None:
    """The power at each FFT bin and halfway to the next, from real and imaginary `parts`.

    The halfway power is scaled so that noise has the same level there. A tone loses a fifth.
    """
    for k in range(start, stop):
        i = unsigned(2 * k)
        power[i] = parts[i] ** 2 + parts[i + unsigned(1)] ** 2
    for k in range(max(start, 1), stop):
        real = parts[unsigned(2 * k)] - parts[unsigned(2 * k - 2)]
        imaginary = parts[unsigned(2 * k + 1)] - parts[unsigned(2 * k - 1)]
        power[unsigned(2 * k - 1)] = (real * real + imaginary * imaginary) / 2


@compiled("reassoc")
def burg(values: Floats, weights: Floats, depth: Indices, order: int) -> tuple[Floats, Floats]:
    """Prediction-error filters of each order up to `order`, and the variances that they leave.

    `depth` says how many samples before each one belong to the same unbroken run. Each
    sample's squared error counts by its weight.
    """
    size = len(values)
    forward, backward, spare = values.copy(), values.copy(), np.zeros(size)
    filters, variances = np.zeros((order + 1, order + 1)), np.zeros(order + 1)
    filters[0, 0] = 1.0
    for i in range(size):
        variances[0] += weights[i] * values[i] ** 2 / size
    for m in range(1, order + 1):
        together, apart = 0.0, 1e-10 * size * variances[0] + 1e-300
        now, before, reach, weight = forward[m:], backward[m - 1 :], depth[m:], weights[m:]
        for i in range(size - m):
            usable = weight[i] if reach[i] >= m else 0.0
            together += usable * now[i] * before[i]
            apart += usable * (now[i] ** 2 + before[i] ** 2)
        reflection, later = -2 * together / apart, spare[m:]
        for i in range(size - m):
            later[i] = before[i] + reflection * now[i]
            now[i] += reflection * before[i]
        backward, spare = spare, backward
        for k in range(m + 1):
            filters[m, k] = filters[m - 1, k] + reflection * filters[m - 1, m - k]
        variances[m] = variances[m - 1] * (1 - reflection**2)
    return filters, variances


@compiled()
def fade(
    t: Floats, parts: Floats, time: float, share: float, power: float, filters: Floats
) -> tuple[float, float]:
    """Whiten each sample by Kalman's filter, run over the few samples before it.

    A `share` of the noise is correlated as exp(-(gap / time) ** power) from each sample to the
    next, and the rest is independent. `filters` gets each sample's filter, unless it has one row.

    Returns the sum of squares of the whitened `parts`, and the log determinant of the covariance.
    """
    memory, kept = filters.shape[1] - 1, np.zeros(len(t))
    taps, squares, determinant, log_variance = np.zeros(memory + 1), 0.0, 0.0, 0.0
    alike = 0  # how many gaps in a row have equalled the one before
    for i in range(len(t)):
        alike = alike + 1 if i > 1 and t[i] - t[i - 1] == t[i - 1] - t[i - 2] else 0
        if i:
            kept[i] = kept[i - 1] if alike else math.exp(-(((t[i] - t[i - 1]) / time) ** power))
        if alike < memory:
            unknown = share
            for lag in range(min(memory, i), 0, -1):
                gain, left = unknown / (unknown + 1 - share), kept[i - lag + 1]
                for k in range(lag + 1, memory + 1):
                    taps[k] *= (1 - gain) * left
                taps[lag] = -gain * left
                unknown = share + left * left * (unknown * (1 - gain) - share)
            taps[0], log_variance = 1.0, math.log(unknown + 1 - share)
            scale = 1 / math.sqrt(unknown + 1 - share)
            for k in range(memory + 1):
                taps[k] *= scale
        determinant += log_variance
        for k in range(memory + 1 if len(filters) > 1 else 0):
            filters[i, k] = taps[k]
        for part in range(len(parts)):
            total = 0.0
            for lag in range(min(memory, i) + 1):
                total += taps[unsigned(lag)] * parts[part, unsigned(i - lag)]
            squares += total * total
    return squares, determinant


@compiled("reassoc")
def whiten(values: Floats, filters: Floats, choice: Indices) -> Floats:
    """Put each sample through the filter of its `choice`."""
    out = np.zeros(len(values))
    for i in range(len(values)):
        total, own = 0.0, unsigned(choice[i])
        for lag in range(min(filters.shape[1], i + 1)):
            total += filters[own, unsigned(lag)] * values[unsigned(i - lag)]
        out[i] = total
    return out


@compiled()
def partition(real: Floats, imaginary: Floats, price: float) -> Indices:
    """For each count of values, where the last of their best constant stretches starts.

    The arguments are cumulative sums from zero, and each stretch costs a `price` in squares. This
    is optimal partitioning, with the pruning of Killick, Fearnhead and Eckley (2012).
    """
    costs, trials = np.zeros(len(real)), np.zeros(len(real))
    starts, alive, count = np.zeros(len(real), np.int64), np.zeros(len(real), np.int64), 1
    for stop in range(1, len(real)):
        best = math.inf
        for k in range(count):
            i = alive[k]
            square = (real[stop] - real[i]) ** 2 + (imaginary[stop] - imaginary[i]) ** 2
            trials[k] = costs[i] - square / (stop - i)
            if trials[k] < best and (stop - i > 1 or not i) and i != 1:
                best, starts[stop] = trials[k], i
        costs[stop], kept = best + price, 0
        for k in range(count):
            alive[kept] = alive[k]
            kept += trials[k] < costs[stop] + price
        alive[kept], count = stop, kept + 1
    return starts


@compiled()
def best_path(values: Any, reach: int, stiffness: float) -> Indices:
    """One column for each row, with the greatest sum of `values` less `stiffness` times steps²."""
    rows, size = values.shape
    steps, path = np.zeros((rows, size), np.int8), np.zeros(rows, np.int64)
    total, best = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for row in range(rows):
        for i in range(size):
            best[i] = total[i]
        for step in range(-min(reach, size - 1), min(reach, size - 1) + 1):
            cost = np.float32(stiffness * step * step)
            source = total[max(step, 0) :]
            target = best[max(-step, 0) :]
            taken = steps[row, max(-step, 0) :]
            for i in range(size - abs(step)):
                better = source[i] - cost > target[i]
                target[i] = source[i] - cost if better else target[i]
                taken[i] = step if better else taken[i]
        top = best[0]
        for i in range(size):
            top = max(top, best[i])
        for i in range(size):
            total[i] = best[i] - top + values[row, i]
    for i in range(size):
        path[-1] = i if total[i] > total[path[-1]] else path[-1]
    for row in range(rows - 1, 0, -1):
        path[row - 1] = path[row] + steps[row, path[row]]
    return path
