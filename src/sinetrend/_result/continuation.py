"""How a trend that the data chose goes on beyond the record: as a damped line.

A spline's end pieces run away, and a stiff one leaves the latest level to the residual. So the
data less the tones are smoothed exponentially, with a damped slope (Holt's method, or ETS(A,Ad,N)):

    error = value - (level + damping slope)
    level += damping slope + alpha error
    slope = damping slope + beta error

A grid of these filters is averaged, each by its likelihood. The past is the future, read backwards.
"""

import math
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Values
from sinetrend._model.wave import Wave
from sinetrend._record.parts import join, split
from sinetrend._solve.solution import Solution

_MOST_STEPS = 512
"""A longer record is averaged in blocks. That bounds the cost, and loses only the first steps."""
_ALPHAS = np.array([0.01, 0.03, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0])
_BETAS = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1.0])
"""The filters' gains. Each beta is a share of its alpha."""
_REACHES = 7
_SHORTEST_REACH, _LONGEST_REACH = 4.0, 4.0
"""So many reaches are tried: from this many steps, to this many lengths of the record."""
_CAUTION = 0.5
"""The power of each likelihood: no filter of so small a family is the true one."""
_RECENT = 0.5
"""The share of the record over which errors are forgotten, since noise often grows with level."""
_ARRIVAL = 4.0
"""The rate, a step, at which the trend leaves its own end for the smoothed level: 98 % in one."""
_LEAST_FACTOR = 0.5
"""Where a tone that follows the level cancels more of it than this, a sample says little of it."""


class Course(NamedTuple):
    """The line beyond one end, for one part of the values. Time counts outwards, in steps."""

    step: float
    """In the unit of the record's clock."""
    offset: float
    """The smoothed level less the trend's last value, over the record's scale."""
    slope: float
    reach: float
    """The time constant of the slope."""
    level_variance: float
    slope_variance: float
    """Of those two estimates."""
    level_noise: float
    slope_noise: float
    """The deviation of the shock that each step brings to each."""

    def change(self, distance: Floats) -> Floats:
        """What the trend has gained at these distances from the end."""
        arrived, run = self._progress(distance)
        return self.offset * arrived + self.slope * run

    def variance(self, distance: Floats) -> Floats:
        """Of that change: the estimates' own, and the sum of all shocks until then."""
        (arrived, run), steps = self._progress(distance), distance / self.step
        runs = self.reach * (steps - run)  # the integrals of the run, and of its square
        squares = self.reach * (runs - run**2 / 2)
        a, b = self.level_noise, self.slope_noise
        shocks = np.maximum(a * a * steps + 2 * a * b * runs + b * b * squares, 0.0)
        return self.level_variance * arrived + self.slope_variance * run**2 + shocks

    def _progress(self, distance: Floats) -> tuple[Floats, Floats]:
        steps = distance / self.step
        return -np.expm1(-_ARRIVAL * steps), -self.reach * np.expm1(-steps / self.reach)


class Continuation(NamedTuple):
    """The record's ends, and the courses beyond them: the real part's, then any imaginary one's."""

    start: float
    stop: float
    before: tuple[Course, ...]
    after: tuple[Course, ...]

    def distance(self, t: Floats) -> Floats:
        """From the record; zero inside it."""
        return np.asarray(np.maximum(np.maximum(self.start - t, t - self.stop), 0.0))

    def change(self, t: Floats) -> Values:
        """What the trend has gained since the nearer end."""
        far, sides = self.distance(t), zip(self.before, self.after, strict=True)
        return join([np.where(t < self.start, a.change(far), b.change(far)) for a, b in sides])

    def variance(self, t: Floats, part: int) -> Floats:
        """Of one part of that change."""
        far = self.distance(t)
        before, after = self.before[part].variance(far), self.after[part].variance(far)
        return np.where(t < self.start, before, after)


