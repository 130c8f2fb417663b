"""A complex record is two real ones, I and Q, with noise of the same kind in each."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sinetrend._base.types import Floats, Indices, Values


def count_parts(values: Values) -> int:
    """1 for real values, and 2 for complex ones."""
    return 2 if values.dtype.kind == "c" else 1


def split(values: Values) -> tuple[Floats, ...]:
    """The values themselves; or else their real and their imaginary part."""
    if values.dtype.kind != "c":
        return (values,)
    return np.ascontiguousarray(values.real), np.ascontiguousarray(values.imag)


def join(parts: Any) -> Values:
    """Undo `split`."""
    if len(parts) == 1:
        return np.asarray(parts[0])
    values = np.empty(np.shape(parts[0]), np.complex128)
    values.real, values.imag = parts
    return values


def by_parts(function: Callable[[Floats], Any], values: Values) -> Values:
    """Apply a function of real values to each part."""
    return join([function(part) for part in split(values)])


def stacked(values: Values) -> Floats:
    """The real parts, and then any imaginary ones."""
    return values if values.dtype.kind != "c" else np.concatenate(split(values))


def unstacked(values: Floats, parts: int) -> Values:
    """Undo `stacked`."""
    return values if parts == 1 else join(np.split(values, 2))


def block_edges(size: int, blocks: int) -> Indices:
    """The first of each of so many even blocks of values, and their end."""
    return np.arange(blocks + 1) * size // blocks


def dot(a: Values, b: Values) -> float:
    """The sum of products, over all parts."""
    return float(np.vdot(a, b).real)


def products(a: Values, b: Values) -> Floats:
    """Each sample's product, averaged over its parts."""
    return np.asarray(a * b if a.dtype.kind != "c" else (a * b.conj()).real / 2)


def facing(values: Values, sign: int) -> Values:
    """The values, conjugated if need be, so that frequencies of this sign become positive."""
    return values if sign > 0 else values.conj()
