"""How loops are compiled.

Numba's cache misses an edit to a helper in another file, so a kernel calls only kernels of its
own file. The loops are plain on purpose: array expressions take many times as long to compile.
Unsigned indices let them vectorise.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

_F = TypeVar("_F", bound=Callable[..., Any])
unsigned: Any = np.uint64


def compiled(*fastmath: str) -> Callable[[_F], _F]:
    """Compile on first use; cache on disk where some folder is writable."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", *fastmath}}

    def decorate(function: _F) -> _F:
        if function.__name__.startswith("_"):  # only kernels call it, so it needs no way in
            helper = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
            return cast(_F, helper(function))
        try:
            return cast(_F, numba.njit(cache=True, no_cfunc_wrapper=True, **options)(function))
        except RuntimeError:
            return cast(_F, numba.njit(no_cfunc_wrapper=True, **options)(function))

    return decorate
