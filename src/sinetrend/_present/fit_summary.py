"""A fit in words: the verdict first, then the tones, the trend and the noise."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinetrend._base.errors import Note
from sinetrend._present.account import Account, ToneAccount, TrendAccount
from sinetrend._present.episodes import episode_rows, episode_sentence, percent, strength_rows, when
from sinetrend._present.motion import drift_words, motion_rows, size_sentence
from sinetrend._present.summary import Row, Summary
from sinetrend._present.tone_table import tone_table
from sinetrend._present.units import YEAR, Labels, Unit, moment, rounded
from sinetrend._record.parts import split

SHOWN = 6
_VISIBLE = 0.02
"""The share from which a candidate may catch the eye."""
_NOISE = {
    "white": "taken as independent",
    "correlated": "correlated, which the error bars allow for",
    "stated": "as stated by sigma",
    "covariance": "as stated by its covariance",
}


def summarise(fit: Account, labels: Labels, warnings: tuple[Note, ...]) -> Summary:
    """The summary of one fit. The tones of `Tones` go in one table."""
    rows = [
        (f"tone {i} " * (len(fit.tones) > 1) + label, text)
        for i, tone in enumerate(fit.tones, 1)
        if not tone.of_many
        for label, text in _tone_rows(tone, labels, fit.span)
    ]
    rows += [*convention_rows(fit, labels), *_trend_rows(fit.trend, labels, fit.span)]
    rows += [*_noise_rows(fit, labels), *_search_rows(fit, labels)]
    return Summary(verdict(fit, labels), tuple(rows), warnings, tone_table(fit, labels))


def verdict(fit: Account, labels: Labels) -> str:
    """The answer, in one line."""
    if not fit.converged:
        return "The fit did not converge: do not use these values."
    if not fit.sought:
        return "Trend only: no periodic part was asked for."
    if not (fit.tones and fit.tones[0].significant):
        return "No significant tone: noise would explain the best candidate." + _why_not(
            fit, labels
        )
    tone, count = fit.tones[0], sum(tone.significant for tone in fit.tones)
    first = f"{count} significant tones. The {'strongest' if tone.of_many else 'first'}"
    course = episode_sentence(tone, labels, fit.span)
    if tone.irregular:
        start = f"{first} oscillates irregularly" if count > 1 else "Oscillates irregularly"
        timing, course = _uneven_timing(tone, labels, fit.span), course * bool(tone.blows)
    else:
        start = first if count > 1 else "A significant tone"
        timing = drift_words(tone, labels) or _timing(tone, labels)
    return " ".join(filter(None, (f"{start}: {timing}.", course, size_sentence(tone, labels))))


def _why_not(fit: Account, labels: Labels) -> str:
    """What was seen, if it may look like a tone in a plot, and why it is none."""
    if not (fit.tones and fit.tones[0].share > _VISIBLE and fit.noise.kind == "correlated"):
        return ""
    period = _period(fit.tones[0].estimate.period, labels, 3)
    return f" It has {period}, but the noise is correlated, and such noise swings by itself."


def _period(period: float, labels: Labels, digits: int) -> str:
    words = labels.time(period).show(period, digits=digits)
    if labels.time_unit == "s" and period > 0.9 * YEAR:
        words += f" ({period / YEAR:.{min(digits, 6) - 1}f} years)"
    return f"period {words}"


def _timing(tone: ToneAccount, labels: Labels) -> str:
    estimate, digits = tone.estimate, _digits(tone)
    frequency = labels.frequency(estimate.frequency).show(estimate.frequency, digits=digits)
    return f"{_period(estimate.period, labels, digits)}, frequency {frequency}"


def _uneven_timing(tone: ToneAccount, labels: Labels, span: float) -> str:
    """The ± is the spread of the cycles' lengths."""
    period = tone.estimate.period
    digits = max(3, math.ceil(math.log10(period / labels.time(period).size + 1)))
    words = f"{_period(period, labels, min(digits, 6))} ± {percent(tone.period_spread)}"
    return ", ".join(filter(None, (words, "" if tone.blows else when(tone, labels, span))))


def _digits(tone: ToneAccount) -> int:
    known = abs(tone.estimate.frequency) / tone.stderr.frequency if tone.stderr.frequency else 1e6
    return min(max(math.ceil(math.log10(known + 1)) + 1, 3), 9)


def frequency_rows(tone: ToneAccount, labels: Labels) -> Iterator[Row]:
    """A tone's frequency and period."""
    estimate, errors = tone.estimate, tone.stderr
    frequency = labels.frequency(estimate.frequency).show(estimate.frequency, errors.frequency)
    frequency += " (mean)" * estimate.drift + " (fixed)" * tone.fixed
    yield "frequency", frequency + " (not significant)" * (not tone.significant)
    yield "period", labels.time(estimate.period).show(estimate.period, errors.period)


