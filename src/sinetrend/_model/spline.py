"""The spline trend."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sinetrend._base import limits
from sinetrend._base.errors import InputError
from sinetrend._base.types import Floats, Times
from sinetrend._model.control import control_knots
from sinetrend._record.clock import as_times
from sinetrend._record.samples import Samples

_MAX_DEGREE = 20
_OVERHANG = 0.02
"""Share of the record by which an end knot may lie outside it, as a round number often does."""


@dataclass(frozen=True)
class Spline:
    """A B-spline trend.

    Args:
        knots: Breakpoints in the unit of `t`, with or without the two ends. A repeated knot
            lowers the continuity there; `degree + 1` repeats make a jump. An integer asks for
            that many, evenly spaced, ends included. `None` lets the data choose.
        degree: Of each polynomial piece.
        refine: Keep the given knots, and add more where the residual needs them.
    """

    knots: Times = None
    degree: int = 3
    _: KW_ONLY
    refine: bool = False

    def __post_init__(self) -> None:
        degree = limits.require_whole(self.degree, 0, _MAX_DEGREE, "The spline's degree")
        object.__setattr__(self, "degree", degree)
        if self.knots is not None:
            object.__setattr__(self, "knots", _count_or_times(self.knots))

    @classmethod
    def from_control(
        cls, t: Times, control: ArrayLike, degree: int = 3, *, refine: bool = True
    ) -> "Spline":
        """A spline with knots where a control signal steps, switches, or starts or ends a ramp.

        The control's `t` has the measurement's unit and origin, but need not have its samples.
        Actions outside the measurement are ignored.
        """
        return LooseSpline(control_knots(t, control), degree, refine=refine)


class LooseSpline(Spline):
    """A spline whose knots may reach beyond the record, as a control's log may."""


def _count_or_times(knots: Times) -> int | tuple[Any, ...]:
    if as_times(knots, "knots").ndim == 0:
        return limits.require_whole(knots, 2, limits.KNOTS, "A knot count, ends included,")
    times = as_times(knots, "knots")
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError("knots must be a count, or a flat list of finite times.")
    limits.require_at_most(len(times), limits.KNOTS, "knots", "Use fewer.")
    times = np.sort(times)
    return tuple(times) if times.dtype.kind in "mM" else tuple(times.tolist())


def place_knots(spline: Spline, samples: Samples) -> Floats:
    """The given breakpoints on the record's clock, each end once. Only the ends if none given."""
    start, stop = samples.t[0], samples.t[-1]
    if not isinstance(spline.knots, tuple):
        return np.linspace(start, stop, spline.knots or 2)
    knots = samples.clock.to_float(spline.knots, "knots")
    if not isinstance(spline, LooseSpline) and knots.size:
        _check_inside(knots, samples)
        start, stop = min(start, knots[0]), max(stop, knots[-1])
    rounding = 1e-12 * samples.span
    inner = knots[(knots > start + rounding) & (knots < stop - rounding)]
    repeats = spline.degree + 1
    if (inner[repeats:] == inner[:-repeats]).any():
        raise InputError(
            f"A knot is repeated more than {repeats} times, which already makes a jump in a "
            f"spline of degree {spline.degree}. Drop the extra ones."
        )
    return np.concatenate(([start], inner, [stop]))


def _check_inside(knots: Floats, samples: Samples) -> None:
    start, stop = np.nanmin(samples.given), np.nanmax(samples.given)
    margin = max(_OVERHANG * samples.span, 1.001 * samples.sampling.step)
    outside = knots[(knots < start - margin) | (knots > stop + margin)]
    if outside.size:
        knot, first, last = samples.clock.to_caller(np.array((outside[0], start, stop)))
        raise InputError(
            f"The knot at {knot} lies outside the record, which runs from {first} to {last}. "
            "Give knots in the unit and origin of t."
        )
