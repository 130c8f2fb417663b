"""How many harmonics a tone has."""

import numpy as np

from sinetrend._evidence import lines
from sinetrend._evidence.verdict import notch, residual_spectrum
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

MOST_HARMONICS = 96
_FIRST_TRIAL = 8
_ROUNDS = 3
_DISTINCT = 0.02
"""Share of a harmonic that must differ from the rest of the model; gaps can hide more."""
_PRICE = lines.SURPRISING
"""The evidence that each further harmonic must bring, on average."""


def choose_order(solution: Solution) -> Solution:
    """Give a lone tone the harmonics that stand above the noise around them."""
    for _ in range(_ROUNDS):  # more harmonics sharpen the frequency, which may show still more
        wave = solution.waves[0]
        order = _best_order(solution)
        if order == wave.order:
            break
        solution = with_order(solution, order)
        if order < 2 * wave.order:
            break
    return solution


def with_order(solution: Solution, order: int) -> Solution:
    """Solve again with another number of harmonics."""
    (wave,) = solution.waves
    waves = (wave._replace(order=order),)
    return banded.solve(solution.samples, solution.basis, waves, _padded(solution, order))


def _padded(solution: Solution, order: int) -> np.ndarray:
    harmonics = np.zeros(2 * order)
    kept = solution.harmonics(0)[: 2 * order]
    harmonics[: len(kept)] = kept
    return np.concatenate((solution.spline, harmonics))


def _most(solution: Solution) -> int:
    """Harmonics stay below Nyquist on a grid, and leave most samples to the residual."""
    wave, sampling = solution.waves[0], solution.samples.sampling
    most = min(MOST_HARMONICS, (solution.dof + 2 * wave.order) // 6)
    if sampling.on_grid and wave.frequency < sampling.nyquist:
        most = min(most, int(sampling.nyquist / wave.frequency))
    return max(most, 1)


def _best_order(solution: Solution) -> int:
    most = _most(solution)
    trial = min(max(_FIRST_TRIAL, 2 * solution.waves[0].order), most)
    while trial > 1:
        wave = solution.waves[0]._replace(order=trial).held()
        rich = banded.solve(solution.samples, solution.basis, (wave,), _padded(solution, trial))
        spectrum = residual_spectrum(rich)
        level = lines.background(spectrum, wave.lines, lines.WIDEST / 4) / notch(rich, 0)
        evidence = rich.gains(0) / np.maximum(level, 1e-3 * rich.variance * (rich.rss < 1e-20))
        outside = (rich.factor.diagonal()[: 2 * trial] ** 2).reshape(-1, 2).min(axis=1)
        evidence[1:] *= np.logical_and.accumulate(outside[1:] > _DISTINCT * len(rich.samples) / 2)
        order = int(np.argmax(np.cumsum(np.append(0.0, evidence[1:] - _PRICE)))) + 1
        if order <= 0.6 * trial or trial == most:
            return order
        trial = min(2 * trial, most)
    return 1
