"""Many fits as one table, in which the records of one period form a group."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sinetrend._base.errors import Error, InputError
from sinetrend._present.channel_table import drives
from sinetrend._present.units import Labels, ratio_unit
from sinetrend._result.fit import Fit, outcome_of
from sinetrend._result.stretches import time_on
from sinetrend._workflows.groups import Row, grouped

if TYPE_CHECKING:
    import polars as pl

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


def table(fits: Iterable[Fit | Error] | Mapping[Any, Fit | Error]) -> "pl.DataFrame":
    """A Polars frame with a row for each fit, in order: `name`, then the columns of `batch`.

    The `name` is a dict's key; or else the record's own name, or its position. An `Error` is a row
    whose `error` says why. Rows whose periods agree, or are harmonics, have one `group`; group 1
    holds the largest `share`, and a row with no tone has none.
    """
    if isinstance(fits, Fit | str) or not isinstance(fits, Iterable):
        raise InputError("table takes a list or a dict of fits, such as fit_many gives.")
    results = dict(fits) if isinstance(fits, Mapping) else dict(enumerate(fits))
    for key, result in results.items():
        if not isinstance(result, Fit | Error):
            raise InputError(f"Entry {key} is a {type(result).__name__}. Give fits or errors.")
    own = _own_names(list(results.values()))
    rows = [
        {"name": str(key if isinstance(fits, Mapping) else name or key)}
        | (row_of(result) if isinstance(result, Fit) else failed(result))
        | {"channel": _plain(name)}
        for (key, result), name in zip(results.items(), own, strict=True)
    ]
    return frame_of(grouped(rows))


def _own_names(results: list[Fit | Error]) -> list[str | None]:
    """Values with no name are called "y". But one "y" among other names is a name too."""
    names = [outcome_of(r).labels.name if isinstance(r, Fit) else r.record for r in results]
    is_name = names.count(Labels().name) == 1 and len(names) > 1 and all(names)
    return [name if is_name or name != Labels().name else None for name in names]


def frame_of(rows: list[Row]) -> "pl.DataFrame":
    """The rows' own columns, with their types."""
    import polars as pl

    kinds = {"name": str} | COLUMNS | SHARED_COLUMNS
    return pl.DataFrame(
        rows, {name: kinds[name] for name in rows[0]} if rows else {"name": str} | COLUMNS
    )


def failed(error: Error, **known: Any) -> Row:
    """The row of a record that could not be fitted."""
    return complete({"error": str(error) or type(error).__name__} | known)


def row_of(result: Fit, **known: Any) -> Row:
    """Of the first tone."""
    outcome = outcome_of(result)
    labels, codes = outcome.labels, (note.code for note in result.warnings)
    row: Row = {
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
    """The shared columns, null unless both channels have the tone. The gain allows for prefixes."""
    is_driven = drives(drive.amplitudes, drive.stderr.amplitudes)[:1].any()
    if not (result.significant and drive.significant and is_driven):
        return dict.fromkeys(SHARED_COLUMNS)
    found = result.relative_to(drive)
    size = ratio_unit(*(outcome_of(each).labels.unit for each in (result, drive))).size
    values = found.gain / size, found.stderr.gain / size, found.phase, found.stderr.phase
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
