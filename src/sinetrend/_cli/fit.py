"""`sinetrend fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import typer

from sinetrend._cli import files, terminal
from sinetrend._cli.options import File, Model, Outputs, Reading, Selection, Shared

if TYPE_CHECKING:
    import polars as pl

    from sinetrend._cli.source import Source
    from sinetrend._present.summary import Summary
    from sinetrend._result.fit import Fit
    from sinetrend._types import Floats


class _Channel(NamedTuple):
    key: str
    result: "Fit"
    summary: "Summary"


def fit(
    context: typer.Context,
    file: File,
    reading: Reading,
    selection: Selection,
    model: Model,
    outputs: Outputs,
    shared: Shared = False,
) -> None:
    """Find the tone and the trend in a file. With no options, the data decide everything.

    Example: sinetrend fit log.csv --value level --period 20min:40min --plot level.png
    """
    from sinetrend._cli.source import Source

    files.check_figure_name(outputs.plot)
    with terminal.progress("Fitting"):
        source = Source(file, reading, selection.sharing(shared), model)
        plots = _plot_names(outputs.plot, len(source.keys))
        files.check_targets([outputs.output, outputs.report, *plots], [file])
        with terminal.announcing_compilation():
            fits = fit_source(source, model, shared)
            channels = [_describe(source, *pair) for pair in zip(source.keys, fits, strict=True)]
        if outputs.output:
            files.write_table(outputs.output, _components(source, channels))
        if plots or outputs.report:
            _draw(source, channels, plots, outputs.report, file, context.obj)
    if outputs.json:
        terminal.print_json(fits[0].to_dict() if len(fits) == 1 else [f.to_dict() for f in fits])
    else:
        if shared and len(channels) > 1:
            print(f"These {len(channels)} channels share one frequency.\n")
        print("\n\n".join(channel.summary.text() for channel in channels))
    terminal.show_notes(source.doubts())
    if not all(result._solution.converged for result in fits):
        raise typer.Exit(1)


def fit_source(source: "Source", model: Model, shared: bool) -> list["Fit"]:
    """One fit for each selected column."""
    import numpy as np

    import sinetrend

    arguments, columns = source.arguments(model), [source.values(key) for key in source.keys]
    if shared:
        return sinetrend.fit_channels(source.t, np.column_stack(columns), **arguments)
    return [sinetrend.fit(source.t, y, **arguments) for y in columns]


def _plot_names(plot: Path | None, count: int) -> list[Path]:
    if plot is None:
        return []
    return [plot, *(plot.with_stem(f"{plot.stem}-{i}") for i in range(2, count + 1))]


def _describe(source: "Source", key: str, result: "Fit") -> _Channel:
    from sinetrend._present.summary import summarise

    summary = summarise(result, source.labels(key))
    rows = (("channel", source.heading(key)), *summary.rows)
    return _Channel(key, result, summary._replace(rows=rows))


def _components(source: "Source", channels: list[_Channel]) -> "pl.DataFrame":
    import polars as pl

    tables = []
    for key, result, _ in channels:
        trend, periodic = result.trend(), result.periodic()
        columns = {"t": source.t, "y": source.values(key), "model": trend + periodic}
        columns |= {"trend": trend, "periodic": periodic, "residual": result.residual}
        table = pl.DataFrame(columns | {"outlier": result.outliers.astype("int8")})
        name = pl.lit(source.recording.column(key)[0])
        table = table.with_columns(channel=name) if len(channels) > 1 else table
        tables.append(table.with_columns(**{k: pl.Series(v) for k, v in _curves(result).items()}))
    return pl.concat(tables)


def _curves(result: "Fit") -> dict[str, "Floats"]:
    """The fundamental's frequency and amplitude at each time."""
    if not result.tones:
        return dict.fromkeys(("frequency", "amplitude"), result.residual * float("nan"))
    return {"frequency": result.frequency_at(), "amplitude": result.amplitudes_at()[:, 0]}


def _draw(
    source: "Source",
    channels: list[_Channel],
    plots: list[Path],
    report: Path | None,
    file: str,
    arguments: list[str],
) -> None:
    from sinetrend._present.figures import draw, kinds
    from sinetrend._present.report import Section
    from sinetrend._present.summary import compared

    for path, (key, result, _) in zip(plots, channels, strict=False):
        files.write_figure(path, draw(result, "components", source.labels(key)))
    if report:
        sections = [
            Section(
                source.labels(key).name,
                summary,
                {kind: draw(result, kind, source.labels(key)) for kind in kinds(result)},
                compared(result, source.labels(key)),
            )
            for key, result, summary in channels
        ]
        files.write_report(report, file, sections, source.recording.notes, arguments)
