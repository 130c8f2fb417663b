"""The figure of a record and its parts through time."""

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sinetrend._base.types import Floats
from sinetrend._present import canvas
from sinetrend._present.canvas import ALERT, DATA, MODEL, TONE, TREND, literal, shade
from sinetrend._present.timeline import Band, ToneCurves, Trace
from sinetrend._present.units import Labels
from sinetrend._present.views import Components, Spectrogram

_DEPTH = 35.0
"""Decibels of the spectrogram that are shaded."""
_MARKED = 200
"""Episodes beyond which their tints would only be a blur."""
_ORDERS = (MODEL, TREND, "#8250df", "#444444")
"""The colours of the higher harmonics' amplitudes."""


class _Time:
    """Draws over the record's time."""

    def __init__(self, view: Components, labels: Labels, bottom: Axes) -> None:
        self.clock, self.labels, self.bottom = view.timeline.clock, labels, bottom
        self.span = float(np.ptp(view.timeline.trend.t))

    def place(self, t: Floats) -> Any:
        shown = np.asarray(self.clock.to_caller(t))
        return canvas.time_axis(self.bottom, shown, self.labels, self.span)

    def trace(
        self, ax: Axes, trace: Trace, unit: float, colour: str, label: str = "", **style: Any
    ) -> None:
        """As a line through each run's lowest and highest value, broken at gaps."""
        t, values = trace.t, trace.low
        style.setdefault("lw", 0.9)
        if trace.run > 1:
            t, values = t.repeat(2), np.stack((trace.low, trace.high), 1).reshape(2 * len(t), -1)
            gaps = np.flatnonzero(np.diff(t) > self.span / 200) + 1
            t, values = np.insert(t, gaps, t[gaps]), np.insert(values, gaps, np.nan, axis=0)
        for part, column in enumerate(values.T):
            own = canvas.part_label(label, part, values.shape[1])
            ax.plot(
                self.place(t),
                column / unit,
                color=shade(colour, part),
                label=own,
                **style,
            )

    def samples(self, ax: Axes, trace: Trace, unit: float, label: str = "") -> None:
        dots = {"marker": ".", "markersize": 3, "linestyle": "none"}
        self.trace(ax, trace, unit, DATA, label, **dots if trace.run == 1 else {"lw": 0.7})

    def band(self, ax: Axes, band: Band, unit: float, colour: str, label: str = "") -> None:
        values, reach = (np.reshape(x, (len(band.t), -1)) / unit for x in band[1:])
        self.trace(ax, Trace(band.t, values, values, 1), 1.0, colour, label)
        limits = ax.get_ylim()
        for part, (low, high) in enumerate(
            zip((values - reach).T, (values + reach).T, strict=True)
        ):
            style: dict[str, Any] = {
                "color": shade(colour, part),
                "label": "" if part else "95 % band",
            }
            ax.fill_between(self.place(band.t), low, high, alpha=0.25, lw=0, **style)
        margin = max(limits[1] - limits[0], 4 * float(np.nanmedian(reach)))
        ax.set_ylim(
            max(ax.get_ylim()[0], limits[0] - margin), min(ax.get_ylim()[1], limits[1] + margin)
        )


def draw_components(view: Components, labels: Labels) -> Figure:
    """Data and model, trend, periodic part, a moving tone's frequency and amplitude, residual."""
    moves, title = view.spectrogram is not None, _wrapped(view.title)
    figure, axes = canvas.panels(4 + 2 * moves, 1, title, 8.5 + 3.5 * moves, False)
    top, trend, periodic, *motion, residual = axes
    time, timeline = _Time(view, labels, residual), view.timeline
    for ax in (top, trend, *motion) if view.close_up else (top, trend, periodic, *motion):
        ax.sharex(residual)
        ax.tick_params(labelbottom=False)
    _data_and_trend(top, trend, view, time)
    _periodic(periodic, view, time)
    for ends in (tone.episodes for tone in timeline.tones[:1] if tone.episodes is not None):
        for ax in motion[1:] if view.close_up else (periodic, *motion[1:]):
            _mark_episodes(ax, ends, time)
    if view.spectrogram is not None:
        _motion(motion[0], motion[1], timeline.tones[0], view.spectrogram, time)
    unit = labels.value(_largest(timeline.residual))
    time.samples(residual, timeline.residual, unit.size)
    residual.set_ylabel(literal(unit.label("residual")))
    figure.align_ylabels()
    return figure


def _wrapped(title: str) -> str:
    """In lines that part no number from its unit."""
    return textwrap.fill(re.sub(r"(?<=\d) ", "\0", title), 110).replace("\0", " ")


def _mark_episodes(ax: Axes, episodes: Floats, time: _Time) -> None:
    """Neighbours take turns in two tints, so that a mere step shows too."""
    for i, ends in enumerate(episodes[:_MARKED]):
        style: dict[str, Any] = {"alpha": 0.13 if i % 2 else 0.06, "label": "" if i else "episodes"}
        ax.axvspan(*time.place(ends), color=MODEL, lw=0, **style)


