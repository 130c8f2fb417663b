"""Warnings about a solved model. Each check is one function, and a clean fit passes all."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri

from sinetrend._errors import Note
from sinetrend._spectra import background
from sinetrend._spectra.spectrum import Spectrum, peaks
from sinetrend._solve.solution import Solution, robust_deviation, rounding

_RARE = 1e-3
"""The chance that a clean fit fails any one statistical check."""
_FEW_CYCLES = 2.0
"""Below this a waveform has not been seen to repeat whole."""
_IMITATION = 0.9
"""At this interaction the trend has more than doubled the tone's standard error."""
_STRONG = 0.02
"""Share of the tones' variance from which a line left over is worth a warning."""
_NEGLIGIBLE_DRIFT = 1e-4
"""Share of a tone's variance: one per cent of amplitude, or half a degree of phase."""
_SKIRT = 0.01
"""A line within this share of a drifting tone's frequency is that tone."""
_EXCESS = 1.5
"""A variance this much above the stated one takes a 95 % interval below 90 %."""
_SKEW, _KURTOSIS = 0.3, 0.6
"""Smaller departures from the Gaussian move no 95 % interval by more than a per cent or so."""


class Case(NamedTuple):
    """What the checks look at."""

    solution: Solution
    spectrum: Spectrum
    """Of the residual."""
    significant: tuple[bool, ...]
    interaction: float
    rival: float | None
    """Another frequency that fits about as well."""
    leftovers: tuple[tuple[float, float], ...]
    set_aside: int
    wrongly_white: bool
    stated_variance: float | None
    show: Callable[[float], str]
    """Writes a frequency."""


def diagnose(case: Case) -> tuple[Note, ...]:
    """Run every check, gravest first."""
    return tuple(Note(code, message) for code, check in CHECKS.items() for message in check(case))


def leftover_lines(solution: Solution, spectrum: Spectrum) -> tuple[tuple[float, float], ...]:
    """The frequency and power of the strongest significant lines in the residual."""
    if _is_rounding(solution):
        return ()
    nyquist = solution.samples.sampling.nyquist
    top = max([nyquist, *(wave.high for wave in solution.waves if not spectrum.folds)])
    start, power = spectrum.within(spectrum.first * spectrum.step, min(top, spectrum.top))
    frequencies = (start + peaks(power, 256)) * spectrum.step
    least = background.line_threshold(top * spectrum.span) + math.log(background.FALSE_ALARMS / _RARE)
    real = frequencies[background.line_evidence(spectrum, frequencies) > least]
    found: list[tuple[float, float]] = []
    known = [(f, 0.0) for wave in solution.waves for f in spectrum.fold(wave.lines).tolist()]
    for frequency, size in zip(real.tolist(), spectrum.at(real).tolist(), strict=True):
        apart = [(abs(frequency - f) * spectrum.span, p) for f, p in [*known, *found]]
        if all(bins > 1.5 and size > p / bins**2 for bins, p in apart):  # not a side lobe
            found.append((spectrum.summit(frequency), size))
    return tuple(found[:5])


def _is_rounding(solution: Solution) -> bool:
    """Whether the data are exact, so that the residual's shape means nothing."""
    return solution.variance < max(1e4 * rounding(solution.samples, solution.waves), 1e-22)


def _real_tones(case: Case) -> Iterator[int]:
    return (tone for tone, real in enumerate(case.significant) if real)


def _not_converged(case: Case) -> Iterator[str]:
    if not case.solution.converged:
        yield (
            "The solver did not converge, so these values are not an optimum. "
            "Give closer start values, or a simpler model."
        )


def _no_tone(case: Case) -> Iterator[str]:
    for wave, real in zip(case.solution.waves, case.significant, strict=True):
        if not real:
            yield (
                f"There is no steady tone: noise would explain the line at "
                f"{case.show(wave.frequency)}. Trust only the trend. If you expect a tone, give "
                "its band, or track it in windows."
            )


def _rank_deficient(case: Case) -> Iterator[str]:
    solution = case.solution
    if solution.independence < 1e-20 or not solution.factor.diagonal().all():
        yield (
            "The model is rank deficient: the data cannot tell some parameters apart, so their "
            "values are arbitrary. Use fewer harmonics, knots or terms."
        )


