"""A chosen trend's course beyond the record, as plain values in the unit of `y`, and back."""

import math

from sinetrend._model.model import Model
from sinetrend._result.continuation import Continuation, Course
from sinetrend._result.stored_values import Document, number, size


def continuation_values(onward: Continuation | None, scale: float) -> Document | None:
    """For each end, one course; or two, for I and Q."""
    if onward is None:
        return None
    sides = {"before": onward.before, "after": onward.after}
    return {name: [_values(course, scale) for course in side] for name, side in sides.items()}


def _values(course: Course, scale: float) -> Document:
    return {
        "step": course.step,
        "reach": course.reach,
        "offset": course.offset * scale,
        "slope": course.slope * scale,
        "offset_stderr": math.sqrt(course.level_variance) * scale,
        "slope_stderr": math.sqrt(course.slope_variance) * scale,
        "level_noise": course.level_noise * scale,
        "slope_noise": course.slope_noise * scale,
    }


def stored_continuation(stored: Document | None, model: Model, scale: float) -> Continuation | None:
    """Undo `continuation_values`. Whatever does not fit raises `ValueError`."""
    if stored is None:
        return None
    before, after = (tuple(_course(x, scale) for x in stored[side]) for side in ("before", "after"))
    if not len(before) == len(after) == model.parts:
        raise ValueError("its trend's continuation is incomplete")
    start, stop = model.trend.basis.breaks[[0, -1]].tolist()
    return Continuation(start, stop, before, after)


def _course(stored: Document, scale: float) -> Course:
    step, reach = size(stored["step"]), size(stored["reach"])
    if not (step and reach):
        raise ValueError("its trend's continuation has no length")
    offset, slope = (number(stored[name]) / scale for name in ("offset", "slope"))
    variances = ((size(stored[name]) / scale) ** 2 for name in ("offset_stderr", "slope_stderr"))
    noises = (size(stored[name]) / scale for name in ("level_noise", "slope_noise"))
    return Course(step, offset, slope, reach, *variances, *noises)
