"""Variable projection for harmonics on a banded trend, in O(n) time and memory.

At given frequencies the model is linear. One pass over the samples gives its normal matrix,
bordered by the model's slope in each free frequency. Eliminating the linear columns leaves the
projected cost and Kaufman's Gauss-Newton step in the frequencies.

Normal equations lose digits, so each pass forms the residual itself and solves for a correction.
That is iterative refinement: the cost is accepted only once it is no difference of large sums.
"""

import math

import numpy as np

from sinetrend._model.harmonics import Wave
from sinetrend._model.piecewise import Piecewise
from sinetrend._samples import Samples
from sinetrend._solve import kernels
from sinetrend._solve.solution import Solution, pack_basis, pack_waves, rounding
from sinetrend._threads import over_chunks
from sinetrend._types import Floats

_MOST_PASSES = 60
_TOLERANCE = 1e-6
"""The square of the error left, in standard errors."""
_LONGEST_STEP = 0.3
"""In cycles over the record: short enough to stay on one spectral peak."""
_SAFE_CANCELLATION = 1e4
"""A cost this many times smaller than the sum it came from still has twelve digits."""
_STALE = 100
"""Variances by which a first step may go uphill: ten standard errors."""
_LONG = 2**17
_RUN = 64
_CLEAR = 1000
"""A tone that explains this many variances has its frequency known to a fiftieth of a bin."""


