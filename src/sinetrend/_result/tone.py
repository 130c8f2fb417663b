"""One fitted tone, and its curves through time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sinetrend._errors import InputError
from sinetrend._model.wave import Wave
from sinetrend._result import parameters
from sinetrend._result.assessment import Assessment
from sinetrend._result.values import ToneErrors
from sinetrend._samples import Samples
from sinetrend._types import Floats, Times
from sinetrend._uncertainty import gradients


def at_times(samples: Samples, t: Times, function: Callable[[Floats], Floats]) -> Floats:
    """Apply a function of sorted, finite times to any times; by default, to the caller's own."""
    times = samples.given if t is None else samples.clock.to_float(t)
    flat = times.ravel()
    if flat.size and (flat[1:] >= flat[:-1]).all() and np.isfinite(flat[[0, -1]]).all():
        values = function(flat)
    else:
        rows = np.flatnonzero(np.isfinite(flat))
        rows = rows[np.argsort(flat[rows])]
        known = function(flat[rows] if rows.size else samples.t[:1])
        values = np.full((len(flat), *known.shape[1:]), np.nan)
        values[rows] = known[: len(rows)]
    return values.reshape(times.shape + values.shape[1:])


@dataclass(frozen=True, eq=False)
class Curves:
    """What a tone needs of its fit, to be evaluated."""

    samples: Samples
    assessment: Assessment
    tone: int
    t0: float

    @property
    def wave(self) -> Wave:
        """In the solvers' units."""
        return self.assessment.solution.waves[self.tone]

    def frequency(self, t: Floats) -> Floats:
        """Inside its band, beyond the record too."""
        wave = self.wave
        return wave.rate(t) if wave.speed else np.clip(wave.rate(t), wave.low, wave.high)

    def phase(self, t: Floats) -> Floats:
        """Equal to the reported phase at `t0`."""
        wave, both = self.wave, np.append(t, self.t0)
        angles = 2 * np.pi * wave.turns(both)
        if wave.kind == "smooth":  # an envelope that passes through zero, or a departure, turns it
            fine = np.union1d(parameters.probes(self.assessment.solution, self.tone), both)
            angles += np.unwrap(np.angle(wave.phasors(fine)[:, 0]))[fine.searchsorted(both)]
        start = parameters.amplitudes_and_phases(self.assessment.solution, self.tone, self.t0)[1][0]
        return np.asarray(angles[:-1] - angles[-1] + start)

    def amplitudes(self, t: Floats) -> Floats:
        """In the unit of y."""
        return np.asarray(np.abs(self.wave.phasors(t)) * self.samples.scale)

    def error(self, t: Floats, of: str) -> Floats:
        """The standard error of the fundamental's "frequency" or "amplitude"."""
        solution, joint = self.assessment.solution, self.assessment.joint
        if of == "frequency":
            return np.sqrt(
                joint.pointwise(t, lambda x: gradients.of_turns(solution, self.tone, x, True))
            )

        def along(x: Floats) -> gradients.Gradient:
            direction = np.exp(-1j * np.angle(self.wave.phasors(x)[:, 0]))
            return gradients.of_phasor(solution, self.tone, 0, x).along(direction)

        return np.asarray(np.sqrt(joint.pointwise(t, along)) * self.samples.scale)


@dataclass(frozen=True, eq=False)
class Tone:
    """One fitted tone: the sum over k of `A_k(t) cos(k theta(t) + phi_k(t))`.

    When steady, that is `amplitudes[k-1] cos(k omega (t - t0) + phases[k-1])`. A method's `t`
    defaults to all of the record's times, in the caller's order.
    """

    frequency: float
    """In cycles per unit of `t`. With drift, the mean over the record."""
    period: float
    """In the unit of `t`."""
    omega: float
    """In radians per unit of `t`."""
    amplitudes: Floats
    """Peak, in the unit of `y`: at `t0` with a decay, and their RMS with a smooth envelope."""
    phases: Floats
    """At `t0`, in radians, in (-pi, pi]."""
    stderr: ToneErrors
    drift: bool
    """Whether the frequency changes."""
    envelope: str
    """Either "steady", "decay" or "smooth"."""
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

    def frequency_at(self, t: Times = None) -> Floats:
        """The fundamental's frequency, in cycles per unit of `t`."""
        return at_times(self._curves.samples, t, self._curves.frequency)

    def phase_at(self, t: Times = None) -> Floats:
        """The fundamental's cosine phase, in radians, unwrapped."""
        return at_times(self._curves.samples, t, self._curves.phase)

    def amplitudes_at(self, t: Times = None) -> Floats:
        """Peak amplitudes in the unit of `y`: one row a time, and one column a harmonic."""
        return at_times(self._curves.samples, t, self._curves.amplitudes)

    def confidence_band(
        self, t: Times = None, level: float = 0.95, of: str = "frequency"
    ) -> tuple[Floats, Floats]:
        """Pointwise `(lower, upper)` bounds on the fundamental's "frequency" or "amplitude"."""
        if of not in ("frequency", "amplitude"):
            raise InputError(f'For a tone, of must be "frequency" or "amplitude", not {of!r}.')
        curves = self._curves
        reach = curves.assessment.quantile(level) * at_times(
            curves.samples, t, lambda x: curves.error(x, of)
        )
        centre = self.frequency_at(t) if of == "frequency" else self.amplitudes_at(t)[..., 0]
        return np.maximum(centre - reach, 0.0), centre + reach


def tone_of(curves: Curves) -> Tone:
    """One tone, with its errors."""
    solution, tone, wave = curves.assessment.solution, curves.tone, curves.wave
    frequency = parameters.mean_frequency(solution, tone)
    result = Tone(
        frequency, 1 / frequency, 2 * math.pi * frequency,
        *parameters.amplitudes_and_phases(solution, tone, curves.t0),
        parameters.tone_errors(curves.assessment.joint, tone, curves.t0),
        wave.drifts, wave.kind, *parameters.damping(solution, tone),
    )  # fmt: skip
    object.__setattr__(result, "_curves", curves)
    return result
