"""Runs the kernels over fixed chunks of a record, so results do not depend on the threads."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import TypeVar

from sinetrend._base.progress import report

_T = TypeVar("_T")
_SMALLEST_CHUNK = 2**15
LANES = 8
"""The most chunks of a record that are worked on at once."""
_serial: ContextVar[bool] = ContextVar("serial", default=False)


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep the fits inside this block on the calling thread."""
    token = _serial.set(True)
    try:
        yield
    finally:
        _serial.reset(token)


def over_chunks(work: Callable[[int, int], _T], size: int) -> list[_T]:
    """Call `work(start, stop)` on each chunk of `size` samples, and return the results in order."""
    count = min(size // _SMALLEST_CHUNK, LANES)
    if count < 2:
        return [work(0, size)]
    return in_parallel(work, list(pairwise(size * i // count for i in range(count + 1))))


def over_windows(work: Callable[[int, int, int], None], size: int, window: int, task: str) -> None:
    """Call `work(lane, start, stop)` on each window of a long record.

    No two calls on one of the `LANES` overlap, and each lane's come in order. The caller's thread
    wakes after every few windows, so that Ctrl-C is felt.
    """
    for first in range(0, size, LANES * window):
        report(f"{task}, {first / size:.0%}")
        starts = range(first, min(first + LANES * window, size), window)
        in_parallel(work, [(i, start, min(start + window, size)) for i, start in enumerate(starts)])


def in_parallel(work: Callable[..., _T], calls: Sequence[tuple[int, ...]]) -> list[_T]:
    """Call `work` with each tuple of arguments, on all cores, and return the results in order."""
    if _serial.get() or cores() == 1 or len(calls) < 2:
        return [work(*call) for call in calls]
    return list(_pool(os.getpid()).map(lambda call: _alone(work, call), calls))


def _alone(work: Callable[..., _T], call: tuple[int, ...]) -> _T:
    with one_thread():  # a worker that waited for its own pool would wait for ever
        return work(*call)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child inherits a pool, but none of its threads."""
    return ThreadPoolExecutor(min(cores(), LANES), thread_name_prefix="sinetrend")
