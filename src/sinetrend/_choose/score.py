"""The one score by which models are compared: minus twice the log marginal likelihood.

It is the whitened misfit, plus a price for all that the model was free to choose: twice the log
of the factor by which the data narrowed each prior. Lower is better, and a difference of `CLOSE`
is odds of 100 to 1.
"""

import math

import numpy as np

from sinetrend._model.wave import Wave
from sinetrend._parts import stacked
from sinetrend._solve.penalty import Penalty, Smoothing
from sinetrend._solve.solution import Solution, noise_floor, resolution
from sinetrend._spectra.spectrum import nyquist_band

CLOSE = 2 * math.log(100)
HARMONIC = 3.0
"""The prior odds against one more harmonic: noise then earns one in about 1 % of records."""
_BENT = 2.5
"""Those against a trend of more than one even span."""
_MOTION = 6.0
"""Those against each kind of motion, so that a steady tone stays steady."""
_SHAPE = 12.0
"""The further odds against an envelope of free shape, so that a ring-down keeps its decay rate
where it is nearly exponential."""


def score(solution: Solution) -> float:
    """Of a solved model."""
    samples, smoothing = solution.samples, solution.smoothing or _unpenalised(solution)
    size = samples.observations - smoothing.free
    columns = int(np.count_nonzero(solution.factor.diagonal()))
    floor = max(resolution(samples, solution.model), noise_floor(samples))
    variance: float = max((solution.rss + smoothing.penalty) / max(size - columns, 0.5), floor)
    places = math.log(len(samples)) / 2 * len(solution.basis.inserted)
    places += _BENT * (
        smoothing.penalised[0, 0] > samples.parts * (1 + len(solution.basis.inserted))
    )
    splines = smoothing.occam + float(np.log1p(smoothing.determined).sum()) + places
    misfit = size * math.log(variance) + noise_price(solution)
    return float(misfit + splines + _tones(solution, variance))


def noise_price(solution: Solution) -> float:
    """The log determinant of the noise's covariance, and the price of its parameters."""
    samples, noise = solution.samples, solution.model.noise
    return samples.parts * float(
        -2 * np.log(samples.weights).sum() if noise is None else noise.price
    )


def _unpenalised(solution: Solution) -> Smoothing:
    penalty = Penalty(solution.model, solution.samples.extent, solution.samples.span)
    return penalty.smoothing(solution.band, solution.layout, stacked(solution.spline))


def _tones(solution: Solution, variance: float) -> float:
    """Each column of the border pays for how much better it is known than its prior's width."""
    waves, span = solution.waves, solution.samples.span
    sizes = [(w.coefficients**2).reshape(-1, 2).mean(axis=1).repeat(2) for w in waves]
    bands = [_places(solution, w) ** 2 / (2 * math.pi) for w in waves if w.free]
    rates = [(abs(w.decay) * span + 3) ** 2 for w in waves if w.decay is not None]
    priors = np.concatenate([*sizes, bands, rates])
    narrowing = np.log1p(solution.factor.diagonal() ** 2 * priors / variance).sum()
    return float(narrowing) + sum(_odds(solution, wave) for wave in waves)


def _places(solution: Solution, wave: Wave) -> float:
    """The frequency bins that the tone could have taken."""
    nyquist = nyquist_band(solution.samples)
    usual = wave.low < nyquist and wave.frequency < nyquist
    width = (min(wave.high, nyquist) if usual else wave.high) - wave.low
    return width * solution.samples.span * solution.samples.parts


def _odds(solution: Solution, wave: Wave) -> float:
    sampling = solution.samples.sampling
    aliased = int((wave.multiples[1:] > 1.001 * sampling.nyquist).sum()) * sampling.on_grid
    motions = (wave.phase is not None) + (wave.kind != "steady") + len(wave.departures)
    # A phase's prior lets the frequency move by its own size at most. The rest of the band is here.
    far = (
        max(_places(solution, wave) / (wave.frequency * solution.samples.span), 1.0)
        if wave.phase
        else 1.0
    )
    moving = _MOTION * motions + _SHAPE * (wave.kind == "smooth")
    return HARMONIC * (wave.order - 1 + aliased / 2) + moving + 2 * math.log(far)
