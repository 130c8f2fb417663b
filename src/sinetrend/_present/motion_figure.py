"""The panels of a moving tone: its frequency over a spectrogram, and its amplitude."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from sinetrend._present import canvas
from sinetrend._present.canvas import ALERT, TONE, literal
from sinetrend._present.units import Labels
from sinetrend._result import views
from sinetrend._types import Floats

if TYPE_CHECKING:
    from sinetrend._result.fit import Fit

_DEPTH = 35.0
"""Decibels of the spectrogram that are shaded."""


def draw_motion(
    upper: Axes, lower: Axes, fit: "Fit", labels: Labels, place: Callable[[Floats], Any]
) -> None:
    """Draw both, each with its 95 % band. `place` puts the solvers' times on the axis."""
    t = np.linspace(fit._samples.t[0], fit._samples.t[-1], 2000)
    times, tone = fit._samples.clock.to_caller(t), fit.tones[0]
    frequency, amplitude = tone.frequency_at(times), tone.amplitudes_at(times)[:, 0]
    rate, unit = labels.frequency(tone.frequency), labels.value(float(amplitude.max()))
    frames, frequencies, decibels = views.spectrogram_around(fit._solution, frequency)
    top = float(decibels.max())
    least = max(top - _DEPTH, float(np.median(decibels)) - 5)
    shades: dict[str, Any] = {
        "cmap": "Greys",
        "vmin": least,
        "vmax": top + (top - least) / 2,
        "rasterized": True,
    }
    upper.pcolormesh(
        place(frames), frequencies / rate.size, decibels.T, shading="gouraud", **shades
    )
    for ax, values, size, of, colour in (
        (upper, frequency, rate.size, "frequency", ALERT),
        (lower, amplitude, unit.size, "amplitude", TONE),
    ):
        low, high = tone.confidence_band(times, of=of)
        ax.fill_between(
            place(t), low / size, high / size, color=colour, alpha=0.25, lw=0, label="95 % band"
        )
        ax.plot(place(t), values / size, color=colour, linewidth=0.9)
        canvas.legend(ax)
    upper.set(ylabel=rate.label("frequency"), ylim=frequencies[[0, -1]] / rate.size)
    upper.ticklabel_format(axis="y", useOffset=False)
    lower.set_ylabel(literal(unit.label("amplitude")))
    lower.set_ylim(0, 1.25 * float(amplitude.max()) / unit.size)
