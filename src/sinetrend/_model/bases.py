"""Reuse of what depends only on a model's knots.

The chooser solves many models on the same few knots, and on a short record it takes longer to
lay them out than to solve them. What is remembered is shared, and must never be changed.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

from sinetrend._model.piecewise import FEW_KNOTS, REMEMBERED, Piecewise

_F = TypeVar("_F", bound=Callable[..., Any])


class Bases:
    """Bases that equal any others with the same functions and the same rows in their priors."""

    __slots__ = ("each", "few", "key")

    def __init__(self, bases: Iterable[Piecewise]) -> None:
        self.each = list(bases)
        self.few = sum([len(basis.knots) for basis in self.each]) <= FEW_KNOTS
        self.key = tuple(map(_key, self.each)) if self.few else id(self)

    def __iter__(self) -> Iterator[Piecewise]:
        return iter(self.each)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bases) and self.key == other.key


def _key(basis: Piecewise) -> tuple[object, ...]:
    penalty = basis.spread and basis.spread[0] == float("inf")
    return basis.knots.tobytes(), basis.pieces.tobytes(), basis.inserted, penalty


def remembered(function: _F) -> _F:
    """Keep the latest results of a function of `Bases` and other hashable arguments."""
    cached = lru_cache(REMEMBERED)(function)

    @wraps(function)
    def call(bases: Bases, *arguments: Any) -> Any:
        return (cached if bases.few else function)(bases, *arguments)

    return cast(_F, call)
