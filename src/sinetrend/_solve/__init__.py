"""Least squares for a model whose every choice is already made."""

from sinetrend import _limits
from sinetrend._model.curves import Term
from sinetrend._model.harmonics import Wave
from sinetrend._model.piecewise import Piecewise
from sinetrend._samples import Samples
from sinetrend._solve import banded
from sinetrend._solve.solution import Solution

_WELL_CONDITIONED = 1e-7
"""Normal equations keep enough digits for a covariance down to this independence."""


def polish(solution: Solution) -> Solution:
    """Redo a banded solution with orthogonal factors, if normal equations were not enough."""
    ill = 0 < solution.independence < _WELL_CONDITIONED or not solution.converged
    if solution.terms or not solution.waves or not ill or solution.factor.diagonal().min() == 0:
        return solution
    if len(solution.samples) * len(solution.factor) > _limits.DENSE_CELLS / 4:
        return solution
    return solve(solution.samples, solution.basis, solution.waves, (), dense=True)


def solve(
    samples: Samples,
    basis: Piecewise,
    waves: tuple[Wave, ...],
    terms: tuple[Term, ...],
    *,
    dense: bool = False,
    restart: bool = False,
) -> Solution:
    """Descend to an optimum, on the banded path unless the model needs the general engine.

    With `restart`, the terms also try their own start values.
    """
    if not terms and not dense:
        return banded.solve(samples, basis, waves)
    from sinetrend._solve import general  # SciPy's optimisers are slow to import

    engine = general.solve_from_scratch if restart else general.solve
    return engine(samples, basis, waves, terms)
