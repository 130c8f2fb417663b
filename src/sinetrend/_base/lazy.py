"""Members that are computed when first asked for."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


class lazy(Generic[_T]):
    """As `functools.cached_property`, without the lock that Python 3.11 shares among all instances.

    That lock makes threads wait for each other's fits, and slows short ones.
    """

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self.compute, self.name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.name] = self.compute(instance)
        return value


def knowing(thing: _T, **values: Any) -> _T:
    """Give an object's lazy members these values, so that they are never computed."""
    vars(thing).update(values)
    return thing
