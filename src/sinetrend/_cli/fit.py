"""`sinetrend fit`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sinetrend._base.errors import InputError
from sinetrend._cli import files, terminal
from sinetrend._cli.options import File, Model, Outputs, Reading, Selection, Shared, output_option

if TYPE_CHECKING:
    import polars as pl

    from sinetrend._cli.source import Source
    from sinetrend._result.fit import Fit
    from sinetrend._result.outcome import Outcome

_KINDS = "components (default), spectrum, folded, residual, cost or interaction"


def fit(
    context: typer.Context,
    file: File,
    reading: Reading,
    selection: Selection,
    model: Model,
    outputs: Outputs,
    shared: Shared = False,
    figure: Annotated[
        str | None, output_option("--figure", "KIND", f"What --plot draws: {_KINDS}.")
    ] = None,
    save: Annotated[
        Path | None, output_option("--save", "F.json", "Save the fit, for sinetrend.load.")
    ] = None,
) -> None:
    """Find the tone and the trend in a file. With no options, the data decide everything.

    Example: sinetrend fit log.csv --value level --period 20min:40min --plot level.png
    """
    from sinetrend._cli.sections import in_one_table, sections_of
    from sinetrend._cli.source import Source
    from sinetrend._result.account import summary_of
    from sinetrend._result.fit import outcome_of

    _check_figure(outputs.plot, figure)
    files.check_table_name(outputs.output)
    with terminal.progress("Fitting"), terminal.announcing_compilation():
        source = Source(file, reading, selection.sharing(shared), model)
        plots, saves = (files.numbered(path, len(source.keys)) for path in (outputs.plot, save))
        files.check_targets([outputs.output, outputs.report, *plots, *saves], [file])
        fits = fit_source(source, model, shared)
        outcomes = [outcome_of(result) for result in fits]
        summaries = list(map(summary_of, outcomes, map(source.heading, source.keys)))
        together = in_one_table(fits) if shared and len(fits) > 1 and fits[0].tones else None
        for result, path in zip(fits, saves, strict=False):
            result.save(path)
        if outputs.output:
            files.write_table(outputs.output, _table(source, outcomes))
        for result, path in zip(fits, plots, strict=False):
            files.write_figure(path, result.plot(figure or "components"))
        if outputs.report:
            files.write_report(
                outputs.report,
                sections_of(outcomes, summaries, together),
                source.about(context.obj),
            )
    if outputs.json:
        terminal.print_json(_as_json(fits, shared=together is not None))
    else:
        print("\n\n".join(summary.text() for summary in ([together] if together else summaries)))
    terminal.show_notes(source.doubts())
    if not all(outcome.solution.converged for outcome in outcomes):
        raise typer.Exit(1)


def fit_source(source: "Source", model: Model, shared: bool) -> list["Fit"]:
    """One fit for each selected column."""
    from sinetrend._call.fitting import fit_record
    from sinetrend._workflows.channels import fit_records

    arguments, records = source.arguments(model), [source.record(key) for key in source.keys]
    periodic, trend = arguments.pop("periodic"), arguments.pop("trend")
    if shared:
        return fit_records(records, periodic, trend, [arguments] * len(records))
    return [fit_record(record, periodic, trend, **arguments) for record in records]


def _check_figure(plot: Path | None, kind: str | None) -> None:
    files.check_figure_name(plot)
    if kind is not None:
        from sinetrend._result.drawing import check_kind

        check_kind(kind)
        if plot is None:
            raise InputError("--figure says what --plot draws. Give --plot F.png too.")


def _as_json(fits: list["Fit"], shared: bool) -> Any:
    from sinetrend._present.strict import strict

    found = [result.to_dict() for result in fits]
    for own, result in zip(found, fits, strict=True) if shared else ():
        own["relative_to_first"] = strict(result.relative_to(fits[0]))
    return found if len(found) > 1 else found[0]


def _table(source: "Source", outcomes: list["Outcome"]) -> Iterator["pl.DataFrame"]:
    """The channels one under the other, with the file's own times and values."""
    import polars as pl

    from sinetrend._result.table import extras_of, in_chunks

    extras = extras_of(outcomes)
    for key, outcome in zip(source.keys, outcomes, strict=True):
        for rows, columns in in_chunks(outcome, extras):
            table = pl.DataFrame(columns | source.as_read(key, rows))
            if len(outcomes) > 1:
                name = pl.Series("channel", [source.name(key)]).new_from_index(0, len(table))
                table.insert_column(table.columns.index("frequency"), name)
            yield table
