"""`sinetrend track`."""

from typing import TYPE_CHECKING, Annotated

import typer

from sinetrend._cli import files, terminal
from sinetrend._cli.options import File, Model, Outputs, Reading, Selection

if TYPE_CHECKING:
    import polars as pl

    from sinetrend._cli.source import Source
    from sinetrend._present.summary import Summary
    from sinetrend._workflows.tracking import Track, Tracker


def track(
    context: typer.Context,
    file: File,
    window: Annotated[
        str,
        typer.Option(
            "--window",
            metavar="T",
            help="Each window's length, such as 2s: ten periods or more is best.",
        ),
    ],
    reading: Reading,
    selection: Selection,
    model: Model,
    outputs: Outputs,
    step: Annotated[
        str | None,
        typer.Option(
            "--step", metavar="T", help="From one window to the next; half a window by default."
        ),
    ] = None,
) -> None:
    """Follow a tone's frequency, amplitude and phase over time."""
    from sinetrend._cli.source import Source

    files.check_table_name(outputs.output)
    files.check_figure_name(outputs.plot)
    files.check_targets([outputs.output, outputs.plot, outputs.report], [file])
    source = Source(file, reading, selection, model)
    key = source.only_key("track")
    tracker = _tracker(source, key, model, window, step)
    with (
        terminal.progress("Tracking", len(tracker.centres)) as advance,
        terminal.announcing_compilation(),
    ):
        result = tracker.run(advance)
    summary = _summarise(result, source, key)
    if outputs.output:
        files.write_table(outputs.output, [_table(result)])
    if outputs.plot or outputs.report:
        from sinetrend._workflows.tracking import draw

        labels = source.labels(key)
        files.write_figure_and_report(
            outputs.plot,
            outputs.report,
            "track",
            draw(result, labels),
            summary,
            labels,
            source.about(context.obj),
        )
    if outputs.json:
        terminal.print_json(result.to_dict())
    else:
        print(summary.text())
    terminal.show_notes(source.doubts())


def _tracker(source: "Source", key: str, model: Model, window: str, step: str | None) -> "Tracker":
    from sinetrend._cli.quantities import SECONDS, quantity
    from sinetrend._workflows.tracking import Tracker

    source.typed.append(window)
    options = source.arguments(model)
    periodic, trend = options.pop("periodic"), options.pop("trend")
    length = quantity(window, "--window", SECONDS, source.timed)
    stride = None if step is None else quantity(step, "--step", SECONDS, source.timed)
    return Tracker(source.t, source.values(key), periodic, trend, length, stride, options)


def _summarise(result: "Track", source: "Source", key: str) -> "Summary":
    import numpy as np

    from sinetrend._present.summary import Summary
    from sinetrend._workflows.tracking import verdict

    real, labels = result.significant, source.labels(key)
    rows = [("channel", source.heading(key))]
    for name, values, errors, unit_for in (
        ("frequency", result.frequency, result.stderr.frequency, labels.frequency),
        ("amplitude", result.amplitudes[:, 0], result.stderr.amplitudes[:, 0], labels.value),
    ):
        if real.any():
            unit, ranked = unit_for(float(np.median(values[real]))), np.argsort(values[real])
            for word, i in zip(
                ("lowest", "median", "highest"), ranked[[0, len(ranked) // 2, -1]], strict=True
            ):
                rows.append((f"{word} {name}", unit.show(values[real][i], errors[real][i])))
    return Summary(verdict(result), tuple(rows))


def _table(result: "Track") -> "pl.DataFrame":
    import polars as pl

    errors = result.stderr
    columns = {"t": result.t, "significant": result.significant.astype("int8")}
    columns |= {"frequency": result.frequency, "frequency_stderr": errors.frequency}
    for k in range(result.amplitudes.shape[1]):
        columns[f"amplitude_{k + 1}"] = result.amplitudes[:, k]
        columns[f"amplitude_{k + 1}_stderr"] = errors.amplitudes[:, k]
        columns[f"phase_{k + 1}"] = result.phases[:, k]
        columns[f"phase_{k + 1}_stderr"] = errors.phases[:, k]
    return pl.DataFrame(columns)
