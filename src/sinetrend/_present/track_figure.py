"""The figure of a track."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sinetrend._clock import Clock
from sinetrend._present import canvas
from sinetrend._present.canvas import DATA, MODEL, TONE, TREND, literal
from sinetrend._present.summary import track_verdict
from sinetrend._present.units import Labels
from sinetrend._types import Floats, Mask

if TYPE_CHECKING:
    from sinetrend._workflows.tracking import Track


def draw_track(track: "Track", labels: Labels | None = None) -> Figure:
    """Frequency, the fundamental's amplitude and its phase, each with its 95 % band."""
    clock, real = Clock.of(track.t), track.significant
    title = track_verdict(real)
    colours = (MODEL, TONE, TREND) if real.any() else (DATA,) * 3
    real = real if real.any() else np.isfinite(track.frequency)  # else show the candidates
    labels = labels or Labels(time_unit="s" if clock.dated else "")
    figure, (top, middle, bottom) = canvas.panels(3, 1, title, 7)
    seconds = clock.to_float(track.t)
    t = canvas.time_axis(bottom, track.t, labels, float(np.ptp(seconds)) or 1.0)
    power = track.amplitudes[real, 0] ** 2
    typical = float(np.average(track.frequency[real], weights=power))
    rate = labels.frequency(typical)
    unit = labels.value(float(track.amplitudes[real].max(initial=0.0)))
    errors = track.stderr
    _band(top, t, real, track.frequency / rate.size, errors.frequency / rate.size, colours[0])
    _band(
        middle,
        t,
        real,
        track.amplitudes[:, 0] / unit.size,
        errors.amplitudes[:, 0] / unit.size,
        colours[1],
    )
    starts = real & ~np.append(False, real[:-1])  # whole turns are unknown across a gap
    run_start = np.maximum.accumulate(np.arange(len(real)) * starts)
    lead = track.phases[:, 0] / (2 * np.pi) - typical * seconds
    _band(bottom, t, real, lead - lead[run_start], errors.phases[:, 0] / (2 * np.pi), colours[2])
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


def _band(ax: Axes, t: Any, real: Mask, values: Floats, errors: Floats, colour: str) -> None:
    values = np.where(real, values, np.nan)
    reach = 1.96 * np.where(np.isfinite(errors), errors, np.nan)
    ax.fill_between(t, values - reach, values + reach, color=colour, alpha=0.25, linewidth=0)
    ax.plot(t, values, ".-", color=colour, markersize=3, linewidth=0.9)
