"""Whole models are compared by description length: the shorter, the better.

The length is the Bayesian information criterion, with the residual coded by a linear predictor.
So slow noise, which a predictor follows for nothing, earns a model no credit for fitting it.
"""

import math

import numpy as np

from sinetrend._solve import kernels
from sinetrend._solve.solution import Solution, rounding
from sinetrend._types import Floats

CLOSE = 9.2
"""A description longer by less than this still has odds of better than 1 in 100."""
_BLOCK = 2**14
_LONGEST_MEMORY = 1e4
"""In samples. A longer one would lose its innovations to rounding."""
_POSITION_COST = 0.5
"""What choosing a knot's place costs, in parameters."""
_WHITE_LIMIT = 3.2
"""Standard deviations by which one scale may differ: about 1 % false alarms over all scales."""


def white_length(solution: Solution) -> float:
    """The length if the noise is independent."""
    return _length(solution, solution.rss, solution.rank)


def short_memory_length(solution: Solution, memory: float = math.inf) -> float:
    """The length if each sample's noise depends on the one before. Cheap enough for knots.

    The noise may be correlated over at most `memory` samples.
    """
    r = solution.weighted_residual
    together, before = (float(np.einsum("i,i", x, r[:-1])) for x in (r[1:], r[:-1]))
    longest = math.exp(-1 / min(memory, _LONGEST_MEMORY))
    phi = min(max(together / before, 0.0), longest) if before else 0.0
    rss = before + r[-1] ** 2 - 2 * phi * together + phi**2 * (before - r[0] ** 2)
    return _length(solution, float(rss), solution.rank)


def long_memory_length(solution: Solution) -> float:
    """The length if the noise depends on its means over the last 1, 2, 4 ... samples."""
    r, samples = solution.weighted_residual, solution.samples
    windows = 2 ** np.arange(max(int(math.log2(len(r) / 16)), 0))
    if not windows.size:
        return white_length(solution)
    follows = np.diff(samples.t, prepend=-np.inf) < 3 * samples.sampling.step
    if follows.mean() < 0.9:  # with gaps everywhere, a gap is no exception
        follows[1:] = True
    left = np.cumsum(_explained(r, windows, follows)[::-1])[::-1] * len(r) / follows.sum()
    return min(_length(solution, rss, solution.rank + i) for i, rss in enumerate(left.tolist()))


def _explained(r: Floats, windows: np.ndarray, follows: np.ndarray) -> Floats:
    """The sum of squares that each window's mean explains in turn, then what is left."""
    reach = int(windows[-1])
    sums = np.concatenate(([0.0], np.full(reach, r[0]), r)).cumsum()
    gram = np.zeros((len(windows) + 1, len(windows) + 1))
    for start in range(0, len(r), _BLOCK):
        part = r[start : start + _BLOCK]
        now = reach + start
        rows = np.empty((len(windows) + 1, len(part)))
        for row, w in zip(rows, windows, strict=False):
            row[:] = (sums[now : now + len(part)] - sums[now - w : now - w + len(part)]) / w
        rows[-1] = part
        rows *= follows[start : start + _BLOCK]
        gram += rows @ rows.T
    gram += np.eye(len(gram)) * (1e-13 * gram[-1, -1] + 1e-300)
    return np.asarray(np.linalg.cholesky(gram)[-1] ** 2)


def _length(solution: Solution, rss: float, parameters: int) -> float:
    size = len(solution.samples)
    variance = max(rss / size, 100 * rounding(solution.samples, ()))
    placing = _POSITION_COST * len(solution.basis.inserted) * math.log(size)
    return size * math.log(variance) + float(price(size, parameters)) + placing


def price(size: int, parameters: Floats | int) -> Floats:
    """The length of so many parameters. It rises steeply as they use up a short record."""
    return np.asarray(parameters * math.log(size) * size / np.maximum(size - parameters - 1, 0.5))


def is_white(solution: Solution) -> bool:
    """Whether the residual has the same variance at every time scale."""
    size, variance = len(solution.samples), solution.variance
    if variance <= 100 * rounding(solution.samples, solution.waves):
        return True  # exact data: there is nothing left to describe
    squares = kernels.haar_squares(solution.weighted_residual).tolist()
    for level, square in enumerate(squares):
        spread = 2 / (9 * (size >> level + 1))  # the cube root of a chi-square is near normal
        deviation = ((square / variance) ** (1 / 3) - 1 + spread) / math.sqrt(spread)
        if deviation > _WHITE_LIMIT or (level == 0 and deviation < -_WHITE_LIMIT / math.sqrt(2)):
            return False
    return True
