"""Many records, one model."""

import inspect
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base.errors import Error, InputError
from sinetrend._base.foreign import columns_of, name_and_unit, own_times
from sinetrend._base.types import Times
from sinetrend._call.fitting import ANY_SPLINE, ANY_TONE, fit
from sinetrend._choose.plan import Periodic, Trend
from sinetrend._result.fit import Fit
from sinetrend._workflows.pool import run_all


def fit_many(
    records: Iterable[tuple[Times, ArrayLike] | Any],
    periodic: Periodic = ANY_TONE,
    trend: Trend = ANY_SPLINE,
    *,
    jobs: int | None = None,
    executor: Any = None,
    t: Times = None,
    **options: Any,
) -> list[Fit | Error]:
    """Fit each `(t, y)`. The list is in order, and holds a `Fit` or the `Error` that stopped it.

    Args:
        records: Read a few at a time, so it may be a generator. Each may also be a labelled
            series; or `y` alone, if `t` or `rate` is given, such as each row of a 2-D array. A
            pandas DataFrame or a 2-D DataArray gives a record for each column, on its index.
        periodic: As in `fit`.
        trend: As in `fit`.
        jobs: Local worker processes of one thread each. The default is all cores; 1 is serial.
        executor: Instead, any `concurrent.futures.Executor`, or a Dask client. It stays open.
        t: The times that all records share.
        options: Those of `fit`.
    """
    inspect.signature(fit).bind(None, None, **options)  # a misspelt option fails once, and now
    if t is not None and options.get("rate") is not None:
        raise InputError("Give times or a rate, not both.")
    names: list[str] = []
    work = partial(_fit_record, t, periodic, trend, options)
    done = dict(run_all(work, _noting(_records_in(records, t, options), names), jobs, executor))
    for position, result in done.items():
        if isinstance(result, Error):
            result.record = names[position] or None
    return [done[position] for position in range(len(done))]


def _records_in(records: Any, t: Times, options: dict[str, Any]) -> Iterable[Any]:
    if hasattr(type(records), "iloc") and records.ndim == 2:
        return columns_of(records)
    if hasattr(type(records), "dims") and len(records.dims) == 2:
        across = records.dims[1]
        return (
            own.rename(str(own[across].values)) if across in own.coords else own
            for own in records.T
        )
    is_timed = t is not None or options.get("rate") is not None
    if (
        isinstance(records, np.ndarray)
        and records.ndim == 2
        and records.dtype != object
        and not is_timed
    ):
        raise InputError("An array has no times. Call fit_many(rows, t=t), or give a rate.")
    if hasattr(type(records), "get_columns"):  # a Polars frame
        if not is_timed:
            raise InputError(
                "This frame has no index. Give its times as t, and leave out their column."
            )
        return cast(list[Any], records.get_columns())
    return cast(Iterable[Any], records)


def _noting(records: Iterable[Any], names: list[str]) -> Iterator[Any]:
    for record in records:
        names.append(name_and_unit(record)[0])
        yield record


def _fit_record(
    t: Times, periodic: Periodic, trend: Trend, options: dict[str, Any], record: Any
) -> Fit:
    if t is not None:
        return fit(t, record, periodic, trend, **options)
    if own_times(record) is not None or options.get("rate") is not None:
        return fit(record, periodic=periodic, trend=trend, **options)
    try:
        t, y = record
    except (TypeError, ValueError):
        raise InputError("Each record must be a pair (t, y).") from None
    return fit(t, y, periodic, trend, **options)
