"""The figures of a fit, one function each."""

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from sinetrend._errors import InputError
from sinetrend._present import canvas
from sinetrend._present.canvas import ALERT, DATA, MODEL, TONE, TREND, extremes, literal
from sinetrend._present.motion_figure import draw_motion
from sinetrend._present.summary import labels_of, verdict
from sinetrend._present.units import Labels
from sinetrend._result import views
from sinetrend._types import Floats

if TYPE_CHECKING:
    from sinetrend._result.fit import Fit

_SPARSE = 3000
"""Up to this many samples are drawn as dots."""
_CROWDED = 150
"""Cycles beyond which single ones cannot be seen."""
_CLOSE_UP = 5
_NEED_A_TONE = ("cost", "folded", "interaction")


def draw(fit: "Fit", kind: str, labels: Labels | None = None) -> Figure:
    """The figure of this `kind`."""
    if kind not in _FIGURES:
        raise InputError(f"There is no figure {kind!r}. Choose from {', '.join(_FIGURES)}.")
    if kind not in kinds(fit):
        raise InputError(f"The {kind} figure needs a periodic part, and this fit has none.")
    return _FIGURES[kind](fit, labels or labels_of(fit))


def kinds(fit: "Fit") -> list[str]:
    """The figures that this fit has."""
    return [kind for kind in _FIGURES if fit.tones or kind not in _NEED_A_TONE]


class _Timeline:
    """Draws curves over the record's time."""

    def __init__(self, fit: "Fit", labels: Labels, bottom: Axes) -> None:
        self.samples, self.labels, self.bottom = fit._samples, labels, bottom

    def place(self, t: Floats) -> np.ndarray:
        shown = np.asarray(self.samples.clock.to_caller(t))
        return np.asarray(canvas.time_axis(self.bottom, shown, self.labels, self.samples.span))

    def curve(self, ax: Axes, t: Floats, values: Floats, colour: str, label: str = "") -> None:
        kept = extremes(values)
        ax.plot(self.place(t[kept]), values[kept], color=colour, linewidth=0.9, label=label)

    def samples_as(self, ax: Axes, t: Floats, values: Floats, label: str = "") -> None:
        if len(t) <= _SPARSE:
            ax.plot(self.place(t), values, ".", color=DATA, markersize=3, label=label)
            return
        kept = extremes(values)
        gaps = np.flatnonzero(np.diff(t[kept]) > self.samples.span / 200) + 1
        x, y = np.insert(t[kept], gaps, t[kept][gaps]), np.insert(values[kept], gaps, np.nan)
        ax.plot(self.place(x), y, color=DATA, linewidth=0.7, label=label)


def _components(fit: "Fit", labels: Labels) -> Figure:
    moves = any(wave.moves for wave in fit._solution.waves[:1])
    title = textwrap.fill(verdict(fit, labels), 110)
    figure, axes = canvas.panels(4 + 2 * moves, 1, title, 8.5 + 3.5 * moves, False)
    top, trend, periodic, *motion, residual = axes
    samples, solution, line = fit._samples, fit._solution, _Timeline(fit, labels, residual)
    crowded = any(tone.frequency * samples.span > _CROWDED for tone in fit.tones[:1])
    for ax in (top, trend, *motion) if crowded else (top, trend, periodic, *motion):
        ax.sharex(residual)
        ax.tick_params(labelbottom=False)
    t, scale = samples.t, samples.scale
    fine = t if len(t) > 2**15 else np.linspace(t[0], t[-1], 2**15)
    drift, wave = solution.trend(fine) * scale, solution.periodic(fine) * scale
    model = drift + wave * any(fit._assessment.significant)
    unit = labels.value(float(np.abs(model).max()))
    line.samples_as(top, t, samples.y * (scale / unit.size), "data")
    line.curve(top, fine, model / unit.size, MODEL, "model")
    if crowded and fit.significant:  # the model is a solid band, which must not hide the data
        top.lines[-1].set(zorder=1, alpha=0.35)
    _mark_outliers(top, fit, line, unit.size)
    top.set_ylabel(literal(unit.label(labels.name)))
    line.curve(trend, fine, drift / unit.size, TREND)
    _annotate_trend(trend, fit, line, unit.size)
    trend.set_ylabel(literal(unit.label("trend")))
    unit, colour = labels.value(float(np.abs(wave).max())), TONE if fit.significant else DATA
    if crowded:
        _close_up(periodic, fit, labels, unit.size, colour)
    else:
        line.curve(periodic, fine, wave / unit.size, colour)
    periodic.set_ylabel(literal(unit.label("periodic part")))
    unit = labels.value(float(np.abs(solution.residual).max()) * scale)
    line.samples_as(residual, solution.samples.t, solution.residual * (scale / unit.size))
    residual.set_ylabel(literal(unit.label("residual")))
    if moves:
        draw_motion(motion[0], motion[1], fit, labels, line.place)
    canvas.legend(top)
    canvas.legend(trend)
    figure.align_ylabels()
    return figure


