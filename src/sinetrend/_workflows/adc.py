"""Dynamic metrics of a converter, from a record of one sine."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base import limits
from sinetrend._base.errors import InputError, Note
from sinetrend._base.types import Floats
from sinetrend._call.fitting import fit
from sinetrend._model.harmonics import Harmonics
from sinetrend._model.trends import Polynomial
from sinetrend._model.wave import Wave
from sinetrend._present.strict import FORMAT, strict
from sinetrend._present.views import AdcSpectrum
from sinetrend._record.samples import as_values
from sinetrend._result.fit import outcome_of
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution
from sinetrend._spectra.spectrum import Spectrum, peaks, residual_spectrum

_PASSED_ON = ("not_converged", "no_tone", "few_cycles", "band_edge", "drift")
Guess = float | tuple[float, float] | None
_INTERFERER = 0.01
"""Share of the sine's power from which another tone could be the one that was meant."""
_PILE_UP = 4
"""An unclipped sine puts at most 2.4 times as many samples on its last code as on another."""
_RAIL_CODES, _INNER_CODES = 3, 8
"""Among how many outermost codes a rail may be, past glitches; and how many it is held against."""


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
    """The sine over the largest other peak, harmonic or not."""
    enob: float | None
    """log2(full scale / (nad sqrt 12)); `None` without a full scale."""
    enob_signal: float
    """(sinad_db - 1.76) / 6.02: one bit less than `enob` on a half-scale tone."""
    harmonics: int
    """The highest harmonic counted."""
    warnings: tuple[Note, ...]
    thd_percent: float
    """As `thd_db`, in per cent of the sine's amplitude."""
    harmonics_db: tuple[float, ...]
    """Each harmonic from the second up, over the sine."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON types under the same names."""
        return dict(strict({"format": FORMAT, **asdict(self)}))


def adc_metrics(
    y: ArrayLike,
    *,
    rate: float = 1.0,
    full_scale: float | None = None,
    harmonics: int = 10,
    frequency: Guess = None,
) -> AdcMetrics:
    """Measure a converter from evenly spaced samples of a sine. It needs no coherent sampling.

    Args:
        y: The samples, in codes or volts. NaN marks a missing one.
        rate: Samples per unit of time.
        full_scale: The converter's peak-to-peak range, in the unit of `y`.
        harmonics: The highest harmonic counted as distortion, wherever it aliases to.
        frequency: A guess or a band (low, high) for the test tone, in the unit of `rate`. Without
            it, the strongest tone is measured.
    """
    return measure(y, rate, full_scale, harmonics, frequency)[0]


def measure(
    y: ArrayLike, rate: float, full_scale: float | None, harmonics: int, frequency: Guess = None
) -> tuple[AdcMetrics, AdcSpectrum]:
    """As `adc_metrics`, with the spectrum that the metrics describe."""
    for name, value in (("rate", rate), ("full_scale", full_scale)):
        unstated = name == "full_scale" and value is None
        if not unstated and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} must be positive and finite, not {value!r}.")
    count = limits.require_whole(harmonics, 2, limits.HARMONICS, "The highest harmonic")
    limits.require_memory(int(np.size(y)) if isinstance(y, np.ndarray) else 0)
    values = as_values(y, "y")
    if values.size <= 2 * count + 4:
        raise InputError(f"Too few samples: {values.size}, for {count} harmonics. Record more.")
    tone = Harmonics(1, frequency=_per_sample(frequency, rate))
    result = fit(np.arange(len(values)), values, tone, Polynomial(0), noise="white")
    sine, amplitude = outcome_of(result).solution, float(result.amplitudes[0])
    wave = _with_harmonics(sine, count)
    whole = banded.solve(sine.samples, sine.basis, (wave,))
    size, scale = len(sine.samples), sine.samples.scale
    signal = (amplitude / scale) ** 2 * size / 2
    spectrum = residual_spectrum(whole)
    spur, distortion = _largest_spur(whole, spectrum), whole.gains(0)[1:]
    notes = [*_clipping(values, wave, amplitude, full_scale), *_collisions(wave, size)]
    if spur[1] > _INTERFERER * signal and not _is_skirt(spur[0], wave, size):
        distortion = _distortion_beside(whole, float(spur[0]))
        notes += _other_tone(spur[0] * rate, _decibels(spur[1], signal), frequency is not None)
    nad, sinad = math.sqrt(sine.rss / size) * scale, _decibels(signal, sine.rss)
    metrics = AdcMetrics(
        frequency=float(_folded_bins(wave, 1)[0]) * rate,
        amplitude=amplitude,
        nad=nad,
        sinad_db=sinad,
        snr_db=_decibels(signal, whole.rss),
        thd_db=-_decibels(signal, distortion.sum()),
        sfdr_db=_decibels(signal, max(distortion.max(), spur[1])),
        enob=full_scale and _decibels(float(full_scale) ** 2 / 12, nad**2) / (20 * math.log10(2)),
        enob_signal=(sinad - 1.76) / 6.02,
        harmonics=count,
        warnings=(*(note for note in result.warnings if note.code in _PASSED_ON), *notes),
        thd_percent=100 * math.sqrt(distortion.sum() / signal),
        harmonics_db=tuple(-_decibels(signal, power) for power in distortion.tolist()),
    )
    marks = np.column_stack((_folded_bins(wave, 1), np.append(signal, distortion)))
    units = np.array([rate, 1 / signal])
    return metrics, AdcSpectrum(
        spectrum.step * rate, spectrum.power / signal, marks * units, spur * units
    )


