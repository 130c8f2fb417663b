"""One fitted tone through time, in the caller's units, at sorted times on the record's clock."""

from functools import partial
from typing import NamedTuple

import numpy as np

from sinetrend._model.wave import Wave
from sinetrend._result import parameters
from sinetrend._result.outcome import Outcome
from sinetrend._types import Floats
from sinetrend._uncertainty import buried, gradients


class Curves(NamedTuple):
    """One of a fit's tones."""

    outcome: Outcome
    tone: int

    @property
    def wave(self) -> Wave:
        """In the solvers' units."""
        return self.outcome.solution.waves[self.tone]

    def frequency(self, t: Floats) -> Floats:
        """Inside its band, beyond the record too."""
        wave, rate = self.wave, self.wave.rate(t)
        return wave.sign * (rate if wave.speed else np.clip(rate, wave.low, wave.high))

    def phase(self, t: Floats) -> Floats:
        """Equal to the reported phase at `t0`."""
        wave, both = self.wave, np.append(t, self.outcome.plan.t0)
        angles = 2 * np.pi * wave.turns(both)
        if (
            wave.envelope is not None
        ):  # an envelope that passes through zero, or a departure, turns it
            fine = np.union1d(parameters.probes(self.outcome.solution, self.tone), both)
            angles += np.unwrap(np.angle(wave.phasors(fine)[:, 0]))[fine.searchsorted(both)]
        start = self.outcome.estimates[self.tone].phases[0]
        return np.asarray(wave.sign * (angles[:-1] - angles[-1]) + start)

    def amplitudes(self, t: Floats) -> Floats:
        """Of each harmonic."""
        return np.asarray(np.abs(self.wave.phasors(t)) * self.outcome.scale)

    def amplitude(self, t: Floats) -> Floats:
        """Of the fundamental."""
        return np.asarray(np.abs(self.wave.with_order(1).phasors(t)[:, 0]) * self.outcome.scale)

    def error(self, t: Floats, of: str) -> Floats:
        """The standard error of the fundamental's "frequency" or "amplitude"."""
        joint, wave = self.outcome.assessment.joint, self.wave
        if of == "amplitude":
            return buried.amplitude_error(joint, self.tone, 0, t) * self.outcome.scale
        slope = partial(gradients.of_turns, joint.solution, self.tone, slope=True)
        variance = joint.pointwise(t, slope) + buried.lost_frequency(joint, self.tone, t) ** 2
        if wave.speed is not None:
            variance += (wave.frequency * wave.speed.jitter) ** 2
        return np.sqrt(variance)
