"""The descent for models with penalties, moving tones or coloured noise.

Phase and envelope are splines, so their columns are local like the trend's, and a pass is still
O(n). Between passes the penalties are tuned on the normal matrix alone.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sinetrend._base.errors import FitError
from sinetrend._base.types import Floats
from sinetrend._model.model import Model
from sinetrend._model.smooth import abscissae
from sinetrend._model.wave import Wave
from sinetrend._record.samples import Samples
from sinetrend._solve import factors, packing
from sinetrend._solve.descent import LONGEST_STEP, Bounds, Descent
from sinetrend._solve.passes import Passes
from sinetrend._solve.penalty import Penalty, Rows
from sinetrend._solve.solution import Solution, resolution, rounding

ROUGH, FINE = 0.05, 1e-3
"""What a further step may still gain, in variances a parameter: to compare, and to report."""
_MOST_PASSES = {ROUGH: 8, FINE: 30}
_MOST_UPDATES = 12
"""Of the spreads, for each pass."""
_WALL = 1e3
"""The weight that keeps a curve inside its band, over that of the data."""
_DAMPING = 2e-3
"""The least damping after a step uphill, over the data's weight."""
_PROMISED = 0.25
"""Share of its promised gain that a step must keep. Else it has overshot, and would zigzag."""
_NEAR = 0.5
"""As `ROUGH`: what still counts as converged when the passes run out."""
BREAKDOWN = "The model is too ill-conditioned to solve. Give a simpler one."
_HELD = 1e10


