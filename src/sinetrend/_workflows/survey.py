"""Many fits as one table, in which the records of one period form a group."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sinetrend._base.errors import Error, InputError
from sinetrend._present.units import Labels
from sinetrend._result.fit import Fit, outcome_of
from sinetrend._result.stretches import time_on

if TYPE_CHECKING:
    import polars as pl

Row = dict[str, Any]
COLUMNS: dict[str, type] = {
    "file": str, "channel": str, "significant": bool,
    "frequency": float, "frequency_stderr": float, "period": float, "period_stderr": float,
    "amplitude": float, "amplitude_stderr": float, "phase": float, "phase_stderr": float,
    "harmonics": int, "knots": int, "residual_std": float, "n_used": int,
    "unit": str, "time_unit": str, "warnings": str, "error": str,
    "drift": bool, "envelope": str, "decay_rate": float, "decay_rate_stderr": float,
    "share": float, "period_spread": float, "p_value": float, "time_on": float, "group": int,
}  # fmt: skip
SHARED_COLUMNS: dict[str, type] = dict.fromkeys(
    ("gain", "gain_stderr", "relative_phase", "relative_phase_stderr"), float
)
"""Against the first channel of each file. `phase` is each channel's own."""
_ERRORS = 3.0
"""Standard errors by which two periods of a group may differ, beside their spreads."""
_LOOSEST = 0.2
"""The most by which they may differ, as a share; for the k-th harmonic, a k-squared-th of it."""
_HARMONICS = 5


def table(fits: Iterable[Fit | Error] | Mapping[Any, Fit | Error]) -> "pl.DataFrame":
    """A Polars frame with a row for each fit, in order: `name`, then the columns of `batch`.

    The `name` is a dict's key; or else the record's own name, or its position. An `Error` is a row
    whose `error` says why. Rows whose periods agree, or are harmonics, have one `group`; group 1
    holds the largest `share`, and a row with no tone has none.
    """
    if isinstance(fits, Fit | str) or not isinstance(fits, Iterable):
        raise InputError("table takes a list or a dict of fits, such as fit_many gives.")
    named = isinstance(fits, Mapping)
    rows = []
    for key, result in fits.items() if isinstance(fits, Mapping) else enumerate(fits):
        if not isinstance(result, Fit | Error):
            raise InputError(f"Entry {key} is a {type(result).__name__}. Give fits or errors.")
        row = row_of(result) if isinstance(result, Fit) else failed(result)
        rows.append({"name": str(key if named else row["channel"] or key)} | row)
    return frame_of(grouped(rows))


def frame_of(rows: list[Row]) -> "pl.DataFrame":
    """The rows' own columns, with their types."""
    import polars as pl

    kinds = {"name": str} | COLUMNS | SHARED_COLUMNS
    return pl.DataFrame(
        rows, {name: kinds[name] for name in rows[0]} if rows else {"name": str} | COLUMNS
    )


def failed(error: Error, **known: Any) -> Row:
    """The row of a record that could not be fitted."""
    return complete({"channel": error.record, "error": str(error)} | known)


def row_of(result: Fit, **known: Any) -> Row:
    """Of the first tone."""
    outcome = outcome_of(result)
    labels, codes = outcome.labels, (note.code for note in result.warnings)
    row: Row = {
        "channel": labels.name * (labels.name != Labels().name),
        "significant": result.significant,
        "harmonics": len(result.amplitudes),
        "knots": len(result.knots),
        "n_used": result.n_used,
        "unit": labels.unit,
        "time_unit": labels.time_unit,
        "warnings": " ".join(codes),
        "error": "" if outcome.solution.converged else result.warnings[0].message,
        "time_on": time_on(outcome, 0) if result.tones else 0.0,
    }
    for name in ("residual_std", "share", "period_spread", "p_value"):
        row[name] = getattr(result, name)
    for tone in result.tones[:1]:
        row |= {"drift": tone.drift, "envelope": tone.envelope}
        for suffix, part in (("", tone), ("_stderr", tone.stderr)):
            row |= {
                name + suffix: getattr(part, name) for name in ("frequency", "period", "decay_rate")
            }
            row |= {"amplitude" + suffix: part.amplitudes[0], "phase" + suffix: part.phases[0]}
    return complete(row | known)


def response_row(result: Fit, drive: Fit) -> Row:
    """The shared columns. They are null unless both channels have the tone."""
    if not (result.significant and drive.significant):
        return dict.fromkeys(SHARED_COLUMNS)
    found = result.relative_to(drive)
    values = found.gain, found.stderr.gain, found.phase, found.stderr.phase
    return {name: _plain(own[0]) for name, own in zip(SHARED_COLUMNS, values, strict=True)}


def complete(row: Row) -> Row:
    """With all columns, in order, and nulls for what is empty or not finite."""
    return dict.fromkeys(COLUMNS) | {name: _plain(value) for name, value in row.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return value.encode(errors="replace").decode() or None
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def grouped(rows: list[Row]) -> list[Row]:
    """The rows with their `group`. Each joins the row of larger share whose period it fits best."""
    leaders: list[Row] = []
    groups: dict[int, int] = {}
    tones = (i for i, row in enumerate(rows) if row["significant"] and row["period"])
    for i in sorted(tones, key=lambda i: -(rows[i]["share"] or 0.0)):
        fits = [(_harmonic(rows[i], leader), number) for number, leader in enumerate(leaders, 1)]
        groups[i] = min((each for each in fits if each[0]), default=(None, len(leaders) + 1))[1]
        leaders += [rows[i]] * (groups[i] > len(leaders))
    return [row | {"group": groups.get(i)} for i, row in enumerate(rows)]


def _harmonic(a: Row, b: Row) -> tuple[int, float] | None:
    """Which harmonic of the longer period the shorter is, and the share by which it is off."""
    ratio = max(a["period"] / b["period"], b["period"] / a["period"])
    number = round(ratio)
    errors = (_ERRORS * (row["period_stderr"] or 0.0) / row["period"] for row in (a, b))
    reach = math.hypot(*errors, a["period_spread"] or 0.0, b["period_spread"] or 0.0, 1e-12)
    off = abs(math.log(ratio / number))
    is_alike = a["time_unit"] == b["time_unit"] and number <= _HARMONICS
    return (number, off) if is_alike and off <= min(reach, _LOOSEST / number**2) else None


def ranks(rows: list[Row]) -> list[int]:
    """The rows' positions, group by group and by share; then those with no tone, or no fit."""
    keys = [(row["group"] or math.inf, bool(row["error"]), -(row["share"] or 0.0)) for row in rows]
    return sorted(range(len(rows)), key=keys.__getitem__)
