"""Gain and phase against frequency, from the rows of a batch with shared channels."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sinetrend._present import canvas
from sinetrend._present.units import Labels, Unit, bare_name, ratio_unit

_COLUMNS = ("frequency", "gain", "gain_stderr", "relative_phase", "relative_phase_stderr")


def references(rows: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """For each file, the row that its gains refer to: the first that has one."""
    return {row["file"]: row for row in reversed(rows) if row.get("gain")}


def gain_unit(row: dict[str, Any], reference: dict[str, Any]) -> Unit:
    """That of a row's gain, which already allows for prefixes."""
    return Unit(ratio_unit(row["unit"] or "", reference["unit"] or "").name)


def _curves(rows: list[dict[str, Any]]) -> dict[str, list[list[float]]]:
    firsts, curves = references(rows), dict[str, list[list[float]]]()
    for row in rows:
        if row.get("gain") and row is not (first := firsts[row["file"]]):
            names = (bare_name(each["channel"], each["unit"] or "") for each in (row, first))
            label = gain_unit(row, first).label(" / ".join(names))
            curves.setdefault(label, []).append([row[name] for name in _COLUMNS])
    return curves


def draw_bode(rows: list[dict[str, Any]]) -> Figure | None:
    """A curve for each channel but the first; `None` without one that has two frequencies."""
    channels = _curves(rows)
    if max(map(len, channels.values()), default=0) < 2:
        return None
    first = next(row for row in rows if row.get("gain"))
    unit = Labels(time_unit=first["time_unit"] or "").frequency(1.0)
    figure, (gains, phases) = canvas.panels(2, 1, "Gain and phase, with 95 % error bars", 6)
    for name, points in channels.items():
        frequency, gain, gain_error, phase, phase_error = np.array(
            sorted(points, key=lambda point: abs(point[0])), float
        ).T
        x, style = np.abs(frequency) / unit.size, {"fmt": "o-", "ms": 3.5, "lw": 1}
        reach = 1.96 * 20 / np.log(10) * gain_error / gain
        gains.errorbar(x, 20 * np.log10(gain), reach, label=canvas.literal(name), **style)  # type: ignore[arg-type]
        phases.errorbar(x, np.degrees(np.unwrap(phase)), 1.96 * np.degrees(phase_error), **style)  # type: ignore[arg-type]
    gains.set(ylabel="gain (dB)", xscale="log")
    phases.set(ylabel="phase (°)", xlabel=unit.label("frequency"))
    canvas.legend(gains)
    return figure
