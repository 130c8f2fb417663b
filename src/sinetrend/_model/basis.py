"""The caller's own trend."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats
from sinetrend._model.curves import Curve, Frame
from sinetrend._record.samples import as_values


@dataclass(frozen=True)
class Basis(Curve):
    """Any separable model.

    Args:
        function: `function(t, p)` returns the n x m basis, for `t` as the caller gives it.
            It may ignore `t` and return one row a sample, as for a logged regressor.
        start: The q nonlinear parameters `p` to start from.
        jacobian: `jacobian(t, p)` returns the basis's n x m x q derivative. Without it,
            central differences are used.
        bounds: `(lower, upper)` for `p`.
    """

    function: Callable[[Any, Floats], ArrayLike]
    start: Sequence[float] | Floats = ()
    _: KW_ONLY
    jacobian: Callable[[Any, Floats], ArrayLike] | None = None
    bounds: tuple[Any, Any] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError("Basis needs a function(t, p) that returns the n x m columns.")
        start = np.atleast_1d(as_values(self.start, "start"))
        if start.ndim != 1 or not np.isfinite(start).all():
            raise InputError("The basis's start must be a flat list of finite numbers.")
        object.__setattr__(self, "start", tuple(start.tolist()))
        lower, upper = self._bounds(len(start))
        if not ((lower <= start) & (start <= upper) & (lower < upper)).all():
            raise InputError("The basis's start must lie within its bounds, with lower < upper.")
        if self.bounds is not None:
            object.__setattr__(self, "bounds", (tuple(lower.tolist()), tuple(upper.tolist())))

    def _columns(self, frame: Frame, t: Floats, p: Floats) -> Floats:
        columns = as_values(self.function(frame.clock.to_caller(t.copy()), p.copy()), "The basis")
        if columns.shape == t.shape:
            return columns[:, None]
        if columns.ndim != 2 or len(columns) != len(t) or not columns.size:
            raise InputError(
                f"The basis has shape {columns.shape}, but needs one row for each of the "
                f"{len(t)} times. Compute it from t, and join columns with numpy.column_stack."
            )
        return columns

    def _slopes(self, frame: Frame, t: Floats, p: Floats, c: Floats) -> Floats:
        if self.jacobian is None:
            return super()._slopes(frame, t, p, c)
        slopes = as_values(self.jacobian(frame.clock.to_caller(t.copy()), p.copy()), "jacobian")
        if slopes.shape != (needed := (len(t), len(c), len(p))):
            raise InputError(f"The jacobian has shape {slopes.shape}, but needs {needed}.")
        return np.asarray(np.einsum("nmq,m->nq", slopes, c))

    def _starts(self, frame: Frame, t: Floats, y: Floats) -> list[Floats]:
        return [np.array(self.start)]

    def _on_times(self, frame: Frame, given: Floats) -> Curve:
        try:
            with np.errstate(all="ignore"):
                probe = self.function(frame.clock.to_caller(given[1:].copy()), np.array(self.start))
            follows_t = np.shape(probe)[:1] != given.shape
        except ValueError:  # t did not broadcast against an array of the record's length
            follows_t = False
        if follows_t:
            return self
        if len(np.unique(given)) < len(given) or np.isnan(given).any():
            raise InputError("A basis that ignores t needs distinct times. Compute it from t.")
        return Basis(_Tabulated(self, frame, given), self.start, bounds=self.bounds)

    def _starting_at(self, p: Floats) -> Curve:
        return replace(self, start=p)

    def _sizes(self, p: Floats) -> Floats:
        return np.asarray(np.maximum(np.abs(p), 1e-3 * super()._sizes(np.array(self.start))))

    def _bounds(self, size: int) -> tuple[Floats, Floats]:
        if self.bounds is None:
            return super()._bounds(size)
        try:
            lower, upper = (np.broadcast_to(np.asarray(b, float), size) for b in self.bounds)
        except (TypeError, ValueError) as error:
            raise InputError(f"bounds must be (lower, upper), each {size} numbers.") from error
        return lower, upper


@dataclass(frozen=True, eq=False)
class _Tabulated:
    """A basis with one row a sample, such as a logged regressor, as a function of time."""

    basis: Basis
    frame: Frame
    given: Floats

    def __call__(self, t: Any, p: Floats) -> Floats:
        order, times = np.argsort(self.given), self.frame.clock.to_float(t)
        table = self.basis._columns(self.frame, self.given, p)[order]
        return np.column_stack([np.interp(times, self.given[order], column) for column in table.T])
