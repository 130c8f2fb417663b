"""One file's rows of a batch's table. This is the part that runs on the workers."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sinetrend._cli.fit import fit_source
from sinetrend._cli.journal import Row
from sinetrend._cli.options import Model, Reading, Selection
from sinetrend._errors import Error, InputError

if TYPE_CHECKING:
    import polars as pl

    from sinetrend._cli.source import Source
    from sinetrend._result.fit import Fit

COLUMNS: dict[str, type] = {
    "file": str, "channel": str, "significant": bool,
    "frequency": float, "frequency_stderr": float, "period": float, "period_stderr": float,
    "amplitude": float, "amplitude_stderr": float, "phase": float, "phase_stderr": float,
    "harmonics": int, "knots": int, "residual_std": float, "n_used": int,
    "unit": str, "time_unit": str, "warnings": str, "error": str,
    "drift": bool, "envelope": str, "decay_rate": float, "decay_rate_stderr": float,
    "share": float, "period_spread": float, "p_value": float, "time_on": float,
}  # fmt: skip


@dataclass(frozen=True)
class Job:
    """What is done to each file."""

    reading: Reading
    selection: Selection
    model: Model
    shared: bool

    def check(self) -> None:
        """Refuse options that are wrong whatever the file."""
        from sinetrend._cli.model import ANY_FILE, other_trend, periodic_part

        periodic_part(self.model, ANY_FILE)
        if self.model.trend != "spline":
            other_trend(self.model)
        if self.model.noise not in ("auto", "white", "stated"):
            raise InputError(
                f"--noise cannot be {self.model.noise!r}. Choose auto, white or stated."
            )

    def __call__(self, names: tuple[str, str]) -> list[Row]:
        """The rows for a file, given as its name in the table and its full path."""
        from sinetrend._cli.source import Source

        file, path = names
        source = Source(path, self.reading, self.selection, self.model)
        rows = []
        for keys in [source.keys] if self.shared else [[key] for key in source.keys]:
            source.keys = keys
            try:
                fits = fit_source(source, self.model, self.shared)
                rows += [_row(file, source, *pair) for pair in zip(keys, fits, strict=True)]
            except Error as error:
                rows += [failed(file, key, error) for key in keys]
        return rows


def failed(file: str, channel: str | None, error: Error) -> Row:
    """The row of a record that could not be fitted."""
    return _complete({"file": file, "channel": channel, "error": str(error)})


def _row(file: str, source: "Source", key: str, result: "Fit") -> Row:
    from sinetrend._result.fit import outcome_of

    labels = source.labels(key)
    row: Row = {"file": file, "channel": source.name(key)}
    row |= {"significant": result.significant, "harmonics": len(result.amplitudes)}
    for tone in result.tones[:1]:
        row |= {"drift": tone.drift, "envelope": tone.envelope}
        for suffix, part in (("", tone), ("_stderr", tone.stderr)):
            values = (
                part.frequency,
                part.period,
                part.amplitudes[0],
                part.phases[0],
                part.decay_rate,
            )
            names = (
                name + suffix
                for name in ("frequency", "period", "amplitude", "phase", "decay_rate")
            )
            row |= {
                name: float(v) for name, v in zip(names, values, strict=True) if math.isfinite(v)
            }
    row |= {
        "knots": len(result.knots),
        "residual_std": result.residual_std,
        "n_used": result.n_used,
    }
    row |= _course(result)
    row |= {"unit": labels.unit, "time_unit": labels.time_unit}
    row["warnings"] = " ".join(note.code for note in result.warnings)
    if not outcome_of(result).solution.converged:
        row["error"] = result.warnings[0].message
    return _complete(row)


def _course(result: "Fit") -> Row:
    from sinetrend._result.fit import outcome_of
    from sinetrend._result.stretches import time_on

    values = {name: getattr(result, name) for name in ("share", "period_spread", "p_value")}
    values["time_on"] = time_on(outcome_of(result), 0) if result.tones else 0.0
    return {name: float(value) for name, value in values.items() if math.isfinite(value)}


def _complete(row: Row) -> Row:
    row = {
        name: v.encode(errors="replace").decode() or None if isinstance(v, str) else v
        for name, v in row.items()
    }
    return dict.fromkeys(COLUMNS) | row


def table_of(rows: list[Row]) -> "pl.DataFrame":
    """The rows as a table."""
    import polars as pl

    return pl.DataFrame(rows, schema=COLUMNS)
