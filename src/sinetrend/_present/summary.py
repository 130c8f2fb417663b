"""A short account of a result, as text or as HTML."""

import textwrap
from html import escape
from typing import NamedTuple

from sinetrend._base.errors import Note
from sinetrend._present.units import printable

Row = tuple[str, str]
Table = tuple[tuple[str, ...], ...]
"""The first row is the header."""

_LEFT = ' style="text-align:left"'


class Summary(NamedTuple):
    """A verdict, perhaps a table, labelled rows, and warnings."""

    verdict: str
    rows: tuple[Row, ...]
    warnings: tuple[Note, ...] = ()
    table: Table = ()

    def text(self) -> str:
        """As plain text."""
        table = ["", *_aligned(self.table), ""] if self.table else []
        lines = [self.verdict, *table, *_aligned(self.rows)]
        for note in self.warnings:
            lines += textwrap.wrap(f"Warning {note}", 96, subsequent_indent="  ")
        return printable("\n".join(lines))

    def html(self) -> str:
        """As an HTML fragment."""
        table = "".join(_tags(row, len(row) * (i == 0)) for i, row in enumerate(self.table))
        rows = "".join(_tags(row, 1) for row in self.rows)
        notes = "".join(
            f'<p class="warning"><b>{escape(note.code)}</b> {escape(note.message)}</p>'
            for note in self.warnings
        )
        verdict = f'<p class="verdict"><b>{escape(self.verdict)}</b></p>'
        tables = "".join(
            f'<div class="{kind}"><table>{body}</table></div>'
            for kind, body in (("wide", table), ("rows", rows))
            if body
        )
        return f"<div>{verdict}{tables}{notes}</div>"


def without_empty_columns(table: Table) -> Table:
    """The columns that hold something under their header."""
    return tuple(
        zip(*(column for column in zip(*table, strict=True) if any(column[1:])), strict=True)
    )


def _aligned(rows: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def _tags(row: tuple[str, ...], headers: int) -> str:
    kinds = ["th"] * headers + ["td"] * (len(row) - headers)
    cells = (
        f"<{kind}{_LEFT}>{escape(text)}</{kind}>" for kind, text in zip(kinds, row, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"
