"""What a residual shows: peaks that are left, a tone that is not steady, far samples, odd tails."""

import math
from functools import reduce

import numpy as np
from scipy.special import fdtrc, ndtri

from sinetrend._base.types import Floats
from sinetrend._record.parts import split, stacked
from sinetrend._solve.solution import Solution, robust_deviation, rounding
from sinetrend._spectra import background
from sinetrend._spectra.recurrence import recurs
from sinetrend._spectra.spectrum import Spectrum, peaks
from sinetrend._spectra.surprise import FALSE_ALARMS

RARE = 1e-3
"""The chance that a clean fit fails any one statistical check."""
STRONG = 0.02
"""Share of the tones' variance from which a peak that is left over is worth a warning."""
_NEAR_RAIL = 0.03
"""Share of the range."""
_NEGLIGIBLE_DRIFT = 1e-4
"""Share of a tone's variance: one per cent of amplitude, or half a degree of phase."""


def leftover_peaks(
    solution: Solution, spectra: dict[int, Spectrum]
) -> tuple[tuple[float, float], ...]:
    """The frequency and power of the highest significant peaks in the residual's `spectra`."""
    if is_exact(solution):
        return ()
    found = [(s * f, p) for s in spectra for f, p in _peaks_on_side(solution, spectra[s], s)]
    return tuple(sorted(found, key=lambda peak: -peak[1])[:5])


def _peaks_on_side(solution: Solution, spectrum: Spectrum, sign: int) -> list[tuple[float, float]]:
    nyquist = solution.samples.sampling.nyquist
    top = max([nyquist, *(wave.high for wave in solution.waves if not spectrum.folds)])
    start, power = spectrum.within(spectrum.first * spectrum.step, min(top, spectrum.top))
    frequencies = (start + peaks(power, 256)) * spectrum.step
    least = background.peak_threshold(top * spectrum.span) + math.log(FALSE_ALARMS / RARE)
    real = frequencies[background.peak_evidence(spectrum, frequencies) > least]
    found: list[tuple[float, float]] = []
    known = [
        (f, 0.0)
        for wave in solution.waves
        if wave.sign == sign
        for f in spectrum.fold(wave.multiples).tolist()
    ]
    for frequency, size in zip(real.tolist(), spectrum.at(real).tolist(), strict=True):
        apart = [(abs(frequency - f) * spectrum.span, p) for f, p in [*known, *found]]
        if all(bins > 1.5 and size > p / bins**2 for bins, p in apart):  # not a side lobe
            found.append((spectrum.summit(frequency), size))
    return found


def is_exact(solution: Solution) -> bool:
    """Whether the data are exact, so that the residual's shape means nothing."""
    return solution.scatter < max(
        1e4 * rounding(solution.samples, solution.waves),
        1e-22,
        10 * (1e-9 * solution.samples.extent) ** 2 * bool(solution.smoothing),
    )


def has_skirt(spectrum: Spectrum, frequency: float, power: float) -> bool:
    """Whether the residual has more power close around a fitted tone than further out."""
    bin_width = spectrum.stretch / spectrum.span
    room, width = (frequency - spectrum.blind / spectrum.span) / bin_width, 2.0
    while width <= room / 2:
        reach = min(max(3 * width, background.WIDEST), 0.85 * room)
        near = spectrum.at(frequency + np.linspace(-width, width, 4 * int(width) + 1) * bin_width)
        flank = np.linspace(width, reach, 257) * bin_width
        sides = [
            float(np.median(spectrum.at(frequency + s * flank))) / math.log(2) for s in (-1, 1)
        ]
        level = float(near.mean() if width < 8 else np.median(near) / math.log(2))  # skips peaks
        ratio = level / max(math.sqrt(sides[0] * sides[1]), 0.3 * max(sides), 1e-300)
        large = 2 * width * level > (_NEGLIGIBLE_DRIFT if width < 8 else STRONG * 5) * power
        if (
            large
            and ratio > 3
            and fdtrc(min(4 * width, 2 * width + 8), 2 * (reach - width), ratio) < RARE
        ):
            return True
        width *= 2
    return False


def count_far(solution: Solution) -> int:
    """The samples that Gaussian noise would not reach, and that are not the tone's own."""
    if is_exact(solution):
        return 0
    errors = solution.noise.levelled(solution.residual)
    r = reduce(np.maximum, map(np.abs, split(errors)))
    dof = max(solution.dof / solution.samples.parts, 1)
    limit = -ndtri(RARE / 2 / len(r)) * (1 + 3 / math.sqrt(dof)) * math.sqrt(len(r) / dof)
    far = np.flatnonzero(
        r > limit * max(robust_deviation(errors), math.sqrt(solution.samples.resolution))
    )
    if solution.smoothing is not None:  # the noise has already said which they are
        far = solution.noise.spikes
    return int(np.sum(~_at_edges(solution, far) & ~recurs(solution, r, far)))


