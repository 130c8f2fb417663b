"""What a residual does in step with a fitted tone."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from sinetrend._base.threads import LANES, over_chunks
from sinetrend._base.types import Floats, Indices, Mask, Values
from sinetrend._model.model import Model
from sinetrend._model.wave import Wave
from sinetrend._record.parts import block_edges, facing, split
from sinetrend._record.stream import Sketch, Stream
from sinetrend._solve import kernels
from sinetrend._solve.solution import Solution, evaluate, subtract

_PEERS = 12


def turns_of(wave: Wave, t: Floats) -> Floats:
    """As `wave.turns`, but quick for many sorted times."""
    turns = wave.frequency * wave.axis(t)
    return turns if wave.phase is None else turns + evaluate(Model(wave.phase), t)


def in_step(solution: Solution, wave: Wave, blocks: int, order: int) -> np.ndarray:
    """The residual's complex amplitude at each harmonic, in each of some blocks of samples.

    Its square is the sum of squares that a further sine would explain in that block.
    """
    if isinstance(samples := solution.samples, Sketch):
        return _in_step_of_stream(solution, samples.stream, wave, blocks, order)
    return among_samples(solution, wave, blocks, order)


def _in_step_of_stream(
    solution: Solution, stream: Stream, wave: Wave, blocks: int, order: int
) -> Values:
    def both(start: int, stop: int) -> tuple[Floats, Values]:
        t, y = stream.window(start, stop)
        residual = subtract(solution.model, t, y)
        residual = np.nan_to_num(residual) if np.isnan(residual.sum()) else residual
        return turns_of(wave, t), facing(residual, wave.sign)

    edges = block_edges(stream.size, blocks)
    sums = block_sums(stream, both, edges, order)
    return np.asarray(sums * np.sqrt(2 / solution.samples.parts / np.diff(edges))[:, None])


def block_sums(
    stream: Stream, both: Callable[[int, int], tuple[Floats, Values]], edges: Indices, order: int
) -> Values:
    """As `demodulate`, where `both` gives the turns and the values of each window."""
    lanes = np.zeros((LANES, len(edges) - 1, order), np.complex128)

    def add(lane: int, start: int, stop: int) -> None:
        first = max(int(edges.searchsorted(start, "right")) - 1, 0)
        last = min(int(edges.searchsorted(stop)), len(edges) - 1)
        own = np.clip(edges[first : last + 1], start, stop) - start
        lanes[lane, first:last] += demodulate(*both(start, stop), own, order)

    stream.scan(add, "following the tone")
    return np.asarray(lanes.sum(axis=0))


def among_samples(solution: Solution, wave: Wave, blocks: int, order: int) -> Values:
    """As `in_step`; but of a stream, only the samples in its sketch."""
    samples = solution.samples
    edges = block_edges(len(samples), min(blocks, len(samples)))
    values = samples.weigh(solution.weighted_residual)
    sums = demodulate(turns_of(wave, samples.t), facing(values, wave.sign), edges, order)
    return np.asarray(sums * np.sqrt(2 / samples.parts / np.diff(edges))[:, None])


def cycle_scatter(solution: Solution, wave: Wave) -> tuple[Floats, int]:
    """The residual's variance at each harmonic, from its changes between cycles; and the dof.

    The sidebands of a tone that keeps poor time stand far above the noise, but not above this.
    """
    samples = solution.samples
    blocks = int(min(wave.frequency * samples.span + 0.5, len(samples) / _PEERS, 2 * _PEERS))
    if blocks < 2 or 2 * wave.frequency * samples.span > len(samples):
        return np.zeros(wave.order), samples.observations
    return among_samples(solution, wave, blocks, wave.order).var(axis=0, ddof=1) / 2, 2 * blocks - 2


def demodulate(turns: Floats, values: Values, edges: Indices, order: int) -> Values:
    """The sums of `values` times exp(-2 pi i k turns): one row a block, one column a harmonic."""

    def sums(part: Floats) -> Values:
        def of_chunk(start: int, stop: int) -> Floats:
            own = np.minimum(np.maximum(edges, start), stop)
            return kernels.demodulate(turns, part, own, order)

        return np.asarray(reduce(np.add, over_chunks(of_chunk, len(part))).view(complex).conj())

    real, *imaginary = map(sums, split(values))
    return np.asarray(real + 1j * imaginary[0] if imaginary else real)


def recurs(solution: Solution, sizes: Floats, rows: Indices, t: Floats | None = None) -> Mask:
    """Whether most periods, all through the record, have a peer of each row at its phase.

    What recurs once a period belongs to the tone: it is no spike, jump or disturbance. The `sizes`
    are at the times `t`, or else at the samples.
    """
    if not (rows.size and solution.waves):
        return np.zeros(len(rows), bool)
    turns = np.maximum.accumulate(
        turns_of(solution.waves[0], solution.samples.t if t is None else t)
    )
    whole = np.unique(np.rint(np.linspace(turns[0] - 1, turns[-1], _PEERS)))
    targets = turns[rows, None] % 1 + whole
    reach = int(np.clip(0.01 * len(turns) / max(turns[-1] - turns[0], 1), 2, 16))  # 1 % of a period
    near = turns.searchsorted(targets)[..., None] + np.arange(-reach, reach)
    least = np.maximum(sizes[rows, None] / 4, 4 * np.median(sizes[:: len(sizes) // 1024 | 1]))
    peers = sizes.take(near, mode="clip").max(axis=2) > least
    others = (
        (targets > turns[0]) & (targets < turns[-1]) & (np.abs(targets - turns[rows, None]) > 0.5)
    )
    return np.asarray(2 * (peers & others).sum(axis=1) >= np.maximum(others.sum(axis=1), 1))


def are_regular(t: Floats, rows: Indices) -> bool:
    """Whether these samples come in four or more evenly spaced groups, as a tone's would."""
    firsts = rows[np.diff(rows, prepend=-9) > 2]
    if len(firsts) < 4:
        return False
    gaps, step = np.diff(t[firsts]), (t[-1] - t[0]) / len(t)
    period = float(np.median(gaps))
    return bool(np.mean(np.abs(gaps - period) < min(1.5 * step + 0.03 * period, period / 8)) > 0.7)
