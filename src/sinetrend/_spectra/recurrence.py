"""What a residual does in step with a fitted tone."""

import numpy as np

from sinetrend._model.wave import Wave
from sinetrend._solve import kernels
from sinetrend._solve.solution import Solution, evaluate
from sinetrend._model.model import Model
from sinetrend._types import Floats, Indices, Mask


def turns_of(wave: Wave, t: Floats) -> Floats:
    """As `wave.turns`, but quick for many sorted times."""
    turns = wave.frequency * wave.axis(t)
    return turns if wave.phase is None else turns + evaluate(Model(wave.phase), t)


def in_step(solution: Solution, wave: Wave, blocks: int, order: int) -> np.ndarray:
    """The residual's complex amplitude at each harmonic, in each of some blocks of samples.

    Its square is the sum of squares that a further sine would explain in that block.
    """
    samples = solution.samples
    edges = np.linspace(0, len(samples), blocks + 1).astype(np.int64)
    values = samples.weigh(solution.weighted_residual)
    sums = kernels.demodulate(turns_of(wave, samples.t), values, edges, order)
    return np.asarray(sums.view(np.complex128).conj() * np.sqrt(2 / np.diff(edges))[:, None])


def recurs(solution: Solution, sizes: Floats, rows: Indices) -> Mask:
    """Whether each of these rows has a peer of like size at the same phase of a nearby period.

    What recurs once a period belongs to the tone: it is no spike, jump or disturbance.
    """
    found = np.zeros(len(rows), bool)
    for wave in solution.waves[:1] if rows.size else ():
        turns = np.maximum.accumulate(turns_of(wave, solution.samples.t))
        targets = turns[rows, None] + np.array([-2, -1, 1, 2])
        near = turns.searchsorted(targets)[..., None] + np.arange(-2, 2)
        peers = sizes[np.clip(near, 0, len(sizes) - 1)].max(axis=2) > sizes[rows, None] / 4
        inside = (targets > turns[0]) & (targets < turns[-1])
        found |= 2 * (peers & inside).sum(axis=1) >= np.maximum(inside.sum(axis=1), 1)
    return found
