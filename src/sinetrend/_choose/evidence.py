"""How surprising a tone is, if the record has only a trend and noise with a smooth spectrum."""

import math
from dataclasses import replace

import numpy as np

from sinetrend._base.errors import FitError
from sinetrend._base.types import Floats, Values
from sinetrend._choose import ringing
from sinetrend._choose.band import is_regular
from sinetrend._choose.colour import MOST_MEMORY, autoregression, length
from sinetrend._choose.principles import cycles_seen
from sinetrend._choose.score import curve_price, whole_trials
from sinetrend._choose.task import FEWEST_TO_MOVE, Request, Task
from sinetrend._model.model import Model, Noise
from sinetrend._model.smooth import level
from sinetrend._model.wave import Wave
from sinetrend._record.parts import facing, products
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Sketch
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution, noise_floor, noise_spectrum, resolution
from sinetrend._spectra import flatten
from sinetrend._spectra.lines import LEAST_Q, lines
from sinetrend._spectra.spectrum import nyquist_band, spectrum_of
from sinetrend._spectra.surprise import SIGNIFICANT, surprise

CLEAR = 4 * SIGNIFICANT
"""The surprise from which no second opinion is sought."""
FEW_CYCLES = 7
"""Up to so many, a trend that bends could stand in for a tone."""
_VISIBLE = 1 / 3
"""Share of the variance about the trend from which a person sees the cycles in a plot."""
_RINGS = 2.5
"""The quality factor from which a resonance shows as cycles. In a long record any is real."""
_A_CYCLE, _LEAST_DOF = 1.5, 12
"""Degrees of freedom that give the noise's level at a harmonic: those within a quality factor of
about 1.5, over which the spectrum is smooth; and some more."""


def of_series(
    samples: Samples,
    request: Request,
    frequency: Floats,
    order: Values | int,
    explained: Floats | float,
    dof: Values | float,
) -> Floats:
    """Of harmonics that explain so many variances, less the price of the search that found them.

    Periods of whole samples have odds of their own. The harmonics of
    such a period up to Nyquist are one hypothesis, and not a choice among many.
    """
    bins: Values | float = (request.band.high - request.band.low) * samples.span
    bins = bins * len(request.sides)
    if request.band.high > (nyquist := nyquist_band(samples)) > request.band.low:
        bins = bins * np.where(frequency < nyquist, nyquist / request.band.high, 1.0)
    choices = 1 if request.order else order * (order + 1) / 2
    sharpness = order * np.sqrt(np.minimum(np.maximum(explained, 0.0), dof))
    free = surprise(explained, 2 * order, dof) - np.log(choices * (1 + bins * sharpness))
    if not is_regular(samples) or samples.parts > 1 or request.band.low == request.band.high:
        return np.asarray(free)
    period = np.maximum(np.rint(1 / (frequency * samples.sampling.step)), 2)
    miss = (frequency - 1 / (period * samples.sampling.step)) * samples.span * order
    held = explained / (1 + (miss * np.pi) ** 2 / 6 * (1 + explained / np.maximum(dof, 1)))
    trials = whole_trials(samples, period) * np.where(2 * order + 1 >= period, 1, choices)
    whole = surprise(held, np.minimum(2 * order, period - 1), dof) - np.log(trials)
    return np.asarray(np.maximum(free, whole))


def explained(solution: Solution, tone: int) -> float:
    """The variances that a tone takes off its model's whitened residual."""
    samples, wave = solution.samples, solution.waves[tone]
    variance = max(solution.variance, resolution(samples, solution.model), noise_floor(samples))
    if isinstance(samples, Sketch):
        return float((solution.powers(tone) / noise_spectrum(solution, wave.multiples)).sum())
    if not wave.moves:
        return float(solution.gains(tone).sum()) / variance
    whitened = solution.whitened(solution.tone(tone, samples.t))
    own, left = (products(x, x) for x in (whitened, solution.whitened(solution.residual)))
    # A tone in a burst of noise is judged by the noise where it is.
    variance = max(variance, float(own @ left / (own.sum() + 1e-300)) / samples.parts)
    # The factors hold only what is left once the tone's curves are free.
    return float(own.sum() if wave.splines else solution.gains(tone).sum()) / variance


