"""The table of many records, which `browser/survey.js` sorts and filters."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

from sinetrend._present import canvas
from sinetrend._present.bode import gain_unit, references
from sinetrend._present.episodes import chance, percent
from sinetrend._present.sketches import Item, Row, sketch
from sinetrend._present.units import Labels, Unit, printable

_Cell = tuple[Any, str]
"""What a cell is sorted by, and its text."""
_RESULTS = ("drift", "no_tone")
"""Warnings that the other columns already tell."""


def survey_table(named: Sequence[tuple[str, Item]], points: int) -> str:
    """A row for each record, with the columns that any of them fills."""
    rows = [item.row for _, item in named]
    firsts = references(rows)
    is_fast = any(row["group"] and row["time_unit"] == "s" and row["period"] < 1 for row in rows)
    cells = [dict(_cells(row, firsts.get(row["file"], row))) for row in rows]
    unwanted = ("period", "group", "share") if firsts else () if is_fast else ("frequency",)
    filled = (name for name in cells[0] if any(own[name][1] for own in cells))
    headings = [name for name in filled if name not in unwanted]
    head = _heading("record") + "<th>data and trend</th>" + "".join(map(_heading, headings))
    body = "".join(
        _row(name, item, [own[heading] for heading in headings], points)
        for (name, item), own in zip(named, cells, strict=True)
    )
    parts = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="wide"><table class="survey">{parts}</table></div>'


def _heading(name: str) -> str:
    return f'<th class="{"text" * (name in ("record", "note"))}"><button>{name}</button></th>'


def _row(name: str, item: Item, cells: list[_Cell], points: int) -> str:
    row, curves = item
    kind = f"tone group-{row['group']}" if row["group"] else "quiet" if curves else "unfitted"
    if curves:
        plot = sketch(curves, (0.0, 1.0), points, data=canvas.DATA, trend=canvas.TREND)
        rest = f"<td>{plot}</td>" + "".join(_tag("td", *cell) for cell in cells)
    else:
        why = escape(printable(row["error"] or ""))
        rest = f'<td colspan="{len(cells) + 1}"><div>{why}</div></td>'
    return f'<tr class="{kind}">{_tag("th", name, name)}{rest}</tr>'


def _tag(kind: str, key: Any, text: str) -> str:
    key = escape(printable(str(key))) if text else ""
    return f'<{kind} data-key="{key}">{escape(printable(text))}</{kind}>'


def _cells(row: Row, reference: Row) -> Iterator[tuple[str, _Cell]]:
    labels = Labels(unit=row["unit"] or "", time_unit=row["time_unit"] or "")
    tone = row if row["group"] else {}

    def measured(name: str, unit: Unit) -> _Cell:
        value, error = tone.get(name), tone.get(f"{name}_stderr")
        return value, "" if value is None else unit.show(value, error)

    def share(name: str) -> _Cell:
        return tone.get(name), percent(min(tone[name], 1)) if tone.get(name) else ""

    yield "period", measured("period", labels.time(tone.get("period") or 1))
    yield "frequency", measured("frequency", labels.frequency(tone.get("frequency") or 1))
    yield "gain", measured("gain", gain_unit(row, reference))
    yield "phase shift", measured("relative_phase", Unit("°", math.pi / 180))
    yield "group", (row["group"], str(row["group"] or ""))
    yield "share", share("share")
    yield "spread", share("period_spread")
    yield "time on", share("time_on")
    yield "amplitude", measured("amplitude", labels.value(tone.get("amplitude") or 1))
    yield "p-value", (row["p_value"], "" if row["p_value"] is None else chance(row["p_value"]))
    yield "note", 2 * (_note(row),)


def _note(row: Row) -> str:
    if row["n_used"] is None:  # its error takes the whole row
        return ""
    codes = [code for code in (row["warnings"] or "").split() if code not in _RESULTS]
    return row["error"] or ", ".join(["no tone"] * (not row["group"]) + codes).replace("_", " ")
