"""The descent for steady tones on one spline in white noise: the plain and fastest case."""

import math

import numpy as np

from sinetrend._model.model import Model
from sinetrend._model.piecewise import Piecewise
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave
from sinetrend._samples import Samples
from sinetrend._solve import factors, kernels, packing
from sinetrend._solve.descent import LONGEST_STEP, Bounds, Descent, Normal
from sinetrend._solve.solution import Solution, rounding
from sinetrend._threads import over_chunks
from sinetrend._types import Floats

_MOST_PASSES = 60
_TOLERANCE = 1e-6
"""The square of the error left, in standard errors."""
_SAFE_CANCELLATION = 1e4
"""A cost this many times smaller than the sum it came from still has twelve digits."""
_STALE = 100
"""Variances by which a first step may go uphill: ten standard errors."""
_LONG = 2**17
_RUN = 64
_CLEAR = 1000
"""A tone that explains this many variances has its frequency known to a fiftieth of a bin."""


class _PlainDescent(Descent):
    def __init__(
        self, samples: Samples, basis: Piecewise, waves: tuple[Wave, ...], start: Floats | None
    ) -> None:
        self.size, self.trend, self.tones = len(samples), basis.size, waves
        self.record = (samples.t, samples.y, samples.weights, samples.centre)
        self.basis = packing.pack_basis(basis, samples.t)
        self.waves = packing.pack_waves(waves, 1 / samples.span)
        self.layout = packing.single_layout(basis.size, basis.width + 1)
        self.pattern = (*self.layout,)
        self.linear = 2 * sum(wave.order for wave in waves)
        self.free = [i for i, wave in enumerate(waves) if wave.free]
        super().__init__(
            np.zeros(basis.size + self.linear) if start is None else start.copy(),
            [waves[i].frequency for i in self.free],
            [
                Bounds(waves[i].low, waves[i].high, 1 / samples.span, LONGEST_STEP)
                for i in self.free
            ],
        )
        self.floor = rounding(samples, waves) * len(samples)
        self.ceiling, self.last_gain, self.warm = math.inf, 0.0, start is not None

    def eliminated(self) -> Normal:
        """The factors of the normal matrix, about the model as it stands."""
        arguments = (self.record, self.basis, self.waves, self.coefficients)
        parts = over_chunks(lambda a, b: kernels.accumulate(*arguments, a, b), self.size)
        normal = packing.summed(parts)
        packing.leave_out(normal, self.tones)
        self.tie = factors.bridge(normal[0], self.trend)
        self.rank, self.independence, self.squares = factors.eliminate(
            normal, self.pattern, self.linear
        )
        return normal

    def measure(self) -> bool:
        for i, frequency in zip(self.free, self.parameters, strict=True):
            self.waves[0][i] = frequency
        self.normal = self.eliminated()
        *along, self.rss = self.normal[2][self.linear :, -1].tolist()
        self.total, self.step_gain = float(self.squares[-1]), sum(x * x for x in along)
        if self.rss + self.step_gain > self.ceiling + 1e-12 * self.total + self.floor:
            self.last_gain = 0.0
            return False
        return True

    def advance(self) -> bool:
        total, first = self.total, self.ceiling == math.inf
        # The first step uses slopes from stale coefficients, and may be slightly off.
        self.ceiling = self.rss + self.step_gain + 1e-12 * total
        self.ceiling += first * _STALE * self.rss / self.size
        forgone = self.step(self.normal)
        self.rss = rss = self.rss + forgone
        gain = total - rss
        error = gain * min(gain / self.last_gain, 1.0) if self.last_gain > 0 else gain
        self.last_gain = max(self.step_gain - forgone, 0.0)
        small = error < _TOLERANCE * rss / self.size + 1e-14 * rss + self.floor
        settled = small and gain < 1e-3 * rss + self.floor and (self.warm or not first)
        return settled or (not self.free and total < _SAFE_CANCELLATION * rss)


def solve(
    samples: Samples, basis: Piecewise, waves: tuple[Wave, ...] = (), start: Floats | None = None
) -> Solution:
    """Descend to the nearest optimum, from the coefficients `start` if any."""
    if start is None and len(samples) >= _LONG and any(wave.free for wave in waves):
        waves, start = _rehearse(samples, basis, waves)
    state = _PlainDescent(samples, basis, waves, start)
    converged = state.run(_MOST_PASSES)
    found, frequencies, first = [], iter(state.parameters), basis.size
    for wave in waves:
        frequency = next(frequencies) if wave.free else wave.frequency
        own = state.coefficients[first : (first := first + 2 * wave.order)]
        found.append(
            Wave(
                frequency, wave.order, wave.low, wave.high, samples.centre, own, unseen=wave.unseen
            )
        )
    band, coupling, factor = state.normal
    return Solution(
        samples, Model(Smooth(basis, state.coefficients[: basis.size]), tuple(found)),
        max(state.rss, 0.0), state.rank + factors.supported(band, basis.size, state.tie),
        state.layout, band, coupling[:, :-1], factor[:-1, :-1], state.independence, converged,
    )  # fmt: skip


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
    return solve(solution.samples.with_values(values), solution.basis._replace(spread=None))


def scan(trend: Solution, frequencies: Floats, order: int) -> Floats:
    """What each harmonic in turn takes off a trend's sum of squares; one row a frequency."""
    start = np.concatenate((trend.spline, np.zeros(2 * order)))
    state = _PlainDescent(trend.samples, trend.basis, (Wave(0.0, order, 0.0, 0.0),), start)
    along = np.empty((len(frequencies), 2 * order))
    for row, state.waves[0][0] in zip(along, frequencies, strict=True):
        row[:] = state.eliminated()[2][:-1, -1]
    return np.asarray((along**2).reshape(-1, order, 2).sum(axis=2))
