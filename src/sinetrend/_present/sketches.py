"""The small plots of the page of many records: one record's, and a group's on one time axis."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from sinetrend._present import canvas
from sinetrend._present.episodes import percent
from sinetrend._present.units import Labels, moment

Row = dict[str, Any]


class Item(NamedTuple):
    """One record: its row of the batch's table, and its thumbnail if it was fitted."""

    row: Row
    curves: dict[str, Any] | None


def sketch(curves: dict[str, Any], ends: tuple[float, ...], points: int, **colours: str) -> str:
    """Some of a thumbnail's curves, between these shares of the width."""
    some = slice(None, None, -(-len(curves["x"]) // points) | 1)
    x = np.rint(4000 * (ends[0] + (ends[1] - ends[0]) * np.array(curves["x"][some]))).astype(int)
    lines = []
    for name, colour in colours.items():
        path = " ".join(f"{a},{200 - b}" for a, b in zip(x, curves[name][some], strict=True))
        lines.append(f'<polyline stroke="{colour}" points="{path}"/>')
    frame = 'class="curve" viewBox="0 -4 4000 208" preserveAspectRatio="none"'
    return f"<svg {frame}>{''.join(lines)}</svg>"


def group_figure(number: int, named: Sequence[tuple[str, Item]], points: int) -> str:
    """Its records one above the other."""
    members = [(name, row, own) for name, (row, own) in named if row["group"] == number and own]
    _, first, curves = max(members, key=lambda member: member[1]["share"] or 0.0)
    labels = Labels(time_unit=first["time_unit"] or "", zone=curves["zone"])
    ends = np.array([own["ends"] for _, _, own in members])
    if is_apart := bool(np.ptp(ends) > 4 * np.diff(ends).max()):  # they would be slivers
        ends = ends - ends[:, :1]
    start, span = float(ends.min()), float(np.ptp(ends))

    def period(row: Row) -> str:
        return labels.time(row["period"]).show(row["period"], digits=3)

    lines = "".join(
        f"<div>{escape(name)} <small>{period(row)}, share {percent(min(row['share'] or 0, 1))}"
        f"</small></div>{sketch(own, tuple((both - start) / span), points, swing=canvas.TONE)}"
        for (name, row, own), both in zip(members, ends, strict=True)
    )
    axis = (_dates if curves["dated"] and not is_apart else _ticks)(start, span, labels)
    count = f"{len(members)} records" if len(members) > 1 else "alone"
    return (
        f"<h3>Group {number}: period {period(first)}, {count}</h3>"
        f'<div class="group">{lines}{axis}</div>'
        + "<p>Each record's time counts from its own start.</p>"
        * is_apart
    )


def _dates(start: float, span: float, labels: Labels) -> str:
    ends = (np.datetime64(round(t * 1e6), "us") for t in (start, start + span))
    texts = "".join(f"<span>{escape(moment(end, labels, span))}</span>" for end in ends)
    return f'<div class="ends">{texts}</div>'


def _ticks(start: float, span: float, labels: Labels) -> str:
    unit = labels.time(span)
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(
        start / unit.size, (start + span) / unit.size
    )
    texts = [
        f'<span style="left:{share:.2%};transform:translateX({-share:.0%})">'
        f"{tick:.12g} {unit.name}</span>"
        for tick in ticks
        if -1e-9 < (share := (tick * unit.size - start) / span) < 1 + 1e-9
    ]
    return f'<div class="ends ticks">{"".join(texts)}</div>'
