"""The plain arrays behind the figures that look inside a fit. Amplitudes are in the unit of y."""

import numpy as np
import scipy.fft

from sinetrend._base.types import Floats, Values
from sinetrend._model.piecewise import polynomial
from sinetrend._present.canvas import extremes
from sinetrend._present.views import Cost, Folded, Interaction, Line, Residuals, Spectra
from sinetrend._record.parts import facing, stacked
from sinetrend._result import stretches
from sinetrend._result.outcome import Outcome
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra import background
from sinetrend._spectra.spectrum import nyquist_band, spectrum_of

_COST_WORK = 4e8
"""Multiplications that the cost figure may spend, in round terms."""
_MOST_COLUMNS = 40
_DOTS = 20_000
_NAMED = 6
"""Lines of a spectrum."""
_BLOCKS, _SHIFT = 2048, 20
"""In which a moving tone is summed; and the bins by which it is shifted to each side."""


def spectra(outcome: Outcome) -> Spectra:
    """Of the data less the trend, and of the residual."""
    solution = outcome.assessment.witness
    sides = [_one_side(solution, sign) for sign in solution.samples.signs]
    curves = sides[0] if len(sides) == 1 else np.hstack((sides[1][:, ::-1], sides[0]))
    at = np.concatenate([[], *(wave.sign * wave.multiples for wave in solution.waves)])
    if (sampling := solution.samples.sampling).on_grid:
        at = (at + sampling.nyquist) % (2 * sampling.nyquist) - sampling.nyquist
    sizes = np.concatenate([[], *(estimate.amplitudes for estimate in outcome.estimates)])
    fitted, (frequency, detrended, residual, limit) = (
        np.array([at if len(sides) > 1 else np.abs(at), sizes]),
        curves,
    )
    others = [f for f, _ in outcome.assessment.leftovers[: _NAMED // 2]]
    heights = (float(residual[np.abs(frequency - f).argmin()]) for f in others)
    lines = (
        *_harmonic_lines(outcome, fitted),
        *map(Line, ["other peak"] * len(others), others, heights),
    )
    return Spectra(frequency, detrended, residual, limit, fitted, lines)


def _harmonic_lines(outcome: Outcome, fitted: Floats) -> list[Line]:
    names = []
    for i, estimate in enumerate(outcome.estimates):
        tone = f"tone {i + 1}" if len(outcome.estimates) > 1 else "tone"
        tone = tone if outcome.assessment.significant[i] else "best candidate"
        of = f" of {tone}" * (len(outcome.estimates) > 1)
        names += [tone, *(f"harmonic {k}{of}" for k in range(2, len(estimate.amplitudes) + 1))]
    largest = sorted({0, *np.argsort(-fitted[1])[:_NAMED].tolist()}) if names else []
    return [Line(names[i], *fitted[:, i].tolist()) for i in largest if fitted[1, i] > 0]


def _one_side(solution: Solution, sign: int) -> Floats:
    samples = solution.samples
    high = max([nyquist_band(samples), *(1.5 * wave.frequency for wave in solution.waves)])
    high = nyquist_band(samples) if samples.parts > 1 and samples.sampling.on_grid else high
    detrended = samples.with_values(samples.y - solution.trend(samples.t))
    level = banded.solve(detrended, polynomial(samples.t[0], samples.t[-1], 0))
    before, after = (spectrum_of(each, 0.0, high, sign=sign) for each in (level, solution))
    grid = after.grid(0.5 / samples.span, min(high, after.top))
    limit = background.background_curve(after, grid) * background.peak_threshold(
        high * samples.span
    )
    powers = np.array((before.at(grid), after.at(grid), limit))
    return np.vstack((sign * grid, np.sqrt(2 * powers / samples.observations) * samples.scale))


def cost(outcome: Outcome) -> Cost:
    """Of the tone as it was fitted."""
    solution = outcome.assessment.witness
    if solution.waves[0].moves:
        return _cost_of_shifts(outcome, solution)
    samples, wave, trend = solution.samples, solution.waves[0], banded.without_tone(solution, 0)
    count = int(np.clip(_COST_WORK / (len(samples) * (2 * wave.order + 6) ** 2), 40, 2000))
    reach = min(count / (12 * samples.span), 1.4 * wave.frequency)
    offsets = np.linspace(-1, 1, count | 1) * reach
    frequencies = wave.frequency + offsets[offsets > -0.7 * wave.frequency]
    left = trend.rss - banded.scan(trend, frequencies, wave.order, wave.sign).sum(axis=1)
    rms = np.sqrt(np.maximum(left, solution.scatter * solution.dof) / samples.observations)
    return Cost(wave.sign * frequencies, rms * samples.scale, outcome.estimates[0].frequency, False)


def _cost_of_shifts(outcome: Outcome, solution: Solution) -> Cost:
    """The tone keeps its curves, and only its frequency, size and phase change."""
    samples, wave = solution.samples, solution.waves[0]
    t, edges = (
        samples.t,
        np.linspace(0, len(samples), min(len(samples), _BLOCKS), False).astype(int),
    )
    values = facing(solution.residual + solution.tone(0, t), wave.sign)
    own = wave.with_order(harmonic := int(solution.powers(0).argmax()) + 1)
    carrier = np.concatenate(
        [(own.phasors(x) * own.rotations(x))[:, -1] for x in np.array_split(t, len(t) // _DOTS + 1)]
    )
    sums, middles = (
        np.add.reduceat(values * carrier.conj(), edges),
        (t[edges] + t[np.r_[edges[1:], len(t)] - 1]) / 2,
    )
    shifts = np.linspace(-1, 1, 401) * min(_SHIFT / harmonic / samples.span, 0.7 * wave.frequency)
    gains = np.abs(np.exp(-2j * np.pi * harmonic * np.outer(shifts, middles - t[0])) @ sums) ** 2
    gains *= 2 / samples.parts / (np.vdot(carrier, carrier).real + 1e-300)
    left = np.sum(np.abs(solution.residual) ** 2) + gains[len(shifts) // 2] - gains
    rms, fitted = (
        np.sqrt(np.maximum(left, 0.0) / samples.observations),
        outcome.estimates[0].frequency,
    )
    return Cost(fitted + wave.sign * shifts, rms * samples.scale, fitted, True)


def interaction(outcome: Outcome) -> Interaction:
    """The trend's columns against the tones."""
    solution = outcome.solution
    samples, basis = solution.samples, solution.basis
    cycles = max([basis.size, *(wave.frequency * samples.span * 2 for wave in solution.waves)])
    size = int(np.clip(8 * cycles, 512, 2**16))
    t = np.linspace(samples.t[0], samples.t[-1], size)
    index, values = basis.rows(t)
    some = np.unique(np.linspace(0, basis.size - 1, min(basis.size, _MOST_COLUMNS)).astype(int))
    columns = [(values * (index == i)).sum(axis=1) for i in some]
    columns += [column for term in solution.terms for column in term.columns(t).T]
    magnitudes = np.abs(scipy.fft.rfft(np.reshape(columns, (-1, size)), 4 * size))
    frequencies = scipy.fft.rfftfreq(4 * size, samples.span / (size - 1))
    magnitudes /= np.maximum(magnitudes.max(axis=1, keepdims=True), 1e-300)
    harmonics = np.concatenate([wave.multiples for wave in solution.waves])
    highest = max(wave.frequency for wave in solution.waves)
    return Interaction(outcome.assessment.interaction, frequencies, magnitudes, harmonics, highest)


def residuals(outcome: Outcome) -> Residuals:
    """Of the weighted residual."""
    solution = outcome.assessment.witness
    z = stacked(solution.weighted_residual) / np.sqrt(solution.scatter)
    some, lags = z[: 2**20], min(max(len(z) // 5, 1), 100)
    size = scipy.fft.next_fast_len(len(some) + lags, real=True)
    products = scipy.fft.irfft(np.abs(scipy.fft.rfft(some, size)) ** 2, size)[: lags + 1]
    return Residuals(np.sort(z), products / (products[0] or 1.0))


def folded(outcome: Outcome) -> Folded:
    """While the tone is on. Under an envelope, its share of each value has its mean size."""
    solution = outcome.assessment.witness
    samples, wave = solution.samples, solution.waves[0]
    rows = np.flatnonzero(stretches.is_on(wave, samples.t))
    if len(rows) > _DOTS:
        some = np.random.default_rng(0).integers(len(rows), size=_DOTS)
        rows = rows[np.union1d(extremes(solution.residual.real[rows]), some)]
    t, start = samples.t[rows], wave.turns(np.array([outcome.plan.t0]))[0]
    sizes, turns = wave.size(t), wave.turns(t)
    mean = np.sqrt(np.mean(sizes**2)) * (sizes @ wave.phasors(t)) / (sizes @ sizes)

    def shape(turns: Floats) -> Values:
        tone = np.exp(2j * np.pi * np.outer(turns % 1, np.arange(1, wave.order + 1))) @ mean
        tone = tone.real if samples.parts == 1 else facing(tone, wave.sign)
        return np.asarray(tone * samples.scale)

    values = solution.residual[rows] * samples.scale + shape(turns)
    return Folded((turns - start) % 1, values, shape(start + np.linspace(0, 1, 2000)))
