"""Gain and phase against frequency, from the rows of a batch with shared channels."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sinetrend._present import canvas
from sinetrend._present.units import Labels

_COLUMNS = ("frequency", "gain", "gain_stderr", "relative_phase", "relative_phase_stderr")


def draw_bode(rows: list[dict[str, Any]]) -> Figure | None:
    """A curve for each channel but the first; `None` without one that has two frequencies."""
    channels: dict[str, list[list[float]]] = {}
    for row in rows:
        if row.get("gain") and row["gain_stderr"]:  # the first channel's own gain has no error
            channels.setdefault(row["channel"], []).append([row[name] for name in _COLUMNS])
    if max(map(len, channels.values()), default=0) < 2:
        return None
    first = next(row for row in rows if row.get("gain"))
    unit = Labels(time_unit=first["time_unit"] or "").frequency(1.0)
    title = f"Relative to {first['channel']}, with 95 % error bars"
    figure, (gains, phases) = canvas.panels(2, 1, title, 6)
    for name, points in channels.items():
        frequency, gain, gain_error, phase, phase_error = np.array(sorted(points), float).T
        x, style = np.abs(frequency) / unit.size, {"fmt": "o-", "ms": 3.5, "lw": 1}
        reach = 1.96 * 20 / np.log(10) * gain_error / gain
        gains.errorbar(x, 20 * np.log10(gain), reach, label=canvas.literal(name), **style)  # type: ignore[arg-type]
        phases.errorbar(x, np.degrees(np.unwrap(phase)), 1.96 * np.degrees(phase_error), **style)  # type: ignore[arg-type]
    gains.set(ylabel="gain (dB)", xscale="log")
    phases.set(ylabel="phase (°)", xlabel=unit.label("frequency"))
    canvas.legend(gains)
    return figure
