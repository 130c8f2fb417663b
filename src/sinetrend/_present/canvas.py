"""What all figures share: the look, the time axis, and drawing long records quickly."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from sinetrend._base.types import Floats, Indices
from sinetrend._present import zones
from sinetrend._present.units import Labels, printable

DATA, MODEL, TREND, TONE, ALERT = "#8a929c", "#1f5fa8", "#d9730d", "#1b8a6b", "#c62f3b"
_COLUMNS = 2000


class _Figure(Figure):
    """Shows itself in a notebook, without pyplot and its global state."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def panels(
    rows: int, columns: int, title: str, height: float, share: bool = True
) -> tuple[Figure, list[Axes]]:
    """A titled figure. Stacked panels may `share` their horizontal axis."""
    figure = _Figure(figsize=(10, height), dpi=120, layout="constrained")
    figure.suptitle(literal(title), x=0.01, ha="left", fontsize=11, fontweight="bold")
    axes = list(
        figure.subplots(rows, columns, sharex=share and columns == 1, squeeze=False).ravel()
    )
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e8eaed", linewidth=0.6)
        ax.set_axisbelow(True)
    return figure, axes


def shade(colour: str, part: int) -> str:
    """The colour itself for real values and for I, and a lighter one for Q."""
    return to_hex(0.5 + 0.5 * np.array(to_rgb(colour))) if part else colour


def part_label(label: str, part: int, parts: int) -> str:
    """A curve's label, with I or Q if it is one of two parts."""
    return f"{label} {'IQ'[part]}" if label and parts > 1 else label


def legend(ax: Axes) -> None:
    """A legend in one row above the panel, where it hides no data."""
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=6, frameon=False, fontsize=9)


def literal(text: str) -> str:
    """The text as written, and not as Matplotlib's mathematics."""
    return printable(text).replace("$", r"\$")


def render(figure: Figure, kind: str) -> bytes:
    """The figure as a file of this kind."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind)
    return buffer.getvalue()


def time_axis(ax: Axes, t: Any, labels: Labels, span: float) -> Any:
    """Label the axis for the caller's times `t`, and return them as they are to be drawn."""
    if t.dtype.kind == "M":
        zone = zones.rules(labels.zone)
        locator = AutoDateLocator(zone)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]
        ax.set_xlabel(zones.known(labels.zone))
        return t
    unit = labels.time(span)
    ax.set_xlabel(unit.label("time"))
    return t / unit.size


def extremes(values: Floats, edges: Indices | None = None) -> Indices:
    """Few enough positions to draw, among them each stretch's lowest and highest value."""
    if len(values) <= 4 * _COLUMNS:
        return np.arange(len(values))
    edges = np.linspace(0, len(values), _COLUMNS + 1).astype(int) if edges is None else edges
    kept = [0, len(values) - 1]
    for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        kept += [start + int(values[start:stop].argmin()), start + int(values[start:stop].argmax())]
    return np.unique(kept)
