"""Dynamic metrics of a converter, from a record of one sine."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sinetrend import _limits
from sinetrend._errors import InputError, Note
from sinetrend._fitting import fit
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.trends import Polynomial
from sinetrend._model.wave import Wave
from sinetrend._present.export import FORMAT, strict
from sinetrend._samples import as_values
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra.spectrum import peaks, residual_spectrum
from sinetrend._types import Floats

_PASSED_ON = ("not_converged", "no_tone", "few_cycles", "band_edge", "drift")
_PILE_UP = 4
"""An unclipped sine puts at most 2.4 times as many samples on its last code as on the next."""


@dataclass(frozen=True)
class AdcMetrics:
    """What `adc_metrics` returns. Ratios are of amplitudes, in decibels."""

    frequency: float
    """In the unit of `rate`, folded below Nyquist."""
    amplitude: float
    """Peak, in the unit of `y`."""
    nad: float
    """Noise and distortion: the RMS of what a sine and a constant leave, in the unit of `y`."""
    sinad_db: float
    """The sine's RMS over `nad`."""
    snr_db: float
    """As `sinad_db`, with the harmonics removed too."""
    thd_db: float
    """The root sum of squares of harmonics 2 and up, over the sine: negative."""
    sfdr_db: float
    """The sine over the largest other line, harmonic or not."""
    enob: float | None
    """log2(full scale / (nad sqrt 12)); `None` without a full scale."""
    enob_signal: float
    """(sinad_db - 1.76) / 6.02: one bit less than `enob` on a half-scale tone."""
    harmonics: int
    """The highest harmonic counted."""
    warnings: tuple[Note, ...]

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON types under the same names."""
        return dict(strict({"format": FORMAT, **asdict(self)}))


def adc_metrics(
    y: ArrayLike, *, rate: float = 1.0, full_scale: float | None = None, harmonics: int = 10
) -> AdcMetrics:
    """Measure a converter from evenly spaced samples of a sine. It needs no coherent sampling.

    Args:
        y: The samples, in codes or volts. NaN marks a missing one.
        rate: Samples per unit of time.
        full_scale: The converter's peak-to-peak range, in the unit of `y`.
        harmonics: The highest harmonic counted as distortion, wherever it aliases to.
    """
    for name, value in (("rate", rate), ("full_scale", full_scale)):
        unstated = name == "full_scale" and value is None
        if not unstated and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} must be positive and finite, not {value!r}.")
    count = _limits.require_whole(harmonics, 2, _limits.HARMONICS, "The highest harmonic")
    values = as_values(y, "y")
    if values.size <= 2 * count + 4:
        raise InputError(f"Too few samples: {values.size}, for {count} harmonics. Record more.")
    result = fit(np.arange(len(values)), values, Harmonics(1), Polynomial(0), noise="white")
    sine, amplitude = result._solution, float(result.amplitudes[0])
    wave = sine.waves[0]._replace(order=count).held()
    whole = banded.solve(sine.samples, sine.basis, (wave,))
    distortion = whole.gains(0)[1:]
    size, scale = len(sine.samples), sine.samples.scale
    signal = (amplitude / scale) ** 2 * size / 2
    nad, sinad = math.sqrt(sine.rss / size) * scale, _decibels(signal, sine.rss)
    notes = [*_clipping(values, amplitude, full_scale), *_collisions(wave, size)]
    return AdcMetrics(
        frequency=wave.frequency * rate,
        amplitude=amplitude,
        nad=nad,
        sinad_db=sinad,
        snr_db=_decibels(signal, whole.rss),
        thd_db=-_decibels(signal, distortion.sum()),
        sfdr_db=_decibels(signal, max(distortion.max(), _largest_spur(whole))),
        enob=full_scale and _decibels(float(full_scale) ** 2 / 12, nad**2) / (20 * math.log10(2)),
        enob_signal=(sinad - 1.76) / 6.02,
        harmonics=count,
        warnings=(*(note for note in result.warnings if note.code in _PASSED_ON), *notes),
    )


def _decibels(power: float, other: float) -> float:
    return 10 * math.log10(power / other) if other > 0 else math.inf


def _largest_spur(whole: Solution) -> float:
    """The sum of squares of the largest line that the harmonics leave."""
    spectrum, rest = residual_spectrum(whole), whole.samples.with_values(whole.residual)
    starts = (spectrum.summit(i * spectrum.step) for i in peaks(spectrum.power, 3).tolist())
    waves = (Wave(f, 1, max(f - spectrum.step, 0.0), f + spectrum.step) for f in starts)
    return max(whole.rss - banded.solve(rest, whole.basis, (wave,)).rss for wave in waves)


def _clipping(values: Floats, amplitude: float, full_scale: float | None) -> Iterator[Note]:
    counts = np.unique(values[~np.isnan(values)], return_counts=True)[1]
    ends = [*pairwise(counts[:4]), *pairwise(counts[:-5:-1])]  # a glitch may lie beyond the rail
    piled = any(last > _PILE_UP * inner + 3 * math.sqrt(last) for last, inner in ends)
    if piled or len(counts) == 2 or (full_scale and 2 * amplitude > 1.001 * full_scale):
        yield Note(
            "clipping",
            "The record is clipped, which counts as distortion. Lower the input's amplitude.",
        )


def _collisions(wave: Wave, size: int) -> Iterator[Note]:
    bins = np.abs(wave.lines - np.rint(wave.lines)) * size
    hit = [
        str(k + 1)
        for k in range(1, wave.order)
        if np.abs(np.append(bins[:k], (0, size / 2)) - bins[k]).min() < 1
    ]
    if hit:
        yield Note(
            "harmonic_collision",
            f"Harmonics {', '.join(hit)} alias onto zero, Nyquist or a lower harmonic, so THD and "
            "SFDR may be off. Move the tone off a simple fraction of the sampling rate.",
        )
