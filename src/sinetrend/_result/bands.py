"""Pointwise bands about a fit's curves."""

from functools import partial

import numpy as np

from sinetrend._base.types import Floats, Times, Values
from sinetrend._record.parts import by_parts, join
from sinetrend._record.samples import Samples
from sinetrend._result.outcome import Outcome
from sinetrend._uncertainty import wander
from sinetrend._uncertainty.gradients import of_model


def error(outcome: Outcome, of: str, t: Floats) -> Values:
    """The standard error of the "model", "trend" or "periodic" part, at sorted times."""
    slow = 0.0 if of == "periodic" else outcome.slow_noise
    return _deviation(outcome, of, slow, t)


def _deviation(outcome: Outcome, of: str, further: float, t: Floats) -> Values:
    """As `error`, with a `further` variance in place of the slow noise's."""
    (solution, onward), joint = outcome.reaching(t), outcome.assessment.joint
    gradient = partial(of_model, solution, periodic=of != "trend", trend=of != "periodic")
    variances = [joint.pointwise(t, partial(gradient, part=p)) for p in range(solution.model.parts)]
    if onward is not None:
        waves, share = () if of == "trend" else solution.waves, outcome.following(of, t) ** 2
        tones = sum(wander.of_values(wave, t, onward.distance(t)) for wave in waves)
        variances = [v + tones + share * onward.variance(t, p) for p, v in enumerate(variances)]
    return join(np.sqrt(np.add(variances, further))) * outcome.scale


def confidence_band(outcome: Outcome, t: Times, level: float, of: str) -> tuple[Values, Values]:
    """About the true curve."""
    reach = outcome.assessment.quantile(level) * outcome.at(t, partial(error, outcome, of))
    centre = outcome.curve(t, of)
    return centre - reach, centre + reach


def prediction_band(outcome: Outcome, t: Times, level: float) -> tuple[Values, Values]:
    """About a new sample, which shares the slow noise that the trend took."""
    quantile = outcome.assessment.quantile(level)
    errors = outcome.at(t, partial(_deviation, outcome, "model", 0.0))
    reach = quantile * by_parts(partial(np.hypot, noise_size(outcome, t is None)), errors)
    centre = outcome.curve(t, "model")
    return centre - reach, centre + reach


def noise_size(outcome: Outcome, at_samples: bool) -> Floats | float:
    """The standard deviation of each sample's noise, or of a typical one's."""
    noise, record = outcome.assessment.noise, outcome.held
    if not isinstance(noise, str):
        deviations = np.sqrt(noise.diagonal() if noise.ndim == 2 else noise)
        return deviations if at_samples else float(np.nanmedian(deviations))
    samples = record if isinstance(record, Samples) else outcome.solution.samples
    size = samples.sigma_scale * (1.0 if noise == "stated" else outcome.residual_std)
    if not samples.weights.size:
        return size
    typical = float(np.median(samples.weights))
    return np.asarray(size / (samples.scatter(samples.weights, typical) if at_samples else typical))
