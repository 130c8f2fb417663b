"""A fit as a table with one row a sample."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinetrend._base.progress import report
from sinetrend._base.types import Floats
from sinetrend._result import stretches
from sinetrend._result.outcome import Outcome
from sinetrend._result.tone_curves import Curves

_ROWS = 2**19

Columns = dict[str, NDArray[Any]]


class Extras(NamedTuple):
    """The columns that only some fits have."""

    orders: int
    """How many harmonics get a column of amplitudes: all, if they follow a speed."""
    episode: bool


def to_frame(outcome: Outcome) -> Any:
    """The whole table: pandas on the input's index if there was one, and else Polars."""
    columns = _columns(outcome, 0, outcome.record.size, extras_of([outcome]))
    if outcome.index is not None:
        import pandas

        return pandas.DataFrame(columns, index=outcome.index)
    import polars

    return polars.DataFrame(columns)


def extras_of(outcomes: list[Outcome]) -> Extras:
    """Those that any of these fits needs."""
    firsts = [wave for outcome in outcomes for wave in outcome.solution.waves[:1]]
    orders = max((wave.order for wave in firsts if wave.speed), default=1)
    return Extras(orders, any(wave.breaks for wave in firsts))


def in_chunks(outcome: Outcome, extras: Extras) -> Iterator[tuple[slice, Columns]]:
    """The table, a few rows at a time."""
    size = outcome.record.size
    for start in range(0, size, _ROWS):
        report(f"writing the table, {start / size:.0%}")
        stop = min(start + _ROWS, size)
        yield slice(start, stop), _columns(outcome, start, stop, extras)


def _columns(outcome: Outcome, start: int, stop: int, extras: Extras) -> Columns:
    t, y = outcome.record.rows_of(start, stop)
    trend, periodic = (
        outcome.in_order(t, partial(outcome.part, of)) for of in ("trend", "periodic")
    )
    model, first = trend + periodic, Curves(outcome, 0)
    parts = {"y": y, "model": model, "trend": trend, "periodic": periodic, "residual": y - model}
    columns = {"t": _times(outcome, t)} | {name: values.real for name, values in parts.items()}
    columns["outlier"] = outcome.outliers[start:stop].astype(np.int8)
    for name, curve in (("frequency", partial(_frequency, first)), ("amplitude", first.amplitude)):
        columns[name] = outcome.in_order(t, curve) if outcome.estimates else np.full(len(t), np.nan)
    if y.dtype.kind == "c":
        columns |= {f"{name}_q": values.imag for name, values in parts.items()}
    if extras.orders > 1:
        sizes = outcome.in_order(t, first.amplitudes).T
        for k in range(1, extras.orders):
            columns[f"amplitude_{k + 1}"] = sizes[k] if k < len(sizes) else np.full(len(t), np.nan)
    if extras.episode:
        columns["episode"] = _episode(outcome, t)
    return columns


def _frequency(curves: Curves, t: Floats) -> Floats:
    return np.where(stretches.is_on(curves.wave, t), curves.frequency(t), np.nan)


def _episode(outcome: Outcome, t: Floats) -> NDArray[np.int32]:
    """Of the first tone, counted from 1; 0 while it is off."""
    if not any(outcome.episodes[:1]):
        return np.zeros(len(t), np.int32)
    breaks = outcome.solution.waves[0].breaks
    numbers = (breaks.on.cumsum() * breaks.on)[breaks.stretch(t)] if breaks else 1
    return np.where(np.isnan(t), 0, numbers).astype(np.int32)


def _times(outcome: Outcome, t: Floats) -> NDArray[Any]:
    if not outcome.clock.dated:
        return np.asarray(outcome.clock.to_caller(t))
    return np.where(
        np.isnan(t), np.datetime64("NaT", "s"), outcome.clock.to_caller(np.nan_to_num(t))
    )