def of_tone(request: Request, solution: Solution, tone: int, variances: float) -> float:
    """Of a solved tone that explains so many variances. Its curves and breaks pay their price."""
    wave = solution.waves[tone]
    dof = min(_LEAST_DOF + _A_CYCLE * cycles_seen(solution, wave) * wave.order, solution.dof)
    own = of_series(solution.samples, request, np.array(wave.frequency), wave.order, variances, dof)
    return float(own) - curve_price(solution, tone) / 2


def of_line(request: Request, solution: Solution, tone: int) -> float:
    """Of the line that a tone makes in the spectrum, however well or badly its model follows it."""
    samples, wave = solution.samples, solution.waves[tone]
    if isinstance(samples, Sketch) or not flatten.has_runs(samples):
        return -math.inf
    values = facing(solution.residual + solution.tone(tone, samples.t), wave.sign)
    values = flatten.differenced(samples, values, flatten.correlation(samples, values))
    flat = flatten.levelled(values)
    fit = flatten.about_its_mean(samples, values if flat is None else flat)
    spectrum = spectrum_of(fit, 0.0, 2 * wave.frequency)
    spectrum = replace(spectrum, blind=min(solution.trend_rank, wave.frequency * samples.span) / 2)
    at = float(spectrum.fold(wave.multiples)[solution.powers(tone).argmax()])
    bins = (request.band.high - request.band.low) * samples.span
    number, slack = solution.powers(tone).argmax() + 1, 1 / samples.span
    below, above = np.minimum(
        number * np.abs(np.subtract(request.band, wave.frequency)) + slack, at / LEAST_Q
    )
    own = np.ptp(wave.rate(samples.probes(64))) / 2 + slack
    found = lines(spectrum, at - below, at + above, bins)
    near = (line for line in found if abs(line.frequency - at) < line.width + own)
    return max((line.surprise for line in near), default=-math.inf)


def of_ringing(request: Request, solution: Solution, tone: int) -> float:
    """Of what noise gains by a resonance at the tone, if that is most of what the trend leaves."""
    samples, size, wave = solution.samples, len(solution.samples), solution.waves[tone]
    at = np.array(solution.main_frequencies(tone)[-1:]) * samples.sampling.step
    if (
        isinstance(samples, Sketch)
        or not flatten.has_runs(samples)
        or not solution.trend_rank < at * size < size / 2
    ):
        return -math.inf
    values, white = solution.residual + solution.tone(tone, samples.t), Noise(np.empty(0))
    bins = ringing.bins_of(size, at[:0], everywhere=True) * (1 - ringing.near(at))
    lag, free = (
        [white, *autoregression(values, samples.depth, white, memory, bins)][-1]
        for memory in (1, MOST_MEMORY)
    )
    peak = ringing.resonance(free.filters[-1], at, size)
    is_inside = request.band.low <= peak.ratio * wave.frequency <= request.band.high
    if not (is_inside and peak.share > _VISIBLE and peak.quality > _RINGS):
        return -math.inf
    gain = min(peak.gain, length(lag, values) - length(free, values))
    return gain / 2 - math.log(LEAST_Q * math.log(size))


def of_swings(task: Task, solution: Solution, tone: int) -> float:
    """Of a few cycles that are nearly all a stiff trend leaves, though a free one could follow.

    Only the slower cycles count as noise, so this holds however smooth the noise is.
    """
    wave, samples = solution.waves[tone], task.clipped
    cycles = wave.frequency * samples.span
    if not (task.plan.chooses_knots and cycles >= FEWEST_TO_MOVE):
        return -math.inf
    if cycles > FEW_CYCLES and solution.powers(tone).max() < _VISIBLE * task.beside(1).rss:
        return -math.inf
    sine = Wave(
        wave.frequency, 1, wave.low, wave.high, samples.t[0], decay=wave.decay, sign=wave.sign
    )
    try:
        fit = solve(samples, Model(level(task.plan.basis, 0.0), (sine,)), rough=True)
    except FitError:
        return -math.inf
    seen = cycles_seen(fit, fit.waves[0])
    if seen < FEWEST_TO_MOVE:
        return -math.inf
    return (seen - 1) * math.log(task.beside(1).rss / (fit.rss + 1e-300) + 1e-300) - math.log(
        cycles
    )
