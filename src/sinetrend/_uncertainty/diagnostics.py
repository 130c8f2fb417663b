"""Warnings about a solved model. Each check is one function, and a clean fit passes all."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from sinetrend._base.errors import Note
from sinetrend._solve.solution import Solution
from sinetrend._spectra import onset
from sinetrend._spectra.spectrum import Spectrum
from sinetrend._spectra.surprise import FALSE_ALARMS
from sinetrend._uncertainty import residuals
from sinetrend._uncertainty.residuals import RARE, STRONG, is_exact

_FEW_CYCLES = 2.0
"""Below this a waveform has not been seen to repeat whole."""
_IMITATION = 0.9
"""At this interaction the trend has more than doubled the tone's standard error."""
_AT_THE_EDGE = 0.03
"""Share of a curve that may touch its band's edge by chance."""
_SKIRT = 0.01
"""A peak within this share of a drifting tone's frequency is that tone."""
_SLIP = 2.0
"""Cycles by which a harmonic may run ahead over the record. A resonance gives half a cycle."""
_EXCESS = 1.5
"""A variance this much above the stated one takes a 95 % interval below 90 %."""
_MISLEADING = 0.05, 0.1
"""Motion from which a tone's single numbers mislead: RMS in radians, and in its own amplitude."""


class Case(NamedTuple):
    """What the checks look at."""

    solution: Solution
    witness: Solution
    """The same; or of a streamed record, the part that the spectra describe."""
    whole: Solution
    """With the further tones and the noise that it was chosen with."""
    chosen_motion: tuple[bool, ...]
    """For each tone, whether it has motion that the caller did not ask for."""
    counted: tuple[bool, ...]
    """For each tone, whether the caller gave its harmonics."""
    spectra: dict[int, Spectrum]
    """Of the residual, for each sign of the frequency."""
    p_values: tuple[float, ...]
    interaction: float
    rival: float | None
    """Another frequency that fits about as well."""
    leftovers: tuple[tuple[float, float], ...]
    set_aside: int
    wrongly_white: bool
    stated_variance: float | None
    show: Callable[[float], str]
    """Writes a frequency."""
    sought: bool
    """Whether the caller asked for any tone."""
    rejected: float | None
    """The frequency of a slow swing that lost to the trend."""

    @property
    def significant(self) -> tuple[bool, ...]:
        """Whether each tone is more than noise."""
        return tuple(chance < FALSE_ALARMS for chance in self.p_values)


def diagnose(case: Case) -> tuple[Note, ...]:
    """Run every check, gravest first."""
    return tuple(Note(code, message) for code, check in CHECKS.items() for message in check(case))


def _real_tones(case: Case) -> Iterator[int]:
    return (tone for tone, real in enumerate(case.significant) if real)


def _not_converged(case: Case) -> Iterator[str]:
    if not case.solution.converged:
        yield (
            "The solver did not converge, so these values are not an optimum. "
            "Give closer start values, or a simpler model."
        )


def _onset(case: Case) -> Iterator[str]:
    samples = case.solution.samples
    decays = any(wave.decay is not None and not wave.breaks for wave in case.solution.waves)
    if decays and (time := onset.onset(samples)) is not None:
        yield onset.advice(samples, time)


def _no_tone(case: Case) -> Iterator[str]:
    if case.sought and not case.significant:
        yield "There is no tone: noise would explain every peak. If you expect one, give its band."
    for wave, chance in zip(case.solution.waves, case.p_values, strict=True):
        if not chance < FALSE_ALARMS:
            yield (
                f"There is no tone: noise would explain the peak at {case.show(wave.signed)} "
                f"(p = {chance:.2g}).{_what_was_seen(case)} Trust only the trend. If you expect a "
                "tone, give its band."
            )


def _what_was_seen(case: Case) -> str:
    """Why something that looks like a tone in a plot is none."""
    if ringing := residuals.resonance(case.whole):
        return (
            f" The noise has a hump near {case.show(float(f'{ringing[0]:.2g}'))}, but with a "
            f"quality factor of about {ringing[1]:.2g} it is too broad to have a period."
        )
    if case.rejected is None:
        return ""
    cycles = abs(case.rejected) * case.solution.samples.span
    return (
        f" The strongest swing is at {case.show(float(f'{case.rejected:.3g}'))}, but its "
        f"{cycles:.2g} cycles fit no better as a tone than as the trend's own course."
    )


def _clipping(case: Case) -> Iterator[str]:
    samples = case.witness.samples
    if any(case.significant) and (share := residuals.share_at_rails(case.witness)):
        yield (
            f"{share:.0%} of the {len(samples)} samples sit at the highest or lowest value, "
            "so the signal is clipped. The period holds, but the amplitude is too small, and the "
            "harmonics are the clipping's. Record with more range, or set those samples to NaN."
        )


