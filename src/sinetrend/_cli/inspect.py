"""`sinetrend inspect`."""

from typing import TYPE_CHECKING, Any

from sinetrend._cli import terminal
from sinetrend._cli.options import File, Json, Reading

if TYPE_CHECKING:
    from sinetrend._readers import LongRecording, Recording
    from sinetrend._record.stream import Sliceable

_LISTED = 50
_CHUNK = 2**20


def inspect(file: File, reading: Reading, json: Json = False) -> None:
    """Show how a file is read: its time base, channels and units, and every guess."""
    from sinetrend._cli.source import open_file
    from sinetrend._present.strict import FORMAT, strict

    with terminal.progress("Reading"):
        facts = _facts(open_file(file, reading))
    if json:
        terminal.print_json(strict({"format": FORMAT, **facts}))
    else:
        print(_text(facts))


def _facts(recording: "Recording | LongRecording") -> dict[str, Any]:
    channels = [
        {"name": name, "unit": recording.units[name], **_range(values)}
        for name, values in recording.channels.items()
    ]
    times = dict(zip(("samples", "start", "stop", "step", "even"), _times(recording), strict=True))
    rest = {"time_unit": recording.time_unit, "channels": channels, "notes": recording.notes}
    return times | rest


def _times(recording: "Recording | LongRecording") -> tuple[Any, ...]:
    import numpy as np

    from sinetrend._readers import LongRecording
    from sinetrend._record.clock import Clock

    if isinstance(recording, LongRecording):
        return recording.size, 0.0, (recording.size - 1) / recording.rate, 1 / recording.rate, True
    t = recording.t
    steps = np.diff(Clock.of(t).to_float(t))
    step = float(np.median(steps)) if steps.size else 0.0
    return len(t), t[0], t[-1], step, bool((np.abs(steps - step) <= 0.01 * step).all())


def _range(values: "Sliceable") -> dict[str, Any]:
    import numpy as np

    chunks = (values[start : start + _CHUNK] for start in range(0, len(values), _CHUNK))
    found = [(np.isnan(x).sum(), np.fmin.reduce(x), np.fmax.reduce(x)) for x in chunks]
    missing, lows, highs = zip(*found, strict=True)
    return {"missing": int(sum(missing)), "min": np.fmin.reduce(lows), "max": np.fmax.reduce(highs)}


def _text(facts: dict[str, Any]) -> str:
    from sinetrend._present.summary import Summary
    from sinetrend._present.units import Labels, moment

    labels, step = Labels(time_unit=facts["time_unit"]), facts["step"]
    start, stop = (
        moment(facts[end], labels, step * facts["samples"] or 1.0) for end in ("start", "stop")
    )
    spacing = labels.time(step).show(step, digits=7) + (
        "" if facts["even"] else " (median; uneven)"
    )
    if step and labels.time_unit == "s":
        spacing += f", a rate of {labels.frequency(1 / step).show(1 / step, digits=7)}"
    rows = [
        ("time", f"{start} to {stop}" + " (no unit stated)" * (not labels.time_unit)),
        ("step", spacing),
    ]
    for c in facts["channels"][:_LISTED]:
        about = f"{c['name']}: {c['min']:.6g} to {c['max']:.6g} {c['unit']}".rstrip()
        rows.append(("channel", about + f", {c['missing']:,} missing" * bool(c["missing"])))
    rows += [("note", note) for note in facts["notes"]]
    count = len(facts["channels"])
    return Summary(
        f"{facts['samples']:,} samples of {count} channel{'s' * (count != 1)}", tuple(rows)
    ).text()