class Passes:
    """Passes over one record, for one shape of model."""

    def __init__(self, samples: Samples, basis: Piecewise, waves: tuple[Wave, ...]) -> None:
        self.size = len(samples)
        self.record = (samples.t, samples.y, samples.weights, samples.centre)
        self.basis = pack_basis(basis, samples.t)
        self.waves = pack_waves(waves, 1 / samples.span)
        self.frequencies = self.waves[0]
        self.linear = 2 * sum(wave.order for wave in waves)

    def normal(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """The normal matrix at `self.frequencies`, about the model with `coefficients`."""
        arguments = (self.record, self.basis, self.waves, coefficients)
        total, *parts = over_chunks(lambda a, b: kernels.accumulate(*arguments, a, b), self.size)
        for part in parts:
            for whole, share in zip(total, part, strict=True):
                whole += share
        return total


class _Descent(Passes):
    """The frequencies and coefficients, on their way to an optimum."""

    def __init__(
        self, samples: Samples, basis: Piecewise, waves: tuple[Wave, ...], start: Floats | None
    ) -> None:
        super().__init__(samples, basis, waves)
        self.span, self.reach = samples.span, _LONGEST_STEP
        self.free = [(i, wave) for i, wave in enumerate(waves) if wave.free]
        self.coefficients = np.zeros(basis.size + self.linear) if start is None else start.copy()
        self.steps = np.zeros(len(self.free))

    def advance(self, normal: tuple[Floats, Floats, Floats]) -> float:
        """Take the Gauss-Newton step, as far as allowed. Return the gain that a cut forgoes."""
        self.before = self.frequencies.copy(), self.coefficients.copy()
        kernels.correct(normal, self.coefficients, self.steps, True)
        wanted = self.steps.tolist()
        self._move()
        if self.steps.tolist() == wanted:
            return 0.0
        self.coefficients[:] = self.before[1]
        kernels.correct(normal, self.coefficients, self.steps, False)
        miss = normal[2][self.linear : -1, self.linear : -1] @ (wanted - self.steps)
        return float(miss @ miss)

    def retreat(self) -> None:
        """Go back half of the last step, which led uphill."""
        self.frequencies[:] = (self.frequencies + self.before[0]) / 2
        self.coefficients = (self.coefficients + self.before[1]) / 2
        self.reach = min(self.reach, float(np.abs(self.steps).max(initial=0.0))) / 2
        self.steps /= 2

    def _move(self) -> None:
        """Move each frequency, first cutting its step to the reach and to its band."""
        for k, (i, wave) in enumerate(self.free):
            self.steps[k] = min(max(self.steps[k], -self.reach), self.reach)
            target = self.frequencies[i] + self.steps[k] / self.span
            if not wave.low <= target <= wave.high:
                target = min(max(target, wave.low), wave.high)
                self.steps[k] = (target - self.frequencies[i]) * self.span
            self.frequencies[i] = target


def solve(
    samples: Samples, basis: Piecewise, waves: tuple[Wave, ...] = (), start: Floats | None = None
) -> Solution:
    """Descend to the nearest optimum, from the coefficients `start` if any."""
    if start is None and len(samples) >= _LONG and any(wave.free for wave in waves):
        waves, start = _rehearse(samples, basis, waves)
    state = _Descent(samples, basis, waves, start)
    floor, size = rounding(samples, waves) * len(samples), len(samples)
    ceiling, last_gain, converged = math.inf, 0.0, False
    for count in range(_MOST_PASSES):
        normal = state.normal(state.coefficients)
        rank, independence, squares = kernels.eliminate(normal, state.linear)
        *along, rss = normal[2][state.linear :, -1].tolist()
        total, step_gain = float(squares[-1]), sum(value * value for value in along)
        if rss + step_gain > ceiling + 1e-12 * total + floor:
            state.retreat()
            last_gain = 0.0
            continue
        ceiling = rss + step_gain + 1e-12 * total
        if not count:  # this step uses slopes from stale coefficients, and may be slightly off
            ceiling += _STALE * rss / size
        forgone = state.advance(normal)
        rss, step_gain = rss + forgone, max(step_gain - forgone, 0.0)
        gain = total - rss
        error = gain * min(gain / last_gain, 1.0) if last_gain > 0 else gain
        settled = (
            error < _TOLERANCE * rss / size + 1e-14 * rss + floor and gain < 1e-3 * rss + floor
        )
        linear = not state.free and total < _SAFE_CANCELLATION * rss
        if converged := linear or (settled and (count > 0 or start is not None)):
            break
        last_gain = step_gain
    found = zip(waves, state.frequencies.tolist(), strict=True)
    waves = tuple(Wave(frequency, *wave[1:]) for wave, frequency in found)
    factors = normal[0], normal[1][:, :-1], normal[2][:-1, :-1]
    return Solution(
        samples,
        basis,
        waves,
        state.coefficients,
        max(rss, 0.0),
        rank,
        *factors,
        independence,
        converged,
    )


def _rehearse(
    samples: Samples, basis: Piecewise, waves: tuple[Wave, ...]
) -> tuple[tuple[Wave, ...], Floats | None]:
    """A start from a small part of a long record, which saves half of the passes.

    The part is made of short runs, so that no tone aliases. Faint tones would be lost in it.
    """
    part = solve(samples.excerpts(_RUN, max(16 * _RUN, len(samples) // 512) + 1), basis, waves)
    clear = all(part.gains(i).sum() > _CLEAR * part.variance for i in range(len(waves)))
    return (part.waves, part.coefficients) if clear and part.converged else (waves, None)


def without_tone(solution: Solution, tone: int) -> Solution:
    """The banded trend alone, fitted to one tone and the residual. A search for it starts here."""
    values = solution.residual + solution.tone(tone, solution.samples.t)
    return solve(solution.samples.with_values(values), solution.basis)


def scan(trend: Solution, frequencies: Floats, order: int) -> Floats:
    """What each harmonic in turn takes off a trend's sum of squares; one row a frequency."""
    passes = Passes(trend.samples, trend.basis, (Wave(0.0, order, 0.0, 0.0),))
    coefficients = np.concatenate((trend.spline, np.zeros(2 * order)))
    along = np.empty((len(frequencies), 2 * order))
    for row, passes.frequencies[0] in zip(along, frequencies, strict=True):
        normal = passes.normal(coefficients)
        kernels.eliminate(normal, 2 * order)
        row[:] = normal[2][:-1, -1]
    return np.asarray((along**2).reshape(-1, order, 2).sum(axis=2))
