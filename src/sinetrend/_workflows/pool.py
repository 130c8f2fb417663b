"""Runs one function over many items, on local processes or on any executor."""

import gc
import itertools
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import contextmanager, nullcontext
from importlib import import_module
from multiprocessing import resource_tracker
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from sinetrend._base import limits
from sinetrend._base.errors import Error, FitError, InputError
from sinetrend._base.threads import cores, one_thread

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_QUEUED = 4
"""Tasks in flight for each worker: enough that none waits."""
_ATTEMPTS = 3
_SINGLE = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "POLARS_MAX")


class _Task(NamedTuple, Generic[_Item]):
    position: int
    item: _Item
    attempt: int = 1


def run_all(
    work: Callable[[_Item], _Result], items: Iterable[_Item], jobs: int | None, executor: Any
) -> Generator[tuple[int, _Result | Error], None, None]:
    """Yield each item's position, and its result or error, as they finish."""
    if jobs is not None and executor is not None:
        raise InputError("Give a number of local jobs or an executor, not both.")
    workers = cores() if jobs is None else limits.require_whole(jobs, 1, 1024, "jobs")
    tasks = (_Task(*pair) for pair in enumerate(items))
    if executor is not None:
        if hasattr(executor, "get_executor"):  # a Dask client
            workers = max(workers, sum(executor.nthreads().values()))
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures.Executor or a Dask client.")
        yield from _stream(work, tasks, executor, _QUEUED * workers, None)
        return
    head = list(itertools.islice(tasks, workers))
    tasks = (task for task in itertools.chain(head, tasks))
    if len(head) < 2:
        yield from ((task.position, _guarded(work, task.item)) for task in tasks)
    else:
        yield from _locally(work, tasks, len(head))


def _guarded(work: Callable[[_Item], _Result], item: _Item) -> _Result | Error:
    try:
        with one_thread():
            return work(item)
    except Error as error:
        return error
    except Exception as error:  # one record's surprise must not cost the others
        return _as_error(error)


def _as_error(error: BaseException) -> Error:
    return FitError(f"The work on this record failed: {type(error).__name__}: {error}")


def _locally(
    work: Callable[[_Item], _Result], tasks: Iterator[_Task[_Item]], workers: int
) -> Iterator[tuple[int, _Result | Error]]:
    """A worker's death breaks its pool. The tasks in flight then run one by one in a new one."""
    from loky import ProcessPoolExecutor

    suspects: deque[_Task[_Item]] = deque()
    environment = {f"{name}_THREADS": "1" for name in _SINGLE}
    while True:
        pool = ProcessPoolExecutor(workers, initializer=_start_worker, env=environment)
        try:
            # The first task runs alone, so that only one worker compiles the kernels.
            suspects.extend(itertools.islice(tasks, 0 if suspects else 1))
            while suspects:
                yield from _stream(work, iter([suspects.popleft()]), pool, 1, suspects)
            yield from _stream(work, tasks, pool, _QUEUED * workers, suspects)
            return
        except BrokenExecutor:
            for task in [task for task in suspects if task.attempt > _ATTEMPTS]:
                suspects.remove(task)
                yield task.position, FitError("Its worker died each time. Is memory short?")
        finally:
            pool.shutdown(kill_workers=True)


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """Workers that start meanwhile ignore Ctrl-C from their first moment. We handle it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    """Load what every task needs, while the other workers do the same."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()  # collecting amid the imports would take a third longer
    import_module("sinetrend._call.fitting")
    import_module("sinetrend._solve.statistics").haar_squares(np.zeros(2))  # Numba's own start-up
    gc.freeze()
    gc.enable()


def _stream(
    work: Callable[[_Item], _Result],
    tasks: Iterator[_Task[_Item]],
    executor: Executor,
    limit: int,
    lost: deque[_Task[_Item]] | None,
) -> Iterator[tuple[int, _Result | Error]]:
    """Keep `limit` tasks in flight. If the executor breaks, they are put in `lost`."""
    flying: dict[Future[_Result | Error], _Task[_Item]] = {}
    unsent: list[_Task[_Item]] = []
    try:
        while True:
            for task in itertools.islice(tasks, limit - len(flying)):
                unsent = [task]
                with _holding_interrupts() if lost is not None else nullcontext():
                    flying[executor.submit(_guarded, work, task.item)] = task
                unsent = []
            if not flying:
                return
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                failure = (
                    CancelledError("by the executor") if future.cancelled() else future.exception()
                )
                if isinstance(failure, BrokenExecutor) and lost is not None:
                    raise failure
                yield (
                    flying.pop(future).position,
                    _as_error(failure) if failure else future.result(),
                )
    except BrokenExecutor as error:
        if lost is None:
            raise FitError(f"The executor broke down: {error}") from error
        lost.extend(task._replace(attempt=task.attempt + 1) for task in [*flying.values(), *unsent])
        raise
    finally:
        for future in flying if lost is None else ():
            future.cancel()