def _few_cycles(case: Case) -> Iterator[str]:
    for wave in case.solution.waves:
        if (cycles := wave.frequency * case.spectrum.span) < _FEW_CYCLES:
            yield (
                f"The record holds only {cycles:.2g} cycles, too few to tell a tone from a trend. "
                "Record for longer, or give the frequency and a stiff trend."
            )


def _band_edge(case: Case) -> Iterator[str]:
    for wave in case.solution.waves:
        inside = min(wave.frequency - wave.low, wave.high - wave.frequency)
        if wave.free and inside <= 1e-4 * min(1 / case.spectrum.span, wave.high - wave.low):
            yield (
                f"The frequency {case.show(wave.frequency)} is on the edge of the band searched, "
                "so the optimum may lie outside it. Widen the band."
            )


def _past_nyquist(case: Case) -> Iterator[str]:
    sampling = case.solution.samples.sampling
    for wave in case.solution.waves:
        if sampling.on_grid and wave.frequency * wave.order > sampling.nyquist * (1 + 1e-9):
            yield (
                f"Harmonic {int(sampling.nyquist / wave.frequency) + 1} lies past Nyquist "
                f"({case.show(sampling.nyquist)}), and is fitted at its alias. Unless the "
                "record is undersampled on purpose, use fewer harmonics."
            )


def _close_rival(case: Case) -> Iterator[str]:
    if case.rival is not None and any(case.significant):
        yield (
            f"The frequency {case.show(case.rival)} fits about as well. "
            "Give a band that holds only the one that you believe."
        )


def _interaction(case: Case) -> Iterator[str]:
    if case.interaction > _IMITATION:
        yield (
            f"The trend can imitate the tone (interaction {case.interaction:.3f}), so the split "
            "between them is poorly determined. Use a stiffer trend: fewer knots, and no control "
            "that moves with the tone."
        )


def _drift(case: Case) -> Iterator[str]:
    for tone in _real_tones(case):
        if _drifts(case, tone):
            yield (
                f"The tone at {case.show(case.solution.waves[tone].frequency)} is not steady: its "
                "frequency or amplitude drifts, so this fit holds only its steady part. "
                "Track it, or fit a shorter stretch."
            )


def _drifts(case: Case, tone: int) -> bool:
    gains, wave = case.solution.gains(tone), case.solution.waves[tone]
    line = float(case.spectrum.fold(wave.lines)[gains.argmax()])
    return not _is_rounding(case.solution) and _has_skirt(case.spectrum, line, gains.max())


def _has_skirt(spectrum: Spectrum, line: float, power: float) -> bool:
    """Whether the residual has more power close around a fitted line than further out."""
    bin_width = spectrum.stretch / spectrum.span
    room, width = (line - spectrum.blind / spectrum.span) / bin_width, 2.0
    while width <= room / 2:
        reach = min(max(3 * width, background.WIDEST), 0.85 * room)
        near = spectrum.at(line + np.linspace(-width, width, 4 * int(width) + 1) * bin_width)
        flank = np.linspace(width, reach, 257) * bin_width
        sides = [float(np.median(spectrum.at(line + s * flank))) / math.log(2) for s in (-1, 1)]
        level = float(near.mean() if width < 8 else np.median(near) / math.log(2))  # skips lines
        ratio = level / max(math.sqrt(sides[0] * sides[1]), 0.3 * max(sides), 1e-300)
        large = 2 * width * level > (_NEGLIGIBLE_DRIFT if width < 8 else _STRONG * 5) * power
        if (
            large
            and ratio > 3
            and fdtrc(min(4 * width, 2 * width + 8), 2 * (reach - width), ratio) < _RARE
        ):
            return True
        width *= 2
    return False


def _other_tone(case: Case) -> Iterator[str]:
    solution = case.solution
    variance = sum(float(solution.gains(tone).sum()) for tone in _real_tones(case))
    skirts = [solution.waves[tone].frequency for tone in _real_tones(case) if _drifts(case, tone)]
    apart = [line for line in case.leftovers if all(abs(line[0] / f - 1) > _SKIRT for f in skirts)]
    for frequency, power in apart[:1]:
        if power > _STRONG * (variance or solution.rss):
            size = (
                f", with {math.sqrt(power / variance):.0%} of the tone's amplitude"
                if variance
                else ""
            )
            yield (
                f"A line is left in the residual at {case.show(frequency)}{size}. "
                "Fit it with a band, or as a further tone or harmonic."
            )


