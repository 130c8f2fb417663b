"""Where a drifting tone is buried, its curve locks onto noise, and cannot know that it has."""

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._uncertainty import gradients
from sinetrend._uncertainty.covariance import Covariance

_BURIED = 4.0
"""Standard errors of an amplitude that a path through pure noise can gather."""


def amplitude_error(covariance: Covariance, tone: int, harmonic: int, t: Floats) -> Floats:
    """The standard error of one harmonic's amplitude at sorted times."""
    solution = covariance.solution

    def along(x: Floats) -> gradients.Gradient:
        direction = np.exp(-1j * np.angle(solution.waves[tone].phasors(x)[:, harmonic]))
        return gradients.of_phasor(solution, tone, harmonic, x).along(direction)

    return np.sqrt(covariance.pointwise(t, along))


def lost_frequency(covariance: Covariance, tone: int, t: Floats) -> Floats:
    """The frequency's further error at sorted times: the whole curve's spread, where buried."""
    solution, wave = covariance.solution, covariance.solution.waves[tone]
    if not wave.bends or wave.kind != "smooth" or wave.speed is not None:
        return np.zeros(len(t))
    across = np.linspace(solution.samples.t[0], solution.samples.t[-1], 1024)
    k = int((np.abs(wave.phasors(across)) ** 2).sum(axis=0).argmax())
    reach = _BURIED * amplitude_error(covariance, tone, k, t) + 1e-300
    clarity = np.minimum(np.abs(wave.phasors(t)[:, k]) / reach, 3.0)
    return np.asarray(np.exp(-(clarity**8) / 2) * wave.rate(across).std() * (wave.gate(t) > 0))
