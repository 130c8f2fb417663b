"""The sine fit of IEEE 1057 on a short capture, with none of the search's bookkeeping.

People fit thousands of these, and on so few samples the general path's time goes to Python. The
kernels are the same. Anything unusual is left to the general path, which would give the same fit.
"""

import cmath
import math

import numpy as np

from sinetrend._choose.band import band_for
from sinetrend._choose.choice import Choice
from sinetrend._choose.plan import Plan
from sinetrend._choose.task import SLOWEST
from sinetrend._model.harmonics import Harmonics
from sinetrend._record.samples import Samples
from sinetrend._solve import sine
from sinetrend._spectra import peaks
from sinetrend._spectra.spectrum import Spectrum

_ONE_SINE = Harmonics(1)
_SHORT = 2**14


def direct(samples: Samples, plan: Plan) -> Choice | None:
    """One clear sine of unknown frequency beside a polynomial; or `None` for any other case."""
    size, basis = len(samples), plan.basis
    if plan.tones != (_ONE_SINE,) or plan.terms or plan.refines or len(basis.first) > 1:
        return None
    if size > _SHORT or not samples.sampling.even or samples.weights.size or samples.parts > 1:
        return None
    record = sine.Record(samples, basis)
    (trend, residual), padded = record.trend(), 4 << (size - 1).bit_length()
    bins = np.fft.rfft(residual, padded)
    spectrum = Spectrum(
        (bins * bins.conj()).real, 1 / (padded * samples.sampling.step), 0, True, samples.span,
        len(trend) / 2, size - len(trend), 1.0, 1,
    )  # fmt: skip
    band = band_for(_ONE_SINE, samples, SLOWEST)
    if (lone := peaks.lone_peak(spectrum, band)) is None:
        return None
    # Referred to the record's centre, the phase is the same all across the peak, a sinc.
    frequency = peaks.summit(spectrum, lone, band)
    off = math.pi * (frequency - lone) * samples.span or 1e-9
    turn = cmath.rect(2 / size * off / math.sin(off), math.pi * lone * samples.span)
    phasor = bins.item(round(lone / spectrum.step)) * turn
    solution = record.with_sine(trend, phasor, frequency, *band)
    return None if solution is None else Choice(solution, solution, plan)
