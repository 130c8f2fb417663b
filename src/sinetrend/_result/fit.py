"""The result of a fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sinetrend import _limits
from sinetrend._choose.plan import Periodic, Plan, Trend, resolved
from sinetrend._errors import InputError, Note
from sinetrend._model.spline import Spline
from sinetrend._result import parameters
from sinetrend._result.assessment import Assessment
from sinetrend._result.disturbances import find_disturbances
from sinetrend._result.tone import Curves, Tone, at_times, tone_of
from sinetrend._result.values import EMPTY, Alternative, Disturbance, StandardErrors, frozen
from sinetrend._samples import Samples
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats, Mask, Times
from sinetrend._uncertainty.gradients import linear_size, of_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model: `y(t) = sum of A_k cos(2 pi k f (t - t0) + phi_k) + trend(t) + noise`.

    Where the tone moves, its frequency and amplitudes are curves: see `frequency_at`.

    It is made by `fit`, is immutable, and can be pickled. Times are in the unit of `t`, or in
    seconds for date-times and durations. A method's `t` defaults to all of the record's times,
    in the caller's order. Costly members are computed when first asked for.
    """

    _samples: Samples
    """Outliers included."""
    _plan: Plan
    _assessment: Assessment

    @property
    def _solution(self) -> Solution:
        return self._assessment.solution

    @property
    def frequency(self) -> float | None:
        """Of the first tone, in cycles per unit of `t`; `None` with no periodic part.

        With drift, it is the mean over the record.
        """
        return parameters.mean_frequency(self._solution, 0) if self._solution.waves else None

    @property
    def period(self) -> float | None:
        """Of the first tone, in the unit of `t`."""
        return self.frequency and 1 / self.frequency

    @property
    def omega(self) -> float | None:
        """Of the first tone, in radians per unit of `t`."""
        return self.frequency and 2 * math.pi * self.frequency

    @property
    def amplitudes(self) -> Floats:
        """The peak amplitude of each harmonic of the first tone, in the unit of `y`.

        With a decay they are those at `t0`, and with a smooth envelope their RMS over the record.
        """
        return self._first_tone[0]

    @property
    def phases(self) -> Floats:
        """The cosine phase of each harmonic at `t0`, in radians in (-pi, pi]."""
        return self._first_tone[1]

    @property
    def _first_tone(self) -> tuple[Floats, Floats]:
        if not self._solution.waves:
            return EMPTY, EMPTY
        return parameters.amplitudes_and_phases(self._solution, 0, self._plan.t0)

    @property
    def t0(self) -> Any:
        """The time that phases refer to; a `datetime64` if the record has date-times."""
        return self._samples.clock.to_caller(self._plan.t0)

    @cached_property
    def tones(self) -> tuple[Tone, ...]:
        """Every tone, in the order given."""
        tones = range(len(self._solution.waves))
        return tuple(
            tone_of(Curves(self._samples, self._assessment, i, self._plan.t0)) for i in tones
        )

    @property
    def drift(self) -> bool:
        """Whether the first tone's frequency changes."""
        return any(wave.drifts for wave in self._solution.waves[:1])

    @property
    def envelope(self) -> str | None:
        """Of the first tone: "steady", "decay" or "smooth"."""
        return self._solution.waves[0].kind if self._solution.waves else None

    @property
    def decay_rate(self) -> float:
        """a in `exp(-a (t - t0))`, per unit of `t`; negative for growth, NaN without a decay."""
        return self._damping[0]

    @property
    def time_constant(self) -> float:
        """1 / `decay_rate`, in the unit of `t`."""
        return self._damping[1]

    @property
    def damping_ratio(self) -> float:
        """`decay_rate` / sqrt(`decay_rate`² + `omega`²)."""
        return self._damping[2]

    @property
    def quality_factor(self) -> float:
        """1 / (2 `damping_ratio`)."""
        return self._damping[3]

    @property
    def _damping(self) -> tuple[float, ...]:
        return parameters.damping(self._solution, 0) if self._solution.waves else (math.nan,) * 4

    def frequency_at(self, t: Times = None) -> Floats:
        """The first tone's fundamental frequency, in cycles per unit of `t`."""
        return self._tone.frequency_at(t)

    def phase_at(self, t: Times = None) -> Floats:
        """The cosine phase of the first tone's fundamental, in radians, unwrapped."""
        return self._tone.phase_at(t)

    def amplitudes_at(self, t: Times = None) -> Floats:
        """The first tone's peak amplitudes: one row a time, and one column a harmonic."""
        return self._tone.amplitudes_at(t)

    @property
    def _tone(self) -> Tone:
        if not self.tones:
            raise InputError("This fit has no periodic part. Fit again with Harmonics().")
        return self.tones[0]

    @property
    def model(self) -> tuple[Periodic, Trend]:
        """`(periodic, trend)` with every choice made, so `fit(t, y, *model)` repeats the fit."""
        return resolved(self._plan, self._solution)

    @property
    def knots(self) -> Any:
        """The spline's breakpoints, ends included, as times; empty if the trend has no spline."""
        if not any(isinstance(part, Spline) for part in self._plan.trends):
            return EMPTY
        return frozen(self._samples.clock.to_caller(self._solution.basis.knots.copy()))

    @cached_property
    def disturbances(self) -> tuple[Disturbance, ...]:
        """The stretches where knots had to be added, in time order."""
        return find_disturbances(self._solution)

    @property
    def trend_coefficients(self) -> Floats:
        """The trend's linear coefficients, in the unit of `y`. Each trend says what they mean."""
        return parameters.trend_coefficients(self._solution, self._plan)

    @property
    def trend_parameters(self) -> Floats:
        """The trend's nonlinear parameters."""
        return frozen(np.concatenate([EMPTY, *(term.parameters for term in self._solution.terms)]))

    @cached_property
    def stderr(self) -> StandardErrors:
        """Standard errors under the same names. They include the frequency's uncertainty."""
        return parameters.standard_errors(self._assessment.joint, self._plan)

    @cached_property
    def covariance(self) -> Floats:
        """Of all parameters jointly, in the order of `parameter_names`."""
        return parameters.public_covariance(self._assessment.joint, self._plan)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The coefficients of `basis`, free frequencies, the trend's parameters, decay rates."""
        return parameters.parameter_names(self._solution)

    @cached_property
    def linear_covariance(self) -> Floats:
        """The paper's: for the columns of `basis`, with the nonlinear parameters taken as known."""
        linear = self._assessment.covariance_of(linear_size(self._solution))
        return parameters.public_covariance(linear, self._plan)

    def basis(self, t: Times = None) -> Floats:
        """The paper's matrix B: cosine and sine of each harmonic in turn, then the trend's."""
        times = self._times(t).ravel()
        cells = len(times) * (self._solution.basis.size + linear_size(self._solution))
        _limits.require_at_most(cells, _limits.DENSE_CELLS, "matrix entries", "Pass fewer times.")
        return parameters.basis_matrix(self._solution, self._plan, times)

    def predict(self, t: Times = None) -> Floats:
        """The model: periodic part plus trend."""
        return self._at(t, lambda x: self._solution.periodic(x) + self._solution.trend(x))

    def periodic(self, t: Times = None) -> Floats:
        """The sum of all tones."""
        return self._at(t, self._solution.periodic)

    def trend(self, t: Times = None) -> Floats:
        """The trend. Beyond the record, a spline continues its end pieces."""
        return self._at(t, self._solution.trend)

    @cached_property
    def residual(self) -> Floats:
        """Data minus model, in the caller's order; NaN where a sample was NaN or masked."""
        samples = self._samples
        if not self._assessment.set_aside:
            return frozen(samples.scatter(self._solution.residual * samples.scale, np.nan))
        return frozen(samples.scatter(samples.y * samples.scale, np.nan) - self.predict())

    @cached_property
    def outliers(self) -> Mask:
        """True for each sample that the robust fit set aside."""
        both = (self._samples, self._solution.samples)
        given, used = (samples.scatter(np.ones(len(samples), bool), False) for samples in both)
        return frozen(given & ~used)

    @property
    def n_used(self) -> int:
        """The samples fitted: all but NaN, masked ones and `outliers`."""
        return len(self._solution.samples)

    @property
    def rss(self) -> float:
        """The sum of squares of the residual, over `sigma` if that was given."""
        unit = self._samples.scale / self._samples.sigma_scale
        return self._squares * unit * unit

    @property
    def _squares(self) -> float:
        solution = self._solution
        return (
            solution.rss
            if solution.smoothing is None
            else float(np.sum(solution.weighted_residual**2))
        )

    @property
    def dof(self) -> int:
        """Samples used, less the parameters that they determine, nonlinear ones included."""
        return self._solution.dof

    @property
    def residual_std(self) -> float:
        """The root of `rss` over `dof`."""
        unit = self._samples.scale / self._samples.sigma_scale
        return math.sqrt(self._squares / max(self.dof, 1)) * unit

    def confidence_band(
        self, t: Times = None, level: float = 0.95, of: str = "model"
    ) -> tuple[Floats, Floats]:
        """Pointwise `(lower, upper)` bounds on the true "model", "trend" or "periodic" part.

        Or on the "frequency" or the "amplitude" of the first tone's fundamental.
        """
        if of in ("frequency", "amplitude"):
            return self._tone.confidence_band(t, level, of)
        curves = {"model": self.predict, "trend": self.trend, "periodic": self.periodic}
        if of not in curves:
            raise InputError(
                f'of must be "model", "trend", "periodic", "frequency" or "amplitude", not {of!r}.'
            )
        reach = self._assessment.quantile(level) * self._error(t, of)
        centre = curves[of](t)
        return centre - reach, centre + reach

    def prediction_band(self, t: Times = None, level: float = 0.95) -> tuple[Floats, Floats]:
        """Pointwise `(lower, upper)` bounds on a new sample; at new times, of typical `sigma`."""
        reach = self._assessment.quantile(level) * np.hypot(
            self._error(t, "model"), self._scatter(t is None)
        )
        centre = self.predict(t)
        return centre - reach, centre + reach

    @property
    def significant(self) -> bool:
        """Whether the first tone is more than noise of this colour (1 % false alarms)."""
        return any(self._assessment.significant[:1])

    @property
    def alternatives(self) -> tuple[Alternative, ...]:
        """Rival frequencies worth a look, best first."""
        return self._assessment.alternatives

    @property
    def interaction(self) -> float:
        """From 0 to 1: the cosine of the smallest angle between the periodic and trend spaces."""
        return self._assessment.interaction

    @property
    def warnings(self) -> tuple[Note, ...]:
        """What is doubtful, gravest first. Each has a stable `code` and a `message`."""
        return self._assessment.warnings

    def plot(self, kind: str = "components") -> "Figure":
        """Draw "components", "spectrum", "cost", "folded", "residual" or "interaction"."""
        from sinetrend._present.figures import draw

        return draw(self, kind)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON types under the same names: enough to evaluate the model elsewhere."""
        from sinetrend._present.export import fit_to_dict

        return fit_to_dict(self)

    def __repr__(self) -> str:
        from sinetrend._present.summary import summarise

        return summarise(self).text()

    def _repr_html_(self) -> str:
        from sinetrend._present.summary import summarise

        return summarise(self).html()

    def _times(self, t: Times) -> Floats:
        return self._samples.given if t is None else self._samples.clock.to_float(t)

    def _at(self, t: Times, function: Callable[[Floats], Floats]) -> Floats:
        """Apply a function of sorted, finite times to any times, in the unit of `y`."""
        return np.multiply(at_times(self._samples, t, function), self._samples.scale)

    def _error(self, t: Times, of: str) -> Floats:
        gradient = partial(of_model, self._solution, periodic=of != "trend", trend=of != "periodic")
        return self._at(t, lambda x: np.sqrt(self._assessment.joint.pointwise(x, gradient)))

    def _scatter(self, at_samples: bool) -> Floats | float:
        """The standard deviation of one sample's noise."""
        samples, noise = self._samples, self._assessment.noise
        if not isinstance(noise, str):
            deviations = np.sqrt(noise.diagonal())
            return deviations if at_samples else float(np.nanmedian(deviations))
        size = samples.sigma_scale * (1.0 if noise == "stated" else self.residual_std)
        if not samples.weights.size:
            return size
        typical = float(np.median(samples.weights))
        weights = samples.scatter(samples.weights, typical) if at_samples else typical
        return np.asarray(size / weights)