def _at_edges(solution: Solution, rows: np.ndarray) -> np.ndarray:
    """Whether a sharp waveform moves, within a sample of each of these, as far as it is off."""
    t, off = solution.samples.t, np.zeros(len(rows), bool)
    if rows.size and any(wave.sharp for wave in solution.waves):
        around = solution.periodic(t).real[np.clip(rows[:, None] + np.arange(-2, 3), 0, len(t) - 1)]
        off = np.ptp(around, axis=1) > np.maximum(
            np.abs(solution.residual[rows]), np.ptp(around) / 4
        )
    return off


def share_within_band(solution: Solution) -> float | None:
    """The share of the residual inside a 95 % prediction band, if that is clearly not 95 %.

    Rounding to a converter's steps, and the edges of a sharp waveform, are not noise.
    """
    sharp = any(wave.sharp for wave in solution.waves)
    if is_exact(solution) or sharp or solution.scatter < 2 * solution.samples.resolution:
        return None
    z = stacked(solution.noise.levelled(solution.residual))
    z = (z - z.mean()) / z.std()
    memory = min(abs(float(np.mean(z[1:] * z[:-1]))), 1 - 1 / len(z))
    independent, share = len(z) * (1 - memory) / (1 + memory), float(np.mean(np.abs(z) < 1.96))
    tails = float(np.mean(z > 1.96)), float(np.mean(z < -1.96))
    reach = max(-ndtri(RARE) * math.sqrt(0.025 / independent), 0.018)
    return share if max(abs(tail - 0.025) for tail in tails) > reach else None


def resonance(solution: Solution) -> tuple[float, float] | None:
    """The frequency and the quality factor at which an autoregressive noise rings, if it does."""
    noise, step = solution.noise, solution.samples.sampling.step
    if noise.memory < 2 or len(noise.filters) > noise.memory + 1:
        return None
    power = np.abs(np.fft.rfft(noise.filters[-1], 8192)) ** -2.0
    top, wide = int(power.argmax()), np.count_nonzero(power > power.max() / 2)
    return (top / 8192 / step, top / wide) if top > wide and power.max() > 3 * power[0] else None


def unsteadiness(solution: Solution, tone: int) -> tuple[float, float]:
    """How far a tone's strongest harmonic is from steady: RMS in radians, and in its own size."""
    wave, k = solution.waves[tone], int(solution.powers(tone).argmax())
    t = solution.samples.t[:: len(solution.samples) // 4096 | 1]
    sizes, x = np.abs(wave.phasors(t)[:, k]), (t - t[0]) / solution.samples.span
    angles = 2 * np.pi * (k + 1) * (wave.turns(t) - wave.frequency * (t - t[0]))
    weights = sizes / sizes.max() + 1e-9
    angles -= np.polynomial.Polynomial.fit(x, angles, 1, w=weights)(x)
    return math.sqrt(np.average(angles**2, weights=weights**2)), float(sizes.std() / sizes.mean())


def slips(solution: Solution, tone: int) -> Floats:
    """The cycles by which each harmonic gains on the tone's phase, at its median pace.

    The median passes over the quick turn at a resonance. Where a harmonic is faint, it keeps step.
    """
    wave, samples = solution.waves[tone], solution.samples
    if not wave.departures or wave.order == 1:
        return np.zeros(wave.order)
    steps = 8 * max(departure.cosine.basis.size for departure in wave.departures)
    phasors = wave.phasors(np.linspace(samples.t[0], samples.t[-1], steps + 1))
    sizes = np.abs(phasors[1:])
    angles = np.angle(phasors[1:] * phasors[:-1].conj()) * (sizes > sizes.max(axis=0) / 10)
    return np.asarray(np.median(angles, axis=0) * steps / (2 * np.pi))


def share_at_rails(solution: Solution) -> float:
    """The share of samples that are held at the highest or the lowest value, if that is clipping.

    A signal runs into a rail at speed, so far fewer samples lie just short of it. A square wave or
    a train of pulses has next to none in between, and a sine's own crest has many near it.
    """
    samples, held = solution.samples, 0
    for values in split(samples.y):
        low, high = values.min(), values.max()
        step = np.min(high - values, where=values < high, initial=high - low)
        reach = max(_NEAR_RAIL * (high - low), 3 * step)
        between = np.mean((values > low + reach) & (values < high - reach))
        for distance in (values - low, high - values) if between > _NEAR_RAIL * 4 else ():
            at = int(np.count_nonzero(distance == 0))
            near = int(np.count_nonzero(distance < reach)) - at
            held += at * (at > max(near, 4, STRONG * len(values)))
    return held / samples.observations
