"""The one score by which models are compared: minus twice the log marginal likelihood.

It is the whitened misfit, plus a price for all that the model was free to choose: twice the log
of the factor by which the data narrowed each prior. Lower is better, and a difference of `CLOSE`
is odds of 100 to 1.
"""

import math

import numpy as np

from sinetrend._base.types import Floats
from sinetrend._model.wave import Wave
from sinetrend._record.parts import stacked
from sinetrend._record.samples import Samples
from sinetrend._solve.penalty import Penalty, Smoothing
from sinetrend._solve.solution import Solution, noise_floor, resolution
from sinetrend._spectra.spectrum import nyquist_band

CLOSE = 2 * math.log(100)
HARMONIC = 3.0
"""The prior odds against one more harmonic: noise then earns one in about 1 % of records."""
_BENT = 2.5
"""Those against a trend of more than one even span."""
MOTION = 6.0
"""Those against each kind of motion, so that a steady tone stays steady."""
ENVELOPE = {"steady": 0.0, "level": MOTION / 3, "decay": MOTION, "smooth": 3 * MOTION}
"""Those against each envelope. A free shape has the longest, so that a ring-down keeps its decay
rate where it is nearly exponential."""
CALENDAR = np.array((4, 7, 12, 24))
"""Quarters a year, days a week, months a year and hours a day."""
_A_TERM = 4.0
"""What a curve pays for each parameter that the data determine, where its tone is doubtful."""


def score(solution: Solution) -> float:
    """Of a solved model."""
    samples, smoothing = solution.samples, solution.smoothing or _unpenalised(solution)
    size = samples.observations - smoothing.free
    columns = int(np.count_nonzero(solution.factor.diagonal()))
    floor = max(resolution(samples, solution.model), noise_floor(samples))
    variance: float = max((solution.rss + smoothing.penalty) / max(size - columns, 0.5), floor)
    places = _price_of_knots(solution) if solution.basis.inserted else 0.0
    places += _BENT * (
        smoothing.penalised[0, 0] > samples.parts * (1 + len(solution.basis.inserted))
    )
    splines = smoothing.occam + float(np.log1p(smoothing.determined).sum()) + places
    misfit = size * math.log(variance) + noise_price(solution)
    return float(misfit + splines + _tones(solution, variance))


def _price_of_knots(solution: Solution) -> float:
    """A jump is placed to the sample, and a local knot only roughly."""
    basis = solution.basis
    jumps = np.isin(basis.breaks[1:-1][np.diff(basis.first) > 1], basis.inserted)
    return float(math.log(len(solution.samples)) / 2 * (len(basis.inserted) + 3 * jumps.sum()))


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
    known, total = solution.factor.diagonal() ** 2 / variance, MOTION * max(len(waves) - 1, 0)
    rest = iter(known[sum(2 * wave.order for wave in waves) :].tolist())
    for tone, wave in enumerate(waves):
        total += waveform_price(solution, wave, wave.coefficients**2, known[solution.block(tone)])
        if wave.free:
            period = round(1 / (wave.frequency * solution.samples.sampling.step))
            places = (
                whole_trials(solution.samples, period) if is_whole(solution, wave) else math.inf
            )
            total += math.log1p(
                min(next(rest) * _places(solution, wave) ** 2 / math.tau, places**2)
            )
        # A phase's prior lets the frequency move by its own size. The rest of the band is here.
        far = _places(solution, wave) / (wave.frequency * span) * wave.bends
        total += _motion_odds(solution, wave) + 2 * math.log(max(far, 1.0))
    rates = (abs(wave.decay) * span + 3 for wave in waves if wave.decay is not None)
    return total + sum(math.log1p(next(rest) * rate**2) for rate in rates)


def waveform_price(solution: Solution, wave: Wave, squares: Floats, known: Floats) -> float:
    """Of coefficients with these `squares` and precisions.

    Each harmonic has a size of its own, and its own odds. But if the period is a whole number of
    samples and the harmonics reach Nyquist, they may instead be one pattern, with one size.
    """
    sampling, sizes = solution.samples.sampling, ((squares[::2] + squares[1::2]) / 2).repeat(2)
    aliased = int((wave.multiples[1:] > 1.001 * sampling.nyquist).sum()) * sampling.on_grid
    each = float(np.log1p(known * sizes).sum()) + HARMONIC * (wave.order - 1 + aliased / 2)
    each += price_of_absence(int(sizes.argmax()) // 2 + 1)
    if not is_whole(solution, wave) or wave.order != round(
        sampling.nyquist / wave.frequency - 0.25
    ):
        return each
    return min(each, float(np.log1p(known * squares.sum() / len(squares)).sum()) + HARMONIC)


def price_of_absence(strongest: int) -> float:
    """A fundamental must earn its place, if this harmonic is the strongest."""
    return (MOTION + 2 * math.log(strongest)) * (strongest > 1)


def is_whole(solution: Solution, wave: Wave) -> bool:
    """Whether the period is a whole number of samples, to within a tenth of a cycle in all."""
    period = 1 / (wave.frequency * solution.samples.sampling.step)
    slip = abs(period - round(period)) / period * wave.frequency * solution.samples.span
    return (
        solution.samples.sampling.on_grid and solution.samples.parts == 1 and slip < 0.15 < period
    )


def calendar_period(samples: Samples, wave: Wave) -> int:
    """The calendar's period that a wave has, to within half a cycle in all; or else 0."""
    period = round(1 / (wave.frequency * samples.sampling.step))
    if not (samples.sampling.on_grid and period in CALENDAR):
        return 0
    return period * (
        abs(1 / (period * samples.sampling.step) - wave.frequency) * samples.span < 0.5
    )


def whole_trials(samples: Samples, period: Floats | float) -> Floats:
    """One over the prior chance of a period of this whole number of samples.

    Half of all odds go to whole periods. Half of those go to a calendar's, and the rest are even
    in their log.
    """
    calendar = sum(period == each for each in CALENDAR.tolist()) / len(CALENDAR)
    return np.asarray(4 / (calendar + 1 / (period * math.log(len(samples)))))


def _places(solution: Solution, wave: Wave) -> float:
    """The frequency bins that the tone could have taken."""
    nyquist = nyquist_band(solution.samples)
    usual = wave.low < nyquist and wave.frequency < nyquist
    width = (min(wave.high, nyquist) if usual else wave.high) - wave.low
    return width * solution.samples.span * solution.samples.parts


def _motion_odds(solution: Solution, wave: Wave) -> float:
    breaks = len(wave.breaks.times) if wave.breaks else 0
    places = break_price(solution.samples) * breaks
    return MOTION * (wave.bends + len(wave.departures)) + ENVELOPE[wave.kind] + places


def break_price(samples: Samples) -> float:
    """Its odds, and its place."""
    return MOTION + 2 * math.log(samples.observations)


def curve_terms(solution: Solution, tone: int) -> float:
    """The effective degrees of freedom of a tone's phase, envelope and departures."""
    wave, first = solution.waves[tone], 1 + sum(len(w.splines) for w in solution.waves[:tone])
    if not wave.splines or solution.smoothing is None:
        return 0.0
    own = slice(first, first + len(wave.splines))
    held = solution.smoothing.penalised[own].sum() - solution.smoothing.determined[own].sum()
    return float(sum(spline.basis.size for spline in wave.splines) - held)


def curve_price(solution: Solution, tone: int) -> float:
    """About how much of the score a tone's motion and its breaks cost."""
    return _motion_odds(solution, solution.waves[tone]) + _A_TERM * curve_terms(solution, tone)