def level_shape(waves: tuple[Wave, ...], t: Floats) -> Floats:
    """The sum of the tones that follow the level, for a level of 1."""
    own = (wave._replace(level=None) for wave in waves if wave.level)
    return sum((wave.columns(t) @ wave.harmonics for wave in own), np.zeros(len(t)))


def continuation_of(solution: Solution, has_values: bool) -> Continuation:
    """From the solution's spline; and from its residual, if it still `has_values`."""
    samples, (start, stop) = solution.samples, solution.basis.breaks[[0, -1]].tolist()
    residual = solution.residual if has_values else np.zeros(len(samples), solution.spline.dtype)
    residual = residual / np.maximum(1 + level_shape(solution.waves, samples.t), _LEAST_FACTOR)
    before, after = (
        tuple(
            _course(*_blocks(solution, own, part, *ends))
            for part, own in enumerate(split(residual))
        )
        for ends in ((stop, start), (start, stop))
    )
    return Continuation(start, stop, before, after)


class _Blocks(NamedTuple):
    """Even steps towards one end of the record, the last of them at that end."""

    trend: Floats
    residual: Floats
    """The mean in each block; NaN where there is no sample."""


def _blocks(
    solution: Solution, residual: Floats, part: int, source: float, end: float
) -> tuple[_Blocks, float]:
    """The blocks from `source` to `end`, and their length."""
    samples, span = solution.samples, abs(end - source)
    count = min(max(round(span / samples.sampling.step), 1), _MOST_STEPS - 1) + 1
    block = np.rint((samples.t - source) / (end - source) * (count - 1)).astype(np.int64)
    block, weights = block.clip(0, count - 1), samples.weigh(samples.weigh(np.ones(len(samples))))
    sums, totals = (np.bincount(block, x, count) for x in (weights * residual, weights))
    trend = split(solution.model.trend(np.linspace(source, end, count)))[part]
    return _Blocks(trend, sums / np.where(totals > 0, totals, np.nan)), span / (count - 1)


def _course(blocks: _Blocks, step: float) -> Course:
    """The average of all filters."""
    reaches = np.geomspace(_SHORTEST_REACH, _LONGEST_REACH * len(blocks.trend), _REACHES)
    alpha, share, reach = (x.ravel() for x in np.meshgrid(_ALPHAS, _BETAS, reaches))
    level, slope, errors = _smoothed(blocks, alpha, alpha * share, np.exp(-1 / reach))
    squares = errors**2 + 1e-300
    deviance = len(errors) * np.log(squares.mean(axis=0))
    weights = np.exp(-_CAUTION * (deviance - deviance.min()) / 2)
    weights /= weights.sum()
    recent = np.exp(np.linspace(-1 / _RECENT, 0, len(errors)))
    noise = np.average(squares, axis=0, weights=recent)
    mean_level, mean_slope = float(weights @ level), float(weights @ slope)
    unexplained = max(weights @ noise - np.nanmean(blocks.residual**2), 0.0)
    return Course(
        step, mean_level - blocks.trend.item(-1), mean_slope, 1 / float(weights @ (1 / reach)),
        float(weights @ (level - mean_level) ** 2 + unexplained),
        float(weights @ (slope - mean_slope) ** 2),
        math.sqrt(weights @ (noise * alpha**2)),
        math.sqrt(weights @ (noise * (alpha * share) ** 2)),
    )  # fmt: skip


def _smoothed(
    blocks: _Blocks, alpha: Floats, beta: Floats, damping: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each filter's last level and slope, and its errors: one row for each block with samples."""
    values, ahead = blocks.trend + blocks.residual, max(len(blocks.trend) // 4, 1)
    first = blocks.trend.item(0)
    slope = np.full(len(alpha), (blocks.trend.item(ahead) - first) / ahead)
    level, errors = first - slope, []
    for value in values.tolist():
        slope = slope * damping
        level = level + slope
        if not math.isnan(value):
            errors.append(error := value - level)
            level, slope = level + alpha * error, slope + beta * error
    return level, slope, np.array(errors)
