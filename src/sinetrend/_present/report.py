"""One self-contained HTML page: no script, and nothing fetched."""

import base64
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from matplotlib.figure import Figure

from sinetrend._present.canvas import render
from sinetrend._present.summary import Summary

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin-top: 2rem }
.verdict { font-size: 1.15rem; padding: .6rem .9rem; background: #eef3f9 }
.warning { padding: .5rem .9rem; background: #fff6e5; border-left: 4px solid #d9730d }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem 1.5rem .2rem 0; border-bottom: 1px solid #e8eaed; vertical-align: top }
th { color: #59626c; font-weight: 500; white-space: nowrap }
img { width: 100%; margin-top: 1.5rem }
pre { white-space: pre-wrap; background: #f4f5f7; padding: .8rem }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Section(NamedTuple):
    """One channel's result."""

    name: str
    summary: Summary
    figures: dict[str, Figure]
    compared: Sequence[tuple[str, str]] = ()
    """The score and the outline of each model that was compared."""


def page(
    title: str, sections: Sequence[Section], notes: Sequence[str], command: str, version: str
) -> str:
    """The report, with how the file was read and the command that made it."""
    read = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return "\n".join(
        (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{escape(title)}</h1>",
            *map(_section, sections),
            f"<h2>How the file was read</h2><ul>{read}</ul>" if notes else "",
            f"<h2>Made by sinetrend {escape(version)}</h2><pre>{escape(command)}</pre>",
            "<p>Each ± is one standard error.</p></body></html>\n",
        )
    )


def _section(section: Section) -> str:
    images = "".join(
        f'<img alt="{kind} figure" src="data:image/png;base64,'
        f'{base64.b64encode(render(figure, "png")).decode()}">'
        for kind, figure in section.figures.items()
    )
    models = _compared(section.compared)
    return f"<h2>{escape(section.name)}</h2>{section.summary.html()}{images}{models}"


def _compared(models: Sequence[tuple[str, str]]) -> str:
    rows = "".join(
        f"<tr><th>{escape(score)}</th><td>{escape(model)}</td></tr>" for score, model in models
    )
    about = "Scores count from the lowest, the best. A difference of 9.2 is odds of 100 to 1."
    return f"<h2>Models compared</h2><p>{about}</p><table>{rows}</table>" if len(models) > 1 else ""
