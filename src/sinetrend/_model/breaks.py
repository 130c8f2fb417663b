"""A tone's phase and envelope, as splines that may jump at its breaks."""

import numpy as np

from sinetrend._model import smooth
from sinetrend._model.piecewise import Piecewise, bsplines
from sinetrend._model.wave import Breaks
from sinetrend._record.samples import Samples


def broken_basis(samples: Samples, breaks: Breaks | None, spans: int, degree: int) -> Piecewise:
    """A penalised spline on even knots that may jump at the breaks; of degree 0, a staircase."""
    knots = smooth.even_knots(samples.t, spans if degree else 1)
    if breaks is not None:
        inner = smooth.apart(knots[1:-1], breaks.times, 250 * samples.span / spans)
        inner = inner[breaks.on[breaks.stretch(inner)]]
        knots = np.sort(np.r_[knots[[0, -1]], inner, breaks.times.repeat(degree + 1)])
    return bsplines(knots, degree)._replace(spread=smooth.UNKNOWN if degree else None)
