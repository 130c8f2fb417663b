"""One fitted tone, and its curves through time."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats, Times
from sinetrend._present.values import Episode, Response, ToneErrors
from sinetrend._result.outcome import Outcome
from sinetrend._result.response import response
from sinetrend._result.tone_curves import Curves


@dataclass(frozen=True, eq=False)
class Tone:
    """One fitted tone: the sum over k of `A_k(t) cos(k theta(t) + phi_k(t))`.

    When steady, that is `amplitudes[k-1] cos(k omega (t - t0) + phases[k-1])`. A method's `t`
    defaults to all of the record's times, in the caller's order.
    """

    frequency: float
    """In cycles per unit of `t`. With drift, the mean while the tone is on."""
    period: float
    """In the unit of `t`."""
    omega: float
    """In radians per unit of `t`."""
    amplitudes: Floats
    """Peak, in the unit of `y`: for a decay at `t0` or at its first blow, and else the RMS."""
    phases: Floats
    """At `t0`, in radians, in (-pi, pi]."""
    stderr: ToneErrors
    drift: bool
    """Whether the frequency changes."""
    envelope: str
    """Either "steady", "decay", "smooth" or "level"."""
    decay_rate: float
    """a in `exp(-a (t - t0))`, per unit of `t`. This and the next three are NaN without a decay."""
    time_constant: float
    """1 / a, in the unit of `t`."""
    damping_ratio: float
    """a / sqrt(a² + omega²)."""
    quality_factor: float
    """1 / (2 `damping_ratio`)."""
    _curves: ClassVar[Curves]
    """Set on each instance, but no field: `dataclasses.asdict` gives plain values."""

    @property
    def episodes(self) -> tuple[Episode, ...]:
        """The stretches in which it is on, in order. A step in size or phase starts another."""
        return self._curves.outcome.episodes[self._curves.tone]

    @property
    def period_spread(self) -> float:
        """The standard deviation of the cycles' lengths over their mean; 0 if they are equal."""
        return self._curves.outcome.period_spreads[self._curves.tone]

    @property
    def share(self) -> float:
        """Its variance over that of `y - trend()`, from 0 to about 1."""
        return self._curves.outcome.shares[self._curves.tone]

    @property
    def p_value(self) -> float:
        """The chance that this noise alone gives as strong a tone anywhere in the band searched."""
        return self._curves.outcome.assessment.p_values[self._curves.tone]

    def frequency_at(self, t: Times = None) -> Floats:
        """The fundamental's frequency, in cycles per unit of `t`."""
        return self._curves.outcome.at(t, self._curves.frequency)

    def phase_at(self, t: Times = None) -> Floats:
        """The fundamental's cosine phase, in radians, unwrapped."""
        return self._curves.outcome.at(t, self._curves.phase)

    def amplitudes_at(self, t: Times = None) -> Floats:
        """Peak amplitudes in the unit of `y`: one row a time, and one column a harmonic."""
        return self._curves.outcome.at(t, self._curves.amplitudes)

    def confidence_band(
        self, t: Times = None, level: float = 0.95, of: str = "frequency"
    ) -> tuple[Floats, Floats]:
        """Pointwise `(lower, upper)` bounds on the fundamental's "frequency" or "amplitude"."""
        if of not in ("frequency", "amplitude"):
            raise InputError(f'For a tone, of must be "frequency" or "amplitude", not {of!r}.')
        curves = self._curves
        error = curves.outcome.at(t, partial(curves.error, of=of))
        reach = curves.outcome.assessment.quantile(level) * error
        centre = self.frequency_at(t) if of == "frequency" else self.amplitudes_at(t)[..., 0]
        if of == "frequency" and curves.wave.low < 0:
            return centre - reach, centre + reach
        if of == "frequency" and self.frequency < 0:
            return centre - reach, np.minimum(centre + reach, 0.0)
        return np.maximum(centre - reach, 0.0), centre + reach

    def relative_to(self, drive: "Tone") -> Response:
        """The `gain` and `phase` by harmonic, against the same tone in another channel."""
        if not isinstance(drive, Tone):
            raise InputError(
                f"The drive must be one of a fit's tones, not a {type(drive).__name__}."
            )
        return response(self._curves, drive._curves)


def tone_of(outcome: Outcome, tone: int) -> Tone:
    """One tone, with its errors."""
    e = outcome.estimates[tone]
    result = Tone(
        e.frequency, e.period, e.omega, e.amplitudes, e.phases, outcome.errors[tone], e.drift,
        e.envelope, e.decay_rate, e.time_constant, e.damping_ratio, e.quality_factor,
    )  # fmt: skip
    object.__setattr__(result, "_curves", Curves(outcome, tone))
    return result
