"""Reading in a forked process, where Polars would wait for threads that were not copied."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from sinetrend._base.errors import Error

_Result = TypeVar("_Result")
_has_dead_threads = False


def _note_fork() -> None:
    global _has_dead_threads
    _has_dead_threads = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def safe_after_fork(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call the function; in a fresh interpreter, if this one was forked with Polars loaded."""
    if not _has_dead_threads:
        return function(*arguments)
    child = subprocess.run(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        input=pickle.dumps((function, arguments)),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        check=True,
    )
    result: _Result = pickle.loads(child.stdout)
    if isinstance(result, Error):
        raise result
    return result


def serve() -> None:
    """The fresh interpreter's side: a call on standard input, its outcome on standard output."""
    function, arguments = pickle.load(sys.stdin.buffer)
    reply, sys.stdout = sys.stdout.buffer, sys.stderr  # keep stray prints out of the reply
    try:
        result = function(*arguments)
    except Error as error:
        result = error
    pickle.dump(result, reply)
    reply.flush()
