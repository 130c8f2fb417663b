"""One fitted tone through time, in the caller's units, at sorted times on the record's clock."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sinetrend._base.types import Floats, Values
from sinetrend._model.wave import Wave
from sinetrend._result import parameters
from sinetrend._result.outcome import Outcome
from sinetrend._uncertainty import buried, gradients, wander


class Curves(NamedTuple):
    """One of a fit's tones."""

    outcome: Outcome
    tone: int

    @property
    def wave(self) -> Wave:
        """In the solvers' units."""
        return self.outcome.solution.waves[self.tone]

    def _reaching(self, t: Floats) -> Wave:
        return self.outcome.reaching(t)[0].waves[self.tone]

    def frequency(self, t: Floats) -> Floats:
        """Inside its band, beyond the record too."""
        wave, rate = self.wave, self._reaching(t).rate(t)
        return wave.sign * (rate if wave.speed else np.clip(rate, wave.low, wave.high))

    def phase(self, t: Floats) -> Floats:
        """Equal to the reported phase at `t0`."""
        both = np.append(t, self.outcome.plan.t0)
        wave = self._reaching(both)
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
        return np.asarray(np.abs(self._phasors(t, self.wave.order)) * self.outcome.scale)

    def amplitude(self, t: Floats) -> Floats:
        """Of the fundamental."""
        return np.asarray(np.abs(self._phasors(t, 1)[:, 0]) * self.outcome.scale)

    def _phasors(self, t: Floats, order: int) -> Values:
        solution, onward = self.outcome.reaching(t)
        wave = solution.waves[self.tone].with_order(order)
        if onward is None or wave.level is None:
            return wave.phasors(t)
        shape = wave._replace(level=None, departures=()).phasors(t)
        return np.asarray(wave.phasors(t) + onward.change(t)[:, None] * shape)

    def error(self, t: Floats, of: str) -> Floats:
        """The standard error of the fundamental's "frequency" or "amplitude"."""
        (solution, onward), joint = self.outcome.reaching(t), self.outcome.assessment.joint
        joint = joint if onward is None else replace(joint, solution=solution)
        wave = solution.waves[self.tone]
        if of == "amplitude":
            variance = buried.amplitude_error(joint, self.tone, 0, t) ** 2
            if onward is not None:
                size = wander.of_size(wave, t, onward.distance(t))
                size += onward.variance(t, 0) * wave.gate(t) ** 2 if wave.level else 0.0
                variance += size * (wave.harmonics[:2] ** 2).sum()
            return np.sqrt(variance) * self.outcome.scale
        slope = partial(gradients.of_turns, solution, self.tone, slope=True)
        variance = joint.pointwise(t, slope) + buried.lost_frequency(joint, self.tone, t) ** 2
        if wave.speed is not None:
            variance += (wave.frequency * wave.speed.jitter) ** 2
        if onward is not None:
            variance += wander.of_frequency(wave, onward.distance(t))
        return np.sqrt(variance)
