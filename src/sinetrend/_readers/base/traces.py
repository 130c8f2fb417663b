"""Traces: channels that each have their own clock, that is, their own length, rate and start.

A table has one clock, so one trace is chosen to lead, and those that share its clock are kept.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from sinetrend._readers.base.table import Array, Column, Doubt, Settings, left_out, named_sheet


@dataclass(frozen=True)
class Trace:
    """One channel as its format describes it. Its values are fetched only if it is read."""

    name: str
    length: int
    fetch: Callable[[], Array]
    unit: str = ""
    settings: Settings = field(default_factory=Settings)
    lag: float = 0.0  # seconds by which it starts later than its settings say
    times: Hashable = None  # equal for traces whose own times are equal
    is_time: bool = False  # it holds those times, exactly
    group: str = ""
    position: int = 0  # its number in the file, or 0 to number the traces that are read


def on_one_clock(
    traces: Sequence[Trace], wanted: str | int | None, notes: list[str]
) -> tuple[Trace, list[Trace], list[Column]]:
    """The trace that sets the clock, all that share it, and an unusable column for each other one.

    The clock is that of the longest trace, or of the trace or group that `wanted` names.
    """
    lead = max(traces, key=_rank)
    if wanted is not None and not all(_shares_clock(trace, lead) for trace in traces):
        groups = dict.fromkeys(trace.group for trace in traces if trace.group)
        key = named_sheet([*groups, *(trace.name for trace in traces)], wanted)
        lead = max((trace for trace in traces if key in (trace.group, trace.name)), key=_rank)
    kept = [trace for trace in traces if _shares_clock(trace, lead)]
    others = [trace for trace in traces if not (trace.is_time or _shares_clock(trace, lead))]
    cause, names = "Channels with another length, rate or start", [trace.name for trace in others]
    notes += left_out(cause, names, "Read one with --sheet NAME.")
    notes.extend(_skews(kept, lead))
    problem = "{0!r} has its own times, which --sheet {0!r} selects.".format
    return lead, kept, [Column(n, 0, problem=problem(n), alias=n.split(".")[-1]) for n in names]


def _rank(trace: Trace) -> tuple[int, bool]:
    return trace.length, _is_timed(trace)


def _is_timed(trace: Trace) -> bool:
    return trace.times is not None or trace.settings.interval is not None


def _delay(trace: Trace, lead: Trace) -> float:
    return trace.settings.start - lead.settings.start + (trace.lag - lead.lag)


def _shares_clock(trace: Trace, lead: Trace) -> bool:
    """Whether each sample stays within half a step of the lead's. `_skews` notes any remainder."""
    if trace.length != lead.length or not _is_timed(trace):
        return trace.length == lead.length
    if trace.times is not None or lead.times is not None:
        return trace.times == lead.times
    step, own = lead.settings.interval or 0.0, trace.settings.interval or 0.0
    return abs(own - step) * trace.length <= 0.01 * step and abs(_delay(trace, lead)) < step / 2


def _skews(traces: Sequence[Trace], lead: Trace) -> list[str]:
    delays = {trace.name: _delay(trace, lead) for trace in traces if _is_timed(trace)}
    least = 1e-4 * (lead.settings.interval or 0.0)  # a fiftieth of a degree, at most
    late = [f"{name!r} by {delay:.3g} s" for name, delay in delays.items() if abs(delay) > least]
    note = f"Channels are sampled later than {lead.name!r}, which shifts their phases: "
    return [Doubt(note + ", ".join(late[:8]) + ".")] if late else []