def _mark_outliers(ax: Axes, fit: "Fit", line: _Timeline, unit: float) -> None:
    samples = fit._samples
    if fit._assessment.set_aside:
        out = fit.outliers if samples.rows is None else fit.outliers[samples.rows]
        kept = np.flatnonzero(out)[extremes(samples.y[out])]
        values = samples.y[kept] * samples.scale / unit
        ax.plot(line.place(samples.t[kept]), values, "x", color=ALERT, label="outliers")


def _close_up(ax: Axes, fit: "Fit", labels: Labels, unit: float, colour: str) -> None:
    """The first periods alone, where all of them would fill the panel."""
    elapsed = np.linspace(
        0,
        _CLOSE_UP
        / float(
            fit._solution.waves[0].rate(fit._samples.t[:1]).clip(fit.tones[0].frequency / 10)[0]
        ),
        3000,
    )
    values = fit._solution.periodic(fit._samples.t[0] + elapsed) * fit._samples.scale
    time = labels.time(float(elapsed[-1]))
    ax.plot(elapsed / time.size, values / unit, color=colour, linewidth=0.9)
    ax.set_xlabel(time.label(f"close-up of the first {_CLOSE_UP} periods"))


def _annotate_trend(ax: Axes, fit: "Fit", line: _Timeline, unit: float) -> None:
    samples, knots = fit._samples, fit._solution.basis.breaks
    t = np.linspace(samples.t[0], samples.t[-1], 1500)
    lower, upper = fit.confidence_band(samples.clock.to_caller(t), of="trend")
    limits = ax.get_ylim()
    ax.fill_between(
        line.place(t), lower / unit, upper / unit, color=TREND, alpha=0.25, lw=0, label="95 % band"
    )
    margin = max(limits[1] - limits[0], 2 * float(np.median(upper - lower)) / unit)
    ax.set_ylim(
        max(ax.get_ylim()[0], limits[0] - margin), min(ax.get_ylim()[1], limits[1] + margin)
    )
    if 0 < len(fit.knots) <= 400:
        style = {"color": "#444444", "transform": ax.get_xaxis_transform(), "label": "knots"}
        ax.plot(line.place(knots), np.full(len(knots), 0.03), "|", **style)  # type: ignore[arg-type]
    for i, d in enumerate(fit.disturbances[:100]):
        ends = line.place(samples.clock.to_float([d.start, d.stop]))
        ax.axvspan(*ends, color=ALERT, alpha=0.13, lw=0, label="" if i else "disturbances")


def _spectrum(fit: "Fit", labels: Labels) -> Figure:
    figure, (ax,) = canvas.panels(1, 1, "Spectrum", 4.5)
    spectra = views.spectra(fit._solution)
    rate = labels.frequency(fit.frequency or float(spectra.frequency[-1]))
    unit = labels.value(float(spectra.detrended.max()))
    edges = np.unique(np.geomspace(1, len(spectra.frequency) + 1, 3000).astype(int)) - 1
    for values, colour, label in (
        (spectra.detrended, MODEL, "data less trend"),
        (spectra.residual, DATA, "residual"),
        (spectra.threshold, ALERT, "significance of one peak"),
    ):
        kept = extremes(values, edges)
        ax.loglog(
            spectra.frequency[kept] / rate.size,
            values[kept] / unit.size,
            color=colour,
            lw=0.8,
            label=label,
        )
    for i, tone in enumerate(fit.tones):
        at = fit._assessment.spectrum.fold(fit._solution.waves[i].lines) / rate.size
        ax.plot(at, tone.amplitudes / unit.size, "o", color=TONE, ms=4, label="" if i else "fitted")
    ax.set_ylim(bottom=max(float(np.quantile(spectra.residual, 0.01)) / 3 / unit.size, 1e-300))
    ax.set(xlabel=rate.label("frequency"), ylabel=literal(unit.label("amplitude")))
    canvas.legend(ax)
    return figure


