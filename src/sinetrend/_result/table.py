"""A fit as a table with one row a sample."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinetrend._progress import report
from sinetrend._result.outcome import Outcome
from sinetrend._result.tone_curves import Curves
from sinetrend._types import Floats

_ROWS = 2**19

Columns = dict[str, NDArray[Any]]


def to_frame(outcome: Outcome) -> Any:
    """The whole table: pandas on the input's index if there was one, and else Polars."""
    columns = _columns(outcome, 0, outcome.record.size, orders_of(outcome))
    if outcome.index is not None:
        import pandas

        return pandas.DataFrame(columns, index=outcome.index)
    import polars

    return polars.DataFrame(columns)


def orders_of(outcome: Outcome) -> int:
    """How many harmonics get a column of amplitudes: all, if they follow a speed."""
    return next((wave.order for wave in outcome.solution.waves[:1] if wave.speed), 1)


def in_chunks(outcome: Outcome, orders: int) -> Iterator[tuple[slice, Columns]]:
    """The table, a few rows at a time, with the amplitudes of so many `orders`."""
    size = outcome.record.size
    for start in range(0, size, _ROWS):
        report(f"writing the table, {start / size:.0%}")
        stop = min(start + _ROWS, size)
        yield slice(start, stop), _columns(outcome, start, stop, orders)


def _columns(outcome: Outcome, start: int, stop: int, orders: int) -> Columns:
    t, y = outcome.record.rows_of(start, stop)
    trend, periodic = (
        outcome.in_order(t, partial(outcome.part, of)) for of in ("trend", "periodic")
    )
    model, first = trend + periodic, Curves(outcome, 0)
    parts = {"y": y, "model": model, "trend": trend, "periodic": periodic, "residual": y - model}
    columns = {"t": _times(outcome, t)} | {name: values.real for name, values in parts.items()}
    columns["outlier"] = outcome.outliers[start:stop].astype(np.int8)
    for name, curve in (("frequency", first.frequency), ("amplitude", first.amplitude)):
        columns[name] = outcome.in_order(t, curve) if outcome.estimates else np.full(len(t), np.nan)
    if y.dtype.kind == "c":
        columns |= {f"{name}_q": values.imag for name, values in parts.items()}
    if orders > 1:
        sizes = outcome.in_order(t, first.amplitudes).T
        for k in range(1, orders):
            columns[f"amplitude_{k + 1}"] = sizes[k] if k < len(sizes) else np.full(len(t), np.nan)
    return columns


def _times(outcome: Outcome, t: Floats) -> NDArray[Any]:
    if not outcome.clock.dated:
        return np.asarray(outcome.clock.to_caller(t))
    return np.where(
        np.isnan(t), np.datetime64("NaT", "s"), outcome.clock.to_caller(np.nan_to_num(t))
    )
