"""The result of a fit."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sinetrend._base import limits
from sinetrend._base.errors import InputError, Note
from sinetrend._base.lazy import lazy
from sinetrend._base.types import Floats, Mask, Times, Values
from sinetrend._choose.plan import Periodic, Trend, resolved
from sinetrend._present.values import (
    EMPTY,
    Alternative,
    Disturbance,
    Episode,
    Estimate,
    Response,
    StandardErrors,
)
from sinetrend._result import bands, parameters
from sinetrend._result.outcome import Outcome
from sinetrend._result.tone import Tone, tone_of
from sinetrend._uncertainty.gradients import linear_size

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_NO_TONE = Estimate(math.nan, EMPTY, EMPTY, False, "", math.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model: `y(t) = sum of A_k cos(2 pi k f (t - t0) + phi_k) + trend(t) + noise`.

    For complex data, `exp(i ...)` takes the cosine's place, and frequencies are signed.
    Where the tone moves, its frequency and amplitudes are curves: see `frequency_at`.

    It is made by `fit` or `load`, is immutable, and can be pickled. Times are in the unit of `t`,
    or in seconds for date-times and durations. A method's `t` defaults to all of the record's
    times, in the caller's order. Costly members are computed when first asked for.
    """

    _outcome: Outcome

    @property
    def _first(self) -> Estimate:
        return next(iter(self._outcome.estimates), _NO_TONE)

    @property
    def frequency(self) -> float | None:
        """Of the first tone, in cycles per unit of `t`; `None` with no periodic part.

        With drift, it is the mean while the tone is on.
        """
        return self._first.frequency if self._outcome.estimates else None

    @property
    def period(self) -> float | None:
        """Of the first tone, in the unit of `t`. It is always positive."""
        return self.frequency and self._first.period

    @property
    def omega(self) -> float | None:
        """Of the first tone, in radians per unit of `t`."""
        return self.frequency and self._first.omega

    @property
    def amplitudes(self) -> Floats:
        """The peak amplitude of each harmonic of the first tone, in the unit of `y`.

        With a decay they are those at `t0`, or at the first blow. Where they vary otherwise, they
        are their RMS while the tone is on.
        """
        return self._first.amplitudes

    @property
    def phases(self) -> Floats:
        """The cosine phase of each harmonic at `t0`, in radians in (-pi, pi]."""
        return self._first.phases

    @property
    def t0(self) -> Any:
        """The time that phases refer to; a `datetime64` if the record has date-times."""
        return self._outcome.clock.to_caller(self._outcome.plan.t0)

    @lazy
    def tones(self) -> tuple[Tone, ...]:
        """Every tone, in the order given. Those of `Tones` are strongest first."""
        return tuple(tone_of(self._outcome, i) for i in range(len(self._outcome.estimates)))

    @property
    def drift(self) -> bool:
        """Whether the first tone's frequency changes."""
        return self._first.drift

    @property
    def envelope(self) -> str | None:
        """Of the first tone: "steady", "decay", "smooth" or "level"."""
        return self._first.envelope or None

    @property
    def decay_rate(self) -> float:
        """a in `exp(-a (t - t0))`, per unit of `t`; negative for growth, NaN without a decay."""
        return self._first.decay_rate

    @property
    def time_constant(self) -> float:
        """1 / `decay_rate`, in the unit of `t`."""
        return self._first.time_constant

    @property
    def damping_ratio(self) -> float:
        """`decay_rate` / sqrt(`decay_rate`² + `omega`²)."""
        return self._first.damping_ratio

    @property
    def quality_factor(self) -> float:
        """1 / (2 `damping_ratio`)."""
        return self._first.quality_factor

    @property
    def episodes(self) -> tuple[Episode, ...]:
        """The stretches in which the first tone is on, in order; none if there is no tone.

        Each has `start`, `stop`, `frequency` and `amplitude`. A step in size or phase starts
        another. Between them, `periodic` and `amplitudes_at` are zero.
        """
        return next(iter(self._outcome.episodes), ())

    @property
    def period_spread(self) -> float:
        """The standard deviation of the first tone's cycle lengths over their mean; 0 if steady."""
        return next(iter(self._outcome.period_spreads), math.nan)

    @property
    def share(self) -> float:
        """The variance of the first tone over that of `y - trend()`; 0 with no periodic part."""
        return next(iter(self._outcome.shares), 0.0)

    @property
    def p_value(self) -> float:
        """The chance that this noise alone gives as strong a tone anywhere in the band searched.

        The first tone is `significant` where this is under 0.01. It is 1 with no periodic part.
        """
        return next(iter(self._outcome.assessment.p_values), 1.0)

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
        return resolved(self._outcome.plan, self._outcome.solution)

    @property
    def knots(self) -> Any:
        """The spline's breakpoints, ends included, as times; empty if the trend has no spline."""
        return self._outcome.knots

    @property
    def disturbances(self) -> tuple[Disturbance, ...]:
        """The stretches where knots had to be added, in time order."""
        return self._outcome.disturbances

    @property
    def trend_coefficients(self) -> Values:
        """The trend's linear coefficients, in the unit of `y`. Each trend says what they mean."""
        return self._outcome.trend_coefficients

    @property
    def trend_parameters(self) -> Floats:
        """The trend's nonlinear parameters."""
        return self._outcome.trend_parameters

    @property
    def stderr(self) -> StandardErrors:
        """Standard errors under the same names. They include the frequency's uncertainty."""
        return self._outcome.stderr

    @lazy
    def covariance(self) -> Floats:
        """Of all parameters jointly, in the order of `parameter_names`."""
        return parameters.public_covariance(self._outcome.assessment.joint, self._outcome.plan)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The coefficients of `basis`, free frequencies, the trend's parameters, decay rates."""
        return parameters.parameter_names(self._outcome.solution)

    @lazy
    def linear_covariance(self) -> Floats:
        """The paper's: for the columns of `basis`, with the nonlinear parameters taken as known."""
        linear = self._outcome.assessment.covariance_of(linear_size(self._outcome.solution))
        return parameters.public_covariance(linear, self._outcome.plan)

    def basis(self, t: Times = None) -> Values:
        """The paper's matrix B: cosine and sine of each harmonic in turn, then the trend's."""
        solution, times = self._outcome.solution, self._outcome.times(t).ravel()
        cells = len(times) * (solution.trend_size + linear_size(solution))
        limits.require_at_most(cells, limits.DENSE_CELLS, "matrix entries", "Pass fewer times.")
        return parameters.basis_matrix(solution, self._outcome.plan, times)

    def predict(self, t: Times = None) -> Values:
        """The model: periodic part plus trend."""
        return self._outcome.curve(t, "model")

    def periodic(self, t: Times = None) -> Values:
        """The sum of all tones."""
        return self._outcome.curve(t, "periodic")

    def trend(self, t: Times = None) -> Values:
        """The trend.

        Beyond the record, one that the data chose goes on as a damped line. A spline on the
        caller's knots continues its end pieces.
        """
        return self._outcome.curve(t, "trend")

    @property
    def residual(self) -> Values:
        """Data minus model, in the caller's order; NaN where a sample was NaN or masked."""
        return self._outcome.residual

    @property
    def outliers(self) -> Mask:
        """True for each sample that the robust fit set aside."""
        return self._outcome.outliers

    @property
    def n_used(self) -> int:
        """The samples fitted: all but NaN, masked ones and `outliers`."""
        return self._outcome.assessment.n_used

    @property
    def rss(self) -> float:
        """The sum of squares of the residual, over `sigma` if that was given."""
        return self._outcome.rss

    @property
    def dof(self) -> int:
        """Samples used, less the parameters that they determine, nonlinear ones included.

        A complex sample counts twice.
        """
        return self._outcome.assessment.dof

    @property
    def residual_std(self) -> float:
        """The root of `rss` over `dof`. For complex data, that is the noise in I or in Q."""
        return self._outcome.residual_std

    def confidence_band(
        self, t: Times = None, level: float = 0.95, of: str = "model"
    ) -> tuple[Values, Values]:
        """Pointwise `(lower, upper)` bounds on the true "model", "trend" or "periodic" part.

        Or on the "frequency" or the "amplitude" of the first tone's fundamental. Complex bounds
        hold those on the real part and those on the imaginary part.
        """
        if of in ("frequency", "amplitude"):
            return self._tone.confidence_band(t, level, of)
        if of not in ("model", "trend", "periodic"):
            raise InputError(
                f'of must be "model", "trend", "periodic", "frequency" or "amplitude", not {of!r}.'
            )
        return bands.confidence_band(self._outcome, t, level, of)

    def prediction_band(self, t: Times = None, level: float = 0.95) -> tuple[Values, Values]:
        """Pointwise `(lower, upper)` bounds on a new sample; at new times, of typical `sigma`."""
        return bands.prediction_band(self._outcome, t, level)

    def relative_to(self, drive: "Fit") -> Response:
        """The first tone's `gain` and `phase` (radians) by harmonic, each with its `stderr`.

        `drive` is another fit of the same `fit_channels` call; or a separate fit, on any times, at
        the same fixed frequency. `p_value` tests for the same size and phase. For other tones,
        use `tones[i].relative_to(drive.tones[i])`.
        """
        if not isinstance(drive, Fit):
            raise InputError(f"The drive must be a Fit, not a {type(drive).__name__}.")
        return self._tone.relative_to(drive._tone)

    @property
    def significant(self) -> bool:
        """Whether the first tone is more than noise: its `p_value` is under 0.01."""
        return any(self._outcome.assessment.significant[:1])

    @property
    def alternatives(self) -> tuple[Alternative, ...]:
        """Rival frequencies worth a look, best first."""
        return self._outcome.assessment.alternatives

    @property
    def interaction(self) -> float:
        """From 0 to 1: the cosine of the smallest angle between the periodic and trend spaces."""
        return self._outcome.assessment.interaction

    @property
    def warnings(self) -> tuple[Note, ...]:
        """What is doubtful, gravest first. Each has a stable `code` and a `message`."""
        return self._outcome.assessment.warnings

    def plot(self, kind: str = "components") -> "Figure":
        """Draw "components", "spectrum", "cost", "folded", "residual" or "interaction"."""
        from sinetrend._result.drawing import draw

        return draw(self._outcome, kind)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON types under the same names: enough to evaluate the model elsewhere."""
        from sinetrend._result.export import to_dict

        return to_dict(self._outcome)

    def to_frame(self) -> Any:
        """A table of the data, the model and its parts, with one row a sample.

        It is a pandas `DataFrame` on the input's index if `y` was a pandas `Series`, and else a
        Polars one. The columns are `t`, `y`, `model`, `trend`, `periodic`, `residual`, `outlier`,
        `frequency` and `amplitude`. For complex data they hold I, and `y_q` and so on hold Q.
        """
        from sinetrend._result.table import to_frame

        return to_frame(self._outcome)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, for `load`. The file is replaced whole or not at all.

        It holds the model and its uncertainty, and the samples if there are at most 100,000.
        """
        from sinetrend._result.saving import save

        save(self._outcome, path)

    def __repr__(self) -> str:
        from sinetrend._result.account import summary_of

        return summary_of(self._outcome).text()

    def _repr_html_(self) -> str:
        from sinetrend._result.account import summary_of

        return summary_of(self._outcome).html()


def outcome_of(fit: Fit) -> Outcome:
    """What lies behind a fit, for the workflows and the command line."""
    return fit._outcome


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save`, `Fit.to_dict` or the command line wrote, in any release.

    The file is JSON, and no code is run. One from `save` has its bands. One from `to_dict` or
    `--json` has the numbers and the curves. The function of a `Basis` is never stored.

    Raises:
        InputError: The file is damaged, too large, not a fit, or from a newer release.
    """
    from sinetrend._result.loading import load_outcome

    return Fit(load_outcome(path))