def _cost(fit: "Fit", labels: Labels) -> Figure:
    figure, (ax,) = canvas.panels(1, 1, "Cost against frequency, with all else solved", 4)
    frequencies, cost = views.cost(fit._solution)
    rate, unit = labels.frequency(fit.tones[0].frequency), labels.value(float(cost.max()))
    ax.plot(frequencies / rate.size, cost / unit.size, color=MODEL, linewidth=1)
    ax.axvline(fit.tones[0].frequency / rate.size, color=TONE, linestyle=":", label="fitted")
    ax.set(xlabel=rate.label("frequency"), ylabel=literal(unit.label("RMS residual")))
    canvas.legend(ax)
    return figure


def _folded(fit: "Fit", labels: Labels) -> Figure:
    figure, (ax,) = canvas.panels(1, 1, "One period, with the trend removed", 4)
    solution, t = fit._solution, fit._solution.samples.t
    some = np.random.default_rng(0).integers(len(t), size=20_000)
    kept = np.union1d(extremes(solution.residual), some) if len(t) > 20_000 else slice(None)
    phase, values, shape = views.folded(solution, fit._plan.t0, kept)
    unit = labels.value(float(np.abs(values).max()))
    ax.plot(phase, values / unit.size, ".", color=DATA, ms=3, alpha=0.6, label="data")
    ax.plot(np.linspace(0, 1, len(shape)), shape / unit.size, color=TONE, label="periodic part")
    ax.set(xlabel="phase (cycles from t0)", ylabel=literal(unit.label(labels.name)), xlim=(0, 1))
    canvas.legend(ax)
    return figure


def _residual(fit: "Fit", labels: Labels) -> Figure:
    figure, (bars, quantiles, memory) = canvas.panels(1, 3, "Residual", 3.8)
    solution = fit._solution
    z = solution.weighted_residual / np.sqrt(solution.scatter)
    bars.hist(z, min(int(np.sqrt(len(z))) + 3, 80), density=True, color=DATA)
    x = np.linspace(-4, 4, 200)
    bars.plot(x, np.exp(-x * x / 2) / np.sqrt(2 * np.pi), color=MODEL, label="Gaussian")
    bars.set(xlabel="standard deviations", ylabel="density")
    tail = np.geomspace(1, len(z) / 2 + 1, 400).astype(int) - 1
    ranks = np.union1d(tail, len(z) - 1 - tail)
    expected = ndtri((ranks + 0.5) / len(z))
    quantiles.plot(expected, np.sort(z)[ranks], ".", color=DATA, markersize=3)
    quantiles.plot(expected[[0, -1]], expected[[0, -1]], color=MODEL, linewidth=1)
    quantiles.set(xlabel="Gaussian quantile", ylabel="residual quantile")
    correlation = views.autocorrelation(solution, min(max(len(z) // 5, 1), 100))
    memory.vlines(np.arange(1, len(correlation)), 0, correlation[1:], color=DATA)
    limit = 1.96 / np.sqrt(len(z))
    memory.axhspan(-limit, limit, color=MODEL, alpha=0.2, lw=0, label="95 % if independent")
    memory.set(xlabel="lag (samples)", ylabel="autocorrelation")
    canvas.legend(bars)
    canvas.legend(memory)
    return figure


def _interaction(fit: "Fit", labels: Labels) -> Figure:
    title = f"Interaction {fit.interaction:.2f}: spectra of the trend's basis against the tone"
    figure, (ax,) = canvas.panels(1, 1, title, 4)
    frequencies, magnitudes = views.trend_spectra(fit._solution)
    rate = labels.frequency(fit.tones[0].frequency)
    for i, magnitude in enumerate(magnitudes):
        kept = extremes(magnitude)
        label = "" if i else "trend basis"
        ax.semilogy(
            frequencies[kept] / rate.size,
            magnitude[kept],
            color=TREND,
            lw=0.7,
            alpha=0.7,
            label=label,
        )
    harmonics = np.concatenate([wave.lines for wave in fit._solution.waves])
    ax.vlines(harmonics / rate.size, 1e-5, 1, color=TONE, label="harmonics")
    top = min(float(frequencies[-1]), 3.5 * max(tone.frequency for tone in fit.tones)) / rate.size
    ax.set(xlim=(0, top), ylim=(1e-5, 1.5), xlabel=rate.label("frequency"), ylabel="share of peak")
    canvas.legend(ax)
    return figure


_FIGURES: dict[str, Callable[["Fit", Labels], Figure]] = {
    "components": _components,
    "folded": _folded,
    "spectrum": _spectrum,
    "residual": _residual,
    "cost": _cost,
    "interaction": _interaction,
}
