"""The panels that zoom: a timeline as the data that the scripts in `browser` draw."""

import math
from collections.abc import Sequence
from decimal import ROUND_FLOOR, Decimal
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from sinetrend._base.types import Floats, Mask
from sinetrend._present import canvas, packing, zones
from sinetrend._present.packing import Packed
from sinetrend._present.timeline import Band, Timeline, ToneCurves, Trace
from sinetrend._present.units import Labels, Unit, printable
from sinetrend._record.clock import Clock

_HINT = (
    '<span class="mouse">Drag across a panel to zoom, hold Shift and drag to pan, and double-click '
    'to reset.</span><span class="touch">Tap a panel to read it. Zoom and pan with the buttons.'
    "</span> Bands, and each ± at the pointer, are 95&nbsp;%."
)
_EXACT = 20_000
"""Samples up to which all their digits are kept."""
_FAR = 1000
"""A record that starts this many of its spans from zero has its times counted from an offset."""
_LONG_GAP = 1 / 200
"""Fitted curves stop in a gap that is longer than this part of the record."""


def explorer(timeline: Timeline, labels: Labels, others: Sequence[Timeline]) -> str:
    """An HTML fragment, which the page's script fills. Its times count as the `others`' do."""
    run = timeline.data.run
    kept = f" The data and the residual are kept as the lowest and highest of each {run:,} samples."
    return _figure("explorer", _content(timeline, labels, others), _HINT + kept * (run > 1))


def overlay() -> str:
    """A fragment that the script fills with all of the page's channels together."""
    return _figure("explorer overlay", {}, _HINT)


