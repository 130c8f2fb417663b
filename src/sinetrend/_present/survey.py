"""The page of many records: a table that sorts and filters, the groups, and any Bode plot."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from sinetrend._present import canvas, report
from sinetrend._present.bode import draw_bode
from sinetrend._present.units import Labels, Unit, moment, printable

Row = dict[str, Any]
_Cell = tuple[Any, str]
"""What a cell is sorted by, and its text."""
_ROOM = 500_000
"""Points of all curves together. Each takes about 12 bytes."""


class Item(NamedTuple):
    """One record: its row of the batch's table, and its thumbnail if it was fitted."""

    row: Row
    curves: dict[str, Any] | None


def survey_page(items: Sequence[Item], command: str, version: str) -> str:
    """One self-contained page."""
    rows, names = [item.row for item in items], _names(items)
    numbers = sorted({row["group"] for row in rows if row["group"]})
    points = max(_ROOM // (3 * len(items)), 32)
    bode = draw_bode(rows)
    body = (
        f'<p class="verdict"><b>{_verdict(rows, numbers)}</b></p>',
        f"<h2>Frequency response</h2>{report.image('Bode', bode)}" if bode else "",
        f"<h2>Records</h2>{_filters(numbers)}{_table(items, names, points)}",
        "<p>The share is the tone's part of the variance about the trend. The spread is that of "
        "the cycles' lengths. Each ± is one standard error.</p>",
        "<h2>Groups</h2><p>Each record less its trend, at its own scale.</p>" * bool(numbers),
        *(_group(number, items, names, points) for number in numbers),
        report.made_by(command, version),
    )
    return report.document(f"{len(items):,} records", body, ("survey",))


def _verdict(rows: list[Row], numbers: list[int]) -> str:
    sizes = [sum(row["group"] == number for row in rows) for number in numbers]
    shared = [size for size in sizes if size > 1]
    text = f"{sum(sizes):,} of {len(rows):,} records oscillate."
    if shared:
        groups = "one group" if len(shared) == 1 else f"{len(shared)} groups"
        text += f" {sum(shared):,} of them share their period with another, in {groups}."
    lacking = sum(row["n_used"] is None for row in rows)
    return text + f" {lacking:,} could not be fitted." * bool(lacking)


def _names(items: Sequence[Item]) -> list[str]:
    """Only as much of file and channel as tells the records apart."""
    files, channels = ({item.row[key] for item in items} for key in ("file", "channel"))
    is_short = len({PurePath(file).name for file in files}) == len(files)

    def name(row: Row) -> str:
        file = PurePath(row["file"]).name if is_short else row["file"]
        channel = row["channel"] if len(channels - {None}) > 1 or len(files) == 1 else None
        return printable(": ".join(filter(None, (file * (len(files) > 1 or not channel), channel))))

    return [name(item.row) for item in items]


def _filters(numbers: list[int]) -> str:
    kinds = {"": "all records", "tone": "those that oscillate", "quiet": "those that do not"}
    kinds |= {f"group-{number}": f"group {number}" for number in numbers}
    options = "".join(f'<option value="{key}">{text}</option>' for key, text in kinds.items())
    return (
        '<p class="filters"><input name="words" type="search" placeholder="Filter" size="12" '
        f'aria-label="Filter"> <select name="kind" aria-label="Show">{options}</select> '
        "<output></output></p>"
    )


def _table(items: Sequence[Item], names: list[str], points: int) -> str:
    cells = [dict(_cells(item.row)) for item in items]
    headings = [name for name in cells[0] if any(own[name][1] for own in cells)]
    head = "".join(
        f'<th class="{"text" * (name in ("record", "note"))}"><button>{name}</button></th>'
        for name in ("record", *headings)
    ).replace("</th>", "</th><th>data and trend</th>", 1)
    body = []
    for (row, curves), name, own in zip(items, names, cells, strict=True):
        kind = f"tone group-{row['group']}" if row["group"] else "quiet"
        plot = (
            _svg(curves, (0.0, 1.0), points, data=canvas.DATA, trend=canvas.TREND) if curves else ""
        )
        values = "".join(_tag("td", *own[heading]) for heading in headings)
        body.append(f'<tr class="{kind}">{_tag("th", name, name)}<td>{plot}</td>{values}</tr>')
    parts = f"<thead><tr>{head}</tr></thead><tbody>{''.join(body)}</tbody>"
    return f'<div class="wide"><table class="survey">{parts}</table></div>'


def _tag(kind: str, key: Any, text: str) -> str:
    return (
        f'<{kind} data-key="{escape(str(key)) if text else ""}">{escape(printable(text))}</{kind}>'
    )


def _cells(row: Row) -> Iterator[tuple[str, _Cell]]:
    labels = Labels(unit=row["unit"] or "", time_unit=row["time_unit"] or "")
    tone = row if row["group"] else {}

    def measured(name: str, unit: Unit) -> _Cell:
        value, error = tone.get(name), tone.get(f"{name}_stderr")
        return value, "" if value is None else unit.show(value, error)

    yield "group", (row["group"], str(row["group"] or ""))
    yield "period", measured("period", labels.time(tone.get("period") or 1))
    for heading, name in (("share", "share"), ("spread", "period_spread"), ("on", "time_on")):
        yield (
            heading,
            (tone.get(name), f"{100 * min(tone[name], 1):.0f} %" if tone.get(name) else ""),
        )
    yield "amplitude", measured("amplitude", labels.value(tone.get("amplitude") or 1))
    yield "gain", measured("gain", Unit())
    yield "phase shift", measured("relative_phase", Unit("°", math.pi / 180))
    chance = row["p_value"]
    yield (
        "p-value",
        (chance, "" if chance is None else f"{chance:.2g}" if chance > 1e-12 else "< 1e-12"),
    )
    codes = (code for code in (row["warnings"] or "").split() if code not in ("drift", "no_tone"))
    yield "note", 2 * (row["error"] or ", ".join(codes).replace("_", " "),)


def _group(number: int, items: Sequence[Item], names: list[str], points: int) -> str:
    """Its records one above the other, on one time axis."""
    members = [
        (name, row, curves)
        for name, (row, curves) in zip(names, items, strict=True)
        if row["group"] == number and curves
    ]
    first = max(members, key=lambda member: member[1]["share"] or 0.0)
    labels, ends = (
        Labels(time_unit=first[1]["time_unit"] or ""),
        np.array([m[2]["ends"] for m in members]),
    )
    start, span = ends.min(), np.ptp(ends)
    if is_apart := span > 4 * np.diff(ends).max():  # they would be slivers
        ends, start, span = ends - ends[:, :1], 0.0, np.diff(ends).max()

    def period(row: Row) -> str:
        return labels.time(row["period"]).show(row["period"], digits=3)

    lines = (
        f"<div>{escape(name)}<br><small>{period(row)}, "
        f"share {100 * min(row['share'] or 0, 1):.0f} %</small></div>"
        + _svg(curves, tuple((own - start) / span), points, swing=canvas.TONE)
        for (name, row, curves), own in zip(members, ends, strict=True)
    )
    is_dated = first[2]["dated"] and not is_apart
    ticks = [
        np.datetime64(round(t * 1e6), "us") if is_dated else t
        for t in start + span * np.array((0, 0.5, 1))
    ]
    texts = [moment(t, labels._replace(zone=first[2]["zone"]), span) for t in ticks]
    texts[0] += " (from each one's start)" * bool(is_apart)
    axis = "".join(f"<span>{escape(text)}</span>" for text in texts)
    count = f"{len(members)} records" if len(members) > 1 else "alone"
    return (
        f"<h3>Group {number}: period {period(first[1])}, {count}</h3>"
        f'<div class="group">{"".join(lines)}<div class="ends">{axis}</div></div>'
    )


def _svg(curves: dict[str, Any], ends: tuple[float, ...], points: int, **colours: str) -> str:
    """Some of a thumbnail's curves, between these shares of the width."""
    some = slice(None, None, -(-len(curves["x"]) // points) | 1)
    x = np.rint(4000 * (ends[0] + (ends[1] - ends[0]) * np.array(curves["x"][some]))).astype(int)
    lines = []
    for name, colour in colours.items():
        path = " ".join(f"{a},{200 - b}" for a, b in zip(x, curves[name][some], strict=True))
        lines.append(f'<polyline stroke="{colour}" points="{path}"/>')
    frame = 'class="curve" viewBox="0 -4 4000 208" preserveAspectRatio="none"'
    return f"<svg {frame}>{''.join(lines)}</svg>"
