"""All that lies behind a `Fit`: the record, the plan and the assessed model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._base.lazy import lazy
from sinetrend._base.types import Floats, Mask, Times, Values
from sinetrend._choose.plan import Plan
from sinetrend._model.held import held_model
from sinetrend._model.spline import Spline
from sinetrend._present.units import Labels
from sinetrend._present.values import (
    EMPTY,
    Disturbance,
    Episode,
    Estimate,
    StandardErrors,
    ToneErrors,
    frozen,
)
from sinetrend._record.clock import Clock
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Stream
from sinetrend._result import episodes, parameters
from sinetrend._result.assessment import Assessment
from sinetrend._result.continuation import Continuation, continuation_of, level_shape
from sinetrend._result.disturbances import find_disturbances
from sinetrend._solve.solution import Solution
from sinetrend._uncertainty.covariance import typical_trend_variance
from sinetrend._uncertainty.noise import slow_variance

WITHOUT_SAMPLES = (
    "This fit was stored without its samples, so it has no times, residual or figures of its own. "
    "Give t to evaluate its curves, or fit the record again."
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A fit in the caller's units and order. Each member is computed when first asked for."""

    held: Samples | Stream | None
    """The record with its outliers; `None` if the fit was stored without it."""
    plan: Plan
    assessment: Assessment
    labels: Labels
    index: Any = None
    """The pandas index that the values came with."""
    document: dict[str, Any] | None = None
    """What the fit was loaded from."""

    @property
    def solution(self) -> Solution:
        """The solved model."""
        return self.assessment.solution

    @property
    def clock(self) -> Clock:
        """From the caller's times to floats, and back."""
        return self.solution.samples.clock

    @property
    def scale(self) -> float:
        """The caller's values over the solvers'."""
        return self.solution.samples.scale

    @lazy
    def missing(self) -> int:
        """Samples that were NaN or masked."""
        return self.record.size - self.assessment.n_used - self.assessment.set_aside

    @lazy
    def ends(self) -> Floats:
        """The record's first and last time."""
        return (self.held if isinstance(self.held, Samples) else self.solution.samples).t[[0, -1]]

    @property
    def record(self) -> Samples | Stream:
        """The record, for what cannot do without it."""
        if self.held is None:
            raise InputError(WITHOUT_SAMPLES)
        return self.held

    @lazy
    def estimates(self) -> tuple[Estimate, ...]:
        """Of each tone."""
        tones = range(len(self.solution.waves))
        return tuple(parameters.estimate(self.solution, i, self.plan.t0) for i in tones)

    @lazy
    def errors(self) -> tuple[ToneErrors, ...]:
        """Of each tone."""
        tones = range(len(self.solution.waves))
        return tuple(parameters.tone_errors(self.assessment.joint, i, self.plan.t0) for i in tones)

    @lazy
    def episodes(self) -> tuple[tuple[Episode, ...], ...]:
        """Of each tone. One that is not significant has none."""
        real = enumerate(self.assessment.significant)
        return tuple(episodes.episodes(self.solution, i) if on else () for i, on in real)

    @lazy
    def period_spreads(self) -> tuple[float, ...]:
        """Of each tone."""
        return tuple(episodes.period_spread(self.solution, i) for i in range(len(self.estimates)))

    @lazy
    def irregular(self) -> tuple[bool, ...]:
        """Whether each tone keeps poor time from cycle to cycle, and does not merely drift."""
        return tuple(episodes.is_irregular(self.solution, i) for i in range(len(self.estimates)))

    @lazy
    def shares(self) -> tuple[float, ...]:
        """Of each tone."""
        return tuple(episodes.share(self.solution, i) for i in range(len(self.estimates)))

    @lazy
    def stderr(self) -> StandardErrors:
        """Of the first tone and of the trend."""
        first = self.errors[0] if self.errors else None
        return parameters.standard_errors(self.assessment.joint, self.plan, first)

    @lazy
    def knots(self) -> Any:
        """The spline's, as the caller's times."""
        if not any(isinstance(part, Spline) for part in self.plan.trends):
            return EMPTY
        return frozen(self.clock.to_caller(self.solution.basis.knots.copy()))

    @lazy
    def trend_coefficients(self) -> Values:
        """The linear ones."""
        return parameters.trend_coefficients(self.solution, self.plan)

    @lazy
    def trend_parameters(self) -> Floats:
        """The nonlinear ones."""
        return frozen(np.concatenate([EMPTY, *(term.parameters for term in self.solution.terms)]))

    @lazy
    def disturbances(self) -> tuple[Disturbance, ...]:
        """Those that are larger than the noise."""
        return find_disturbances(
            self.solution, self.residual_std * self.solution.samples.sigma_scale
        )

    @lazy
    def rss(self) -> float:
        """Of the residual over sigma."""
        unit = self.scale / self.solution.samples.sigma_scale
        return self.assessment.squares * unit * unit

    @lazy
    def residual_std(self) -> float:
        """The root of `rss` over the degrees of freedom, without overflow."""
        unit = self.scale / self.solution.samples.sigma_scale
        return math.sqrt(self.assessment.squares / max(self.assessment.dof, 1)) * unit

    @lazy
    def residual(self) -> Values:
        """In the caller's order."""
        record = self.record
        if isinstance(record, Samples) and not self.assessment.set_aside:
            return frozen(record.scatter(self.solution.residual * self.scale, np.nan))
        return frozen(record.rows_of(0, record.size)[1] - self.curve(None, "model"))

    @lazy
    def outliers(self) -> Mask:
        """In the caller's order."""
        if isinstance(record := self.record, Stream):
            return np.broadcast_to(False, record.size)
        given, used = (
            s.scatter(np.ones(len(s), bool), False) for s in (record, self.solution.samples)
        )
        return frozen(given & ~used)

    @lazy
    def outlier_rows(self) -> Any:
        """Where they stand in the caller's arrays."""
        return np.flatnonzero(self.outliers) if self.assessment.set_aside else np.empty(0, np.int64)

    def across(self, count: int) -> Floats:
        """So many even times, from the record's first to its last."""
        return np.linspace(self.ends[0], self.ends[1], count)

    def times(self, t: Times) -> Floats:
        """Any times as floats; by default, the caller's own."""
        return self.record.given if t is None else self.clock.to_float(t)

    def at(self, t: Times, function: Callable[[Floats], Values]) -> Values:
        """Apply a function of sorted, finite times to any of the caller's times."""
        return self.in_order(self.times(t), function)

    def in_order(self, times: Floats, function: Callable[[Floats], Values]) -> Values:
        """As `at`, for times that are already on the record's clock."""
        flat = times.ravel()
        if flat.size and (flat[1:] >= flat[:-1]).all() and np.isfinite(flat[[0, -1]]).all():
            values = function(flat)
        else:
            rows = np.flatnonzero(np.isfinite(flat))
            rows = rows[np.argsort(flat[rows])]
            known = function(flat[rows] if rows.size else self.ends[:1])
            values = np.full((len(flat), *known.shape[1:]), np.nan, known.dtype)
            values[rows] = known[: len(rows)]
        return values.reshape(times.shape + values.shape[1:])

    @lazy
    def continuation(self) -> Continuation | None:
        """How the trend goes on beyond the record; `None` if the caller gave the trend."""
        if not self.plan.chooses_knots:
            return None
        return continuation_of(self.solution, self.held is not None)

    @lazy
    def slow_noise(self) -> float:
        """The variance of the slow noise that a penalised trend took, and its covariance omits.

        It is in the solvers' units. A streamed record has no spectrum of its slow residual.
        """
        assessment, penalised = self.assessment, self.solution.basis.spread is not None
        if not (penalised and isinstance(self.held, Samples) and assessment.kind == "correlated"):
            return 0.0
        slow = slow_variance(self.solution, assessment.spectra)
        return max(slow - typical_trend_variance(assessment.joint), 0.0)

    @lazy
    def _onward(self) -> Solution:
        return replace(self.solution, model=held_model(self.solution.model))

    def reaching(self, t: Floats) -> tuple[Solution, Continuation | None]:
        """The solution to evaluate at these times, and any continuation to add to it."""
        breaks = self.solution.basis.breaks
        inside = not t.size or (breaks[0] <= t.min() and t.max() <= breaks[-1])
        if inside or self.continuation is None:
            return self.solution, None
        return self._onward, self.continuation

    def part(self, of: str, t: Floats) -> Values:
        """The "model", "trend" or "periodic" part at sorted times, in the unit of y."""
        solution, onward = self.reaching(t)
        values = solution.periodic(t) if of == "periodic" else solution.trend(t)
        values = values + solution.periodic(t) if of == "model" else values
        if onward is not None:
            values = values + onward.change(t) * self.following(of, t)
        return np.multiply(values, self.scale)

    def following(self, of: str, t: Floats) -> Floats:
        """By how much one part changes when the trend rises by 1."""
        waves = () if of == "trend" else self._onward.waves
        return level_shape(waves, t) + (of != "periodic")

    def curve(self, t: Times, of: str) -> Values:
        """As `part`, at any times."""
        values: Values = self.at(t, lambda x: self.part(of, x))[()]
        return values
