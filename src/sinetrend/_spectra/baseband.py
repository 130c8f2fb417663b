"""A tone's baseband: its complex amplitude, half a cycle at a time.

Whatever a tone does beyond its model shows here, in far fewer values than the record has, and in
nearly white noise. So its motion and its breaks are priced and started from the baseband.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from sinetrend._base import limits
from sinetrend._base.types import Floats, Indices, Values
from sinetrend._model.wave import Wave
from sinetrend._record.parts import block_edges
from sinetrend._record.samples import Samples
from sinetrend._record.stream import all_of, times_at
from sinetrend._solve.solution import Solution, noise_spectrum
from sinetrend._spectra.recurrence import in_step

_FEWEST = 3
"""Samples in a block."""
_LOUD = 12.0
"""Variances from which a term of a cosine series is plainly no noise."""
_ENOUGH = 24
"""Blocks from which they show their own noise."""


class Baseband(NamedTuple):
    """Of one harmonic. The tone is the real part of the amplitude times its rotation."""

    harmonic: int
    """Counted from 1."""
    edges: Indices
    """Each block's first sample, and the record's end."""
    t: Floats
    """Each block's middle."""
    own: Values
    """The amplitude that the model has."""
    left: Values
    """What the residual adds to it."""
    variance: float
    """Of the real or the imaginary part of each value."""
    terms: int
    """Of a cosine series through the values, that stay inside the tone's band."""

    @property
    def whole(self) -> Values:
        """The amplitude that the data have."""
        return self.own + self.left


def resolved_cycles(samples: Samples, wave: Wave) -> float:
    """The cycles of the record. Near Nyquist they count as the beats with the mirror image."""
    cycles = wave.frequency * samples.span
    if not samples.sampling.on_grid or samples.parts > 1:
        return cycles
    beats = 2 * abs(samples.sampling.nyquist * samples.span - cycles)
    return min(cycles, max(beats, cycles / 8))


def basebands(solution: Solution, wave: Wave, order: int) -> list[Baseband]:
    """Of a wave's first harmonics, in a solution's residual."""
    samples = solution.samples
    size = len(all_of(samples))
    filled = min(size * samples.sampling.step / samples.span, 1.0)
    count = 2 * resolved_cycles(samples, wave) * filled
    most = min(size / _FEWEST, 4 * limits.MOTION_SPANS)
    count = max(round(count / math.ceil(count / most)), 2)  # of whole half cycles, as far as can be
    edges = block_edges(size, count)
    t = times_at(samples, edges[:-1]) / 2 + times_at(samples, edges[1:] - 1) / 2
    units = np.sqrt(2 / samples.parts / np.diff(edges))[:, None]
    left, own = in_step(solution, wave, count, order) * units, wave.with_order(order).phasors(t)
    noise = noise_spectrum(solution, wave.multiples[:order]) * np.mean(units**2)
    reach = 2 * max(wave.frequency - wave.low, wave.high - wave.frequency) * samples.span
    reach = reach if wave.free and wave.speed is None else math.inf
    terms = int(min(count / 2, max(reach, 2 * _ENOUGH)))
    # The model's noise may hold the very motion that is sought.
    squares = np.abs(scipy.fft.dct(left, axis=0, norm="ortho")) ** 2
    if count >= _ENOUGH:
        noise = np.median(squares[terms // 3 : terms], axis=0) / math.log(4)
    elif count >= _ENOUGH // 4:
        noise = np.minimum(noise, squares[terms:].mean(axis=0))
    noise = np.maximum(noise, samples.resolution * np.mean(units**2))
    each = zip(own.T, left.T, noise, strict=True)
    return [Baseband(k, edges, t, *values, terms) for k, values in enumerate(each, 1)]


def slow_part(band: Baseband, values: Values) -> tuple[float, int]:
    """What a smooth curve through noisy values takes off the score; and its number of terms.

    The first terms of a cosine series get one prior variance, which the data choose.
    """
    squares = np.abs(scipy.fft.dct(values, norm="ortho")[: band.terms + 1]) ** 2 / band.variance
    terms = np.arange(1, len(squares) + 1) * (1 + np.iscomplexobj(values))
    # Motion spreads out from the carrier. A lone line far from it is another tone.
    ratios = np.maximum(np.cumsum((squares, squares.clip(0, _LOUD)), axis=1) / terms, 1.0)
    gains, spread = terms * (ratios - 1 - np.log(ratios))
    best = int(gains[: spread.argmax() + 1].argmax())
    return float(gains[best]), best + 1


def smoothed(values: Values, terms: int) -> Values:
    """Through a gentle filter that passes about so many terms of a cosine series."""
    passed = 1 / (1 + (np.arange(len(values)) / (terms + 1)) ** 6)
    return np.asarray(scipy.fft.idct(scipy.fft.dct(values) * passed))
