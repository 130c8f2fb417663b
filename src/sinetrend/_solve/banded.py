"""The descent for steady tones on one spline in white noise: the plain and fastest case."""

import math

import numpy as np

from sinetrend._base.threads import over_chunks
from sinetrend._base.types import Floats
from sinetrend._model.model import Model
from sinetrend._model.piecewise import Piecewise
from sinetrend._model.smooth import Smooth
from sinetrend._model.wave import Wave, part_of
from sinetrend._record.parts import stacked, unstacked
from sinetrend._record.samples import Samples
from sinetrend._solve import factors, kernels, packing
from sinetrend._solve.descent import LONGEST_STEP, TOLERANCE, Bounds, Descent, Normal
from sinetrend._solve.solution import Solution, rounding

_MOST_PASSES = 60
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
        self.records = [(samples.t, y, samples.weights, samples.centre) for y in samples.components]
        self.parts = parts = len(self.records)
        self.skipped = packing.skipped_rows(waves, samples)
        self.basis = packing.pack_basis(basis, samples.t)
        self.waves = [packing.pack_waves(part_of(waves, p), 1 / samples.span) for p in range(parts)]
        self.layout = packing.single_layout(parts * basis.size, basis.width + 1)
        self.pattern = self.layout.pattern
        self.linear = 2 * sum(wave.order for wave in waves)
        self.free = [i for i, wave in enumerate(waves) if wave.free]
        super().__init__(
            np.zeros(parts * basis.size + self.linear) if start is None else start.copy(),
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
        normal = self._pass(0, self.coefficients) if self.parts == 1 else self._complex_pass()
        packing.complete(normal[2], self.skipped)
        packing.leave_out(normal, self.tones)
        self.tie = factors.bridge(normal[0], self.pattern, self.trend, self.parts)
        self.rank, self.independence, self.squares = factors.eliminate(
            normal, self.pattern, self.linear
        )
        return normal

    def _pass(self, part: int, coefficients: Floats) -> Normal:
        arguments = (self.records[part], self.basis, self.waves[part], coefficients, self.skipped)
        return packing.summed(
            over_chunks(lambda a, b: kernels.accumulate(*arguments, a, b), self.size)
        )

    def _complex_pass(self) -> Normal:
        """Each part has a trend of its own, and both share the tones."""
        *trends, harmonics = np.split(self.coefficients, [self.trend, 2 * self.trend])
        i, q = (self._pass(part, np.append(own, harmonics)) for part, own in enumerate(trends))
        return np.vstack((i[0], q[0])), np.vstack((i[1], q[1])), i[2] + q[2]

    def tune(self, tone: int, frequency: float) -> None:
        """Set one tone's frequency for the next pass."""
        for waves in self.waves:
            waves[0][tone] = frequency

    def measure(self) -> bool:
        for i, frequency in zip(self.free, self.parameters, strict=True):
            self.tune(i, frequency)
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
        small = error < TOLERANCE * rss / self.size + 1e-14 * rss + self.floor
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
    found, frequencies, size = [], iter(state.parameters), state.parts * basis.size
    first = size
    for wave in waves:
        frequency = next(frequencies) if wave.free else wave.frequency
        own = state.coefficients[first : (first := first + 2 * wave.order)]
        found.append(
            Wave(
                frequency,
                wave.order,
                wave.low,
                wave.high,
                samples.centre,
                own,
                unseen=wave.unseen,
                sign=wave.sign,
            )
        )
    band, coupling, factor = state.normal
    trend = Smooth(basis, unstacked(state.coefficients[:size], state.parts))
    return Solution(
        samples, Model(trend, tuple(found)),
        max(state.rss, 0.0), state.rank + factors.supported(band, size, state.tie),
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


def scan(trend: Solution, frequencies: Floats, order: int, sign: int = 1) -> Floats:
    """What each harmonic in turn takes off a trend's sum of squares; one row a frequency."""
    start = np.concatenate((stacked(trend.spline), np.zeros(2 * order)))
    state = _PlainDescent(
        trend.samples, trend.basis, (Wave(0.0, order, 0.0, 0.0, sign=sign),), start
    )
    along = np.empty((len(frequencies), 2 * order))
    for row, frequency in zip(along, frequencies, strict=True):
        state.tune(0, frequency)
        row[:] = state.eliminated()[2][:-1, -1]
    return np.asarray((along**2).reshape(-1, order, 2).sum(axis=2))
