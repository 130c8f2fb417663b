"""How loops are compiled.

Numba's cache misses an edit to a helper in another file, so a kernel calls only kernels of its
own file. The loops are plain on purpose: array expressions take many times as long to compile.
Unsigned indices let them vectorise.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

_F = TypeVar("_F", bound=Callable[..., Any])
unsigned: Any = np.uint64


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own, but where it is damaged or its disk is full, that costs only time."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


def compiled(*fastmath: str) -> Callable[[_F], _F]:
    """Compile on first use; cache on disk where some folder is writable."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", *fastmath}}

    def decorate(function: _F) -> _F:
        if function.__name__.startswith("_"):  # only kernels call it, so it needs no way in
            helper = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
            return cast(_F, helper(function))
        kernel = numba.njit(no_cfunc_wrapper=True, **options)(function)
        with suppress(RuntimeError):
            kernel._cache = _Cache(function)  # noqa: SLF001
        return cast(_F, kernel)

    return decorate
