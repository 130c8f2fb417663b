"""The page of many records: a table that sorts and filters, the groups, and any Bode plot."""

from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath

from sinetrend._present import report
from sinetrend._present.bode import draw_bode
from sinetrend._present.sketches import Item, Row, group_figure
from sinetrend._present.survey_table import survey_table
from sinetrend._present.units import printable

__all__ = ["Item", "survey_page"]
_ROOM = 500_000
"""Points of all curves together. Each takes about 12 bytes."""
_KEY = (
    "<p>A click on a heading sorts. The share is the tone's part of the variance about the trend. "
    "The spread is that of the cycles' lengths. Each ± is one standard error.</p>"
)
_GROUPS = (
    "<h2>Groups</h2><p>The records of a group have one period, or its harmonics. Each is drawn "
    "less its trend, at its own scale.</p>"
)


def survey_page(items: Sequence[Item], command: str, version: str) -> str:
    """One self-contained page."""
    if bode := draw_bode([item.row for item in items]):
        items = _by_frequency(items)
    rows, named = [item.row for item in items], list(zip(_names(items), items, strict=True))
    numbers = sorted({row["group"] for row in rows if row["group"]})
    points = max(_ROOM // (3 * len(items)), 32)
    body = (
        f'<p class="verdict"><b>{(_bode_verdict if bode else _verdict)(rows)}</b></p>',
        f"<h2>Frequency response</h2>{report.image('Bode', bode)}" if bode else "",
        f"<h2>Records</h2>{_filters(numbers)}{survey_table(named, points)}{_KEY}",
        _GROUPS * bool(numbers),
        *(group_figure(number, named, points) for number in numbers),
        report.made_by(command, version),
    )
    return report.document(_counted(len(items), "record"), body, ("survey",))


def _by_frequency(items: Sequence[Item]) -> list[Item]:
    """Each file's rows stay together."""
    rates = {row["file"]: abs(row["frequency"]) for row, _ in items if row["frequency"]}
    return sorted(items, key=lambda item: rates.get(item.row["file"], float("inf")))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _verdict(rows: list[Row]) -> str:
    sizes = Counter(row["group"] for row in rows if row["group"])
    shared = [size for size in sizes.values() if size > 1]
    text = f"{sizes.total():,} of {_counted(len(rows), 'record')} oscillate"
    text += "s." if sizes.total() == 1 else "."
    if shared:
        groups = _counted(len(shared), "group")
        text += f" {sum(shared):,} of them share their period with another, in {groups}."
    return text + _unfitted(rows)


def _bode_verdict(rows: list[Row]) -> str:
    captures = _counted(len({row["file"] for row in rows}), "capture")
    text = f"Gain and phase from {captures}, relative to the first channel of each."
    lacking = sum(row["n_used"] is not None and row["gain"] is None for row in rows)
    why = f" For {_counted(lacking, 'record')} there is none, as the tone was not found."
    return text + why * bool(lacking) + _unfitted(rows)


def _unfitted(rows: list[Row]) -> str:
    lacking = sum(row["n_used"] is None for row in rows)
    return f" {lacking:,} could not be fitted: the table says why." * bool(lacking)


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
