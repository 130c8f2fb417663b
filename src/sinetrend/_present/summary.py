"""The short account of a fit, as text or as an HTML table."""

import math
import textwrap
from collections.abc import Iterator
from html import escape
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sinetrend._choose.choice import Candidate
from sinetrend._errors import Note
from sinetrend._model.curves import Curve
from sinetrend._model.spline import Spline
from sinetrend._model.trends import Exponential, Polynomial
from sinetrend._present.motion import headline, motion_rows
from sinetrend._present.units import YEAR, Labels, Unit, moment, printable, rounded
from sinetrend._result.tone import Tone
from sinetrend._types import Mask, Times

if TYPE_CHECKING:
    from sinetrend._result.fit import Fit

_SHOWN = 6
_NOISE = {
    "white": "taken as independent",
    "correlated": "correlated, which the error bars allow for",
    "stated": "as stated by sigma",
    "covariance": "as stated by its covariance",
}
_Row = tuple[str, str]


class Summary(NamedTuple):
    """A verdict, labelled rows, and warnings."""

    verdict: str
    rows: tuple[_Row, ...]
    warnings: tuple[Note, ...] = ()

    def text(self) -> str:
        """As plain text."""
        width = max((len(label) for label, _ in self.rows), default=0)
        lines = [self.verdict, *(f"  {label:{width}}  {value}" for label, value in self.rows)]
        for note in self.warnings:
            lines += textwrap.wrap(f"Warning {note}", 96, subsequent_indent="  ")
        return printable("\n".join(lines))

    def html(self) -> str:
        """As an HTML fragment."""
        cell = ' style="text-align:left"'
        rows = "".join(
            f"<tr><th{cell}>{escape(label)}</th><td{cell}>{escape(value)}</td></tr>"
            for label, value in self.rows
        )
        notes = "".join(
            f'<p class="warning"><b>{escape(note.code)}</b> {escape(note.message)}</p>'
            for note in self.warnings
        )
        verdict = f'<p class="verdict"><b>{escape(self.verdict)}</b></p>'
        return f"<div>{verdict}<table>{rows}</table>{notes}</div>"


def labels_of(fit: "Fit") -> Labels:
    """All that a fit knows of its units."""
    return Labels(time_unit="s" if fit._samples.clock.dated else "")


def summarise(fit: "Fit", labels: Labels | None = None) -> Summary:
    """The verdict first, then the tones, the trend and the noise."""
    labels = labels or labels_of(fit)

    def show(frequency: float) -> str:
        return labels.frequency(frequency).show(frequency, digits=6)

    rows = [row for i in range(len(fit.tones)) for row in _tone_rows(fit, i, labels)]
    rows += [*_trend_rows(fit, labels), *_noise_rows(fit, labels)]
    uneven = not fit._samples.sampling.on_grid  # no Nyquist frequency says where the search ended
    if (
        fit.tones
        and (uneven or not fit.significant)
        and (wave := fit._solution.waves[0]).free
        and not wave.speed
    ):
        low, high = (labels.time(1 / f).show(1 / f, digits=3) for f in (wave.high, wave.low))
        rows.append(("searched", f"periods from {low} to {high}; a band can reach others"))
    if fit.significant and fit.alternatives:
        others = (f"{show(a.frequency)} ({a.kind})" for a in fit.alternatives[:3])
        rows.append(("also see", ", ".join(others)))
    warnings = fit._assessment.diagnose(show, motion_shown=True)
    return Summary(verdict(fit, labels), tuple(rows), warnings)


def verdict(fit: "Fit", labels: Labels) -> str:
    """The answer, in one line."""
    if not fit._solution.converged:
        return "The fit did not converge: do not use these values."
    if not fit.tones:
        return "Trend only: no periodic part was asked for."
    if not fit.significant:
        return "No significant tone: noise would explain the best candidate."
    tone = fit.tones[0]
    motion = headline(tone, _probes(fit), labels)
    if tone.drift:
        return f"A significant tone: {'; it '.join(motion)}."
    period = labels.time(tone.period).show(tone.period, digits=_digits(tone))
    if labels.time_unit == "s" and tone.period > 0.9 * YEAR:
        period += f" ({tone.period / YEAR:.{min(_digits(tone), 6) - 1}f} years)"
    frequency = labels.frequency(tone.frequency).show(tone.frequency, digits=_digits(tone))
    about = "".join(f" {'It' if tone.decay_rate > 0 else 'Its'} {part}." for part in motion)
    return f"A significant tone: period {period}, frequency {frequency}.{about}"


def _probes(fit: "Fit") -> Times:
    t = fit._samples.t
    return fit._samples.clock.to_caller(
        t[np.linspace(0, len(t) - 1, min(len(t), 1024)).astype(int)]
    )


def _digits(tone: Tone) -> int:
    known = tone.frequency / tone.stderr.frequency if tone.stderr.frequency else 1e6
    return min(max(math.ceil(math.log10(known + 1)) + 1, 3), 9)


