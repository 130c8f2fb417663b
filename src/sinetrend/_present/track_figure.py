"""The figure of a track."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sinetrend._base.types import Floats, Mask
from sinetrend._present import canvas
from sinetrend._present.canvas import DATA, MODEL, TONE, TREND, literal
from sinetrend._present.units import Labels
from sinetrend._record.clock import Clock


class Windows(NamedTuple):
    """A track's fundamental. Each curve has two rows: its values, and their standard errors."""

    title: str
    t: Any
    significant: Mask
    frequency: Floats
    amplitude: Floats
    phase: Floats


def draw_track(track: Windows, labels: Labels) -> Figure:
    """Frequency, the fundamental's amplitude and its phase, each with its 95 % band."""
    clock, real = Clock.of(track.t), track.significant
    colours = (MODEL, TONE, TREND) if real.any() else (DATA,) * 3
    real = real if real.any() else np.isfinite(track.frequency[0])  # else show the candidates
    figure, (top, middle, bottom) = canvas.panels(3, 1, track.title, 7)
    seconds = clock.to_float(track.t)
    t = canvas.time_axis(bottom, track.t, labels, float(np.ptp(seconds)) or 1.0)
    power = track.amplitude[0, real] ** 2
    typical = float(np.average(track.frequency[0, real], weights=power))
    rate = labels.frequency(typical)
    unit = labels.value(float(track.amplitude[0, real].max(initial=0.0)))
    _band(top, t, real, track.frequency / rate.size, colours[0])
    _band(middle, t, real, track.amplitude / unit.size, colours[1])
    starts = real & ~np.append(False, real[:-1])  # whole turns are unknown across a gap
    run_start = np.maximum.accumulate(np.arange(len(real)) * starts)
    lead = track.phase[0] / (2 * np.pi) - typical * seconds
    _band(
        bottom,
        t,
        real,
        np.array((lead - lead[run_start], track.phase[1] / (2 * np.pi))),
        colours[2],
    )
    top.set_ylabel(rate.label("frequency"))
    top.ticklabel_format(axis="y", useOffset=False)
    middle.set_ylabel(literal(unit.label("amplitude")))
    bottom.set_ylabel(f"cycles ahead of\n{rate.show(typical, digits=6)}")
    if not real.all():
        top.plot(
            t[~real],
            np.full((~real).sum(), 0.03),
            "|",
            color=DATA,
            label="no tone",
            transform=top.get_xaxis_transform(),
        )
        canvas.legend(top)
    figure.align_ylabels()
    return figure


def _band(ax: Axes, t: Any, real: Mask, curve: Floats, colour: str) -> None:
    values, errors = np.where(real, curve[0], np.nan), curve[1]
    reach = 1.96 * np.where(np.isfinite(errors), errors, np.nan)
    ax.fill_between(t, values - reach, values + reach, color=colour, alpha=0.25, linewidth=0)
    ax.plot(t, values, ".-", color=colour, markersize=3, linewidth=0.9)
