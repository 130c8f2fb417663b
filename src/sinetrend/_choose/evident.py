"""Several further tones at once. Added singly, each would lose to noise that holds the others."""

import numpy as np

from sinetrend._choose.task import Request
from sinetrend._model.wave import Wave
from sinetrend._solve import solve
from sinetrend._solve.solution import Solution
from sinetrend._spectra import peaks
from sinetrend._spectra.spectrum import residual_spectrum

CLEAR = 50.0
"""Variances that the highest peak of pure noise does not explain, in any record."""
_APART = 0.25
"""Bins, or widths of a decay's peak, below which two tones are one that the model does not suit."""
MUCH = 0.2
"""Share of the residual."""

_Peak = tuple[float, Wave] | None
"""The sum of squares that a wave would explain, and the wave."""


def with_evident_peaks(
    solution: Solution, request: Request, room: int, least: float = 0.0
) -> Solution:
    """With a tone at the highest evident peak of each residual in turn, `room` times at most."""
    look = _steady_peak if request.steady else _decaying_peak
    for _ in range(room):
        found = [peak for side in request.sides if (peak := look(solution, *side))]
        power, wave = max(found, key=lambda peak: peak[0], default=(0.0, None))
        if power < max(least, CLEAR / 2 * solution.samples.resolution):
            break
        trial = solve(
            solution.samples, solution.model.with_wave(len(solution.waves), wave), rough=True
        )
        if not are_apart(trial):
            break
        solution = trial
    return solution


def _steady_peak(solution: Solution, sign: int, band: peaks.Band) -> _Peak:
    """One that stands above its background. A slow one has none, and must be much of the rest."""
    spectrum, samples = residual_spectrum(solution, sign), solution.samples
    if (peak := peaks.significant_peak(spectrum, band)) is None:
        low = max(band.low, min((spectrum.blind + 1) / samples.span, band.high / 2))
        start, power = spectrum.within(low, band.high)
        if power.max() < MUCH * solution.scatter * solution.dof:
            return None
        top = (start + int(power.argmax())) * spectrum.step
        peak = peaks.summit(spectrum, top, band), power.max()
    return peak[1], Wave(peak[0], 1, *band, samples.centre, sign=sign)


def _decaying_peak(solution: Solution, sign: int, band: peaks.Band) -> _Peak:
    power, wave = max(peaks.decays(solution, band, sign), key=lambda pair: pair[0])
    return (power, wave) if power > CLEAR * solution.scatter else None


def are_apart(solution: Solution) -> bool:
    """Whether no two tones coincide, and no decay with its own mirror image at Nyquist."""
    sampling = solution.samples.sampling
    for wave in solution.waves if sampling.on_grid and solution.samples.parts == 1 else ():
        if 2 * abs(sampling.nyquist - wave.frequency) < _APART * abs(wave.decay or 0.0) / np.pi:
            return False
    waves = sorted((w for w in solution.waves if not w.splines), key=lambda wave: wave.signed)
    widths = np.array([abs(w.decay or 0.0) / np.pi + 1 / solution.samples.span for w in waves])
    return bool(
        (np.diff([w.signed for w in waves]) > _APART * np.minimum(widths[1:], widths[:-1])).all()
    )
