"""Least squares for a model whose every choice is already made."""

import numpy as np

from sinetrend._base import limits
from sinetrend._model.model import Model
from sinetrend._model.piecewise import polynomial
from sinetrend._model.smooth import level
from sinetrend._record.samples import Samples
from sinetrend._record.stream import Sketch
from sinetrend._solve import banded, moving
from sinetrend._solve.solution import Solution, subtract

_WELL_CONDITIONED = 1e-7
"""Normal equations keep enough digits for a covariance down to this independence."""
_CANCELLING = 10.0
"""Terms this many times as large as the data are there only to cancel the spline."""


def solve(samples: Samples, model: Model, *, rough: bool = False, tune: bool = True) -> Solution:
    """Descend to the nearest optimum. A `rough` one is good enough to compare models."""
    if not model.plain or isinstance(samples, Sketch):
        model = _without_cancelling(samples, model) if model.terms and tune else model
        return moving.solve(samples, model, moving.ROUGH if rough else moving.FINE, tune=tune)
    if model.terms:
        return solve_dense(samples, model)
    return banded.solve(samples, model.trend.basis, model.waves)


def _without_cancelling(samples: Samples, model: Model) -> Model:
    """Start the terms afresh, beside a constant, if they and a penalised spline cancel.

    A free spline can imitate a smooth term, so both may be huge. The penalty would then take the
    spline for rough, and never find its way back.
    """
    if model.trend.basis.spread is None:
        return model
    curves = sum(term.columns(samples.t) @ term.coefficients for term in model.terms)
    if not np.ptp(curves) > _CANCELLING * samples.extent:
        return model
    constant = level(polynomial(samples.t[0], samples.t[-1], 0), 0.0)
    rest = samples.with_values(subtract(Model(constant, model.waves), samples.t, samples.y))
    found = solve_dense(rest, Model(constant, (), model.terms), restart=True)
    return model._replace(trend=level(model.trend.basis, found.spline[0]), terms=found.terms)


def solve_dense(samples: Samples, model: Model, *, restart: bool = False) -> Solution:
    """Solve a plain model with orthogonal factors. With `restart`, terms try their own starts."""
    from sinetrend._solve import general  # SciPy's optimisers are slow to import

    engine = general.solve_from_scratch if restart else general.solve
    return engine(samples, model.trend.basis, model.waves, model.terms)


def polish(solution: Solution) -> Solution:
    """Redo a plain solution with orthogonal factors, if normal equations were not enough."""
    ill = 0 < solution.independence < _WELL_CONDITIONED or not solution.converged
    if solution.terms or not (solution.waves and ill and solution.model.plain):
        return solution
    if solution.samples.parts > 1:
        return solution
    cells = len(solution.samples) * len(solution.factor)
    if solution.factor.diagonal().min() == 0 or cells > limits.DENSE_CELLS / 4:
        return solution
    return solve_dense(solution.samples, solution.model)
