"""Many records, one model."""

import inspect
from collections.abc import Iterable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from sinetrend._choose.plan import Periodic, Trend
from sinetrend._errors import Error, InputError
from sinetrend._fitting import ANY_SPLINE, ANY_TONE, fit
from sinetrend._foreign import own_times
from sinetrend._result.fit import Fit
from sinetrend._types import Times
from sinetrend._workflows.pool import run_all


def fit_many(
    records: Iterable[tuple[Times, ArrayLike] | Any],
    periodic: Periodic = ANY_TONE,
    trend: Trend = ANY_SPLINE,
    *,
    jobs: int | None = None,
    executor: Any = None,
    **options: Any,
) -> list[Fit | Error]:
    """Fit each `(t, y)`. The list is in order, and holds a `Fit` or the `Error` that stopped it.

    Args:
        records: Read a few at a time, so it may be a generator. Each may also be a labelled
            series; or `y` alone, if `rate` is given.
        periodic: As in `fit`.
        trend: As in `fit`.
        jobs: Local worker processes of one thread each. The default is all cores; 1 is serial.
        executor: Instead, any `concurrent.futures.Executor`, or a Dask client. It stays open.
        options: Those of `fit`.
    """
    inspect.signature(fit).bind(None, None, **options)  # a misspelt option fails once, and now
    work = partial(_fit_record, periodic, trend, options)
    done = dict(run_all(work, records, jobs, executor))
    return [done[position] for position in range(len(done))]


def _fit_record(periodic: Periodic, trend: Trend, options: dict[str, Any], record: Any) -> Fit:
    if own_times(record) is not None or options.get("rate") is not None:
        return fit(record, periodic=periodic, trend=trend, **options)
    try:
        t, y = record
    except (TypeError, ValueError):
        raise InputError("Each record must be a pair (t, y).") from None
    return fit(t, y, periodic, trend, **options)
