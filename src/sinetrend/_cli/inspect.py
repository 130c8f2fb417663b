"""`sinetrend inspect`."""

from typing import TYPE_CHECKING, Any

from sinetrend._cli import terminal
from sinetrend._cli.options import File, Json, Reading

if TYPE_CHECKING:
    from sinetrend._readers import Recording

_LISTED = 50


def inspect(file: File, reading: Reading, json: Json = False) -> None:
    """Show how a file is read: its time base, channels and units, and every guess."""
    from sinetrend._cli.source import open_file
    from sinetrend._present.strict import strict

    with terminal.progress("Reading"):
        facts = _facts(open_file(file, reading))
    if json:
        terminal.print_json(strict(facts))
    else:
        print(_text(facts))


def _facts(recording: "Recording") -> dict[str, Any]:
    import numpy as np

    from sinetrend._clock import Clock
    from sinetrend._present.strict import FORMAT

    steps = np.diff(Clock.of(recording.t).to_float(recording.t))
    step = float(np.median(steps)) if steps.size else 0.0
    channels = [
        {
            "name": name,
            "unit": recording.units[name],
            "missing": int(np.isnan(values).sum()),
            "min": np.fmin.reduce(values),
            "max": np.fmax.reduce(values),
        }
        for name, values in recording.channels.items()
    ]
    return {
        "format": FORMAT,
        "samples": len(recording.t),
        "start": recording.t[0],
        "stop": recording.t[-1],
        "step": step,
        "even": bool((np.abs(steps - step) <= 0.01 * step).all()),
        "time_unit": recording.time_unit,
        "channels": channels,
        "notes": recording.notes,
    }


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