def _per_sample(frequency: Guess, rate: float) -> Guess:
    given = Harmonics(frequency=frequency).frequency  # it refuses what is no guess or band
    if isinstance(given, tuple):
        return given[0] and given[0] / rate, given[1] and given[1] / rate
    return given and given / rate


def _is_skirt(frequency: float, wave: Wave, size: int) -> bool:
    return bool(abs(frequency * size - _folded_bins(wave, size)[0]) < 2)


def _distortion_beside(whole: Solution, other: float) -> Floats:
    """The harmonics' sums of squares, free of what a strong tone would leak into them."""
    wave, reach = whole.waves[0], min(0.25 / len(whole.samples), other / 2)
    free = wave._replace(low=wave.frequency - reach, high=wave.frequency + reach)
    waves = Wave(other, 1, other - reach, other + reach), free
    return banded.solve(whole.samples, whole.basis, waves).gains(1)[1:]


def _other_tone(frequency: float, decibels: float, is_aimed: bool) -> Iterator[Note]:
    if decibels > 0 or not is_aimed:
        kind = "A stronger" if decibels > 0 else "Another"
        yield Note(
            "other_tone",
            f"{kind} tone lies at {frequency:.6g}, at {decibels:+.1f} dB, and counts as noise. "
            "If that is the test tone, give its frequency (--frequency).",
        )


def _with_harmonics(sine: Solution, count: int) -> Wave:
    """The wave at the frequency that the sine and its harmonics fit together.

    Harmonics that are left out pull the frequency, and the error then passes for noise. One that
    aliases onto the fundamental cannot be told from such an error, so the fit stops short of it.
    """
    wave, size = sine.waves[0]._replace(order=count), len(sine.samples)
    bins = _folded_bins(wave, size)
    order = 1 + [*(np.abs(bins[1:] - bins[0]) < 1), True].index(True)
    reach = min(0.25 / size, wave.frequency / 2)
    free = Wave(wave.frequency, order, wave.frequency - reach, wave.frequency + reach)
    (found,) = banded.solve(sine.samples, sine.basis, (free,)).waves
    return found._replace(order=count).held()


def _folded_bins(wave: Wave, size: int) -> Floats:
    return np.asarray(np.abs(wave.multiples - np.rint(wave.multiples)) * size)


def _decibels(power: float, other: float) -> float:
    return 10 * math.log10(power / other) if other > 0 else math.inf


def _largest_spur(whole: Solution, spectrum: Spectrum) -> Floats:
    """The frequency and the sum of squares of the largest peak that the harmonics leave."""
    rest = whole.samples.with_values(whole.residual)
    starts = (spectrum.summit(i * spectrum.step) for i in peaks(spectrum.power, 3).tolist())
    waves = (Wave(f, 1, max(f - spectrum.step, 0.0), f + spectrum.step) for f in starts)
    best = min(
        (banded.solve(rest, whole.basis, (wave,)) for wave in waves), key=lambda fit: fit.rss
    )
    return np.array([best.waves[0].frequency, whole.rss - best.rss])


def _clipping(
    values: Floats, wave: Wave, amplitude: float, full_scale: float | None
) -> Iterator[Note]:
    is_over = full_scale and 2 * amplitude > 1.001 * full_scale
    if is_over or _is_clipped_above(values, wave) or _is_clipped_above(-values, wave):
        yield Note(
            "clipping",
            "The record is clipped, which counts as distortion. Lower the input's amplitude.",
        )


def _is_clipped_above(values: Floats, wave: Wave) -> bool:
    """Whether samples pile up on a top code, or the sine through the others runs far past it.

    A tone at a simple fraction of the rate visits few phases. Its codes then come in clusters, so
    the top code is held against the fullest of several, and not against its neighbour.
    """
    codes, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    codes, counts = codes[::-1], counts[::-1]
    rail = int(counts[: min(_RAIL_CODES, len(counts) - 1)].argmax())
    inner = counts[rail + 1 : rail + 1 + _INNER_CODES].max()
    if counts[rail] > _PILE_UP * inner + 3 * math.sqrt(counts[rail]):
        return True
    if _colliding(wave._replace(order=10), len(values)):  # too few phases to draw a sine through
        return False
    return len(codes) == 2 or (counts[rail] > 1 and _overshoots(values, wave, codes[rail]))


def _overshoots(values: Floats, wave: Wave, rail: float) -> bool:
    """Whether the sine through the samples below the rail passes it by five times their scatter."""
    n = np.arange(min(len(values), 2**18), dtype=np.float64)
    y = values[: len(n)]
    columns = np.column_stack([wave._replace(order=1).columns(n), np.ones(len(n))])
    is_inner = (y < rail) & (y > np.nanmin(y))
    if is_inner.sum() < 10:
        return False
    sine = columns @ np.linalg.lstsq(columns[is_inner], y[is_inner])[0]
    scatter = float(np.std((y - sine)[is_inner])) + 1e-9 * float(np.ptp(sine))
    return bool((sine[y == rail] > rail + 5 * scatter).any())


def _colliding(wave: Wave, size: int) -> list[int]:
    """The harmonics that alias onto zero, Nyquist or a lower harmonic."""
    bins = _folded_bins(wave, size)
    return [
        k + 1
        for k in range(1, wave.order)
        if np.abs(np.append(bins[:k], (0, size / 2)) - bins[k]).min() < 1
    ]


def _collisions(wave: Wave, size: int) -> Iterator[Note]:
    if hit := list(map(str, _colliding(wave, size))):
        yield Note(
            "harmonic_collision",
            f"Harmonics {', '.join(hit)} alias onto zero, Nyquist or a lower harmonic, so THD and "
            "SFDR may be off. Move the tone off a simple fraction of the sampling rate.",
        )