def _episodes_of(band: Band, episodes: Floats | None) -> Band:
    """Without the stretches in which the tone is off, and not joined across a break."""
    if episodes is None:
        return band
    pieces = [np.flatnonzero((band.t >= start) & (band.t <= stop)) for start, stop in episodes]
    rows, cuts = np.concatenate(pieces), np.cumsum([len(piece) for piece in pieces])[:-1]
    t, values, reach = (x[rows] for x in band)
    return Band(np.insert(t, cuts, t[cuts]), *(np.insert(x, cuts, np.nan) for x in (values, reach)))


def _largest(trace: Trace) -> float:
    return float(np.nanmax(np.abs((trace.low, trace.high))))


def _data_and_trend(top: Axes, below: Axes, view: Components, time: _Time) -> None:
    unit = time.labels.value(_largest(view.model))
    time.samples(top, view.timeline.data, unit.size, "data")
    solid = view.close_up and view.timeline.tones[0].significant  # it must not hide the data
    time.trace(
        top, view.model, unit.size, MODEL, "model", **{"zorder": 1, "alpha": 0.35} if solid else {}
    )
    if view.outliers.t.size:
        time.trace(top, view.outliers, unit.size, ALERT, "outliers", marker="x", linestyle="none")
    top.set_ylabel(literal(unit.label(time.labels.name)))
    time.band(below, view.timeline.trend, unit.size, TREND)
    if 0 < len(view.knots) <= 400:
        style: dict[str, Any] = {"color": "#444444", "transform": below.get_xaxis_transform()}
        below.plot(
            time.place(view.knots), np.full(len(view.knots), 0.03), "|", label="knots", **style
        )
    for i, ends in enumerate(view.disturbances[:100]):
        below.axvspan(
            *time.place(ends), color=ALERT, alpha=0.13, lw=0, label="" if i else "disturbances"
        )
    below.set_ylabel(literal(unit.label("trend")))
    canvas.legend(top)
    canvas.legend(below)


def _periodic(ax: Axes, view: Components, time: _Time) -> None:
    unit = time.labels.value(_largest(view.periodic))
    colour = TONE if any(tone.significant for tone in view.timeline.tones[:1]) else DATA
    if view.close_up is None:
        time.trace(ax, view.periodic, unit.size, colour)
    else:
        elapsed = time.labels.time(float(view.close_up.t[-1]))
        for part, values in enumerate(view.close_up.low.T):
            ax.plot(
                view.close_up.t / elapsed.size,
                values / unit.size,
                color=shade(colour, part),
                lw=0.9,
            )
        of = " of the largest episode" * (view.timeline.tones[0].episodes is not None)
        ax.set_xlabel(elapsed.label(f"close-up of the first periods{of}"))
    ax.set_ylabel(literal(unit.label("periodic part")))


def _orders(sizes: Floats) -> list[int]:
    """The largest harmonics above the first, counted from 0, that have a course of their own."""
    peaks = sizes.max(axis=0) + 1e-300
    differ = np.abs(sizes / peaks - sizes[:, :1] / peaks[0]).max(axis=0) > 1e-6
    own = np.flatnonzero(differ & (peaks > peaks.max() / 50))
    return sorted(own[np.argsort(-peaks[own])][: len(_ORDERS)].tolist())


def _motion(upper: Axes, lower: Axes, tone: ToneCurves, behind: Spectrogram, time: _Time) -> None:
    """The frequency over a spectrogram, and the amplitude."""
    sizes = np.abs(tone.phasors)
    orders = _orders(sizes)
    largest = float(sizes[:, orders].max(initial=tone.amplitude.values.max()))
    rate = time.labels.frequency(float(np.abs(tone.frequency.values).mean()))
    unit = time.labels.value(largest)
    top = float(behind.decibels.max())
    least = max(top - _DEPTH, float(np.median(behind.decibels)) - 5)
    upper.pcolormesh(
        time.place(behind.t), behind.frequency / rate.size, behind.decibels.T, shading="gouraud",
        cmap="Greys", vmin=least, vmax=top + (top - least) / 2, rasterized=True,
    )  # fmt: skip
    upper.fill([], [], color=DATA, label="spectrogram")  # a mesh has no entry in a legend
    time.band(upper, _episodes_of(tone.frequency, tone.episodes), rate.size, ALERT)
    time.band(lower, tone.amplitude, unit.size, TONE, "harmonic 1" * bool(orders))
    for k, colour in zip(orders, _ORDERS, strict=False):
        at = time.place(tone.amplitude.t)
        lower.plot(at, sizes[:, k] / unit.size, color=colour, lw=0.9, label=f"harmonic {k + 1}")
    upper.set(ylabel=rate.label("frequency"), ylim=np.sort(behind.frequency[[0, -1]]) / rate.size)
    upper.ticklabel_format(axis="y", useOffset=False)
    lower.set(ylabel=literal(unit.label("amplitude")), ylim=(0, 1.25 * largest / unit.size))
    canvas.legend(upper)
    canvas.legend(lower)
