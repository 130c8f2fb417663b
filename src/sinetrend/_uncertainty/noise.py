"""The noise that each part of the model feels.

A harmonic feels only the noise at its own frequency, and the trend only the slowest. So
correlated noise acts on each like white noise of another variance: the level of the residual's
spectrum there. That holds on any sampling, since the spectrum is taken on the same times.

The trend has absorbed the slow noise, so its level must be extrapolated. A family of smooth
spectra (a plateau, a falling slope and a floor) is averaged, each by its Whittle likelihood.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats
from sinetrend._model.wave import SHARP
from sinetrend._record.parts import stacked
from sinetrend._record.samples import Samples, as_values
from sinetrend._solve import statistics
from sinetrend._solve.solution import Solution, noise_floor
from sinetrend._spectra import background
from sinetrend._spectra.spectrum import Spectrum
from sinetrend._uncertainty.gradients import frequency_row

_SLOPES, _SLOPE_PRIOR = np.array([1.0, 2.0, 4.0]), np.array([0.3, 0.6, 0.1])
_FLOORS = np.append(0.0, np.geomspace(1e-7, 10, 25))
_FLOOR_PRIOR = np.append(0.5, np.full(25, 0.02))
_WHITE_LIMIT = 3.2
"""Standard deviations by which one scale may differ: about 1 % false alarms over all scales."""
_BANDS = 40
_MOST_BINS = 100
"""No band counts for more bins: the family is not expected to be right to better than 10 %."""
_TONE = 10.0
"""Power this many times its background belongs to a tone, not to the noise."""
_SLOWEST = 0.1
"""Cycles over the record below which the spectrum is taken as flat: 1/f has no finite sum."""
_DISAGREEMENT = 2.5
"""Standard errors by which the local background must differ to overrule the smooth spectrum."""


class Levels(NamedTuple):
    """Variances of the white noise that would have the same effect."""

    trend: float
    harmonics: Floats | None = None
    """For all tones' harmonics in turn; `None` if they equal the trend's."""
    edges: float = 1.0
    """The factor by which a frequency feels more noise, because it gathers at steep edges."""


def check_noise(noise: str | ArrayLike, samples: Samples, has_sigma: bool) -> str | Floats:
    """The kind of noise, or its covariance matrix in the caller's order and units."""
    if isinstance(noise, str):
        if noise not in ("auto", "white", "stated"):
            raise InputError(f'noise must be "auto", "white", "stated" or a matrix, not {noise!r}.')
        if noise == "stated" and not has_sigma:
            raise InputError('noise="stated" takes sigma as exact, so give sigma too.')
        return noise
    if samples.parts > 1:
        raise InputError("A noise covariance needs real data. For complex data, give sigma.")
    matrix, size = as_values(noise, "noise").copy(), len(samples.given)
    if matrix.shape != (size, size):
        raise InputError(f"The noise covariance has shape {matrix.shape}; give {size} x {size}.")
    used = matrix if samples.rows is None else matrix[np.ix_(samples.rows, samples.rows)]
    if not np.isfinite(used).all() or np.abs(used - used.T).max() > 1e-8 * np.abs(used).max():
        raise InputError("The noise covariance must be finite and symmetric.")
    try:
        np.linalg.cholesky(used + 1e-10 * np.diag(used.diagonal()))
    except np.linalg.LinAlgError:
        raise InputError(
            "The noise covariance is not positive definite. Check its variances and correlations."
        ) from None
    return matrix


def is_white(solution: Solution) -> bool:
    """Whether the residual has the same variance at every time scale."""
    size, variance = solution.samples.observations, solution.scatter
    if variance <= noise_floor(solution.samples, solution.waves):
        return True  # exact data: there is nothing left to describe
    squares = statistics.haar_squares(stacked(solution.weighted_residual)).tolist()
    least, limits = _white_limits(size)
    return squares[0] >= least * variance and all(
        square <= limit * variance for square, limit in zip(squares, limits, strict=True)
    )


@lru_cache
def _white_limits(size: int) -> tuple[float, list[float]]:
    """In variances: the least mean square at the finest scale, and the most at each.

    The cube root of a chi-square is near normal.
    """
    spreads = [2 / (9 * (size >> level + 1)) for level in range(int(math.log2(size)))]
    least = (1 - spreads[0] - _WHITE_LIMIT * math.sqrt(spreads[0] / 2)) ** 3
    return least, [(1 - spread + _WHITE_LIMIT * math.sqrt(spread)) ** 3 for spread in spreads]


