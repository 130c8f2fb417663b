"""Whether a fitted tone is more than noise."""

import math

import numpy as np

from sinetrend._evidence import lines
from sinetrend._evidence.length import long_memory_length
from sinetrend._evidence.spectrum import Spectrum, spectrum_of
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution
from sinetrend._types import Floats

FEWEST_CYCLES = 6.0
"""Below this, a tone's own lines leave no room between them for a background."""
TREND_LIKE = 3.0
"""A line of fewer cycles may be a bend in a free trend."""
BARELY_REPEATS = 2.2
"""So few cycles and a cubic together can imitate most smooth drifts."""
_ROUNDING = 1e-11
"""Share of the largest value below which a tone may be the arithmetic's own."""
_ROUGH = 0.2
"""Share of a residual's variance that must change from sample to sample, for it to be noise."""
_DOMINANCE = 3.0
PLAINLY = 20.0
"""Times the residual's sum of squares. No random walk comes near, whatever the harmonics."""


def residual_spectrum(solution: Solution) -> Spectrum:
    """The residual's spectrum, over all that the sampling and the tones' bands cover."""
    samples = solution.samples
    high = max([widest_band(solution), *(wave.frequency * 1.5 for wave in solution.waves)])
    order = max([math.ceil(2 * w.order * w.frequency / high) for w in solution.waves], default=1)
    slowest = min((wave.frequency for wave in solution.waves), default=0.0)
    if slowest * samples.span > 2**20 + 8 * len(samples):  # far above the sampling rate
        top = max(wave.frequency for wave in solution.waves)
        return spectrum_of(solution, slowest, top)
    return spectrum_of(solution, 0.0, high, order)


def widest_band(solution: Solution) -> float:
    """The top of the band that the sampling supports; less, for bursts far apart."""
    samples = solution.samples
    return min(samples.sampling.nyquist, (2**19 + 8 * len(samples)) / samples.span)


def notch(solution: Solution, tone: int) -> float:
    """How far the fitted harmonics have lowered the residual's spectrum between them."""
    wave = solution.waves[tone]
    cycles = max(wave.frequency * solution.samples.span, 1.5)
    return (1 - 1 / cycles) ** 2 * solution.dof / len(solution.samples) if solution.dof else 1.0


def harmonic_evidence(solution: Solution, spectrum: Spectrum, tone: int) -> Floats:
    """The evidence for each harmonic of a fitted tone, given the residual's `spectrum`."""
    frequencies = solution.waves[tone].lines
    level = lines.background(spectrum, frequencies) / notch(solution, tone)
    return lines.evidence(solution.gains(tone), level, lines.room(spectrum, frequencies))


def is_significant(
    solution: Solution, spectrum: Spectrum, tone: int, bare: Solution | None = None
) -> bool:
    """Whether a tone's lines stand above the residual's `spectrum`, given the band searched.

    Where the background has too little room to settle it, the tone must plainly repeat, or else
    shorten the description: against `bare` if given, or against the same trend alone.
    """
    wave, span = solution.waves[tone], solution.samples.span
    bins, cycles = (wave.high - wave.low) * span, wave.frequency * span
    determined = solution.factor.diagonal()[solution.block(tone)].any()
    if not determined or solution.gains(tone).sum() < len(solution.samples) * _ROUNDING**2:
        return False
    if cycles >= FEWEST_CYCLES:
        evidences = harmonic_evidence(solution, spectrum, tone)
        if lines.tone_surprise(evidences, bins) > lines.SURPRISING:
            return True
    if lines.room(spectrum, wave.lines[:1])[0] >= lines.WIDEST / 2:
        return False
    if bare and cycles < TREND_LIKE and not dominates(solution):
        return cycles >= BARELY_REPEATS and _plainly_repeats(solution, tone, bins)
    return _plainly_repeats(solution, tone, bins) or _shortens(solution, tone, bins, bare)


def _plainly_repeats(solution: Solution, tone: int, bins: float) -> bool:
    """Whether the tone accounts for nearly all that its trend leaves.

    A spline may describe two sharp cycles as briefly as harmonics do, yet they are a tone. But a
    spline's misfit to a smooth drift is a ripple too, so what is left must look like noise.
    """
    ratio = solution.gains(tone).sum() / (solution.variance * solution.dof)
    total = math.log1p(ratio) * solution.dof / 2
    surprise = lines.surprise(total, solution.waves[tone].order, bins)
    if ratio <= PLAINLY or surprise <= lines.SURPRISING:
        return False
    roughness = np.mean(np.diff(solution.weighted_residual, 2) ** 2) / 6
    return bool(roughness > _ROUGH * solution.rss / len(solution.samples)) or dominates(solution)


def _shortens(solution: Solution, tone: int, bins: float, bare: Solution | None) -> bool:
    """With the same trend on both sides the test is exact. Else the tone's price is a margin."""
    wave, samples = solution.waves[tone], solution.samples
    exact = bare is None or max(2 * bare.basis.size, FEWEST_CYCLES) <= wave.frequency * samples.span
    if bare is None:
        others = solution.waves[:tone] + solution.waves[tone + 1 :]
        bare = solve(samples, solution.basis, others, solution.terms)
    elif exact:
        solution = solve(bare.samples, bare.basis, solution.waves, ())
    saving = long_memory_length(bare) - long_memory_length(solution)
    if exact:  # the surprise charges for the tone instead
        saving += (2 * wave.order + wave.free) * math.log(len(samples))
    total = saving / 2 * solution.dof / len(samples)
    return bool(lines.surprise(total, wave.order, bins) > lines.SURPRISING)


def dominates(solution: Solution) -> bool:
    """Whether the periodic part has several times the range of the trend."""
    t = solution.samples.t
    return bool(solution.periodic(t).std() > _DOMINANCE * solution.trend(t).std())


def is_drift(solution: Solution) -> bool:
    """Whether a slow tone ran into the end of its band, or is a mere ripple on the trend."""
    wave = solution.waves[0]
    slow = wave.frequency * solution.samples.span < BARELY_REPEATS
    return slow and (wave.frequency <= wave.low or not dominates(solution))