def _figure(kind: str, content: dict[str, Any], caption: str) -> str:
    return (
        f'<figure class="{kind}">{packing.as_script(content)}'
        "<noscript>The panels that zoom need JavaScript.</noscript>"
        '<div class="panels"><div class="plot"></div><div class="track"><div class="axis"></div>'
        '</div><div class="cursor" hidden></div><table class="readout" hidden></table></div>'
        '<p class="tools"><button name="picture">Save a picture of this view</button> '
        '<button name="data">Save its data (CSV)</button></p>'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _extent(timelines: Sequence[Timeline]) -> tuple[float, float]:
    """The first time of any, and the span of all."""
    ends = np.array([t[[0, -1]] for each in timelines for t in (each.data.t, each.trend.t)])
    return float(ends.min()), float(np.ptp(ends)) or 1.0


def _content(timeline: Timeline, labels: Labels, others: Sequence[Timeline]) -> dict[str, Any]:
    data, residual = timeline.data, timeline.residual
    start, span = _extent([timeline])
    shift, axis = _time_axis(timeline.clock, labels, *_extent([timeline, *others]))
    steps = np.diff(np.unique(data.t))
    step = float(np.median(steps)) if len(steps) else span
    fastest = max((_largest(tone.frequency.values) for tone in timeline.tones), default=0.0)
    finest = min(step, 1 / fastest) if fastest and data.run == 1 else step
    shared = np.array_equal(data.t, residual.t)
    return {
        "name": printable(labels.name),
        "unit": labels.unit,
        "colours": {
            k.lower(): getattr(canvas, k) for k in ("DATA", "MODEL", "TREND", "TONE", "ALERT")
        },
        "axis": {**axis, "start": float(start - shift), "span": span, "step": step},
        "units": {name: _unit(unit) for name, unit in _units(timeline, labels).items()},
        "longGaps": (_long_gaps(data, span) - shift).tolist(),
        "data": _trace(data) | _sampling(data.t - shift, finest),
        "residual": _trace(residual) | ({} if shared else _sampling(residual.t - shift, finest)),
        "trend": _band(timeline.trend) | {"t": packing.exact(timeline.trend.t - shift)},
        "tones": [_tone(tone, shift) for tone in timeline.tones],
        "disturbances": (timeline.disturbances - shift).tolist(),
        "outliers": [[t - shift, *values] for t, *values in timeline.outliers.tolist()],
    }


def _time_axis(
    clock: Clock, labels: Labels, start: float, span: float
) -> tuple[float, dict[str, Any]]:
    """What to subtract from the clock's times, and how to write those that are left."""
    if isinstance(clock.origin, np.datetime64):
        second = clock.origin.astype("M8[s]")
        fraction = float((clock.origin - second) / np.timedelta64(1, "s"))
        epoch = int(second.astype(np.int64))
        offsets = zones.offsets(labels.zone, epoch + int(start) - 1, epoch + int(start + span) + 2)
        return -fraction, {"epoch": epoch, "zone": zones.known(labels.zone), "offsets": offsets}
    offset = Decimal(0)
    if abs(start) > _FAR * span:
        place = Decimal(1).scaleb(math.floor(math.log10(span)))
        offset = Decimal(repr(start)).quantize(place, ROUND_FLOOR)
    origin = offset + clock.origin
    after = f" after {origin:f} {labels.time(1).name}".rstrip() if origin else ""
    # Days give way to hours on zooming, and so on down to seconds.
    sizes = np.geomspace(span, min(span, 1), 200).tolist()
    least = {labels.time(size): size for size in sizes}
    units = [_unit(unit) | {"least": size} for unit, size in least.items()]
    return float(offset), {"units": units, "after": after, "base": _unit(labels.time(1))}


def _units(timeline: Timeline, labels: Labels) -> dict[str, Unit]:
    data, residual, tones = timeline.data, timeline.residual, timeline.tones
    units = {
        "data": labels.value(_largest(data.low, data.high)),
        "trend": labels.value(_largest(timeline.trend.values)),
        "residual": labels.value(_largest(residual.low, residual.high)),
    }
    if tones:
        units["tone"] = labels.value(_largest(*(tone.phasors for tone in tones)))
        units["frequency"] = labels.frequency(_largest(tones[0].frequency.values))
        units["amplitude"] = labels.value(_largest(tones[0].amplitude.values))
    return units


def _unit(unit: Unit) -> dict[str, Any]:
    return {"name": printable(unit.name), "size": unit.size}


def _largest(*arrays: Floats) -> float:
    return max(float(np.abs(a).max(initial=0, where=np.isfinite(a))) for a in arrays)


def _gaps(t: Floats) -> Mask:
    """Whether each step is much longer than those around it. Uneven times get more room."""
    steps = np.diff(t)
    gaps, moving = np.zeros(len(steps), bool), steps > 0
    if moving.any():
        ratios = steps[moving] / median_filter(steps[moving], size=15, mode="mirror")
        even = np.mean(np.abs(ratios - 1) < 0.1) > 0.8
        gaps[moving] = ratios > (1.75 if even else 10)
    return gaps


def _long_gaps(trace: Trace, span: float) -> Floats:
    t = trace.t[np.isfinite(trace.low).any(axis=1)]
    before = np.flatnonzero(_gaps(t) & (np.diff(t) > _LONG_GAP * span))
    return np.column_stack((t[before], t[before + 1]))


def _sampling(t: Floats, finest: float) -> Packed:
    after_gap = np.append(0.0, _gaps(t))
    return {"t": packing.times(t, finest), "afterGap": packing.exact(after_gap, "u1")}


def _trace(trace: Trace) -> Packed:
    sides = {"low": trace.low} | ({"high": trace.high} if trace.run > 1 else {})
    pack = packing.levels if len(trace.t) > _EXACT else packing.exact
    return {side: [pack(part) for part in values.T] for side, values in sides.items()}


def _band(band: Band) -> Packed:
    values = band.values.reshape(len(band.t), -1)
    reach = np.broadcast_to(band.reach.reshape(len(band.t), -1), values.shape)
    return {
        "values": [packing.exact(part) for part in values.T],
        "reach": [packing.exact(_shortened(part)) for part in reach.T],
    }


def _shortened(values: Floats) -> Floats:
    """With four digits or so, and zeros for the other bits."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.trunc(fraction * 2**13) / 2**13, exponent))


def _tone(tone: ToneCurves, shift: float) -> Packed:
    return {
        "t": packing.exact(tone.frequency.t - shift),
        "frequency": _band(tone.frequency),
        "amplitude": _band(tone.amplitude),
        "turns": packing.exact(tone.turns),
        "real": [packing.levels(harmonic) for harmonic in tone.phasors.real.T],
        "imaginary": [packing.levels(harmonic) for harmonic in tone.phasors.imag.T],
        "significant": bool(tone.significant),
        "episodes": None if tone.episodes is None else (tone.episodes - shift).tolist(),
    }