def edge_factor(solution: Solution) -> float:
    """By how much a sharp waveform's frequency has a larger variance than its residual suggests.

    It is timed by its edges, which is also where its harmonics fall short.
    """
    if len(solution.waves) != 1 or solution.waves[0].order <= SHARP or not solution.waves[0].free:
        return 1.0
    if solution.samples.parts > 1:
        return 1.0
    samples, step = solution.samples, 1e-3 / solution.waves[0].multiples[-1]
    some = samples.excerpts(2**10, 2**13 + 1) if len(samples) > 2**18 else samples
    slope = solution.periodic(some.t + step) - solution.periodic(some.t - step)
    information = some.weigh(slope * (some.t - samples.centre)) ** 2 + 1e-300
    squares = some.weigh(replace(solution, samples=some).residual) ** 2
    felt = np.average(squares, weights=information) / (
        solution.scatter if some is samples else squares.mean()
    )
    if felt < 1.5 and solution.waves[0].multiples[-1] < 0.9 * samples.sampling.nyquist:
        return max(float(felt), 1.0)  # the harmonics describe the edges, which are thus resolved
    row = frequency_row(solution, 0)
    return max(
        float(felt),
        1.0,
        _edge_timing(solution) * solution.factor[row, row] ** 2 / solution.variance,
    )


