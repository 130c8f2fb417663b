"""Many records, one model."""

import inspect
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from sinetrend._base.errors import Error, InputError
from sinetrend._base.foreign import index_of, own_times
from sinetrend._base.types import Times
from sinetrend._call.fitting import ANY_SPLINE, ANY_TONE, fit
from sinetrend._choose.plan import Periodic, Trend
from sinetrend._result.fit import Fit, outcome_of
from sinetrend._workflows.pool import run_all
from sinetrend._workflows.records import Named, named_records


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
            A dict's keys name its records.
        periodic: As in `fit`.
        trend: As in `fit`.
        jobs: Local worker processes of one thread each. The default is all cores; 1 is serial.
        executor: Instead, any `concurrent.futures.Executor`, or a Dask client. It stays open.
        t: The times that all records share.
        options: Those of `fit`.
    """
    inspect.signature(fit).bind(None, None, **options)  # a misspelt option fails once, and now
    has_rate = options.get("rate") is not None
    if t is not None and has_rate:
        raise InputError("Give times or a rate, not both.")
    names: list[str] = []

    def noted(named: Named) -> Any:
        names.append(named[0])
        return named[1]

    work = partial(_fit_record, t, periodic, trend, options)
    done = dict(run_all(work, map(noted, named_records(records, t, has_rate)), jobs, executor))
    return [_called(name, done[position]) for position, name in enumerate(names)]


def _called(name: str, result: Fit | Error) -> Fit | Error:
    if isinstance(result, Error):
        result.record = name or None
    elif name and name != (outcome := outcome_of(result)).labels.name:
        return Fit(replace(outcome, labels=outcome.labels._replace(name=name)))
    return result


def _fit_record(
    t: Times, periodic: Periodic, trend: Trend, options: dict[str, Any], record: Any
) -> Fit:
    if (
        index_of(record) is not None
        and getattr(record, "ndim", 0) == 1
        and record.dtype.kind == "M"
    ):
        raise InputError(
            "This column holds times, and the others are not fitted on them. If they should be, "
            "make it the index with set_index."
        )
    if t is not None:
        return fit(t, record, periodic, trend, **options)
    if own_times(record) is not None or options.get("rate") is not None:
        return fit(record, periodic=periodic, trend=trend, **options)
    try:
        t, y = record
    except (TypeError, ValueError):
        raise InputError("Each record must be a pair (t, y).") from None
    return fit(t, y, periodic, trend, **options)