def _tone_rows(tone: ToneAccount, labels: Labels, span: float) -> Iterator[Row]:
    yield from frequency_rows(tone, labels)
    yield from episode_rows(tone, labels, span)
    yield from motion_rows(tone, labels)
    yield from _harmonic_rows(tone, labels)
    yield from strength_rows(tone)


def _harmonic_rows(tone: ToneAccount, labels: Labels) -> Iterator[Row]:
    amplitudes, errors = tone.estimate.amplitudes, tone.stderr
    strongest, count = int(amplitudes.argmax()) + 1, len(amplitudes)
    about = f"{count}" + ", chosen from the data" * (not tone.counted)
    about += f"; the largest {SHOWN} follow" * (count > SHOWN)
    yield "harmonics", about + f"; harmonic {strongest} is the strongest" * (strongest > 1)
    unit, shown = labels.value(float(amplitudes.max())), largest_harmonics(tone)
    sizes = [unit.show(amplitudes[k], errors.amplitudes[k]) + "," for k in shown]
    for k, size in zip(shown, sizes, strict=True):
        phase = rounded(tone.estimate.phases[k], errors.phases[k])
        yield f"amplitude {k + 1}", f"{size:{max(map(len, sizes))}} phase {phase} rad"


def largest_harmonics(tone: ToneAccount) -> list[int]:
    """As many as a summary shows, in order, counted from 0."""
    return sorted(np.argsort(-tone.estimate.amplitudes, kind="stable")[:SHOWN].tolist())


def convention_rows(fit: Account, labels: Labels) -> Iterator[Row]:
    """What amplitudes and phases mean."""
    if fit.tones:
        form = (
            "exp(i (2π k f (t - t0) + phase))" if fit.is_complex else "cos(2π k f (t - t0) + phase)"
        )
        decays = any(tone.estimate.envelope == "decay" and not tone.episodes for tone in fit.tones)
        yield "convention", f"harmonic k is amplitude × {form}"  # noqa: RUF001
        yield "t0", moment(fit.t0, labels, fit.span) + ", where the amplitudes hold too" * decays


def _trend_rows(trend: TrendAccount, labels: Labels, span: float) -> Iterator[Row]:
    yield "trend", " + ".join(trend.parts) or "none"
    if trend.levels is not None:
        unit, parts = labels.value(float(np.abs(trend.levels).max())), split(trend.levels)
        names = ("I ", "Q ") if len(parts) > 1 else ("",)
        ranges = (
            f"{n}{unit.show(x.min())} to {unit.show(x.max())}"
            for n, x in zip(names, parts, strict=True)
        )
        yield "trend's range", ", ".join(ranges)
    for label, pairs in (("coefficients", trend.coefficients), ("parameters", trend.parameters)):
        if pairs:
            yield (
                label,
                ", ".join(_number(*pair) for pair in pairs[:SHOWN])
                + ", ..." * (len(pairs) > SHOWN),
            )
    largest = sorted(trend.disturbances, key=lambda d: -d.size)[:SHOWN]
    for d in sorted(largest, key=lambda d: d.start):
        start, stop = (moment(time, labels, span) for time in (d.start, d.stop))
        size = labels.value(d.size).show(d.size, digits=3)
        yield "disturbance", f"{start} to {stop}: the trend moves by {size}"
    if len(trend.disturbances) > SHOWN:
        yield "", f"and {len(trend.disturbances) - SHOWN} smaller ones"


def _number(value: Any, error: Any) -> str:
    if not isinstance(value, complex):
        return rounded(value, error)
    return f"({rounded(value.real, error.real)}) + ({rounded(value.imag, error.imag)})i"


def noise_size(fit: Account, labels: Labels) -> str:
    """The residual's RMS, with its unit."""
    unit = Unit("times sigma") if fit.noise.weighted else labels.value(fit.noise.size)
    return f"{unit.show(fit.noise.size, digits=3)} RMS" + " in I and in Q" * fit.is_complex


def _noise_rows(fit: Account, labels: Labels) -> Iterator[Row]:
    noise = fit.noise
    yield "noise", f"{noise_size(fit, labels)}, {_NOISE[noise.kind]}"
    left_out = f", {noise.missing:,} missing" * bool(noise.missing)
    left_out += f", {noise.outliers:,} outliers" * bool(noise.outliers)
    yield "samples", f"{noise.used:,} used{left_out}"
    if noise.is_streamed:
        yield (
            "not sought",
            "further tones, short disturbances, spikes, or a size that follows the level",
        )
        yield "", "The record is too long to hold. Fit a part of it to seek those."


def _search_rows(fit: Account, labels: Labels) -> Iterator[Row]:
    if fit.searched:
        low, high = (labels.time(1 / f).show(1 / f, digits=3) for f in fit.searched[::-1])
        yield "searched", f"periods from {low} to {high}; to search others, give their range"
    if fit.alternatives and fit.tones[0].significant:
        others = (
            f"{labels.rate(a.frequency)} ({a.kind.replace('line', 'peak')})"
            for a in fit.alternatives[:3]
        )
        yield "also see", ", ".join(others)