def _tone_rows(fit: "Fit", i: int, labels: Labels) -> Iterator[_Row]:
    tone, asked = fit.tones[i], fit._plan.tones[i]
    name = f"tone {i + 1} " if len(fit.tones) > 1 else ""
    real, count = fit._assessment.significant[i], len(tone.amplitudes)
    frequency = labels.frequency(tone.frequency).show(tone.frequency, tone.stderr.frequency)
    yield (
        f"{name}frequency",
        frequency
        + " (mean)" * tone.drift
        + " (fixed)" * asked.fixed
        + " (not significant)" * (not real),
    )
    yield f"{name}period", labels.time(tone.period).show(tone.period, tone.stderr.period)
    yield from ((name + label, text) for label, text in motion_rows(tone, _probes(fit), labels))
    strongest = int(tone.amplitudes.argmax()) + 1
    about = f"{count}" + ", chosen from the data" * (asked.count is None)
    about += f"; the largest {_SHOWN} follow" * (count > _SHOWN)
    yield f"{name}harmonics", about + f"; harmonic {strongest} is the strongest" * (strongest > 1)
    unit = labels.value(float(tone.amplitudes.max()))
    shown = np.sort(np.argsort(-tone.amplitudes, kind="stable")[:_SHOWN]).tolist()
    sizes = [unit.show(tone.amplitudes[k], tone.stderr.amplitudes[k]) for k in shown]
    for k, size in zip(shown, sizes, strict=True):
        phase = rounded(tone.phases[k], tone.stderr.phases[k])
        yield (
            f"{name}amplitude {k + 1}",
            f"{size + ',':{max(map(len, sizes)) + 1}} phase {phase} rad",
        )
    if i == len(fit.tones) - 1:
        decays = any(each.envelope == "decay" for each in fit.tones)
        yield (
            "amplitudes, phases at" if decays else "phases at",
            moment(fit.t0, labels, fit._samples.span),
        )


def _trend_rows(fit: "Fit", labels: Labels) -> Iterator[_Row]:
    yield "trend", " + ".join(_describe(fit, part) for part in fit._plan.trends) or "none"
    if len(fit.knots):
        levels = (
            fit._solution.trend(fit._samples.t[:: len(fit._samples) // 4096 | 1])
            * fit._samples.scale
        )
        unit = labels.value(float(np.abs(levels).max()))
        yield "trend's range", f"{unit.show(levels.min())} to {unit.show(levels.max())}"
    errors = fit.stderr
    if not len(fit.knots):
        pairs = list(zip(fit.trend_coefficients, errors.trend_coefficients, strict=True))
        yield from _listed("coefficients", [rounded(*pair) for pair in pairs])
    pairs = list(zip(fit.trend_parameters, errors.trend_parameters, strict=True))
    yield from _listed("parameters", [rounded(*pair) for pair in pairs])
    largest = sorted(fit.disturbances, key=lambda d: -d.size)[:_SHOWN]
    for d in sorted(largest, key=lambda d: d.start):
        start, stop = (moment(time, labels, fit._samples.span) for time in (d.start, d.stop))
        size = labels.value(d.size).show(d.size, digits=3)
        yield "disturbance", f"{start} to {stop}: the trend moves by {size}"
    if len(fit.disturbances) > _SHOWN:
        yield "", f"and {len(fit.disturbances) - _SHOWN} smaller ones"


def _listed(label: str, values: list[str]) -> Iterator[_Row]:
    if values:
        yield label, ", ".join(values[:_SHOWN]) + ", ..." * (len(values) > _SHOWN)


def _describe(fit: "Fit", part: Spline | Curve) -> str:
    if isinstance(part, Spline):
        added = len(fit._solution.basis.inserted)
        how = (
            ", smoothed as the data suggest"
            if part.knots is None
            else f", {added} added" * bool(added)
        )
        return f"spline of degree {fit._solution.basis.width - 1} on {len(fit.knots)} knots{how}"
    if isinstance(part, Polynomial):
        return f"polynomial of degree {part.degree}" if part.degree else "constant"
    if isinstance(part, Exponential):
        return "exponential (coefficients: amplitudes, then any offset; parameters: rates)"
    return type(part).__name__.lower()


def _noise_rows(fit: "Fit", labels: Labels) -> Iterator[_Row]:
    samples = fit._samples
    weighted = samples.weights.size or samples.sigma_scale != 1
    unit = Unit("times sigma") if weighted else labels.value(fit.residual_std)
    yield "noise", f"{unit.show(fit.residual_std, digits=3)} RMS, {_NOISE[fit._assessment.kind]}"
    missing, outliers = len(samples.given) - len(samples), fit._assessment.set_aside
    left_out = f", {missing:,} missing" * bool(missing) + f", {outliers:,} outliers" * bool(
        outliers
    )
    yield "samples", f"{fit.n_used:,} used{left_out}"


def track_verdict(significant: Mask) -> str:
    """In how many of a track's windows there is a tone."""
    if not significant.any():
        return "No significant tone in any window: try a longer one, or a narrower band."
    return f"A significant tone in {significant.sum()} of {len(significant)} windows."


def compared(fit: "Fit", labels: Labels) -> tuple[_Row, ...]:
    """The best of the models that were compared, each with how far its score is behind."""
    candidates = fit._assessment.choice.compared
    best: dict[str, float] = {}
    for candidate in candidates:
        best.setdefault(_outline(candidate, labels), candidate.score - candidates[0].score)
    rows = list(best.items())
    toneless = [row for row in rows[2 * _SHOWN :] if row[0].startswith("no tone")][:1]
    return tuple((f"{excess:+,.1f}", model) for model, excess in rows[: 2 * _SHOWN] + toneless)


def _outline(candidate: Candidate, labels: Labels) -> str:
    tones = [
        f"{labels.frequency(f).show(f)}, {count} harmonic{'s' * (count > 1)}"
        + ", drifting" * drift
        + {"steady": "", "decay": ", decaying", "smooth": ", smooth envelope"}[envelope]
        for f, count, drift, envelope in candidate.tones
    ]
    trend = f"trend of {candidate.trend_rank:.0f} parameters" + " with local knots" * bool(
        candidate.local_knots
    )
    noise = "correlated noise" if candidate.memory else "white noise"
    return f"{' and '.join(tones) or 'no tone'}; {trend}; {noise}"