def _count_far(solution: Solution) -> int:
    """The samples whose residual Gaussian noise would not reach."""
    if _is_rounding(solution):
        return 0
    r, dof = solution.weighted_residual, max(solution.dof, 1)
    limit = -ndtri(_RARE / 2 / len(r)) * (1 + 3 / math.sqrt(dof)) * math.sqrt(len(r) / dof)
    return int(np.sum(np.abs(r) > limit * robust_deviation(r)))


def _outliers(case: Case) -> Iterator[str]:
    size = len(case.solution.samples) + case.set_aside
    if case.set_aside > 1 + size / 5000:  # the robust fit's rule also takes a few clean samples
        yield f"{case.set_aside} outliers of {size} samples were set aside. Check what caused them."
    elif not case.set_aside and (count := _count_far(case.solution)):
        yield (
            f"{count} of {size} samples are outliers, which pull on the fit. "
            "If they are spikes or drop-outs, use --robust (robust=True)."
        )


def _not_gaussian(case: Case) -> Iterator[str]:
    r = case.solution.weighted_residual
    if _is_rounding(case.solution):
        return
    z = (r - r.mean()) / r.std()
    square = z * z
    skew, kurtosis = float(np.mean(square * z)), float(np.mean(square * square)) - 3
    memory = abs(float(np.mean(z[1:] * z[:-1]))) ** 3
    independent = len(z) * (1 - memory) / (1 + memory)
    jarque_bera = independent * (skew**2 / 6 + kurtosis**2 / 24)
    # Twice the chi-square's limit, which is too low for all but very long records.
    if jarque_bera > -4 * math.log(_RARE) and (abs(skew) > _SKEW or abs(kurtosis) > _KURTOSIS):
        yield (
            f"The residual is not Gaussian (skew {skew:.2f}, excess kurtosis {kurtosis:.2f}), so "
            "the prediction band may be off. The residual figure, in --report, shows how."
        )


def _correlated(case: Case) -> Iterator[str]:
    if case.wrongly_white and not _is_rounding(case.solution):
        yield (
            "The residual is correlated, but the standard errors assume that it is not, and may "
            'be far too small. Use noise="auto".'
        )


def _subharmonic(case: Case) -> Iterator[str]:
    for tone in _real_tones(case):
        powers, wave = case.solution.powers(tone), case.solution.waves[tone]
        step = int(powers.argmax()) + 1
        if wave.free and step > 1 and powers[step - 1 :: step].sum() > (1 - _STRONG) * powers.sum():
            yield (
                f"The tone at {case.show(wave.frequency)} has only the lines of a tone at "
                f"{case.show(wave.frequency * step)}. Give a guess or a band that holds that one."
            )


def _sigma_too_small(case: Case) -> Iterator[str]:
    if case.stated_variance:
        ratio, dof = case.solution.variance / case.stated_variance, case.solution.dof
        if ratio > _EXCESS and chdtrc(dof, ratio * dof) < _RARE:
            yield (
                f"The residual is {math.sqrt(ratio):.3g} times sigma, so the standard errors are "
                'too small. Correct sigma or the model, or use noise="auto".'
            )


def _offset(case: Case) -> Iterator[str]:
    solution = case.solution
    if not solution.basis.size and not solution.terms and not _is_rounding(solution):
        share = float(solution.weighted_residual.mean()) ** 2 / solution.variance
        if share > max(_STRONG, ndtri(_RARE / 2) ** 2 / len(solution.samples)):
            yield "The residual has an offset, which biases the tone. Add a trend, or a constant."


CHECKS: dict[str, Callable[[Case], Iterator[str]]] = {
    "not_converged": _not_converged,
    "no_tone": _no_tone,
    "rank_deficient": _rank_deficient,
    "few_cycles": _few_cycles,
    "band_edge": _band_edge,
    "past_nyquist": _past_nyquist,
    "close_rival": _close_rival,
    "subharmonic": _subharmonic,
    "interaction": _interaction,
    "drift": _drift,
    "other_tone": _other_tone,
    "outliers": _outliers,
    "not_gaussian": _not_gaussian,
    "correlated_noise": _correlated,
    "sigma_too_small": _sigma_too_small,
    "offset": _offset,
}
