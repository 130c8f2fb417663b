"""A fit's covariance as named arrays that any solver could give. docs/reference.md has the keys.

The parameters are the splines' coefficients, which may be many, and a few others. With C the
splines' covariance while the others are held, R how they follow the others, and V the others'
own covariance, the whole is

    [ C + R V R'   R V ]
    [ V R'           V ]

A band needs C only for pairs of functions that overlap in time. The inverse of C is zero for all
other pairs, so it stands in for the rest of a C that is too large to store.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from sinetrend._base.types import Floats, Indices
from sinetrend._result.assessment import Assessment
from sinetrend._solve import factors
from sinetrend._solve.solution import Solution
from sinetrend._uncertainty.covariance import Covariance
from sinetrend._uncertainty.gradients import linear_size

_FEW = 256
"""Coefficients up to which all of C is stored: at most 0.8 MB. Its inverse keeps fewer digits."""


def covariance_values(assessment: Assessment) -> dict[str, Any]:
    """What a saved fit holds under "covariance"."""
    solution, joint = assessment.solution, assessment.joint
    return {
        "determined": solution.factor.diagonal() != 0,
        "others": _others(joint),
        "linear_others": _others(assessment.covariance_of(linear_size(solution))),
        "response": -solution.coupling,
        "splines": _splines(solution, joint.level),
    }


def _others(covariance: Covariance) -> dict[str, Any]:
    return {"covariance": covariance.border, "with_splines": covariance.dense}


def _splines(solution: Solution, level: float) -> dict[str, Any]:
    layout = solution.layout
    inverse = factors.invert_band(solution.band, layout.pattern)
    own, coupled = np.arange(len(inverse)), layout.partner >= 0
    pairs = np.r_[own, coupled.nonzero()[0]], np.r_[own, layout.partner[coupled]]
    root, near = (np.r_[layout.diagonal(x), x[coupled]] for x in (solution.band, inverse))
    return spline_values(pairs, near, root, layout.order, level)


def spline_values(
    pairs: tuple[Indices, Indices], near: Floats, root: Floats, order: Indices, level: float
) -> dict[str, Any]:
    """From the entries of C over `level`, and of a root of its inverse, triangular in `order`."""
    size = len(order)
    values = {"rows": pairs[0], "columns": pairs[1], "covariance": level * near}
    upper = sparse.csr_array((root, pairs), (size, size))
    if size > _FEW and level:
        return values | {"whole": None, "precision": (upper.T @ upper)[pairs] / level}
    if not (size and level):
        return values | {"whole": None, "precision": None}
    half = solve_triangular(upper.toarray()[np.ix_(order, order)], np.eye(size))[np.argsort(order)]
    return values | {"whole": level * (half @ half.T)[np.tril_indices(size)], "precision": None}
