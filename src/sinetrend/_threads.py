"""Runs the kernels over fixed chunks of a record, so results do not depend on the threads."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import TypeVar

_T = TypeVar("_T")
_SMALLEST_CHUNK = 2**15
_MOST_CHUNKS = 8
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
    count = min(size // _SMALLEST_CHUNK, _MOST_CHUNKS)
    if count < 2:
        return [work(0, size)]
    chunks = list(pairwise(size * i // count for i in range(count + 1)))
    if _serial.get() or cores() == 1:
        return [work(*chunk) for chunk in chunks]
    return list(_pool(os.getpid()).map(lambda chunk: work(*chunk), chunks))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child inherits a pool, but none of its threads."""
    return ThreadPoolExecutor(min(cores(), _MOST_CHUNKS), thread_name_prefix="sinetrend")
