"""One self-contained HTML page, which fetches nothing."""

import base64
import hashlib
import re
from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.metadata import distribution
from importlib.resources import files
from typing import NamedTuple

from matplotlib.figure import Figure

from sinetrend._present.canvas import render
from sinetrend._present.explorer import explorer, overlay
from sinetrend._present.packing import deflated
from sinetrend._present.spectrum import spectrum
from sinetrend._present.summary import Summary
from sinetrend._present.timeline import Timeline
from sinetrend._present.units import Labels
from sinetrend._present.views import Spectra

_POLICY = (
    "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data: blob:; "
    "style-src 'unsafe-inline'"
)
_SCRIPTS = (
    "numbers",
    "unpack",
    "time",
    "tone",
    "series",
    "panels",
    "figure",
    "readout",
    "saving",
    "spectrum",
    "explorer",
)
_ROOM = 8_000_000
"""Bytes of a 10 MB page that are left beside Plotly."""
_SECTION = 1_400_000
"""Bytes for a section's static figures and its smooth curves."""
_LEAST_ROOM = 2_000_000
_LEAST_RUNS = 2000


class Section(NamedTuple):
    """One channel's result."""

    name: str
    summary: Summary
    figures: dict[str, Figure]
    compared: Sequence[tuple[str, str]] = ()
    """The score and the outline of each model that was compared."""
    timeline: Timeline | None = None
    """For the panels that zoom."""
    labels: Labels = Labels()
    spectra: Spectra | None = None
    overlays: bool = False
    """Whether it shows the timelines of all other sections together."""


def runs_for(sections: int, parts: int) -> int:
    """How many runs each timeline may have, with 1 part or 2 (I and Q), for a page of 10 MB.

    With more than four sections, their static figures take the page beyond that.
    """
    room = max(_ROOM - sections * _SECTION, _LEAST_ROOM) * 3 / 4  # in base 64
    per_run = 4 * 2.125 * parts + 2.5  # two ends of the data and of the residual, and a time
    return max(int(room / sections / per_run), _LEAST_RUNS)


def page(
    title: str, sections: Sequence[Section], notes: Sequence[str], command: str, version: str
) -> str:
    """The report, with how the file was read and the command that made it."""
    read = "".join(f"<li>{escape(note)}</li>" for note in notes)
    timelines = [section.timeline for section in sections if section.timeline is not None]
    zooms, is_overlaid = bool(timelines), any(section.overlays for section in sections)
    body = (
        *(_section(section, timelines * is_overlaid) for section in sections),
        f"<h2>How the file was read</h2><ul>{read}</ul>" if notes else "",
        made_by(command, version),
        "<p>Each ± in a summary is one standard error, but a ± in % after an irregular period "
        "is the spread of the cycles' lengths.</p>",
        _notices() if zooms else "",
    )
    return document(title, body, _SCRIPTS if zooms else (), zooms)


def made_by(command: str, version: str) -> str:
    """What it takes to make a page again."""
    return f"<h2>Made by sinetrend {escape(version)}</h2><pre>{escape(command)}</pre>"


def document(title: str, body: Sequence[str], scripts: tuple[str, ...], plots: bool = False) -> str:
    """A page that may run these scripts from `browser`, and Plotly if it `plots`, but no others."""
    own = '"use strict";{\n' + "\n".join(_text(f"{name}.js") for name in scripts) + "}"
    codes = [_plotly()] * plots + [own.encode()] * bool(scripts)
    hashes = (base64.b64encode(hashlib.sha256(code).digest()).decode() for code in codes)
    allowed = "; script-src" * bool(codes) + "".join(f" 'sha256-{each}'" for each in hashes)
    return "\n".join(
        (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}{allowed}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title><style>{_text('report.css')}</style></head><body>",
            f"<h1>{escape(title)}</h1>",
            *body,
            f'<script id="plotly" type="text/plain">{_packed_plotly()}</script>' if plots else "",
            f"<script>{own}</script>" * bool(scripts) + "</body></html>\n",
        )
    )


def image(kind: str, figure: Figure) -> str:
    """A figure, held in the page."""
    content = base64.b64encode(render(figure, "png")).decode()
    return f'<img alt="{kind} figure" src="data:image/png;base64,{content}">'


def _text(name: str) -> str:
    return (files("sinetrend._present") / "browser" / name).read_text(encoding="utf-8")


@cache
def _plotly() -> bytes:
    return (files("plotly") / "package_data" / "plotly.min.js").read_bytes()


@cache
def _packed_plotly() -> str:
    return deflated(_plotly())


@cache
def _notices() -> str:
    """Those in Plotly's script, which nobody can read once it is packed; and its licence."""
    comments = re.findall(r"(?s)/\*[*!].{0,3000}?\*/", _plotly().decode())
    found = dict.fromkeys(text for text in comments if re.search("(?i)copyright|licen[cs]e", text))
    licences = (file for file in distribution("plotly").files or () if file.name == "LICENSE.txt")
    text = "\n\n".join((*found, *(file.read_text("utf-8") for file in licences)))
    about = "This page includes plotly.js. Copyright Plotly, Inc., under the MIT license."
    return f"<details><summary>{about}</summary><pre>{escape(text)}</pre></details>"


def _section(section: Section, timelines: list[Timeline]) -> str:
    parts = (
        f"<h2>{escape(section.name)}</h2>{section.summary.html()}",
        overlay() if section.overlays else "",
        "" if section.timeline is None else explorer(section.timeline, section.labels, timelines),
        "" if section.spectra is None else spectrum(section.spectra, section.labels),
        *(image(kind, figure) for kind, figure in section.figures.items()),
        _compared(section.compared),
    )
    return "".join(parts)


def _compared(models: Sequence[tuple[str, str]]) -> str:
    rows = "".join(
        f"<tr><th>{escape(score)}</th><td>{escape(model)}</td></tr>" for score, model in models
    )
    about = "Scores count from the lowest, the best. A difference of 9.2 is odds of 100 to 1."
    return f"<h2>Models compared</h2><p>{about}</p><table>{rows}</table>" if len(models) > 1 else ""