class _MovingDescent(Descent):
    def __init__(
        self, samples: Samples, model: Model, tolerance: float, tune: bool, borrowed: Rows | None
    ) -> None:
        model, self.parts = model.for_values(samples.y), samples.parts
        self.samples, self.template, self.tolerance = samples, model, tolerance
        self.tune, self.borrowed = tune, borrowed
        self.passes = Passes(samples, model)
        self.layout, self.pattern = self.passes.layout, self.passes.layout.pattern
        self.penalty = Penalty(model, samples.extent, samples.span)
        self.linear = sum(2 * wave.order for wave in model.waves)
        own = packing.pack_coefficients(model)
        coefficients = np.concatenate([own, *(term.coefficients for term in model.terms)])
        super().__init__(coefficients, *_nonlinear(model, samples))
        self.border = len(coefficients) - len(self.layout.turn) + len(self.parameters) + 1
        self.floor = rounding(samples, model.waves)
        self.least = max(self.floor, resolution(samples, model))
        self.ceiling, self.variance, self.wall, self.damping = math.inf, math.nan, 0.0, 0.0
        self.remoteness, self.owed = math.inf, 0.0
        self.blind = not all(np.count_nonzero(wave.harmonics) for wave in model.waves)
        self.curved = any(wave.splines or wave.level for wave in model.waves)
        self.fences = _fences(model, self.penalty.firsts)

    def model(self) -> Model:
        """As it stands."""
        model = self._bordered()
        trend, *others = self.penalty.splines(model, self.coefficients)
        waves, splines = [], iter(others)
        linear = self.coefficients[len(self.layout.turn) :]
        for wave in model.waves:
            own, linear = linear[: 2 * wave.order], linear[2 * wave.order :]
            wave = wave._replace(coefficients=own, level=wave.level and trend)
            waves.append(
                wave.with_splines([next(splines) for _ in wave.splines]) if others else wave
            )
        return Model(trend, tuple(waves), model.terms, model.noise)

    def _bordered(self) -> Model:
        """The first model with the present parameters and terms, which is all that a pass reads."""
        model, values, terms = self.template, iter(self.parameters), []
        waves = [w._replace(frequency=next(values)) if w.free else w for w in model.waves]
        linear = self.coefficients[len(self.layout.turn) + self.linear :]
        for term in model.terms:
            own, linear = np.split(linear, [len(term.coefficients)])
            parameters = np.array([next(values) for _ in term.parameters])
            terms.append(term._replace(coefficients=own, parameters=parameters))
        waves = [w if w.decay is None else w._replace(decay=next(values)) for w in waves]
        return Model(model.trend, tuple(waves), tuple(terms), model.noise)

    def measure(self) -> bool:
        data = self.passes.normal(self._bordered(), self.coefficients, self.border)
        walls, errors = self._walls(), self.penalty.errors(self.coefficients)
        cost = data[2].item(-1) + self.penalty.cost(errors)
        cost += sum([float(rows.weights @ rows.errors**2) for rows in walls])
        owed, self.owed = self.owed, 0.0
        if not cost <= self.ceiling - owed:
            if self.ceiling == math.inf:  # there is no step to go back on
                raise FitError(BREAKDOWN)
            self.damping = max(4 * self.damping, _DAMPING)
            return False
        self.damping /= 2
        self.data, self.walls, self.errors, self.cost = data, walls, errors, float(cost)
        return True

    def _walls(self) -> list[Rows]:
        return [rows for fence in self.fences for rows in fence.walls(self.coefficients, self.wall)]

    def advance(self) -> bool:
        size, trend = self.samples.observations, self.template.trend.basis
        diagonal = self.layout.diagonal(self.data[0])
        if self.penalty.meet(diagonal, self.coefficients):
            self.errors = self.penalty.errors(self.coefficients)
        if self.fences and not self.wall:
            self.wall = _WALL * float(diagonal[self.parts * trend.size :].max())
            self.walls = self._walls()  # they had no weight yet
        if trend.spread is None:
            factors.bridge(self.data[0], self.pattern, trend.size, self.parts)
        unsettled = self._factor()
        if self.damping and self.template.splines[1:]:
            self._eliminate([*self.walls, self._brakes(diagonal)], _HELD)
        total = self.squares.item(-1)
        self.ceiling = total * (1 + 1e-11) + 1e-6 * self.variance + self.floor * size
        self.left = max(self.normal[2].item(-1), 0.0) + self.step(self.normal)
        if self.curved and self.tolerance == FINE:
            self.owed = _PROMISED * max(total - self.left - self.variance, 0.0)
        blind, self.blind = self.blind, False
        freedom = 2 + sum(self.penalty.determined) / 2
        remoteness = (total - self.left - 10 * self.floor * size) / self.variance / freedom
        self.remoteness = math.inf if blind else min(self.remoteness, remoteness)
        settled = remoteness < self.tolerance
        linear = not (self.parameters or self.curved) and total < 1e4 * self.left
        return not blind and (settled or linear) and unsettled < ROUGH * freedom

    def _factor(self) -> float:
        """Add the penalties and eliminate, until the spreads suit. Return by how much not."""
        penalty, size = self.penalty, self.samples.observations
        spare = max(size - penalty.prior.free_rows - self.border + 1, 1)
        total = self.data[2].item(-1)
        variance = max(total / size if math.isnan(self.variance) else self.variance, self.least)
        tune, gain = self.tune and not self.blind and any(penalty.prior.rows), 0.0
        for count in range(_MOST_UPDATES):
            self.variance = variance
            penalty.weigh(variance)
            self._eliminate(self.walls, _HELD)
            if not math.isfinite(left := max(self.normal[2].item(-1), 1e-12 * total)):
                raise FitError(BREAKDOWN)
            variance = max(left / spare, self.least)
            penalty.appraise(self.normal, self.pattern, self.errors)
            drift = abs(math.log(variance / self.variance))
            if count == _MOST_UPDATES - 1:
                break
            spreads = penalty.spreads
            gain = penalty.update() if tune and drift < 0.3 else 0.0
            if gain < ROUGH / 3 * (1 + sum(penalty.determined) / 20) and drift < 0.02:
                penalty.spreads = spreads
                break
        return gain

    def _eliminate(self, walls: list[Rows], hold: float) -> None:
        pattern = self.pattern
        self.normal = (self.data[0].copy(), self.data[1].copy(), self.data[2].copy())
        added = [self.penalty.rows(self.errors), *walls]
        if self.borrowed is not None:
            added.append(self.borrowed._replace(weights=self.borrowed.weights * hold))
        for rows in added:
            factors.penalise(self.normal, pattern, *rows)
        self.rank, self.independence, self.squares = factors.eliminate(
            self.normal, pattern, self.linear
        )

    def _brakes(self, diagonal: Floats) -> Rows:
        """Levenberg's damping of the tones' splines: where a tone fades, a step is too long."""
        firsts = self.penalty.firsts[self.parts :]
        weights = [np.full(b - a, diagonal[a:b].mean() * self.damping) for a, b in pairwise(firsts)]
        columns = np.arange(firsts[0], firsts[-1])[:, None]
        return Rows(
            columns, np.ones(columns.shape), np.concatenate(weights), np.zeros(len(columns))
        )

    def solution(self, converged: bool) -> Solution:
        """Where the descent has ended."""
        if not converged:  # the last step is untested; but under a standard error is near enough
            converged = self.remoteness < _NEAR
            for _ in range(3):
                if self.measure():
                    break
                self.retreat()
            else:
                self.parameters, self.coefficients = self.before
                self.cost = float(self.squares[-1])
            self.left = self.cost
        # These steer the step, but are no evidence, so the factors must be without them.
        if self.walls or self.damping or self.borrowed is not None:
            self._eliminate([], 1.0)
            self.penalty.appraise(self.normal, self.pattern, self.errors)
        model, (band, coupling, factor) = self.model(), self.normal
        smoothing = self.penalty.smoothing(band, self.layout, self.coefficients)
        waves = tuple(about_its_mean(wave, self.samples) for wave in model.waves)
        if not math.isfinite(rank := self.rank + self.penalty.rank):
            raise FitError(BREAKDOWN)
        return Solution(
            self.samples, model._replace(waves=waves), max(self.left - smoothing.penalty, 0.0),
            round(rank), self.layout, band, coupling[:, :-1], factor[:-1, :-1],
            self.independence, converged, smoothing,
        )  # fmt: skip