def _rank_deficient(case: Case) -> Iterator[str]:
    solution = case.solution
    if not solution.known.all() or (
        solution.independence < 1e-20 and solution.factor.diagonal().all()
    ):
        yield (
            "The model is rank deficient: the data cannot tell some parameters apart, so their "
            "values are arbitrary. Use fewer harmonics, knots or terms."
        )


def _few_cycles(case: Case) -> Iterator[str]:
    for wave, real in zip(case.solution.waves, case.significant, strict=True):
        if (real or case.solution.smoothing is None) and (
            cycles := wave.frequency * case.solution.samples.span
        ) < _FEW_CYCLES:
            yield (
                f"The record holds only {cycles:.2g} cycles, too few to tell a tone from a trend. "
                "Record for longer, or give the frequency and a stiff trend."
            )


def _band_edge(case: Case) -> Iterator[str]:
    for wave, real in zip(case.solution.waves, case.significant, strict=True):
        inside = min(wave.frequency - wave.low, wave.high - wave.frequency)
        if wave.bends and wave.speed is None and real:
            rates = wave.rate(case.solution.samples.t[:: len(case.solution.samples) // 4096 | 1])
            margin = 2e-3 * min(wave.high - wave.low, wave.frequency)
            if np.mean((rates < wave.low + margin) | (rates > wave.high - margin)) > _AT_THE_EDGE:
                yield "The frequency runs along the band's edge, and may leave it. Widen the band."
        elif (
            wave.free
            and (real or case.solution.smoothing is None)
            and inside <= 1e-4 * min(1 / case.solution.samples.span, wave.high - wave.low)
        ):
            yield (
                f"The frequency {case.show(wave.signed)} is on the edge of the band searched, "
                "so the optimum may lie outside it. Widen the band."
            )


def _past_nyquist(case: Case) -> Iterator[str]:
    sampling = case.solution.samples.sampling
    for wave, counted in zip(case.solution.waves, case.counted, strict=True):
        # Aliased harmonics that the data chose are the waveform's own, and nothing is in doubt.
        if sampling.on_grid and wave.frequency * (
            wave.order if counted else 1
        ) > sampling.nyquist * (1 + 1e-9):
            yield (
                f"Harmonic {int(sampling.nyquist / wave.frequency) + 1} lies past Nyquist "
                f"({case.show(sampling.nyquist)}), and is fitted at its alias. Unless the "
                "record is undersampled on purpose, use fewer harmonics, or check the units."
            )


def _close_rival(case: Case) -> Iterator[str]:
    if case.rival is not None and any(case.significant):
        yield (
            f"The frequency {case.show(case.rival)} fits about as well. "
            "Give a band that holds only the one that you believe."
        )


def _interaction(case: Case) -> Iterator[str]:
    if case.interaction > _IMITATION and (any(case.significant) or case.solution.smoothing is None):
        yield (
            f"The trend can imitate the tone (interaction {case.interaction:.3f}), so the split "
            "between them is poorly determined. Use a stiffer trend, with fewer knots. If they "
            "come from a control signal that moves with the tone, leave it out."
        )


def _drift(case: Case) -> Iterator[str]:
    for tone, wave in enumerate(case.solution.waves):
        if wave.low == wave.high and not wave.drifts and _beats(case, tone):
            yield (
                f"The amplitude at the fixed {case.show(wave.signed)} keeps passing through zero, "
                "so the tone is probably at another frequency. Give a band, and do not fix it."
            )
        elif not case.significant[tone]:
            continue
        elif _drifts(case, tone):
            yield (
                f"The tone at {case.show(wave.signed)} is not steady, so this fit holds only "
                'its steady part. Use --drift or --envelope (drift=True, envelope="smooth").'
            )
        elif case.chosen_motion[tone] and wave.breaks:
            yield (
                f"The tone at {case.show(wave.signed)} starts, stops or steps, so one amplitude "
                "does not describe it. See its episodes."
            )
        elif case.chosen_motion[tone] and any(
            np.greater(residuals.unsteadiness(case.solution, tone), _MISLEADING)
        ):
            yield (
                f"The tone at {case.show(wave.signed)} moves, so one frequency and one "
                "amplitude do not describe it. Use frequency_at and amplitudes_at."
            )


def _beats(case: Case, tone: int) -> bool:
    """Whether a tone's envelope swings to both signs or keeps turning, as a mistuned one's does."""
    wave = case.solution.waves[tone]
    if (envelope := wave.envelope) is None or wave.breaks:
        return False
    if wave.departures and wave.speed is None:
        angles = np.unwrap(np.angle(wave.phasors(case.solution.samples.probes(4096))[:, 0]))
        return bool(abs(angles[-1] - angles[0]) > math.tau)
    low, high = envelope.coefficients.min(), envelope.coefficients.max()
    return bool(min(high, -low) > max(high, -low) / 2)


def _drifts(case: Case, tone: int) -> bool:
    """Whether a tone that was fitted as steady is not."""
    gains, wave = case.witness.gains(tone), case.solution.waves[tone]
    if wave.moves or is_exact(case.solution):
        return False
    spectrum = case.spectra[wave.sign]
    return residuals.has_skirt(
        spectrum, float(spectrum.fold(wave.multiples)[gains.argmax()]), gains.max()
    )


def _other_tone(case: Case) -> Iterator[str]:
    solution = case.witness
    sizes = solution.powers if solution.smoothing else solution.gains
    variance = sum(float(sizes(tone).sum()) for tone in _real_tones(case))
    skirts = [solution.waves[tone].signed for tone in _real_tones(case) if _drifts(case, tone)]
    apart = [peak for peak in case.leftovers if all(abs(peak[0] / f - 1) > _SKIRT for f in skirts)]
    for frequency, power in apart[:1]:
        if power > STRONG * (variance or solution.scatter * solution.dof):
            size = (
                f", with {math.sqrt(power / variance):.0%} of the tone's amplitude"
                if variance
                else ""
            )
            yield (
                f"Another tone is left in the residual at {case.show(frequency)}{size}. "
                "Give its band, or fit all tones with --tones auto (Tones())."
            )


def _not_a_harmonic(case: Case) -> Iterator[str]:
    for tone in _real_tones(case):
        wave, powers = case.solution.waves[tone], case.solution.powers(tone)
        slips = residuals.slips(case.solution, tone) * (powers > STRONG * powers.sum())
        if np.abs(slips).max() > _SLIP:
            rates = wave.multiples + slips / case.solution.samples.span
            k = int(np.abs(slips).argmax()) or int(powers[1:].argmax()) + 1
            yield (
                f"Harmonic {k + 1} does not keep step with the fundamental: it is at "
                f"{rates[k] / rates[0]:.3f} times its frequency, and so is another tone. "
                "List the two as separate tones."
            )


def _outliers(case: Case) -> Iterator[str]:
    size, spikes = len(case.solution.samples) + case.set_aside, case.solution.noise.spikes
    if case.set_aside > 1 + size / 5000:  # the robust fit's rule also takes a few clean samples
        yield f"{case.set_aside} outliers of {size} samples were set aside. Check what caused them."
    if case.set_aside or not (count := residuals.count_far(case.whole)):
        return
    squares = np.abs(case.solution.residual) ** 2
    if not spikes.size:
        yield (
            f"{count} of {size} samples are outliers, which pull on the fit. "
            "If they are spikes or drop-outs, use --robust (robust=True)."
        )
    elif count > size / 1000 or squares[spikes].sum() > 0.1 * squares.sum():
        yield (
            f"{count} of {size} samples are outliers. They hardly weigh in the fit, but they "
            "swell the noise's RMS. Use --robust (robust=True) to set them aside."
        )


def _not_gaussian(case: Case) -> Iterator[str]:
    if (share := residuals.share_within_band(case.whole)) and not any(_outliers(case)):
        yield (
            f"The residual is not Gaussian, so the prediction band is off: at 95 %, it holds "
            f"{share:.1%} of the samples, or is lopsided. See the residual figure."
        )


def _correlated(case: Case) -> Iterator[str]:
    if case.wrongly_white and not is_exact(case.solution):
        yield (
            "The residual is correlated, but the standard errors assume that it is not, and may "
            'be far too small. Use noise="auto".'
        )


def _subharmonic(case: Case) -> Iterator[str]:
    for tone in _real_tones(case):
        powers, wave = case.solution.powers(tone), case.solution.waves[tone]
        step = int(powers.argmax()) + 1
        if (
            wave.free
            and step > 1
            and powers[step - 1 :: step].sum() > (1 - STRONG / 2) * powers.sum()
        ):
            yield (
                f"The tone at {case.show(wave.signed)} has only the harmonics of a tone at "
                f"{case.show(wave.signed * step)}. Give a guess or a band that holds that one."
            )


def _sigma_too_small(case: Case) -> Iterator[str]:
    if case.stated_variance:
        ratio, dof = case.solution.scatter / case.stated_variance, case.solution.dof
        if ratio > _EXCESS and chdtrc(dof, ratio * dof) < RARE:
            yield (
                f"The residual is {math.sqrt(ratio):.3g} times sigma, so the standard errors are "
                'too small. Correct sigma or the model, or use noise="auto".'
            )


def _offset(case: Case) -> Iterator[str]:
    solution = case.solution
    if not solution.basis.size and not solution.terms and not is_exact(solution):
        share = float(abs(solution.weighted_residual.mean())) ** 2 / solution.scatter
        if share > max(STRONG, ndtri(RARE / 2) ** 2 / len(solution.samples)):
            yield "The residual has an offset, which biases the tone. Add a trend, or a constant."


CHECKS: dict[str, Callable[[Case], Iterator[str]]] = {
    "not_converged": _not_converged,
    "onset": _onset,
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
    "not_a_harmonic": _not_a_harmonic,
    "outliers": _outliers,
    "not_gaussian": _not_gaussian,
    "correlated_noise": _correlated,
    "sigma_too_small": _sigma_too_small,
    "offset": _offset,
    "clipping": _clipping,
}
