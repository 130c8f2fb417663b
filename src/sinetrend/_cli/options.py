"""The options, in groups that mean the same in every command."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

ALL = "all"


def _options(panel: str) -> Callable[..., Any]:
    def option(flag: str, metavar: str | None, text: str) -> Any:
        return typer.Option(
            flag, metavar=metavar or "", help=text, rich_help_panel=panel, show_default=False
        )

    return option


_read = _options("What to read")
_layout = _options("Overriding a guess")
_model = _options("The model")
output_option = _options("Output")

File = Annotated[str, typer.Argument(metavar="FILE", help="A data file, or - for standard input.")]
Json = Annotated[bool, output_option("--json", None, "Print JSON, and nothing else.")]
Plot = Annotated[
    Path | None, output_option("--plot", "F.png", "Draw the figure (.png, .svg or .pdf).")
]
Report = Annotated[
    Path | None, output_option("--report", "F.html", "Write one page that works offline.")
]
Shared = Annotated[
    bool,
    _model(
        "--shared",
        None,
        "One frequency for the --value columns (by default all), with gains and phases.",
    ),
]


@dataclass(frozen=True)
class Reading:
    """How to read a file."""

    time: Annotated[
        str | None,
        _read(
            "--time", "COL", "The time column: a name, a position from 1, or date,time to join two."
        ),
    ] = None
    rate: Annotated[
        str | None, _read("--rate", "R", "The sampling rate, such as 48000 or 2.5MHz.")
    ] = None
    missing: Annotated[
        list[str] | None, _read("--missing", "V", "A value that means missing. Repeatable.")
    ] = None
    time_unit: Annotated[
        str | None, _layout("--time-unit", "UNIT", "The time column's unit, such as ms or h.")
    ] = None
    date_order: Annotated[str | None, _layout("--date-order", "ORDER", "dmy, mdy or ymd.")] = None
    separator: Annotated[
        str | None, _layout("--separator", "SEP", "What separates the columns.")
    ] = None
    decimal: Annotated[str | None, _layout("--decimal", "MARK", "The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, _layout("--encoding", "NAME", "The text encoding.")] = None
    skip: Annotated[int | None, _layout("--skip", "N", "Lines to skip at the top.")] = None
    sheet: Annotated[
        str | None, _layout("--sheet", "NAME", "The sheet or group that holds the data.")
    ] = None
    segment: Annotated[
        int | None,
        _layout("--segment", "N", "Which of several stacked segments, from 1; 0 keeps all."),
    ] = None


@dataclass(frozen=True)
class Selection:
    """Which samples to use."""

    value: Annotated[
        list[str] | None,
        _read(
            "--value",
            "COL",
            "The column to fit, or all; by default the first measurement. Repeatable.",
        ),
    ] = None
    start: Annotated[
        str | None, _read("--start", "T", "Ignore what comes before this time or date.")
    ] = None
    stop: Annotated[
        str | None, _read("--stop", "T", "Ignore what comes after this time or date.")
    ] = None
    iq: Annotated[
        list[str] | None,
        _read("--iq", "I,Q", "Join two columns into one complex signal, for fit and batch."),
    ] = None

    def sharing(self, shared: bool) -> "Selection":
        """Sharing with no columns named means all of them."""
        return replace(self, value=[ALL]) if shared and not (self.value or self.iq) else self


@dataclass(frozen=True)
class Model:
    """What to fit. The data choose whatever is left out."""

    harmonics: Annotated[
        int | None,
        _model("--harmonics", "N", "Harmonics, the fundamental included; 0 fits the trend alone."),
    ] = None
    frequency: Annotated[
        str | None, _model("--frequency", "F", "A guess (50Hz), or a band (45:55Hz).")
    ] = None
    period: Annotated[
        str | None, _model("--period", "P", "A guess (24h), or a band (20h:28h).")
    ] = None
    fixed: Annotated[bool, _model("--fixed", None, "Hold the frequency or period as given.")] = (
        False
    )
    drift: Annotated[
        bool | None,
        _model(
            "--drift/--no-drift", None, "Whether the frequency is a smooth curve. A band bounds it."
        ),
    ] = None
    envelope: Annotated[
        str | None,
        _model(
            "--envelope",
            "KIND",
            "The amplitude: steady, decay, smooth, or level: in proportion to the trend.",
        ),
    ] = None
    breaks: Annotated[
        bool | None,
        _model(
            "--breaks/--no-breaks", None, "Whether the tone may start, stop or step, as at a blow."
        ),
    ] = None
    breaks_at: Annotated[
        str | None, _model("--breaks-at", "A,B", "It starts, stops or steps at these times.")
    ] = None
    speed: Annotated[
        str | None,
        _model(
            "--speed", "COL", "Follow this column's speed, in rpm or Hz. COL:rpm states its unit."
        ),
    ] = None
    tone: Annotated[
        list[str] | None,
        _model(
            "--tone",
            "SPEC",
            "One of several tones, such as period=12,harmonics=1,fixed. It may also hold drift, "
            "no-drift, envelope=KIND, breaks, no-breaks, and breaks-at=T for each break. "
            "Repeatable.",
        ),
    ] = None
    tones: Annotated[
        str | None,
        _model("--tones", "N", "So many unrelated tones; auto finds all that are significant."),
    ] = None
    trend: Annotated[
        str, _model("--trend", "KIND", "spline (default), constant, poly:N, exp:N or rational:P/Q.")
    ] = "spline"
    knots: Annotated[int | None, _model("--knots", "N", "Evenly spaced knots, ends included.")] = (
        None
    )
    knots_at: Annotated[str | None, _model("--knots-at", "A,B,C", "Knots at these times.")] = None
    degree: Annotated[int | None, _model("--degree", "D", "The spline's degree; 3 by default.")] = (
        None
    )
    refine: Annotated[
        bool, _model("--refine", None, "Add knots where the residual needs them.")
    ] = False
    control: Annotated[
        str | None,
        _model("--control", "COL", "Put knots where this control signal acts, and refine."),
    ] = None
    sigma: Annotated[
        str | None, _read("--sigma", "COL", "The column of each sample's standard deviation.")
    ] = None
    noise: Annotated[
        str,
        _model("--noise", "KIND", "What the error bars assume: auto (default), white or stated."),
    ] = "auto"
    robust: Annotated[bool, _model("--robust", None, "Set spikes and drop-outs aside.")] = False


@dataclass(frozen=True)
class Outputs:
    """What to hand back."""

    json: Json = False
    output: Annotated[
        Path | None,
        output_option("--output", "F.csv", "Write the results as a table (.csv or .parquet)."),
    ] = None
    plot: Plot = None
    report: Report = None


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a command's dataclass arguments as an option of its own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [q for name, p in own.items() for q in members.get(name, {name: p}).values()]

    @functools.wraps(command)
    def expanded(**given: Any) -> None:
        built = {
            name: group(**{key: given.pop(key) for key in members[name]})
            for name, group in groups.items()
        }
        command(**given, **built)

    keywords = [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
    expanded.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    expanded.__annotations__ = {p.name: p.annotation for p in flat}
    return expanded