def solve(
    samples: Samples,
    model: Model,
    tolerance: float = ROUGH,
    *,
    tune: bool = True,
    borrowed: Rows | None = None,
) -> Solution:
    """Descend to the nearest optimum, and `tune` the penalties on the way.

    `borrowed` is what other records know of a spline. That spline is then held as it is.
    """
    state = _MovingDescent(samples, model, tolerance, tune, borrowed)
    with np.errstate(over="ignore", invalid="ignore"):  # a breakdown is raised as such
        converged = state.run(_MOST_PASSES[tolerance])
        if not converged and tolerance == FINE:
            state.tune = False  # a curve and its smoothing can chase each other for ever
            converged = state.run(_MOST_PASSES[ROUGH])
        return state.solution(converged)


def _nonlinear(model: Model, samples: Samples) -> tuple[list[float], list[Bounds]]:
    """The free frequencies, the terms' parameters and the decay rates."""
    unit, found = 1 / samples.span, []
    for wave in model.waves:
        brevity = 1 + abs(wave.decay or 0.0) * samples.span / 3  # widens the spectral peak
        found += [
            (wave.frequency, Bounds(wave.low, wave.high, unit, LONGEST_STEP * brevity))
        ] * wave.free
    for term in model.terms:
        limits = zip(term.parameters.tolist(), *term.bounds, strict=True)
        found += [(p, Bounds(low, high, 1.0, abs(p) + 1e-3)) for p, low, high in limits]
    for wave in model.waves:
        if wave.decay is not None:  # neither end may overflow, and it must last some samples
            fastest = 1 / samples.sampling.step
            room = [100 / max(abs(end - wave.origin), 100 / fastest) for end in samples.t[[-1, 0]]]
            reach = 1 + abs(wave.decay) * samples.span / 2
            found.append((wave.decay, Bounds(-room[0], room[1], unit, reach)))
    return [value for value, _ in found], [bounds for _, bounds in found]


class _Fence(NamedTuple):
    """Keeps a drifting frequency in its band."""

    wave: Wave
    first: int
    """The phase's first column."""
    steps: Floats
    """In time, from each of its coefficients to the next."""

    def walls(self, coefficients: Floats, weight: float) -> list[Rows]:
        """Rows that pull the frequency back, where it has left the band."""
        wave, first, steps = self
        own = coefficients[first : first + len(steps) + 1]
        # The slope is a spline too, and lies between its least and its greatest coefficient.
        rate = wave.frequency + (own[1:] - own[:-1]) / np.where(steps > 0, steps, np.inf)
        excess = np.minimum(np.maximum(rate, wave.low), wave.high) - rate
        if not (out := excess.nonzero()[0]).size:
            return []
        columns, values = first + out[:, None] + np.arange(2), np.tile((-1.0, 1.0), (len(out), 1))
        return [Rows(columns, values, np.full(len(out), weight), excess[out] * steps[out])]


def _fences(model: Model, firsts: list[int]) -> list[_Fence]:
    fences, spline = [], model.parts
    for wave in model.waves:
        if wave.phase is not None and wave.bends and wave.speed is None:
            fences.append(_Fence(wave, firsts[spline], np.diff(abscissae(wave.phase.basis))))
        spline += len(wave.splines)
    return fences


def about_its_mean(wave: Wave, samples: Samples) -> Wave:
    """The same curve, with the mean frequency as its `frequency`."""
    if wave.phase is None or not wave.is_mean:
        return wave
    basis, coefficients = wave.phase
    change = float(coefficients[-1] - coefficients[0]) / samples.span
    coefficients = coefficients - change * (abscissae(basis) + (basis.knots[0] - wave.origin))
    phase = wave.phase._replace(coefficients=coefficients)
    return wave._replace(frequency=wave.frequency + change, phase=phase)
