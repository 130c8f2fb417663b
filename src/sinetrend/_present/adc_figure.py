"""The spectrum of a converter, with its harmonics and its largest spur labelled."""

import numpy as np
from matplotlib.figure import Figure

from sinetrend._base.types import Floats
from sinetrend._present import canvas
from sinetrend._present.canvas import ALERT, DATA, MODEL, TREND
from sinetrend._present.units import Labels
from sinetrend._present.views import AdcSpectrum

_LABELLED = 20


def draw_adc(view: AdcSpectrum, title: str, labels: Labels) -> Figure:
    """The sine and its harmonics are fitted, so they need no window and do not leak."""
    figure, (ax,) = canvas.panels(1, 1, title, 5)
    rate, noise = labels.frequency(view.step * len(view.noise)), _decibels(view.noise)
    kept, bottom = canvas.extremes(noise), float(np.median(noise)) - 20
    ax.plot(kept * view.step / rate.size, noise[kept], color=DATA, lw=0.7, label="noise and spurs")
    for marks, names, colour, label in (
        (view.harmonics[:1], ["sine"], MODEL, ""),
        (view.harmonics[1:], map(str, range(2, _LABELLED + 1)), TREND, "harmonics"),
        (view.spur[None], ["spur"], ALERT, "largest other peak"),
    ):
        x, y = marks[:, 0] / rate.size, np.maximum(_decibels(marks[:, 1]), bottom)
        ax.vlines(x, bottom, y, color=colour, lw=1, zorder=3)
        ax.plot(x, y, "o", color=colour, ms=4, label=label, zorder=3)
        for name, *place in zip(names, x, y, strict=False):
            ax.annotate(
                name,
                (place[0], place[1]),
                (0, 6),
                textcoords="offset points",
                ha="center",
                color=colour,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8},
            )
    ax.set(xlabel=rate.label("frequency"), ylabel="relative to the sine (dBc)", ylim=(bottom, 10))
    canvas.legend(ax)
    return figure


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-32)))
