"""The figures that look inside a fit, one function each."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from sinetrend._present import canvas
from sinetrend._present.canvas import ALERT, DATA, MODEL, TONE, TREND, extremes, literal, shade
from sinetrend._present.units import Labels
from sinetrend._present.views import Cost, Folded, Interaction, Residuals, Spectra
from sinetrend._record.parts import split


def draw_spectrum(view: Spectra, labels: Labels) -> Figure:
    """On logarithmic axes; but frequencies of both signs are on a linear one."""
    figure, (ax,) = canvas.panels(1, 1, "Spectrum", 4.5)
    signed, (at, amplitudes) = view.frequency[0] < 0, view.fitted
    rate = labels.frequency(float(at[0] if at.size and not signed else view.frequency[-1]))
    unit = labels.value(float(view.detrended.max()))
    edges = (
        None
        if signed
        else np.unique(np.geomspace(1, len(view.frequency) + 1, 3000).astype(int)) - 1
    )
    for values, colour, label in (
        (view.detrended, MODEL, "data less trend"),
        (view.residual, DATA, "residual"),
        (view.threshold, ALERT, "significance of one peak"),
    ):
        kept = extremes(values, edges)
        ax.plot(
            view.frequency[kept] / rate.size,
            values[kept] / unit.size,
            color=colour,
            lw=0.8,
            label=label,
        )
    ax.plot(
        at / rate.size,
        amplitudes / unit.size,
        "o",
        color=TONE,
        ms=4,
        label="fitted" * bool(at.size),
    )
    for name, line in zip(line_names(view, labels), view.lines, strict=True):
        place = line.frequency / rate.size, line.amplitude / unit.size
        ax.annotate(name, place, (2, 5), textcoords="offset points", fontsize=8, rotation=25)
    ax.set(xscale="linear" if signed else "log", yscale="log")
    bottom = max(float(np.quantile(view.residual, 0.01)) / 3 / unit.size, 1e-300)
    ax.set_ylim(bottom, ax.get_ylim()[1] * (ax.get_ylim()[1] / bottom) ** 0.2)  # room for names
    ax.set(xlabel=rate.label("frequency"), ylabel=literal(unit.label("amplitude")))
    canvas.legend(ax)
    return figure


def line_names(view: Spectra, labels: Labels) -> list[str]:
    """A harmonic's name says where it is. Any other line's needs its frequency."""
    return [
        name if name.startswith("harmonic") else f"{name}, {labels.frequency(f).show(f)}"
        for name, f, _ in view.lines
    ]


def draw_cost(view: Cost, labels: Labels) -> Figure:
    """The cost against frequency."""
    held = "the tone's fitted course held" if view.moves else "all else solved"
    figure, (ax,) = canvas.panels(1, 1, f"Cost against frequency, with {held}", 4)
    rate, unit = labels.frequency(view.fitted), labels.value(float(view.rms.max()))
    ax.plot(view.frequency / rate.size, view.rms / unit.size, color=MODEL, linewidth=1)
    ax.axvline(view.fitted / rate.size, color=TONE, linestyle=":", label="fitted")
    ax.set(xlabel=rate.label("frequency"), ylabel=literal(unit.label("RMS residual")))
    canvas.legend(ax)
    return figure


def draw_folded(view: Folded, labels: Labels) -> Figure:
    """One period."""
    figure, (ax,) = canvas.panels(1, 1, "One period, with the trend removed", 4)
    unit, shapes = labels.value(float(np.abs(view.values).max())), split(view.shape)
    for part, (values, shape) in enumerate(zip(split(view.values), shapes, strict=True)):
        data, fitted = (canvas.part_label(x, part, len(shapes)) for x in ("data", "periodic part"))
        ax.plot(
            view.phase,
            values / unit.size,
            ".",
            color=shade(DATA, part),
            ms=3,
            alpha=0.6,
            label=data,
        )
        ax.plot(
            np.linspace(0, 1, len(shape)),
            shape / unit.size,
            color=shade(TONE, part),
            label=fitted,
            zorder=3,
        )
    ax.set(xlabel="phase (cycles from t0)", ylabel=literal(unit.label(labels.name)), xlim=(0, 1))
    canvas.legend(ax)
    return figure


def draw_residual(view: Residuals, labels: Labels) -> Figure:
    """Its histogram, its quantiles and its autocorrelation."""
    figure, (bars, quantiles, memory) = canvas.panels(1, 3, "Residual", 3.8)
    z, correlation = view
    bars.hist(z, min(int(np.sqrt(len(z))) + 3, 80), density=True, color=DATA)
    x = np.linspace(-4, 4, 200)
    bars.plot(x, np.exp(-x * x / 2) / np.sqrt(2 * np.pi), color=MODEL, label="Gaussian")
    bars.set(xlabel="standard deviations", ylabel="density")
    tail = np.geomspace(1, len(z) / 2 + 1, 400).astype(int) - 1
    ranks = np.union1d(tail, len(z) - 1 - tail)
    expected = ndtri((ranks + 0.5) / len(z))
    quantiles.plot(expected, z[ranks], ".", color=DATA, markersize=3)
    quantiles.plot(expected[[0, -1]], expected[[0, -1]], color=MODEL, linewidth=1)
    quantiles.set(xlabel="Gaussian quantile", ylabel="residual quantile")
    memory.vlines(np.arange(1, len(correlation)), 0, correlation[1:], color=DATA)
    limit = 1.96 / np.sqrt(len(z))
    memory.axhspan(-limit, limit, color=MODEL, alpha=0.2, lw=0, label="95 % if independent")
    memory.set(xlabel="lag (samples)", ylabel="autocorrelation")
    canvas.legend(bars)
    canvas.legend(memory)
    return figure


def draw_interaction(view: Interaction, labels: Labels) -> Figure:
    """How far the trend's columns reach towards the tone."""
    title = f"Interaction {view.value:.2f}: spectra of the trend's basis against the tone"
    figure, (ax,) = canvas.panels(1, 1, title, 4)
    rate = labels.frequency(float(view.harmonics[0]))
    for i, magnitude in enumerate(view.magnitudes):
        kept, label = extremes(magnitude), "" if i else "trend basis"
        ax.semilogy(
            view.frequency[kept] / rate.size,
            magnitude[kept],
            color=TREND,
            lw=0.7,
            alpha=0.7,
            label=label,
        )
    ax.vlines(view.harmonics / rate.size, 1e-5, 1, color=TONE, label="harmonics")
    top = min(float(view.frequency[-1]), 3.5 * view.highest) / rate.size
    ax.set(xlim=(0, top), ylim=(1e-5, 1.5), xlabel=rate.label("frequency"), ylabel="share of peak")
    canvas.legend(ax)
    return figure