def _edge_timing(solution: Solution) -> float:
    """The variance, in squared cycles over the record, of what edges between samples leave open.

    Each such edge is known only to lie between two samples, however clean the residual is.
    """
    samples, wave = solution.samples, solution.waves[0]
    values = samples.y - solution.trend(samples.t)
    steps = np.diff(values)
    direction = 1.0 if steps.max() > -steps.min() else -1.0
    edges = np.flatnonzero(direction * steps > 0.6 * np.ptp(np.quantile(values, (0.01, 0.99))))
    cycles = wave.frequency * samples.span
    if len(edges) < max(0.8 * cycles - 1, 2):
        return 0.0
    edges = edges[:: len(edges) // 512 + 1]
    turns, x = wave.turns(samples.t[edges]), (samples.t[edges] - samples.centre) / samples.span
    late = turns - turns[0] - np.rint(turns - turns[0])
    sample = wave.frequency * samples.sampling.step
    offsets = np.linspace(-2, 2, 801) * sample
    spreads = np.ptp(late + np.outer(offsets, x), axis=1)
    return float(np.mean(offsets[spreads <= max(sample, spreads.min())] ** 2))


def coloured_levels(solution: Solution, spectra: dict[int, Spectrum]) -> Levels:
    """The levels that the residual's `spectra` imply. A tone feels its own side of zero."""
    sides = [_levels(solution, spectrum) for spectrum in spectra.values()]
    first, last = sides[0].harmonics, sides[-1].harmonics
    if len(sides) == 1 or first is None or last is None:
        return sides[0]
    signs = np.repeat([w.sign for w in solution.waves], [w.order for w in solution.waves])
    return Levels((sides[0].trend + sides[1].trend) / 2, np.where(signs > 0, first, last))


def slow_variance(solution: Solution, spectra: dict[int, Spectrum]) -> float:
    """The power that the residual's `spectra` imply at the frequencies of a penalised trend.

    The fit's own noise has a flat spectrum there, since the trend took whatever rose above it.
    """
    rank, samples = solution.trend_rank, solution.samples
    level = np.mean([_slow_level(solution, spectrum, rank / 2) for spectrum in spectra.values()])
    return float(level * rank * samples.parts / samples.observations)


def _slow_level(solution: Solution, spectrum: Spectrum, cycles: float) -> float:
    """The mean level below so many cycles over the record."""
    harmonics = np.concatenate([[], *(wave.multiples for wave in solution.waves)])
    centres, power, bins = _bands(solution, spectrum, cycles + 1, harmonics)
    if len(centres) < 3:
        return 0.0
    edges = np.geomspace(_SLOWEST, max(cycles, 2 * _SLOWEST), 24)
    slow = np.sqrt(edges * np.append(_SLOWEST, edges[:-1])) / spectrum.span
    weights, spectra = _posterior(spectrum, centres, power, bins, slow)
    levels = np.average(spectra, axis=1, weights=np.diff(edges, prepend=0.0))
    return math.exp(weights @ np.log(levels)) / 2


def _levels(solution: Solution, spectrum: Spectrum) -> Levels:
    span = spectrum.span
    size = solution.basis.size + sum(
        len(t.coefficients) + len(t.parameters) for t in solution.terms
    )
    harmonics = np.concatenate([[], *(wave.multiples for wave in solution.waves)])
    centres, power, bins = _bands(solution, spectrum, size / 2 + 1, harmonics)
    if len(centres) < 3:
        return Levels(solution.variance)
    slow = np.linspace(0.05, max(size / 2 - 0.25, 0.25), 16) / span
    weights, spectra = _posterior(
        spectrum, centres, power, bins, np.append(slow, spectrum.fold(harmonics))
    )
    trend = float(weights @ np.sqrt(spectra[:, :16].mean(axis=1))) ** 2
    smooth = weights @ spectra[:, 16:]
    if not harmonics.size:
        return Levels(trend / 2)
    local = background.background(spectrum, harmonics)
    width = background.room(spectrum, harmonics)
    differs = np.abs(np.log(local / smooth)) * np.sqrt(width) > _DISAGREEMENT
    return Levels(trend / 2, np.where(differs & (width >= 8), local, smooth) / 2)


def _bands(
    solution: Solution, spectrum: Spectrum, lowest: float, harmonics: Floats
) -> tuple[Floats, Floats, Floats]:
    """The centre, mean power and independent bins of bands that widen with frequency."""
    span = spectrum.span
    lowest = max(lowest, spectrum.first * spectrum.step * span)
    highest = min(spectrum.top, max(solution.samples.sampling.nyquist, 2 * lowest / span)) * span
    edges = np.unique(np.floor(np.geomspace(lowest, max(highest, lowest), _BANDS))) + lowest % 1
    grid = (edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, 400)) / span
    fitted = np.concatenate(([-np.inf], np.sort(spectrum.fold(harmonics)), [np.inf]))
    after = fitted.searchsorted(grid)
    clear = np.minimum(fitted[after] - grid, grid - fitted[after - 1]) * span > 0.8
    power = spectrum.at(grid)
    ceiling = _TONE * background.background(spectrum, grid.mean(axis=1), 8.0)
    power = np.minimum(power, np.maximum(ceiling, _TONE * np.median(power, axis=1))[:, None])
    density = min(len(solution.samples) / (2 * solution.samples.sampling.nyquist * span), 1.0)
    bins = np.minimum(np.diff(edges) * clear.mean(axis=1) * density, _MOST_BINS)
    some = bins > 0
    counts = clear[some].sum(axis=1)
    return (
        (grid * clear)[some].sum(axis=1) / counts,
        (power * clear)[some].sum(axis=1) / counts,
        bins[some],
    )


def _posterior(
    spectrum: Spectrum, centres: Floats, power: Floats, bins: Floats, wanted: Floats
) -> tuple[Floats, Floats]:
    """Each smooth spectrum's weight, and its values at the `wanted` frequencies."""
    frequencies = np.append(centres, wanted)
    if spectrum.folds:  # the form that makes a first-order autoregression exact
        frequencies = np.sin(np.pi / 2 * frequencies / spectrum.top) * spectrum.top * 2 / np.pi
    corners = np.geomspace(centres[0] / 100, centres[-1] * 4, 56)
    falling = (1 + (frequencies / corners[:, None]) ** 2) ** (-_SLOPES[:, None, None] / 2)
    shapes = (falling[:, :, None] + _FLOORS[:, None]).reshape(-1, len(frequencies))
    seen = shapes[:, : len(centres)]
    scales = (power / seen) @ bins / bins.sum() + 1e-300
    likelihood = -bins.sum() * np.log(scales) - np.log(seen) @ bins
    prior = _SLOPE_PRIOR[:, None, None] * np.ones((len(corners), 1)) * _FLOOR_PRIOR
    prior[0, 0] *= len(corners)  # flicker noise, as often as not, has no corner at all
    weights = prior.ravel() * np.exp(likelihood - likelihood.max())
    return weights / weights.sum(), shapes[:, len(centres) :] * scales[:, None]
