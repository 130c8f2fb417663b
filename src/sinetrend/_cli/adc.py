"""`sinetrend adc`."""

from typing import TYPE_CHECKING, Annotated

import typer

from sinetrend._base.errors import InputError
from sinetrend._cli import files, terminal
from sinetrend._cli.options import File, Json, Plot, Reading, Report, Selection
from sinetrend._cli.quantities import HERTZ, number_or_band

if TYPE_CHECKING:
    from sinetrend._base.types import Floats
    from sinetrend._cli.source import Source
    from sinetrend._present.summary import Summary
    from sinetrend._workflows.adc import AdcMetrics


def adc(
    context: typer.Context,
    file: File,
    reading: Reading,
    selection: Selection,
    full_scale: Annotated[
        float | None,
        typer.Option(
            "--full-scale",
            metavar="RANGE",
            help="The converter's peak-to-peak range, in the values' unit. ENOB needs it.",
        ),
    ] = None,
    harmonics: Annotated[
        int,
        typer.Option(
            "--harmonics", metavar="N", help="The highest harmonic counted as distortion."
        ),
    ] = 10,
    json: Json = False,
    plot: Plot = None,
    report: Report = None,
    frequency: Annotated[
        str | None,
        typer.Option("--frequency", metavar="F", help="A guess or a band (A:B) for the test tone."),
    ] = None,
) -> None:
    """Measure a converter from a record of a sine: SINAD, SNR, THD, SFDR and ENOB.

    NAD is the RMS of noise and distortion together. ENOB refers to the full scale; the ENOB of
    the signal refers to the sine's own size, and so is lower.
    """
    from sinetrend._cli.source import Source
    from sinetrend._workflows.adc import measure

    files.check_figure_name(plot)
    files.check_targets([plot, report], [file])
    with terminal.progress("Measuring"), terminal.announcing_compilation():
        source = Source(file, reading, selection)
        key = source.only_key("adc")
        values, rate = _evenly(source, key)
        guess = frequency and number_or_band(frequency, "--frequency", HERTZ, source.timed)
        metrics, spectrum = measure(values, rate, full_scale, harmonics, guess or None)
    summary, labels = _summarise(metrics, source, key), source.labels(key)
    if plot or report:
        from sinetrend._present.adc_figure import draw_adc

        figure = draw_adc(spectrum, f"{labels.name}: {summary.verdict}", labels)
        files.write_figure_and_report(
            plot, report, "spectrum", figure, summary, labels, source.about(context.obj)
        )
    if json:
        terminal.print_json(metrics.to_dict())
    else:
        print(summary.text())
    terminal.show_notes(source.doubts())


def _evenly(source: "Source", key: str) -> tuple["Floats", float]:
    """The values on their grid, with NaN for dropped samples, and the grid's rate."""
    import numpy as np

    from sinetrend._record.samples import prepare

    samples = prepare(source.t, source.values(key))
    step, on_grid, index = samples.sampling
    index = np.arange(len(samples)) if index is None else index
    if not on_grid or not np.diff(index).all() or index[-1] > 10 * len(samples):
        raise InputError("Converter metrics need evenly spaced samples. If these are, give --rate.")
    values = np.full(index[-1] + 1, np.nan)
    values[index] = samples.y * samples.scale
    return values, 1 / step


def _summarise(m: "AdcMetrics", source: "Source", key: str) -> "Summary":
    from sinetrend._present.summary import Summary

    labels = source.labels(key)
    rows = (
        ("channel", source.heading(key)),
        ("frequency", labels.frequency(m.frequency).show(m.frequency, digits=9)),
        ("amplitude", labels.value(m.amplitude).show(m.amplitude, digits=6)),
        ("NAD", f"{labels.value(m.nad).show(m.nad)} RMS"),
        ("SINAD", f"{m.sinad_db:.2f} dB"),
        ("SNR", f"{m.snr_db:.2f} dB"),
        ("THD", f"{m.thd_db:.2f} dB ({m.thd_percent:.3g} %), harmonics 2 to {m.harmonics}"),
        *((f"harmonic {k}", f"{level:.1f} dB") for k, level in enumerate(m.harmonics_db, 2)),
        ("SFDR", f"{m.sfdr_db:.2f} dB"),
        ("ENOB", "needs --full-scale" if m.enob is None else f"{m.enob:.2f} bits of full scale"),
        ("ENOB of signal", f"{m.enob_signal:.2f} bits"),
    )
    verdict = f"SINAD {m.sinad_db:.1f} dB, THD {m.thd_db:.1f} dB, SFDR {m.sfdr_db:.1f} dB"
    return Summary(verdict, rows, m.warnings)
